"""Models with `setup`, `step` and `SETTINGS`, as Python and saved results see them."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from engine import InputError, Simulation, run
from tests.engine.own_code.files import written
from tests.support import as_dicts

LISTENING = """
import numpy as np

COMPILE = False
SETTINGS = {"agents": 30, "network": "ring:2", "time": 3}


def setup(agents, listed_edges, listed_weights):
    return {"edges": listed_edges.copy(), "sign": listed_weights.copy(), "calls": np.zeros(1)}


def step(agents, edges, sign, calls):
    calls[0] += 1
    for (speaker, listener), weight in zip(edges, sign):
        agents.opinion[listener] += 0.1 * weight * (agents.opinion[speaker] - 0.5)
    edges[0] = edges[1]


def measure_foes(agents, sign, calls):
    return (sign < 0).sum() + calls[0] / 10
"""
SIGNED = {"network": "signed.csv", "edge_weight": "rating"}


@pytest.fixture
def rule():
    written("source,target,rating\na,b,2\nb,a,-1\nc,b,-1\nc,d,1\n", "signed.csv")
    return written(LISTENING)


def test_a_simulation_has_copies_of_the_arrays(rule):
    system = Simulation(rule=rule, **SIGNED)
    assert system.arrays["edges"].tolist() == [[0, 1], [1, 0], [2, 1], [2, 3]]
    system.arrays["calls"][0] = 7
    system.advance(2)
    assert system.arrays["calls"].tolist() == [2]
    assert system.measures == {"foes": 2.2}
    assert nx.utils.edges_equal(system.graph.edges, [("a", "b"), ("b", "c"), ("c", "d")])
    assert Simulation(agents=10).arrays == {}


def test_a_result_keeps_the_edges_as_they_were_listed(rule):
    first = run(rule=rule, **SIGNED, out="a.npz", opinions="people.csv")
    assert first[0].measures["foes"] == 2.3
    assert pd.read_csv("people.csv")["node"].tolist() == [*"abcd"]
    Path("signed.csv").unlink()
    assert as_dicts(run("a.npz", rule=rule)) == as_dicts(first)


def test_a_sweep_of_networks_keeps_them_too(rule):
    written("source,target,rating\nx,y,-3\nz,y,1\n", "other.csv")
    first = run(rule=rule, network=["signed.csv", "other.csv"], edge_weight="rating", out="a.npz")
    assert [each.measures["foes"] for each in first] == [2.3, 1.3]
    assert as_dicts(run("a.npz", rule=rule)) == as_dicts(first)


def test_a_change_that_setup_cannot_see_is_told(caplog):
    source = LISTENING.replace("listed_weights):", "listed_weights, epsilon):")
    system = Simulation(rule=written(source.replace("np.zeros(1)", "np.full(1, epsilon)")))
    system.change(noise=0.1)
    assert "not called again" not in caplog.text
    system.change(epsilon=0.3)
    assert "setup has read epsilon already" in caplog.text


def test_too_many_edges_are_refused_before_any_work():
    with pytest.raises(InputError, match="edges"):
        run(agents=[10, 10_000], time=1e6, measures={"count": lambda agents, edges: len(edges)})


def test_a_simulation_takes_a_quorum_and_tells_of_agents_who_hear_nobody(caplog):
    times = []
    for quorum in (0.9, None):
        system = Simulation(agents=300, epsilon=0.3, noise=0, seed=3)
        assert system.converge(quorum=quorum)
        times.append(system.time)
    assert 0 < times[0] < times[1] and "hear nobody" not in caplog.text
    sparse = Simulation(network="ring:2", initial=np.tile([0.1, 0.9], 10), noise=0)
    assert sparse.converge(quorum=0.5) and "100% of the agents hear nobody" in caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"quorum": 0.9}, "needs --until-converged"),
        ({"quorum": 0, "until_converged": True}, r"in \(0, 1\]"),
        ({"quorum": 0.9, "until_converged": True, "network": "ring:4", "rewiring": 0.1}, "--rewir"),
        ({"order_parameter": "varience"}, "Did you mean variance"),
        ({"order_parameter": "circular_order"}, "needs --boundary periodic"),
        ({"order_parameter": "g_m", "method": "me"}, "no agents"),
        ({"stays": "domains:1,3", "network": ["ring:2", "complete"]}, "needs a --network"),
        ({"measure": "domains:time"}, "network"),
        ({"measure": "plane:opinion,wealth", "network": "ring:2"}, "wealth"),
        ({"groups_by": "gaps:0.1", "method": "both"}, "no gaps"),
        ({"groups_by": "clusters"}, "choose auto, peaks or gaps:D"),
    ],
)
def test_what_cannot_work_is_refused_before_any_work(settings, message):
    with pytest.raises(InputError, match=message):
        run(**{"noise": 0, "time": 1e8} | settings)
