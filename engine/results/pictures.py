"""Pictures as data, so that a terminal, matplotlib and a file all get the same one.

A picture's `title` tells it from the other panels of its figure. Its `caption` names the settings
that they have in common, and a figure shows that once.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats

Limits = tuple[float, float]

OPINION = "opinion x"
IN_DOUBT = ("crosses", "rings")
_LEAST_SPAN = 0.1  # of an axis, as a share of its largest value


@dataclass(frozen=True, eq=False)
class Curve:
    """Curves with the same `colour` belong together. A NaN breaks a line.

    `error` is half the length of each error bar, or of the band around a line. Crosses and rings
    are for points in doubt, and arrows for lower bounds.
    """

    label: str
    x: Floats
    y: Floats
    style: Literal["line", "dashed", "points", "bars", "crosses", "rings", "arrows"] = "line"
    colour: int = 0
    error: Floats | None = None


def widened(low: float, high: float, least_span: float = 0.0) -> Limits:
    """Far enough apart that a difference in a late digit does not look like a trend."""
    span = max(least_span, _LEAST_SPAN * max(abs(low), abs(high))) or 1.0
    if high - low >= span:
        return low, high
    bottom = (low + high - span) / 2
    if low >= 0:  # a little room below 0 is enough for what is never negative
        bottom = max(bottom, -span / 20)
    return bottom, bottom + span


@dataclass(frozen=True, eq=False)
class Plot:
    """With `x_names`, x counts those categories from 0, and bars stand side by side over them.

    Without, bars are a density on equal boxes of [0, 1]. The y axis spans at least `least_span`.
    """

    title: str
    x_label: str
    y_label: str
    curves: tuple[Curve, ...]
    x_limits: Limits | None = None
    y_limits: Limits | None = None
    log_x: bool = False
    log_y: bool = False
    x_names: tuple[str, ...] = ()
    caption: str = ""
    least_span: float = 0.0

    @property
    def shows(self) -> str:
        return f"{self.y_label} against {self.x_label}"

    def heights(self) -> Floats:
        """All that the y axis must hold: the values, the ends of error bars, the feet of bars."""
        found = [np.empty(0)]
        for curve in self.curves:
            found.append(np.append(curve.y, 0.0) if curve.style == "bars" else curve.y)
            if curve.error is not None:
                found += [curve.y - curve.error, curve.y + curve.error]
        heights = np.concatenate(found)
        return heights[np.isfinite(heights) & ((heights > 0) | (not self.log_y))]

    @property
    def y_range(self) -> Limits | None:
        """None where the values' own range will do."""
        if self.y_limits or not (heights := self.heights()).size:
            return self.y_limits
        own = float(heights.min()), float(heights.max())
        wider = widened(*own, 0.0 if self.log_y else self.least_span)
        return None if wider == own else wider


@dataclass(frozen=True, eq=False)
class DensityMap:
    """`density[k]` is P(x) at `at[k]`. In a terminal, time runs down and a parameter across.

    `flags` say by their x which of `at` are in doubt. They and the `marks` are drawn beside the
    map. With `names`, `at` counts those categories from 0.
    """

    title: str
    label: str
    at: Floats
    density: Floats
    limits: Limits = (0.1, 30.0)
    marks: tuple[tuple[float, str], ...] = ()
    flags: tuple[Curve, ...] = ()
    names: tuple[str, ...] = ()
    log: bool = False
    caption: str = ""

    @property
    def runs_down(self) -> bool:
        return self.label == "t"

    @property
    def shows(self) -> str:
        return "P(x,t), time runs down" if self.runs_down else f"P(x) against {self.label}"


@dataclass(frozen=True, eq=False)
class ValueMap:
    """`values[j, i]` is at `x[i]` and `y[j]`, which ascend. A NaN leaves its place empty.

    `contours` are levels with their names. `marks` are points drawn on top, or places in doubt.
    With names, an axis counts those categories from 0. The `palette` for a circle ends as it began.
    That for counts is logarithmic, and leaves 0 blank.
    """

    title: str
    x_label: str
    y_label: str
    value_label: str
    x: Floats
    y: Floats
    values: Floats
    limits: Limits | None = None
    contours: tuple[tuple[float, str], ...] = ()
    marks: tuple[Curve, ...] = ()
    log_x: bool = False
    log_y: bool = False
    x_names: tuple[str, ...] = ()
    y_names: tuple[str, ...] = ()
    caption: str = ""
    palette: Literal["value", "density", "circle", "counts"] = "value"
    is_square: bool = False

    @property
    def shows(self) -> str:
        return f"{self.value_label} against {self.x_label} (across) and {self.y_label} (up)"

    @property
    def value_limits(self) -> Limits:
        if self.limits and self.limits[0] < self.limits[1]:
            return self.limits
        known = self.values[np.isfinite(self.values)]
        return widened(float(known.min()), float(known.max())) if known.size else (0.0, 1.0)


@dataclass(frozen=True, eq=False)
class NetworkMap:
    """Agents at their `places` in the unit square. `edges` are pairs of their positions."""

    title: str
    places: Floats
    opinions: Floats
    edges: Counts
    periodic: bool
    caption: str = ""

    @property
    def shows(self) -> str:
        return "the network, with each agent's opinion x"


Picture = Plot | DensityMap | ValueMap | NetworkMap


def with_note(title: str, note: str) -> str:
    return f"{title} ({note})" if title and note else title or note


def borders(centres: Floats, log: bool = False) -> Floats:
    """Halfway between the centres, and as far again beyond the ends."""
    at = np.log(centres) if log else np.asarray(centres, np.float64)
    halves = np.diff(at) / 2 if len(at) > 1 else np.array([abs(at[0]) / 10 or 0.5])
    found = np.concatenate([at[:1] - halves[0], at[:-1] + halves, at[-1:] + halves[-1]])
    return np.exp(found) if log else found


def pack_pictures(pictures: dict[str, Picture]) -> tuple[dict[str, Any], Arrays]:
    """JSON values, in which each array is replaced by the name that it is saved under."""
    arrays = Arrays()

    def pack(name: str, item: Picture | Curve) -> dict[str, Any]:
        record = {each.name: getattr(item, each.name) for each in dataclasses.fields(item)}
        for key, value in record.items():
            if isinstance(value, np.ndarray):
                arrays[f"{name}.{key}"] = value
                record[key] = f"{name}.{key}"
            elif isinstance(value, tuple) and value and isinstance(value[0], Curve):
                record[key] = [pack(f"{name}.{n}", curve) for n, curve in enumerate(value)]
        return record

    return {name: pack(name, picture) for name, picture in pictures.items()}, arrays


def unpack_picture(record: dict[str, Any], arrays: Arrays) -> Picture:
    def filled(item: dict[str, Any], *keys: str) -> dict[str, Any]:
        return item | {key: arrays[item[key]] for key in keys if item.get(key) is not None}

    def curves(key: str) -> dict[str, Any]:
        found = record.get(key, ())
        return {key: tuple(Curve(**filled(curve, "x", "y", "error")) for curve in found)}

    if "curves" in record:
        return Plot(**record | curves("curves"))
    if "values" in record:
        return ValueMap(**filled(record, "x", "y", "values") | curves("marks"))
    return DensityMap(**filled(record, "at", "density") | curves("flags"))
