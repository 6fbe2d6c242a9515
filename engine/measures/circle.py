"""Distances and moments on the circle, which do not depend on where its seam is."""

import math

from engine.base.arrays import Floats
from engine.kernels.compiler import inner
from engine.measures.layout import COSINE, RESULTANT, SINE

_COSINE_SERIES = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(9)))
_SINE_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(9)))


@inner
def gap_between(first: float, second: float, periodic: bool) -> float:
    gap = abs(first - second)
    return min(gap, 1.0 - gap) if periodic else gap


@inner
def unit_vector(opinion: float) -> tuple[float, float]:
    """cos 2πx and sin 2πx by a series, which is quicker than the system's and rounds alike."""
    angle = (opinion - 0.5) * (math.pi / 2.0)
    cosine = sine = 0.0
    for term in range(len(_COSINE_SERIES)):
        cosine = cosine * (angle * angle) + _COSINE_SERIES[term]
        sine = sine * (angle * angle) + _SINE_SERIES[term]
    sine *= angle
    cosine, sine = cosine * cosine - sine * sine, 2.0 * cosine * sine
    return sine * sine - cosine * cosine, -2.0 * cosine * sine


@inner
def set_resultant(row: Floats, cosine: float, sine: float) -> None:
    row[COSINE], row[SINE] = cosine, sine
    row[RESULTANT] = min(1.0, math.sqrt(cosine * cosine + sine * sine))


@inner
def measure_circle(opinions: Floats, row: Floats) -> None:
    cosines = sines = 0.0
    for agent in range(len(opinions)):
        cosine, sine = unit_vector(opinions[agent])
        cosines, sines = cosines + cosine, sines + sine
    set_resultant(row, cosines / len(opinions), sines / len(opinions))


@inner
def measure_circle_masses(masses: Floats, row: Floats) -> None:
    cosines = sines = 0.0
    for cell in range(len(masses)):
        cosine, sine = unit_vector((cell + 0.5) / len(masses))
        cosines, sines = cosines + masses[cell] * cosine, sines + masses[cell] * sine
    set_resultant(row, cosines, sines)
