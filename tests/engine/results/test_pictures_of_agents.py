"""The plane, the people and the network, and the names that they leave to one's own measures."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from engine import InputError
from engine.results.drawing.page import draw_on
from engine.results.network_layout import NetworkSketch
from engine.results.plots.agents import plane_picture
from engine.results.plots.quantities import planned_measure
from engine.results.plots.shown import chosen_pictures, tidy_row
from tests.engine.results.test_plots import in_terminal
from tests.support.results import made

END = {"t": np.array([10.0])}


def test_the_plane_has_the_axes_that_are_named():
    names = ["opinion", "neighbours' mean", "Age"]
    numbers = {f"plane.{name}": np.full(3, at / 4) for at, name in enumerate(names)}
    result = made(agents=3, first_run=END | numbers)
    (usual,) = chosen_pictures([result], "plane")
    assert (usual.x_label, usual.y_label) == ("opinion", "neighbours' mean")
    (named,) = chosen_pictures([result], "plane:Age,neighbours")
    assert (named.curves[0].x[0], named.curves[0].y[0]) == (0.5, 0.25)


@pytest.mark.parametrize(
    ("measure", "numbers", "message"),
    [
        ("plane", ["opinion"], "only an opinion"),
        ("plane:opinion", ["opinion", "age"], "two of opinion, age"),
        ("plane:age,age", ["opinion", "age"], "two of opinion, age"),
        ("plane:age,size", ["opinion", "age"], "two of opinion, age"),
    ],
)
def test_a_plane_that_cannot_be_drawn_is_refused_beforehand(measure, numbers, message):
    with pytest.raises(InputError, match=message):
        planned_measure(measure, {"agents"}, (), [numbers])


def test_empty_boxes_of_the_plane_are_blank_and_a_thin_line_shows_in_a_terminal():
    across = np.linspace(0, 1, 2000)
    picture = plane_picture("", {"a": across, "b": np.full(2000, 0.34)}, [(0, 1), (0, 1)])
    (mesh,) = draw_on(picture, Figure().add_subplot()).collections
    colours = mesh.to_rgba(mesh.get_array())
    assert picture.values.sum() == 2000
    assert ((colours == 1).all(axis=-1) == (picture.values == 0)).all()
    assert "@" * 40 in in_terminal(picture)


def test_only_noise_leaves_gaps_in_a_persons_path():
    first_run = {"t": np.arange(3.0), "people": np.array([[0.1, 0.2, 0.9]])}
    for noise, gaps in ((0.0, 0), (0.1, 1)):
        (plot,) = chosen_pictures([made(noise=noise, first_run=first_run)], "people")
        assert np.isnan(plot.curves[0].y).sum() == gaps


def test_a_network_has_its_edges_and_opinions_and_says_that_it_is_a_part():
    places = np.array([[0, 0], [1, 0], [0.5, 1]])
    opinions = np.array([0.15, 0.55, 0.95])
    sketch = NetworkSketch(np.arange(3), places, opinions, np.array([[0, 2]]), agents=1000)
    first_run = END | {f"network.{name}": each for name, each in sketch.arrays().items()}
    (picture,) = chosen_pictures([made(network="ring:2", first_run=first_run)], "network")
    edges, nodes = draw_on(picture, Figure().add_subplot()).collections
    assert [each.tolist() for each in edges.get_segments()] == [[[0, 0], [0.5, 1]]]
    assert nodes.get_array().tolist() == opinions.tolist()
    assert "3 of 1,000 agents" in picture.title and "9" in in_terminal(picture)


@pytest.mark.parametrize("name", ["people", "plane", "susceptibility", "circular_order"])
def test_ones_own_measure_keeps_a_name_that_was_free(name):
    ours = {"order_parameter": "g_m", "susceptibility": 9.0, "circular_order": 0.9}
    results = [made(epsilon=e, measures={name: e, f"{name}_stderr": 0}, **ours) for e in (0.1, 0.2)]
    (plot,) = chosen_pictures(results, name)
    (values,) = (each.y for each in plot.curves if each.style == "points")
    assert values.tolist() == [0.1, 0.2]
    row = tidy_row(results[0])
    assert (row[name], row.get(f"built_in.{name}")) == (0.1, ours.get(name))
