import itertools
import warnings
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import engine
from engine.base.errors import RunError
from engine.batch import execution
from engine.results.archive import read_archive
from engine.results.drawing.page import draw_on
from engine.results.plots.choice import pictures_of
from engine.results.plots.quantities import PICTURES, recorded_measure
from engine.results.scales import with_scales
from tests.support import ROOT
from tests.support.processes import cli_here
from tui_deffuant.commands.progress import ProgressDisplay
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.pictures import draw_picture

SMALL = {"epsilon": [0.2, 0.3], "agents": 50, "time": 10, "realizations": 3, "seed": 1, "jobs": 1}
TYPED = ["-N", "50", "--time", "10", "--realizations", "3", "--seed", "1", "--jobs", "1"]
FINISH = {"figure_size": "4x3", "figure_style": "bmh", "figure_title": "Mine", "log": "y"}
TYPED_FINISH = [part for key in FINISH for part in ("--" + key.replace("_", "-"), FINISH[key])]
SAMPLES = ROOT / "tests" / "samples"


def is_finished(name):
    svg = Path(name).read_text()
    return 'width="288pt" height="216pt"' in svg and "<!-- Mine -->" in svg and "#eeeeee" in svg


@pytest.mark.exhaustive
def test_run_open_and_python_draw_the_same_figure():
    drawing = ["--measure", "variance", *TYPED_FINISH, "--figure"]
    done = cli_here("run", "-e", "0.2,0.3", *TYPED, "--out", "a.npz", "--json", *drawing, "run.svg")
    assert len(done.stdout.splitlines()) == 2
    assert "variance against" in cli_here("open", "a.npz", "--all", *drawing, "open.svg").stdout
    engine.run(**SMALL, out="a.csv")
    engine.load("a.csv", figure="load.svg", measure="variance", **FINISH)
    assert len({Path(f"{name}.svg").read_bytes() for name in ("run", "open", "load")}) == 1
    assert is_finished("run.svg")


def test_the_command_finishes_its_figure():
    cli_here("run", *TYPED, "--measure", "density", *TYPED_FINISH[:-2], "--figure", "a.svg")
    assert is_finished("a.svg")


def test_help_lists_the_choices_and_options_need_their_figure():
    assert all(each in cli_here("run", "--help").stdout for each in ("history", "polarization"))
    assert "needs --figure" in cli_here("run", "--figure-size", "4x3", status=2).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"figure": "a.eps"}, "must end in"),
        ({"measure": "spread"}, "not known"),
        ({"measure": "domains", "network": "ring:2", "method": "me"}, "agents on a --network"),
        ({"measure": "circular_mean"}, "periodic"),
        ({"measure": "frozen_time"}, "--until-frozen"),
        ({"measure": "convergence_time"}, "--until-converged"),
        ({"measure": "history"}, "one point"),
        ({"measure": "lattice"}, "--network lattice"),
        ({"measure": "histogram"}, "--stays"),
        ({"measure": "convergence_time:time"}, "whole runs"),
        ({"measure": "susceptibility"}, "--order-parameter"),
        ({"measure": "network"}, "--network"),
        ({"measure": "g_m:difference"}, "--paired"),
        ({"measure": "density:time"}, "only a measure"),
        ({"figure": "a.png", "figure_size": "big"}, "inches"),
    ],
)
def test_refusals_come_before_any_work(options, message, monkeypatch):
    monkeypatch.delattr(execution.Execution, "results")
    with pytest.raises(engine.InputError, match=message):
        engine.run(**SMALL | options, out="a.npz")
    assert not list(Path().glob("a.*"))


def test_python_keeps_its_results_if_the_figure_cannot_be_written(monkeypatch, caplog):
    def fail(*_):
        raise RunError("The disk is full.")

    monkeypatch.setattr(execution, "render_figure", fail)
    assert len(engine.run(**SMALL, figure="a.png")) == 2
    assert "The disk is full." in caplog.text


@pytest.mark.exhaustive
def test_results_draw_themselves():
    results = engine.run(**SMALL, measure="mean")
    assert (results[:1] + results[1:])._repr_png_()[0].startswith(b"\x89PNG")
    assert results[:0]._repr_png_() is None


@pytest.mark.exhaustive
def test_branches_are_drawn_alike_from_their_file():
    drawing = ["--measure", "variance", *TYPED_FINISH, "--figure"]
    cli_here("branches", "-e", "0.31:0.33", "--grid", 30, "--out", "b.npz", *drawing, "b.svg")
    cli_here("open", "b.npz", *drawing, "again.svg")
    assert Path("b.svg").read_bytes() == Path("again.svg").read_bytes() and is_finished("b.svg")
    assert engine.find_branches("0.31:0.33", grid=30)._repr_png_()[0].startswith(b"\x89PNG")


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["result-1.csv", "branches-1.npz", "figure-1.npz"])
def test_files_of_format_1_are_drawn(name):
    cli_here("open", SAMPLES / name, "--figure", "old.svg")
    assert Path("old.svg").read_text().rstrip().endswith("</svg>")


def test_a_saved_state_has_no_figure():
    done = cli_here("open", SAMPLES / "state-1.npz", "--figure", "a.png", status=2)
    assert "a saved state" in done.stderr


