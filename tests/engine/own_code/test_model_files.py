"""What a model file's functions are given, and what they can change."""

import itertools
import types
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from engine import InputError, run
from engine.inputs.gate import make_parameters
from engine.own_code.loading import as_rule
from engine.solvers.agents.monte_carlo import MonteCarlo
from tests.engine.own_code.files import checked, written
from tests.support import as_dicts

exhaustive = pytest.mark.exhaustive


def further(*case):
    return pytest.param(*case, marks=exhaustive)


def solver(rule, **settings):
    return MonteCarlo(make_parameters({"rule": rule, "seed": 1} | settings), paired=True)


def interact(a, b, epsilon, mu, circle=0):
    gap = b.opinion - a.opinion
    gap -= circle * np.rint(gap)
    if abs(gap) < epsilon:
        a.opinion, b.opinion = a.opinion + mu * gap, b.opinion - mu * gap


def discuss(group, epsilon):
    if abs(group[0].opinion - group[1].opinion) < epsilon:
        middle = (group[0].opinion + group[1].opinion) / 2
        group[0].opinion = group[1].opinion = middle


def listen(agent, others, epsilon):
    total, count = agent.opinion, 1
    for other in others:
        if abs(other.opinion - agent.opinion) <= epsilon:
            total, count = total + other.opinion, count + 1
    agent.opinion = total / count


# Each agent knows its number, and notes whom it has met.
TRAITS = {"number": 0, "met": 0, "last": -1, "when": 0, "luck": "at:0,1"}


def start(agent, index, size):
    agent.number, agent.opinion = index, (index + 0.5) / size


def noting(a, b, time, random, push=0.0):
    a.met, a.last, a.when = a.met + 1, b.number, time
    a.opinion += push * random.random()


def noting_group(group):
    for each in group:
        group[0].met += 2.0**each.number


NOTING = {"TRAITS": TRAITS, "start": start, "interact": noting}
NOTING_GROUP = {"TRAITS": TRAITS, "start": start, "discuss": noting_group}
WEIGHTED = nx.karate_club_graph()
INFLUENCES = {"noise": 0.2, "media": 0.2, "media_from": "at:0.8", "zealots": 0.1, "agents": 34}


@pytest.mark.parametrize(
    "settings",
    [
        {"agents": 2},
        INFLUENCES,
        INFLUENCES | {"noise_rule": "basal", "network": "random:2", "pairing": "node"},
        INFLUENCES | {"noise_rule": "local", "network": WEIGHTED, "edge_weight": "weight"},
        further(INFLUENCES | {"bias": 1.5}),
        further(INFLUENCES | {"bias": 1.5, "network": "ring:4", "pairing": "edge"}),
        further(INFLUENCES | {"network": "ring:4", "rewiring": 0.3, "rewire_to": "similar"}),
        further(INFLUENCES | {"network": "ring:4", "rewiring": 0.3, "pairing": "edge"}),
    ],
)
def test_interact_with_the_deffuant_rule_takes_the_very_same_steps(settings):
    own, plain = solver(interact, **settings), solver("deffuant", **settings)
    own.advance(30), plain.advance(30)
    assert np.array_equal(own.opinions, plain.opinions)


def test_on_the_circle_opinions_wrap():
    settings = {"boundary": "periodic", "agents": 50, "epsilon": 0.3}
    own, plain = solver(interact, set="circle=1", **settings), solver("deffuant", **settings)
    own.advance(10), plain.advance(10)
    assert own.opinions == pytest.approx(plain.opinions, abs=1e-9)


@pytest.mark.parametrize(
    "network", [{}, {"network": "random:2"}, further({"network": "ring:4", "rewiring": 0.3})]
)
@pytest.mark.exhaustive
def test_listen_with_a_plain_mean_is_hk_and_a_group_of_two_is_a_meeting(network):
    settings = INFLUENCES | network | ({"pairing": "node"} if network else {})
    for rule, twin, more in ((listen, "hk", {}), (discuss, "deffuant", {"group_size": 2})):
        own, plain = solver(rule, **settings, **more), solver(twin, **settings)
        own.advance(10), plain.advance(10)
        assert own.opinions == pytest.approx(plain.opinions, abs=1e-9)


def test_start_traits_and_time():
    system = solver(NOTING, agents=10, noise=0)
    assert system.agents.number.tolist() == [*range(10)]
    assert (sorted(system.agents.luck), set(system.agents.last)) == ([0] * 5 + [1] * 5, {-1})
    system.advance(5)
    assert (system.agents.met.sum(), system.agents.when.max()) == (50, 4.9)


