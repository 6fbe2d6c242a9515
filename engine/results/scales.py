"""Puts pictures on the scales that `--log` asks for. It needs no matplotlib."""

import dataclasses
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.results.pictures import OPINION, Curve, DensityMap, Picture, Plot, ValueMap, with_note

_LEFT_OUT = "values of 0 or less are left out"
_MOST_DECADES = 6


@dataclasses.dataclass(frozen=True)
class _Scale:
    """One axis of a picture. `numbers` are the values that evenly spaced names stood for."""

    log: bool
    names: tuple[str, ...] = ()
    numbers: Floats | None = None

    def places(self, old: Floats) -> Floats:
        if self.numbers is None:
            return old
        return np.interp(old, np.arange(len(self.numbers)), self.numbers)

    def holds(self, places: Floats) -> Any:
        return ~(places <= 0) if self.log else np.ones(len(places), bool)


def _scale(label: str, places: Floats, names: tuple[str, ...], log: bool) -> _Scale:
    """Opinions and words never get a log scale, nor does an axis without a positive value."""
    if not names:
        return _Scale(log and not label.startswith(OPINION) and bool((places > 0).any()))
    try:
        numbers = np.array([name.replace(",", "") for name in names], np.float64)
    except ValueError:
        return _Scale(False, names)
    is_spread_evenly = len(numbers) > 1 and numbers[0] == 0 and (np.diff(numbers) > 0).all()
    return _Scale(log, numbers=numbers) if is_spread_evenly else _Scale(False, names)


def _moved(curves: tuple[Curve, ...], across: _Scale, up: _Scale) -> tuple[Curve, ...]:
    """Without the points that the scales cannot hold."""
    found = []
    for curve in curves:
        x = across.places(curve.x)
        y = up.places(curve.y)
        if curve.style != "bars":
            y = np.where(across.holds(x) & up.holds(y), y, np.nan)
        found.append(dataclasses.replace(curve, x=np.where(across.holds(x), x, np.nan), y=y))
    return tuple(found)


def _plot(plot: Plot, log_x: bool, log_y: bool) -> Plot:
    x = np.concatenate([np.empty(0), *(each.x for each in plot.curves)])
    y = np.concatenate([np.empty(0), *(each.y for each in plot.curves)])
    has_bars = any(each.style == "bars" for each in plot.curves)
    across = (
        _Scale(False, plot.x_names) if has_bars else _scale(plot.x_label, x, plot.x_names, log_x)
    )
    up = _scale(plot.y_label, y, (), log_y)
    x_limits = plot.x_limits
    y_limits = plot.y_limits
    if across.log and x_limits and x_limits[0] <= 0:
        x_limits = None
    if up.log and not plot.log_y and not (y_limits and y_limits[0] > 0):
        floor = np.nanmax(y) * 10.0**-_MOST_DECADES  # an equation's tails go down to 1e-300
        y_limits = (floor, 2 * np.nanmax(y)) if y[y > 0].min() < floor else None
    elif plot.log_y and not up.log:
        y_limits = None
    # Nobody looks for t = 0 on a log scale, or for the empty boxes of P(x).
    is_kept = (across.holds(across.places(x)) | (plot.x_label == "t")) & up.holds(y)
    is_whole = plot.x_label == OPINION or (is_kept | np.isnan(y)).all()
    return dataclasses.replace(
        plot,
        title=with_note(plot.title, "" if is_whole else _LEFT_OUT),
        curves=_moved(plot.curves, across, up),
        x_limits=x_limits,
        y_limits=y_limits,
        log_x=across.log,
        log_y=up.log,
        x_names=across.names,
    )


def _kept(marks: tuple[Curve, ...], across: _Scale, up: _Scale) -> tuple[Curve, ...]:
    moved = ((mark, np.isfinite(mark.y)) for mark in _moved(marks, across, up))
    return tuple(dataclasses.replace(mark, x=mark.x[kept], y=mark.y[kept]) for mark, kept in moved)


def _density_map(picture: DensityMap, log: bool) -> DensityMap:
    across = _scale(picture.label, picture.at, picture.names, log)
    kept = across.holds(at := across.places(picture.at))
    is_whole = kept.all() or picture.runs_down  # nobody looks for t = 0 on a log scale
    return dataclasses.replace(
        picture,
        title=picture.title if is_whole else with_note(picture.title, _LEFT_OUT),
        at=at[kept],
        density=picture.density[kept],
        flags=_kept(picture.flags, across, _Scale(False)),
        names=across.names,
        log=across.log,
    )


def _value_map(picture: ValueMap, log_x: bool, log_y: bool) -> ValueMap:
    across = _scale(picture.x_label, picture.x, picture.x_names, log_x)
    up = _scale(picture.y_label, picture.y, picture.y_names, log_y)
    x = across.places(picture.x)
    y = up.places(picture.y)
    columns = across.holds(x)
    rows = up.holds(y)
    return dataclasses.replace(
        picture,
        title=with_note(picture.title, "" if columns.all() and rows.all() else _LEFT_OUT),
        x=x[columns],
        y=y[rows],
        values=picture.values[np.ix_(rows, columns)],
        marks=_kept(picture.marks, across, up),
        log_x=across.log,
        log_y=up.log,
        x_names=across.names,
        y_names=up.names,
    )


def with_scales(picture: Picture, log: str) -> Picture:
    """`log` is x, y, xy or none. The axes that it does not name become linear."""
    if isinstance(picture, Plot):
        return _plot(picture, "x" in log, "y" in log)
    if isinstance(picture, DensityMap):
        return _density_map(picture, "x" in log)
    if isinstance(picture, ValueMap) and not picture.is_square:
        return _value_map(picture, "x" in log, "y" in log)
    return picture
