"""The grids of a diagram: its own, a coarser one to search on, and a finer one to confirm on."""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import resample
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.theory.branches.steady import SteadyProblem

CELLS_PER_MOVE = 4
CELLS_PER_NOISE = 1.2  # peaks narrow with m, and too narrow ones snag on the cells
_MAX_CELLS = 2000
_CELLS = 400
_SEARCH_CELLS = 200
_CELLS_PER_EPSILON = 30
_CELLS_PER_JUMP = 20


def _resolving(parameters: Parameters, low: float, least: float) -> int:
    for_peaks = min(2 * _CELLS, CELLS_PER_NOISE / parameters.noise)
    if parameters.noise_rule == "local":
        for_peaks = max(for_peaks, min(2 * _CELLS, _CELLS_PER_JUMP / parameters.jump_range))
    return 100 * math.ceil(max(least, _CELLS_PER_EPSILON / low, for_peaks) / 100)


def own_grid(parameters: Parameters, low: float) -> int:
    cells = parameters.grid or _resolving(parameters, low, _CELLS)
    if cells % 2 or not 4 / low <= cells <= _MAX_CELLS:
        limits = f"from {math.ceil(4 / low)} to {_MAX_CELLS}"
        raise MODEL["grid"].refuse(cells, f"branches needs an even number {limits}.")
    return cells


def search_grid(parameters: Parameters, low: float, cells: int) -> int:
    """The fewest cells that resolve the peaks and the moves, and no more than the diagram's."""
    for_moves = min(cells, CELLS_PER_MOVE / (parameters.mu * low))
    return min(cells, _resolving(parameters, low, max(_SEARCH_CELLS, for_moves)))


def second_grid(cells: int) -> int:
    """Half as many cells again, so that peaks sit differently on them."""
    return 2 * round(0.75 * cells)


def carried(values: Floats, old: SteadyProblem, new: SteadyProblem) -> Floats:
    """A state or a tangent on another grid."""
    masses, atoms = old.masses(values), old.nodes.atoms
    inside = resample(masses[old.nodes.inside], new.cells) * old.cells / new.cells
    masses = np.concatenate([masses[:atoms], inside, masses[len(masses) - atoms :]])
    return new.state_of(masses, float(values[-1]))
