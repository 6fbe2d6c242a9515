from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from engine import InputError, Simulation, load, run
from engine.batch.execution import Execution
from engine.batch.request import make_batch
from engine.model.settings import LIVE, MODEL
from engine.results.axes import find_axes
from tests.support import as_dicts

SMALL = {"agents": 36, "time": 4, "realizations": 2, "seed": 1, "jobs": 1}
# Two values of each setting, and what it needs beside them.
VALUES = {
    "epsilon": ([0.1, 0.3], {}),
    "noise": ([0, 0.1], {}),
    "mu": ([0.1, 0.5], {}),
    "agents": ([20, 30], {}),
    "seed": ([5, 2**64 - 1], {}),
    "boundary": (["bounded", "periodic"], {}),
    "initial": (["beta:2,2", "at:0.1,0.2"], {}),
    "noise_from": (["uniform", "initial"], {"initial": "tilted:0.5"}),
    "noise_rule": (["random", "basal", "local"], {}),
    "bins": ([10, 50], {}),
    "grid": ([50, 100], {"method": "me"}),
    "network": (["complete", "lattice", "small-world:4,0.2", "scale-free:2"], {}),
    "pairing": (["edge", "node"], {"network": "random:4"}),
    "rule": (["deffuant", "hk"], {"network": "ring:4"}),
    "jump_range": ([0.1, 0.3], {"noise_rule": "local"}),
    "media": ([0, 0.3], {"media_from": "at:0.8"}),
    "media_from": (["at:0.5", "at:1"], {"media": 0.2}),
    "zealots": ([0, 0.25], {"zealots_from": "at:0"}),
    "zealots_from": (["at:0", "uniform"], {"zealots": 0.25}),
    "epsilon_from": (["none", "at:0.1,0.4"], {}),
    "rewiring": ([0, 0.5], {"network": "ring:4", "pairing": "node"}),
    "rewire_to": (["random", "similar"], {"network": "ring:4", "rewiring": 0.5}),
    "group_size": ([2, 4], {"rule": "groups-of-three"}),
    "bias": ([0, 2], {}),
    "bias_floor": ([0.001, 0.1], {"bias": 2}),
}


def values_of(name):
    """A setting that has no line above is tried at its choices, or at its default and below it."""
    setting = MODEL[name]
    if name in VALUES or setting.choices:
        return VALUES.get(name, ([*setting.choices], {}))
    return sorted([setting.default, setting.default / 2 or setting.high / 2]), {}


@pytest.mark.parametrize("name", [name for name in MODEL if name != "set"])
def test_every_setting_is_swept_saved_and_made_again_with_the_numbers_of_its_points(name):
    values, needs = values_of(name)
    settings = {key: value for key, value in (SMALL | needs).items() if key != name}
    sweep = run(vary=[f"{name}={value}" for value in values], out="a.npz", **settings)
    assert as_dicts(sweep) == [run(**settings, **{name: each})[0].as_dict() for each in values]
    assert as_dicts(sweep) == as_dicts(load(path="a.npz")) == as_dicts(run(batch_file="a.npz"))
    assert [axis.name for axis in find_axes(sweep)] == [name]


@pytest.mark.parametrize(
    "settings",
    [
        {"vary": "network=small-world:4,0:1:3"},
        {"vary": "network=small-world:4,0,small-world:4,0.5,small-world:4,1"},
        {"vary": {"network": ["small-world:4,0", "small-world:4,0.5:1:2"]}},
        {"network": ["small-world:4,0", "small-world:4,0.5", "small-world:4,1"]},
    ],
)
def test_ways_to_sweep_the_number_in_a_form(settings):
    networks = [*map(str, make_batch(settings).sweep.values("network"))]
    assert networks == ["small-world:4,0", "small-world:4,0.5", "small-world:4,1"]


def test_options_replace_the_axes_of_a_batch_file():
    Path("a.toml").write_text('boundary = ["bounded", "periodic"]\nvary = ["mu=0.1,0.2"]\n')
    results = run(batch_file="a.toml", vary="mu=0.3,0.4", **SMALL)
    assert [(each.mu, each.boundary) for each in results] == [
        (mu, boundary) for mu in (0.3, 0.4) for boundary in ("bounded", "periodic")
    ]


def test_files_are_read_with_their_options_beside_forms_that_take_none():
    Path("a.csv").write_text("source,target,w\nann,bo,1\nbo,cy,5\n")
    Path("b.csv").write_text("source,target,w\ncy,di,2\nann,cy,1\nbo,di,1\n")
    Path("x.csv").write_text("who,x\ndi,0.4\ncy,0.3\nbo,0.2\nann,0.1\n")
    common = {"time": 3, "seed": 1, "noise": 0}
    people = {"initial": "x.csv", "column": "x", "id_column": "who"}
    sweep = run(
        network=["a.csv", "b.csv", "ring:2"], edge_weight="w", out="a.npz", **people, **common
    )
    alone = [run(network=n, edge_weight="w", **people, **common)[0] for n in ("a.csv", "b.csv")]
    assert as_dicts(sweep[:2]) == as_dicts(alone)
    assert as_dicts(run(batch_file="a.npz")) == as_dicts(sweep)
    starts = run(network="b.csv", **people | {"initial": ["uniform", "x.csv"]}, **common)
    assert starts[1].mean == pytest.approx(0.25) != starts[0].mean


