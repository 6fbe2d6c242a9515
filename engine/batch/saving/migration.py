"""Takes over the work in the journal of an earlier release."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.batch.outcomes import COLUMNS, UNKNOWN
from engine.batch.plan import Batch
from engine.batch.schedule import OPERATIONS_PER_STEP
from engine.batch.tally import Tally
from engine.measures.layout import EXTRAS
from engine.measures.table import MEASURES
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
        saved = _from_format_2(saved, batch, ensemble)
    return saved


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
    of_groups = ["group", "major_groups", *(key for key in MEASURES if MEASURES[key].of_groups)]
    for name in columns.keys() & of_groups:
        columns[name] = np.where(columns.get("frozen", 0) == 1, columns[name], np.nan)
    return columns


def _have_all_frozen(moments: Floats, names: list[bytes]) -> bool:
    frozen_shares = moments[:, 0, names.index(b"frozen")]
    return bool(np.all(frozen_shares == 1))


def _from_format_2(saved: Arrays, batch: Batch, ensemble: int) -> Arrays:
    """It found groups in another way, so its runs are not averaged with new ones.

    Its groups stay if it finished the ensemble, or if every run froze, as those are found alike.
    """
    stops, major_counts, run_counts = saved["endings"].T
    moments = np.array(saved["moments"])
    names = saved["columns"].tolist()
    sums = np.full((len(saved["major_sums"]), COLUMNS), np.nan)
    sums[:, :2] = saved["major_sums"][:, :2]  # of positions and masses
    plan = batch.ensemble(ensemble)
    is_finished = run_counts.sum() == plan.realizations * len(plan.stops)
    if len(stops) and not is_finished and not _have_all_frozen(moments, names):
        major_counts = np.full_like(major_counts, UNKNOWN)
        sums = sums[:0]
        for key, measure in MEASURES.items():
            if measure.of_groups and key.encode() in names:
                moments[:, :, names.index(key.encode())] = np.nan
    sides = np.zeros_like(stops)
    endings = np.column_stack([stops, major_counts, sides, run_counts])
    empty = Tally.empty(batch, plan)
    return saved | {
        "series": empty.series + np.nan,
        "stays": empty.stays,
        "endings": endings,
        "major_sums": sums,
        "moments": moments,
        "groups": np.empty((0, 4)),
    }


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
