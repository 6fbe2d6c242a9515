import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import engine
from engine.base.errors import RunError
from engine.batch.execution import Execution
from engine.results import figures
from engine.results.archive import read_archive
from engine.results.plots.choice import pictures_of
from tests.support import ROOT
from tui_deffuant.commands.branches import show_branches
from tui_deffuant.commands.open import open_saved
from tui_deffuant.commands.progress import ProgressDisplay
from tui_deffuant.commands.run import run_batch

SMALL = {"epsilon": [0.2, 0.3], "agents": 50, "time": 10, "realizations": 3, "seed": 1, "jobs": 1}
SAMPLES = ROOT / "tests" / "samples"


def test_run_open_and_python_draw_the_same_figure(capsys):
    options = {"force": False, "as_json": True, "dry": False, "plain": True}
    run_batch(None, SMALL, Path("a.npz"), figure=Path("run.svg"), measure="variance", **options)
    assert len([*map(json.loads, capsys.readouterr().out.splitlines())]) == 2
    open_saved(Path("a.npz"), None, True, figure=Path("open.svg"), measure="variance")
    assert "variance against e" in capsys.readouterr().out
    engine.run(**SMALL, out="a.csv")
    engine.load(path="a.csv", figure="load.svg", measure="variance")
    assert len({Path(f"{name}.svg").read_bytes() for name in ("run", "open", "load")}) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"figure": "a.eps"}, "must end in"),
        ({"measure": "spread"}, "not known"),
        ({"measure": "domains", "network": "ring:2", "method": "me"}, "agents on a --network"),
        ({"measure": "circular_mean"}, "periodic"),
        ({"measure": "frozen_time"}, "--until-frozen"),
    ],
)
def test_refusals_come_before_any_work(options, message, monkeypatch):
    monkeypatch.delattr(Execution, "results")
    with pytest.raises(engine.InputError, match=message):
        engine.run(**SMALL | options, out="a.npz")
    assert not list(Path().glob("a.*"))


def test_python_keeps_its_results_if_the_figure_cannot_be_written(monkeypatch, caplog):
    def fail(*_):
        raise RunError("The disk is full.")

    monkeypatch.setattr(figures, "save_figure", fail)
    assert len(engine.run(**SMALL, figure="a.png")) == 2
    assert "The disk is full." in caplog.text


def test_results_are_a_list_that_draws_itself():
    results = engine.run(**SMALL, measure="mean")
    assert isinstance(results, list) and results == list(results)
    assert len(pickle.loads(pickle.dumps(results))) == 2
    for each in (results[0], results[:1] + results[1:]):
        assert each._repr_png_()[0].startswith(b"\x89PNG")
    assert results[:0]._repr_png_() is None


def test_branches_are_drawn_alike_from_their_file():
    span, options = {"epsilon": "0.31:0.33", "grid": 30}, {"measure": "variance"}
    flags = {"force": False, "as_json": True, "plain": True}
    show_branches(span, Path("b.npz"), figure=Path("b.svg"), **options, **flags)
    open_saved(Path("b.npz"), None, True, figure=Path("again.svg"), **options)
    assert Path("b.svg").read_bytes() == Path("again.svg").read_bytes()
    assert engine.find_branches(**span)._repr_png_()[0].startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["result-1.csv", "branches-1.npz", "figure-1.npz"])
def test_files_of_format_1_are_drawn(name):
    open_saved(SAMPLES / name, None, True, figure=Path("old.svg"))
    assert Path("old.svg").read_text().rstrip().endswith("</svg>")


def test_a_saved_state_has_no_figure():
    with pytest.raises(engine.InputError, match="a saved state"):
        open_saved(SAMPLES / "state-1.npz", None, True, figure=Path("a.png"))


@pytest.mark.parametrize(
    ("vary", "shown"),
    [
        (["boundary=bounded,periodic"], "from boundary bounded"),
        (["network=small-world:4,0:1:3"], "G_M against P of small-world:4,P"),
        (["initial=beta:1:2:2,1:3:3", "bins=10,20"], "from initial beta:1,1"),
    ],
)
def test_a_paired_sweep_is_shown_alike_when_run_and_from_either_file(vary, shown, capsys):
    settings, summaries = SMALL | {"epsilon": 0.2, "vary": vary, "paired": True}, set()
    for out in (Path("a.npz"), Path("a.csv")):
        run_batch(None, settings, out, force=False, as_json=False, dry=False, plain=True)
        summaries.add(capsys.readouterr().out)
        open_saved(out, None, True)
        summaries.add(capsys.readouterr().out)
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
    open_saved(SAMPLES / "result-1.npz", None, True, figure=Path("a.png"))
    working = {name: {True} for name in ("read_archive", "pictures_of", "save_figure")}
    assert seen == working | {"emit": {False}}


def test_the_time_to_freeze_has_the_error_of_its_runs():
    settings = SMALL | {"epsilon": 0.3, "noise": 0, "time": 1000, "realizations": 20}
    (result,) = engine.run(**settings, until_frozen=True, runs="runs.csv")
    times = pd.read_csv("runs.csv")["frozen_time"]
    assert result.frozen_time_stderr == pytest.approx(times.sem()) and times.sem() > 0
