"""Takes over the work in the journal of an earlier release."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.batch.outcomes import COLUMNS, UNKNOWN
from engine.batch.plan import Batch, Ensemble
from engine.batch.schedule import OPERATIONS_PER_STEP
from engine.batch.tally import BY_PEAKS, Tally
from engine.measures.layout import EXTRAS
from engine.measures.table import OF_GROUPS
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code.identity.older import rule_in_format
from engine.solvers.agents.dealing import has_remainder_of_zealots

_OLD_COLUMNS = np.array(["g_m", "mean", "variance", "time", "frozen"], "S")
_OLD_EXTRAS = 3
_COLUMNS_OF_FORMAT_2 = {
    "runs": "g_m mean variance circular_variance group_count largest_share effective_groups "
    "polarization neighbour_gap domains largest_domain major_groups frozen frozen_time cosine sine",
    "opinions": "degree initial final group",
}
_CHEAP_STEPS = 5e9  # some seconds
_WIDEST_OLD_POINT = 0.001
_FEWEST_WITH_OLD_PEAKS = 141  # agents
COLUMNS_OF_GROUPS = ("group", *OF_GROUPS)  # in the records


def is_better_redone(batch: Batch) -> bool:
    """A small batch gains the later measures that way, at no cost to speak of."""
    steps = 0.0
    if "mc" in batch.methods:
        steps += batch.total_work("mc")
    if "me" in batch.methods:
        steps += batch.total_work("me") / OPERATIONS_PER_STEP
    return steps < _CHEAP_STEPS


def upgraded(saved: Arrays, batch: Batch, ensemble: int) -> Arrays:
    """A tally or a checkpoint as today's, with NaN for what was not recorded."""
    if "majors" in saved:
        saved = _from_format_1(saved, batch, ensemble)
    if saved and "groups" not in saved:
        return _from_format_2(saved, batch, ensemble)
    if saved and f"{BY_PEAKS}.endings" not in saved:
        return _from_format_3(saved, batch, ensemble)
    return saved


def has_wider_points(batch: Batch) -> bool:
    """Since format 4, a converged group may be as wide as the tolerance."""
    return batch.uses_tolerance and (batch.schedule.tolerance or 0) > _WIDEST_OLD_POINT


def has_other_peaks(point: Parameters) -> bool:
    """Until format 4, a crowd among so few agents could be taken for chance."""
    return point.agents < _FEWEST_WITH_OLD_PEAKS


def is_dealt_otherwise(batch: Batch, ensemble: int) -> bool:
    """Before format 3, zealots who did not divide evenly among their points went the same way."""
    plan = batch.ensemble(ensemble)
    return plan.method == "mc" and any(map(has_remainder_of_zealots, plan.stops))


def identity_in_format(batch: Batch, number: int) -> dict[str, Any]:
    """Earlier formats knew less of what users' code reads from outside its file."""

    def older(rule: Rule) -> Rule:
        return rule_in_format(rule, number) if rule.is_own or rule.measures_source else rule

    sweep = batch.sweep
    models = tuple(model.having(rule=older(model.rule)) for model in sweep.models)
    axes = dict(sweep.axes)
    if "rule" in axes:
        axes["rule"] = tuple(map(older, axes["rule"]))
    return replace(batch, sweep=replace(sweep, models=models, axes=axes)).identity()


def columns_of_format_2(kind: str, values: Floats) -> dict[str, Floats]:
    """Of a table's rows. Its groups were found in another way, but for those of frozen runs."""
    names = _COLUMNS_OF_FORMAT_2[kind].split()
    columns = dict(zip(names, values.reshape(-1, len(names)).T, strict=True))
    for name in columns.keys() & COLUMNS_OF_GROUPS:
        columns[name] = np.where(columns.get("frozen", 0) == 1, columns[name], np.nan)
    return columns


def _means_of(name: str, saved: Arrays) -> Floats:
    """Over the runs, at each stop that any has reached."""
    stops = np.unique(saved["endings"][:, 0])
    return np.asarray(saved["moments"][stops, 0, saved["columns"].tolist().index(name.encode())])


def _unknown(names: tuple[str, ...], saved: Arrays) -> Arrays:
    moments = np.array(saved["moments"])
    moments[:, :, np.isin(saved["columns"], np.array(names, "S"))] = np.nan
    return saved | {"moments": moments}


def _without_groups_if_unfinished(saved: Arrays, plan: Ensemble) -> Arrays:
    """Groups that were found in another way must not be averaged with those of later runs."""
    endings = np.array(saved["endings"])  # a stop, the major groups, a side and a count of runs
    if endings[:, 3].sum() == plan.realizations * len(plan.stops):
        return saved
    endings[:, 1:3] = UNKNOWN, 0
    forgotten = {"endings": endings, "major_sums": saved["major_sums"][:0]}
    return _unknown(OF_GROUPS, saved) | forgotten


def _from_format_3(saved: Arrays, batch: Batch, ensemble: int) -> Arrays:
    """Its points and its peaks are today's, with two exceptions.

    A result knows the work of an earlier release by the share of unclear runs being unknown.
    """
    plan = batch.ensemble(ensemble)
    if not (plan.has_agents and len(saved["endings"])):
        return saved
    has_peaks = not np.all(_means_of("collapsed", saved) == 1)
    if has_wider_points(batch) or (has_peaks and has_other_peaks(plan.first)):
        return _without_groups_if_unfinished(_unknown(("unclear",), saved), plan)
    return saved


def _from_format_2(saved: Arrays, batch: Batch, ensemble: int) -> Arrays:
    """It found groups in another way, but for those of frozen runs."""
    plan = batch.ensemble(ensemble)
    empty = Tally.empty(batch, plan)
    sums = np.full((len(saved["major_sums"]), COLUMNS), np.nan)
    sums[:, :2] = saved["major_sums"][:, :2]  # of positions and masses
    saved = saved | {
        "series": empty.series + np.nan,
        "stays": empty.stays,
        "endings": np.insert(saved["endings"], 2, 0, axis=1),  # it knew no sides
        "major_sums": sums,
        "groups": np.empty((0, 4)),
    }
    if np.all(_means_of("frozen", saved) == 1):
        return saved
    return _without_groups_if_unfinished(saved, plan)


def _from_format_1(saved: Arrays, batch: Batch, ensemble: int) -> Arrays:
    empty = Tally.empty(batch, batch.ensemble(ensemble))
    stops, counts = np.nonzero(saved["majors"])
    arrays = {name: array for name, array in saved.items() if name != "majors"} | {
        "columns": _OLD_COLUMNS,
        "endings": np.column_stack([stops, counts, saved["majors"][stops, counts]]),
        "major_sums": np.full((counts.sum(), 4), np.nan),
        "periods": empty.periods + np.nan,
        "stable": empty.stable,
    }
    if "cursor" in saved:
        stop, sample = saved["cursor"].tolist()
        arrays["cursor"] = np.array([stop, sample, stop, 0])
        unknown = np.full(EXTRAS - _OLD_EXTRAS, np.nan)
        arrays["total"] = np.insert(saved["total"], -_OLD_EXTRAS, unknown)
    return arrays
