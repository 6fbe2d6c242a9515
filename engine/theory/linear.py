"""Linear stability of the flat state for any μ: on an endless line, or on the circle.

The plain model has closed forms. For local jumps and `hk`, `dispersion` searches.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.base.notices import announce
from engine.inputs.gate import make_parameters
from engine.model.distributions import resolved
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.model.signatures import takes_settings
from engine.results.notebook import Rows, Shown
from engine.results.pictures import Curve, Picture, Plot
from engine.results.plots.captions import model_caption
from engine.results.plots.quantities import known_measure
from engine.theory.dispersion import (
    HALF_CIRCLE,
    MOST_WAVES,
    Ranges,
    Waves,
    capped,
    pair_shape,
    ranges_where,
    unstable_ranges,
)
from engine.theory.support import THEORY

_SMALLEST = 1e-100  # of ε and the jump range, whose squares must not vanish
_SCAN_POINTS = 2000


@dataclass(frozen=True, kw_only=True, repr=False)
class LinearStability(Shown):
    """What small waves on a flat population do. The fields are the keys of `theory --json`.

    The wave with the wave number `q_max` grows fastest, at `growth_rate` per MCS, and would make
    `expected_groups` groups. Waves grow while the noise is below `critical_noise`, and at this
    noise in the ranges `unstable_epsilon`. These begin at `critical_epsilon`, which is None if no ε
    makes waves grow. `plot` draws the dispersion relation.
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

    def dispersion(self, q: Any) -> Floats:
        """The growth rate of the waves with wave numbers `q`."""
        waves = Waves(self.mu, self.rule == "hk", self.jump_range, self.boundary == "periodic")
        confidence = capped(self.epsilon, waves.periodic)
        return np.asarray(waves.growth(np.asarray(q, dtype=np.float64), confidence, self.noise))

    def _pictures(self, measure: str | None) -> list[Picture]:
        known_measure(measure or "growth_rate", ["growth_rate"])
        return [dispersion_plot(self)]

    def _rows(self) -> Rows:
        return [{name: value for name, value in vars(self).items() if name != "unstable_epsilon"}]

    def _summary(self) -> str:
        state = "unstable" if self.growth_rate > 0 else "stable"
        return (
            f"LinearStability: the flat state is {state} at {model_caption(vars(self))}\n"
            f"growth_rate {self.growth_rate:.4g}, critical_noise {self.critical_noise:.4g}, "
            f"expected_groups {self.expected_groups:.3g}"
        )


@lru_cache(maxsize=256)
def _peak(mu: float) -> tuple[float, float]:
    """Where the shape is highest, by ever finer grids; it has one top below 2π."""
    low = 0.0
    high = 2 * math.pi
    for _ in range(4):
        z = np.linspace(low, high, 201)
        best = int(np.argmax(pair_shape(z, mu)))
        low = z[best - 1]
        high = z[best + 1]
    return float(z[best]), float(pair_shape(z[best], mu))


def _fastest_on_circle(confidence: Floats, mu: float) -> tuple[Floats, Floats]:
    """For each confidence, the whole number of waves that grows fastest, and its shape.

    The two beside the top are not enough: at small μ the later humps are nearly as high.
    """
    top, _ = _peak(mu)
    beside = np.floor(top / (2 * math.pi * confidence))[:, None] + [0, 1]
    first = np.arange(1, min(MOST_WAVES, math.ceil(3 / math.sqrt(mu))) + 1)
    waves = np.hstack([np.maximum(beside, 1), np.tile(first, (len(confidence), 1))])
    shapes = pair_shape(2 * math.pi * waves * confidence[:, None], mu)
    return waves[np.arange(len(confidence)), np.argmax(shapes, axis=1)], shapes.max(axis=1)


@lru_cache(maxsize=256)
def _unstable_on_circle(least: float, mu: float) -> Ranges:
    """`least` is the threshold on the line. A gap opens where ε suits no whole number of waves."""

    def grows(epsilon: Floats) -> Any:
        _, height = _fastest_on_circle(epsilon, mu)
        _, height_on_line = _peak(mu)
        return epsilon * height > least * height_on_line

    if least >= HALF_CIRCLE:
        return ()
    if least < 1e-9:  # so many waves fit that the circle is a line
        return ((least, 1.0),)
    scan = np.geomspace(least * (1 - 1e-9), HALF_CIRCLE, _SCAN_POINTS)
    return ranges_where(grows, scan, grows(scan))


_MEANINGS = {"rule": "'deffuant' or 'hk'."}


