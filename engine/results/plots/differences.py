"""The paired differences of a batch, in a form that is tabled and drawn like its results."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from engine.model.settings import MODEL
from engine.results.axes import CONSTANT, Axis, ResultRow, differing, symbol_of, value_of
from engine.results.doubts import Doubt
from engine.results.plots.marks import doubts_about
from engine.results.plots.quantities import Altered, measured


def _doubts_of_both(result: ResultRow, baseline: ResultRow, key: str) -> list[Doubt]:
    return doubts_about(result, key) + doubts_about(baseline, key)


@dataclass(frozen=True)
class Comparison:
    """The differences from the points at which the setting `name` is `baseline`."""

    name: str
    baseline: float | str
    by_result: dict[ResultRow, Any]

    @property
    def phrase(self) -> str:
        if self.name == "direction":
            return "the way up"
        if isinstance(self.baseline, str):
            return f"{symbol_of(self.name)} {self.baseline}"
        return f"{symbol_of(self.name)} = {str(self.baseline).removesuffix('.0')}"

    def holds(self, key: str) -> bool:
        return any(measured(each, key) is not None for each in self.by_result.values())

    def _is_baseline(self, result: ResultRow) -> bool:
        value = value_of(result, self.name)
        is_there = ("none" if value is None else value) == self.baseline
        return is_there and result.paired and result.method == "mc"

    def as_results(
        self, results: Sequence[ResultRow], axes: list[Axis], key: str
    ) -> tuple[list[ResultRow], list[Axis]]:
        """With the difference in place of the measure, which is 0 at the baselines."""
        others = [axis for axis in axes if axis.name != self.name]

        def place(result: ResultRow) -> tuple[Any, ...]:
            way = self.name != "direction" and result.direction
            return (way, *(axis.of(result) for axis in others))

        baselines = {place(each): each for each in results if self._is_baseline(each)}
        compared = set(map(place, self.by_result))
        made = {}
        for each in results:
            if difference := self.by_result.get(each):
                values = {name: measured(difference, name) for name in (key, f"{key}_stderr")}
                if place(each) in baselines:
                    values["doubts_about"] = partial(_doubts_of_both, each, baselines[place(each)])
            elif self._is_baseline(each) and place(each) in compared:
                values = {key: None if measured(each, key) is None else 0.0, f"{key}_stderr": None}
            else:
                continue
            made[each] = Altered(each, values)
        moved = ({new: axis.of(old) for old, new in made.items()} for axis in axes)
        pairs = zip(axes, moved, strict=True)
        return [*made.values()], [dataclasses.replace(axis, by_result=at) for axis, at in pairs]


def comparisons(results: Sequence[ResultRow]) -> list[Comparison]:
    found: dict[tuple[str, Any], dict[ResultRow, Any]] = {}
    varied = differing(results) if any(each.differences for each in results) else set()
    for result in results:
        for each in result.differences or ():
            # A constant goes by its bare name, unless a setting of that name is swept too.
            is_constant = each.setting in (result.set or ()) and not isinstance(each.baseline, str)
            is_setting = each.setting in MODEL and each.setting in varied
            name = CONSTANT + each.setting if is_constant and not is_setting else each.setting
            found.setdefault((name, each.baseline), {})[result] = each
    return [Comparison(*key, by_result) for key, by_result in found.items()]
