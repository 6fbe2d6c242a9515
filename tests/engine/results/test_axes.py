import pytest

from engine.results.axes import differing, find_axes
from tests.support.results import made


def axes_of(**columns):
    rows = zip(*columns.values(), strict=True)
    results = [made(**dict(zip(columns, row, strict=True))) for row in rows]
    return {axis.label: axis.values for axis in find_axes(results)}


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"epsilon": [0.3, 0.1]}, {"ε": (0.1, 0.3)}),
        ({"rule": ["hk", "deffuant"]}, {"rule": ("hk", "deffuant")}),
        (
            {"network": ["small-world:10,0.3", "small-world:10,0"]},
            {"P of small-world:10,P": (0, 0.3)},
        ),
        ({"media_from": ["at:0.8", "at:1"]}, {"X of media from at:X": (0.8, 1)}),
        ({"initial": ["counts:1,2", "counts:1,5"]}, {"N2 of initial counts:1,N2": (2, 5)}),
        ({"initial": ["beta:1,1", "beta:2,2"]}, {"initial": ("beta:1,1", "beta:2,2")}),
        ({"initial": ["at:0", "at:0,1"]}, {"initial": ("at:0", "at:0,1")}),
        ({"initial": ["uniform", "uniform:0,0.5"]}, {"initial": ("uniform", "uniform:0,0.5")}),
        ({"network": ["ring:4", "random:6"]}, {"network": ("ring:4", "random:6")}),
        (
            {"initial": ["beta:1,1", "beta:1,2", "beta:3,1", "beta:3,2"]},
            {"A of initial beta:A,B": (1, 3), "B of initial beta:A,B": (1, 2)},
        ),
        ({"set": [{"k": 2.0, "c": 1.0}, {"k": 1.0, "c": 1.0}]}, {"k": (1, 2)}),
        ({"set": [{"t": 1.0}, {"t": 2.0}]}, {"set.t": (1, 2)}),
        ({"seed": [7, 2**64 - 1]}, {"seed": ("7", str(2**64 - 1))}),
        ({"initial": ["array", "array"]}, {"run": ("1", "2")}),
        ({"method": ["mc", "me"], "realizations": [5, 1]}, {}),
        ({"direction": ["up", "down"]}, {}),
        ({"method": ["me", "me"], "grid": [100, 200]}, {"grid": (100, 200)}),
    ],
)
def test_axes_are_the_settings_that_differ(columns, expected):
    assert axes_of(**columns) == expected


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"epsilon": [0.1, 0.2], "method": ["me"] * 2, "grid": [400, 200], "seed": [1, 2]}, ["ε"]),
        ({"network": ["a.gml", "b.gml"], "agents": [34, 62]}, ["network"]),
        ({"network": ["ring:2", "lattice"], "agents": [34, 64]}, ["N", "network"]),
        ({"epsilon_from": [None, "at:0.1,0.4"], "epsilon": [0.2, 0.25]}, ["epsilon from"]),
        ({"rule": ["deffuant", "hk"], "pairing": ["edge", "node"]}, ["rule"]),
        ({"rule": ["deffuant", "own.py"], "set": [None, {"k": 1.0}]}, ["rule"]),
        ({"pairing": ["edge", "node"]}, ["pairing"]),
        (
            {"initial": ["a.csv", "a.csv", "b.csv", "b.csv"], "agents": [10, 20] * 2},
            ["N", "initial"],
        ),
    ],
)
def test_what_follows_from_another_setting_is_no_axis(columns, expected):
    assert list(axes_of(**columns)) == expected


def test_close_values_keep_their_own_names():
    results = [made(epsilon=0.2, seed=1), made(epsilon=0.20000001, seed=2)]
    (axis,) = find_axes(results)
    assert [axis.phrase(axis.of(each)) for each in results] == ["ε = 0.2", "ε = 0.20000001"]
    assert differing(results) == {"epsilon", "seed"}