def test_a_node_attribute_follows_its_node_to_each_network():
    club = nx.karate_club_graph()
    nx.set_node_attributes(club, {node: node / 33 for node in club}, "x")
    backwards = nx.path_graph(range(33, -1, -1))
    common = {"initial": club, "column": "x", "time": 3, "seed": 1}
    sweep = run(network=[club, backwards], out="a.npz", **common)
    alone = [run(network=each, **common)[0] for each in (club, backwards)]
    assert [each.neighbour_gap for each in sweep] == [each.neighbour_gap for each in alone]
    assert len({each.network for each in sweep}) == 2
    assert as_dicts(run(batch_file="a.npz")) == as_dicts(sweep)


@pytest.mark.parametrize(
    ("name", "method"), [(n, m) for n in LIVE for m in ("mc", "me") if (n, m) != ("bias", "me")]
)
def test_hysteresis_walks_any_live_number_as_a_simulation_does(name, method):
    (low, high), needs = values_of(name)
    settings = {"agents": 36, "seed": 1, "method": method, "grid": 40} | needs
    loop = run(**settings, **{name: [low, high]}, hysteresis=True, time=2, burn_in=2)
    walker = Simulation(**settings, **{name: low})
    for lap, (value, result) in enumerate(zip([low, high, high, low], loop, strict=True), 1):
        walker.change(**{name: value})
        assert getattr(result, name) == value
        assert result.variance == pytest.approx(walker.advance(until=2 * lap).variance, rel=1e-9)


def test_each_point_of_another_axis_has_its_own_loop():
    walk = SMALL | {"media": [0, 0.5], "hysteresis": True}
    both = run(boundary=["bounded", "periodic"], **walk)
    assert as_dicts(both[4:]) == as_dicts(run(boundary="periodic", **walk))


def test_new_graphs_differ_between_realizations_and_pairing_keeps_them_between_points():
    def degrees(**settings):
        settings |= {"network": "random:4", "epsilon": [0.1, 0.2], "realizations": 3}
        run(**SMALL | settings, opinions="a.csv", force=True)
        return np.genfromtxt("a.csv", delimiter=",", names=True)["degree"].reshape(6, 36)

    one, new, paired = degrees(), degrees(new_graphs=True), degrees(new_graphs=True, paired=True)
    assert [len(np.unique(each, axis=0)) for each in (one, new, paired)] == [1, 5, 3]
    assert np.array_equal(paired[:3], paired[3:]) and np.array_equal(one[0], new[0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vary": "netwrok=ring:2"}, "Did you mean network"),
        ({"vary": "pull=1,2"}, "no setting of the model, and no constant"),
        ({"vary": "rule=1,2"}, "--vary rule"),
        ({"vary": "network"}, "NAME=VALUE"),
        ({"vary": "time=1,2"}, "only a setting of the model"),
        ({"vary": "mu=0.1,0.2", "mu": 0.3}, "--mu is given too"),
        ({"vary": "media=0.5,2"}, r"in \[0, 1\]"),
        ({"vary": "network=small-world:4,0:2:3"}, "chance of rewiring"),
        ({"vary": "network=small-world:2:1e6:1e5,0:1:1e5"}, "more than 10,000 forms"),
        ({"network": ["ring:2", "lattice"], "agents": [16, 20]}, "needs a square"),
        ({"bias": [0, 1], "method": "me"}, "no master equation"),
        ({"media": [0, 0.1], "noise": 0, "until_frozen": True}, "--media"),
        ({"network": ["ring:2", "ring:4"], "hysteresis": True}, "just one of"),
        ({"mu": [0.1, 0.2], "media": [0, 0.1], "hysteresis": True}, "just one of"),
        ({"epsilon": [0.1, 0.2], "epsilon_from": "at:0.1"}, "cannot be swept"),
        ({"new_graphs": True, "network": "ring:2"}, "needs a --network random"),
        ({"paired": True, "method": "me"}, "no agents"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        make_batch(settings)


def test_the_journal_of_a_sweep_of_seeds_lends_none():
    with Execution(SMALL | {"seed": [1, 2]}, Path("a.npz")) as execution:
        next(execution.results())
    with pytest.raises(InputError, match="seed was"):
        run(**SMALL | {"seed": None}, out="a.npz")


@pytest.mark.parametrize("name", ["quorum", "order_parameter", "groups_by", "delimiter", "measure"])
def test_a_constant_keeps_a_name_that_a_later_option_has(name):
    Path("rule.py").write_text(f"def meet(own, other, {name}=1):\n    return own * {name}\n")
    Path("batch.toml").write_text(f"[vary]\n{name} = [0.5, 0.7]\n")
    ways = ({"vary": f"{name}=0.5,0.7"}, {"set": {name: [0.5, 0.7]}}, {})
    for options, file in zip(ways, (None, None, Path("batch.toml")), strict=True):
        batch = Execution(options | {"rule": "rule.py"}, batch_file=file).batch
        assert batch.sweep.axes == {f"set.{name}": (0.5, 0.7)}
        assert batch.sweep.label(f"set.{name}") == name
        assert batch.base.replace(**{name: 0.1}).set == ((name, 0.1),)


def test_a_sweep_of_an_epsilon_that_nothing_uses_gets_a_caution():
    def cautions(**settings):
        sweep = {"rule": lambda own, other: other, "epsilon": [0.1, 0.2]}
        return " ".join(Execution(sweep | settings).cautions())

    assert "differ only by chance" in cautions()
    assert "differ only by chance" not in cautions(media=0.1) + cautions(rule="hk")
