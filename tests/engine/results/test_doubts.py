"""Each doubt is said where it bears on the numbers, and nowhere else."""

import numpy as np
import pytest

from engine import Simulation, run
from engine.batch.run_statistics import _has_long_tail
from engine.results.doubts import DOUBTS, Doubts, doubts_on
from engine.results.plots.quantities import LABELS, PICTURES
from engine.results.stays import Bounds, Stay, Stays
from tests.support.results import made

NOISELESS = {"noise": 0, "seed": 1}


def names(results, key):
    return [[doubt.name for doubt in doubts] for doubts in doubts_on(results, key).values()]


def said(*results, **options):
    return " ".join(Doubts(results).sentences(**options))


@pytest.mark.parametrize("doubt", DOUBTS, ids=lambda doubt: doubt.name)
def test_a_doubt_has_a_mark_exactly_if_it_bears_on_some_figure(doubt):
    assert bool(doubt.mark) == any(map(doubt.bears_on, [*LABELS, *PICTURES]))


def test_transients_are_marked_in_averages_but_not_in_pictures_of_time():
    results = run(epsilon=0.3, noise=[0.0001, 0.03], agents=500, realizations=4, seed=1)
    assert names(results, "variance") == [["slow_influence"], []]
    assert names(results, "variance:time") == names(results, "history") == [[], []]


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({"noise": 1e-4}, "noise this weak needs longer to reach everyone (about 30,000 MCS)"),
        ({"noise": 0.1, "media": 1e-3}, "media this rare need longer to reach everyone (about 3,0"),
        ({"noise": 0.1, "rewiring": 1e-3}, "rewiring this slow needs"),
    ],
)
def test_only_the_rarest_influence_is_named(rates, words):
    result = made(**rates, settled=None, doubts="slow_influence can_rewire")
    (sentence,) = Doubts([result]).sentences()
    assert words in sentence


def test_the_ceiling_is_named_only_where_g_m_comes_near_it(caplog):
    assert not said(made(agents=1000, g_m=0.31))
    assert "near its ceiling (0.95)" in said(made(agents=1000, g_m=0.94))
    assert not said(made(agents=1000, g_m=0.94), shown=["variance"])
    Simulation(agents=100)
    assert not caplog.text


@pytest.mark.parametrize(
    ("settings", "applies"),
    [
        ({"network": "small-world:4,0.01"}, True),
        ({"network": "random:6"}, True),
        ({"network": "random:6", "new_graphs": True}, False),
        ({"network": "random:6", "realizations": 1}, False),
        ({"network": "small-world:4,0"}, False),
        ({"network": "lattice"}, False),
    ],
)
def test_errors_on_one_random_graph_are_doubted(settings, applies):
    result = made(**{"realizations": 9} | settings)
    assert ("--new-graphs" in said(result)) == applies
    assert names([result], "convergence_time") == [["one_graph"] * applies]


def test_who_has_written_a_measure_is_not_told_to_write_one():
    assert "measure_NAME" in said(made(doubts="has_traits"))
    assert not said(made(doubts="has_traits", measures={"spread": 1.0, "spread_stderr": None}))


def test_a_file_of_an_earlier_release_keeps_its_caution_on_epsilon():
    source = "def meet(own, other, epsilon):\n    return {}  # epsilon, epsilon\n"
    assert "scale of --epsilon" in said(made(rule_source=source.format("own")))
    assert not said(made(rule_source=source.format("own * epsilon")))


def test_a_long_tail_is_told_from_chance():
    random = np.random.default_rng(1)
    assert not any(_has_long_tail(random.normal(15, 2, 10)) for _ in range(300))
    assert _has_long_tail(np.array([28, 30, 31, 29, 33, 30, 35, 27, 31, 160.0]))
    assert not _has_long_tail(random.exponential(size=1000))  # so many runs are enough
    assert not _has_long_tail(np.array([28, 30, 31, 160, np.inf]))


def test_a_mean_that_a_few_runs_carry_points_to_the_median(caplog):
    results = run(**NOISELESS, epsilon=[0.3, 1], agents=100, realizations=20, until_converged=True)
    assert "The median is the safer figure" in caplog.text
    assert names(results, "convergence_time") == [["long_tail"], []]
    assert names(results, "convergence_time_median") == [[], []]


