"""Holds the manual to the program. Each page's examples run in order, in an empty folder.

- `sh` and `python` blocks are run. `bash` blocks need an installer, a cluster or minutes, and are
  only parsed.
- `diff` blocks are the lines that a recipe adds to the source, which its test puts in place.
- A block that the line before it names, as in "`a.toml`:", is saved under that name.
- Each line of an `output` block must be in what the block before it printed.
"""

import contextlib
import csv
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
import typer.main

from engine import InputError
from engine.base.version import __version__
from engine.inputs.gate import make_parameters
from engine.model.presets import PRESETS
from engine.model.settings import MODEL
from engine.model.support import EQUATION, FREEZING, features_of
from engine.own_code.gallery import GALLERY
from engine.results.result import SCALARS
from engine.solvers.agents.convergence import convergence_refusal
from engine.solvers.agents.loops import support_for
from engine.theory.support import BRANCHES, FIT, THEORY
from tests.support import ROOT
from tui_deffuant.commands.app import app
from tui_deffuant.explorer.actions import keyed_actions

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"(?:`([\w-]+\.\w+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# These compute or compile for seconds.
LONG = ["studies/*", "gallery.md", "reference/python.md", "reference/own-code.md"]
LONG += [f"how-to/{name}.md" for name in ("own-*", "model-files", "fit", "steady-states")]
LONG += ["methods/paper.md", "how-to/convergence.md"]


def name_of(page):
    return str(page.relative_to(ROOT))


def text_of(name):
    return (DOCS / name).read_text("utf-8")


def run_command(line):
    command, _, target = line.partition(" > ")
    program, *arguments = shlex.split(command, comments=True)
    assert program == "deffuant-tui"
    with contextlib.ExitStack() as stack:
        if target:
            file = stack.enter_context(open(target.split()[0], "w", encoding="utf-8"))
            stack.enter_context(contextlib.redirect_stdout(file))
        try:
            assert not app(arguments, standalone_mode=False)
        except InputError as error:  # the explorer checks its options before it asks for a terminal
            assert "needs an interactive terminal" in str(error)


@mock.patch.dict(os.environ, COLUMNS="100")
def run_examples(page):
    names, printed = {}, io.StringIO()
    for file, language, code in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).write_text(code, "utf-8")
        if language == "output":
            said = " ".join(printed.getvalue().split())
            for line in code.splitlines():
                assert " ".join(line.split()) in said, f"{line}\nis not in\n{printed.getvalue()}"
        elif language == "bash":
            subprocess.run(["bash", "-n"], input=code, text=True, check=True)
        elif language == "python" and file:
            compile(code, file, "exec")
        elif language in ("python", "sh"):
            printed = io.StringIO()
            with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
                if language == "python":
                    exec(compile(code, name_of(page), "exec"), names)
                else:
                    for line in code.replace("\\\n", " ").splitlines():
                        run_command(line)


def marked(page):
    is_long = any(map(page.match, LONG))
    return pytest.param(page, id=name_of(page), marks=[pytest.mark.exhaustive] if is_long else [])


@pytest.mark.parametrize("page", list(map(marked, PAGES)))
def test_examples_run_and_print_what_the_page_shows(page):
    run_examples(page)


