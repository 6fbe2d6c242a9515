"""Turns the sums of a finished ensemble into its results."""

import math
from collections import Counter
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.batch.graphs import kept_graph
from engine.batch.over_time import series_of
from engine.batch.plan import Batch, Ensemble
from engine.batch.recording import measures_at
from engine.batch.sums import standard_errors
from engine.batch.tally import BY_PEAKS, COLUMNS, Tally
from engine.measures.definitions import AUTO, POINTS
from engine.measures.drift import Verdict, judge_drift, period_sizes
from engine.measures.groups import as_groups, groups_of_density
from engine.measures.observations import direction_of
from engine.model.settings import constant_name
from engine.results.own_cautions import share_moved_by_walls
from engine.results.result import Result, make_result
from engine.results.stays import Bounds, stays_from
from engine.solvers.equation.cautions import Stability
from engine.solvers.equation.grid import grid_cells

_Values = dict[str, float]


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _share_of_runs(mean: float, count: int) -> float:
    """A running mean of zeros and ones, without its round-off."""
    return float(np.rint(mean * count)) / count


def _circular_mean(means: _Values, errors: _Values, opinions: float) -> dict[str, Any]:
    """The direction of the mean vector (c, s), of length R, over all runs.

    There is none if the runs, or the moments of one run, point different ways. Its error is that
    of the vector at right angles to itself, √(s² var c + c² var s − 2 c s cov(c, s)) / (2π R²).
    """
    cosine = means["cosine"]
    sine = means["sine"]
    length = math.hypot(cosine, sine)
    length_at_one_instant = 1 - means["circular_variance"]
    spread = _known(math.hypot(errors["cosine"], errors["sine"])) or 0.0
    points_one_way = length > max(length_at_one_instant / 2, 3 * spread)
    direction = direction_of(cosine, sine, opinions) if points_one_way else None
    if direction is None:
        return {}
    of_cosine = errors["cosine"] ** 2
    of_sine = errors["sine"] ** 2
    twice_covariance = errors["cosine_plus_sine"] ** 2 - of_cosine - of_sine
    sideways = (
        of_cosine * sine * sine + of_sine * cosine * cosine - twice_covariance * cosine * sine
    )
    error = math.sqrt(abs(sideways)) / (2 * math.pi * length * length)
    return {"circular_mean": direction, "circular_mean_stderr": _known(error)}


def _stays(bounds: Bounds, sums: Floats) -> dict[str, Any]:
    stays = stays_from(bounds, sums)
    return {
        "stay_details": stays,
        "stay_low": stays.low.mean,
        "stay_low_stderr": stays.low.stderr,
        "stay_high": stays.high.mean,
        "stay_high_stderr": stays.high.stderr,
        "switches": None if stays.unknown_samples else stays.switches,
        "switches_stderr": stays.switches_stderr,
    }


