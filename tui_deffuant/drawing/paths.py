"""Many single opinions over time. plotext would take too long for so many lines of many colours."""

from functools import cache
from typing import Any

import numpy as np
from rich.style import Style

from engine.base.arrays import Floats
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.look import Look

LEADER = Style(bold=True)
_BRAILLE = 0x2800
_DOTS = np.array([[0x40, 0x04, 0x02, 0x01], [0x80, 0x20, 0x10, 0x08]])  # by column, from below


def _dots(size: tuple[int, int], across: Floats, up: Floats, joined: Floats) -> tuple[Any, ...]:
    """Each moment's place on a grid of this size, and the places on the steps that are `joined`."""
    x = across * size[0]
    y = up * size[1]
    lengths = np.ceil(np.maximum(np.abs(np.diff(x)), np.abs(np.diff(y))) * joined).astype(int)
    step = np.repeat(np.arange(len(lengths)), lengths)
    share = (np.arange(len(step)) - (np.cumsum(lengths) - lengths)[step]) / lengths[step]
    return tuple(
        np.clip(np.append(at, at[step] + share * np.diff(at)[step]), 0, count - 1).astype(int)
        for at, count in zip((x, y), size, strict=True)
    )


def draw_paths(
    size: tuple[int, int], across: Floats, ups: Floats, joined: Floats, tints: Floats, look: Look
) -> Canvas:
    """`ups[k]` is a path, and `joined[k]` tells which of its steps are drawn as lines.

    Places and `tints` run from 0 to 1, and a character takes the mean tint of its paths. The
    last path stands out, and has its characters to itself.
    """
    canvas = Canvas(*size)
    width, height = size
    patterns = np.zeros(size, int)
    is_there = np.zeros((len(ups), *size), bool)
    for path, (up, steps) in enumerate(zip(ups, joined, strict=True)):
        x, y = _dots((2 * width, 4 * height), across, up, steps)
        if path == len(ups) - 1:
            patterns[x // 2, y // 4] = 0
        np.bitwise_or.at(patterns, (x // 2, y // 4), _DOTS[x % 2, y % 4])
        is_there[path, x // 2, y // 4] = True
    means = np.tensordot(tints, is_there, 1) / np.maximum(1, is_there.sum(axis=0))
    hues = np.minimum(means * len(look.people), len(look.people) - 1).astype(int)
    for x, y in np.argwhere(patterns).tolist():
        dots = int(patterns[x, y])
        is_last = is_there[-1, x, y]
        if is_last and not look.colours:
            letter = leader_glyph(look)
        else:
            letter = _plain(dots) if look.plain else chr(_BRAILLE + dots)
        canvas.put(x, height - 1 - y, (letter, LEADER if is_last else look.people[hues[x, y]]))
    return canvas


def draw_segments(size: tuple[int, int], ends: Floats, look: Look) -> Canvas:
    """Faint lines. `ends[k]` has the two ends of one, each with its x and y from 0 to 1."""
    width, height = size
    canvas = Canvas(width, height)
    if not len(ends):
        return canvas
    points = ends.reshape(-1, 2)
    joined = np.tile([1.0, 0.0], len(ends))[:-1]  # as one path, with a gap after each line
    x, y = _dots((2 * width, 4 * height), points[:, 0], points[:, 1], joined)
    patterns = np.zeros(size, int)
    np.bitwise_or.at(patterns, (x // 2, y // 4), _DOTS[x % 2, y % 4])
    for column, row in np.argwhere(patterns).tolist():
        dots = int(patterns[column, row])
        letter = _plain_edge(dots) if look.plain else chr(_BRAILLE + dots)
        canvas.put(column, height - 1 - row, (letter, look.faint))
    return canvas


def _plain_edge(dots: int) -> str:
    """Where many lines cross, a dot leaves the eye free for what is drawn over them."""
    return "." if dots.bit_count() > 4 else _plain(dots)


def leader_glyph(look: Look) -> str:
    if look.colours:
        return "━"
    return "#" if look.plain else "●"


@cache
def _plain(dots: int) -> str:
    """The character that looks most like these braille dots. Their rows count from below."""
    left = [row for row in range(4) if dots & _DOTS[0, row]]
    right = [row for row in range(4) if dots & _DOTS[1, row]]
    lowest = min(left + right)
    highest = max(left + right)
    if highest - lowest < 2:
        return _flat_glyph(lowest, highest)
    if not (left and right):
        return ":"
    slope = sum(right) / len(right) - sum(left) / len(left)
    if abs(slope) <= 1:
        return "="
    return "/" if slope > 0 else "\\"


def _flat_glyph(lowest: int, highest: int) -> str:
    if highest == 0:
        return "_"
    if lowest == 0:
        return "."
    return "-" if lowest == 1 else "'"
