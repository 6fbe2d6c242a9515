from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from engine import InputError, Simulation, run
from engine.inputs.network_forms import as_network
from engine.model.graph_generators import _generate, _random_pairs, graph_of
from tests.support import reference


def generated(recipe, agents=400, seed=1):
    graph = nx.empty_graph(agents)
    graph.add_edges_from(graph_of(as_network(recipe), agents, seed).edges.tolist())
    return graph


def final_opinions(**settings):
    system = Simulation(seed=1, **settings)
    system.advance(until=20)
    return system.opinions


def test_regular_graphs():
    assert nx.utils.edges_equal(generated("ring:4").edges, nx.circulant_graph(400, [1, 2]).edges)
    torus = nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20, periodic=True))
    assert nx.utils.edges_equal(generated("lattice").edges, torus.edges)


def test_random_graphs_have_their_statistics():
    assert generated("random:6").number_of_edges() == 1200
    small_world = generated("small-world:10,0.2", 3000)
    assert small_world.number_of_edges() == 15_000
    # Barrat and Weigt: the ring's clustering times (1 - p)³.
    assert nx.transitivity(small_world) == pytest.approx(2 / 3 * 0.8**3, abs=0.015)
    degrees = np.array([degree for _, degree in generated("scale-free:3", 10_000).degree])
    assert np.mean(degrees == 3) == pytest.approx(2 / (3 + 2), abs=0.02)
    assert generated("small-world:4,1", 5).number_of_edges() == 10


def counted_graphs(recipe, agents, seeds):
    network = as_network(recipe)
    graphs = (graph_of(network, agents, seed).edges.tolist() for seed in range(seeds))
    return Counter(frozenset(map(tuple, edges)) for edges in graphs)


@pytest.mark.parametrize(("agents", "each"), [(5, 1), (5, 2), (6, 3)])
def test_small_scale_free_graphs_have_their_exact_probabilities(agents, each):
    chances = reference.barabasi_albert_chances(agents, each)
    seen = counted_graphs(f"scale-free:{each}", agents, 6000)
    assert set(seen) <= set(chances)
    expected = [6000 * chance for chance in chances.values()]
    assert stats.chisquare([seen[graph] for graph in chances], expected).pvalue > 1e-3


def test_small_random_graphs_are_equally_likely():
    seen = counted_graphs("random:1.5", 4, 2000)
    assert len(seen) == 20
    assert stats.chisquare(list(seen.values())).pvalue > 1e-3


@pytest.mark.parametrize(("agents", "each"), [(2, 1), (9, 8), (300, 7)])
def test_scale_free_graphs_are_whole_however_the_work_is_cut(agents, each, monkeypatch):
    recipe = as_network(f"scale-free:{each}")
    graph = graph_of(recipe, agents, 2**64 - 1)
    assert len(graph.edges) == recipe.edge_count(agents) == each * (agents - each)
    monkeypatch.setattr("engine.model.graph_generators._EDGES_PER_CALL", 1)
    assert np.array_equal(_generate.__wrapped__(recipe, agents, 2**64 - 1).edges, graph.edges)


@pytest.mark.parametrize("recipe", ["random:4", "small-world:4,0.3", "scale-free:2"])
def test_another_seed_gives_another_graph(recipe):
    assert not nx.utils.edges_equal(generated(recipe).edges, generated(recipe, seed=2).edges)


@pytest.mark.parametrize("family", ["random", "scale-free"])
def test_a_process_of_its_own_makes_the_same_graph(family, monkeypatch):
    here = _random_pairs(family, 100, 300, 2**64 - 1)
    monkeypatch.setattr("engine.model.graph_generators._OWN_PROCESS_FROM", 0)
    assert np.array_equal(_random_pairs(family, 100, 300, 2**64 - 1), here.ravel())


@pytest.mark.parametrize("pairing", ["edge", "node"])
def test_a_complete_graph_from_a_file_is_well_mixed(pairing):
    nx.write_edgelist(nx.complete_graph(20), "complete.txt", data=False)
    settings = {"epsilon": 0.3, "time": 10, "realizations": 3000}
    (mixed,) = run(agents=20, seed=1, **settings)
    (graph,) = run(network="complete.txt", pairing=pairing, seed=2, **settings)
    assert abs(graph.g_m - mixed.g_m) < 4 * np.hypot(graph.g_m_stderr, mixed.g_m_stderr)
    error = np.hypot(graph.variance_stderr, mixed.variance_stderr)
    assert abs(graph.variance - mixed.variance) < 4 * error


@pytest.mark.parametrize("pairing", ["edge", "node"])
def test_components_agree_within_and_loners_stay(pairing):
    graph = nx.Graph([("a", "b"), ("c", "d")])
    graph.add_node("alone")
    start = [0.25, 0.75, 0, 0.25, 0.9]
    end = final_opinions(network=graph, initial=start, epsilon=1, noise=0, pairing=pairing)
    assert end.tolist() == [0.5, 0.5, 0.125, 0.125, 0.9]


def test_graphs_matrices_and_files_give_one_trajectory():
    graph = nx.karate_club_graph()
    Path("club.txt").write_text("".join(f"{b} {a}\n" for a, b in reversed(list(graph.edges))))
    expected = final_opinions(network=graph)
    for network in (nx.to_scipy_sparse_array(graph), graph.to_directed(), Path("club.txt")):
        assert np.array_equal(final_opinions(network=network), expected)


def test_shares_of_answers_are_dealt_to_nodes_at_random():
    opinions = Simulation(network="ring:2", initial="counts:1,1", agents=2000, seed=1).opinions
    assert np.sum(opinions < 0.5) == 1000
    assert abs(np.corrcoef(opinions[1:], opinions[:-1])[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"network": "lattice", "agents": 1000}, "such as 961 or 1024"),
        ({"network": "lattice", "agents": [100, 101]}, "not 101"),
        ({"network": "ring:3"}, "must be even"),
        ({"network": "ring:10", "agents": 10}, "that many neighbours"),
        ({"network": "small-world:4,2"}, "rewiring"),
        ({"network": "smallworld:4,0.1"}, "Did you mean small-world"),
        ({"network": nx.empty_graph(3)}, "no edge"),
        ({"network": nx.path_graph(3), "agents": 5}, "has 3 nodes"),
        ({"network": nx.path_graph(3), "initial": [0.1, 0.2]}, "2 opinions for 3 nodes"),
    ],
)
def test_bad_networks_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        run(**settings)
