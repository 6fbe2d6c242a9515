"""Chooses the rule that can tell a state's groups. None of them depends on `--bins`."""

import numpy as np

from engine.base.arrays import Floats
from engine.measures.final_groups import final_groups, gather_spans
from engine.measures.huddles import locate_huddles
from engine.measures.layout import EXTRAS, MASS
from engine.measures.observations import Group
from engine.measures.peaks import flat_group_coefficient, locate_groups
from engine.measures.resampling import box_centres
from engine.measures.rows import histogram, resized
from engine.model.parameters import Parameters

_FEW_WITHIN_EPSILON = 25  # agents
_WEAK_NOISE = 1 / 4  # of ε: far too little to keep a population flat
_BOXES = tuple(100 << doublings for doublings in range(10))
_BOXES_PER_EPSILON = 5
_FINE_BOXES = 2000
_ENOUGH_TO_PLACE = 100_000  # agents
_EMPTY_CELL = 1e-12  # a density never quite vanishes; less mass than this counts as a gap


def flat_ceiling(bins: int, agents: int) -> float:
    """What G_M reads for a flat population of this size."""
    return flat_group_coefficient(bins, float(agents))


def as_groups(rows: Floats) -> tuple[Group, ...]:
    return tuple(
        Group(position=position, mass=mass, major=bool(major))
        for position, mass, major in sorted(rows.tolist())
    )


def groups_of_density(
    density: Floats, parameters: Parameters, sample_size: float, fine: Floats | None = None
) -> Floats:
    """`sample_size` is infinite for an exact density. See `locate_groups` for `fine`."""
    fine = density if fine is None or len(fine) < len(density) else fine
    groups = locate_groups(
        density, fine, parameters.epsilon, float(sample_size), parameters.periodic
    )
    return groups[groups[:, MASS] > _EMPTY_CELL]


def _boxes(epsilon: float) -> int:
    return next((boxes for boxes in _BOXES if boxes * epsilon >= _BOXES_PER_EPSILON), _BOXES[-1])


def _frozen_opinions(opinions: Floats, parameters: Parameters) -> Floats:
    if len(opinions) * parameters.reach > 1:
        spans = gather_spans(opinions, parameters.reach)
    else:
        ordered = np.sort(opinions)
        spans = np.column_stack([ordered, ordered, np.ones(len(ordered)), ordered])
    return final_groups(spans, parameters.reach, parameters.periodic)


def frozen_masses(masses: Floats, parameters: Parameters) -> Floats:
    """The groups that a noiseless density will end as; none if that is still open."""
    # Cells exactly ε apart do not meet, so round-off must not make their gap any less.
    filled, half = masses > _EMPTY_CELL, 0.5 / len(masses) - 1e-13
    x, mass = box_centres(len(masses))[filled], masses[filled]
    spans = np.column_stack([x - half, x + half, mass, mass * x])
    return final_groups(spans, parameters.epsilon, parameters.periodic)


def _fine_counts(opinions: Floats) -> Floats:
    some = opinions[:: 1 + len(opinions) // _ENOUGH_TO_PLACE]
    boxes = (some * (_FINE_BOXES - 1e-9)).astype(np.int64)  # an opinion of 1 is in the last
    return np.bincount(boxes, minlength=_FINE_BOXES).astype(np.float64)


def groups_of_opinions(opinions: Floats, parameters: Parameters, row: Floats) -> Floats:
    """`row` is their measurement, which may spare a pass over them."""
    if parameters.can_freeze and len(groups := _frozen_opinions(opinions, parameters)):
        return groups
    if len(opinions) * parameters.epsilon <= _FEW_WITHIN_EPSILON:
        # Under strong noise a flat population, too, has pairs that have just met and agree.
        scales = 4 if parameters.noise > _WEAK_NOISE * parameters.epsilon else 16
        groups = locate_huddles(np.sort(opinions), parameters.reach, parameters.periodic, scales)
        if len(groups):
            return groups
    boxes = _boxes(parameters.epsilon)
    density = row[:-EXTRAS] if boxes == parameters.bins else histogram(opinions, boxes)
    return groups_of_density(density, parameters, len(opinions), _fine_counts(opinions))


def groups_of_masses(masses: Floats, parameters: Parameters) -> Floats:
    if (
        parameters.noise == 0
        and not parameters.variants
        and len(groups := frozen_masses(masses, parameters))
    ):
        return groups
    boxes = _boxes(parameters.epsilon)
    return groups_of_density(resized(masses, boxes) * boxes, parameters, np.inf, masses)
