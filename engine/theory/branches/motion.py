"""What the equation does in the long run where no steady state is known to hold it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.model.parameters import Parameters
from engine.solvers.equation.master_equation import MasterEquation

_WINDOW = 60  # in units of 1/m
_LONGEST_WINDOW = 20_000.0
_WINDOWS = 8
_SAMPLES = 3000
_AT_REST = 1e-5  # distances are between cumulative masses, so they read as shifts of opinion
_RETURNED = 0.03  # of the swing
_SAME_SWING = 0.01


@dataclass(frozen=True, eq=False)
class Motion:
    """`period` is None unless the density comes back again and again, with an unchanged swing."""

    masses: Floats
    period: float | None = None


def return_period(times: Floats, distance: Floats) -> float | None:
    """The time between returns, if there are two or more and they are evenly spaced."""
    near = distance < _RETURNED * distance.max() + np.abs(np.diff(distance)).max() / 2
    visits = np.split(np.arange(len(times)), np.flatnonzero(np.diff(near)) + 1)
    returns = [times[each[np.argmin(distance[each])]] for each in visits[:-1] if near[each[0]]]
    laps = np.diff(returns)
    if len(laps) < 2 or np.ptp(laps) > 0.02 * laps.mean() + 2 * (times[1] - times[0]):
        return None
    return float(laps.mean())


def _record(solver: MasterEquation, times: Floats, tick: Callable[[], None]) -> Floats:
    rows = []
    for index in range(len(times)):
        tick()
        while not len(solver.sample(times[index : index + 1])):
            tick()
        rows.append(np.cumsum(solver.free_masses[0]))
    return np.array(rows)


def watch(parameters: Parameters, start: Floats, tick: Callable[[], None]) -> Motion:
    """Integrate from `start`, kicked off its symmetry, until it rests or repeats itself."""
    solver = MasterEquation(dataclasses.replace(parameters, grid=len(start)))
    solver.start_from(np.maximum(start, 0.0), 0.0)
    solver.kick()
    offsets = np.linspace(0, min(_WINDOW / parameters.noise, _LONGEST_WINDOW), _SAMPLES)
    earlier = 0.0
    for _ in range(_WINDOWS):
        times = solver.time + offsets
        rows = _record(solver, times, tick)
        swing = float(np.ptp(rows, axis=0).mean())
        if swing < _AT_REST:
            break
        is_lasting = abs(swing - earlier) < _SAME_SWING * swing
        if is_lasting and (period := return_period(times, np.abs(rows - rows[0]).mean(axis=1))):
            return Motion(solver.free_masses[0], period)
        earlier = swing
    return Motion(solver.free_masses[0])
