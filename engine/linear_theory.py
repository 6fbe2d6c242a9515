"""Linear stability of the flat state on the circle, for any μ."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.pictures import Curve, Plot
from engine.settings import MODEL


@dataclass(frozen=True, kw_only=True)
class LinearStability:
    """The fastest mode and the threshold of order. `critical_epsilon` is None at m = 1."""

    epsilon: float
    noise: float
    mu: float
    q_max: float
    growth_rate: float
    critical_noise: float
    critical_epsilon: float | None
    expected_groups: float

    def dispersion(self, *, q: Any) -> Floats:
        """The growth rate of the waves with wave numbers `q`."""
        shape = _shape(np.asarray(q, dtype=np.float64) * self.epsilon, self.mu)
        return np.asarray(4 * self.epsilon * (1 - self.noise) * self.mu * shape - self.noise)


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


def linear_stability(
    *,
    epsilon: float = MODEL["epsilon"].default,
    noise: float = MODEL["noise"].default,
    mu: float = MODEL["mu"].default,
) -> LinearStability:
    """Analyse small waves on a flat population."""
    epsilon, noise = MODEL["epsilon"].parse(epsilon), MODEL["noise"].parse(noise)
    mu = MODEL["mu"].parse(mu)
    z, height = _peak(mu)
    drive = 4 * mu * height  # the inverse of the paper's constant a
    q_max = z / epsilon
    critical_epsilon = noise / (1 - noise) / drive if noise < 1 else math.inf
    if not math.isfinite(q_max):
        raise MODEL["epsilon"].refuse(epsilon, "too small to compute with.")
    return LinearStability(
        epsilon=epsilon,
        noise=noise,
        mu=mu,
        q_max=q_max,
        growth_rate=drive * epsilon * (1 - noise) - noise,
        critical_noise=drive * epsilon / (1 + drive * epsilon),
        critical_epsilon=critical_epsilon if math.isfinite(critical_epsilon) else None,
        expected_groups=q_max / (2 * math.pi),
    )


def dispersion_plot(theory: LinearStability) -> Plot:
    z = np.linspace(0, 10, 201)
    peak = np.array([theory.q_max * theory.epsilon]), np.array([theory.growth_rate])
    curves = (
        Curve("zero", z, np.zeros_like(z), "dashed", 4),
        Curve("λ", z, theory.dispersion(q=z / theory.epsilon), colour=1),
        Curve("fastest mode", *peak, "points"),
    )
    return Plot("Dispersion relation", "qε", "growth rate λ", curves)
