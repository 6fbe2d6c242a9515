"""Fits densities to the characters of a screen, and compares them."""

import numpy as np

from engine.base.arrays import Floats


def resample(values: Floats, count: int, axis: int = -1) -> Floats:
    """Average equal boxes into `count` equal parts by overlap, which cannot alias into stripes."""
    boxes = np.moveaxis(values, axis, -1)
    size = boxes.shape[-1]
    edges = np.arange(count + 1) * size / count
    box = np.minimum(edges.astype(np.int64), size - 1)
    below = np.cumsum(boxes, axis=-1) - boxes
    integral = below[..., box] + boxes[..., box] * (edges - box)
    means: Floats = np.diff(integral, axis=-1) * count / size
    return np.moveaxis(means, -1, axis)


def box_centres(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def distance_between(first: Floats, second: Floats) -> float:
    """The total variation, ½ ∫ |P − Q| dx.

    It is the share of people who would have to move to make the two densities equal.
    """
    return float(np.abs(first - second).mean() / 2)
