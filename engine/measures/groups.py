"""Chooses the rule that can tell a state's groups. None of them depends on `--bins`."""

import numpy as np

from engine.base.arrays import Floats
from engine.measures.final_groups import final_groups, gather_spans
from engine.measures.huddles import locate_huddles
from engine.measures.layout import EXTRAS
from engine.measures.observations import Group
from engine.measures.peaks import flat_group_coefficient, locate_groups
from engine.measures.resampling import box_centres
from engine.measures.rows import histogram, resized
from engine.model.parameters import Parameters

_FEW_WITHIN_EPSILON = 25  # agents
_BOXES = tuple(100 << doublings for doublings in range(10))
_BOXES_PER_EPSILON = 5
_EMPTY_CELL = 1e-12  # a density never quite vanishes; less mass than this counts as a gap


def flat_ceiling(bins: int, agents: int) -> float:
    """What G_M reads for a flat population of this size."""
    return flat_group_coefficient(bins, float(agents))


def as_groups(rows: Floats) -> tuple[Group, ...]:
    return tuple(
        Group(position=position, mass=mass, major=bool(major))
        for position, mass, major in sorted(rows.tolist())
    )


def groups_of_density(density: Floats, parameters: Parameters, sample_size: float) -> Floats:
    """`sample_size` is infinite for an exact density."""
    return locate_groups(density, parameters.epsilon, float(sample_size), parameters.periodic)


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


def groups_of_opinions(opinions: Floats, parameters: Parameters, row: Floats) -> Floats:
    """`row` is their measurement, which may spare a pass over them."""
    if parameters.can_freeze and len(groups := _frozen_opinions(opinions, parameters)):
        return groups
    if len(opinions) * parameters.epsilon <= _FEW_WITHIN_EPSILON:
        groups = locate_huddles(np.sort(opinions), parameters.reach, parameters.periodic)
        if len(groups):
            return groups
    boxes = _boxes(parameters.epsilon)
    density = row[:-EXTRAS] if boxes == parameters.bins else histogram(opinions, boxes)
    return groups_of_density(density, parameters, len(opinions))


def groups_of_masses(masses: Floats, parameters: Parameters) -> Floats:
    if (
        parameters.noise == 0
        and not parameters.variants
        and len(groups := frozen_masses(masses, parameters))
    ):
        return groups
    boxes = _boxes(parameters.epsilon)
    return groups_of_density(resized(masses, boxes) * boxes, parameters, np.inf)
