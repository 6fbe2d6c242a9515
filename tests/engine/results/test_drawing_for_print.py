import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest

from engine.results import figures
from engine.results.figures import check_figure, save_figure
from engine.results.pictures import Curve, Plot, ValueMap

X = np.arange(3.0)
ODD = ("$\\nosuch$", "_a$b", "\\$5 \x1b")
BARS = Plot(ODD[0], ODD[0], "G_M", (Curve(ODD[1], X, X, "bars", 0, X / 9),), x_names=ODD)
MAP = ValueMap("", "ε", "m", ODD[0], X, X, np.diag([1, np.nan, 2]), contours=((0.5, ODD[0]),))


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
    assert dollars == 9 and "<text" not in svg and "<!-- _a" in svg


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.jpg", r"\.png or \.pdf or \.svg"), ("gone/a.png", "folder gone"), ("old.png", "--force")],
)
def test_a_bad_destination_is_refused(name, message):
    Path("old.png").touch()
    with pytest.raises(ValueError, match=f"^--figure .*{message}"):
        check_figure(Path(name), force=False)
    check_figure(Path("old.png"), force=True)


def test_without_the_extra(monkeypatch):
    monkeypatch.setattr(figures, "can_draw", lambda: False)
    with pytest.raises(ValueError, match=r"figures extra.*pip install"):
        check_figure(Path("a.png"), force=False)
    assert figures.notebook_png([BARS]) is None


def test_a_short_log_scale_has_plain_numbers_and_bars_are_opaque():
    curve = Curve("", np.array([0.08, 1.0]), np.array([1.0, 2.0]))
    save_figure(Path("a.svg"), [Plot("", "ε", "count", (curve,), log_x=True), BARS])
    svg = Path("a.svg").read_text()
    texts = re.findall(r"<!-- (.*) -->", svg)
    assert texts[:8] == ["0.1", "0.2", "0.5", "1", r"confidence $\varepsilon$", "1", "2", "count"]
    assert "opacity" not in svg
