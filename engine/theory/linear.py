"""Linear stability of the flat state for any μ: on an endless line, or on the circle.

The plain model has closed forms. For local jumps and `hk`, `dispersion` searches.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing
from engine.inputs.gate import make_parameters
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.results.pictures import Curve, Plot
from engine.theory.dispersion import (
    HALF_CIRCLE,
    MOST_WAVES,
    Ranges,
    Waves,
    pair_shape,
    ranges_where,
    unstable_ranges,
)

_COVERED = ("--noise-rule local", "--rule hk")
_SMALLEST = 1e-100  # of ε and the jump range, whose squares must not vanish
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
    rule: str = MODEL["rule"].default
    jump_range: float | None = None  # unless jumps are local

    def dispersion(self, *, q: Any) -> Floats:
        """The growth rate of the waves with wave numbers `q`."""
        waves = Waves(self.mu, self.rule == "hk", self.jump_range, self.boundary == "periodic")
        q = np.asarray(q, dtype=np.float64)
        return np.asarray(waves.growth(q, waves.reach(self.epsilon), self.noise))


def _reach(epsilon: float, boundary: str) -> float:
    return min(epsilon, HALF_CIRCLE) if boundary == "periodic" else epsilon


@lru_cache(maxsize=256)
def _peak(mu: float) -> tuple[float, float]:
    """Where the shape is highest, by ever finer grids; it has one top below 2π."""
    low, high = 0.0, 2 * math.pi
    for _ in range(4):
        z = np.linspace(low, high, 201)
        best = int(np.argmax(pair_shape(z, mu)))
        low, high = z[best - 1], z[best + 1]
    return float(z[best]), float(pair_shape(z[best], mu))


def _fastest_on_circle(reach: Floats, mu: float) -> tuple[Floats, Floats]:
    """For each reach, the whole number of waves that grows fastest, and its shape.

    The two beside the top are not enough: at small μ the later humps are nearly as high.
    """
    beside = np.floor(_peak(mu)[0] / (2 * math.pi * reach))[:, None] + [0, 1]
    first = np.arange(1, min(MOST_WAVES, math.ceil(3 / math.sqrt(mu))) + 1)
    waves = np.hstack([np.maximum(beside, 1), np.tile(first, (len(reach), 1))])
    shapes = pair_shape(2 * math.pi * waves * reach[:, None], mu)
    return waves[np.arange(len(reach)), np.argmax(shapes, axis=1)], shapes.max(axis=1)


@lru_cache(maxsize=256)
def _unstable_on_circle(least: float, mu: float) -> Ranges:
    """`least` is the threshold on the line. A gap opens where ε suits no whole number of waves."""

    def grows(epsilon: Floats) -> Any:
        return epsilon * _fastest_on_circle(epsilon, mu)[1] > least * _peak(mu)[1]

    if least >= HALF_CIRCLE:
        return ()
    if least < 1e-9:  # so many waves fit that the circle is a line
        return ((least, 1.0),)
    scan = np.geomspace(least * (1 - 1e-9), HALF_CIRCLE, _SCAN_POINTS)
    return ranges_where(grows, scan, grows(scan))


def linear_stability(
    *,
    epsilon: float = MODEL["epsilon"].default,
    noise: float = MODEL["noise"].default,
    mu: float = MODEL["mu"].default,
    boundary: str = MODEL["boundary"].default,
    rule: str = MODEL["rule"].default,
    noise_rule: str = MODEL["noise_rule"].default,
    jump_range: float | None = None,
) -> LinearStability:
    """Analyse small waves on a flat population.

    On the circle only whole waves fit, and the result is exact. Walls are left out.
    """
    given = {"epsilon": epsilon, "noise": noise, "mu": mu, "boundary": boundary}
    given |= {"rule": rule, "noise_rule": noise_rule}
    if jump_range is not None:
        given["jump_range"] = jump_range
        if MODEL["noise_rule"].parse(noise_rule) != "local":
            raise InputError("--jump-range: needs --noise-rule local.")
    return theory_of(make_parameters(given))


def theory_objection(point: Parameters) -> str:
    """Why there is no linear theory for this model, if so."""
    if others := [option for option in point.variants if option not in _COVERED]:
        return f"There is no linear theory for {listing(others)} here."
    return ""


def _variant_theory(point: Parameters) -> LinearStability:
    jump_range = point.jump_range if point.noise_rule == "local" else None
    for name in ("epsilon", "jump_range"):
        if point.value(name) < _SMALLEST:
            raise MODEL[name].refuse(point.value(name), "too small to compute with.")
    waves = Waves(point.mu, not point.rule.is_pairwise, jump_range, point.periodic)
    q, rate = waves.fastest(point.epsilon, point.noise)
    unstable = unstable_ranges(waves, point.noise)
    return LinearStability(
        epsilon=point.epsilon,
        noise=point.noise,
        mu=point.mu,
        q_max=q,
        growth_rate=rate,
        critical_noise=float(waves.critical_noise(np.array([point.epsilon]))[0]),
        critical_epsilon=unstable[0][0] if unstable else None,
        expected_groups=float(round(q / (2 * math.pi))) if point.periodic else q / (2 * math.pi),
        boundary=point.boundary,
        unstable_epsilon=unstable,
        rule=point.rule.name,
        jump_range=jump_range,
    )


def theory_of(point: Parameters) -> LinearStability:
    """Raises the `theory_objection`, if there is one."""
    if objection := theory_objection(point):
        raise InputError(f"{objection} It covers {listing(_COVERED)}.")
    if point.variants:
        return _variant_theory(point)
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
