"""Each row's confidence and zeal stay with it: through a network, a result and a saved state."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from engine import InputError, Simulation, run
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters, revised
from engine.live.session import Session
from engine.results.archive import read_archive
from engine.results.files import read_batch_settings
from engine.results.provenance import pack_parameters, unpack_settings
from tests.support import as_dicts

PEOPLE = pd.DataFrame(
    {
        "who": ["d", "b", "e", "a", "c"],
        "view": [4, 2, 5, 1, 3],
        "bound": [0.9, 0.7, 1.0, 0.6, 0.8],
        "firm": [False, True, False, False, False],
    }
)
COLUMNS = {"column": "view", "scale": "1:5", "epsilon_column": "bound", "zealots_column": "firm"}
SURVEY = COLUMNS | {"initial": "people.csv", "id_column": "who", "network": "net.txt", "seed": 1}


@pytest.fixture(autouse=True)
def files():
    PEOPLE.to_csv("people.csv", index=False)
    Path("net.txt").write_text("a b\nb c\nc d\n")


def assert_rows_are_whole(point):
    start, rows = point.initial, PEOPLE.set_index("who").loc[list(point.network.names)]
    assert start.slices[:, 1] == pytest.approx(rows.view / 5)
    assert start.bounds.tolist() == rows.bound.tolist()
    assert start.zealous.tolist() == rows.firm.tolist()
    assert (point.epsilon, point.zealots) == (0.8, 0.2)


def test_traits_follow_their_rows_from_every_source():
    graph = nx.path_graph("edcba")
    nx.set_node_attributes(graph, PEOPLE.set_index("who").to_dict("index"))
    nx.write_graphml(graph, "g.graphml")
    nx.write_gexf(graph, "g.gexf")
    matched = make_parameters(SURVEY)
    assert_rows_are_whole(matched)
    assert_rows_are_whole(revised(matched, {"network": graph}))
    assert_rows_are_whole(make_parameters(SURVEY | {"initial": PEOPLE}))
    for initial in (graph, "g.graphml", "g.gexf"):
        for network in (initial, "net.txt"):
            assert_rows_are_whole(
                make_parameters(COLUMNS | {"initial": initial, "network": network})
            )


def test_the_right_agent_is_the_zealot():
    system = Simulation(**SURVEY, noise=0.5)
    before = system.opinions
    system.advance(until=50)
    assert (system.opinions == before).tolist() == [False, True, False, False, False]


def test_results_and_states_keep_the_traits_and_the_answers():
    point = make_parameters(SURVEY)
    results = run(**SURVEY, time=5, out="out.npz")
    Session(point).save(Path("state.npz"), {})
    Path("people.csv").unlink()
    assert as_dicts(run(batch_file="out.npz")) == as_dicts(results)
    for saved in (
        make_batch(read_batch_settings(Path("out.npz"))).base,
        Session.restore(*read_archive(Path("state.npz"))).parameters,
    ):
        assert saved == point
        assert saved.initial.answer_scale == point.initial.answer_scale is not None
        assert_rows_are_whole(revised(saved, {"network": nx.path_graph("edcba")}))
    (plain,) = run(batch_file="out.npz", initial="uniform")
    assert (plain.epsilon, plain.zealots) == (0.2, 0)


@pytest.mark.parametrize("column", ["bound", "firm"])
def test_traits_dealt_otherwise_are_another_batch(column):
    before = make_batch(SURVEY).identity()
    PEOPLE.assign(**{column: np.roll(PEOPLE[column], 1)}).to_csv("people.csv", index=False)
    assert make_batch(SURVEY).identity() != before


@pytest.mark.parametrize("bounds", [np.ones(4), np.full(5, 1.5), np.full(5, np.nan)])
def test_damaged_traits_are_refused(bounds):
    record, arrays = pack_parameters(make_parameters(SURVEY))
    with pytest.raises(ValueError, match="does not fit"):
        unpack_settings(record, arrays | {"initial_bounds": bounds})


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (COLUMNS | {"noise_from": "people.csv"}, "only for the table that --initial names"),
        (
            {"initial": "people.csv", "epsilon_from": "people.csv", "column": "bound"},
            "with --epsilon-column",
        ),
    ],
)
def test_a_column_is_never_read_in_vain(settings, words):
    with pytest.raises(InputError, match=words):
        make_parameters(settings)


def test_counts_are_a_survey():
    scale = make_parameters({"initial": "counts:3,0,5"}).initial.answer_scale
    assert (scale.labels, scale.counts, scale.squared_weights) == (("1", "2", "3"), (3, 0, 5), 8)
    assert make_parameters({"preset": "anes96"}).initial.answer_scale.rows == 944
