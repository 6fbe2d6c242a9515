import re
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from engine import InputError
from engine.results import figures
from engine.results.drawing.lettering import literal
from engine.results.drawing.page import draw_on
from engine.results.figures import check_figure, figure_options, render_figure, save_figure
from engine.results.pictures import Curve, DensityMap, Plot, ValueMap
from engine.results.scales import with_scales

X = np.arange(3.0)
ODD = ("$\\nosuch$", "_a$b", "\\$5 \x1b")
BARS = Plot(ODD[0], ODD[0], "G_M", (Curve(ODD[1], X, X, "bars", 0, X / 9),), x_names=ODD)
LINE = Plot("", "x", "y", (Curve("", X, X),), caption="a ring")
MAP = ValueMap("", "ε", "m", ODD[0], X, X, np.diag([1, np.nan, 2]), contours=((0.5, ODD[0]),))


@pytest.mark.exhaustive
def test_a_pdf_is_a_column_wide_with_its_fonts_whatever_the_users_settings():
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight"}):
        save_figure(Path("a.PDF"), [BARS, MAP])
        assert matplotlib.rcParams["text.usetex"]
    pdf = Path("a.PDF").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == 3.375 * 72


def test_users_text_stays_text():
    save_figure(Path("a.svg"), [BARS])
    svg = Path("a.svg").read_text()
    dollars = len(re.findall(r'<use xlink:href="#DejaVuSans-(?:24|7)"', svg))
    assert dollars == 9 and "<text" not in svg and " _a" in svg


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.jpg", r"\.png or \.pdf or \.svg"), ("gone/a.png", "folder gone"), ("old.png", "--force")],
)
def test_a_bad_destination_is_refused(name, message):
    Path("old.png").touch()
    with pytest.raises(ValueError, match=f"^--figure .*{message}"):
        check_figure(Path(name), force=False)
    check_figure(Path("old.png"), force=True)


def test_a_matplotlibrc_with_code_is_refused_before_any_work():
    Path("matplotlibrc").write_text("axes.prop_cycle: cycler(color=[print('r')])\n")
    with pytest.raises(InputError, match="matplotlibrc"):
        check_figure(Path("a.png"), force=False)


def test_without_the_extra(monkeypatch):
    monkeypatch.setattr(figures, "can_draw", lambda: False)
    with pytest.raises(ValueError, match=r"figures extra.*pip install"):
        check_figure(Path("a.png"), force=False)
    assert figures.notebook_png([BARS]) is None


@pytest.mark.exhaustive
def test_a_short_log_scale_has_plain_numbers_and_bars_are_opaque():
    curve = Curve("", np.array([0.08, 1.0]), np.array([1.0, 2.0]))
    save_figure(Path("a.svg"), [Plot("", "ε", "count", (curve,), log_x=True), BARS])
    svg = Path("a.svg").read_text()
    texts = re.findall(r"<!-- (.*) -->", svg)
    assert texts[:8] == ["0.1", "0.2", "0.5", "1", r"confidence $\varepsilon$", "1", "2", "count"]
    assert "opacity" not in svg


def svg_of(pictures, **settings):
    return render_figure(Path("a.svg"), pictures, figure_options(settings)).decode()


def test_size_style_and_title_are_the_users():
    Path("my.mplstyle").write_text("axes.prop_cycle: cycler(color=['123456'])\nbackend: agg\n")
    options = {"figure_size": "5x2.5", "figure_style": "my.mplstyle", "figure_title": "Mine $x$"}
    svg = svg_of([LINE], **options)
    assert 'width="360pt" height="180pt"' in svg and "#123456" in svg and "#e07b00" not in svg
    assert "<!-- Mine $x$ -->" in svg and "a ring" not in svg


