"""One's own measures and `converged`, which run as ordinary Python."""

import time

import networkx as nx
import numpy as np
import pytest

from engine import InputError, Simulation, run
from tests.engine.own_code.files import written
from tests.engine.own_code.test_model_files import interact

SMALL = {"agents": 30, "time": 4, "realizations": 3, "seed": 1, "jobs": 1}
MEASURES = """
import networkx as nx

def measure_sorted(agents):
    agents.opinion.sort()
    agents.opinion[:] = 0

def measure_moved(agents, first, beyond=0.0):
    return (abs(agents.opinion - first.opinion) > beyond).mean()

def measure_degree(agents, edges, size):
    return 2 * nx.Graph(edges.tolist()).number_of_edges() / size

def measure_given(agents, time, epsilon, mu):
    return time + epsilon + mu + 0 * agents.opinion[0]
"""


@pytest.mark.parametrize(("network", "degree"), [("complete", 29), ("ring:4", 4)])
def test_measures_get_what_they_ask_for_and_change_no_run(network, degree):
    settings = SMALL | {"network": network, "zealots": 0.1, "epsilon": 0.25}
    (plain,) = run(**settings)
    near, far = run(measures=written(MEASURES, "m.py"), set="beyond=0.0,1", **settings)
    assert plain.variance == near.variance == far.variance
    assert 0.5 < near.measures["moved"] <= 0.9 and far.measures["moved"] == 0
    assert [near.measures[name] for name in ("sorted", "degree", "given")] == [None, degree, 4.75]
    assert (near.measures_source, near.rule_source) == (MEASURES, None)


def test_in_python_a_measure_is_any_function():
    def spread(agents):
        return np.ptp(agents.opinion)

    for measures in (spread, [spread], {"spread": lambda agents: np.ptp(agents.opinion)}):
        system = Simulation(measures=measures, initial=[0.25, 0.75])
        assert system.measures == {"spread": 0.5}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("return agents.opinion", "line 2: measure_x must return one number"),
        ("return agents.age.mean()", "line 3: an agent has no age"),
        ("return np.sort(agents.opinion, axis=3)", "line 3: raises AxisError"),
        ("return np.random.rand()", "line 2: .* a seed would not repeat"),
    ],
)
def test_a_mistake_in_a_measure_is_named_with_its_line(line, message):
    file = written(f"import numpy as np\ndef measure_x(agents):\n    {line}\n", "m.py")
    with pytest.raises(InputError, match=rf"^m\.py, {message}"):
        run(measures=file, **SMALL)


def test_a_measure_that_seeds_numpy_gives_the_same_on_any_number_of_cores():
    def resampled(agents):
        np.random.seed(0)
        time.sleep(0.001)  # another thread gets its turn
        return np.random.choice(agents.opinion, 10).mean()

    settings = SMALL | {"measures": resampled, "epsilon": "0.1:0.3:8"}
    one, two = (run(**settings | {"jobs": jobs}) for jobs in (1, 2))
    assert [each.measures for each in one] == [each.measures for each in two]


def test_a_measure_sees_the_graph_as_it_has_been_rewired():
    def parts(agents, edges, size):
        (graph := nx.empty_graph(size)).add_edges_from(edges.tolist())
        return nx.number_connected_components(graph)

    settings = SMALL | {"network": "ring:2", "rewiring": 0.9, "epsilon": 0.1}
    (result,) = run(measures=parts, **settings)
    assert result.measures["parts"] == pytest.approx(result.components) and result.components > 1


@pytest.mark.exhaustive
def test_converged_finds_the_time_that_the_built_in_rule_does():
    def converged(agents):
        return np.ptp(agents.opinion) < 0.001

    settings = {"epsilon": 1, "noise": 0, "until_converged": True, "time": 100, "paired": True}
    model = {"interact": interact, "converged": converged}
    plain, own = run(rule=["deffuant", model], **SMALL | settings)
    assert own.convergence_time == pytest.approx(plain.convergence_time, rel=0.01)
    with pytest.raises(InputError, match="converged must return True or False"):
        run(rule=model | {"converged": lambda agents: agents.opinion < 2}, **SMALL | settings)
