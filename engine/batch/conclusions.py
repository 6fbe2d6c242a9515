"""Turns the sums of a finished series into its results."""

import math
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.batch.graphs import kept_graph
from engine.batch.plan import Batch, Series
from engine.batch.tally import COLUMNS, Tally
from engine.measures.drift import has_settled, period_sizes
from engine.measures.groups import as_groups, groups_of_density
from engine.measures.observations import MeanGroup, Outcome, direction_of
from engine.measures.table import MEASURES
from engine.model.parameters import Parameters
from engine.results.result import Result, make_result
from engine.solvers.equation.grid import grid_cells

_Values = dict[str, float]


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _outcome(sums: Floats, runs: int, count: int, periodic: bool) -> Outcome:
    # Groups that may sit anywhere in their k-th of the circle scatter twice as widely as this.
    together = math.exp(-0.4 / max(1, len(sums)) ** 2)
    groups = []
    for position, mass, cosine, sine in (sums / runs).tolist():
        if periodic and runs > 1:
            position = direction_of(cosine, sine) if math.hypot(cosine, sine) > together else None
        groups.append(MeanGroup(position=position, mass=mass))
    return Outcome(major_groups=len(sums), share=runs / count, groups=tuple(groups))


def _circular_mean(means: _Values, errors: _Values, opinions: float) -> dict[str, Any]:
    """There is none if the runs, or the moments of one run, point different ways."""
    cosine, sine = means["cosine"], means["sine"]
    length, direction = math.hypot(cosine, sine), None
    spread = _known(math.hypot(errors["cosine"], errors["sine"])) or 0.0
    if length > max((1 - means["circular_variance"]) / 2, 3 * spread):
        direction = direction_of(cosine, sine, opinions)
    if direction is None:
        return {}
    across, up, both = (errors[name] ** 2 for name in ("cosine", "sine", "cosine_plus_sine"))
    sideways = across * sine * sine + up * cosine * cosine - (both - across - up) * cosine * sine
    error = math.sqrt(abs(sideways)) / (2 * math.pi * length * length)
    return {"circular_mean": direction, "circular_mean_stderr": _known(error)}


def _measures(means: _Values, errors: _Values, point: Parameters, size: float) -> dict[str, Any]:
    has = {"": True, "circle": point.periodic, "network": not point.well_mixed and size < math.inf}
    values = _circular_mean(means, errors, size) if point.periodic else {}
    for key, measure in MEASURES.items():
        if has[measure.needs]:
            values |= {key: _known(means[key]), f"{key}_stderr": _known(errors[key])}
    if has["network"]:
        values["edges"] = len(kept_graph(point, point.seed).edges)
    return values


def _settled(tally: Tally, stop: int, batch: Batch, point: Parameters, size: float) -> bool | None:
    schedule = batch.schedule
    sizes = period_sizes(schedule.count - schedule.averaged_from)
    periods = tally.periods[stop] / (tally.count * sizes[:, None])
    settled = has_settled(periods, point, size, schedule.time - schedule.burn_in)
    return True if settled is None and not np.isnan(tally.stable[stop]) else settled


def _result(tally: Tally, batch: Batch, series: Series, stop: int) -> Result:
    point, count, frozen = series.stops[stop], tally.count, batch.until_frozen
    of_agents, density = series.method == "mc", tally.density[stop] / count
    size = point.agents * count if of_agents else math.inf
    averages, deviations = tally.moments[stop]
    means = dict(zip(COLUMNS, averages.tolist(), strict=True))
    spreads = np.sqrt(deviations / (count - 1 or math.nan) / count)
    errors = dict(zip(COLUMNS, spreads.tolist(), strict=True))
    frozen_share = round(means["frozen"] * count) / count
    endings = sorted(ending for ending in tally.endings if ending[0] == stop)
    outcomes = tuple(
        _outcome(tally.major_sums[ending], tally.endings[ending], count, point.periodic)
        for ending in endings
    )
    groups = groups_of_density(density, point, size if frozen_share < 1 else math.inf)
    stable = _known(tally.stable[stop])
    going_up = stop < len(series.stops) / 2
    values = {
        "grid": None if of_agents else grid_cells(point),
        "rule_source": point.rule.source or None,
        "method": series.method,
        "time": batch.schedule.time,
        "burn_in": None if frozen else batch.schedule.burn_in,
        "sample_every": None if frozen else batch.schedule.every,
        "realizations": count,
        "until_frozen": frozen,
        "paired": batch.paired,
        "new_graphs": batch.new_graphs,
        "direction": ("up" if going_up else "down") if batch.hysteresis else None,
        "frozen_share": frozen_share if frozen else None,
        "frozen_time": means["time"] if frozen else None,
        "frozen_time_stderr": _known(errors["time"]) if frozen else None,
        "stable": None if stable is None else bool(stable),
        "settled": frozen_share == 1 if frozen else _settled(tally, stop, batch, point, size),
        "outcomes": None if math.isnan(means["group_count"]) else outcomes,
        "groups": as_groups(groups),
        "major_groups": {o.major_groups: o.share for o in outcomes} if of_agents else None,
        "density": density,
        "times": batch.schedule.history_times if batch.records_history else None,
        "history": tally.history / count if batch.records_history else None,
    }
    return make_result(**point.describe() | values | _measures(means, errors, point, size))


def results_of(tally: Tally, batch: Batch, series: Series) -> list[Result]:
    return [_result(tally, batch, series, stop) for stop in range(len(series.stops))]
