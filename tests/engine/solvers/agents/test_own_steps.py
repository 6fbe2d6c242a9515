"""Model files with `step` and `setup`, as the solver runs them."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.inputs.gate import make_parameters
from engine.solvers.agents.changing_edges import ChangingEdges, read_edges
from engine.solvers.agents.monte_carlo import MonteCarlo

EXHAUSTIVE = pytest.mark.exhaustive
PLAIN = "COMPILE = False\n"
BOTH_WAYS = pytest.mark.parametrize("heading", ["", PLAIN], ids=["compiled", "plain"])

# It uses all that a run must keep: a trait, an array, edges that move, and random numbers.
WANDERING = """
import numpy as np

TRAITS = {"heard": 0.0}

def setup(agents, random):
    return {"edges": random.integers(0, len(agents), (60, 2)), "calls": np.zeros(1, np.int32)}

def step(agents, edges, calls, mu, random, time, stray_at=-1):
    calls[0] += 1
    for edge in range(len(edges)):
        i, j = edges[edge, 0], edges[edge, 1]
        agents.opinion[i] += mu * (agents.opinion[j] - agents.opinion[i])
        agents.heard[i] += 1
    edges[random.integers(0, len(edges)), 1] = random.integers(0, len(agents))
    if time == stray_at:
        edges[0, 0] = -1

def converged(agents, calls):
    return calls[0] >= 7
"""


def solver_of(text, **model):
    Path("model.py").write_text(text)
    return MonteCarlo(make_parameters({"rule": "model.py", "agents": 30, "seed": 1} | model))


def resumed(solver):
    return MonteCarlo(solver.parameters, {name: a.copy() for name, a in solver.state().items()})


def assert_same_state(solver, other):
    for name, array in solver.state().items():
        assert np.array_equal(array, other.state()[name], equal_nan=True), name


@BOTH_WAYS
def test_a_step_resumes_and_restarts_exactly_and_counts_whole_times(heading):
    whole = solver_of(heading + WANDERING, noise=0.1)
    cut = resumed(whole)
    cut.advance(3)
    cut.restart(0)
    for time in (0.9, 1, 2.5, 12):
        seen = cut.advance(time)
        assert cut.arrays["calls"] == int(time) and cut.traits.sum() == 60 * int(time)
        cut = resumed(cut)
    assert seen.neighbour_gap == whole.advance(12).neighbour_gap == cut.observe().neighbour_gap
    assert_same_state(whole, cut)
    pairs = {frozenset(pair) for pair in whole.arrays["edges"].tolist() if pair[0] != pair[1]}
    gaps = [np.ptp(whole.opinions[list(pair)]) for pair in pairs]
    assert seen.neighbour_gap == pytest.approx(np.mean(gaps))


def test_compiled_and_plain_give_the_same_run_also_after_a_change():
    solvers = [solver_of(heading + WANDERING, noise=0.1) for heading in ("", PLAIN)]
    for solver in solvers:
        solver.advance(3)
        solver.change(mu=0.1, noise=0.2)
        solver.advance(6)
    assert_same_state(*solvers)


@BOTH_WAYS
def test_its_own_converged_is_asked_after_each_call(heading):
    solver = solver_of(heading + WANDERING)
    while (verdict := solver.converge(6.5)) is None:
        pass
    assert verdict is False
    while not solver.converge(100):
        solver = resumed(solver)
    assert solver.time == 7
    with pytest.raises(InputError, match="--quorum: the function converged"):
        solver.converge(100, quorum=0.5)


@BOTH_WAYS
def test_an_edge_to_nobody_is_an_error(heading):
    with pytest.raises(InputError, match="step has put -1 into edges by time 1001"):
        solver_of(heading + WANDERING, set={"stray_at": 1000}).advance(1001)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=30), st.integers(0, 6))
def test_edges_are_read_as_undirected_without_loops_and_repeats(pairs, node):
    listed = np.array(pairs, np.int64).reshape(-1, 2)
    edges = ChangingEdges.of(listed, 7)
    for _ in range(2):
        assert read_edges(edges)
        expected = {(min(pair), max(pair)) for pair in listed.tolist() if pair[0] != pair[1]}
        assert sorted(map(tuple, edges.distinct.tolist())) == sorted(expected)
        listed[:1, 0] = node


def test_the_walls_act_after_a_call_and_then_each_agent_jumps_with_probability_m():
    text = PLAIN + "def step(agents):\n    agents.opinion[:] = 1.25\n"
    assert set(_after_one_call(text, agents=4000)) == {1.0}
    assert set(_after_one_call(text, boundary="periodic")) == {0.25}
    noisy = _after_one_call(text, agents=4000, noise=0.3, noise_from="at:0.5")
    assert np.mean(noisy == 0.5) == pytest.approx(0.3, abs=3 * (0.21 / 4000) ** 0.5)
    local = _after_one_call(text, noise=1, noise_rule="local", jump_range=0.1)
    assert 0.9 <= local.min() < local.max() == 1
    basal = _after_one_call(text, noise=1, noise_rule="basal", noise_from="initial")
    assert np.array_equal(basal, solver_of(text, noise=1).opinions)


def _after_one_call(text, **model):
    solver = solver_of(text, **model)
    solver.advance(1)
    return solver.opinions


def test_measured_opinions_are_not_sorted_by_the_agents_numbers():
    solver = solver_of(PLAIN + "def step(agents):\n    pass\n", agents=400, initial="counts:1,1")
    assert abs(np.corrcoef(solver.opinions, np.arange(400))[0, 1]) < 0.2


ON_OWN_RING = """
import numpy as np

EDITION = 2

def setup(agents):
    nodes = np.arange(len(agents))
    return {"edges": np.column_stack([nodes, np.roll(nodes, 1)]), "met": np.zeros((30, 30), bool)}

def interact(a, b, met):
    met[a.index, b.index] = True
    a.opinion = b.opinion = (a.opinion + b.opinion) / 2
"""


def test_meetings_go_along_the_edges_that_setup_makes():
    solver = solver_of(ON_OWN_RING)
    solver.advance(5)
    cut = resumed(solver)
    assert solver.advance(30).neighbour_gap == cut.advance(30).neighbour_gap > 0
    assert_same_state(solver, cut)
    first, second = np.nonzero(solver.arrays["met"])
    assert set((first - second) % 30) == {1, 29}


@EXHAUSTIVE
def test_the_engine_can_rewire_the_edges_that_setup_makes():
    solver = solver_of(ON_OWN_RING, rewiring=0.5, epsilon=0.05)
    solver.advance(5)
    cut = resumed(solver)
    assert solver.advance(30).neighbour_gap == cut.advance(30).neighbour_gap
    assert np.array_equal(solver.arrays["edges"], cut.edges)
    assert set(np.diff(cut.edges.astype(int)).ravel() % 30) - {1, 29}


@pytest.mark.parametrize(
    "setting",
    [{"zealots": 0.1}, {"media": 0.1}, {"bias": 1}, {"rewiring": 0.1}, {"epsilon_from": "at:0.1"}],
)
def test_what_acts_inside_the_engines_step_is_refused_by_name(setting):
    (name,) = setting
    with pytest.raises(InputError, match="--" + name.replace("_", "-")):
        solver_of(PLAIN + "def step(agents):\n    pass\n", **setting)
