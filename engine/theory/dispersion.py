"""The growth rate of a small wave, λ(q) = (1-m) drive(q) - m damping(q), and its maxima.

Meetings give the drive, which gathers opinions, and jumps the damping. The wave number q is often
measured in units of the confidence, as z = qε.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.base.arrays import Floats

HALF_CIRCLE = 0.5  # nobody is further away than this
MOST_WAVES = 256
Ranges = tuple[tuple[float, float], ...]

_LONGEST = 1e-4  # as qε: such a wave stands for the limit q → 0
_SHORTEST = 26.0
_SPACING = 0.05  # of the first grid in qε
_BISECTIONS = 40
_ZOOMS = 7
_EQUAL = 1e-12  # of equally fast waves, the longest counts
_SCAN = np.concatenate([np.geomspace(1e-6, 0.02, 100, endpoint=False), np.linspace(0.02, 1, 491)])


def capped(epsilon: Any, periodic: bool) -> Any:
    """The confidence as far as it counts."""
    return np.minimum(epsilon, HALF_CIRCLE) if periodic else epsilon


def sinc(z: Any) -> Any:
    """sin(z) / z."""
    return np.sinc(z / np.pi)


def _one_less_sinc(z: Any) -> Any:
    """1 - sinc(z). Near 0 that would cancel, so there it is the series z²/6 (1 - z²/20)."""
    return np.where(np.abs(z) < 0.01, z * z / 6 * (1 - z * z / 20), 1 - sinc(z))


def pair_shape(z: Any, mu: float) -> Any:
    """[sinc(μz) + sinc((1-μ)z) - sinc(z) - 1] / μ, arranged so that a small μ cancels nothing.

    That is [sinc(μz) - 1] / μ + [sinc(z) - cos(z - μz/2) sinc(μz/2)] / (1 - μ).
    """
    small = mu * z
    first = np.where(np.abs(small) < 1e-4, -small * z / 6, (sinc(small) - 1) / mu)
    return first + (sinc(z) - np.cos(z - small / 2) * sinc(small / 2)) / (1 - mu)


def ranges_where(holds: Callable[[Floats], Any], scan: Floats, signs: Any) -> Ranges:
    """Of ε up to 1, given the `signs` on the scan. What holds at its start holds from 0."""
    turns = np.flatnonzero(np.diff(signs))
    low = scan[turns]
    high = scan[turns + 1]
    if len(turns):
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            same = holds(middle) == signs[turns]
            low = np.where(same, middle, low)
            high = np.where(same, high, middle)
    ends = [*high.tolist(), 1.0]
    if signs[0]:
        ends.insert(0, 0.0)
    return tuple(zip(ends[::2], ends[1::2], strict=False))


@dataclass(frozen=True)
class Waves:
    """All that λ depends on, but for ε and m. `jump_range` is None unless jumps are local."""

    mu: float
    averaging: bool
    jump_range: float | None
    periodic: bool

    def _drive(self, q: Any, confidence: Any) -> Any:
        """With z = qε, this is sinc(z) - cos(z) under hk, and under Deffuant's rule

        4ε [sinc(μz) + sinc((1-μ)z) - sinc(z) - 1].
        """
        z = q * confidence
        if self.averaging:
            return 2 * np.sin(z / 2) ** 2 - _one_less_sinc(z)
        series = (1 - self.mu) * z * z / 3 * (1 - (1 - self.mu + self.mu**2) * z * z / 10)
        return 4 * confidence * self.mu * np.where(np.abs(z) < 0.01, series, pair_shape(z, self.mu))

    def _damping(self, q: Any) -> Any:
        """1 if jumps land anywhere, and 1 - sinc(qG) for local jumps of the range G."""
        return 1.0 if self.jump_range is None else _one_less_sinc(q * self.jump_range)

    def growth(self, q: Any, confidence: Any, noise: float) -> Any:
        return (1 - noise) * self._drive(q, confidence) - noise * self._damping(q)

    def _threshold(self, q: Any, confidence: Any) -> Any:
        """The noise at which this wave neither grows nor fades: drive / (drive + damping)."""
        drive = np.maximum(self._drive(q, confidence), 0.0)
        return drive / np.maximum(drive + self._damping(q), 1e-300)

    def _highest(
        self, value: Callable[[Floats, Floats], Any], epsilon: Floats, finely: bool = True
    ) -> tuple[Floats, Floats]:
        """For each ε, the q at which `value(q, confidence)` is highest, and that value.

        It scans a grid of q, and then ever finer grids around the best point.
        """
        confidence = capped(epsilon, self.periodic)[:, None]
        rows = np.arange(len(epsilon))
        step = _SPACING
        if finely and self.jump_range:
            # Long jumps put ripples on the curve, and the grid must not step over them.
            ripples = self.jump_range / confidence.min(initial=1.0) / 10
            step /= min(100.0, max(1.0, ripples))
        z = np.append(np.geomspace(_LONGEST, step, 20), np.arange(2 * step, _SHORTEST, step))
        q = z / confidence
        if self.periodic:
            first = 2 * math.pi * np.arange(1, MOST_WAVES + 1)
            q = np.hstack([np.tile(first, (len(confidence), 1)), q])
        for _ in range(_ZOOMS + 1):
            if self.periodic:  # only whole waves fit
                q = 2 * math.pi * np.maximum(1.0, np.round(q / (2 * math.pi)))
            values = value(q, confidence)
            top = values.max(axis=1, keepdims=True)
            best = np.argmax(values >= top - _EQUAL * np.abs(top), axis=1)
            best_q = q[rows, best]
            best_value = values[rows, best]
            around = best_q[:, None] + np.linspace(-step, step, 21) / confidence
            q = np.maximum(around, _LONGEST / confidence)
            step /= 10
        return best_q, best_value

    def fastest(self, epsilon: float, noise: float) -> tuple[float, float]:
        """q and λ. Local jumps on the line leave the longest waves be, so then λ is at least 0."""
        q, rate = self._highest(
            lambda q, confidence: self.growth(q, confidence, noise), np.array([epsilon])
        )
        if self.jump_range is not None and not self.periodic and rate[0] <= 0:
            return 0.0, 0.0
        return float(q[0]), float(rate[0])

    def critical_noise(self, epsilon: Floats, finely: bool = True) -> Floats:
        return self._highest(self._threshold, epsilon, finely)[1]


@lru_cache(maxsize=16)
def _scanned(waves: Waves) -> Floats:
    return waves.critical_noise(_SCAN, finely=False)


@lru_cache(maxsize=256)
def unstable_ranges(waves: Waves, noise: float) -> Ranges:
    return ranges_where(lambda at: waves.critical_noise(at) > noise, _SCAN, _scanned(waves) > noise)
