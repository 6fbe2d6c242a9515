"""The counting of stays, on made-up signals whose rates are known."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.results.stays import Bounds, StayCounter, Stays, parse_stays, stays_from

BOUNDS = Bounds("mean", 0.4, 0.6)


def counted(values):
    counter = StayCounter(BOUNDS)
    counter.add(np.arange(len(values), dtype=float), np.array(values, float))
    return counter


def slow_count(values):
    time, departures, state = [0, 0], [0, 0], None
    for value in values:
        if state is not None:
            time[state] += 1
        new = 0 if value <= BOUNDS.low else 1 if value >= BOUNDS.high else state
        if state is not None and new != state:
            departures[state] += 1
        state = new
    return time, departures


def telegraph(lengths, samples):
    return np.repeat(np.resize([0.2, 0.8], len(lengths)), lengths)[:samples]


@given(st.lists(st.sampled_from([0, 0.4, 0.5, 0.6, 1]), min_size=1, max_size=60), st.data())
def test_the_count_is_the_definitions_wherever_the_samples_are_cut(values, data):
    stays = counted(values).stays()
    times, departures = slow_count(values)
    assert [stays.low.time, stays.high.time] == times
    assert [stays.low.departures, stays.high.departures] == departures
    assert sum(stays.counts) == len(values)
    cut = data.draw(st.integers(0, len(values)))
    resumed = StayCounter(BOUNDS, counted(values[:cut]).state())
    resumed.add(np.arange(cut, len(values), dtype=float), np.array(values[cut:], float))
    assert resumed.stays() == stays
    assert Stays.from_dict(json.loads(json.dumps(stays.as_dict()))) == stays


def test_nine_departures_give_a_lower_bound_and_no_mean():
    stays = counted([0, 1] * 10).stays()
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
        sums = sum(counted(telegraph(lengths(random), samples)).sums() for _ in range(runs))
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
        ("polarization:0.1,0.5", "taken over time"),
        ("variance:0.06,0.03", "LOW must be less"),
        ("variance:0.03,0.6", "between 0 and 0.25"),
    ],
)
def test_bad_bounds_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_stays(text)