def prose_of(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


def links_of(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose_of(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def test_links_lead_somewhere():
    broken = [
        f"{name_of(page)}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links_of(page)
        if not target.exists() or (anchor and anchor not in anchors_of(target))
    ]
    assert broken == []


def test_every_page_is_in_an_index_and_every_picture_on_a_page():
    indexes = [page for page in PAGES if page.name == "README.md"]
    listed = {target for page in indexes for target, _ in links_of(page)}
    assert set(PAGES[1:]) - listed == set()
    shown = {target for page in PAGES for target, _ in links_of(page)}
    assert set(DOCS.rglob("*.png")) - shown == set()


def test_pages_that_the_source_names_exist():
    files = [
        file for top in ("engine", "tui_deffuant", "tests") for file in ROOT.glob(f"{top}/**/*")
    ]
    texts = (file.read_text("utf-8") for file in files if file.suffix in (".py", ".txt"))
    named = {name for text in texts for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert [name for name in named if not (ROOT / name).exists()] == []


def missing(words, text):
    return sorted(word for word in words if not re.search(rf"`{re.escape(word)}[` ]", text))


def test_every_option_is_in_the_reference():
    group = typer.main.get_command(app)
    options = {
        flag
        for command in (group, *group.commands.values())
        for parameter in command.params
        for flag in parameter.opts
        if flag.startswith("-")
    }
    assert options >= {"--epsilon", "--out", "--target"}
    pages = "".join(page.read_text("utf-8") for page in DOCS.glob("reference/*.md"))
    assert missing(options, pages) == []


def test_every_key_of_a_result_is_in_the_reference():
    keys = {key for key in SCALARS if key not in MODEL and not key.endswith("_stderr")}
    assert missing(keys, text_of("reference/results.md")) == []


def test_every_key_and_preset_of_the_explorer_is_in_the_reference():
    keys = [action.shown for action in keyed_actions()]
    assert missing([*keys, *PRESETS], text_of("reference/explorer.md")) == []


def test_every_model_of_the_gallery_has_a_section_and_a_picture():
    page = text_of("gallery.md")
    assert [name for name in GALLERY if f"](figures/{name}.png)" not in page] == []


def model_of(options):
    words = shlex.split(options)
    names = [word.removeprefix("--").replace("-", "_") for word in words[::2]]
    return make_parameters({"seed": 1} | dict(zip(names, words[1::2], strict=True)))


def verdicts_on(model):
    """In the order of the table's columns. Runs that end early have no noise."""
    agents, quiet = support_for(model).verdict(model), model.having(noise=0.0)
    solvers = [each.verdict(model) for each in (EQUATION, THEORY, BRANCHES, FIT)]
    if agents == "no":
        return [agents, *solvers, "no", "no"]
    converges = "no" if convergence_refusal(quiet) else "yes"
    return [agents, *solvers, converges, FREEZING.verdict(quiet)]


def test_the_table_of_what_works_with_what_follows_the_declarations():
    page = text_of("reference/what-works-with-what.md")
    for file, _, code in BLOCK.findall(page):
        if file:
            Path(file).write_text(code, "utf-8")
    rows = re.findall(r"^\| [^|]+ \| `(--[^|]+)` \| (.+) \|$", page, re.MULTILINE)
    models = {options: model_of(options) for options, _ in rows}
    table = {options: cells.replace("*", "").split(" | ") for options, cells in rows}
    assert table == {options: verdicts_on(model) for options, model in models.items()}

    features = [feature for model in models.values() for feature in features_of(model)]
    covered = {each.name for each in features} | {f"{each.name}={each.choice}" for each in features}
    needed = {*MODEL, "epsilon_column", "zealots_column", "edge_weight"} - {"set"}
    for name, setting in MODEL.items():
        needed |= {f"{name}={choice}" for choice in setting.choices if choice != setting.default}
    assert needed - covered == set(), "Give these a row in docs/reference/what-works-with-what.md"


def recipe_lines():
    diffs = (code for _, language, code in BLOCK.findall(text_of("code.md")) if language == "diff")
    return [re.sub(r"(?m)^\+", "", code) for code in diffs]


def test_the_recipe_for_a_setting_shows_the_lines_that_its_test_follows():
    test = (ROOT / "tests/engine/solvers/agents/test_loops.py").read_text("utf-8")
    declaration, use, _ = recipe_lines()
    assert declaration in test and use in test


def test_the_recipe_for_a_measure():
    shutil.copytree(ROOT / "engine", "engine")
    table, end = Path("engine/measures/table.py"), ")}\n# fmt: on"
    table.write_text(table.read_text("utf-8").replace(end, recipe_lines()[-1] + end), "utf-8")
    options = "-e 0.2,0.3 -N 200 --time 20 --realizations 2 --paired --measure spread"
    files = "--out out.csv --runs runs.csv --figure spread.svg"
    command = [sys.executable, "-m", "tui_deffuant", "run", *options.split(), *files.split()]
    assert "standard deviation" in subprocess.check_output(command, text=True)
    runs, points = (
        list(csv.DictReader(Path(name).read_text("utf-8").splitlines()))
        for name in ("runs.csv", "out.csv")
    )
    spreads = [float(run["spread"]) for run in runs]
    assert spreads == pytest.approx([float(run["variance"]) ** 0.5 for run in runs])
    assert float(points[0]["spread"]) == pytest.approx(sum(spreads[:2]) / 2)
    assert float(points[0]["spread_stderr"]) == pytest.approx(abs(spreads[0] - spreads[1]) / 2)
    assert '"spread":' in points[1]["differences"] and Path("spread.svg").exists()


def test_the_citation_names_this_release():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