@takes_settings([name for name in THEORY.settings if name not in THEORY.ignores], _MEANINGS)
def linear_stability(
    epsilon: float = MODEL["epsilon"].default, *, jump_range: float | None = None, **settings: Any
) -> LinearStability:
    """Find which small waves grow on a flat population, and so start groups.

    On the circle only whole waves fit, and the result is exact. Walls are left out.

    Parameters
    ----------
    epsilon : float, default 0.2
        Confidence: agents closer than this compromise.
    jump_range : float, optional
        With noise_rule='local': the longest jump, 0.1 if not given.
    """
    given = settings | {"epsilon": epsilon}
    if jump_range is not None:
        given["jump_range"] = jump_range
    point = make_parameters(given)
    if jump_range is not None and point.noise_rule != "local":
        raise InputError("--jump-range: needs --noise-rule local.")
    theory = theory_of(point)
    for sentence in theory_cautions(point):
        announce(sentence)
    return theory


def theory_cautions(point: Parameters) -> list[str]:
    return THEORY.cautions(point.having(noise_from=resolved(point.noise_from)))


def _variant_theory(point: Parameters) -> LinearStability:
    jump_range = point.jump_range if point.noise_rule == "local" else None
    for name in ("epsilon", "jump_range"):
        if point.value(name) < _SMALLEST:
            raise MODEL[name].refuse(point.value(name), "too small to compute with.")
    waves = Waves(point.mu, point.rule.averages, jump_range, point.periodic)
    q, rate = waves.fastest(point.epsilon, point.noise)
    unstable = unstable_ranges(waves, point.noise)
    groups = q / (2 * math.pi)
    return LinearStability(
        epsilon=point.epsilon,
        noise=point.noise,
        mu=point.mu,
        q_max=q,
        growth_rate=rate,
        critical_noise=float(waves.critical_noise(np.array([point.epsilon]))[0]),
        critical_epsilon=unstable[0][0] if unstable else None,
        expected_groups=float(round(groups)) if point.periodic else groups,
        boundary=point.boundary,
        unstable_epsilon=unstable,
        rule=point.rule.name,
        jump_range=jump_range,
    )


def theory_of(point: Parameters) -> LinearStability:
    refusal = THEORY.refusal(point)
    if refusal:
        raise InputError(f"{refusal} It covers the paper's model, local jumps and --rule hk.")
    if point.rule.averages or point.noise_rule == "local":
        return _variant_theory(point)
    return _plain_theory(point)


def _plain_theory(point: Parameters) -> LinearStability:
    """The closed forms. With the top S of `pair_shape`, and the drive D = 4μSε,

        λ = (1 - m) D - m,    m_c = D / (1 + D),    ε_c = m / [4μS (1 - m)].

    On the line, the paper's constant a is 1 / 4μS.
    """
    epsilon = point.epsilon
    noise = point.noise
    mu = point.mu
    z, height = _peak(mu)
    confidence = float(capped(epsilon, point.periodic))
    waves = z / epsilon / (2 * math.pi)
    if not math.isfinite(waves):
        raise MODEL["epsilon"].refuse(epsilon, "too small to compute with.")
    least = noise / (1 - noise) / (4 * mu * height) if noise < 1 else math.inf
    critical_epsilon = least if math.isfinite(least) else None
    unstable: tuple[tuple[float, float], ...] = ((least, 1.0),) if least < 1 else ()
    if point.periodic:
        whole_waves, heights = _fastest_on_circle(np.array([confidence]), mu)
        waves = float(whole_waves[0])
        height = float(heights[0])
        unstable = _unstable_on_circle(least, mu)
        critical_epsilon = unstable[0][0] if unstable else None
    drive = 4 * mu * height * confidence
    return LinearStability(
        epsilon=epsilon,
        noise=noise,
        mu=mu,
        q_max=2 * math.pi * waves,
        growth_rate=drive * (1 - noise) - noise,
        critical_noise=drive / (1 + drive),
        critical_epsilon=critical_epsilon,
        expected_groups=waves,
        boundary=point.boundary,
        unstable_epsilon=unstable,
    )


def dispersion_plot(theory: LinearStability, widest: float = 10.0) -> Plot:
    """Up to qε = `widest`, or further if the fastest mode lies there."""
    confidence = capped(theory.epsilon, theory.boundary == "periodic")
    peak = np.array([theory.q_max * confidence]), np.array([theory.growth_rate])
    z = np.linspace(0, max(widest, 1.1 * theory.q_max * confidence), 201)
    rates = theory.dispersion(q=z / confidence)
    curves = [Curve("zero", z, np.zeros_like(z), "dashed", 4)]
    count = z[-1] / (2 * math.pi * confidence)
    if theory.boundary == "periodic" and count < len(z):
        q = 2 * math.pi * np.arange(1, int(count) + 1, dtype=np.float64)
        curves += [
            Curve("λ", z, rates, "dashed", 1),
            Curve("waves that fit", q * confidence, theory.dispersion(q=q), "points", 1),
        ]
    else:
        curves.append(Curve("λ", z, rates, colour=1))
    curves.append(Curve("fastest mode", *peak, "points"))
    name = "qε" if confidence == theory.epsilon else "q/2"
    return Plot(
        "Dispersion relation",
        name,
        "growth rate λ",
        tuple(curves),
        caption=model_caption(vars(theory)),
    )
