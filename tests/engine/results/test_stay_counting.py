"""The counting of stays, on made-up signals whose rates are known."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.results.stays import Bounds, StayCounter, Stays, parse_stays, stays_from

BOUNDS = Bounds("mean", 0.4, 0.6)


def counted(values, burn_in=0, bounds=BOUNDS):
    counter, values = StayCounter(bounds), np.array(values, float)
    counter.skip(values[:burn_in])
    counter.add(np.arange(len(values), dtype=float)[burn_in:], values[burn_in:])
    return counter


def slow_count(values, burn_in):
    sides = [0 if value <= BOUNDS.low else 1 if value >= BOUNDS.high else None for value in values]
    time, departures, state = [0, 0], [0, 0], None
    if sides[0] is not None and 1 - sides[0] not in sides:
        time[sides[0]] = len(values) - burn_in - 1  # for the lower bound
        return time, departures
    left_at = 0 if sides[0] is None else sides.index(1 - sides[0])
    for side in sides[max(burn_in, left_at) :]:
        if state is not None:
            time[state] += 1
            departures[state] += side == 1 - state
        state = state if side is None else side
    return time, departures


def telegraph(lengths, samples):
    return np.repeat(np.resize([0.2, 0.8], len(lengths)), lengths)[:samples]


@given(st.lists(st.sampled_from([0, 0.4, 0.5, 0.6, 1]), min_size=1, max_size=60), st.data())
def test_the_count_is_the_definitions_wherever_the_samples_are_cut(values, data):
    burn_in = data.draw(st.integers(0, len(values) - 1))
    stays = counted(values, burn_in).stays()
    times, departures = slow_count(values, burn_in)
    assert [stays.low.time, stays.high.time] == times
    assert [stays.low.departures, stays.high.departures] == departures
    assert sum(stays.counts) == len(values) - burn_in
    cut = data.draw(st.integers(0, len(values)))
    resumed = StayCounter(BOUNDS, counted(values[:cut], burn_in).state())
    resumed.skip(np.array(values[cut:burn_in], float))
    cut = max(cut, burn_in)
    resumed.add(np.arange(cut, len(values), dtype=float), np.array(values[cut:], float))
    assert resumed.stays() == stays
    assert Stays.from_dict(json.loads(json.dumps(stays.as_dict()))) == stays


def test_nine_departures_give_a_lower_bound_and_no_mean():
    stays = counted([1] + [0, 1] * 10).stays()
    assert (stays.low.mean, stays.high.departures, stays.high.mean) == (1, 9, None)
    assert counted([0] * 301).stays().low.at_least == pytest.approx(300 / -np.log(0.05))


@pytest.mark.parametrize(
    ("runs", "samples", "lengths"),
    [
        (1, 6000, lambda random: random.geometric(1 / 50, 400)),
        (20, 150, lambda random: random.geometric(1 / 50, 60)),  # most stays are cut short
        (1, 9000, lambda random: random.geometric(random.choice([1 / 2, 1 / 98], 600))),
        (20, 600, lambda random: random.geometric(random.choice([1 / 25, 1 / 150]), 200)),
    ],
    ids=["steady", "short runs", "bursts", "runs that differ"],
)
def test_the_error_is_the_scatter_of_repeated_experiments(runs, samples, lengths):
    random = np.random.default_rng(1)

    def experiment():
        signals = (np.append(1, telegraph(lengths(random), samples)) for _ in range(runs))
        sums = sum(counted(signal).sums() for signal in signals)
        return stays_from(BOUNDS, sums).low

    found = [experiment() for _ in range(100)]
    scatter = np.std([each.mean for each in found])
    assert 0.8 < np.mean([each.stderr for each in found]) / scatter < 1.3


def test_only_two_peaks_have_a_dip():
    noise = np.random.default_rng(1).normal(0, 0.08, 20_000)
    assert counted(np.resize([0.35, 0.65], len(noise)) + noise).stays().has_dip
    for centre in (0.3, 0.5):
        assert counted(centre + noise).stays().has_dip is False
    assert counted(0.5 + noise[:40]).stays().has_dip is False


def test_a_run_that_never_leaves_its_start_changes_no_mean():
    jumping, stuck = counted([1] + [0, 0, 1] * 12).sums(), counted([0] * 500).sums()
    stays = stays_from(BOUNDS, jumping + stuck)
    assert (stays.low.mean, stays.runs_in_first_state) == (2, 1)


def test_a_null_sample_leaves_no_stays_unless_it_is_in_the_burn_in():
    values = [1, np.nan] + [0, 1] * 20
    assert counted(values, burn_in=2).stays().low.mean == 1
    stays = counted(values).stays()
    assert (stays.low.mean, stays.high.mean, stays.unknown_samples) == (None, None, 1)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize(("low", "high"), [(-32, -28), (-35, -25), (-36.5, -23.5)])
def test_the_histogram_of_any_other_measure_follows_its_bounds(low, high, rounded):
    """Between whole numbers it is empty, and that is no dip."""
    noise = np.random.default_rng(1).normal(-30, 3, 20_000)
    noise = noise.round() if rounded else noise
    bounds = Bounds("own", low, high)
    one = counted(noise, bounds=bounds).stays()
    two = counted(noise + np.resize([-6, 6], len(noise)), bounds=bounds).stays()
    assert (one.has_dip, two.has_dip) == (False, True)
    edges, shares = one.histogram()
    assert shares @ (edges[1:] + edges[:-1]) / 2 == pytest.approx(-30, abs=0.3)


def test_bounds_that_see_little_of_the_measure_cannot_tell_a_dip():
    values = np.random.default_rng(1).normal(0, 100, 20_000)
    assert counted(values, bounds=Bounds("own", -1, 1)).stays().has_dip is None


def test_the_histogram_holds_all_samples_and_both_bounds():
    edges, shares = counted([0.45, 0.451, 0.9, 1.0]).stays().histogram(30)
    assert len(edges) == len(shares) + 1 <= 31
    assert (edges[0], edges[-1] >= 1, shares.sum()) == (0.4, True, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variance", "MEASURE:LOW,HIGH"),
        ("variance:0.03", "MEASURE:LOW,HIGH"),
        ("variance:0,03,0,06", "decimal points"),
        ("variance:nan,0.1", "MEASURE:LOW,HIGH"),
        ("varaince:0.03,0.06", "Did you mean variance"),
        ("convergence_time:1,5", "a single state"),
        ("polarization:0.1,5", "between 0 and 1"),
        ("group_count:-1,5", "never negative"),
        ("variance:0.06,0.03", "LOW must be less"),
        ("variance:0.03,0.6", "between 0 and 0.25"),
    ],
)
def test_bad_bounds_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_stays(text)
