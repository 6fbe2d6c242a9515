import numpy as np
import pytest

from engine.results.crossings import find_crossings
from engine.results.plots.choice import pictures_of
from tests.support.results import made

TRUTH = 0.353
NOISES = np.linspace(0.3, 0.42, 7)


def cumulant(noise, agents):
    """Finite-size scaling: one S-shaped curve from 2/3 to 1/3, which steepens as √N."""
    return 0.5 - np.tanh((noise - TRUTH) * np.sqrt(agents)) / 6


def sweep(curve=cumulant, sizes=(250, 1000), noises=NOISES, error=1e-4, rng=None, **values):
    def point(agents, noise):
        runs = rng.normal(0, error * np.sqrt(8), 8) if rng else None
        found = {
            "order_parameter": "circular_order",
            "order_parameter_mean": 0.2,
            "susceptibility": 2.0,
            "binder_cumulant": curve(noise, agents) + (runs.mean() if rng else 0),
            "binder_cumulant_stderr": runs.std(ddof=1) / np.sqrt(8) if rng else error,
            "realizations": 8,
        }
        return made(agents=agents, noise=float(noise), **found | values)

    return [point(agents, noise) for agents in sizes for noise in noises]


def test_each_two_successive_sizes_cross_where_the_curves_do():
    found = find_crossings(sweep(sizes=(4000, 250, 1000))[::-1])
    assert [(each.agents, each.setting) for each in found] == [
        ((250, 1000), "noise"),
        ((1000, 4000), "noise"),
    ]
    for each in found:
        assert abs(each.value - TRUTH) < 2 * each.stderr < 0.005
        assert each.binder_cumulant == pytest.approx(0.5, abs=0.01)
    assert str(found[0]).startswith("The cumulants of N = 250 and 1,000 cross at m = 0.35")


@pytest.mark.parametrize("count", [7, 13])
def test_the_error_covers_the_truth_as_often_as_it_claims(count):
    """Over 150 sweeps, chance moves the two shares by 0.04 and 0.02."""
    rng = np.random.default_rng(1)
    noises = np.linspace(0.3, 0.42, count)
    found = [find_crossings(sweep(noises=noises, error=0.004, rng=rng))[0] for _ in range(150)]
    misses = np.array([abs(each.value - TRUTH) / each.stderr for each in found])
    assert np.mean(misses < 1) == pytest.approx(0.68, abs=0.12)
    assert np.mean(misses < 1.96) >= 0.9


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"noises": NOISES[:3]}, "do not clearly cross in this range."),
        ({"error": 0.1}, "More --realizations"),
        ({"curve": lambda m, n: np.sin(90 * m) * n / 1e4}, "more than once"),
        ({"realizations": 1, "binder_cumulant_stderr": None}, "Raise --realizations"),
        ({"binder_cumulant": None, "binder_cumulant_stderr": None}, "too few points"),
    ],
)
def test_without_one_clear_crossing_there_is_no_number(changes, reason):
    (found,) = find_crossings(sweep(**changes))
    assert found.value is found.stderr is None and reason in str(found)


def test_two_definitions_of_groups_give_no_crossing():
    stopped = {"order_parameter": "polarization", "until_converged": True, "converged_share": 1.0}
    results = sweep(sizes=[250], groups_found_by="points", **stopped)
    results += sweep(sizes=[1000], groups_found_by="peaks", **stopped)
    (found,) = find_crossings(results)
    assert found.value is None and "--groups-by" in found.reason


def test_equal_curves_hardly_ever_cross_by_chance():
    rng = np.random.default_rng(2)
    found = [find_crossings(sweep(lambda *_: 0.4, error=0.01, rng=rng))[0] for _ in range(50)]
    assert all(each.value is None for each in found)


def test_only_a_sweep_over_sizes_of_a_vanishing_measure_has_crossings():
    assert not find_crossings(sweep(order_parameter="g_m"))
    assert not find_crossings(sweep(order_parameter=None))
    assert not find_crossings(sweep(sizes=[250]))
    assert not find_crossings(sweep(mu=0.1) + sweep(mu=0.2))


def test_shared_random_numbers_widen_the_error_and_doubts_are_passed_on():
    (apart,) = find_crossings(sweep(error=0.004))
    (paired,) = find_crossings(sweep(error=0.004, paired=True, settled=False))
    assert paired.stderr > 1.2 * apart.stderr
    assert not apart.doubts and "in doubt: not settled" in str(paired)


def test_the_usual_figure_has_three_panels_with_a_curve_for_each_size():
    pictures = pictures_of(sweep(sizes=(250, 1000, 4000), noises=[0.34, 0.37]))
    assert [each.y_label for each in pictures][1:] == ["susceptibility", "Binder cumulant"]
    for each in pictures:
        sizes = [curve.label for curve in each.curves if curve.style == "points"]
        assert (each.x_label, sizes) == ("m", ["N = 250", "N = 1,000", "N = 4,000"])
    assert "1,000 and 4,000 cross at m = 0.35" in pictures[2].curves[-1].label
