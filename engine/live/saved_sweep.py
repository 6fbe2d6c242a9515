"""A saved result, with a cursor on one of its points: the picture there, and the point's model.

No file that the result names is read or run.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing, shortened
from engine.inputs.gate import recorded_parameters
from engine.inputs.network_forms import is_network_form
from engine.live.exports import read_history
from engine.model.distribution_forms import is_distribution_form, means_start
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.model.settings import DISTRIBUTIONS, MODEL
from engine.own_code.identity.older import rule_in_format
from engine.own_code.loading import as_rule, is_rule_name
from engine.results.axes import Axis, distinct
from engine.results.files import read_batch_settings, read_results
from engine.results.pictures import Picture
from engine.results.plots import sweep
from engine.results.plots.captions import caption, method_name
from engine.results.plots.choice import ranked_axes
from engine.results.plots.curves import MOST_CURVES, Ruler, split
from engine.results.plots.quantities import (
    DENSITY,
    GROUPS,
    OUTCOMES,
    STAYS,
    leading_key,
    measures_in,
    numbers,
    recorded_measure,
    shares_of,
    table_key,
)
from engine.results.result import Result
from engine.solvers.equation.grid import grid_cells


def is_recorded(rule: Rule, result: Result) -> bool:
    """Whether the result was made with this rule. A CSV need not keep the ends of lines."""
    recorded = (result.rule_source or "").strip().splitlines()
    forms = rule, rule_in_format(rule, 3)
    return any(form.source.strip().splitlines() == recorded for form in forms)


def _source(name: str, label: str | None, recorded: dict[str, Any]) -> Any:
    """A distribution or a network, from the data that the result holds or from its form."""
    held = recorded.get(name)
    for each in held if isinstance(held, list) else [held]:
        if not isinstance(each, str | None) and str(each) == label:
            return each
    is_form = is_network_form if name == "network" else is_distribution_form
    if label is None or is_form(label) or (name == "noise_from" and means_start(label)):
        return label
    raise InputError(
        f"This file has only the name of {shortened(label)}, and not its data. A result saved "
        "as .npz holds both."
    )


def _rule(result: Result, own: Rule | None) -> Rule:
    if is_rule_name(result.rule) and (own is None or not result.rule_source):
        return as_rule(result.rule)
    if own is None:
        raise InputError(
            f"This point uses the rule in {shortened(result.rule)}, and code runs only if you "
            "name it. Read that file, and open the result again with `--rule FILE`."
        )
    return own


def model_of(result: Result, recorded: dict[str, Any], own: Rule | None) -> Parameters:
    """`recorded` has the batch's settings, if the file does. `own` is a rule the user named."""
    rule = _rule(result, own)
    settings = {name: getattr(result, name) for name in MODEL}
    settings |= {"rule": rule, "grid": None}
    settings["set"] = {n: v for n, v in (result.set or {}).items() if n in dict(rule.defaults)}
    settings |= {n: _source(n, settings[n], recorded) for n in (*DISTRIBUTIONS, "network")}
    model = recorded_parameters({name: each for name, each in settings.items() if each is not None})
    if result.method == "me" and result.grid and result.grid != grid_cells(model):
        model = model.replace(grid=result.grid)
    found = model.describe()
    names = [name for name in MODEL if name not in ("rule", "set", "grid")]
    if unlike := [name for name in names if found[name] != getattr(result, name)]:
        raise InputError(f"The model of this point cannot be made again: {listing(unlike)} differ.")
    return model


def departures(result: Result, model: Parameters) -> list[str]:
    """How a live run of the model differs from what was saved."""
    notes = []
    if model.rule.is_own and not is_recorded(model.rule, result):
        notes.append(
            f"{model.rule} differs from the rule that the result recorded. The run uses it."
        )
    if result.direction:
        notes.append(
            "The saved point went on from the one before it, so this run may end otherwise."
        )
    if result.new_graphs:
        notes.append("The saved runs had a new graph each.")
    if result.outcomes is None and result.unclear_share is None:
        notes.append("An earlier release made the result; its graphs and its ties at ε may differ.")
    return notes


