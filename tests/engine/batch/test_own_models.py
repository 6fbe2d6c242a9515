"""Batches with one's own code, and on networks that rewire."""

import hashlib
import sqlite3
from contextlib import closing
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from engine import InputError, Simulation, load, run
from engine.batch.execution import Execution
from engine.batch.request import make_batch
from engine.batch.saving.journal import Journal
from tests.support import as_dicts
from tests.support.processes import cli_here

SMALL = {"agents": 30, "time": 5, "realizations": 4, "seed": 1, "jobs": 1}
MEASURES = """
open("ran", "w").close()

def measure_above(agents, cutoff=0.5):
    return (agents.opinion > cutoff).mean()

def measure_mean(agents, first):
    return first.opinion.mean()
"""
MODEL = """
TRAITS = {"meetings": 0.0, "group": "uniform"}

def interact(a, b):
    a.meetings += 1

def measure_meetings(agents, first):
    return (agents.meetings - first.meetings).mean()
"""
NAMESAKES = "def meet(own, other, rewiring=0.1, tolerance=1.0, noise=0.0):\n    return own\n"


def test_own_measures_are_averaged_paired_tabled_and_saved():
    Path("mine.py").write_text(MEASURES)
    settings = SMALL | {"paired": True, "measures": "mine.py", "vary": "cutoff=0.5,0.7"}
    results = run(**settings, runs="runs.csv", opinions="people.csv", out="a.npz")
    runs, people = pd.read_csv("runs.csv"), pd.read_csv("people.csv")
    by_run = people.assign(above=people["final"] > people["cutoff"]).groupby(
        ["cutoff", "realization"]
    )
    assert runs["above"].tolist() == pytest.approx(by_run["above"].mean().tolist())
    assert runs["measure_mean"].tolist() == pytest.approx(by_run["initial"].mean().tolist())
    own, (difference,) = results[1].measures, results[1].differences
    assert (own["above"], own["above_stderr"]) == pytest.approx(
        runs["above"][4:].agg(["mean", "sem"])
    )
    assert difference.measures["above"] == pytest.approx(
        own["above"] - results[0].measures["above"]
    )
    assert (results[0].measures_file, results[0].measures_source) == ("mine.py", MEASURES)
    assert results[0].variance == run(**SMALL, paired=True)[0].variance
    again = run("a.npz", measures="mine.py", out="a.csv")
    assert as_dicts(results) == as_dicts(again) == as_dicts(load("a.npz"))
    assert [each.measures for each in load("a.csv")] == [each.measures for each in results]
    assert "above" in cli_here("open", "a.csv").stdout


def test_no_file_makes_measures_run():
    Path("mine.py").write_text(MEASURES)
    Path("a.toml").write_text('measures = "mine.py"')
    run(**SMALL, measures="mine.py", out="a.npz")
    Path("ran").unlink()
    for file in ("a.toml", "a.npz"):
        with pytest.raises(InputError, match="code runs only if you name it"):
            run(file)
    assert not Path("ran").exists()


def test_a_measure_without_a_value_in_one_run_has_no_mean(caplog):
    def high(agents):
        return 1.0 if agents.opinion[0] > 0.5 else None

    (result,) = run(**SMALL | {"realizations": 20}, measures=high)
    assert result.measures == {"high": None, "high_stderr": None}
    assert "no value in some run (high)" in caplog.text


def test_traits_are_tabled_and_said_to_be_unseen(caplog):
    Path("model.py").write_text(MODEL)
    (result,) = run(**SMALL, rule="model.py", noise=0, opinions="people.csv")
    people = pd.read_csv("people.csv")
    assert [*people][-4:] == ["initial_meetings", "meetings", "initial_group", "trait_group"]
    assert result.measures["meetings"] == people["meetings"].mean() == 5
    assert people["trait_group"].equals(people["initial_group"])
    assert "A function measure_NAME" not in caplog.text  # it has one
    Path("model.py").write_text(MODEL.replace("measure_", "helper_"))
    run(**SMALL, rule="model.py", noise=0)
    assert "see only `opinion`" in caplog.text


