"""Figures 6 and 7: the transition from order to disorder."""

import itertools
import math

import numpy as np

from engine.constants import DISORDER_THRESHOLD
from engine.linear_theory import linear_stability
from engine.paper.figure import Check, Figure, Outcome, RunBatch, Settings
from engine.pictures import Curve, Picture, Plot
from engine.results import Result

_NOISE_RANGES = {0.05: "0:0.12:25", 0.2: "0:0.4:21", 0.4: "0:0.6:21", 0.6: "0:0.8:21"}
_PHASE_EPSILONS = (0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6)


def critical_noise(sweep: list[Result]) -> float:
    """Where G_M first reaches the threshold, by linear interpolation; NaN if it never does."""
    for before, after in itertools.pairwise(sweep):
        if before.g_m < DISORDER_THRESHOLD <= after.g_m:
            share = (DISORDER_THRESHOLD - before.g_m) / (after.g_m - before.g_m)
            return before.noise + share * (after.noise - before.noise)
    return math.nan


def _sweep(epsilon: float, noises: str, full: bool) -> Settings:
    # Narrow confidence means rare meetings, and so a slow approach to the steady state.
    time = round(max(200, 50 / epsilon)) * (5 if full else 1)
    sizes = {"agents": 100_000, "time": time, "realizations": 10 if full else 1}
    return sizes | {"epsilon": epsilon, "noise": noises}


def _coefficient_batches(full: bool) -> dict[str, Settings]:
    return {f"epsilon-{e}": _sweep(e, noises, full) for e, noises in _NOISE_RANGES.items()}


def _draw_coefficient(batches: dict[str, Settings], run: RunBatch) -> Outcome:
    sweeps = [run(name, settings) for name, settings in batches.items()]
    curves = [Curve("G = 0.9", np.array([0, 0.8]), np.full(2, DISORDER_THRESHOLD), "dashed", 4)]
    for colour, sweep in enumerate(sweeps):
        noise, g_m = np.array([(result.noise, result.g_m) for result in sweep]).T
        curves += [
            Curve("", noise, g_m, "line", colour),
            Curve(f"ε = {sweep[0].epsilon}", noise, g_m, "points", colour),
        ]
    rises = np.count_nonzero(np.diff([critical_noise(sweep) for sweep in sweeps]) > 0)
    picture = Plot("N = 100,000", "noise m", "G_100", tuple(curves), y_limits=(0, 1.02))
    return {"coefficient": picture}, [Check("steps in ε at which m_c rises", 3, int(rises), 3, 3)]


def _phase_batches(full: bool) -> dict[str, Settings]:
    batches = {}
    for epsilon in _PHASE_EPSILONS:
        linear = linear_stability(epsilon=epsilon).critical_noise
        noises = f"{0.6 * linear:.4f}:{1.5 * linear:.4f}:{37 if full else 13}"
        batches[f"epsilon-{epsilon}"] = _sweep(epsilon, noises, full)
    return batches


def _dispersion() -> Picture:
    z = np.linspace(0, 15, 301)
    curves = (
        Curve(
            f"m = {m}", z, linear_stability(epsilon=0.35, noise=m).dispersion(q=z / 0.35), colour=n
        )
        for n, m in enumerate((0, 0.1, 0.287, 0.35))
    )
    zero = Curve("", z[[0, -1]], np.zeros(2), "dashed", 4)
    return Plot("Dispersion relation at ε = 0.35", "qε", "growth rate λ", (zero, *curves))


def _draw_phase(batches: dict[str, Settings], run: RunBatch) -> Outcome:
    measured = np.array([critical_noise(run(name, settings)) for name, settings in batches.items()])
    smooth = np.linspace(0.001, 0.62, 100)
    linear = np.array([linear_stability(epsilon=epsilon).critical_noise for epsilon in smooth])
    curves = (
        Curve("linear theory", smooth, linear, colour=1),
        Curve("G_100 = 0.9, N = 100,000", np.array(_PHASE_EPSILONS), measured, "points"),
    )
    unit, small = linear_stability(epsilon=1), float(measured[_PHASE_EPSILONS.index(0.05)])
    low, high = (linear_stability(noise=noise).critical_epsilon for noise in (0.01, 0.1))
    phase = Plot("Groups form below the line", "confidence ε", "critical noise m_c", curves)
    return {"dispersion": _dispersion(), "phase": phase}, [
        Check.within("fastest mode qε", 2.7907, 1e-4, unit.q_max),
        Check.within("a in m_c = ε/(a + ε)", 0.8676, 1e-4, 1 / unit.critical_noise - 1),
        Check.within("groups times ε", 0.444, 1e-3, unit.expected_groups),
        Check.within("ε_c at m = 0.01", 0.0088, 1e-4, low),
        Check.within("ε_c at m = 0.1", 0.096, 1e-3, high),
        Check.within("agents' m_c at ε = 0.05", 0.0545, 0.01, None if math.isnan(small) else small),
    ]


FIGURES = (
    Figure(6, "The group coefficient against noise", _coefficient_batches, _draw_coefficient),
    Figure(7, "Linear stability and the phase diagram", _phase_batches, _draw_phase),
)
