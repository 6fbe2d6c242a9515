"""Doubts about what so many agents, boxes, graphs and samples can show."""

import numpy as np

from engine.measures.flatness import flat_ceiling
from engine.measures.table import FLUCTUATIONS
from engine.measures.thresholds import BOXES_PER_EPSILON
from engine.results.axes import ResultRow
from engine.results.doubts.doubt import (
    Doubt,
    is_picture_of_run,
    measures_of_groups,
    no_measure,
    noted,
    notes_of,
    only,
)

_LOW_CEILING = 0.97
_NEAR_CEILING = 0.8  # of it
_FLUCTUATIONS = only(*FLUCTUATIONS)
_NEVER_ZERO = (
    "g_m",
    "mean",
    "variance",
    "circular_variance",
    "neighbour_gap",
    "domains",
    "components",
)


def vanishes_in_disorder(key: str) -> bool:
    """Whether a measure may be of the kind that Binder's cumulant is meant for."""
    return key not in _NEVER_ZERO


def _ceiling(result: ResultRow) -> str:
    """It matters only where G_M comes near it."""
    if result.method != "mc" or not result.noise or result.g_m is None:
        return ""
    ceiling = flat_ceiling(result.bins, result.agents)
    if ceiling >= _LOW_CEILING or result.g_m < _NEAR_CEILING * ceiling:
        return ""
    return f"{ceiling:.2f}"


def _shares_one_graph(result: ResultRow) -> bool:
    family, _, numbers = result.network.partition(":")
    is_plain_ring = family == "small-world" and numbers.partition(",")[2] in ("0", "0.0")
    is_drawn = family in ("random", "small-world", "scale-free") and not is_plain_ring
    has_errors = result.method == "mc" and result.realizations > 1
    is_replaced = "own_network" in notes_of(result)
    return is_drawn and has_errors and not (result.new_graphs or is_replaced)


def _correlation_time(result: ResultRow) -> str | bool:
    if "too_short" not in notes_of(result):
        return False
    if result.correlation_time is None:
        return True
    return f"at least {result.correlation_time:,.0f} MCS"


def _is_one_state(result: ResultRow) -> bool:
    if result.susceptibility is None or result.realizations > 1:
        return False
    return bool(result.burn_in is None or result.susceptibility == 0)


def _has_other_kind(result: ResultRow) -> bool:
    return result.binder_cumulant is not None and not vanishes_in_disorder(result.order_parameter)


def _null_at_samples(result: ResultRow) -> list[str]:
    """The keys of the measures that were taken at every sample, but were null at some."""
    series = result.series or {}
    keys = [key for key in series if not key.endswith("_stderr") and np.isnan(series[key]).any()]
    if result.method == "mc" and result.order_parameter and result.order_parameter_mean is None:
        keys.append(result.order_parameter)
    if result.stay_details and result.stay_details.unknown_samples:
        keys.append(result.stay_details.bounds.measure)
    return list(dict.fromkeys(keys))


def _unclear_at_samples(result: ResultRow) -> str:
    return ", ".join(filter(measures_of_groups, _null_at_samples(result)))


def _without_value_at_samples(result: ResultRow) -> str:
    return ", ".join(key for key in _null_at_samples(result) if not measures_of_groups(key))


ON_SAMPLING = (
    Doubt(
        name="ceiling",
        mark="near the ceiling of G_M",
        finding="G_M is near its ceiling{where}, which is all that even a flat population of so "
        "few agents reaches. So disorder begins below the usual 0.9.",
        advice="Raise -N, or lower --bins.",
        applies=_ceiling,
        bears_on=only("g_m"),
    ),
    Doubt(
        name="coarse_boxes",
        mark="boxes too coarse",
        finding="The boxes are too coarse for this epsilon{where}.",
        applies=lambda result: result.epsilon * result.bins < BOXES_PER_EPSILON,
        bears_on=only("g_m", "density", "history"),
        is_foretold=True,
    ),
    Doubt(
        name="one_graph",
        mark="errors are of one graph",
        finding="All runs of a point share one random graph, so the errors leave out the graph's "
        "own chance, which can be far larger.",
        advice="--new-graphs draws a graph for each run.",
        applies=_shares_one_graph,
        bears_on=lambda key: not is_picture_of_run(key),
    ),
    Doubt(
        name="too_short",
        mark="runs too short",
        finding="The runs are too short for their own correlations, which last over a twentieth "
        "of the averaged time{where}. The susceptibility, the cumulant and their errors may be "
        "off, and so may a crossing.",
        advice="Raise --time.",
        applies=_correlation_time,
        bears_on=_FLUCTUATIONS,
    ),
    Doubt(
        name="still_relaxing",
        mark="burn-in too short",
        finding="The order parameter may still remember the start after the burn-in{where}, which "
        "would pass for a fluctuation.",
        advice="Raise --burn-in and --time.",
        applies=noted("still_relaxing"),
        bears_on=_FLUCTUATIONS,
    ),
    Doubt(
        name="always_zero",
        mark="",
        finding="The order parameter is 0 throughout{where}, so its cumulant is 0 / 0, and null.",
        applies=lambda result: result.order_parameter_mean == 0 and result.binder_cumulant is None,
        bears_on=no_measure,
    ),
    Doubt(
        name="one_state",
        mark="of a single state",
        finding="The order parameter has only a single value{where}, which shows no fluctuations. "
        "So the susceptibility is 0 and the cumulant 2/3, whatever the model.",
        advice="Raise --realizations.",
        applies=_is_one_state,
        bears_on=only("susceptibility", "binder_cumulant"),
    ),
    Doubt(
        name="other_kind_of_cumulant",
        mark="does not vanish in disorder",
        finding="Binder's cumulant is meant for a measure that vanishes in disorder, and this one "
        "does not. So it locates no transition, and no crossing is given. On the circle, "
        "circular_order is of the right kind.",
        applies=_has_other_kind,
        bears_on=only("binder_cumulant"),
    ),
    Doubt(
        name="unclear_at_samples",
        mark="",
        finding="At some samples the opinions were not flat, but had no clear groups{where}. The "
        "measure is null at those times, and so are its stays and fluctuations.",
        advice="`--groups-by gaps:D` always gives a count.",
        applies=_unclear_at_samples,
        bears_on=no_measure,  # a null is not drawn
    ),
    Doubt(
        name="null_at_samples",
        mark="",
        finding="A measure had no value at some samples{where}, as when its function returns None "
        "or NaN. It is null at those times, and so are its stays and fluctuations.",
        applies=_without_value_at_samples,
        bears_on=no_measure,
    ),
)
