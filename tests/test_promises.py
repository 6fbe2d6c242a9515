"""What every later release must keep. Never change a value or a sample here; add new ones."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from engine import InputError, Simulation, load, run
from engine.batch.request import make_batch
from engine.batch.saving.journal import Journal
from engine.inputs.gate import make_parameters, revised
from engine.inputs.reports import reports_on
from engine.live.session import Session
from engine.model.networks import Recipe
from engine.results.archive import read_archive
from engine.results.files import read_batch_settings
from tests.support import SAMPLES, as_dicts
from tests.support.processes import cli_here
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.model import ExplorerState

RULE = SAMPLES / "rule-2.py"
TIES = {"network": SAMPLES / "ties-2.csv", "edge_weight": "hours"}
COLUMNS = {"column": "view", "scale": "1:5", "epsilon_column": "bound", "zealots_column": "firm"}
PEOPLE = TIES | COLUMNS | {"initial": SAMPLES / "people-2.csv", "id_column": "name"}
STUDY = PEOPLE | {"rule": RULE, "media": 0.1, "media_from": "at:0.8", "bins": 10, "grid": 20}

TRAJECTORIES = [
    ({"noise": 0}, "b9cec913ee26"),
    ({"noise": 0.01, "epsilon": 0.28}, "45d48c9e58c1"),
    ({"noise": 0.5, "mu": 0.3}, "a565f04b81e4"),
    ({"boundary": "periodic", "agents": 2}, "c1cb9c85779d"),
    ({"boundary": "periodic", "noise_rule": "basal"}, "2fe21b7ae824"),
    ({"agents": 1000000}, "845416dd017e"),
    ({"initial": "tilted:0.5", "noise_from": "wave:2,0.5"}, "6b049d4e54b9"),
    ({"initial": "normal:0.4,0.2", "noise_from": "counts:1,2,3"}, "45310b6d6f34"),
    ({"network": "lattice", "preset": "anes96"}, "09645362893f"),
    ({"network": "ring:4", "pairing": "node"}, "b6ef21bba7e2"),
    ({"network": "random:3", "pairing": "node"}, "004b67a92bbb"),
    ({"network": "small-world:4,0.2"}, "8d45fc70918a"),
    ({"network": Recipe("scale-free", (2.0,), format_1=True)}, "a64c8bc133c7"),
    ({"network": "scale-free:2"}, "cbc5e3661b75"),
    ({"initial": "tilted:0.5", "noise_from": "initial", "noise_rule": "basal"}, "778866b257f1"),
    ({"media": 0.2, "media_from": "at:0.8"}, "c07b4f05ae9d"),
    ({"media": 0.2, "network": "ring:4"}, "4bea323b8fb9"),
    ({"zealots": 0.1, "zealots_from": "at:0,1"}, "85afed143330"),
    ({"zealots": 0.1, "preset": "anes96", "boundary": "periodic"}, "386bee8e2155"),
    ({"noise_rule": "local", "jump_range": 0.3}, "005ce20b8c37"),
    ({"bias": 1}, "efa91d29d2bb"),
    ({"rule": "hk"}, "ce31fcba572f"),
    ({"rule": "hk", "network": "lattice"}, "030f605215ab"),
    ({"rule": "hk-sync"}, "dd7c0d2d21c1"),
    ({"rule": "hk-sync", "network": "lattice"}, "3fb97de6b0d7"),
    ({"rule": RULE, "set": {"pull": 0.7}}, "259919b6719f"),
    (TIES | {"agents": 6, "epsilon": 0.6}, "188d94eae29c"),
    (TIES | {"agents": 6, "epsilon": 0.6, "pairing": "node"}, "8e9f1daf0957"),
    (TIES | {"agents": 6, "epsilon": 0.6, "bias": 1}, "0ed276f60993"),
    (TIES | {"agents": 6, "epsilon": 0.6, "bias": 1, "pairing": "edge"}, "2386562c9191"),
]


def digest(opinions):
    return hashlib.sha256(opinions.astype("<f8").tobytes()).hexdigest()[:12]


@pytest.mark.parametrize(("settings", "expected"), TRAJECTORIES)
def test_a_seed_keeps_its_trajectory(settings, expected):
    system = Simulation(**{"seed": 2009, "agents": 400} | settings)
    system.advance(until=3)
    system.change(noise=0.3, epsilon=0.4)
    system.advance(until=4)
    assert digest(system.opinions) == expected


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"agents": 400, "epsilon_from": "uniform:0.1,0.4"}, "f76cf484ead0"),
        (PEOPLE, "98a561300e40"),
    ],
)
def test_a_seed_keeps_its_trajectory_with_own_confidence(settings, expected):
    system = Simulation(seed=2009, **settings)
    system.advance(until=20)
    assert digest(system.opinions) == expected


def test_beta_draws_keep_their_values():
    # These pass through the system's logarithm, whose last bit may differ between platforms.
    opinions = Simulation(seed=2009, agents=3, initial="beta:0.5,2").opinions
    assert opinions == pytest.approx(
        [0.10029149432922892, 0.006492997685818076, 0.28894197701174396], rel=1e-12
    )


def test_later_realizations_keep_their_streams():
    (result,) = run(
        seed=2009, epsilon=0.28, noise=0, agents=200, until_frozen=True, realizations=500
    )
    assert result.major_groups == {1: 0.452, 2: 0.548}


def test_results_of_format_1_open_and_are_made_again():
    saved = load(path=SAMPLES / "result-1.npz")
    assert as_dicts(load(path=SAMPLES / "result-1.csv")) == as_dicts(saved)
    assert saved[0].history.shape == (21, 10)
    agents, equation = run(batch_file=SAMPLES / "result-1.npz")
    assert np.array_equal(agents.history, saved[0].history)
    assert equation.density == pytest.approx(saved[1].density, abs=1e-3)


def test_a_state_of_format_1_goes_on():
    session = Session.restore(*read_archive(SAMPLES / "state-1.npz"))
    while session.time < 30:
        session.work_toward(30)
    fresh = Simulation(seed=2009, agents=50, bins=10, grid=20)
    assert np.array_equal(session.frame().agents.density, fresh.advance(until=30).density)
    assert session.frame().agents.mean == fresh.observe().mean


def test_a_journal_of_format_1_resumes():
    shutil.copy(SAMPLES / "journal-1.sqlite", "out.npz.journal")
    settings = {"agents": 50, "bins": 10, "epsilon": [0.2, 0.3], "time": 100_000}
    assert as_dicts(run(**settings, out="out.npz")) == as_dicts(run(**settings, seed=2009))


SCALE_FREE = {"network": "scale-free:2", "agents": 50, "bins": 10, "seed": 2009}


def test_a_result_of_format_1_keeps_its_scale_free_graph():
    (saved,) = load(path=SAMPLES / "scale-free-result-1.npz")
    run(batch_file=SAMPLES / "scale-free-result-1.npz", out="again.npz")
    (again,) = run(batch_file="again.npz")
    assert again.network == "scale-free:2"
    assert np.array_equal(again.history, saved.history)
    assert "format 1" in reports_on(make_batch(read_batch_settings(Path("again.npz"))).base)[0]
    (exact,) = run(**SCALE_FREE, time=20, out="exact.npz")
    assert not np.array_equal(exact.history, saved.history)
    assert np.array_equal(run(batch_file="exact.npz")[0].history, exact.history)


def test_a_state_of_format_1_keeps_its_scale_free_graph():
    Session.restore(*read_archive(SAMPLES / "scale-free-state-1.npz")).save(Path("again.npz"), {})
    session = Session.restore(*read_archive(Path("again.npz")))
    while session.time < 20:
        session.work_toward(20)
    (saved,) = load(path=SAMPLES / "scale-free-result-1.npz")
    assert np.array_equal(session.frame().agents.density, saved.history[-1])
    assert session.parameters.replace(epsilon=0.3).network.format_1
    assert not session.parameters.replace(seed=1).network.format_1


def test_a_journal_of_format_1_keeps_its_scale_free_graph():
    shutil.copy(SAMPLES / "scale-free-journal-1.sqlite", "out.npz.journal")
    settings = SCALE_FREE | {"epsilon": [0.2, 0.3], "time": 100_000}
    journal, batch = Journal(Path("out.npz")), make_batch(settings)
    earlier = journal.fact("batch")
    journal.close()
    assert batch.continuing(earlier).identity() == earlier != batch.identity()
    assert batch.continuing(earlier).base.network.format_1
    assert batch.continuing(batch.identity()) == batch
    variances = [result.variance for result in run(**settings, out="out.npz")]
    assert variances == pytest.approx([0.0705908841689423, 0.04872454802370035], rel=1e-12)


@pytest.mark.parametrize(("name", "words"), [("branches-1", "Branches"), ("figure-1", "Figure 6")])
def test_pictures_of_format_1_open(name, words):
    assert words in cli_here("open", SAMPLES / f"{name}.npz").stdout


def test_a_long_journal_of_format_1_keeps_its_work(monkeypatch, caplog):
    monkeypatch.setattr("engine.batch.saving.migration._CHEAP_STEPS", 0)
    shutil.copy(SAMPLES / "journal-1.sqlite", "out.npz.journal")
    settings = {"agents": 50, "bins": 10, "epsilon": [0.2, 0.3], "time": 100_000}
    finished, begun = run(**settings, out="out.npz")
    assert "earlier release made this work (ε 0.2)" in caplog.text
    for kept, fresh in zip((finished, begun), run(**settings, seed=2009), strict=True):
        assert (kept.g_m, kept.variance, kept.groups) == (fresh.g_m, fresh.variance, fresh.groups)
    assert (finished.outcomes, finished.polarization, finished.major_groups) == (None, None, {2: 1})
    assert begun.outcomes == fresh.outcomes


PULLS = {"set": {"pull": [0.5, 1.0]}, "time": 40}


def test_results_of_format_2_open_and_are_made_again():
    saved = load(path=SAMPLES / "result-2.npz")
    trimmed = {"rule_source": RULE.read_text().strip()}  # as every cell of a table is
    table = as_dicts(load(path=SAMPLES / "result-2.csv"))
    assert [row | trimmed for row in table] == [row | trimmed for row in as_dicts(saved)]
    assert table[0]["rule_source"].strip() == trimmed["rule_source"]
    assert [each.set for each in saved] == [{"pull": 0.5}, {"pull": 1.0}]
    assert saved[0].rule_source == RULE.read_text()
    with pytest.raises(InputError, match="code runs only if you name it"):
        run(batch_file=SAMPLES / "result-2.npz")
    assert_same_runs(run(batch_file=SAMPLES / "result-2.npz", rule=RULE), saved)


def assert_same_runs(found, saved):
    for again, first in zip(found, saved, strict=True):
        assert again.density == pytest.approx(first.density, rel=1e-12)
        assert again.variance == pytest.approx(first.variance, rel=1e-12)


def test_a_paired_sweep_of_format_2_is_made_again():
    saved = load(path=SAMPLES / "sweep-2.npz")
    assert [each.rule for each in saved] == ["deffuant", "hk"] * 2
    assert_same_runs(run(batch_file=SAMPLES / "sweep-2.npz"), saved)


def test_a_state_of_format_2_goes_on():
    archive = read_archive(SAMPLES / "state-2.npz")
    recorded = Session.recorded(*archive)
    assert not recorded.rule.is_loaded
    assert recorded == make_parameters(STUDY | {"seed": 2009})
    assert recorded.network.names == ("ann", "bo", "cy", "dee", "fay", "élise")
    assert recorded.initial.answer_scale.counts == (1, 2, 1, 1, 1)
    session = Session.restore(*archive, revised(recorded, {"rule": RULE}))
    while session.time < 12:
        session.work_toward(12)
    assert session.frame().agents.mean == Simulation(**STUDY, seed=2009).advance(until=12).mean
    equation = Simulation(**STUDY, method="me").advance(until=12)
    assert session.frame().equation.density == pytest.approx(equation.density, abs=1e-3)


def test_a_journal_of_format_2_resumes(monkeypatch):
    """It holds one finished point, and a checkpoint in the other."""
    shutil.copy(SAMPLES / "journal-2.sqlite", "out.npz.journal")
    monkeypatch.delattr("engine.solvers.agents.monte_carlo.start_realization")
    assert_same_runs(run(**STUDY, **PULLS, out="out.npz"), load(path=SAMPLES / "result-2.npz"))


def test_a_journal_of_format_2_keeps_its_tables_and_mixes_no_definitions(caplog):
    """It holds two finished points, and half of the third. The second has an odd zealot."""
    settings = {"agents": 20, "bins": 10, "time": 20, "realizations": 4, "paired": True}
    settings |= {"zealots": [0, 0.15, 0.1], "zealots_from": "at:0,1", "seed": 2009}
    fresh = run(**settings, runs="fresh-runs.csv", opinions="fresh-people.csv")
    shutil.copy(SAMPLES / "tables-journal-2.sqlite", "out.npz.journal")
    kept, redone, mixed = run(**settings, runs="runs.csv", opinions="people.csv", out="out.npz")
    assert "odd zealot" in caplog.text and "An earlier release made this work" in caplog.text
    assert [each.variance for each in (kept, redone, mixed)] == [each.variance for each in fresh]
    assert (kept.series, mixed.series, mixed.group_count) == (None, None, None)
    assert redone.outcomes == fresh[1].outcomes
    assert redone.differences[0].variance == fresh[1].differences[0].variance
    assert redone.differences[0].group_count is None
    is_old = np.repeat([True, False, True, False], [4, 4, 2, 2])
    for name, plain, of_groups in (("runs", "g_m", "polarization"), ("people", "final", "group")):
        found, expected = pd.read_csv(f"{name}.csv"), pd.read_csv(f"fresh-{name}.csv")
        assert found[plain].equals(expected[plain])
        blanked = expected[of_groups].mask(is_old.repeat(len(found) // len(is_old)))
        assert found[of_groups].equals(blanked)


MODEL_FILE = SAMPLES / "model-3.py"
REWIRED = {"agents": 16, "bins": 10, "network": "lattice", "rewiring": [0, 0.3], "seed": 2009}
REWIRED |= {"realizations": 3, "paired": True}
STAYING = REWIRED | {"stays": "variance:0.04,0.06", "time": 300, "sample_every": 2, "burn_in": 0}


def test_results_of_format_3_open_and_are_made_again():
    saved = load(SAMPLES / "result-3.npz")
    trimmed = {"rule_source": MODEL_FILE.read_text().strip()}  # as every cell of a table is
    table = as_dicts(load(SAMPLES / "result-3.csv"))
    assert [row | trimmed for row in table] == [row | trimmed for row in as_dicts(saved)]
    again = run(SAMPLES / "result-3.npz", rule=MODEL_FILE)
    assert_same_runs(again, saved)
    for found, first in zip(again, saved, strict=True):
        assert found.measures == pytest.approx(first.measures)
        assert np.array_equal(found.lattice, first.lattice)
        assert np.array_equal(found.convergence_times, first.convergence_times)
    assert saved[1].differences[0].measures.keys() == {"meetings", "meetings_stderr"}


def test_a_journal_of_format_3_resumes():
    """It holds one finished point, and a checkpoint in the other."""
    shutil.copy(SAMPLES / "journal-3.sqlite", "out.npz.journal")
    resumed = run(**STAYING | {"seed": None}, series="series.csv", out="out.npz")
    assert_same_runs(resumed, saved := load(SAMPLES / "stays-3.npz"))
    for found, first in zip(resumed, saved, strict=True):
        assert found.stay_details == first.stay_details
        assert found.series["variance"] == pytest.approx(first.series["variance"], rel=1e-12)
    assert len(pd.read_csv("series.csv")) == 2 * 3 * 151


def test_a_state_of_format_3_goes_on():
    archive = read_archive(SAMPLES / "state-3.npz")
    session = Session.restore(*archive)
    while session.time < 20:
        session.work_toward(20)
    frame = session.frame()
    assert (frame.agents.variance, frame.components) == (0.10273171251984224, (2, 0.975))
    model = ExplorerState(frame.parameters, Look())
    model.restore_view(archive[0]["view"])
    assert model.plane == ("neighbours' mean", "opinion")
    assert model.axes["bifurcation"][0].name == "rewiring"


@pytest.mark.parametrize(("name", "words"), [("branches-3", "Branches"), ("figure-3", "Figure 5")])
def test_pictures_of_format_3_open(name, words):
    assert words in cli_here("open", SAMPLES / f"{name}.npz").stdout


def test_a_journal_of_format_3_mixes_no_definitions_of_groups(caplog):
    """Its first two points have runs of both kinds. The last has few agents, and is half done."""
    settings = {"noise": [0.0005, 0.2], "agents": [150, 50], "epsilon": 0.3, "time": 2000}
    settings |= {"sample_every": 100, "realizations": 60, "bins": 20, "seed": 2009}
    settings["measures"] = SAMPLES / "measures-3.py"
    fresh = run(**settings)
    shutil.copy(SAMPLES / "groups-journal-3.sqlite", "out.npz.journal")
    resumed = run(**settings, runs="runs.csv", out="out.npz")
    assert "helper files" in caplog.text and "An earlier release made this work" in caplog.text
    assert_same_runs(resumed, fresh)
    assert [each.measures for each in resumed] == [each.measures for each in fresh]
    assert [each.groups_found_by for each in resumed] == [None, None, "peaks", None]
    assert [each.major_groups for each in resumed] == [None, None, fresh[2].major_groups, None]
    assert resumed[2].polarization == pytest.approx(fresh[2].polarization, rel=1e-12)
    found, expected = (each.to_dataframe("runs")["polarization"] for each in (resumed, fresh))
    is_known = found.notna().to_numpy().reshape(4, 60)
    assert not is_known[:2].any() and is_known[2].all()
    assert not is_known[3, 0] and is_known[3, -1]
    assert found.dropna().equals(expected[found.notna()])


WHOLE_MODEL = SAMPLES / "model-4.py"
FOLLOWED = {"rule": WHOLE_MODEL, "noise": [0.02, 0.1], "time": 1500, "sample_every": 10, "bins": 10}
FOLLOWED |= {"realizations": 3, "order_parameter": "mean_trust", "stays": "mean:0.45,0.55"}
FOLLOWED |= {"groups_by": "gaps:0.1", "measure": "people"}


def assert_same_fluctuations(found, saved):
    assert_same_runs(found, saved)
    for again, first in zip(found, saved, strict=True):
        assert (again.groups_found_by, again.major_groups) == ("gaps:0.1", first.major_groups)
        assert again.stay_details == first.stay_details
        assert again.order_parameter_mean == pytest.approx(first.order_parameter_mean, rel=1e-12)
        assert again.series["mean_trust"] == pytest.approx(first.series["mean_trust"], rel=1e-12)
        assert np.array_equal(again.first_run["people"], first.first_run["people"])
    columns = ["noise", "realization", "variance", "group_count", "mean_trust"]
    pd.testing.assert_frame_equal(*(each.to_dataframe("runs")[columns] for each in (found, saved)))


def test_results_of_format_4_open_and_are_made_again():
    saved = load(SAMPLES / "result-4.npz")
    trimmed = {"rule_source": WHOLE_MODEL.read_text().strip()}  # as every cell of a table is
    table = as_dicts(load(SAMPLES / "result-4.csv"))
    assert [row | trimmed for row in table] == [row | trimmed for row in as_dicts(saved)]
    assert_same_fluctuations(run(SAMPLES / "result-4.npz", rule=WHOLE_MODEL), saved)


def test_a_journal_of_format_4_resumes():
    """It holds a checkpoint within a run of each point, with the model's own arrays."""
    shutil.copy(SAMPLES / "journal-4.sqlite", "out.npz.journal")
    assert_same_fluctuations(run(**FOLLOWED, out="out.npz"), load(SAMPLES / "result-4.npz"))


def test_a_state_of_format_4_goes_on():
    archive = read_archive(SAMPLES / "state-4.npz")
    session = Session.restore(*archive, revised(Session.recorded(*archive), {"rule": WHOLE_MODEL}))
    assert session.time == 10
    while session.time < 30:
        session.work_toward(30)
    assert session.frame().agents.variance == pytest.approx(0.0825527786984232, rel=1e-12)
