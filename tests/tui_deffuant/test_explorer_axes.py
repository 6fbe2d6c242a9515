"""Views 2 and 3 over other numbers and ranges."""

import json
import shlex
from pathlib import Path

import pytest

from engine import InputError
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters
from engine.live.spans import LINE, PLANE, Span, numbers_of, plane_of, point_at
from engine.live.surveys import Survey
from engine.model.settings import MODEL
from tests.support.pilot import explorer, screen_text, shows
from tui_deffuant import words
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.model import Model

RULE = "def meet(own, other, epsilon, mu, pull=-1.0):\n    return own + mu * (other - own)\n"


def batch_of(command):
    parts = [part for word in shlex.split(command)[2:] for part in split_option(word)]
    names = {each.short: name for name, each in MODEL.items()}
    flags = (names.get(flag, flag[2:].replace("-", "_")) for flag in parts[::2])
    return make_batch(dict(zip(flags, parts[1::2], strict=True)))


def split_option(word):
    return word.split("=", 1) if word.startswith("--") else [word]


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({}, ["epsilon"]),
        ({}, ["epsilon", "noise"]),
        ({"media": 0, "media_from": "at:0.9"}, ["media", "agents"]),
        ({"network": "ring:4"}, ["bias", "bias_floor"]),
        ({"epsilon_from": "at:0.1,0.4", "zealots": 0, "zealots_from": "at:1"}, ["zealots"]),
        ({"rule": "rule.py", "noise_rule": "local"}, ["pull", "jump_range"]),
    ],
)
def test_the_copied_sweep_has_the_surveys_points(settings, names):
    Path("rule.py").write_text(RULE)
    live = make_parameters({"agents": 10**6, "seed": 5} | settings)
    plane = tuple(Span.usual(live, name, 33).zoomed(0.3, 0.5) for name in names)
    assert not Survey.objection(live, "mc", plane)
    survey = Survey(Survey.essentials(live, "mc", plane), "mc", plane)
    batch = batch_of(words.sweep_command(live, survey))
    copied = {batch.sweep.at(batch.sweep.positions(at)) for at in range(len(batch.sweep))}
    assert copied == {point_at(survey.parameters, plane, place) for place in survey._order}
    assert (batch.method, batch.schedule.time) == ("mc", survey.time)


def test_zooming_stays_within_each_numbers_limits_and_keeps_the_cursor():
    assert [span.text for span in LINE + PLANE] == ["0.04:0.552:129", "0.02:0.66:33", "0:0.64:33"]
    point = make_parameters({})
    for name in numbers_of(point):
        for factor in (0.5, 2):
            span = Span.usual(point, name, 33)
            cursor = span.values[3]
            for _ in range(25):
                closer = span.zoomed(cursor, factor)
                assert closer.low <= cursor <= closer.high
                assert 3 <= len(closer.values) <= 33
                span = closer
    assert LINE[0].zoomed(0.3, 0.5).text == "0.172:0.428:129"


@pytest.mark.parametrize(
    ("settings", "method", "axis", "reason"),
    [
        ({}, "me", ("bias", 0, 1), "no master equation"),
        ({}, "me", ("agents", 10, 100), "infinitely many"),
        ({}, "mc", ("jump_range", 0.1, 1), "needs local jumps"),
        ({}, "mc", ("pull", 0, 1), "no constant pull"),
        ({"rule": "hk"}, "mc", ("mu", 0.1, 0.5), "no effect"),
        ({"rule": "hk"}, "mc", ("bias", 0, 1), "chooses a partner"),
    ],
)
def test_an_axis_that_has_no_say_is_refused(settings, method, axis, reason):
    assert reason in Survey.objection(make_parameters(settings), method, plane_of([axis]))


def test_a_state_keeps_the_axes_and_an_older_one_has_the_usual():
    model, other = (Model(make_parameters({}), Look()) for _ in range(2))
    model.planes["phase"] = plane_of([("mu", 0.1, 0.3), ("agents", 10, 500)])
    view = json.loads(json.dumps(model.saved_view()))
    other.restore_view({name: value for name, value in view.items() if name != "axes"})
    assert other.planes["phase"] == PLANE
    other.restore_view(view)
    assert other.planes == model.planes
    with pytest.raises(InputError):
        other.restore_view(view | {"axes": {"bifurcation": [["rule", 0, 1]]}})


async def test_another_axis_is_surveyed_and_has_no_theory_of_the_plain_model(monkeypatch):
    monkeypatch.setattr("engine.live.surveys.Survey.fill", fill_one_point)
    async with explorer(agents=200, media=0, media_from="at:0.9") as (app, pilot):
        await pilot.press("space", "3")
        await shows(app, "○ m_c")
        await pilot.press("a", "right", "enter")
        await shows(app, "need different numbers")
        await pilot.press("right", "right", "down", "down", *"0.5", "enter")
        await shows(app, "no linear theory   ◆")
        await shows(app, "media across, m up")
        assert "○" not in screen_text(app)
        assert {each.media for each in app.surveyor.survey.results} <= {0, 0.5}
        whole = app.surveyor.survey
        await pilot.press("right", "z", "c")
        assert "--media 0:0.25:26 --media-from at:0.9" in app.clipboard
        await pilot.press("q", "u")
        assert app.surveyor.survey is whole
        await pilot.press("enter")
        assert app.model.parameters.media == 0.02
        await pilot.press("2", "a", "right", "enter", "o")
        await shows(app, "No overlay")


def fill_one_point(survey, tick, share=1):
    survey._results = survey._results or [survey._run(survey._order[0], tick)]
