"""Figures 1 and 2: the final density against ε, without and with noise."""

import dataclasses
import itertools
from collections.abc import Callable

import numpy as np

from engine.measures.resampling import box_centres
from engine.paper.figure import Check, Figure, Findings, RunBatch, Settings
from engine.results.pictures import DensityMap, Picture
from engine.results.result import Result

_BIFURCATION_TOLERANCE = 0.005
_REFINED_POINTS = 21
_LEAST_MASS = 1e-9
_CONTRAST = 2.0

_Test = Callable[[Result], bool]


def _extremes_are_born(result: Result) -> bool:
    outer = np.abs(box_centres(result.bins) - 0.5) > 0.4
    return bool(result.density[outer].sum() / result.bins > _LEAST_MASS)


def _extremes_stand_out(result: Result) -> bool:
    """Noise fills every box, so a group shows by its contrast and not by its mass."""
    return bool(result.density[0] > _CONTRAST * result.density.min())


def _centre_is_a_maximum(result: Result) -> bool:
    middle = result.bins // 2
    return bool(result.density[middle] > result.density[middle + 1])


def _centre_is_born(result: Result) -> bool:
    """Its mass grows from zero, so a threshold far above round-off would place the birth late."""
    central = np.abs(box_centres(result.bins) - 0.5) < 0.02
    return bool(result.density[central].sum() / result.bins > _LEAST_MASS)


def _centre_is_major(result: Result) -> bool:
    return any(group.major and abs(group.position - 0.5) < 0.02 for group in result.groups or ())


def _first_change(results: list[Result], test: _Test, becomes: bool) -> tuple[float, float] | None:
    """Going down in ε, the first two points between which the test turns to `becomes`."""
    if test is _centre_is_major:  # a state with unclear groups says nothing either way
        results = [result for result in results if result.groups is not None]
    for above, below in itertools.pairwise(reversed(results)):
        if test(above) != becomes == test(below):
            return below.epsilon, above.epsilon
    return None


def _locate(
    run: RunBatch, name: str, settings: Settings, kind: int, sweep: list[Result]
) -> float | None:
    """The ε of a bifurcation, by a finer sweep where the coarse one shows it."""
    noisy = settings["noise"] > 0
    test, becomes = {
        1: (_extremes_stand_out if noisy else _extremes_are_born, True),
        2: (_centre_is_major, False),
        3: (_centre_is_a_maximum if noisy else _centre_is_born, True),
        4: (_centre_is_major, True),
    }[kind]
    bracket = _first_change(sweep, test, becomes)
    if bracket:
        finer = settings | {"epsilon": f"{bracket[0]}:{bracket[1]}:{_REFINED_POINTS}"}
        bracket = _first_change(run(f"{name}-type-{kind}", finer), test, becomes)
    return bracket and sum(bracket) / 2


def _diagram(
    title: str, results: list[Result], low: float, marks: dict[int, float | None]
) -> Picture:
    return DensityMap(
        title,
        "ε",
        np.array([result.epsilon for result in results]),
        np.array([result.density for result in results]),
        (low, 50.0),
        tuple((epsilon, f"type {kind}") for kind, epsilon in marks.items() if epsilon),
    )


def _noiseless_batches(full: bool) -> dict[str, Settings]:
    frozen = {"noise": 0, "until_frozen": True}
    swept = frozen | {"epsilon": "0.08:0.55:95"}
    equation = {"method": "me", "time": 50_000, "grid": 2000 if full else 600}
    return {
        "equation": swept | equation,
        "agents-1000": swept | {"agents": 1000, "realizations": 100_000 if full else 3000},
        "agents-10000": swept | {"agents": 10_000, "realizations": 20_000 if full else 300},
        "split": frozen | {"epsilon": 0.28, "agents": 1000, "realizations": 100_000},
    }


def _freezing_note(points: list[Result]) -> str:
    late = sorted({round(each.epsilon, 5) for each in points if not each.frozen_share})
    frozen = sum(bool(each.frozen_share) for each in points)
    note = f"The equation froze at {frozen} of {len(points)} points"
    return f"{note}, and not at ε = {', '.join(map(str, late))}." if late else f"{note}."


def _draw_noiseless(batches: dict[str, Settings], run: RunBatch) -> Findings:
    results = {name: run(name, settings) for name, settings in batches.items()}
    paper = {1: 0.5, 2: 0.266, 3: 0.222, 4: 0.182}
    points = list(results["equation"])

    def refine(name: str, settings: Settings) -> list[Result]:
        finer = run(name, settings)
        points.extend(finer)
        return finer

    found = {
        k: _locate(refine, "equation", batches["equation"], k, results["equation"]) for k in paper
    }
    checks = [
        Check.within(f"ε of type {kind}, m = 0", value, _BIFURCATION_TOLERANCE, found[kind])
        for kind, value in paper.items()
    ]
    checks[0] = dataclasses.replace(checks[0], note=_freezing_note(points))
    split = results["split"][0]
    x = box_centres(split.bins)
    flank = (x > 0.15) & (x < 0.4)
    position = float(np.average(x[flank], weights=split.density[flank]))
    share = None if split.major_groups is None else split.major_groups.get(2, 0.0)
    checks += [
        Check("share that splits, ε = 0.28", 0.5, share, 0.4, 0.5, claim="almost half"),
        Check.within("left group of those runs", 0.28, 0.01, position),
    ]
    pictures = {"equation": _diagram("Master equation", results["equation"], 2e-4, found)}
    for agents in (1000, 10_000):
        ensemble = results[f"agents-{agents}"]
        title = f"N = {agents:,}, {ensemble[0].realizations:,} realizations"
        pictures[f"agents_{agents}"] = _diagram(title, ensemble, 2e-4, {})
    return pictures, checks


_NOISY_VALUES = {0.01: {1: 0.5, 2: 0.2695, 3: 0.25, 4: 0.1835}, 0.1: {2: 0.2965, 4: 0.1755}}


def _noisy_batches(full: bool) -> dict[str, Settings]:
    time = 4000 if full else 1500
    sizes = {"method": "me", "time": time, "burn_in": time, "grid": 2000 if full else 800}
    swept = sizes | {"epsilon": "0.02:0.55:107", "bins": 200}
    return {f"noise-{noise}": swept | {"noise": noise} for noise in _NOISY_VALUES}


def _draw_noisy(batches: dict[str, Settings], run: RunBatch) -> Findings:
    pictures = {}
    checks = []
    for (name, settings), (noise, paper) in zip(
        batches.items(), _NOISY_VALUES.items(), strict=True
    ):
        sweep = run(name, settings)
        ordered = [result for result in sweep if result.groups]
        found = {kind: _locate(run, name, settings, kind, ordered) for kind in paper}
        pictures[f"noise_{noise}"] = _diagram(f"m = {noise}", sweep, noise / 2, found)
        checks += [
            Check.within(
                f"ε of type {kind}, m = {noise}", value, _BIFURCATION_TOLERANCE, found[kind]
            )
            for kind, value in paper.items()
        ]
    return pictures, checks


FIGURES = (
    Figure(1, "Final groups without noise", _noiseless_batches, _draw_noiseless, 0.15),
    Figure(2, "Steady densities of the master equation", _noisy_batches, _draw_noisy, 0.6),
)