def test_ten_runs_with_minor_groups_are_doubted_even_if_none_was_slow():
    for seed in range(10):
        results = run(
            noise=0, epsilon=0.3, agents=100, realizations=10, until_converged=True, seed=seed
        )
        assert "The median is the safer figure" in said(*results)


def test_a_network_with_edges_to_cut_has_not_settled(caplog):
    network = {"network": "random:6", "agents": 50, "epsilon": 0.3} | NOISELESS
    slow, fast = run(**network, rewiring=[1e-7, 0.3])
    assert (slow.settled, fast.settled) == (None, True)
    assert "edges remain that rewiring will cut" in caplog.text


@pytest.mark.parametrize("place", [0.8, 0.29, 0.5])
def test_a_point_on_the_edge_of_a_box_is_not_split(place):
    media = {"media": 0.1, "media_from": f"at:{place}", "epsilon": 1, "agents": 100} | NOISELESS
    results = [run(**media, time=time)[0] for time in (600, 800, 1000, 1400, 3000)]
    assert [each.settled for each in results] == [True] * 5
    assert results[-1].g_m == pytest.approx(0.01)
    assert results[-1].density[round(place * 100)] == 100


def test_a_cumulant_of_the_wrong_kind_is_doubted():
    fluctuating = {"order_parameter_mean": 0.3, "binder_cumulant": 0.6}
    for key in ("variance", "neighbour_gap", "domains"):
        assert "vanishes in disorder" in said(made(order_parameter=key, **fluctuating))
    assert not said(made(order_parameter="circular_order", **fluctuating))


@pytest.mark.parametrize("is_older", [True, False])
def test_stays_that_may_count_the_start_are_marked(is_older):
    stay = Stay(5000.0, 20, 50.0)
    bounds = Bounds("variance", 0.035, 0.06, counts_start=is_older)
    result = made(stay_details=Stays(bounds, stay, stay, None, True, 0, 1, (1,)), sample_every=1)
    assert names([result], "stay_high") == [["start_as_stay"] * is_older]


@pytest.mark.parametrize("settings", [{"until_converged": True}, {"time": 5, "burn_in": 5}])
def test_one_state_shows_no_fluctuations(settings):
    model = {"agents": 50, "order_parameter": "variance"} | NOISELESS | settings
    assert "only a single value" in said(*run(**model))
    assert "only a single value" not in said(*run(**model, realizations=2))


def test_a_cumulant_of_nothing_has_its_reason():
    consensus = {"epsilon": 1, "agents": 50, "until_converged": True, "realizations": 3}
    assert "0 / 0" in said(*run(**NOISELESS, **consensus, order_parameter="polarization"))


def test_a_null_at_some_samples_has_its_reason():
    series = {"t": np.arange(2.0), "group_count": np.array([np.nan, 2]), "mine": np.ones(2)}
    assert "no clear groups (group_count)" in said(made(series=series))
    assert "no value at some samples (mine)" in said(made(order_parameter="mine"))


def test_fluctuations_share_the_doubts_about_their_measure():
    result = made(order_parameter="g_m", order_parameter_mean=0.94, agents=1000, g_m=0.94)
    assert names([result], "susceptibility") == [["ceiling"]]


def test_a_wait_for_the_last_few_agents_is_not_taken_for_the_time_to_agree():
    large = {"epsilon": 0.3, "agents": 1000, "realizations": 5, "until_converged": True} | NOISELESS
    assert "mostly the wait for the last few agents" in said(*run(**large))
    assert not said(*run(**large, quorum=0.95), shown=["convergence_time"])
    assert "wait" not in said(*run(**large | {"epsilon": 1}))


def test_lone_agents_who_fill_a_quorum_are_named():
    quorum = {"agents": 200, "until_converged": True, "quorum": 0.5} | NOISELESS
    assert "hear nobody fill much of the quorum" in said(*run(**quorum, network="random:1"))
    assert "hear nobody" not in said(*run(**quorum, network="random:20"))


def test_runs_too_short_for_their_correlations_are_marked():
    circle = {"boundary": "periodic", "epsilon": 0.5, "noise": 0.35, "agents": 1000, "seed": 1}
    results = run(**circle, order_parameter="circular_order", time=100, realizations=8)
    assert "too_short" in names(results, "binder_cumulant")[0]
    assert "too_short" not in names(results, "variance")[0]
