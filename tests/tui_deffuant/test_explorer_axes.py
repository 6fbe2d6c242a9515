"""Views 2 and 3 over other numbers and ranges."""

import dataclasses
import json
import shlex
from pathlib import Path

import pytest

from engine import InputError
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters
from engine.live.scans import Scan
from engine.live.spans import LINE, SQUARE, Span, axes_of, numbers_of, point_at
from engine.model.settings import MODEL
from tests.support.pilot import explorer, fill_one_point, screen_text, shows, until
from tests.tui_deffuant.test_ticks import lines
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.scans import sweep_command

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
        ({"rule": "rule.py", "noise_rule": "local"}, ["set.pull", "jump_range"]),
    ],
)
def test_the_copied_sweep_has_the_scans_points(settings, names):
    Path("rule.py").write_text(RULE)
    live = make_parameters({"agents": 10**6, "seed": 5} | settings)
    axes = tuple(Span.usual(live, name, 33) for name in names)
    axes = tuple(span if span.log else span.zoomed(0.3, 0.5) for span in axes)
    assert not Scan.unsupported(live, "mc", axes)
    scan = Scan(Scan.essentials(live, "mc", axes), "mc", axes)
    batch = batch_of(sweep_command(live, scan))
    copied = {batch.sweep.at(batch.sweep.positions(at)) for at in range(len(batch.sweep))}
    assert copied == {point_at(scan.parameters, axes, place) for place in scan._order}
    assert (batch.method, batch.schedule.time) == ("mc", scan.time)


def test_zooming_stays_within_each_numbers_limits_and_keeps_the_cursor():
    assert [span.text for span in LINE + SQUARE] == ["0.04:0.552:129", "0.02:0.66:33", "0:0.64:33"]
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
        ({}, "mc", ("rewiring", 0, 1), "needs a network"),
        ({}, "mc", ("group_size", 2, 5), "no effect"),
        ({"network": "ring:4"}, "me", ("rewiring", 0, 1), "ignores rewiring"),
        ({}, "mc", ("jump_range", 0.1, 1), "needs local jumps"),
        ({}, "mc", ("set.pull", 0, 1), "no constant pull"),
        ({"rule": "hk"}, "mc", ("mu", 0.1, 0.5), "no effect"),
        ({"rule": "hk"}, "mc", ("bias", 0, 1), "chooses a partner"),
    ],
)
def test_an_axis_that_has_no_say_is_refused(settings, method, axis, reason):
    assert reason in Scan.unsupported(make_parameters(settings), method, axes_of([axis]))


def test_a_state_keeps_the_axes_and_an_older_one_has_the_usual():
    model, other = (ExplorerState(make_parameters({}), Look()) for _ in range(2))
    model.axes["phase"] = axes_of([("mu", 0.1, 0.3), ("agents", 10, 500)])
    view = json.loads(json.dumps(model.saved_view()))
    other.restore_view({name: value for name, value in view.items() if name != "scans"})
    assert other.axes == {}
    other.restore_view(view)
    assert other.axes == model.axes
    Path("rule.py").write_text(RULE.replace("pull", "rewiring"))
    other.parameters = make_parameters({"rule": "rule.py"})
    other.restore_view(view | {"axes": {"bifurcation": [["rewiring", 0, 1]]}})  # of format 2
    assert other.axes["bifurcation"][0].name == "set.rewiring"
    with pytest.raises(InputError):
        other.restore_view(view | {"axes": {"bifurcation": [["rule", 0, 1]]}})


async def test_another_axis_is_scanned_and_has_no_theory_of_the_plain_model(monkeypatch):
    monkeypatch.setattr("engine.live.scans.Scan.fill", fill_one_point)
    async with explorer(agents=200, media=0, media_from="at:0.9") as (app, pilot):
        await pilot.press("space", "3")
        await shows(app, "○ m_c")
        await pilot.press("a", "right", "enter")
        await shows(app, "need different numbers")
        await pilot.press("right", "right", "down", "down", *"0.5", "enter")
        await shows(app, "no linear theory   ◆")
        await shows(app, "media across, m up")
        assert "○" not in screen_text(app)
        await until(lambda: app.scanner.scan.results)
        assert {each.media for each in app.scanner.scan.results} <= {0, 0.5}
        whole = app.scanner.scan
        await pilot.press("right", "z", "c")
        assert "--media 0:0.25:26 --media-from at:0.9" in app.clipboard
        await pilot.press("q", "u")
        assert app.scanner.scan is whole
        await pilot.press("enter")
        assert app.model.parameters.media == 0.02
        await pilot.press("2", "a", "right", "enter", "o")
        await shows(app, "No overlay")


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        (("agents", 10, 1000), "10,12,16,20,25,32,40,50,63,80,100,125,160,200,250,320,400,500,"),
        (("noise", 1e-6, 0.3), "1e-06,1.6e-06,2.5e-06,4e-06,6.3e-06,1e-05,"),
        (("noise", 1e-300, 1), "1e-300,1e-290,"),
        (("noise", 0, 1), "0:1:"),
        (("seed", 1, 1000), "1:1000:"),
    ],
)
def test_a_range_over_decades_has_even_ratios(axis, values):
    span = Span.checked(*axis, 33)
    assert span.text.startswith(values)
    assert (span.values[0], span.values[-1]) == axis[1:]
    for cursor in span.values:
        for factor in (0.5, 2):
            other = span.zoomed(cursor, factor)
            assert other.low <= cursor <= other.high
            assert 3 <= len(other.values) <= 33


async def test_on_log_axes_points_and_cursor_are_where_the_ticks_say(monkeypatch):
    monkeypatch.setattr("engine.live.scans.Scan.fill", lambda *_: None)
    async with explorer(look=Look(0, True), paused=True, agents=100, noise=0.01) as (app, pilot):
        app.model.axes["phase"] = axes_of([("agents", 10, 1000), ("noise", 0.001, 0.1)])
        await pilot.press("3", "m")
        scan, panel = app.scanner.scan, app.board.mains["phase"]
        await until(lambda: scan.at((100, 0.01)) and panel.size.height)
        result = scan.at((100, 0.01))
        scan._results = [
            dataclasses.replace(result, g_m=float(n >= 100 or m >= 0.01)) for n, m in scan._order
        ]
        *rows, baseline = lines(panel.draw(*panel.size))
        at = next(at for at, row in enumerate(rows) if "◆" in row)
        assert rows[at].startswith(" 0.01┤")
        assert (column := rows[at].index("◆")) == baseline.index("─100─") + 2
        assert column - 2 <= rows[at + 1].rindex("@") < column
        assert "@" not in rows[at]