class _Conclusion:
    """Of one stop of an ensemble. Each method gives some keys of its result."""

    def __init__(self, tally: Tally, batch: Batch, ensemble: Ensemble, stop: int) -> None:
        self.tally = tally
        self.batch = batch
        self.ensemble = ensemble
        self.stop = stop
        self.point = ensemble.stops[stop]
        self.count = tally.count
        self.of_agents = ensemble.method == "mc"
        self.opinions = self.point.agents * self.count if self.of_agents else math.inf
        averages, deviations = tally.moments[stop]
        self.means = dict(zip(COLUMNS, averages.tolist(), strict=True))
        self.errors = dict(
            zip(COLUMNS, standard_errors(deviations, self.count).tolist(), strict=True)
        )
        self.frozen_share = _share_of_runs(self.means["frozen"], self.count)
        self.stability = None
        if not np.isnan(tally.stable[stop]):
            self.stability = Stability(int(tally.stable[stop]))
        self.endings = tally.endings
        # An average shows at most a peak for every ε / 2.
        has_many_groups = self.means["effective_groups"] > 2 + 2 / self.point.epsilon
        self.average_hides_points = self.means["collapsed"] > 0 and has_many_groups
        if batch.groups_by == AUTO and 0 < self.means["collapsed"] < 1:
            self._take_peaks_of_all_runs()

    def _take_peaks_of_all_runs(self) -> None:
        """Each run has chosen between points and peaks by itself, and they have not agreed."""
        self.endings = self.tally.endings_by_peaks
        for name in COLUMNS:
            if f"{BY_PEAKS}.{name}" in COLUMNS:
                self.means[name] = self.means[f"{BY_PEAKS}.{name}"]
                self.errors[name] = self.errors[f"{BY_PEAKS}.{name}"]

    @property
    def found_by(self) -> str | None:
        """None if an earlier release ran a part, and did not keep what the definition needs."""
        if math.isnan(self.means["unclear"] + self.means["collapsed"]):
            return None
        return self.batch.groups_by.found_by(all_collapsed=self.means["collapsed"] == 1)

    @property
    def can_rewire(self) -> bool:
        """An earlier release did not look, and then it is taken to be so."""
        return self.of_agents and self.point.rewiring > 0 and self.means["can_rewire"] != 0

    def result(self) -> Result:
        values = self.point.describe() | self._how_it_ran() | self._measures() | self._groups()
        values |= self._freezing() | self._verdicts() | self._over_time()
        if self.batch.stays and self.of_agents:
            values |= _stays(self.batch.stays, self.tally.stays[self.stop])
        return make_result(**values)

    def _how_it_ran(self) -> dict[str, Any]:
        batch = self.batch
        rule = self.point.rule
        has_quorum = batch.until_converged and not rule.is_model_file
        return {
            "grid": None if self.of_agents else grid_cells(self.point),
            "rule_source": rule.source or None,
            "method": self.ensemble.method,
            **batch.timing,
            "realizations": self.count,
            "until_frozen": batch.until_frozen,
            "until_converged": batch.until_converged,
            "tolerance": None if rule.is_model_file else batch.schedule.tolerance,
            "quorum": batch.schedule.quorum if has_quorum else None,
            "order_parameter": batch.order_parameter,
            "groups_by": str(batch.groups_by),
            "stays": batch.stays and str(batch.stays),
            "measures_file": rule.measures_file or None,
            "measures_source": rule.measures_source or None,
            "paired": batch.paired,
            "new_graphs": batch.new_graphs,
            "direction": self.ensemble.direction(self.stop) if batch.hysteresis else None,
        }

    def _measures(self) -> dict[str, Any]:
        values: dict[str, Any] = {"density": self.tally.density[self.stop] / self.count}
        if self.point.periodic:
            values |= _circular_mean(self.means, self.errors, self.opinions)
        for key in measures_at(self.point, self.of_agents):
            values[key] = _known(self.means[key])
            values[f"{key}_stderr"] = _known(self.errors[key])
        rule = self.point.rule
        if "domains" in values and not (rule.makes_edges or rule.changes_edges):
            values["edges"] = len(kept_graph(self.point, self.point.seed).edges)
        return values

    def _freezing(self) -> dict[str, Any]:
        if not self.batch.until_frozen:
            return {}
        return {
            "frozen_share": self.frozen_share,
            "frozen_time": self.means["time"],
            "frozen_time_stderr": _known(self.errors["time"]),
        }

    def _groups_of_average(self) -> Floats | None:
        """Those of the averaged density, unless it hides the points that the runs ended on."""
        point = self.point
        if self.count == 1 and self.means["collapsed"] == 1 and not point.noise:
            is_known = not self.means["unclear"] > 0
            kept = self.tally.groups
            return kept[kept[:, 0] == self.stop, 1:] if is_known else None
        if self.average_hides_points:
            return None
        density = self.tally.density[self.stop]
        sample_size = math.inf if self.frozen_share == 1 else self.opinions
        return groups_of_density(
            density / density.sum(), point.epsilon, point.periodic, sample_size
        )

    def _groups(self) -> dict[str, Any]:
        outcomes = self.endings.outcomes(self.stop, self.point.epsilon, self.point.periodic)
        runs_by_majors: Counter[int] = Counter()
        for outcome in outcomes or ():
            runs_by_majors[outcome.major_groups] += round(outcome.share * self.count)
        shares = {majors: runs / self.count for majors, runs in runs_by_majors.items()}
        return {
            "groups_found_by": self.found_by,
            "unclear_share": _known(_share_of_runs(self.means["unclear"], self.count)),
            "outcomes": None if math.isnan(self.means["group_count"]) else outcomes,
            "groups": as_groups(self._groups_of_average()),
            "major_groups": shares if self.of_agents and shares else None,
        }

    def _judge_drift(self) -> Verdict:
        if self.batch.until_frozen:
            return "settled" if self.frozen_share == 1 else "drifting"
        if self.batch.until_converged:
            return "settled"  # unless the records have runs that reached --time
        schedule = self.batch.schedule
        sizes = period_sizes(schedule.count - schedule.averaged_from)
        periods = self.tally.periods[self.stop] / (self.count * sizes[:, None])
        averaged = (schedule.burn_in, schedule.time)
        verdict = judge_drift(
            periods, self.point, self.opinions, averaged, self.means["unrest"], self.can_rewire
        )
        # The equation's stability is known only of a state at rest.
        is_at_rest = self.stability in (Stability.STABLE, Stability.UNSTABLE)
        return "settled" if is_at_rest and verdict != "drifting" else verdict

    def _has_start_of_other_value(self) -> bool:
        """A walk starts its runs only once, so `start` and `setup` see only its first value."""
        walked = self.batch.walked
        if not (walked and self.point.rule.reads_at_start(constant_name(walked))):
            return False
        return bool(self.point.value(walked) != self.ensemble.first.value(walked))

    def _verdicts(self) -> dict[str, Any]:
        """`doubts` holds facts as words, which `results.doubts` turns into sentences."""
        verdict = self._judge_drift()
        settled = {"settled": True, "drifting": False}.get(verdict)
        stable = None if self.stability is None else self.stability.stable
        rule = self.point.rule
        facts = {
            verdict: settled is None,
            "restless_points": self.found_by == POINTS and self.means["restless_points"] > 0,
            "wide_groups": self.batch.groups_by.gap is not None and self.means["too_wide"] > 0,
            "can_rewire": self.can_rewire and verdict == "slow_influence",
            "walled_start": self.of_agents and share_moved_by_walls(self.point) > 0,
            "start_of_other_value": self._has_start_of_other_value(),
            "own_network": rule.makes_edges and not rule.reads_network,
            "has_traits": bool(rule.traits),
            "ignores_epsilon": not rule.takes("epsilon"),
            "earlier_release": math.isnan(self.means["unclear"]),
        }
        if self.stability is not None:
            facts[f"stability_{self.stability.name.lower()}"] = stable is None
        words = [word for word, holds in facts.items() if holds]
        return {"settled": settled, "stable": stable, "doubts": " ".join(words) or None}

    def _over_time(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        values["series"] = series_of(self.tally, self.batch, self.ensemble, self.stop)
        if self.batch.records_history:
            values["times"] = self.batch.schedule.history_times
            values["history"] = self.tally.history / self.count
        return values


def results_of(tally: Tally, batch: Batch, ensemble: Ensemble) -> list[Result]:
    stops = range(len(ensemble.stops))
    return [_Conclusion(tally, batch, ensemble, stop).result() for stop in stops]
