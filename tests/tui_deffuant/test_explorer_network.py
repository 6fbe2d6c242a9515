"""The network's layout, and view 7."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.inputs.gate import make_parameters
from engine.results.network_layout import NetworkSketch, Sketcher, _shown_part, sketch_network
from engine.solvers.agents.monte_carlo import MonteCarlo
from tests.support.pilot import explorer, shows
from tests.tui_deffuant.test_ticks import lines
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.network import draw_network
from tui_deffuant.explorer.controls.steering import change
from tui_deffuant.explorer.keeping import network_writer
from tui_deffuant.explorer.openings import preset_model

PLAIN = Look(0, plain=True)


def agents(**given):
    return MonteCarlo(make_parameters({"seed": 1} | given))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 29), st.integers(0, 29))), st.integers(2, 40))
def test_a_part_has_the_nearest_agents_and_all_edges_among_them(pairs, most):
    graph = nx.empty_graph(30)
    graph.add_edges_from((first, second) for first, second in pairs if first != second)
    nodes, edges = _shown_part(np.array(pairs, np.uint32).reshape(-1, 2), 30, most)
    assert len(set(nodes)) == min(most, 30)
    assert sorted(map(sorted, nodes[edges].tolist())) == sorted(
        map(sorted, graph.subgraph(nodes.tolist()).edges)
    )
    steps = dict.fromkeys(graph, np.inf) | nx.single_source_shortest_path_length(graph, 0)
    left_out = [steps[node] for node in graph if node not in nodes]
    assert max(steps[node] for node in nodes) <= min(left_out, default=np.inf)


def test_a_dense_network_gets_fewer_nodes_and_says_so():
    sketch = sketch_network(agents(network="random:60", agents=100), most=100)
    assert len(sketch.edges) <= 1000
    assert sketch.part == f"the {len(sketch.nodes)} of 100 agents nearest to the first"
    np.testing.assert_equal(NetworkSketch.from_arrays(sketch.arrays()).arrays(), sketch.arrays())


def test_camps_drift_apart_and_the_layout_then_rests():
    solver, sketcher = MonteCarlo(preset_model("echo-chambers", seed=7)), Sketcher()
    sketches = []
    for time in range(0, 300, 2):
        solver.advance(time)
        sketches.append(sketcher.sketch(solver))
    moves = np.abs(np.diff([each.places for each in sketches], axis=0)).mean(axis=(1, 2))
    assert moves.max() < 0.15 and moves[-1] == 0
    last = sketches[-1]
    distances = np.linalg.norm(last.places[:, None] - last.places, axis=2) + np.eye(len(last.nodes))
    assert np.ptp(last.opinions) > 0.2
    assert np.mean(abs(last.opinions - last.opinions[distances.argmin(axis=1)]) < 0.02) > 0.95


def test_a_lattice_is_in_space_until_its_edges_change():
    solver = agents(network="lattice", agents=25, rewiring=0.9, noise=0)
    assert np.array_equal(sketch_network(solver).lattice, solver.opinions.reshape(5, 5))
    solver.advance(5)
    assert not sketch_network(solver).is_lattice


def test_in_ascii_a_node_is_its_opinions_first_decimal():
    places = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    picture = draw_network((5, 3), places, np.array([0.0, 0.35, 1.0]), np.array([[0, 1]]), PLAIN)
    assert lines(picture) == ["9    ", "     ", "0'''3"]


def test_exported_edges_have_the_names_of_a_files_nodes():
    Path("net.txt").write_text("5 9\n9 2\n")
    solver = agents(network="net.txt")
    network_writer(sketch_network(solver), solver.parameters)(Path("a.csv"))
    pairs = pd.read_csv("a.csv")[["source", "target"]].values.tolist()
    assert sorted(map(sorted, pairs)) == [[2, 9], [5, 9]]


async def test_view_7_says_what_it_shows_and_exports_it():
    async with explorer(look=PLAIN, paused=True, agents=400, grid=50) as (app, pilot):
        await pilot.press("7")
        await shows(app, "there is no network")
        app.attempt(change, {"network": "ring:4"})
        await shows(app, "160 of 400 agents")
        await pilot.press("e")
        await shows(app, "nearest to the first")
        table = pd.read_csv("deffuant-data.csv")
        assert set((table.source - table.target) % 400) <= {1, 2, 398, 399}
        assert np.allclose(table.source_opinion, app.pacer.session._agents.opinions[table.source])
        (picture,) = app.board.main.pictures()
        assert np.array_equal(picture.places, app.model.frame.network.places)