def test_the_caption_stands_once_and_an_empty_title_removes_it():
    assert svg_of([LINE, LINE]).count("a ring") == 1
    assert "a ring" not in svg_of([LINE], figure_title="")


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("figure_size", "5", "as in 5x3.5"),
        ("figure_size", "5,5x3", "as in 5x3.5"),
        ("figure_size", "800x600", "from 1 to 40 inches"),
        ("figure_size", (4, float("nan")), "from 1 to 40 inches"),
        ("figure_style", "ggplt", "Did you mean ggplot"),
        ("figure_style", "this.style", "no such file"),
        ("figure_style", "bad.mplstyle", "font.size"),
        ("figure_style", "empty.mplstyle", "no matplotlib settings"),
        ("figure_title", r"$\nosuch$", "cannot draw"),
        ("log", "z", "x, y, xy, none"),
    ],
)
def test_a_bad_option_is_named(name, value, message):
    Path("bad.mplstyle").write_text("font.size: huge\n")
    Path("empty.mplstyle").touch()
    with pytest.raises(InputError, match=f"^--{name.replace('_', '-')} .*{message}"):
        figure_options({name: value})


@pytest.mark.exhaustive
def test_a_size_that_is_too_small_is_owned_up_to(caplog):
    svg_of([LINE, LINE], figure_size="1x1")
    assert "larger --figure-size" in caplog.text


def test_a_file_that_has_appeared_is_left_alone():
    Path("a.svg").write_text("theirs")
    with pytest.raises(InputError, match="exists already"):
        save_figure(Path("a.svg"), [LINE], force=False)
    assert Path("a.svg").read_text() == "theirs"


def test_doubts_stand_above_a_map_of_densities_over_their_own_columns():
    flag = Curve("not settled", X[1:], np.ones(2), "rings")
    axes = draw_on(DensityMap("", "ε", X, np.ones((3, 5)), flags=(flag,)), Figure().add_subplot())
    (strip,) = axes.patches
    box = strip.get_window_extent()
    assert not axes.lines and box.y0 > axes.bbox.y1
    assert axes.transData.inverted().transform(box.get_points())[:, 0] == pytest.approx([0.5, 2.5])


@pytest.mark.parametrize("log", [False, True])
def test_on_a_users_panel_the_title_is_one_line_and_the_legend_hides_nothing(log):
    x = np.linspace(1, 2, 30)
    curves = tuple(Curve(f"N = {n}", x, n + np.sin(9 * x), "points", n, x / 9) for n in range(2, 7))
    caption = "ε = 0.2, μ = 0.3, boundary periodic, network small-world:10,0.1, 40 runs"
    axes = Figure(figsize=(10, 3)).subplots(1, 3)[0]
    draw_on(Plot("", "m", "G_M", curves, log_y=log, caption=caption), axes)
    assert "\n" not in axes.get_title() and "0.2" in axes.get_title()
    legend = axes.get_legend().get_window_extent()
    highest = axes.transData.transform((1, axes.dataLim.y1))[1]
    assert highest < legend.y0 < legend.y1 <= axes.bbox.y1


def test_several_doubts_get_letters_unless_all_rings_share_them():
    ends = {"one graph": 3, "not settled": 2, "too short": 1}
    rings = tuple(Curve(label, X[:end], X[:end], "rings") for label, end in ends.items())
    axes = draw_on(Plot("", "m", "G_M", rings), Figure().add_subplot())
    assert {each.xy[0]: each.get_text() for each in axes.texts} == {0: "ab", 1: "a"}
    legend = [each.get_text() for each in axes.get_legend().get_texts()]
    assert legend == ["one graph", "a: not settled", "b: too short"]


def test_labels_suit_latex_and_fonts_without_greek():
    assert literal("ε = 0.2, N = 5, rule G_M.py") == r"$\varepsilon$ = 0.2, $N$ = 5, rule G_M.py"
    with matplotlib.rc_context({"text.usetex": True}):
        assert literal("G_M, 5% of a_b") == r"$G_M$, 5\% of a\_b"


def test_a_log_scale_says_what_it_leaves_out():
    plot = with_scales(LINE, "xy")
    assert (plot.log_x, plot.log_y) == (True, True) and "0 or less" in plot.title
    np.testing.assert_array_equal(plot.curves[0].y, [np.nan, 1, 2])
    assert with_scales(MAP, "y").values.shape == (2, 3) and not with_scales(plot, "none").log_x


def test_words_and_opinions_get_no_log_scale_and_evenly_spread_numbers_do():
    assert not with_scales(BARS, "x").log_x
    assert not with_scales(replace(LINE, x_label="opinion x"), "x").log_x
    spread = with_scales(replace(LINE, x_names=("0", "0.01", "1")), "none")
    assert spread.curves[0].x.tolist() == [0, 0.01, 1] and not spread.x_names
