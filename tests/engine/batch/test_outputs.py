"""All outputs of a batch are written, or its work is kept."""

import os
from pathlib import Path

import pytest

from engine import InputError, load, run
from engine.batch import execution, pool
from engine.batch.execution import Execution
from engine.batch.gathering import gather_settings
from tests.support import as_dicts
from tests.support.processes import cli_here

SMALL = {"epsilon": [0.2, 0.3], "agents": 16, "time": 2, "network": "ring:4", "jobs": 1}
OUTPUTS = {name: f"{name}.csv" for name in ("runs", "opinions", "series", "final_network")}
OUTPUTS |= {"figure": "figure.svg", "out": "out.npz"}


@pytest.fixture(autouse=True)
def quick_figure(monkeypatch):
    monkeypatch.setattr(execution, "render_figure", lambda *_: b"<svg/>")


def while_writing(option, action, monkeypatch):
    write = Execution._write

    def interrupted(self, name, *rest):
        write(self, name, *rest)
        if name == option:
            monkeypatch.setattr(Execution, "_write", write)
            monkeypatch.setattr(pool, "run_slice", None)  # no work may be done again
            action()

    monkeypatch.setattr(Execution, "_write", interrupted)


@pytest.mark.parametrize("option", OUTPUTS)
@pytest.mark.parametrize("is_alone", [False, True])
def test_after_a_full_disk_the_same_call_finishes(option, is_alone, monkeypatch):
    def fill_disk():
        raise OSError(28, "No space left on device")

    outputs = {option: OUTPUTS[option]} if is_alone else OUTPUTS
    command = ["run", "-e", "0.2,0.3", "-N", 16, "--time", 2, "--network", "ring:4"]
    command += [f"--{name.replace('_', '-')}={path}" for name, path in outputs.items()]
    while_writing(option, fill_disk, monkeypatch)
    assert f"Could not write {OUTPUTS[option]}: No space" in cli_here(*command, status=1).stderr
    assert not Path("out.npz").exists()
    assert len(run(**SMALL, **outputs)) == 2
    assert sorted(os.listdir()) == sorted(outputs.values())


@pytest.mark.parametrize("option", OUTPUTS)
def test_a_file_that_appears_at_the_last_moment_is_spared(option, monkeypatch):
    path = Path(OUTPUTS[option])
    while_writing(option, lambda: path.write_text("mine"), monkeypatch)
    for _ in range(2):
        with pytest.raises(
            InputError, match=f"--{option.replace('_', '-')} {path}: exists already"
        ):
            run(**SMALL, **OUTPUTS)
    assert path.read_text() == "mine"
    path.unlink()
    assert as_dicts(run(**SMALL, **OUTPUTS)) == as_dicts(load("out.npz"))


def test_the_command_goes_on_after_its_figure_was_interrupted(monkeypatch):
    def press_ctrl_c():
        raise KeyboardInterrupt

    command = ("run", "-N", 20, "--time", 2, "--out", "a.csv", "--figure", "a.svg")
    while_writing("figure", press_ctrl_c, monkeypatch)
    cli_here(*command, status=130)
    assert "Resuming" in cli_here(*command).stderr
    assert sorted(os.listdir()) == ["a.csv", "a.svg"]


def test_code_that_fails_leaves_no_journal_in_the_way(caplog):
    def failing(agents, epsilon):
        return {0.2: 1.0}[epsilon]

    def mended(agents):
        return 1.0

    with pytest.raises(InputError, match="KeyError"):
        run(**SMALL | {"epsilon": 0.3}, measures=failing, out="a.npz")
    assert os.listdir() == []
    with pytest.raises(InputError, match="KeyError"):
        run(**SMALL, measures=failing, out="a.npz")
    assert os.listdir() == ["a.npz.journal"]  # with its first point
    assert run(**SMALL, measures=mended, out="a.npz")[1].measures["mended"] == 1
    assert "starts afresh" in caplog.text


def test_a_journal_without_work_gives_way():
    with Execution(SMALL, Path("a.npz")):
        left_by_a_signal = Path("a.npz.journal").read_bytes()
    Path("a.npz.journal").write_bytes(left_by_a_signal)
    assert run(**SMALL, noise=0.5, out="a.npz")[0].noise == 0.5


def test_the_work_for_a_figure_alone_gives_way(caplog):
    with Execution(SMALL, figure=Path("a.svg")) as execution:
        next(execution.results())
    assert run(**SMALL, noise=0.5, figure="a.svg")[0].noise == 0.5
    assert "(noise was 0.05, and is now 0.5), so this starts afresh" in caplog.text


def test_running_out_of_memory_blames_only_what_was_at_work(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(pool, "run_slice", exhausted)
    assert "up to 1,234 agents ran" in cli_here("run", "-N", 1234, status=1).stderr
    monkeypatch.setattr("tui_deffuant.commands.open.read_archive", exhausted)
    assert cli_here("open", "a.npz", status=1).stderr == "Error: out of memory.\n"


@pytest.mark.parametrize("batch_file", ["batch.toml", "elsewhere/batch.toml"])
def test_a_batch_files_style_runs_no_latex_unless_the_user_names_it(batch_file):
    Path("elsewhere").mkdir()
    Path("tex.mplstyle").write_text("text.usetex: True\n")
    Path(batch_file).write_text('figure_style = "tex.mplstyle"\n')
    with pytest.raises(InputError, match=r"give `--figure-style tex\.mplstyle`"):
        Execution({}, batch_file=Path(batch_file))
    named = gather_settings({"figure_style": "tex.mplstyle"}, Path(batch_file))
    assert named.settings["figure_style"] == "tex.mplstyle"
