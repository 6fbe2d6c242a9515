import json
import os
import re
import shlex
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine.inputs.gate import make_parameters
from engine.results.digits import with_error
from tests.support.processes import Terminal, cli, cli_here, json_lines, start
from tui_deffuant import words
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.summary import show_results


def test_agents_and_equation_disagree_as_in_the_paper():
    command = "run -e 0.28 -m 0.01 --method both --time 4000 -N 1000 --seed 1 --out out.npz"
    summary = cli_here(*command.split()).stdout
    assert "agents: 2 major groups" in summary
    assert "equation: 1 major group, 2 minor" in summary
    assert cli_here("open", "out.npz", "--all").stdout.count("P(x,t), time runs down") == 2


def test_a_summary_keeps_to_about_a_screen_and_says_how_to_see_all():
    sweep = "run -e 0.1:0.4:6 -m 0.01:0.2:6 -N 50 --time 10 --realizations 3 --out out.npz"
    summary = cli_here(*sweep.split()).stdout
    assert summary.count("\n") <= 45 and "12 of 36 rows (2 of 6 values of ε)" in summary
    assert len(re.findall(r"^0\.\d+ +0\.", cli_here("open", "out.npz", "--all").stdout, re.M)) == 36
    assert cli_here("open", "out.npz", "--figure", "a.svg").stdout.count("\n") <= 3


def test_a_shortened_table_keeps_every_value_of_the_shorter_axis():
    sweep = "run -m 0.1,0.2,0.6 -e 0.21:0.34:6 -N 50 --time 2"
    rows = re.findall(r"^(0\.\d+) +(0\.\d) ", cli_here(*sweep.split()).stdout, re.M)
    assert [noise for _, noise in rows] == ["0.1", "0.2", "0.6"] * 4


def test_a_run_to_watch_has_its_last_state_but_no_averages_or_their_cautions():
    watch = ["run", "-N", 1000, "--time", 20, "--seed", 1, "--measure", "history"]
    brief, whole = cli_here(*watch), cli_here(*watch, "--all")
    assert "polarization" in brief.stdout and "Groups are the peaks" in brief.stdout
    assert "G_M" not in brief.stdout and "Not settled" not in brief.stderr
    assert "G_M" in whole.stdout and "Not settled" in whole.stderr


def test_json_keys():
    agents, equation = json_lines("run", "-N", "1e3", "--time", 50, "--method", "both")
    promised = "method epsilon noise mu agents seed time realizations density g_m g_m_stderr"
    assert set(agents) >= {*promised.split(), "mean", "variance", "groups", "major_groups"}
    assert set(agents["groups"][0]) == {"position", "mass", "major"}
    assert (agents["g_m_stderr"], equation["major_groups"]) == (None, None)
    assert np.mean(agents["density"]) == pytest.approx(1)
    assert json_lines("run", "-N", 1000, "--time", 50, "--seed", agents["seed"]) == [agents]


def test_a_sweep_ends_with_a_table_and_pictures_and_opens_again():
    sweep = "run -e 0.1:0.4:9 -N 1000 --time 50 --realizations 3 --out out.csv --all"
    summary = cli_here(*sweep.split()).stdout
    assert all(part in summary for part in ("0.1375", "±", "P(x) against ε", "G_M against ε"))
    assert cli_here("open", "out.csv", "--all").stdout == summary


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run -e 0,28", "--epsilon 0,28: use a decimal point"),
        ("run --out gone/out.npz", "folder gone does not exist"),
        ("run gone.toml", "gone.toml: No such file"),
        ("run -e 0.1 0.2", "commas and no spaces"),
        ("run survey.csv", "after --initial"),
        ("-e 0.3 run", "after the command"),
        ("--mu 0.7", "--mu 0.7"),
        ("--heatmap block", "Did you mean blocks"),
        ("open gone.npz", "gone.npz: No such file"),
        ("branches", "FROM:TO"),
        ("reproduce 8 --out figures", "figures 1 to 7"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, message):
    done = cli_here(*arguments.split(), status=2)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n"), os.listdir()) == ("", 1, [])