def _method_axis(results: list[Result]) -> Axis:
    """The methods as an axis. A hysteresis has each twice, once for each direction."""
    names = {
        method: max((method_name(each) for each in results if each.method == method), key=len)
        for method in {each.method for each in results}
    }
    texts = {each: f"{names[each.method]} {each.direction or ''}".strip() for each in results}
    return Axis("method", "method", "method", dict(texts))


def _results_in(path: Path) -> list[Result]:
    try:
        return distinct(read_results(path))
    except InputError:
        if path.suffix.lower() == ".csv" and path.is_file() and read_history(path):
            problem = "the history of one run, with no points to move through"
            raise InputError(f"{path}: {problem}. Plain deffuant-tui open shows it.") from None
        raise


class SavedSweep:
    def __init__(self, path: Path, measure: str | None = None, rule: str | None = None) -> None:
        """`rule` is a file that the user named. It is run."""
        self.path = path
        self.results = _results_in(path)
        if not self.results:
            raise InputError(f"{path}: holds no points.")
        self._recorded = {} if path.suffix.lower() == ".csv" else read_batch_settings(path)
        self._rule = None if rule is None else self._own_rule(rule)
        self.axes = ranked_axes(self.results)
        self.method = _method_axis(self.results)
        if len(self.method.values) > 1 or not self.axes:
            self.axes.append(self.method)
        self.across = self.axes[0]
        self.beside = next(iter(self.axes[1:]), None)
        self._rulers = {axis: Ruler(axis) for axis in self.axes}
        self._ranks = np.array([[*map(r.rank, self.results)] for r in self._rulers.values()]).T
        self._at = 0
        self.measures = self._measures()
        self.measure = self._first_measure(measure)

    def _first_measure(self, wanted: str | None) -> str:
        if wanted is None:
            usual = (STAYS, leading_key(self.results), "g_m")
            return next(key for key in usual if key in self.measures)
        if (key := recorded_measure(wanted, self.results)) not in self.measures:
            raise InputError(
                f"--measure {key}: open draws this without --explore. With it, choose from "
                f"{listing(self.measures, len(self.measures))}."
            )
        return key

    def _own_rule(self, file: str) -> Rule:
        if not any(each.rule_source for each in self.results):
            raise MODEL["rule"].refuse(file, f"{self.path} uses no rule of your own.")
        if not (rule := as_rule(file)).is_own:
            raise MODEL["rule"].refuse(file, f"{self.path} needs a .py file.")
        return rule

    def _measures(self) -> dict[str, str]:
        """What the picture can show, with a label for each."""
        found = measures_in(self.results) | {DENSITY: "density P(x)"}
        if any(map(shares_of, self.results)):
            found[OUTCOMES] = "outcomes"
        if any(each.outcomes for each in self.results):
            found[GROUPS] = "places of the major groups"
        if "switches" in found:
            found[STAYS] = "mean stays"
        return found

    @property
    def point(self) -> Result:
        return self.results[self._at]

    @property
    def shown_measure(self) -> str:
        """The one to quote for a point, also where the picture is of no single number."""
        return table_key(self.measure) or ("switches" if self.measure == STAYS else "g_m")

    def _go(self, wanted: dict[Axis, int]) -> None:
        """To the nearest point with these ranks, as a sweep need not fill its grid."""
        target = self._ranks[self._at].copy()
        weights = np.ones(len(self.axes))
        for axis, rank in wanted.items():
            target[self.axes.index(axis)] = rank
            weights[self.axes.index(axis)] = 1e9
        self._at = int(np.argmin(np.abs(self._ranks - target) @ weights))

    def move(self, axis: Axis, steps: int, around: bool = False) -> None:
        rank = self._rulers[axis].rank(self.point) + steps
        count = len(axis.values)
        self._go({axis: rank % count if around else max(0, min(rank, count - 1))})

    def places(self, axis: Axis) -> Floats:
        """Where the values of an axis lie in the picture."""
        return self._rulers[axis].places

    def go_to(self, ranks: list[int]) -> None:
        """Move to these ranks on the picture's axis, or its two axes."""
        self._go({a: rank for a, rank in zip((self.across, self.beside), ranks, strict=False) if a})

    def lay(self, axis: Axis, is_across: bool) -> None:
        """Make it one of the picture's two axes. If it is the other, they change places."""
        if axis is (self.beside if is_across else self.across) and self.beside:
            self.across, self.beside = self.beside, self.across
        elif is_across:
            self.across = axis
        elif self.beside:
            self.beside = axis

    def _through_point(self, *free: Axis | None) -> list[Result]:
        held = [at for at, axis in enumerate(self.axes) if axis not in free]
        matches = (self._ranks[:, held] == self._ranks[self._at, held]).all(axis=1)
        return [self.results[at] for at in np.flatnonzero(matches)]

    @property
    def is_map(self) -> bool:
        """Whether the picture is a map of a measure over two axes, and not a family of curves."""
        has_two = self.beside is not None and self.beside.numeric and self.across.numeric
        is_many = self.beside is not None and len(self.beside.values) > MOST_CURVES
        return has_two and is_many and bool(table_key(self.measure))

    def picture(self) -> tuple[Picture, tuple[float, float]]:
        """The picture through the point, and the point's place in it."""
        point = self.point
        key = self.measure
        across = self._rulers[self.across]
        beside = self.beside if table_key(key) else None
        results = self._through_point(self.across, beside)
        x = float(across.of([point])[0])
        held = (axis for axis in self.axes if axis not in (self.across, beside))
        title = ", ".join(axis.phrase(axis.of(point)) for axis in held)
        if key == DENSITY:
            densities = sweep.density_map(title, results, across)
            place = densities.at[sorted(results, key=across.rank).index(point)]
            return densities, (float(place), np.nan)
        if key == GROUPS:
            return sweep.groups_along(title, results, across), (x, np.nan)
        if key == STAYS:
            return sweep.stays_along(title, results, across), (x, np.nan)
        if key == OUTCOMES:
            kinds = sweep.outcome_kinds([each for each in self.results if shares_of(each)])
            return sweep.outcomes_along(title, results, across, kinds), (x, np.nan)
        if beside and self.is_map:
            limits = sweep.shared_limits(self.results, key, with_errors=False)
            up = self._rulers[beside]
            values = sweep.measure_map(title, results, (across, up), key, limits)
            return values, (x, float(up.of([point])[0]))
        curves, shift = self._curves(title, results, beside)
        return curves, (x + shift, float(numbers([point], key)[0]))

    def _curves(
        self, title: str, results: list[Result], beside: Axis | None
    ) -> tuple[Picture, float]:
        """The page of curves that has the point's, and how far that curve is drawn to the side."""
        members = [*split(results, [beside] if beside else [], by_method=False).items()]
        rank = next(at for at, (_, member) in enumerate(members) if self.point in member)
        page, rank_on_page = divmod(rank, MOST_CURVES)
        shown = members[page * MOST_CURVES : (page + 1) * MOST_CURVES]
        shift = 0.0
        if not self.across.numeric:
            shift = 0.6 * ((rank_on_page + 0.5) / len(shown) - 0.5)  # as `family` spaces them
        named = {name.removeprefix("method "): member for name, member in shown}
        limits = sweep.shared_limits(self.results, self.measure, with_errors=True)
        return sweep.family(title, named, self._rulers[self.across], self.measure, limits), shift

    def print_picture(self) -> Picture:
        results = self._through_point(self.across, self.beside if table_key(self.measure) else None)
        return replace(self.picture()[0], caption=caption(results))

    def model(self, live: Rule) -> Parameters:
        """The point's model. The user has named the `live` rule too, so that may serve."""
        named = [rule for rule in (self._rule, live) if rule and rule.is_own and rule.is_loaded]
        own = next((rule for rule in named if is_recorded(rule, self.point)), None)
        if own is None and len({each.rule_source for each in self.results} - {None}) == 1:
            own = self._rule  # among several, it could stand for any
        return model_of(self.point, self._recorded, own)
