"""Figures 3 to 5: where a finite population leaves the master equation, at m = 0.01."""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import box_centres, distance_between, resample
from engine.paper.figure import Check, Figure, Findings, RunBatch, Settings
from engine.results.pictures import Curve, DensityMap, Picture, Plot
from engine.results.result import Result

_POINT = {"epsilon": 0.28, "noise": 0.01}
_PARTED = 0.1  # total variation
_THRESHOLDS = (0.02, 0.05, _PARTED, 0.2)
_PARTING_BOXES = 100  # on finer ones, the ensemble's sampling noise would count as distance
_SIZES = (1000, 10_000, 100_000)
_PEAK_TOLERANCE = 0.005
_SERIES_EPSILONS = (0.28, 0.31, 0.35, 0.6)
_TRANSIENT = 1000.0
_LASTING = 2000.0  # MCS


def _history(result: Result) -> tuple[Floats, Floats]:
    assert result.times is not None and result.history is not None
    return result.times, result.history


def _parting_batches(full: bool) -> dict[str, Settings]:
    shared = _POINT | {"time": 400, "sample_every": 2, "bins": 2000, "grid": 2000}
    counts = (100_000, 10_000, 10_000) if full else (2000, 400, 60)
    return {"equation": shared | {"method": "me"}} | {
        f"agents-{agents}": shared | {"agents": agents, "realizations": count}
        for agents, count in zip(_SIZES, counts, strict=True)
    }


def ensemble_distance(history: Floats, equation: Floats) -> Floats:
    coarse = (resample(each, _PARTING_BOXES) for each in (history, equation))
    return np.array([*map(distance_between, *coarse)])


def _first_above(times: Floats, distance: Floats, threshold: float) -> float | None:
    parted = times[distance > threshold]
    return float(parted[0]) if parted.size else None


def _parting_check(agents: int, paper: float, parting: dict[float, float | None]) -> Check:
    """The paper gives orders of magnitude, so half a decade to either side agrees."""
    times = ", ".join("not reached" if time is None else f"{time:g}" for time in parting.values())
    return Check(
        f"time of parting, N = {agents:,}",
        paper,
        parting[_PARTED],
        0.3 * paper,
        3 * paper,
        claim=f"about {paper:g}",
        note=f"At N = {agents:,}, thresholds of {', '.join(map(str, parting))} give t = {times}.",
    )


def _draw_parting(batches: dict[str, Settings], run: RunBatch) -> Findings:
    times, equation = _history(run("equation", batches["equation"])[0])
    pictures: dict[str, Picture] = {"equation": DensityMap("Master equation", "t", times, equation)}
    curves = []
    parting = {}
    for colour, agents in enumerate(_SIZES):
        result = run(f"agents-{agents}", batches[f"agents-{agents}"])[0]
        history = _history(result)[1]
        title = f"N = {agents:,}, {result.realizations:,} realizations"
        pictures[f"agents_{agents}"] = DensityMap(title, "t", times, history)
        distance = ensemble_distance(history, equation)
        curves.append(Curve(f"N = {agents:,}", times[1:], distance[1:], colour=colour))
        parting[agents] = {each: _first_above(times, distance, each) for each in _THRESHOLDS}
    curves.append(Curve("parted", times[[1, -1]], np.full(2, _PARTED), "dashed", 3))
    pictures["distance"] = Plot(
        f"Distance on {_PARTING_BOXES} boxes", "t", "total variation", tuple(curves), log_x=True
    )
    paper = {1000: 10.0, 100_000: 100.0}
    curves = [Curve("paper", np.array([*paper], float), np.array([*paper.values()]), "dashed", 4)]
    for colour, threshold in enumerate(_THRESHOLDS):
        when = np.array([each[threshold] for each in parting.values()], float)
        curves.append(Curve(f"{threshold}", np.array(_SIZES, float), when, "points", colour))
    pictures["parting"] = Plot(
        "When they part, by threshold", "N", "t", tuple(curves), log_x=True, log_y=True
    )
    return pictures, [_parting_check(n, time, parting[n]) for n, time in paper.items()]


