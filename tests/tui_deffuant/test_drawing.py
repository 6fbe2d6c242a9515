import re

import numpy as np
import pyte
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.color import ColorSystem

from engine.results.pictures import Curve
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.charts import draw_chart, glyph_of
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.maps import density_scale, draw_history
from tui_deffuant.explorer.link.shadow import Shadow
from tui_deffuant.terminal import ascii_letter

LOOKS = [Look(), Look(blocks=True), Look(16, blocks=True), Look(0), Look(0, plain=True)]


def lines(canvas):
    return ["".join(letter for letter, _ in row) for row in canvas.rows]


@given(
    st.lists(st.tuples(st.floats(), st.floats()), max_size=8),
    st.sampled_from(["line", "dashed", "points"]),
    st.booleans(),
    st.tuples(st.integers(0, 30), st.integers(0, 8)),
)
def test_no_data_aborts_a_plot(points, style, log, size):
    x, y = np.array(points).reshape(-1, 2).T
    with np.errstate(all="ignore"):
        canvas = draw_chart(size, [Curve("", x, y, style)], UNIT, Scale(0.1, 10, log), "x", Look())
    assert [len(line) for line in lines(canvas)] == [size[0]] * size[1]


@pytest.mark.parametrize("look", LOOKS)
def test_a_flat_density_has_no_stripes_at_any_width(look):
    for width in range(GUTTER + 1, 200, 7):
        for log in (True, False):
            flat = np.ones((2, 100))
            canvas = draw_history((width, 3), flat, {}, density_scale(flat, log), look)
            assert len(set(canvas.rows[0][GUTTER:])) == 1


def test_map_and_plot_put_a_peak_in_the_same_column():
    density, look = np.eye(100)[70] * 100, Look(0, plain=True)
    scale = density_scale(density, True)
    mapped = lines(draw_history((56, 2), density[None], {}, scale, look))[0]
    plotted = lines(
        draw_chart((56, 6), [Curve("", density, density, "bars")], UNIT, scale, "x", look)
    )
    assert mapped.index("@") == plotted[0].index(":") == GUTTER + 35


@pytest.mark.parametrize("look", LOOKS)
def test_levels_and_curves_can_be_told_apart(look):
    system = ColorSystem.EIGHT_BIT if look.colours == 256 else ColorSystem.STANDARD
    shown = {
        (glyph, style.color and style.color.downgrade(system).number)
        for glyph, style in look.levels
    }
    assert len(shown) == len(look.levels)
    empty = np.empty(0)
    assert glyph_of(Curve("", empty, empty, "bars"), look) != glyph_of(
        Curve("", empty, empty), look
    )


def test_wide_letters_and_escape_codes_keep_the_width():
    canvas = Canvas(5, 1)
    canvas.text(0, 0, "世\x1b界界")
    assert lines(canvas) == ["世?界"]


@pytest.mark.parametrize("name", ["cafe\u0301.csv", "ข้อมูล.csv", "か\u3099.csv", "❤\ufe0f.csv"])
def test_combining_marks_reach_the_terminal(name):
    canvas, shadow = Canvas(12, 1), Shadow(True, False)
    assert canvas.text(0, 0, name) == cell_len(name)
    assert lines(canvas)[0].rstrip() == name
    shadow.paint(f"\x1b[1;1H{name}")
    assert re.sub(r"\x1b\[[\d;]*H", "", shadow.take_changes(12, 1)) == name


@pytest.mark.parametrize(("plain", "shown"), [(False, "e\u0301x"), (True, "ex")])
def test_a_mark_in_another_style_stays_with_its_letter(plain, shown):
    shadow = Shadow(False, plain)
    shadow.paint("\x1b[1;1He\x1b[31m\u0301x")
    assert re.sub(r"\x1b\[[\d;]*H", "", shadow.take_changes(5, 1)) == shown
    assert "".join(map(ascii_letter, "e\u0301x")) == "ex"


STYLES = st.sampled_from(["", "1", "7;31", "38;5;200;48;2;1;2;3", "92;104", "1;38;2;9;8;7"])
STROKES = st.tuples(st.integers(1, 3), st.integers(1, 10), STYLES, st.text("ab █", max_size=8))


@given(st.lists(st.lists(STROKES, max_size=5), max_size=5))
def test_sending_only_changes_gives_the_same_screen(frames):
    direct, through, shadow = pyte.Screen(20, 3), pyte.Screen(20, 3), Shadow(True, False)
    for strokes in frames:
        update = "".join(
            f"\x1b[{y};{x}H\x1b[{codes}m{text}\x1b[0m" for y, x, codes, text in strokes
        )
        pyte.Stream(direct).feed(update)
        shadow.paint(update)
        pyte.Stream(through).feed(shadow.take_changes(20, 3))
        shadow.paint(update)
        assert shadow.take_changes(20, 3) == ""

    def visible(screen):
        cells = (screen.buffer[y][x] for y in range(3) for x in range(20))
        return [c._replace(fg="") if c.data == " " and not c.reverse else c for c in cells]

    assert visible(through) == visible(direct)


def test_in_plain_text_no_line_is_drawn_with_the_points_of_another_series():
    look, none = Look(0, plain=True), np.zeros(0)
    of_lines, of_points = (
        {glyph_of(Curve("", none, none, style, colour), look) for colour in range(6)}
        for style in ("line", "points")
    )
    assert len(of_lines | of_points) == 12