def test_start_comes_after_initial_and_before_zealots_and_basal_opinions():
    settings = {"initial": "counts:1,0,1", "noise_from": "initial", "noise_rule": "basal"}
    system = solver(NOTING, agents=10, noise=0.5, zealots=0.2, zealots_from="at:1", **settings)
    system.advance(20)
    expected = np.where(system.zealous, 1, (np.arange(10) + 0.5) / 10)
    assert np.array_equal(system.opinions, expected)


def test_nothing_changes_a_zealot_and_walls_hold_the_others():
    system = solver(NOTING, agents=10, noise=0, zealots=0.3, set="push=5")
    first = system.agents
    system.advance(30)
    assert np.array_equal(system.agents[system.zealous], first[system.zealous])
    assert set(system.opinions[~system.zealous]) == {1.0}


def test_either_end_of_an_edge_is_a_as_often():
    system = solver(NOTING, network=nx.star_graph(4), pairing="edge", noise=0)
    system.advance(2000)
    assert stats.chisquare(system.agents.met, [5000, *[1250] * 4]).pvalue > 0.001


@pytest.mark.parametrize("graph", [further(nx.complete_graph(5)), nx.lollipop_graph(5, 1)])
@pytest.mark.exhaustive
def test_groups_are_drawn_evenly_and_as_far_as_the_neighbours_go(graph):
    network = {"agents": 5} if len(graph) == 5 else {"network": graph}
    system, seen = solver(NOTING_GROUP, noise=0, group_size=4, **network), Counter()
    for step in range(1, 1500):
        before = system.agents.met
        system.advance(step / len(graph))
        (host,) = np.flatnonzero(added := system.agents.met - before)
        seen[host, int(added[host])] += 1
    expected = {}
    for host in graph:
        groups = list(itertools.combinations(graph[host], min(3, graph.degree[host])))
        for group in groups:
            expected[host, sum(2**each for each in (host, *group))] = (
                1499 / len(graph) / len(groups)
            )
    assert seen.keys() == expected.keys()
    assert stats.chisquare([seen[key] for key in expected], [*expected.values()]).pvalue > 0.001


def test_a_run_goes_on_exactly_from_its_state_and_on_any_number_of_cores():
    settings = {"agents": 40, "noise": 0.1, "set": "push=-0.01"}
    whole, part = solver(NOTING, **settings), solver(NOTING, **settings)
    part.advance(3.3)
    rest = MonteCarlo(part.parameters, {name: each.copy() for name, each in part.state().items()})
    whole.advance(20), rest.advance(20)
    assert whole.agents.tobytes() == rest.agents.tobytes()
    batch = {"rule": NOTING, "time": 5, "realizations": 40, "seed": 1} | settings
    assert as_dicts(run(jobs=1, **batch)) == as_dicts(run(jobs=2, **batch))


def test_a_seed_keeps_its_trajectory():
    pairs = solver(NOTING, agents=10, noise=0.1, set="push=-0.01")
    groups = solver(NOTING_GROUP, agents=10, group_size=4)
    pairs.advance(20), groups.advance(20)
    assert pairs.agents[3].tolist() == (0.8354681851280529, 3.0, 19.0, 2.0, 18.6, 1.0)
    assert groups.agents.met[:4].tolist() == [6030.0, 4663.0, 9377.0, 6191.0]


def test_the_ways_to_hand_over_a_model_in_python():
    module = types.ModuleType("mine")
    vars(module).update(start=start, interact=interact)
    ways = [module, types.SimpleNamespace(start=start, interact=interact), [start, interact]]
    assert {as_rule(each) for each in ways} == {as_rule({"start": start, "interact": interact})}
    assert [as_rule(each).form for each in (interact, listen, discuss)] == [
        *("interact", "listen", "discuss")
    ]
    with pytest.raises(InputError, match="Did you mean start"):
        as_rule({"interact": interact, "strat": start})


def test_a_file_with_meet_stays_as_it_was():
    def interact(own, other):
        return other

    rule = as_rule(
        written(as_rule("two-issues").source + "def meet(a, b, time=2):\n    return b\n")
    )
    assert (rule.form, rule.traits, rule.measure_names) == ("meet", (), ())
    assert (rule.defaults, as_rule(interact).form) == ((("time", 2.0),), "meet")


@exhaustive
def test_the_functions_of_python_work_on_arrays_of_agents():
    checked(
        "def listen(agent, others):\n    near = abs(others.opinion - agent.opinion) < 0.2\n"
        "    agent.opinion = any(near) / 2 + all(near) / 4 + sum(near) * min(others.opinion)\n"
    )