def test_without_a_terminal_the_explorer_points_to_run():
    done = cli(status=2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert "use: deffuant-tui run" in done.stderr


def test_a_dry_run_estimates_and_writes_nothing(monkeypatch):
    monkeypatch.setattr("engine.batch.estimate._PATIENCE", 0.001)
    monkeypatch.setattr("engine.batch.estimate._MOST_ROUNDS", 1)
    (estimate,) = json_lines(
        "run", "-e", "0.1:0.5:100", "-N", 1e6, "--jobs", 1, "--dry-run", "--out", "out.npz"
    )
    assert (estimate["points"], os.listdir()) == (100, [])
    assert estimate["seconds"] > 0
    assert estimate["memory_bytes"] > 8e6


def test_json_into_head_ends_quietly():
    batch = start("run", "-e", "0.1:0.5:5000", "--json")
    assert json.loads(batch.stdout.readline())["epsilon"] == 0.1
    batch.stdout.close()
    assert batch.wait() == 0
    assert "rror" not in batch.stderr.read()


def test_a_bar_on_a_terminal_and_plain_lines_in_a_log():
    logged = start("run", "--time", 1e8)
    with Terminal("run", "--time", 1e8) as terminal:
        terminal.wait_for(" left")
        terminal.press("\x03")
        assert terminal.finish() == 130
        assert not terminal.screen.cursor.hidden
    line = next(line for line in logged.stderr if "% done" in line)
    logged.kill()
    logged.communicate()
    assert "\x1b" not in line


def test_on_a_low_terminal_the_numbers_stay_in_view():
    with Terminal("run", "-N", 1000, "--time", 200, "--realizations", 4, "--seed", 1) as terminal:
        assert terminal.finish() == 0
        assert "runs ended in" in terminal.text and b"P(x) against" in terminal.received


def test_users_text_stays_text():
    name = "[bold red]$(x) 'é.txt"
    Path(name).write_text("v,[/]\n0.2,a\n0.4,a\n0.9,b\n")
    assert name in cli_here("run", "--initial", name, "--where", "[/]=a", "--time", 1).stdout
    parameters = make_parameters({"initial": name, "where": "[/]=a", "mu": 0.3, "scale": "-1:1"})
    agents, _ = json_lines(*shlex.split(words.run_command(parameters, 5))[1:])
    assert {key: agents[key] for key in parameters.describe()} == parameters.describe()
    assert engine.run(**parameters.values(), time=5)[0].as_dict() == agents


@pytest.mark.parametrize(
    ("options", "env"),
    [pytest.param(["--plain"], {}, marks=pytest.mark.exhaustive), ([], {"LC_ALL": "C"})],
)
def test_plain_output_is_ascii(options, env):
    command = ("run", "--time", 30, "--method", "both", "--seed", 1)
    summary = cli(*command, *options, env=os.environ | env).stdout
    assert summary.isascii()
    assert "?" not in summary
    assert ": agents (not settled)  . equation (not settled)" in summary


def test_theory():
    (theory,) = json_lines("theory", "-e", 0.1, "-m", 0.1)
    assert theory["critical_epsilon"] == pytest.approx(0.0964, abs=1e-4)
    assert {"q_max", "growth_rate", "critical_noise", "expected_groups"} <= set(theory)
    shown = cli_here("theory", "-e", 0.3, "--boundary", "periodic").stdout
    assert "Dispersion relation" in shown and "m_c       0.20" in shown


def test_branches():
    command = ("branches", "-m", 0.1, "--epsilon", "0.27:0.3", "--grid", 100)
    (diagram,) = json_lines(*command, "--out", "out.csv")
    assert [(each["kind"], each["major_groups"]) for each in diagram["events"]] == [("fold", 2)]
    assert pd.read_csv("out.csv")["event"].dropna().tolist() == ["fold"]
    assert "1 and 2 major groups are stable" in cli_here(*command, "--out", "out.npz").stdout
    assert "G_M against ε" in cli_here("open", "out.npz").stdout


@pytest.mark.exhaustive
def test_reproduce_saves_checks_and_resumes():
    checks = json_lines("reproduce", 5, "--out", "paper")
    assert [(check["figure"], check["agrees"]) for check in checks] == [(5, True)] * 3
    assert {"quantity", "paper", "measured"} <= set(checks[0])
    assert {(check["kind"], check["paper"]) for check in checks} == {("simulation", None)}
    assert Path("paper/figure5.png").exists()
    batches = {path: path.stat().st_mtime_ns for path in Path("paper/batches").iterdir()}
    assert "jumps at ε = 0.31" in cli_here("reproduce", 5, "--out", "paper").stdout
    assert {path: path.stat().st_mtime_ns for path in batches} == batches
    assert "--force" in cli_here("reproduce", 5, "--full", "--out", "paper", status=2).stderr
    opened = cli_here("open", "paper/figure5.npz").stdout
    assert "Figure 5" in opened and "3 of 3 agree" in opened


def test_version_and_completion():
    assert cli_here("--version").stdout == f"deffuant-tui {engine.__version__}\n"
    asked = {"COMP_WORDS": "deffuant-tui run --preset j", "COMP_CWORD": "3"}
    env = os.environ | asked | {"_DEFFUANT_TUI_COMPLETE": "complete_bash"}
    assert cli(env=env).stdout == "jumps\n"


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("tui_deffuant.commands.app", {"numpy", "textual", "rich"}),
        ("tui_deffuant.explorer.app", {"numba", "plotext", "scipy"}),
        ("engine.api", {"textual", "rich", "typer", "plotext", "networkx", "distributed"}),
    ],
)
def test_start_up_imports_only_what_it_needs(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not unwanted & set(loaded.stdout.split())


@given(st.lists(st.integers(1, 10**5), min_size=1, max_size=9))
def test_shares_add_up_on_screen(counts):
    texts = words.percentages([count / sum(counts) for count in counts])
    shown = [Decimal(text.rstrip("%")) for text in texts]
    assert (sum(shown), min(shown) > 0) == (100, True)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.5, 0.00002, "0.50000 ± 0.00002"),
        (0.58071, 0.0128, "0.581 ± 0.013"),
        (0.14093, 0.0051, "0.141 ± 0.005"),
        (20153.2, 812.0, "20,200 ± 800"),
        (-0.0001, 0.03, "0.00 ± 0.03"),
        (2.0, 1e-16, "2.0000 ± 0"),
        (3.1e-6, None, "0.0000031"),
    ],
)
def test_a_number_has_the_digits_that_its_error_supports(value, error, text):
    assert with_error(value, error, 4) == text


def test_the_summary_leads_with_outcomes_and_shows_the_network(capsys):
    blend = {"epsilon": 0.27, "noise": 0, "agents": 1000, "until_frozen": True, "seed": 1}
    show_results(engine.run(**blend, realizations=1000), Printer(plain=True))
    text = capsys.readouterr().out
    assert text.index("59.8%  2 major groups") < text.index("G_M") < text.index("of this average")
    (ring,) = engine.run(network="ring:2", epsilon=0.3, noise=0, agents=500)
    show_results([ring], Printer(plain=True))
    assert f"{ring.domains:.0f} domains on the network" in capsys.readouterr().out


def test_the_equations_summary_places_minor_groups_and_claims_no_population(capsys):
    show_results(engine.run(method="me", epsilon=0.28, noise=0.01, grid=400), Printer(plain=True))
    text = capsys.readouterr().out
    assert text.startswith("e 0.28, m 0.01, u 0.5\n")
    assert "of this average: at 0.127" in text
