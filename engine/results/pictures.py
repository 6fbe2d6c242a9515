"""Pictures as data, so that a terminal, matplotlib and a file all get the same one."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from engine.base.arrays import Arrays, Floats

Limits = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Curve:
    """Curves with the same `colour` belong together. A NaN breaks a line.

    `error` is half the length of each error bar. Crosses and rings are for points in doubt.
    """

    label: str
    x: Floats
    y: Floats
    style: Literal["line", "dashed", "points", "bars", "crosses", "rings"] = "line"
    colour: int = 0
    error: Floats | None = None


@dataclass(frozen=True, eq=False)
class Plot:
    """With `x_names`, x counts those categories from 0, and bars stand side by side over them.

    Without, bars are a density on equal boxes of [0, 1].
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


@dataclass(frozen=True, eq=False)
class DensityMap:
    """`density[k]` is P(x) at `at[k]`. Time runs down the page; a parameter runs across it.

    `flags` are drawn over a parameter's map. With `names`, `at` counts those categories from 0.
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

    @property
    def runs_down(self) -> bool:
        return self.label == "t"


@dataclass(frozen=True, eq=False)
class ValueMap:
    """`values[j, i]` is at `x[i]` and `y[j]`, which ascend. A NaN leaves its cell empty.

    `contours` are levels with their names, and `marks` are points drawn on top. With names, an
    axis counts those categories from 0.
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

    @property
    def value_limits(self) -> Limits:
        known = self.values[np.isfinite(self.values)]
        low, high = self.limits or ((known.min(), known.max()) if known.size else (0, 1))
        margin = 0.0 if high > low else abs(high) / 10 or 1.0
        return float(low - margin), float(high + margin)


Picture = Plot | DensityMap | ValueMap


def cell_edges(centres: Floats, log: bool = False) -> Floats:
    """Halfway between the centres, and as far again beyond the ends."""
    at = np.log(centres) if log else np.asarray(centres, np.float64)
    halves = np.diff(at) / 2 if len(at) > 1 else np.array([abs(at[0]) / 10 or 0.5])
    edges = np.concatenate([at[:1] - halves[0], at[:-1] + halves, at[-1:] + halves[-1]])
    return np.exp(edges) if log else edges


def pack_pictures(pictures: dict[str, Picture]) -> tuple[dict[str, Any], Arrays]:
    """JSON values, in which each array is replaced by the name that it is saved under."""
    arrays = Arrays()

    def pack(name: str, item: Picture | Curve) -> dict[str, Any]:
        record = {each.name: getattr(item, each.name) for each in dataclasses.fields(item)}
        for key, value in record.items():
            if isinstance(value, np.ndarray):
                arrays[f"{name}.{key}"], record[key] = value, f"{name}.{key}"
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