TOP = "import numpy as np\nTRAITS = {'u': 0.5}\n"
PAIR, GROUP, HEAR = "def interact(a, b):\n", "def discuss(group):\n", "def listen(me, others):\n"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", ": has no function meet, interact, listen, discuss or step"),
        (f"{PAIR}    pass\n{GROUP}    pass\n", ", line 5: has both interact and discuss"),
        ("def interact(a, mu):\n    pass\n", r", line 3: begin it as def interact\(a, b\)"),
        ("def interact(a, b, epsilom):\n    pass\n", ", line 3: .*Did you mean epsilon"),
        (f"{PAIR}    pass\ndef converged(all, random):\n    pass\n", ", line 5: .*cannot ask"),
        (f"{PAIR}    pass\ndef strat(agent, index):\n    pass\n", ", line 5: .*mean start"),
        ("def interact(a, b, k=1):\n    pass\ndef start(a, i, k=2):\n    pass\n", ", line 5: .* k"),
        (f"{PAIR}    pass\nTRAITS['size'] = 1\n", ", line 2: agents.size has a meaning"),
        (f"{PAIR}    pass\nTRAITS['u'] = 'unifrom'\n", ", line 2: the trait u .*mean uniform"),
        (f"{PAIR}    pass\nTRAITS = {{f'u{{n}}': 0 for n in range(17)}}\n", ".*over 16 traits"),
        (f"{PAIR}    a.u = np.random.rand()\n", ", line 4: .*argument named random"),
        (f"{PAIR}    a.v = 1\n", ", line 4: an agent has no v"),
        (f"{PAIR}    return b.opinion\n", ", line 4: interact must return nothing"),
        (f"{PAIR}    a.u = b.u^2\n", r", line 4: .*gap\*\*2"),
        (f"{GROUP}    group.u = 0.1\n", r", line 4: .*group.u\[:\] ="),
        (f"{PAIR}    a.u += 2 ** -int(a.u + 1)\n", ", line 4: a.u is 1 in Python, but 0.5 once"),
        further(f"{PAIR}    if a.u == 9:\n        a.v = 1\n", ", line 5: an agent has no v"),
        further(f"{HEAR}    others.u[0] = 0\n", ", line 4: .*may only read"),
        further(f"{HEAR}    others[0].u = 0\n", ", line 4: .*may only read"),
        further(
            f"{PAIR}    pass\ndef start(a, i):\n    a.u = 2**-i\n", ", line 6: .*once compiled"
        ),
    ],
)
def test_a_mistake_is_named_with_its_line(source, message):
    with pytest.raises(InputError, match=rf"^rule\.py{message}"):
        checked(TOP + source)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            "def interact(a, b, random):\n    a.u = draw = random.random()\n"
            "    b.u = (0.5,)[int(draw > 0.9999)]\n",
            r"line 5: raises IndexError .* for a.opinion 0\.\d+, a.u ",
        ),
        further(
            f"{PAIR}    pass\ndef start(agent, index):\n    agent.opinion = 1 / (index - 70_000)\n",
            "line 6: .* for index 70000,",
        ),
        further(
            f"{GROUP}    group.u[0] = np.log(group.u[1] - 1)\n", r"line 4: group\[0\].u becomes nan"
        ),
        further(f"{GROUP}    group[3].u = 1\n", "line 4: raises IndexError"),
    ],
)
@pytest.mark.exhaustive
def test_a_failure_in_a_run_is_taken_again_in_python_with_the_same_draws(source, message):
    with pytest.raises(InputError, match=message):
        run(rule=written(TOP + source), agents=100_000, time=2, seed=1)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"rule": interact, "method": "me"}, "master equation"),
        ({"rule": interact, "epsilon_from": "at:0.1,0.3"}, "--epsilon-from"),
        ({"rule": interact, "noise": 0, "until_frozen": True}, "--until-frozen"),
        ({"rule": interact, "noise": 0, "until_converged": True}, "converged"),
        ({"rule": listen, "bias": 1}, "--bias"),
        ({"rule": discuss, "network": WEIGHTED, "edge_weight": "weight"}, "--edge-weight"),
        ({"rule": discuss, "network": "ring:4", "pairing": "edge"}, "--pairing"),
        ({"rule": discuss, "agents": 4, "group_size": 5}, "--group-size"),
    ],
)
def test_what_does_not_combine_is_refused_by_name(settings, named):
    with pytest.raises(InputError, match=named):
        run(time=1, **settings)
