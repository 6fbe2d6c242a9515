"""A style runs no code, whichever version of matplotlib reads it."""

from pathlib import Path

import matplotlib
import pytest

from engine import InputError, run
from engine.inputs.style_files import refuse_code_in_folder, refuse_code_in_style, runs_latex
from engine.results.drawing.style import read_style
from tests.support.reading import saved


@pytest.mark.parametrize(
    "line",
    [
        "axes.prop_cycle: cycler(color=[c for c in 'rg'])",
        "  axes.prop_cycle : \"cycler(color='r g'.split())\"  # in quotes",
        "axes.prop_cycle: (lambda: cycler(color='rg'))()",
        "axes.prop_cycle: cycler(color=list('rg'))",
    ],
)
def test_code_is_refused_before_matplotlib_sees_it(line, monkeypatch):
    monkeypatch.delattr(matplotlib, "rc_params_from_file")
    saved(f"font.size: 9\r{line}\n", "matplotlibrc")
    saved('figure_style = "matplotlibrc"\n', "batch.toml")
    with pytest.raises(InputError, match="line 2: a style may run no code"):
        run("batch.toml", time=1, figure="a.png")
    with pytest.raises(InputError, match="line 2: a style may run no code"):
        refuse_code_in_folder()


def test_plain_cycles_are_taken():
    cycle = "\"cycler('color', ['#ff0000', 'b']) * cycler(lw=[1, 2.5])\"  # four lines"
    assert len(read_style(saved(f"axes.prop_cycle: {cycle}\n"))["axes.prop_cycle"]) == 4
    styles = list(Path(matplotlib.get_data_path()).glob("stylelib/*.mplstyle"))
    assert styles
    for style in styles:
        refuse_code_in_style(style)


@pytest.mark.parametrize(
    ("style", "expected"),
    [('text.usetex : "On"', True), ("text.usetex: False # yes", False), ("#text.usetex: 1", False)],
)
def test_a_style_that_runs_latex_is_known(style, expected):
    assert runs_latex(saved(style)) == expected
