"""How a file with `step`, `setup` or `SETTINGS` is read, checked and run."""

import networkx as nx
import numpy as np
import pytest

from engine import InputError, Simulation, run
from engine.inputs.gate import make_parameters
from engine.own_code import arrays
from engine.own_code.checking.habits import ignores_circle, ignores_initial, walled_share
from engine.own_code.checking.model_files import is_uncompared
from engine.own_code.checking.repeating import kept_outside
from engine.own_code.loading import as_rule, recorded_rule, rule_record
from engine.own_code.reading.recorded import takes_own_steps
from tests.engine.own_code.files import checked, written

NUMPY = "import numpy as np\n"
PLAIN = "COMPILE = False\n"
IDLE = "def step(agents):\n    pass\n"
PAIR = "def interact(a, b):\n    pass\n"


def further(*case):
    return pytest.param(*case, marks=pytest.mark.exhaustive)


def model(source, **settings):
    return make_parameters({"rule": written(source), "agents": 100} | settings)


def advanced(source, until, **settings):
    system = Simulation(rule=written(source), **{"agents": 50, "seed": 1} | settings)
    system.advance(until)
    return system


@pytest.mark.parametrize("released", [PAIR, "def meet(own, other):\n    return own\n"])
def test_the_new_names_mean_nothing_in_a_released_file(released):
    extra = f"{IDLE}COMPILE = 'no'\nSETTINGS = {{'colour': 1}}\ndef setup(x, y, z):\n    pass\n"
    rule = as_rule(written(released + extra))
    assert rule.form != "step" and rule.is_compiled and not (rule.settings or rule.has_setup)
    assert rule.ignored == (("setup", "SETTINGS") if released == PAIR else ("SETTINGS",))


def test_one_line_makes_them_count():
    source = f"EDITION = 2\n{PAIR}{IDLE}SETTINGS = {{'noise': 0}}\ndef setup(agents):\n    pass\n"
    rule = as_rule(written(source))
    assert (rule.form, rule.has_setup, rule.ignored) == ("interact", True, ())
    assert takes_own_steps(IDLE) and not takes_own_steps(rule.source)
    assert rule.settings == {"noise": 0}


def test_a_released_constant_or_trait_keeps_a_name_that_is_now_offered():
    source = (
        "TRAITS = {'index': 0.5}\ndef interact(a, b, listed_edges=2):\n    a.index += 1\n"
        "def converged(agents, edges=3):\n    return edges == 3\n"
    )
    rule = as_rule(written(source))
    assert rule.defaults == (("listed_edges", 2), ("edges", 3))
    assert not (rule.has_index or rule.asks("converged", "edges"))


def test_a_record_knows_what_a_run_needs_without_the_code():
    rule = as_rule(written(as_rule("followers").source + PLAIN))
    again = recorded_rule(rule_record(rule))
    assert not again.is_loaded and again.can_follow(rule)
    assert again.takes_own_steps and again.makes_edges and not again.is_compiled
    assert again.changes_edges and not again.reads_network  # it is given the one of `setup`
    assert again.arrays_asked_by("step") == ("posts", "senders", "received")


