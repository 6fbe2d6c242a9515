"""How many cells the master equation gets."""

import math

from engine.base.errors import InputError
from engine.model.distributions import Named, resolved
from engine.model.parameters import Parameters

SMALLEST_EPSILON = 1e-4
_BASE_CELLS = 1000
_CELLS_PER_EPSILON = 40
_CELLS_PER_MOVE = 4


def default_cells(epsilon: float, mu: float) -> int:
    """1000 cells, doubled until they resolve ε and, as far as is affordable, a move of με."""
    needed = max(_CELLS_PER_EPSILON, min(_CELLS_PER_MOVE / mu, 400)) / epsilon
    return int(_BASE_CELLS * 2 ** min(9, max(0, math.ceil(math.log2(needed / _BASE_CELLS)))))


def grid_cells(parameters: Parameters) -> int:
    if parameters.epsilon < SMALLEST_EPSILON:
        raise InputError(
            f"--epsilon {parameters.epsilon:g}: the master equation needs at least "
            f"{SMALLEST_EPSILON:g}."
        )
    if parameters.grid is not None:
        if parameters.grid * parameters.epsilon < 2:
            raise InputError(
                f"--grid {parameters.grid}: too coarse for epsilon {parameters.epsilon:g}, "
                f"which needs at least {math.ceil(2 / parameters.epsilon)} cells."
            )
        return parameters.grid
    cells = default_cells(parameters.epsilon, parameters.mu)
    # A wave on the circle keeps its symmetry only if each wavelength has whole cells.
    for source in map(resolved, (parameters.initial, parameters.noise_from)):
        if parameters.periodic and isinstance(source, Named) and source.family == "wave":
            cells += -cells % int(source.numbers[0])
    return cells
