"""Networks that follow the opinions."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare, sem

from engine import InputError, run
from engine.inputs.gate import make_parameters
from engine.solvers.agents.monte_carlo import MonteCarlo

EXHAUSTIVE = pytest.mark.exhaustive


def solver_of(**model):
    return MonteCarlo(make_parameters({"noise": 0, "seed": 1} | model))


def edge_set(solver):
    return {frozenset(edge) for edge in solver.edges.tolist()}


def copy_of(solver):
    return MonteCarlo(solver.parameters, {name: a.copy() for name, a in solver.state().items()})


NEARLY_COMPLETE = nx.complete_graph(14)
NEARLY_COMPLETE.remove_edges_from([(0, 1), (2, 3)])
GRAPHS = [
    nx.star_graph(40),
    nx.path_graph(3),
    nx.complete_graph(6),
    NEARLY_COMPLETE,
    nx.disjoint_union(nx.complete_graph(8), nx.empty_graph(30)),
    nx.gnm_random_graph(60, 200, seed=1),
]
MODELS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 999),
        "network": st.sampled_from(GRAPHS),
        "rewiring": st.sampled_from([0.1, 0.6, 1]),
        "rewire_to": st.sampled_from(["random", "similar"]),
        "pairing": st.sampled_from(["node", "edge"]),
        "epsilon": st.floats(0.01, 0.6),
        "initial": st.sampled_from(["uniform", "at:0,1"]),
    }
)


def assert_invariants(model, keeps_mean):
    solver = solver_of(**model)
    count, mean = len(solver.edges), solver.opinions.mean()
    for time in (1, 300):
        solver.advance(time)
        assert len(edge_set(solver)) == count and all(len(edge) == 2 for edge in edge_set(solver))
        graph = nx.empty_graph(len(solver.opinions))
        graph.add_edges_from(solver.edges.tolist())
        sizes = [*map(len, nx.connected_components(graph))]
        assert solver.components() == (len(sizes), max(sizes) / len(graph))
        assert solver.degrees.tolist() == [degree for _, degree in graph.degree]
        lists = solver._machinery.extras.variant.neighbours
        for node in graph:
            assert sorted(lists.links[lists.starts[node] : lists.stops[node]]) == sorted(
                graph[node]
            )
    if keeps_mean:
        assert solver.opinions.mean() == pytest.approx(mean, abs=1e-12)
    resumed = copy_of(solver)
    for each in (solver, resumed):
        each.advance(320)
    assert all(np.array_equal(a, resumed.state()[name]) for name, a in solver.state().items())


@given(MODELS)
def test_edges_keep_their_number_and_opinions_their_mean(model):
    assert_invariants(model, keeps_mean=True)


@given(MODELS, st.sampled_from(["bounded", "periodic"]))
def test_the_graph_stays_simple_under_every_influence(model, boundary):
    more = {"noise": 0.2, "media": 0.2, "zealots": 0.2, "boundary": boundary}
    del model["epsilon"]
    assert_invariants(model | more | {"epsilon_from": "uniform:0,0.5"}, keeps_mean=False)


@pytest.mark.parametrize(
    "more",
    [
        {"rule": "hk", "pairing": "node"},
        pytest.param({"bias": 1}, marks=EXHAUSTIVE),
        pytest.param({"rule": "repulsion"}, marks=EXHAUSTIVE),
        pytest.param({"rule": "two-issues"}, marks=EXHAUSTIVE),
        pytest.param({"rule": "smooth-listening", "pairing": "node"}, marks=EXHAUSTIVE),
        pytest.param({"rule": "groups-of-three", "pairing": "node"}, marks=EXHAUSTIVE),
    ],
)
@given(model=MODELS)
def test_the_graph_stays_simple_under_every_rule(more, model):
    assert_invariants(model | more | {"noise": 0.1}, keeps_mean=False)


def test_a_large_graph_stays_simple():
    assert_invariants({"network": "scale-free:40", "agents": 600, "rewiring": 0.9}, keeps_mean=True)


def first_cuts(graph, x, own, pairing, is_similar):
    """The chance of each pair of a lost and a gained edge at the first step, for W = 1."""
    chances = Counter()
    for i in graph:
        strangers = [k for k in graph if k != i and k not in graph[i]]
        weights = [1 - abs(x[i] - x[k]) if is_similar else 1 for k in strangers]
        weights = weights if sum(weights) else [1] * len(strangers)
        for j in graph[i]:
            picked = 1 / len(graph) / len(graph[i]) if pairing == "node" else 0.5 / graph.size()
            for k, weight in zip(strangers, weights, strict=True):
                if abs(x[i] - x[j]) >= own - 1e-12:
                    chances[frozenset((i, j)), frozenset((i, k))] += picked * weight / sum(weights)
    return chances


@pytest.mark.parametrize(
    ("pairing", "rewire_to", "x"),
    [
        ("node", "random", [0.0, 0.3, 0.5, 0.6, 0.95, 1.0]),
        ("edge", "similar", [0.0, 0.3, 0.5, 0.6, 0.95, 1.0]),
        ("node", "similar", [0.5, 0.0, 1.0, 1.0, 1.0, 1.0]),  # nobody appeals to the second
    ],
)
def test_the_first_step_cuts_and_joins_with_the_exact_chances(pairing, rewire_to, x):
    graph = nx.empty_graph(6)
    graph.add_edges_from([(0, 1), (0, 2), (0, 3), (0, 4), (0, 5), (2, 3), (2, 4), (2, 5)])
    model = {"network": graph, "initial": x, "epsilon": 0.3, "rewiring": 1, "zealots": 0}
    solver, counts, runs = solver_of(**model, pairing=pairing, rewire_to=rewire_to), Counter(), 2000
    before = edge_set(solver)
    for each in range(runs):
        solver.restart(each)
        solver.sample(np.array([1 / 6]))
        counts[*(before - edge_set(solver)), *(edge_set(solver) - before)] += 1
    chances = +first_cuts(graph, x, 0.3, pairing, rewire_to == "similar")
    chances[()] = 1 - chances.total()
    assert set(counts) <= set(chances)
    expected = [runs * chance for chance in chances.values()]
    assert chisquare([counts[key] for key in chances], expected).pvalue > 0.001


def test_zealots_rewire_by_their_own_confidence():
    model = {"network": "ring:4", "agents": 60, "rewiring": 0.5, "zealots": 1}
    solver = solver_of(**model, epsilon_from="at:0.2,0.4")
    solver.advance(500)
    gaps = abs(np.subtract(*solver.opinions[solver.edges.T]))
    assert np.all(gaps < solver.confidences[solver.edges].min(axis=1)) and gaps.max() > 0.2


def test_rewiring_can_be_switched_on_and_off_and_a_restart_has_the_first_graph():
    model = {"network": "ring:4", "agents": 100, "pairing": "node", "noise": 0.1}
    solver, fixed = solver_of(**model, rewiring=0, rewire_to="similar"), solver_of(**model)
    for each in (solver, fixed):
        each.advance(3.3)
    assert np.array_equal(solver.opinions, fixed.opinions)
    solver.change(rewiring=0.5)
    solver.advance(20)
    solver.change(rewiring=0)
    rewired, resumed = edge_set(solver), copy_of(solver)
    assert rewired != edge_set(fixed)
    seen = solver.advance(40)
    assert edge_set(solver) == rewired and resumed.advance(40).mean == seen.mean
    assert seen.neighbour_gap == pytest.approx(
        abs(np.subtract(*solver.opinions[solver.edges.T])).mean()
    )
    solver.restart(0)
    assert edge_set(solver) == edge_set(fixed)


@pytest.mark.parametrize(
    ("name", "value"), [("edge_ends", 50), ("edge_places", 9), ("edge_places", 1)]
)
def test_a_damaged_graph_never_reaches_a_kernel(name, value):
    solver = solver_of(network="ring:4", agents=50, rewiring=0.5)
    solver.state()[name][0] = value
    with pytest.raises(ValueError, match="edge"):
        copy_of(solver)


def test_noisy_values_of_a_separate_simulation():
    model = {"network": "ring:10", "agents": 1000, "epsilon": 0.2, "rewiring": 0.3, "noise": 0.02}
    (result,) = run(**model, time=1000, realizations=24, seed=1, jobs=1)
    for key, value, error in (("neighbour_gap", 0.1751, 0.0003), ("variance", 0.0660, 0.0002)):
        error = np.hypot(error, getattr(result, f"{key}_stderr"))
        assert getattr(result, key) == pytest.approx(value, abs=3 * error)


def converged_runs(runs, new_graphs=False, **model):
    solver, found = solver_of(**model), []
    for each in range(runs):
        solver = solver_of(**model, seed=each) if new_graphs else solver
        solver.restart(each)
        while (has_converged := solver.converge(1e5)) is None:
            pass
        assert has_converged
        found.append((solver.time, solver.domains()[1]))
    return np.array(found).T


def assert_agrees(values, mean, error):
    assert values.mean() == pytest.approx(mean, abs=3 * np.hypot(error, sem(values)))


def test_convergence_of_a_separate_simulation():
    times, largest = converged_runs(300, network="ring:10", agents=200, epsilon=0.25, rewiring=0.5)
    assert_agrees(times, 156, 2)
    assert_agrees(largest, 0.611, 0.007)


@EXHAUSTIVE
@pytest.mark.parametrize(
    ("epsilon", "rewiring", "largest", "error"),
    [
        (0.256, 0, 0.69, 0.02),
        (0.256, 0.5, 0.540, 0.007),
        (0.28, 0, 0.96, 0.01),
        (0.28, 0.5, 0.75, 0.02),
    ],
)
def test_rewiring_makes_consensus_harder(epsilon, rewiring, largest, error):
    model = {"network": "random:10", "agents": 1000, "pairing": "node"}
    found = converged_runs(150, True, **model, epsilon=epsilon, rewiring=rewiring)
    assert_agrees(found[1], largest, error)


WEIGHTED = {"network": nx.karate_club_graph(), "edge_weight": "weight"}


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"rewiring": 0.1}, "--rewiring: on the complete graph"),
        ({"rewiring": 0.1} | WEIGHTED, "--rewiring: cannot be combined with --edge-weight"),
        ({"rewiring": 0.1, "network": "ring:4", "rule": "hk-sync"}, "--rewiring: .* hk-sync"),
        ({"rewiring": 0.1, "network": "ring:20", "agents": 5e7}, "--rewiring: the limit"),
        ({"rewire_to": "similar", "network": "ring:4"}, "--rewire-to: needs --rewiring"),
    ],
)
def test_what_cannot_rewire_is_refused(model, words):
    with pytest.raises(InputError, match=words):
        make_parameters(model)


def test_node_is_the_default_pairing():
    pairings = [make_parameters({"network": "ring:4", "rewiring": w}).pairing for w in (0, 0.1)]
    assert pairings == ["edge", "node"]