def test_a_run_goes_on_under_an_edited_step_but_not_under_an_edited_setup():
    source = as_rule("edge-trust").source
    first = as_rule(written(source))
    assert as_rule(written("\n" + source.replace("*= shrink", "/= shrink"))).can_follow(first)
    assert not as_rule(written(source.replace("(edges), epsilon", "(edges), 1"))).can_follow(first)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("np.ones(3)", "line 2: setup must return nothing or a dict"),
        ("{'w': [1, 2]}", "line 2: w must be a NumPy array, not a list"),
        ("{'w': np.array(['a'])}", "line 2: the array w must hold numbers or booleans"),
        ("{'a b': np.ones(1)}", "line 2: .*suits a variable"),
        ("{'time': np.ones(1)}", "line 2: time has a meaning"),
        ("{'w': np.ones(1), 'k': np.ones(1)}", "line 2: k is both an array and a constant"),
        ("{f'w{n}': np.ones(1) for n in range(17)}", "line 2: .*17 arrays, and the limit is 16"),
        ("{'w': np.broadcast_to(0.0, 10**9)}", "line 2: .*8.0 GB, and the limit is 2.0 GB"),
        ("{'ww': np.ones(1)}", "line 4: step asks for w, but setup returns ww"),
        ("{'edges': np.ones((2, 3), int)}", r"line 2: .*not the shape \(2, 3\)"),
        ("{'edges': np.ones((3, 2))}", "line 2: edges must hold whole numbers"),
        ("{'edges': np.array([[0, 50]])}", "line 2: edges holds 50, .* from 0 to 49"),
        ("{'edges': np.array([[0, -1]])}", "line 2: edges holds -1"),
        ("1 / 0", "line 3: raises ZeroDivisionError"),
        ("agents.opinion.fill(np.nan)", "line 2: the opinion of agent 0 becomes nan in setup"),
        ("setattr(agents, 'age', 1)", "line 3: an agent has no age"),
        ("edges.fill(0)", "line 2: setup changes its copy of edges"),
        ("{'w': np.random.rand(3)}", "line 3: these random numbers would not follow the seed"),
        ("{'w': np.random.default_rng().random(3)}", "line 2: setup gave two different starts"),
    ],
)
def test_what_is_wrong_with_a_setup_is_named(returned, message):
    source = f"{NUMPY}def setup(agents, edges, k=1):\n    return {returned}\n"
    with pytest.raises(InputError, match=rf"^rule\.py, {message}"):
        advanced(f"{source}def step(agents, w):\n    pass\n{PLAIN}", 1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (f"{IDLE}COMPILE = 0\n", "line 4: COMPILE must be True or False"),
        (f"{IDLE}SETTINGS = {{'nois': 0}}\n", "line 4: .*noise"),
        (f"{IDLE}def set_up(agents):\n    pass\n", "line 4: .*Did you mean setup"),
        ("def step(agents, trust):\n    pass\n", "line 2: trust is not known.* from setup"),
        ("def interact(a, b, trust):\n    pass\n", "line 2: .*EDITION = 2"),
        ("def step(agents, listed_edges):\n    pass\n", "line 2: step cannot ask for listed_edges"),
        ("def interact(a, b):\n    a.index = 1\n", "line 3: .*cannot be changed"),
        ("def step(agents):\n    global n\n    n = 1\n", r"line 4: .*n\[0\] \+= 1"),
        ("def interact(a, b):\n    a.opinion = a.degree\n", "line 3: .*def setup.*bincount"),
        ("def interact(a, b):\n    a.opinion = np.ones(2)\n", "line 3: an opinion is one number"),
        (f"{PAIR}TRAITS = {{'v': [0, 1]}}\n", "line 4: .*an array from setup"),
        (f"{PLAIN}def step(agents):\n    return agents.opinion\n", "line 3: .*return nothing"),
        (f"{PLAIN}def step(agents):\n    agents.opinion[99] = 0\n", "line 4: raises IndexError"),
        (f"{PLAIN}def step(agents):\n    agents.opinion[3] = np.nan\n", "line 4: .*becomes nan"),
        (f"{PLAIN}def step(agents):\n    np.random.seed(0)\n", "line 4: .*not follow the seed"),
        (f"{PLAIN}def step(agents, edges):\n    edges[0] = 1\n", "line 4: .*may only read"),
        (
            f"{PLAIN}def step(agents):\n    SEEN.append(1)\n    agents.opinion[0] = 1 / len(SEEN)\n"
            "SEEN = []\n",
            "line 3: step gave two different results",
        ),
        (
            f"{PLAIN}def step(agents):\n    agents.opinion[:] = KEPT['x']\nKEPT = {{}}\n"
            "def setup(agents):\n    KEPT['x'] = agents.opinion.copy()\n",
            "line 3: step gave two different results",
        ),
        further(
            "def step(agents):\n    agents.opinion[0] = KEPT[0]\nKEPT = np.zeros(1)\n"
            "def setup(agents):\n    KEPT[0] = 1\n",
            "line 6: .*may only read",
        ),
        further(
            "def step(agents):\n    for k in range(3):\n        agents.opinion[k] = 2**-k\n",
            r"line 4: agents\[1\].opinion is 0.5 in Python, but 0 once compiled",
        ),
        further(
            "def step(agents, w):\n    w[0, 1] = 2 ** -len(w)\n"
            "def setup(agents):\n    return {'w': np.full((2, 2), np.nan)}\n",
            r"line 3: w\[0, 1\] is 0.25 in Python, but 0 once compiled",
        ),
        further("def step(agents, time):\n    agents.opinion[time] = 0\n", r"line 3: .*int\(k\)"),
        further("def step(agents):\n    agents.opinion += 0.1\n", r"line 3: .*\[:\]"),
        further(
            "def step(agents):\n    x = np.log(agents.opinion - 1)\n    agents.opinion[:] = x\n",
            "line 3: .*becomes nan",
        ),
    ],
)
def test_a_mistake_is_named_with_its_line(source, message):
    with pytest.raises(InputError, match=rf"^rule\.py, {message}"):
        advanced(NUMPY + source, 2)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("a.opinion = np.mean([a.opinion, b.opinion])", r"mean\(np.array\(\[a, b\]\)\)"),
        ("a.opinion *= RATES['slow']", "the dict RATES; .*constant"),
        ("a.opinion = Person().view", "classes .*Person.*TRAITS"),
        ("a.opinion = ANN.view", "classes .*ANN.*TRAITS"),
        ("text = f'{a.opinion:.2f}'", "cannot format text"),
        ("text = f'{a.opinion}'.upper() + '%d' % 1", "numba cannot"),
        ("a.opinion = scipy.stats.norm.cdf(b.opinion)", "numba cannot"),
    ],
)
def test_what_numba_refuses_has_a_cure_and_a_way_out(line, cure):
    top = "import numpy as np, scipy.stats\nRATES = {'slow': 0.1}\nclass Person:\n    view = 0.5\n"
    with pytest.raises(InputError, match=rf"line 7: .*{cure}.*COMPILE = False"):
        checked(f"{top}ANN = Person()\ndef interact(a, b):\n    {line}\n")