def test_a_constant_may_have_the_name_of_an_option():
    Path("rule.py").write_text(NAMESAKES)
    Path("a.toml").write_text('vary = ["rewiring=0.2,0.3"]\nnoise = 0.5')
    for vary in ("tolerance=2,3", "set.tolerance=2,3", {"tolerance": pd.Series([2, 3])}):
        batch = make_batch({"rule": "rule.py", "vary": vary, "set": "noise=7", "noise": 0.25})
        assert batch.sweep.axes == {"set.tolerance": (2, 3)}
        assert (batch.base.noise, batch.base.value("set.noise")) == (0.25, 7)
    results = run("a.toml", rule="rule.py", vary="noise=1,2", **SMALL, runs="runs.csv", out="a.npz")
    assert [(each.rewiring, each.noise) for each in results] == [(0, 0.5)] * 4
    table = pd.read_csv("runs.csv")[::4]
    assert table[["noise", "rewiring", "set.noise"]].to_numpy().tolist() == [
        [0.5, rewiring, noise] for rewiring in (0.2, 0.3) for noise in (1, 2)
    ]
    assert as_dicts(run("a.npz", rule="rule.py")) == as_dicts(results)


def test_zealots_and_confidences_are_tabled():
    traits = {"zealots": 0.2, "zealots_from": "at:1", "epsilon_from": "at:0.1,0.4"}
    run(**SMALL, **traits, opinions="people.csv")
    people = pd.read_csv("people.csv")
    assert people["zealot"].equals(people["final"] == 1) and people["zealot"].mean() == 0.2
    assert people["confidence"].value_counts().to_dict() == {0.1: 60, 0.4: 60}


def test_the_final_network_has_the_degrees_and_components_that_are_reported():
    graph = nx.relabel_nodes(nx.circulant_graph(30, [1, 2]), lambda node: f"n {node},")
    settings = SMALL | {"network": graph, "rewiring": [0, 0.8], "noise": 0, "time": 60}
    tables = {"final_network": "edges.csv", "opinions": "people.csv", "runs": "runs.csv"}
    results = run(**settings, **tables, epsilon=0.15)
    assert [each.pairing for each in results] == ["node", "node"]
    edges, people, runs = (
        pd.read_csv(name).groupby(["rewiring", "realization"]) for name in tables.values()
    )
    for place, rows in edges:
        final, agents = nx.from_pandas_edgelist(rows), people.get_group(place)
        final.add_nodes_from(graph)
        assert (len(rows), final.number_of_edges(), nx.number_of_selfloops(final)) == (60, 60, 0)
        assert nx.utils.edges_equal(final.edges, graph.edges) == (place[0] == 0)
        assert dict(final.degree) == dict(zip(agents["node"], agents["degree"], strict=True))
        assert set(agents["initial_degree"]) == {4}
        sizes = [*map(len, nx.connected_components(final))]
        found = runs.get_group(place)[["components", "largest_component"]].to_numpy()[0]
        assert found == pytest.approx([len(sizes), max(sizes) / 30])
    assert results[0].components == 1 < results[1].components


def test_a_lattice_keeps_the_last_opinions_of_its_first_run():
    model = {"agents": 16, "network": "lattice", "seed": 1}
    run(**model, time=3, realizations=2, out="a.npz")
    alone = Simulation(**model)
    alone.advance(3)
    assert np.array_equal(load("a.npz")[0].lattice, alone.opinions.reshape(4, 4))


@pytest.mark.parametrize(
    ("text", "imported"),
    [
        (
            'PULL = float(open("pull.txt").read())\ndef meet(own, other):\n    return own * PULL\n',
            "",
        ),
        (
            "from pulling import pull\ndef meet(own, other):\n    return pull(own)\n",
            "K = 0.25\ndef pull(x):\n    return K * x\n",
        ),
    ],
)
def test_a_journal_of_format_2_goes_on_with_a_rule_that_reads_other_files(text, imported, caplog):
    Path("pull.txt").write_text("0.25")
    Path("pulling.py").write_text(imported)
    Path("rule.py").write_text(text)
    settings = SMALL | {"rule": "rule.py"}
    recorded = {"rule": f"code {hashlib.sha256((text + imported).encode()).hexdigest()[:16]}"}
    with closing(Journal(Path("a.npz"))) as journal:
        journal.record("batch", make_batch(settings).identity() | recorded)
    with closing(sqlite3.connect("a.npz.journal")) as database:
        database.execute("PRAGMA user_version = 2")
    for _ in range(2):
        with Execution(settings, Path("a.npz")) as execution:
            assert execution.resumed
    assert caplog.text.count("did not record what the rule reads") == 1


def test_a_model_file_takes_no_tolerance():
    Path("model.py").write_text(MODEL + "def converged(agents):\n    return True\n")
    settings = {"rule": "model.py", "noise": 0, "until_converged": True}
    assert "tolerance" not in make_batch(settings).pack()[0]
    with pytest.raises(InputError, match="own function converged decides"):
        make_batch(settings | {"tolerance": 0.1})
