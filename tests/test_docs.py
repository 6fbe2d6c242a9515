"""Runs the manual's examples, page by page.

`sh` and `python` blocks are run. A block that the line before it names, as in "`a.toml`:", is saved
under that name. `bash` blocks need an installer or a cluster, and are only parsed.
"""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from engine import InputError
from engine.base.version import __version__
from engine.model.batch_settings import MACHINE, RUN
from engine.model.data_settings import DATA
from engine.model.settings import MODEL
from tests.support import ROOT
from tui_deffuant.commands.app import app
from tui_deffuant.explorer.actions import ACTIONS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:`([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "deffuant-tui"
    try:
        assert not app(arguments, standalone_mode=False)
    except InputError as error:  # the explorer checks its options before it asks for a terminal
        assert "needs an interactive terminal" in str(error)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page):
    text, names = page.read_text("utf-8"), {}
    for file, language, code in BLOCK.findall(text):
        if file:
            Path(file).write_text(code)
        if language == "python":
            program = compile(code, page.name, "exec")
            if not file:
                exec(program, names)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                run_command(line)
        elif language == "bash":
            subprocess.run(["bash", "-n"], input=code, text=True, check=True)
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_option_and_key_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    options = [each.flag for each in (MODEL | DATA | RUN | MACHINE).values()]
    keys = [f"`{action.shown}`" for action in ACTIONS]
    assert [word for word in (*options, *keys) if word not in manual] == []


def test_the_citation_names_this_release():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