FAILING = f"""{NUMPY}
def beyond(x):
    return x[np.array([len(x)])].sum()

def step(agents, time, failure=0):
    x = agents.opinion
    if time == 7 and len(x) == 500:
        if failure == 0:
            x[len(x)] = 0
        if failure == 1:
            beyond(x)
        if failure == 2:
            x[4] = np.inf
        while failure == 3:
            x[0] = np.cos(x[0])
"""


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (0, "line 10: raises IndexError .* at time 7"),
        (1, "line 4: raises IndexError .* at time 7"),
        (2, "line 6: the opinion of agent 4 becomes inf in the step from time 7"),
        (3, "line 1[56]: this loop does not end at time 7"),
    ],
)
def test_compiled_code_names_the_line_of_a_failure_that_no_trial_saw(failure, message):
    with pytest.raises(InputError, match=message):
        advanced(FAILING, 10, agents=500, set={"failure": failure})


@pytest.mark.exhaustive
def test_a_while_loop_may_take_more_turns_among_more_agents():
    source = (
        "def step(agents):\n    turns = 0\n    while turns < 200 * len(agents):\n"
        "        turns += 1\n    agents.opinion[0] = 1 / turns\n"
    )
    assert advanced(source, 1, agents=100_000).opinions[0] == 1 / 2e7


@pytest.mark.exhaustive
def test_a_file_that_needs_many_agents_is_compared_among_more():
    source = "def step(agents, k=0):\n    agents.opinion[{}] = 2 ** -int(k)\n"
    with pytest.raises(InputError, match="once compiled, in a trial with 400 agents"):
        checked(source.format(300), agents=1000, set="k=1")
    assert not is_uncompared(model(source.format(300), agents=50_000))
    assert is_uncompared(model(source.format(30_000), agents=50_000))


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["edge-trust", "brownian", "committees", "followers"])
def test_a_file_gives_the_same_compiled_and_as_python(name):
    source = as_rule(name).source
    compiled, plain = (advanced(source + line, 5, agents=60) for line in ("", PLAIN))
    assert plain.opinions == pytest.approx(compiled.opinions, abs=1e-12)


def test_a_plain_step_may_use_any_python_and_starts_without_the_compiler():
    source = (
        f"{PLAIN}import dataclasses, statistics\n"
        "@dataclasses.dataclass\nclass View:\n    x: float\n"
        "def start(agent, index):\n    agent.opinion = View(index / 10).x\n"
        "def step(agents):\n    agents.opinion = statistics.median(agents.opinion)\n"
    )
    assert advanced(source, 1, agents=5).opinions.tolist() == [0.2] * 5


