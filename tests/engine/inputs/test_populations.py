"""The start, the noise and the ties are those that were asked for."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, Simulation, run
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters
from engine.inputs.reports import input_cautions, reports_on
from engine.live.session import Session
from engine.results.archive import read_archive
from engine.results.provenance import pack_parameters, unpack_settings
from engine.solvers.equation.grid import grid_cells
from tests.support import as_dicts
from tui_deffuant.explorer.knobs import changed, knob_named

FIFTHS = [0, 0.2, 0.4, 0.6, 0.8, 1]


def stays_put(system):
    before = system.opinions
    system.advance(until=system.time + 100)
    return np.array_equal(system.opinions, before)


def neighbour_correlation(opinions):
    return np.corrcoef(opinions[1:], opinions[:-1])[0, 1]


def test_as_many_shares_as_nodes_are_dealt_at_random():
    Path("data.csv").write_text("x,w\n" + "".join(f"{row / 1000},1\n" for row in range(1000)))
    weighted = {"initial": "data.csv", "weight": "w", "network": "ring:2", "agents": 1000}
    counts = weighted | {"initial": "counts:" + ",".join("1" * 1000), "weight": None}
    for settings in (weighted, counts):
        opinions = Simulation(**settings, seed=1).opinions
        assert abs(neighbour_correlation(opinions)) < 0.1
        assert np.sort(opinions) == pytest.approx(np.arange(1000) / 1000, abs=6e-4)
    assert reports_on(make_parameters(weighted))[-1] == "Opinions go to the nodes at random."
    rows = Simulation(initial="data.csv", column="x", network="ring:2").opinions
    assert rows.tolist() == [row / 1000 for row in range(1000)]


def test_a_journal_of_sorted_runs_is_not_mixed_with_dealt_ones():
    batch = make_batch({"initial": "counts:1,1,1,1", "network": "ring:2", "agents": 4})
    assert batch.continuing(batch.identity()) == batch
    earlier = {name: value for name, value in batch.identity().items() if name != "dealt"}
    with pytest.raises(InputError, match="sorted order"):
        batch.continuing(earlier)


@pytest.fixture
def people():
    Path("people.csv").write_text("name,x\na,0.1\nb,0.2\nc,0.3\n")
    Path("all.txt").write_text("a b\nb c\n")
    Path("some.txt").write_text("b c\n")
    return {"initial": "people.csv", "id_column": "name"}


def start_of(parameters):
    return Simulation(**parameters.values()).opinions.tolist()


def test_ids_follow_a_changed_network(people):
    first = make_parameters(people | {"network": "all.txt"})
    second = changed(first, {"network": "some.txt"})
    assert start_of(second) == [0.2, 0.3, 0.1]
    assert reports_on(second)[-1].endswith("by id. 1 not in the network became isolated nodes.")
    ring = changed(second, {"network": "ring:2"})
    assert reports_on(ring)[-1] == "Opinions go to the nodes in the order of the rows."
    assert start_of(changed(ring, {"network": "all.txt"})) == [0.1, 0.2, 0.3]
    assert start_of(changed(make_parameters({"network": "some.txt"}), people)) == [0.2, 0.3, 0.1]


def test_saved_data_is_matched_anew_only_if_it_has_names(people):
    record, arrays = pack_parameters(make_parameters(people | {"network": "all.txt"}))
    saved = unpack_settings(record, arrays)
    for change in ({}, {"network": "all.txt"}, people):
        assert make_parameters(saved | change).selection() == {"id_column": "name"}
    del arrays["network_names"]
    saved = unpack_settings(record, arrays)
    assert make_parameters(saved).selection() == {"id_column": "name"}
    assert make_parameters(saved | {"network": "all.txt"}).selection() == {}
    with pytest.raises(InputError, match="has no names"):
        make_parameters(saved | people)


@given(st.integers(2, 60), st.sampled_from(["bounded", "periodic"]), st.booleans())
def test_opinions_epsilon_apart_never_meet(count, boundary, as_counts):
    start = "counts:" + ",".join("1" * count) if as_counts else np.arange(count) / count
    settings = {"initial": start, "agents": count, "noise": 0, "boundary": boundary, "seed": 1}
    assert stays_put(Simulation(**settings, epsilon=1 / count))
    assert not stays_put(Simulation(**settings, epsilon=1 / count + 1e-10))


def test_ties_hold_for_every_kind_of_start():
    Path("survey.csv").write_text("1\n2\n3\n4\n5\n")
    np.save("single.npy", np.float32(FIFTHS))
    for start in (
        {"initial": FIFTHS},
        {"initial": FIFTHS, "network": nx.path_graph(6)},
        {"initial": FIFTHS, "agents": 60},
        {"initial": np.float32(FIFTHS)},
        {"initial": "single.npy"},
        {"initial": "survey.csv", "scale": "1:5"},
    ):
        system = Simulation(**start, epsilon=0.1, noise=0, seed=1)
        system.change(epsilon=0.2)
        assert stays_put(system), start


def test_single_precision_keeps_continuous_values():
    start = np.random.default_rng(1).random(10, np.float32)
    assert Simulation(initial=start).opinions.tolist() == start.tolist()


def test_ties_hold_at_a_tiny_epsilon():
    start = [0.3, 0.3 + 1e-12, 0.3 + 2e-12, 0.3 + 3e-12]
    assert stays_put(Simulation(initial=start, epsilon=1e-12, noise=0, seed=1))
    assert not stays_put(Simulation(initial=start, epsilon=1.01e-12, noise=0, seed=1))
    assert make_parameters({"initial": start, "epsilon": 5e-324}).effective_epsilon > 0


def test_ties_hold_for_the_early_stop_and_for_noise():
    (result,) = run(initial=FIFTHS, epsilon=0.2, noise=0, until_frozen=True, realizations=20)
    assert result.major_groups == {6: 1}
    system = Simulation(agents=20, noise_from=FIFTHS, epsilon=0.2, noise=1, seed=1)
    system.advance(until=50)
    system.change(noise=0)
    assert stays_put(system)


@pytest.mark.parametrize(
    "source", [{"initial": FIFTHS}, {"initial": "counts:1,2"}, {"noise_from": FIFTHS}]
)
def test_files_keep_the_rule_for_ties_that_they_were_made_by(source):
    batch = make_batch(source)
    record, arrays = batch.pack()
    assert make_batch(unpack_settings(record, arrays)) == batch
    del arrays["exact_ties"]
    older = make_batch(unpack_settings(record, arrays))
    assert older.base.effective_epsilon == 0.2 > batch.base.effective_epsilon
    assert "round-off decides" in reports_on(older.base)[0]
    assert make_batch(unpack_settings(*older.pack())) == older == batch.continuing(older.identity())
    assert older.continuing(batch.identity()) == batch
    assert (
        older.base.replace(seed=batch.base.seed + 1).effective_epsilon
        == batch.base.effective_epsilon
    )


def test_recorded_settings_are_keywords_of_run():
    batch = make_batch({"preset": "anes96", "network": "scale-free:2"})
    assert make_batch(batch.pack()[0]) == batch


@pytest.mark.parametrize("noise_from", ["uniform", "initial", "counts:1,2"])
def test_continuous_opinions_meet_within_epsilon_itself(noise_from):
    assert (
        make_parameters({"initial": "beta:2,2", "noise_from": noise_from}).effective_epsilon == 0.2
    )


@pytest.mark.parametrize(("boundary", "pairs"), [("bounded", 10), ("periodic", 14)])
def test_ties_are_announced(boundary, pairs):
    parameters = make_parameters({"initial": FIFTHS, "boundary": boundary})
    assert input_cautions(parameters)[0].startswith(f"{pairs / 36:.1%} of pairs start exactly")
    assert input_cautions(parameters.replace(epsilon=0.21)) == []
    assert "do not meet" in input_cautions(parameters)[0]
    averaging = make_parameters({"initial": FIFTHS, "rule": "hk"})
    assert "hear each other" in input_cautions(averaging)[0]


@pytest.mark.parametrize("noise", [0.1, 1])
@pytest.mark.parametrize("start", ["beta:2,5", "counts:1,0,3", np.linspace(1, 0, 50)])
@pytest.mark.parametrize("network", ["complete", "ring:4"])
def test_basal_noise_returns_agents_to_their_own_start(start, network, noise):
    settings = {"noise_from": "initial", "noise_rule": "basal", "agents": 50, "seed": 1}
    system = Simulation(**settings, initial=start, network=network, noise=0, epsilon=1)
    first = system.opinions
    assert not stays_put(system)
    system.change(noise=noise, epsilon=1e-300)
    system.advance(until=400)
    assert np.array_equal(system.opinions, first)


@pytest.mark.parametrize("start", ["wave:3,0.5", "counts:1,0,3", [0.9, 0.1, 0.4]])
def test_noise_from_initial_is_noise_from_that_distribution(start):
    settings = {"initial": start, "boundary": "periodic", "method": "both", "time": 2, "seed": 1}
    follows, named = (as_dicts(run(**settings, noise_from=each)) for each in ("initial", start))
    assert follows == [each | {"noise_from": "initial"} for each in named]


def test_noise_from_initial_follows_the_start_and_survives_files(people):
    knob = knob_named(make_parameters({}), "noise_from")
    parameters = make_parameters({"agents": 3, "noise_rule": "basal", "grid": 20})
    parameters = changed(parameters, {"noise_from": knob.stepped(parameters, -1)})
    parameters = changed(parameters, {"initial": "people.csv", "column": "x"})
    cells = grid_cells(parameters)
    assert knob.text(parameters) == "initial"
    assert parameters.noise_from.cell_masses(cells) == pytest.approx(
        parameters.initial.cell_masses(cells)
    )
    results = run(**parameters.values(), method="both", time=5, out="result.npz")
    Session(parameters).save(Path("state.npz"), {})
    Path("people.csv").unlink()
    assert as_dicts(run(batch_file="result.npz")) == as_dicts(results)
    assert Session.restore(*read_archive(Path("state.npz"))).parameters == parameters


def test_ties_are_counted_in_a_very_long_column():
    (caution,) = input_cautions(make_parameters({"initial": np.tile(FIFTHS, 100_000)}))
    assert caution.startswith(f"{10 / 36:.1%} of pairs")


def test_python_is_told_of_cautions(caplog):
    Path("survey.csv").write_text("1\n2.5\n5\n")
    Simulation(initial="survey.csv", scale="1:5")
    run(initial="survey.csv", scale="1:5", time=1)
    assert caplog.text.count("line 2: 2.5 is not a whole number") == 2


def test_basal_noise_from_a_file_says_that_it_is_drawn(people):
    settings = people | {"network": "all.txt", "noise_rule": "basal", "epsilon": 0.3}
    (caution,) = input_cautions(make_parameters(settings | {"noise_from": "people.csv"}))
    assert "drawn at random from people.csv" in caution
    assert input_cautions(make_parameters(settings | {"noise_from": "initial"})) == []


@pytest.mark.parametrize("options", [{}, {"scale": "1:7"}])
def test_few_agents_from_many_rows_take_the_quantiles_of_all(options):
    random = np.random.default_rng(1)
    rows = random.integers(1, 8, 2400) if options else random.random(2400).round(2)
    low, high, share = make_parameters({"initial": rows, **options}).initial.quantile_table(None).T
    for agents in (2, 7, 12):
        places = (np.arange(agents) + 0.5) / agents
        at = np.searchsorted(share, places, "right")
        inside = (places - share[at - 1]) / (share[at] - share[at - 1])
        found = Simulation(initial=rows, agents=agents, **options).opinions
        assert np.sort(found).tolist() == (low[at] + inside * (high[at] - low[at])).tolist()
