"""Whether the histogram of a measure shows two states, with a dip between them."""

import math

import numpy as np

from engine.base.arrays import Floats

_DIP = 0.8  # a dip falls below this share of the lower of its two peaks
_SAMPLES_IN_A_TOOTH = 5  # with so many in each filled bin, the empty ones are not so by chance


def without_comb(histogram: Floats, low: int, high: int) -> tuple[Floats, int, int]:
    """A count can take only some values, and the empty bins between those are no dip.

    Such a histogram gets one bin for each possible value. The bounds' bins are numbered anew.
    """
    filled = np.flatnonzero(histogram)
    gaps = np.diff(filled)
    is_well_filled = histogram.sum() >= _SAMPLES_IN_A_TOOTH * len(filled)
    if not (len(gaps) and is_well_filled and np.median(gaps) >= 2):
        return histogram, low, high
    steps = np.maximum(1, np.rint(gaps / np.quantile(gaps, 0.25, method="lower")))
    numbers = np.concatenate([[0], steps.cumsum()]).astype(np.int64)
    places = np.interp([low, high], filled, numbers)
    teeth = np.bincount(numbers, histogram[filled]).astype(np.float64)
    return teeth, math.floor(places[0]), math.ceil(places[1])


def has_dip(histogram: Floats, low: int, high: int) -> bool | None:
    """Whether some place between two bins has a clearly higher one on each side of it.

    None if they are too close to tell.
    """
    if high - low < 2:
        return None
    window = np.ones(max(1, (high - low) // 4))
    smooth = np.convolve(histogram, window, "same")
    highest_to_the_left = np.maximum.accumulate(smooth)
    highest_to_the_right = np.maximum.accumulate(smooth[::-1])[::-1]
    peak = np.minimum(highest_to_the_left, highest_to_the_right)[low : high + 1]
    floor = smooth[low : high + 1]
    is_deep = floor < _DIP * peak
    is_beyond_chance = peak - floor > 3 * np.sqrt(peak + floor)
    return bool(np.any(is_deep & is_beyond_chance))