@pytest.mark.parametrize(("line", "kept"), [("PAST.append(1)", ("PAST",)), ("len(PAST)", ())])
def test_a_trial_shows_what_a_plain_step_keeps_outside_its_run(line, kept):
    assert kept_outside(checked(f"{PLAIN}PAST = []\ndef step(agents):\n    {line}\n")) == kept


def test_what_an_empty_array_happens_to_hold_refuses_no_setup():
    garbage = "np.empty(3) + np.random.default_rng().random()"
    assert checked(f"{NUMPY}{PLAIN}{IDLE}def setup(agents):\n    return {{'w': {garbage}}}\n")


def test_each_run_has_arrays_of_its_own():
    source = (
        f"{NUMPY}{PLAIN}TABLE = np.zeros(1)\n"
        "def setup(agents):\n    return {'u': TABLE, 'v': TABLE, 'was': agents.opinion}\n"
        "def step(agents, u):\n    u += 1\n    agents.opinion[:] = 0\n"
        "def measure_x(agents, u, v, was):\n    return u[0] + 10 * v[0] + was.all() / 2\n"
    )
    (result,) = run(rule=written(source), agents=5, time=3, realizations=3)
    assert result.measures["x"] == 3.5


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "step",
    [
        "def interact(a, b, met):\n    met[a.index, b.index] += 1\n",
        "def listen(me, others, met):\n    met[me.index][others.index] += 1\n",
        "def discuss(group, met):\n    met[group[0].index, group.index[1]] += 1\n",
    ],
)
def test_an_index_finds_an_agents_place_in_an_array(step):
    setup = "def setup(agents, size):\n    return {'met': np.zeros((size, size), int)}\n"
    graph = nx.path_graph(50)
    system = advanced(f"{NUMPY}EDITION = 2\n{setup}{step}", 100, network=graph)
    assert np.array_equal(system.arrays["met"] > 0, nx.to_numpy_array(graph) > 0)


@pytest.mark.parametrize("network", ["complete", "ring:2"])
def test_the_word_edges_in_a_setup_never_changes_the_network_in_silence(network):
    source = f"{PLAIN}{IDLE}DATA = dict(edges=1)\ndef setup(agents):\n"
    assert not model(source + "    agents.opinion[0] = DATA['edges']\n").rule.makes_edges
    for line in ("print('edges')", "dict(edges='links')"):
        with pytest.raises(InputError, match='line 5: setup has the word "edges"'):
            advanced(f"{source}    {line}\n", 1, network=network, agents=10_000)


def test_the_limit_on_edges_is_known_before_a_run():
    asking = "def step(agents, edges):\n    pass\n"
    own = "def setup(agents):\n    return {'edges': None}\n"
    assert not arrays.edges_refusal(model(asking, agents=4472))
    assert not arrays.edges_refusal(model(asking + own, agents=4473))
    with pytest.raises(InputError, match=r"step asks for edges, .* 4,473 agents"):
        run(rule=written(asking), agents=4473, time=1e6)


@pytest.mark.parametrize(
    ("line", "walled", "overwrites"),
    [
        ("agent.opinion = random.uniform(-1, 1)", 0.5, True),
        ("agent.opinion = 4 * agent.opinion", 0.75, False),
        ("agent.opinion = 1 if index < 90 else agent.opinion", 0, False),
        ("agent.u, agent.opinion = agent.opinion, 0.5", 0, False),
    ],
)
def test_a_trial_shows_what_a_start_does(line, walled, overwrites):
    point = model(f"TRAITS = {{'u': 0}}\n{PAIR}def start(agent, index, random):\n    {line}\n")
    point = point.having(agents=1000)
    assert walled_share(point) == pytest.approx(walled, abs=0.05)
    assert ignores_initial(point) == overwrites


@pytest.mark.parametrize(
    "name",
    [
        *("relative-agreement", "ambiguous-messages", "attraction-repulsion", "two-issues"),
        *("groups-of-three", "smooth-listening", "edge-trust", "committees", "brownian", "fading"),
    ],
)
def test_a_trial_shows_which_files_take_the_circle_for_a_line(name):
    point = make_parameters({"rule": name, "boundary": "periodic", "agents": 100})
    assert ignores_circle(point) == (name not in ("brownian", "fading"))
