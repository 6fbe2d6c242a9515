"""Turns the sums of a finished series into its results."""

import math
from collections import Counter
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.batch.graphs import kept_graph
from engine.batch.plan import Batch, Ensemble
from engine.batch.recording import measures_at
from engine.batch.tally import COLUMNS, Tally
from engine.measures.drift import Verdict, judge_drift, period_sizes
from engine.measures.groups import as_groups, groups_of_density
from engine.measures.observations import direction_of
from engine.measures.table import OVER_TIME
from engine.model.parameters import Parameters
from engine.results.result import Result, make_result
from engine.results.stays import Bounds, stays_from
from engine.solvers.equation.cautions import Stability
from engine.solvers.equation.grid import grid_cells

_Values = dict[str, float]


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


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
    values = _circular_mean(means, errors, size) if point.periodic else {}
    for key in measures_at(point, has_agents=size < math.inf):
        values |= {key: _known(means[key]), f"{key}_stderr": _known(errors[key])}
    if "domains" in values:
        values["edges"] = len(kept_graph(point, point.seed).edges)
    return values


def _errors(deviations: Floats, count: int) -> Floats:
    """Of means, from the sums of squared deviations. NaN for one run."""
    return np.sqrt(deviations / (count - 1 or math.nan) / count)


def _over_time(tally: Tally, stop: int, batch: Batch, keys: list[str]) -> dict[str, Floats] | None:
    means, deviations = tally.series[stop].reshape(2, len(OVER_TIME), -1)
    if not batch.keeps_series or np.isnan(means[0]).any():  # an earlier release kept none
        return None
    series, errors = {"t": batch.schedule.history_times}, _errors(deviations, tally.count)
    for at, key in enumerate(OVER_TIME):
        if key in keys:
            series |= {key: means[at], f"{key}_stderr": errors[at]}
    return series


def _stays(bounds: Bounds, sums: Floats) -> dict[str, Any]:
    stays = stays_from(bounds, sums)
    return {
        "stay_details": stays,
        "stay_low": stays.low.mean,
        "stay_low_stderr": stays.low.stderr,
        "stay_high": stays.high.mean,
        "stay_high_stderr": stays.high.stderr,
        "switches": stays.switches,
        "switches_stderr": stays.switches_stderr,
    }


def _judge_drift(
    tally: Tally, stop: int, batch: Batch, point: Parameters, size: float, unrest: float
) -> Verdict:
    schedule = batch.schedule
    sizes = period_sizes(schedule.count - schedule.averaged_from)
    periods = tally.periods[stop] / (tally.count * sizes[:, None])
    verdict = judge_drift(periods, point, size, (schedule.burn_in, schedule.time), unrest)
    is_at_rest = tally.stable[stop] in (0, 1)  # or the equation's stability would not be known
    return "settled" if is_at_rest and verdict != "drifting" else verdict


def _groups(
    tally: Tally, stop: int, point: Parameters, size: float, means: _Values
) -> Floats | None:
    """Those of the averaged density, unless it hides the points that the runs ended on."""
    if tally.count == 1 and means["collapsed"] == 1 and not point.noise:
        return tally.groups[tally.groups[:, 0] == stop, 1:]
    density = tally.density[stop]
    groups = groups_of_density(density / density.sum(), point.epsilon, point.periodic, size)
    is_hiding = means["collapsed"] > 0 and means["effective_groups"] > 2 + 2 / point.epsilon
    return None if is_hiding else groups


def _result(tally: Tally, batch: Batch, series: Ensemble, stop: int) -> Result:
    point, count, frozen = series.stops[stop], tally.count, batch.until_frozen
    of_agents, density = series.method == "mc", tally.density[stop] / count
    size = point.agents * count if of_agents else math.inf
    averages, deviations = tally.moments[stop]
    means = dict(zip(COLUMNS, averages.tolist(), strict=True))
    errors = dict(zip(COLUMNS, _errors(deviations, count).tolist(), strict=True))
    frozen_share = round(means["frozen"] * count) / count
    outcomes = tally.endings.outcomes(stop, point.epsilon, point.periodic)
    shares: Counter[int] = Counter()
    for outcome in outcomes or ():
        shares[outcome.major_groups] += round(outcome.share * count)
    groups = _groups(tally, stop, point, size if frozen_share < 1 else math.inf, means)
    stability = None if np.isnan(tally.stable[stop]) else Stability(int(tally.stable[stop]))
    if frozen:
        verdict = "settled" if frozen_share == 1 else "drifting"
    elif batch.until_converged:
        verdict = "settled"  # unless the records have runs that reached --time
    else:
        verdict = _judge_drift(tally, stop, batch, point, size, means["unrest"])
    settled = {"settled": True, "drifting": False}.get(verdict)
    doubts = {
        verdict: settled is None,
        "restless_points": means["restless_points"] > 0,
        "has_traits": bool(point.rule.traits),
        "earlier_release": math.isnan(means["unclear"]),
    }
    if stability is not None and stability.stable is None:
        doubts[f"stability_{stability.name.lower()}"] = True
    values = {
        "grid": None if of_agents else grid_cells(point),
        "rule_source": point.rule.source or None,
        "method": series.method,
        **batch.timing,
        "realizations": count,
        "until_frozen": frozen,
        "until_converged": batch.until_converged,
        "tolerance": None if point.rule.is_model_file else batch.schedule.tolerance,
        "stays": batch.stays and str(batch.stays),
        "measures_file": point.rule.measures_file or None,
        "measures_source": point.rule.measures_source or None,
        "paired": batch.paired,
        "new_graphs": batch.new_graphs,
        "direction": series.direction(stop) if batch.hysteresis else None,
        "frozen_share": frozen_share if frozen else None,
        "frozen_time": means["time"] if frozen else None,
        "frozen_time_stderr": _known(errors["time"]) if frozen else None,
        "stable": None if stability is None else stability.stable,
        "settled": settled,
        "unclear_share": _known(np.rint(means["unclear"] * count).item() / count),
        "doubts": " ".join(doubt for doubt, applies in doubts.items() if applies) or None,
        "outcomes": None if math.isnan(means["group_count"]) else outcomes,
        "groups": as_groups(groups),
        "major_groups": {n: runs / count for n, runs in shares.items()}
        if of_agents and shares
        else None,
        "density": density,
        "times": batch.schedule.history_times if batch.records_history else None,
        "history": tally.history / count if batch.records_history else None,
        "series": _over_time(tally, stop, batch, measures_at(point, of_agents)),
    }
    if batch.stays and of_agents:
        values |= _stays(batch.stays, tally.stays[stop])
    return make_result(**point.describe() | values | _measures(means, errors, point, size))


def results_of(tally: Tally, batch: Batch, series: Ensemble) -> list[Result]:
    return [_result(tally, batch, series, stop) for stop in range(len(series.stops))]
