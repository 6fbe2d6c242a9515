"""The bifurcation diagram: branches, their events, and where several states are stable."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from engine.arrays import Floats
from engine.branches.continuation import Station
from engine.branches.search import Path, Search
from engine.errors import InputError
from engine.master_equation import MasterEquation
from engine.observations import Group, Observation, count_major
from engine.parameters import Parameters, make_parameters
from engine.presets import with_preset
from engine.settings import MODEL

SMALLEST_EPSILON = 0.03
_MAX_CELLS = 2000
_CELLS = 400
_CELLS_PER_EPSILON = 30
_CELLS_PER_NOISE = 1.2  # peaks narrow with m, and too narrow ones snag on the cells
_NEUTRAL = 1e-6  # a growth rate this small is zero, to the accuracy that events are located with


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """A steady state. `growth_rate` is the largest real part among its eigenvalues."""

    epsilon: float
    stable: bool
    growth_rate: float
    unstable_symmetric: int | None
    unstable_asymmetric: int | None
    g_m: float
    variance: float
    major_groups: int
    groups: tuple[Group, ...]
    density: Floats = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Branch:
    """`ends` tells why each end is one: "range", "closed", "joined" or "lost"."""

    symmetric: bool
    ends: tuple[str, str]
    points: tuple[State, ...]


@dataclass(frozen=True, kw_only=True)
class Event:
    kind: str
    epsilon: float
    major_groups: int
    branch: int
    g_m: float
    period: float | None
    changes_stability: bool


@dataclass(frozen=True, kw_only=True)
class Coexistence:
    """A range of ε with several stable states, and their numbers of major groups."""

    low: float
    high: float
    major_groups: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Diagram:
    """The fields are the keys of `branches --json`; see docs/theory.md."""

    epsilon: tuple[float, float]
    noise: float
    mu: float
    noise_from: str
    bins: int
    grid: int
    branches: tuple[Branch, ...]
    events: tuple[Event, ...]
    multistable: tuple[Coexistence, ...]
    warnings: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """Plain Python values, without the densities."""
        return dataclasses.asdict(
            self, dict_factory=lambda pairs: {k: v for k, v in pairs if k != "density"}
        )


def _observe(path: Path, station: Station) -> Observation:
    problem, epsilon = path.problem, station.point.epsilon
    solver = MasterEquation(
        dataclasses.replace(problem.parameters, epsilon=epsilon, grid=problem.cells)
    )
    solver.start_from(problem.masses(station.point.state), 0.0)
    return solver.observe()


def _is_stable(path: Path, index: int) -> bool:
    """An event at the edge of a stable stretch counts as part of it."""
    station = path.stations[index]
    if not station.kind:
        return station.growth_rate < 0
    beside = path.stations[max(0, index - 1) : index + 2]
    return any(each.growth_rate < (-_NEUTRAL if each.kind else 0) for each in beside)


def _as_branch(path: Path) -> Branch:
    states = []
    for index, station in enumerate(path.stations):
        seen = _observe(path, station)
        even, odd = station.unstable if path.problem.symmetric else (None, None)
        states.append(
            State(
                epsilon=station.point.epsilon,
                stable=_is_stable(path, index),
                growth_rate=station.growth_rate,
                unstable_symmetric=even,
                unstable_asymmetric=odd,
                g_m=seen.g_m,
                variance=seen.variance,
                major_groups=count_major(seen.groups),
                groups=seen.groups,
                density=seen.density,
            )
        )
    return Branch(symmetric=path.problem.symmetric, ends=path.ends, points=tuple(states))


def _events(paths: list[Path], branches: tuple[Branch, ...]) -> tuple[Event, ...]:
    events = (
        Event(
            kind=station.kind,
            epsilon=state.epsilon,
            major_groups=state.major_groups,
            branch=number,
            g_m=state.g_m,
            period=2 * math.pi / station.frequency if station.frequency else None,
            changes_stability=state.stable,
        )
        for number, (path, branch) in enumerate(zip(paths, branches, strict=True))
        for station, state in zip(path.stations, branch.points, strict=True)
        if station.kind
    )
    return tuple(sorted(events, key=lambda event: event.epsilon))


def stretches(branch: Branch) -> list[tuple[bool, list[State]]]:
    """A branch cut where its stability changes. Neighbouring stretches share their end."""
    steps = itertools.pairwise(branch.points)
    runs = itertools.groupby(steps, key=lambda step: step[0].stable and step[1].stable)
    listed = ((stable, list(run)) for stable, run in runs)
    return [(stable, [run[0][0], *(after for _, after in run)]) for stable, run in listed]


def _coexistence(branches: tuple[Branch, ...]) -> tuple[Coexistence, ...]:
    stable = [
        sorted(states, key=lambda state: state.epsilon)
        for branch in branches
        for is_stable, states in stretches(branch)
        if is_stable
    ]
    edges = sorted({states[end].epsilon for states in stable for end in (0, -1)})
    found = []
    for low, high in itertools.pairwise(edges):
        middle = (low + high) / 2
        present = [each for each in stable if each[0].epsilon < middle < each[-1].epsilon]
        if len(present) > 1:
            nearest = (min(each, key=lambda state: abs(state.epsilon - middle)) for each in present)
            counts = tuple(sorted(state.major_groups for state in nearest))
            found.append(Coexistence(low=low, high=high, major_groups=counts))
    return tuple(found)


def _warnings(search: Search, noise: float, cells: int) -> tuple[str, ...]:
    coarse = (
        f"{cells} cells do not resolve the peaks at this noise, so events may be artefacts. "
        "Trust only those that stay when --grid changes."
    )
    lost = [
        f"Branch {number} was lost at epsilon {path.stations[end].point.epsilon:.4f}; "
        "what lies beyond is not known. A finer --grid may help."
        for number, path in enumerate(search.paths)
        for end in (0, -1)
        if path.ends[end] == "lost"
    ]
    unsettled = (f"Newton's method failed near epsilon {each:.4f}." for each in search.unsettled)
    return (*[coarse] * (noise * cells < _CELLS_PER_NOISE - 1e-9), *lost, *unsettled)


def _parse_span(value: Any) -> tuple[float, float]:
    setting = MODEL["epsilon"]
    ends = (
        value.split(":") if isinstance(value, str) else np.ravel(np.array(value, object)).tolist()
    )
    if len(ends) != 2:
        raise setting.refuse(value, "give a range FROM:TO, such as 0.25:0.35.")
    low, high = sorted(map(setting.parse, ends))
    if low < SMALLEST_EPSILON or high - low < 1e-4:
        raise setting.refuse(value, f"must lie above {SMALLEST_EPSILON} and span at least 0.0001.")
    return low, high


def require_branches(parameters: Parameters) -> None:
    if parameters.noise == 0:
        raise InputError(
            "--noise 0: branches need noise. Without it any groups more than epsilon apart are "
            "steady; use run --until-frozen."
        )
    if parameters.periodic or not parameters.well_mixed:
        raise InputError("branches needs --boundary bounded and --network complete.")


def _choose_cells(parameters: Parameters, low: float) -> int:
    require_branches(parameters)
    for_peaks = min(2 * _CELLS, _CELLS_PER_NOISE / parameters.noise)
    needed = max(_CELLS, _CELLS_PER_EPSILON / low, for_peaks)
    cells = parameters.grid or 100 * math.ceil(needed / 100)
    if cells % 2 or not 4 / low <= cells <= _MAX_CELLS:
        limits = f"from {math.ceil(4 / low)} to {_MAX_CELLS}"
        raise MODEL["grid"].refuse(cells, f"branches needs an even number {limits}.")
    return cells


def trace_branches(
    parameters: Parameters, span: tuple[float, float], report: Callable[[float], None]
) -> Diagram:
    """`report` gets the share done, often; it may raise to cancel."""
    cells = _choose_cells(parameters, span[0])
    search = Search(parameters, cells, span, report)
    # Matrices this small are slower on several threads, above all on a busy machine.
    with threadpool_limits(1):
        search.run()
    branches = tuple(map(_as_branch, search.paths))
    return Diagram(
        epsilon=span,
        noise=parameters.noise,
        mu=parameters.mu,
        noise_from=str(parameters.noise_from),
        bins=parameters.bins,
        grid=cells,
        branches=branches,
        events=_events(search.paths, branches),
        multistable=_coexistence(branches),
        warnings=_warnings(search, parameters.noise, cells),
    )


def prepare_branches(settings: dict[str, Any]) -> tuple[Parameters, tuple[float, float]]:
    if settings.get("epsilon") is None:
        raise InputError("--epsilon: give a range FROM:TO, such as 0.25:0.35.")
    span = _parse_span(settings["epsilon"])
    parameters = make_parameters(with_preset(settings) | {"epsilon": span[0]})
    _choose_cells(parameters, span[0])
    return parameters, span


def find_branches(*, epsilon: tuple[float, float] | str, **settings: Any) -> Diagram:
    """Follow the steady states over a range of ε, as `deffuant-tui branches` does."""
    return trace_branches(*prepare_branches(settings | {"epsilon": epsilon}), lambda _: None)
