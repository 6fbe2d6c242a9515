"""A value lands where its axis says. Each test reads the labels off the picture."""

import re

import numpy as np
import pytest
from rich.console import Console

from engine.results.pictures import Curve, DensityMap, ValueMap
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale, tick_label
from tui_deffuant.drawing.charts import draw_chart
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.pictures import draw_picture, draw_sized, point_at

PLAIN = Look(0, plain=True)
SCALES = [
    UNIT,
    Scale(-0.052, 0.026),
    Scale(0.99912, 0.99957),
    Scale(100_200, 100_900),
    Scale(1e-9, 3e-8),
    Scale(0.03, 100, log=True),
    Scale(2, 5, log=True),
]


def lines(canvas):
    return ["".join(letter for letter, _ in row) for row in canvas.rows]


def number(label):
    return float(label.replace("k", "e3").replace("M", "e6"))


def row_ticks(picture):
    found = {row: re.match(r"\D*?(-?[\d.]\S*)┤", line) for row, line in enumerate(picture)}
    return {row: number(match[1]) for row, match in found.items() if match}


def reading(picture, row, log=False):
    """The value of a row, or of a place between rows, and the size of a row."""
    ticks = row_ticks(picture)
    values = np.log(list(ticks.values())) if log else list(ticks.values())
    slope, intercept = np.polyfit(list(ticks), values, 1)
    assert np.allclose(np.array(list(ticks)) * slope + intercept, values, 0, abs(slope) / 100)
    return row * slope + intercept, abs(slope)


def top_row(picture):
    return next(
        row for row, line in enumerate(picture) if re.split("[┤│]", line, maxsplit=1)[1].strip()
    )


@pytest.mark.parametrize("scale", SCALES, ids=str)
@pytest.mark.parametrize("style", ["line", "points", "bars"])
def test_a_value_is_on_the_row_that_reads_nearest(scale, style):
    warp = np.log if scale.log else np.asarray
    low, high = warp([scale.low, scale.high])
    for height, share in zip((3, 5, 9, 9, 13, 30), (0.3, 0.7, 0.9, 0.11, 1, 0.77), strict=True):
        place = low + share * (high - low)
        value = np.exp(place) if scale.log else place
        if style != "bars" or value > 1e-6:
            curve = Curve("", np.array([0.3, 0.7]), np.full(2, value), style)
            picture = lines(draw_chart((30, height), [curve], UNIT, scale, "x", PLAIN))
            read, size = reading(picture, top_row(picture), scale.log)
            assert abs(read - place) <= size * 0.501


@pytest.mark.parametrize("value", [0.11, 0.5, 0.9])
def test_braille_and_partial_blocks_are_right_within_their_row(value):
    x, y = np.array([0.3, 0.7]), np.full(2, value)
    picture = lines(draw_chart((30, 9), [Curve("", x, y)], UNIT, UNIT, "x", Look()))
    dots = ord(picture[row := top_row(picture)][GUTTER + 12]) - 0x2800
    quarter = next(at for at, pair in enumerate((0x09, 0x12, 0x24, 0xC0)) if dots & pair)
    read, size = reading(picture, row + (quarter - 1.5) / 4)
    assert abs(read - value) <= size / 8 + 1e-9
    picture = lines(draw_chart((30, 9), [Curve("", x, y, "bars")], UNIT, UNIT, "x", Look()))
    eighths = " ▁▂▃▄▅▆▇█".index(picture[row := top_row(picture)][GUTTER])
    assert abs(reading(picture, row + 0.5 - eighths / 8)[0] - value) <= size / 8 + 1e-9


def test_what_is_beyond_the_axis_is_not_drawn_on_its_edge():
    curve = Curve("", np.linspace(0, 1, 5), np.array([-9, -9, -9, 0.5, 0.5]))
    picture = lines(draw_chart((46, 6), [curve], UNIT, UNIT, "x", PLAIN))
    assert min(line.find("+") % 99 for line in picture) == GUTTER + 29


@pytest.mark.parametrize("scale", SCALES, ids=str)
def test_a_value_is_above_its_label_on_the_baseline(scale):
    for width in (26, 60):
        baseline = lines(draw_chart((width, 3), [], scale, UNIT, "x", PLAIN))[-1]
        labels = list(re.finditer(r"-?[\d.][^─]*", baseline))
        assert len(labels) >= 2
        for label in labels:
            curve = Curve("", np.array([number(label[0])]), np.ones(1), "points")
            column = lines(draw_chart((width, 3), [curve], scale, UNIT, "x", PLAIN))[0].index("o")
            assert label.start() <= column < label.end()


def printed(picture):
    console = Console(width=60, color_system=None)
    with console.capture() as capture:
        console.print(draw_picture(picture, 60, PLAIN))
    return [line for line in capture.get().splitlines() if re.search("[┤│]", line)]


def test_a_peak_in_a_map_is_beside_its_label():
    at = np.arange(1, 10) / 10
    picture = printed(DensityMap("", "ε", at, np.tile(np.eye(100)[74] * 100, (9, 1))))
    assert row_ticks(picture)[top_row(picture)] == 0.75
    values = np.tile(np.where(at == 0.6, 1.0, np.nan)[:, None], 9)
    picture = printed(ValueMap("", "ε", "m", "G_M", at, at, values))
    assert [y for row, y in row_ticks(picture).items() if picture[row][GUTTER:].strip()] == [0.6]


@pytest.mark.parametrize("value", [-0.025, 0.9991, 0.12345678, 1e-7, -2e-5, 12_500, 100_250, 2e6])
def test_a_label_is_never_rounded(value):
    assert number(tick_label(value)) == value


def test_a_cursor_covers_no_part_of_a_label():
    picture = DensityMap("", "ε", np.linspace(0.1, 0.5, 9), np.ones((9, 10)))

    def labels(drawn):
        return re.findall(r"[\d.]+", "".join(letter for letter, _ in drawn.body.rows[-1]))

    for x in np.linspace(0.1, 0.5, 60):
        before = labels(drawn := draw_sized(picture, (60, 8), PLAIN))
        point_at(drawn, x, np.nan, PLAIN)
        assert labels(drawn) == before != []
