"""Pictures as data, so that a terminal, matplotlib and a file all get the same one."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from engine.base.arrays import Arrays, Floats

Limits = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Curve:
    """Curves with the same `colour` belong together. A NaN breaks a line."""

    label: str
    x: Floats
    y: Floats
    style: Literal["line", "dashed", "points", "bars"] = "line"
    colour: int = 0


@dataclass(frozen=True, eq=False)
class Plot:
    title: str
    x_label: str
    y_label: str
    curves: tuple[Curve, ...]
    x_limits: Limits | None = None
    y_limits: Limits | None = None
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True, eq=False)
class DensityMap:
    """`density[k]` is P(x) at `at[k]`. Time runs down the page; a parameter runs across it."""

    title: str
    label: str
    at: Floats
    density: Floats
    limits: Limits = (0.1, 30.0)
    marks: tuple[tuple[float, str], ...] = ()

    @property
    def runs_down(self) -> bool:
        return self.label == "t"


Picture = Plot | DensityMap


def pack_pictures(pictures: dict[str, Picture]) -> tuple[dict[str, Any], Arrays]:
    """JSON values, in which each array is replaced by the name that it is saved under."""
    arrays = Arrays()

    def pack(name: str, item: Picture | Curve) -> dict[str, Any]:
        record = {each.name: getattr(item, each.name) for each in dataclasses.fields(item)}
        for key, value in record.items():
            if isinstance(value, np.ndarray):
                arrays[f"{name}.{key}"], record[key] = value, f"{name}.{key}"
        if isinstance(item, Plot):
            record["curves"] = [pack(f"{name}.{n}", curve) for n, curve in enumerate(item.curves)]
        return record

    return {name: pack(name, picture) for name, picture in pictures.items()}, arrays


def unpack_picture(record: dict[str, Any], arrays: Arrays) -> Picture:
    def filled(item: dict[str, Any], *keys: str) -> dict[str, Any]:
        return item | {key: arrays[item[key]] for key in keys}

    if "curves" not in record:
        return DensityMap(**filled(record, "at", "density"))
    curves = tuple(Curve(**filled(curve, "x", "y")) for curve in record["curves"])
    return Plot(**record | {"curves": curves})