@pytest.mark.parametrize(
    ("vary", "shown"),
    [
        (["boundary=bounded,periodic"], "from boundary bounded"),
        (["network=small-world:4,0:1:3"], "G_M against P of small-world:4,P"),
        (["initial=beta:1:2:2,1:3:3", "bins=10,20"], "from initial beta:1,1"),
    ],
)
@pytest.mark.exhaustive
def test_a_paired_sweep_is_shown_alike_when_run_and_from_either_file(vary, shown):
    sweep, summaries = [part for each in vary for part in ("--vary", each)], set()
    for out in ("a.npz", "a.csv"):
        summaries.add(cli_here("run", *TYPED, *sweep, "--paired", "--all", "--out", out).stdout)
        summaries.add(cli_here("open", out, "--all").stdout)
    (summary,) = summaries
    assert shown in summary and "Paired differences" in summary and "difference in" in summary


def test_a_conserved_mean_has_a_paired_difference_of_exactly_0():
    settings = SMALL | {"epsilon": [0.2, 0.3, 0.4], "noise": 0, "realizations": 6}
    differences = [each.differences[0] for each in engine.run(**settings, paired=True)[1:]]
    assert {(each.mean, each.mean_stderr) for each in differences} == {(0, 0)}
    assert all(each.variance for each in differences)


def test_python_finds_the_home_folder_and_loads_with_the_doubts(monkeypatch, caplog):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    engine.run(method="me", time=20, out="~/a.npz")
    caplog.clear()
    assert engine.load(path="~/a.npz")[0].settled is False and "Not settled" in caplog.text
    with pytest.raises(engine.InputError, match="figure=True: must be the name of a file"):
        engine.load(path="a.npz", figure=True)


def test_open_works_under_a_display_of_progress_and_prints_outside_it(monkeypatch):
    shown, seen = [], {}
    monkeypatch.setattr(ProgressDisplay, "__enter__", lambda self: shown.append(self))
    monkeypatch.setattr(ProgressDisplay, "__exit__", lambda *_: shown.clear())

    def watch(name, work=lambda *_: None):
        def watched(*arguments):
            seen.setdefault(name.rpartition(".")[2], set()).add(bool(shown))
            return work(*arguments)

        monkeypatch.setattr(f"tui_deffuant.{name}", watched)

    watch("commands.open.read_archive", read_archive)
    watch("commands.summary.pictures_of", pictures_of)
    watch("commands.figure.save_figure")
    watch("terminal.emit")
    cli_here("open", SAMPLES / "result-1.npz", "--all", "--figure", "a.png")
    working = {name: {True} for name in ("read_archive", "pictures_of", "save_figure")}
    assert seen == working | {"emit": {False}}


def test_the_time_to_freeze_has_the_error_of_its_runs():
    settings = SMALL | {"epsilon": 0.3, "noise": 0, "time": 1000, "realizations": 20}
    (result,) = engine.run(**settings, until_frozen=True, runs="runs.csv")
    times = pd.read_csv("runs.csv")["frozen_time"]
    assert result.frozen_time_stderr == pytest.approx(times.sem()) and times.sem() > 0


NOISELESS = {"noise": 0, "realizations": 4}
STAYS = {"stays": "variance:0.03,0.06", "noise": 0.05, "time": 200}


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "settings",
    [
        {
            "method": "both",
            "network": "lattice",
            "boundary": "periodic",
            "realizations": 3,
            **STAYS,
        },
        {"agents": [16, 25], "network": ["lattice", "ring:2"], "paired": True, "realizations": 3},
        {"noise": [0, 0.001, 0.01, 0.1, 0.2, 0.5, 1], "epsilon": "0.1:0.4:7", "time": 0},
        {"epsilon": [0.2, 0.3, 0.4], "hysteresis": True, "method": "both", **STAYS},
        {"epsilon": [0.2, 1], "until_converged": True, "time": 12, "paired": True, **NOISELESS},
        {"until_converged": True, "time": 0.1, "rewiring": 0.3, "network": "ring:4", **NOISELESS},
        {"until_converged": True, "initial": "at:0.5", **NOISELESS},
        {"epsilon": [0.2, 0.3], "until_frozen": True, "method": "both", **NOISELESS},
    ],
)
def test_whatever_a_batch_holds_can_be_drawn_on_any_scale(settings):
    results = engine.run(**{"agents": 16, "time": 10, "seed": 1, "jobs": 1} | settings)
    numbers = ["variance", "major_groups", "convergence_time", "frozen_time", "stay_low", "domains"]
    forms = [f"{key}:{form}" for key in numbers for form in ("time", "difference")]
    pictures = pictures_of(results)
    for choice in [*numbers, *forms, *PICTURES]:
        with suppress(engine.InputError):
            pictures += pictures_of(results, recorded_measure(choice, results))[:1]
    assert len(pictures) > 3 and len(repr(results)) < 1500
    for picture, log in zip(pictures * 2, itertools.cycle(["xy", "none", "y"])):
        draw_picture(picture := with_scales(picture, log), 80, Look())
        with warnings.catch_warnings(action="error"):
            draw_on(picture, Figure().add_subplot()).get_xticks()
