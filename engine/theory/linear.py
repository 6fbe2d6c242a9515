"""Linear stability of the flat state for any μ: on an endless line, or on the circle."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.inputs.gate import make_parameters
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.results.pictures import Curve, Plot

_HALF_CIRCLE = 0.5  # nobody is further away than this
_MOST_WAVES = 256
_SCAN_POINTS = 2000


@dataclass(frozen=True, kw_only=True)
class LinearStability:
    """The fastest mode and the threshold of order.

    Waves grow in the ranges `unstable_epsilon`. `critical_epsilon` is None if no ε makes them.
    """

    epsilon: float
    noise: float
    mu: float
    q_max: float
    growth_rate: float
    critical_noise: float
    critical_epsilon: float | None
    expected_groups: float
    boundary: str
    unstable_epsilon: tuple[tuple[float, float], ...]

    def dispersion(self, *, q: Any) -> Floats:
        """The growth rate of the waves with wave numbers `q`."""
        reach = _reach(self.epsilon, self.boundary)
        shape = _shape(np.asarray(q, dtype=np.float64) * reach, self.mu)
        return np.asarray(4 * reach * (1 - self.noise) * self.mu * shape - self.noise)


def _reach(epsilon: float, boundary: str) -> float:
    return min(epsilon, _HALF_CIRCLE) if boundary == "periodic" else epsilon


def _sinc(z: Any) -> Any:
    return np.sinc(z / np.pi)


def _shape(z: Any, mu: float) -> Any:
    """[sinc(μz) + sinc((1-μ)z) - sinc(z) - 1] / μ, arranged so that a small μ cancels nothing."""
    small = mu * z
    first = np.where(np.abs(small) < 1e-4, -small * z / 6, (_sinc(small) - 1) / mu)
    return first + (_sinc(z) - np.cos(z - small / 2) * _sinc(small / 2)) / (1 - mu)


@lru_cache(maxsize=256)
def _peak(mu: float) -> tuple[float, float]:
    """Where the shape is highest, by ever finer grids; it has one top below 2π."""
    low, high = 0.0, 2 * math.pi
    for _ in range(4):
        z = np.linspace(low, high, 201)
        best = int(np.argmax(_shape(z, mu)))
        low, high = z[best - 1], z[best + 1]
    return float(z[best]), float(_shape(z[best], mu))


def _fastest_on_circle(reach: Floats, mu: float) -> tuple[Floats, Floats]:
    """For each reach, the whole number of waves that grows fastest, and its shape.

    The two beside the top are not enough: at small μ the later humps are nearly as high.
    """
    beside = np.floor(_peak(mu)[0] / (2 * math.pi * reach))[:, None] + [0, 1]
    first = np.arange(1, min(_MOST_WAVES, math.ceil(3 / math.sqrt(mu))) + 1)
    waves = np.hstack([np.maximum(beside, 1), np.tile(first, (len(reach), 1))])
    shapes = _shape(2 * math.pi * waves * reach[:, None], mu)
    return waves[np.arange(len(reach)), np.argmax(shapes, axis=1)], shapes.max(axis=1)


@lru_cache(maxsize=256)
def _unstable_on_circle(least: float, mu: float) -> tuple[tuple[float, float], ...]:
    """`least` is the threshold on the line. A gap opens where ε suits no whole number of waves."""

    def grows(epsilon: Floats) -> Any:
        return epsilon * _fastest_on_circle(epsilon, mu)[1] > least * _peak(mu)[1]

    if least >= _HALF_CIRCLE:
        return ()
    if least < 1e-9:  # so many waves fit that the circle is a line
        return ((least, 1.0),)
    scan = np.geomspace(least * (1 - 1e-9), _HALF_CIRCLE, _SCAN_POINTS)
    signs = grows(scan)
    turns = np.flatnonzero(np.diff(signs))
    low, high = scan[turns], scan[turns + 1]
    for _ in range(40):
        middle = (low + high) / 2
        same = grows(middle) == signs[turns]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    edges = [*high.tolist(), 1.0]
    return tuple(zip(edges[::2], edges[1::2], strict=False))


def linear_stability(
    *,
    epsilon: float = MODEL["epsilon"].default,
    noise: float = MODEL["noise"].default,
    mu: float = MODEL["mu"].default,
    boundary: str = MODEL["boundary"].default,
) -> LinearStability:
    """Analyse small waves on a flat population.

    On the circle only whole waves fit, and the result is exact. Walls are left out.
    """
    given = {"epsilon": epsilon, "noise": noise, "mu": mu, "boundary": boundary}
    return theory_of(make_parameters(given))


def theory_of(point: Parameters) -> LinearStability:
    epsilon, noise, mu, boundary = point.epsilon, point.noise, point.mu, point.boundary
    z, height = _peak(mu)
    reach, waves = _reach(epsilon, boundary), z / epsilon / (2 * math.pi)
    if not math.isfinite(waves):
        raise MODEL["epsilon"].refuse(epsilon, "too small to compute with.")
    least = noise / (1 - noise) / (4 * mu * height) if noise < 1 else math.inf
    critical_epsilon = least if math.isfinite(least) else None
    unstable: tuple[tuple[float, float], ...] = ((least, 1.0),) if least < 1 else ()
    if boundary == "periodic":
        waves, height = (float(each[0]) for each in _fastest_on_circle(np.array([reach]), mu))
        unstable = _unstable_on_circle(least, mu)
        critical_epsilon = unstable[0][0] if unstable else None
    drive = 4 * mu * height * reach  # on the line, ε over the paper's constant a
    return LinearStability(
        epsilon=epsilon,
        noise=noise,
        mu=mu,
        q_max=2 * math.pi * waves,
        growth_rate=drive * (1 - noise) - noise,
        critical_noise=drive / (1 + drive),
        critical_epsilon=critical_epsilon,
        expected_groups=waves,
        boundary=boundary,
        unstable_epsilon=unstable,
    )


def dispersion_plot(theory: LinearStability, widest: float = 10.0) -> Plot:
    """Up to qε = `widest`, or further if the fastest mode lies there."""
    reach = _reach(theory.epsilon, theory.boundary)
    peak = np.array([theory.q_max * reach]), np.array([theory.growth_rate])
    z = np.linspace(0, max(widest, 1.1 * theory.q_max * reach), 201)
    rates = theory.dispersion(q=z / reach)
    curves = [Curve("zero", z, np.zeros_like(z), "dashed", 4)]
    count = z[-1] / (2 * math.pi * reach)
    if theory.boundary == "periodic" and count < len(z):
        q = 2 * math.pi * np.arange(1, int(count) + 1, dtype=np.float64)
        curves += [
            Curve("λ", z, rates, "dashed", 1),
            Curve("waves that fit", q * reach, theory.dispersion(q=q), "points", 1),
        ]
    else:
        curves.append(Curve("λ", z, rates, colour=1))
    curves.append(Curve("fastest mode", *peak, "points"))
    name = "qε" if reach == theory.epsilon else "q/2"
    return Plot("Dispersion relation", name, "growth rate λ", tuple(curves))
