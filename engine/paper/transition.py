"""Figures 6 and 7: the transition from order to disorder."""

import itertools
import math

import numpy as np

from engine.measures.thresholds import DISORDER_THRESHOLD
from engine.paper.figure import Check, Figure, Findings, RunBatch, Settings
from engine.results.pictures import Curve, Picture, Plot
from engine.results.result import Result
from engine.theory.linear import linear_stability

_NOISE_RANGES = {0.05: "0:0.12:25", 0.2: "0:0.4:21", 0.4: "0:0.6:21", 0.6: "0:0.8:21"}
_PHASE_EPSILONS = (0.025, 0.05, 0.1, 0.15, 0.2, 0.22, 0.25, 0.28, 0.3, 0.32, 0.35, 0.4, 0.5, 0.6)
_LEAST_FALL = 0.005  # of m_c; less could come from sampling and interpolation


def _crossing(sweep: list[Result]) -> tuple[Result, Result] | None:
    """The two points between which G_M first reaches the threshold."""
    pairs = itertools.pairwise(sweep)
    return next(((a, b) for a, b in pairs if a.g_m < DISORDER_THRESHOLD <= b.g_m), None)


def critical_noise(sweep: list[Result]) -> float:
    """By linear interpolation; NaN if G_M never reaches the threshold."""
    crossing = _crossing(sweep)
    if not crossing:
        return math.nan
    before, after = crossing
    share = (DISORDER_THRESHOLD - before.g_m) / (after.g_m - before.g_m)
    return float(before.noise + share * (after.noise - before.noise))


def _refined(run: RunBatch, name: str, settings: Settings) -> list[Result]:
    """A coarse sweep finds the crossing, and as fine a one again only fills in that stretch."""
    coarse = run(name, settings)
    crossing = _crossing(coarse)
    if not crossing:
        return coarse
    before, after = crossing
    between = np.linspace(before.noise, after.noise, len(coarse))[1:-1].tolist()
    return [before, *run(f"{name}-crossing", settings | {"noise": between}), after]


def _sweep(epsilon: float, noises: str, full: bool) -> Settings:
    # Narrow confidence means rare meetings, and so a slow approach to the steady state.
    time = round(max(200, 50 / epsilon)) * (5 if full else 1)
    sizes = {"agents": 100_000, "time": time, "realizations": 10 if full else 1}
    return sizes | {"epsilon": epsilon, "noise": noises}


def _coefficient_batches(full: bool) -> dict[str, Settings]:
    return {f"epsilon-{e}": _sweep(e, noises, full) for e, noises in _NOISE_RANGES.items()}


def _draw_coefficient(batches: dict[str, Settings], run: RunBatch) -> Findings:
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
    check = Check("steps in ε at which m_c rises", None, int(rises), 3, 3, claim="all")
    return {"coefficient": picture}, [check]


def _phase_batches(full: bool) -> dict[str, Settings]:
    batches = {}
    for epsilon in _PHASE_EPSILONS:
        linear = linear_stability(epsilon=epsilon).critical_noise
        noises = f"{0.6 * linear:.4f}:{1.5 * linear:.4f}:{7 if full else 5}"
        batches[f"epsilon-{epsilon}"] = _sweep(epsilon, noises, full)
        # The equation runs far longer, which shows whether the agents had time to settle.
        if epsilon >= 0.1:
            time = 10 * batches[f"epsilon-{epsilon}"]["time"]
            sizes = {"method": "me", "time": time, "burn_in": time, "grid": 1000 if full else 300}
            batches[f"equation-{epsilon}"] = sizes | {"epsilon": epsilon, "noise": noises}
    return batches


def largest_fall(critical: dict[float, float]) -> tuple[float, float, float]:
    """The most that m_c drops from one ε to a larger one, and those two."""
    known = [(epsilon, noise) for epsilon, noise in critical.items() if not math.isnan(noise)]
    pairs = itertools.combinations(known, 2)
    return max((first - second, low, high) for (low, first), (high, second) in pairs)


def _rise_check(agents: dict[float, float], equation: dict[float, float]) -> Check:
    fall, low, high = largest_fall(agents)
    note = None
    if fall > _LEAST_FALL:
        note = (
            f"The paper has m_c rise with ε, but it dips: from {agents[low]:.3f} at ε = {low} to "
            f"{agents[high]:.3f} at ε = {high}."
        )
        if low in equation:
            note += f" The equation gives {equation[low]:.3f} and {equation[high]:.3f}."
    quantity = "largest fall of m_c with ε"
    return Check(quantity, None, max(0.0, fall), 0, _LEAST_FALL, claim="it rises", note=note)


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


def _draw_phase(batches: dict[str, Settings], run: RunBatch) -> Findings:
    agents: dict[float, float] = {}
    equation: dict[float, float] = {}
    for name, settings in batches.items():
        critical = equation if "method" in settings else agents
        critical[settings["epsilon"]] = critical_noise(_refined(run, name, settings))
    smooth = np.linspace(0.001, 0.62, 100)
    linear = np.array([linear_stability(epsilon=epsilon).critical_noise for epsilon in smooth])
    curves = (
        Curve("linear theory", smooth, linear, colour=1),
        Curve("equation", np.array([*equation]), np.array([*equation.values()]), "dashed", 2),
        Curve(
            "G_100 = 0.9, N = 100,000", np.array([*agents]), np.array([*agents.values()]), "points"
        ),
    )
    unit = linear_stability(epsilon=1)
    small = None if math.isnan(agents[0.05]) else agents[0.05]
    low, high = (linear_stability(noise=noise).critical_epsilon for noise in (0.01, 0.1))
    phase = Plot("Groups form below the line", "confidence ε", "critical noise m_c", curves)
    formulas = (
        ("fastest mode qε", 2.7907, 1e-4, unit.q_max),
        ("a in m_c = ε/(a + ε)", 0.8676, 1e-4, 1 / unit.critical_noise - 1),
        ("groups times ε", 0.444, 1e-3, unit.expected_groups),
        ("ε_c at m = 0.01", 0.0088, 1e-4, low),
        ("ε_c at m = 0.1", 0.096, 1e-3, high),
    )
    return {"dispersion": _dispersion(), "phase": phase}, [
        *(Check.within(*each, kind="formula") for each in formulas),
        Check.within("agents' m_c at ε = 0.05", 0.0545, 0.01, small, claim="near 0.0545"),
        _rise_check(agents, equation),
    ]


FIGURES = (
    Figure(6, "The group coefficient against noise", _coefficient_batches, _draw_coefficient),
    Figure(7, "Linear stability and the phase diagram", _phase_batches, _draw_phase, 0.7),
)