def _steady_batches(full: bool) -> dict[str, Settings]:
    shared = _POINT | {"time": 8000, "burn_in": 6000, "bins": 500, "grid": 2000 if full else 1000}
    return {
        "flat": shared | {"method": "me"},
        "tilted": shared | {"method": "me", "initial": "tilted:0.1"},
        "agents-1000": shared | {"agents": 1000, "realizations": 1000 if full else 60},
        "agents-100000": shared | {"agents": 100_000, "realizations": 100 if full else 2},
    }


def _peak(result: Result, low: float, high: float) -> float:
    x = box_centres(result.bins)
    inside = (x > low) & (x < high)
    return float(x[inside][np.argmax(result.density[inside])])


def _draw_steady(batches: dict[str, Settings], run: RunBatch) -> Findings:
    flat, tilted, few, many = (run(name, settings)[0] for name, settings in batches.items())
    x = box_centres(flat.bins)
    curves = (
        Curve("N = 1,000", x, few.density, "points", 0),
        Curve("N = 100,000", x, many.density, "points", 2),
        Curve("equation, tilted start", x, tilted.density, "dashed", 3),
        Curve("equation, flat start", x, flat.density, "line", 1),
    )
    picture = Plot("ε = 0.28, m = 0.01", "opinion x", "P(x)", curves, (0, 1), log_y=True)
    peaks = {
        "left minor peak, flat start": (0.127, _peak(flat, 0, 0.3)),
        "right minor peak, flat start": (0.873, _peak(flat, 0.7, 1)),
        "left peak, tilted start": (0.25, _peak(tilted, 0, 0.5)),
        "right peak, tilted start": (0.75, _peak(tilted, 0.5, 1)),
        "left peak, N = 100,000": (0.25, _peak(many, 0, 0.5)),
    }
    checks = [
        Check.within(name, paper, _PEAK_TOLERANCE, ours) for name, (paper, ours) in peaks.items()
    ]
    return {"steady": picture}, checks


def _series_batches(full: bool) -> dict[str, Settings]:
    shared = _POINT | {"agents": 1000, "time": 1_000_000 if full else 400_000, "sample_every": 50}
    return {f"epsilon-{epsilon}": shared | {"epsilon": epsilon} for epsilon in _SERIES_EPSILONS}


def count_jumps(times: Floats, history: Floats) -> int:
    """Lasting changes between a full centre and an empty one.

    The single group swings from side to side, and often out of the centre for a moment; averaging
    over several swings keeps those from counting.
    """
    central = np.abs(box_centres(history.shape[1]) - 0.5) < 0.1
    rows = math.ceil(_LASTING / (times[1] - times[0]))
    mass = history[:, central].sum(axis=1) / history.shape[1]
    mass = np.convolve(mass, np.full(rows, 1 / rows), "valid")
    is_full = mass[(mass > 0.5) | (mass < 0.1)] > 0.5
    return int(np.count_nonzero(np.diff(is_full)))


def _draw_series(batches: dict[str, Settings], run: RunBatch) -> Findings:
    pictures: dict[str, Picture] = {}
    jumps = {}
    for name, settings in batches.items():
        times, history = _history(run(name, settings)[0])
        epsilon = settings["epsilon"]
        shown = times >= _TRANSIENT
        pictures[f"epsilon_{epsilon}"] = DensityMap(
            f"ε = {epsilon}", "t", times[shown], history[shown]
        )
        jumps[epsilon] = count_jumps(times[shown], history[shown])
    return pictures, [
        Check("jumps at ε = 0.28", None, jumps[0.28], 0, 0, claim="one state"),
        Check("jumps at ε = 0.31", None, jumps[0.31], 2, None, claim="multiple"),
        Check("jumps at ε = 0.35", None, jumps[0.35], 0, 0, claim="one state"),
    ]


FIGURES = (
    Figure(
        3, "Agents part from the equation at ε = 0.28, m = 0.01", _parting_batches, _draw_parting
    ),
    Figure(4, "Two steady states", _steady_batches, _draw_steady),
    Figure(5, "Time series of 1,000 agents at m = 0.01", _series_batches, _draw_series),
)
