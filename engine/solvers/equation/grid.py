"""How many cells the master equation gets."""

import math

from engine.base.errors import InputError
from engine.model.classes import classes_of
from engine.model.distributions import Distribution, Named, resolved
from engine.model.networks import COMPLETE
from engine.model.parameters import Parameters

SMALLEST_EPSILON = 1e-4
_BASE_CELLS = 1000
_CELLS_PER_EPSILON = 40
CELLS_PER_MOVE = 4
_MOST_CELLS_PER_EPSILON = 400  # for the sake of small moves
_MOST_DOUBLINGS = 9
CELLS_PER_JUMP = 20
CELLS_PER_NOISE = 1.2  # for steady states: peaks narrow with m, and too narrow ones snag on cells
_MOST_FOR_JUMPS = 4000
_FEW_CLASSES = 4
_TABLE_CELLS = (300, 600, 1200)  # a tabulated rule visits every pair of cells, for each class
_TABLE_CELLS_FOR_CLASSES = (200, 400)
_MOST_PAIRS = 8_000_000


def has_plain_equation(parameters: Parameters) -> bool:
    """Whether the model needs no variant's terms. Local jumps that never happen need none."""
    if not parameters.well_mixed:  # the equation has no network
        parameters = parameters.having(network=COMPLETE)
    if parameters.noise == 0 and parameters.variants == ["--noise-rule local"]:
        return True
    return not parameters.variants


def count_waves(distribution: Distribution) -> int:
    """The K of `wave:K,A`, and 1 for any other distribution."""
    source = resolved(distribution)
    if isinstance(source, Named) and source.family == "wave":
        return int(source.numbers[0])
    return 1


def default_cells(epsilon: float, mu: float) -> int:
    """1000 cells, doubled until they resolve ε and, as far as is affordable, a move of με."""
    for_moves = min(CELLS_PER_MOVE / mu, _MOST_CELLS_PER_EPSILON)
    needed = max(_CELLS_PER_EPSILON, for_moves) / epsilon
    doublings = max(0, math.ceil(math.log2(needed / _BASE_CELLS)))
    return int(_BASE_CELLS * 2 ** min(doublings, _MOST_DOUBLINGS))


def usual_cells(parameters: Parameters, epsilon: float, mu: float) -> int:
    """The default for this model at that ε and μ. Costly variants get fewer cells."""
    cells = default_cells(epsilon, mu)
    if not parameters.variants:
        return cells
    has_many_classes = len(classes_of(parameters).bounds) > _FEW_CLASSES
    for_jumps = CELLS_PER_JUMP / parameters.jump_range if parameters.noise_rule == "local" else 0
    if parameters.rule.needs_table:
        choices = _TABLE_CELLS_FOR_CLASSES if has_many_classes else _TABLE_CELLS
        per_epsilon = max(_CELLS_PER_EPSILON / 2, CELLS_PER_MOVE / mu)
        needed = max(per_epsilon / epsilon, for_jumps)
        return next((each for each in choices if each >= needed), choices[-1])
    if has_many_classes:
        cells //= 2
    while cells < min(for_jumps, _MOST_FOR_JUMPS):
        cells *= 2
    return cells


def _check_table(parameters: Parameters, cells: int) -> None:
    most = math.isqrt(_MOST_PAIRS // len(classes_of(parameters).bounds))
    if cells > most:
        raise InputError(
            f"--grid {cells}: the master equation holds this rule for every pair of cells in "
            f"every class, which allows at most {most:,} cells here."
        )
    if cells * parameters.epsilon < 2:
        raise InputError(
            f"--epsilon {parameters.epsilon:g}: under this rule the master equation has "
            f"{cells:,} cells, and needs at least {2 / cells:.2g}."
        )


def grid_cells(parameters: Parameters) -> int:
    cells = _chosen_cells(parameters)
    if parameters.rule.needs_table:
        _check_table(parameters, cells)
    return cells


def _chosen_cells(parameters: Parameters) -> int:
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
    cells = usual_cells(parameters, parameters.epsilon, parameters.mu)
    # A wave on the circle keeps its symmetry only if each wavelength has whole cells.
    if parameters.periodic:
        for distribution in (parameters.initial, parameters.noise_from):
            waves = count_waves(distribution)
            cells = waves * math.ceil(cells / waves)
    return cells
