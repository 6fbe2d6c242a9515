"""Distances and moments on the circle, which do not depend on where its seam is."""

import math

from engine.base.arrays import Floats
from engine.kernels.compiler import inner
from engine.measures.layout import COSINE, RESULTANT, SINE

_COSINE_SERIES = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(9)))
_SINE_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(9)))


@inner
def gap_between(first: float, second: float, periodic: bool) -> float:
    """|x − y|, or on the circle the shorter way round."""
    gap = abs(first - second)
    return min(gap, 1.0 - gap) if periodic else gap


@inner
def unit_vector(opinion: float) -> tuple[float, float]:
    """cos 2πx and sin 2πx by a series, which is quicker than the system's and rounds alike.

    Taylor's series is summed at the small angle a = (x − 1/2) π/2. Doubling that twice gives
    4a = 2πx − π, whose cosine and sine are the negatives of those that are sought.
    """
    angle = (opinion - 0.5) * (math.pi / 2.0)
    cosine = 0.0
    sine = 0.0
    for term in range(len(_COSINE_SERIES)):
        cosine = cosine * (angle * angle) + _COSINE_SERIES[term]
        sine = sine * (angle * angle) + _SINE_SERIES[term]
    sine *= angle
    doubled_cosine = cosine * cosine - sine * sine
    doubled_sine = 2.0 * cosine * sine
    return (
        doubled_sine * doubled_sine - doubled_cosine * doubled_cosine,
        -2.0 * doubled_cosine * doubled_sine,
    )


@inner
def set_resultant(row: Floats, cosine: float, sine: float) -> None:
    """R = |⟨exp(2πi x)⟩|, from the means of cos 2πx and sin 2πx."""
    row[COSINE] = cosine
    row[SINE] = sine
    row[RESULTANT] = min(1.0, math.sqrt(cosine * cosine + sine * sine))


@inner
def measure_circle(opinions: Floats, row: Floats) -> None:
    cosines = 0.0
    sines = 0.0
    for agent in range(len(opinions)):
        cosine, sine = unit_vector(opinions[agent])
        cosines += cosine
        sines += sine
    set_resultant(row, cosines / len(opinions), sines / len(opinions))


@inner
def measure_circle_masses(masses: Floats, row: Floats) -> None:
    cosines = 0.0
    sines = 0.0
    for cell in range(len(masses)):
        cosine, sine = unit_vector((cell + 0.5) / len(masses))
        cosines += masses[cell] * cosine
        sines += masses[cell] * sine
    set_resultant(row, cosines, sines)
