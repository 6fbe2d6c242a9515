"""One's own data in the explorer, and messages without the names of options."""

import re
from pathlib import Path

import numpy as np
import pytest

from engine import InputError
from engine.inputs.gate import make_parameters
from engine.inputs.sources import columns_of
from engine.model.settings import MODEL
from engine.results.pictures import Curve
from tests.support.pilot import explorer, obeyed, shows
from tests.tui_deffuant.test_ticks import lines, reading
from tui_deffuant.drawing.answers import answer_curves, draw_answers
from tui_deffuant.drawing.axes import GUTTER
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.data_form import ABOUT, with_data
from tui_deffuant.explorer.plain_words import without_flags

TABLE = """id,view,mood,w,land
1,1,low,1,DE
2,2,low,2,DE
3,2,high,1,FR
4,3,so-so,4,DE
5,-9,refused,1,DE
"""
EMPTY = dict.fromkeys(ABOUT, "") | {"use": "start", "agents": "same"}
PLAIN = Look(0, plain=True)


def read(**fields):
    Path("my--data.csv").write_text(TABLE)
    return with_data(make_parameters({"agents": 50}), Path("my--data.csv"), EMPTY | fields)


def test_the_fields_mean_the_options():
    view = {"column": "view", "scale": "1 to 3", "missing": "-9 to -1"}
    weighted = read(**view, weight="w", where="land=DE; land=NL", use="both")
    assert weighted.initial.answer_scale.counts == (1, 2, 4)
    assert (weighted.agents, str(weighted.noise_from)) == (50, "initial")
    assert read(**view, agents="rows").agents == 4
    noisy = read(column="mood", answers="low, so-so, high", missing="refused", use="noise")
    assert (str(noisy.initial), noisy.noise_from.answer_scale.counts) == ("uniform", (2, 1, 1))


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"column": "nothing"},
        {"column": "view"},
        {"column": "view", "scale": "1 to 3"},
        {"column": "view", "scale": "3"},
        {"column": "mood"},
        {"column": "mood", "answers": "low,high"},
        {"column": "view", "where": "land=UK"},
        {"column": "view", "sheet": "A"},
        {"column": "id", "scale": "1 to 5", "epsilon_column": "w"},
        {"column": "id", "scale": "1 to 5", "id_column": "id"},
    ],
)
def test_the_readers_errors_name_fields(fields):
    with pytest.raises(InputError, match=r"(^| )--") as raised:
        read(**fields)
    said = without_flags(str(raised.value))
    assert not re.search(r"(^|\s)--", said)
    assert said.count("my--data.csv") == str(raised.value).count("my--data.csv")


def test_a_graphs_columns_are_the_attributes_of_its_nodes():
    nodes = "".join(f"node [ id {at} view 0.{at} ]" for at in (1, 2))
    (path := Path("g.gml")).write_text(f"graph [ {nodes} edge [ source 1 target 2 ] ]")
    assert "[1] view (0.1 to 0.2, 2 different)" in map(str, columns_of(path))
    start = with_data(make_parameters({}), path, EMPTY | {"column": "view"}).initial
    assert start.slices[:, 0].tolist() == [0.1, 0.2]


def test_no_settings_help_keeps_a_flag_but_advice_for_the_shell_does():
    assert not [each for each in MODEL.values() if "--" in without_flags(each.help)]
    assert without_flags("Open it with `--rule FILE`.") == "Open it with `--rule FILE`."


def test_only_the_options_of_a_message_change():
    said = "--noise: a--noise.csv, --noise.csv and --nose need --noise-rule local (--mu too)."
    assert without_flags(said) == (
        "Noise m: a--noise.csv, --noise.csv and --nose need local jumps (compromise μ too)."
    )


def test_bars_end_where_the_axis_says_and_the_model_is_binned_like_the_survey():
    scale = make_parameters({"initial": "counts:1,6,3"}).initial.answer_scale
    density = np.repeat([2.0, 0.0], 30)
    curves = answer_curves(scale, [Curve("agents", density, density)], 36)
    assert np.allclose([each.y for each in curves], [[10, 60, 30], [200 / 3, 100 / 3, 0]])
    rows = lines(draw_answers((36, 16), scale, curves, PLAIN))
    for glyph, curve in zip("#:", curves, strict=True):
        for at, share in enumerate(curve.y):
            filled = [y for y, row in enumerate(rows) if glyph in row[GUTTER + 10 * at :][:10]]
            assert bool(filled) == (share > 0)
            if filled:
                top, size = reading(rows, filled[0])
                assert abs(top - share) <= size / 2


async def test_a_survey_is_picked_previewed_and_shown_on_its_answers():
    Path("poll.csv").write_text(TABLE)
    async with explorer(look=PLAIN, agents=100, grid=60) as (app, pilot):
        await pilot.press("space", "d", *"poll", "enter")
        await shows(app, "mood (low, ")
        await pilot.press(*"mood", "enter", *"low,so-so,high", "enter")
        await shows(app, "\"Answers\" lacks 'refused'")
        await pilot.press("escape", "d", *"poll", "enter")  # what was typed is kept
        await shows(app, "low,so-so,high")
        await pilot.press("down", "down", *"refused")
        await shows(app, "counts 2, 1, 1")
        await shows(app, "###")
        await pilot.press("enter")
        await obeyed(app)
        assert str(app.model.frame.parameters.initial) == "poll.csv"
        await shows(app, "# survey  : agents")
        await pilot.press("y")
        await shows(app, ". data")
