"""What the explorer's panels and captions say, and where they put it."""

import re
from pathlib import Path

import numpy as np
import pytest
from textual.geometry import Size

from engine import InputError
from engine.inputs.gate import make_parameters
from engine.live.saved_sweep import SavedSweep
from engine.live.scans import Scan
from engine.live.session import Session
from engine.live.spans import LINE
from engine.measures.observations import count_major
from tests.engine.live.test_live import advance
from tests.support.pilot import explorer, main_panel, model_at, obeyed, screen_text, shows, until
from tests.tui_deffuant.test_ticks import lines, reading, top_row
from tui_deffuant import words
from tui_deffuant.commands.open import open_saved
from tui_deffuant.drawing.axes import GUTTER
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.board import PLACES, arrange
from tui_deffuant.explorer.controls import steering
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.margins import short_mark
from tui_deffuant.explorer.panels.meter import Meter
from tui_deffuant.explorer.panels.people import People
from tui_deffuant.explorer.tour import SEED, STEPS
from tui_deffuant.explorer.views import VIEWS

PLAIN = Look(0, plain=True)
SMALL = {"agents": 300, "grid": 50}


def live_caption(model):
    return main_panel(model).caption(80)


def drawn(panel):
    return lines(panel.draw(*panel.size))


def test_places_fill_the_room_and_never_overlap():
    for width, height in [(80, 24), (160, 48), (120, 30), (56, 18), (40, 24), (90, 10)]:
        for enlarged, view in [*(("", view) for view in VIEWS), *((p, VIEWS[0]) for p in PLACES)]:
            covered = np.zeros((width, height - 4))
            for x, y, w, h in arrange(
                Size(width, height), Size(*covered.shape), enlarged, view
            ).values():
                covered[x : x + w, y : y + h] += 1
            assert (covered == 1).all()


async def test_the_map_has_most_of_a_small_screen_and_any_panel_can_have_all():
    async with explorer(**SMALL) as (app, pilot):
        await until(lambda: app.board.mains["live"].region.area > 80 * 24 / 2)
        for title in ("P(x,t)", "Master equation", "G_M", "Parameters"):
            await pilot.press("f", "right")
            await until(lambda: screen_text(app).count("╭") == 1)
            await until(lambda t=title: re.search(rf"(?m)^╭.*{re.escape(t)}.*╮$", screen_text(app)))
        assert app.model.parameters.epsilon == 0.24
        await pilot.press("escape")
        await until(lambda: screen_text(app).count("╭") == 4)


async def test_remarks_and_marks_cover_nothing():
    async with explorer(look=PLAIN, paused=True, **SMALL) as (app, pilot):
        await pilot.press("right", ".")
        await obeyed(app)
        await shows(app, "ε0.21▸")
        before, marked = screen_text(app).splitlines(), drawn(app.board.mains["live"])
        await pilot.press("s")
        await shows(app, "Saved. To go on")
        assert screen_text(app).splitlines()[:-3] == before[:-3]
        object.__setattr__(app.model.frame.rows[-1], "mark", "")
        assert [row[GUTTER:] for row in drawn(app.board.mains["live"])] == [
            r[GUTTER:] for r in marked
        ]


@pytest.mark.parametrize(
    ("mark", "short"),
    [
        ("ε 0.2 m 0.039", "m.039"),
        ("ε 0.2815", "ε"),
        ("media 0.11", "media"),
        ("new rule", "rule"),
        ("zealots 0.05", "zeal."),
    ],
)
def test_a_short_mark_never_cuts_a_number(mark, short):
    assert short_mark(mark) == short


async def test_people_and_scans_are_where_their_axes_say(monkeypatch):
    monkeypatch.setattr("engine.live.scans.Scan.fill", lambda scan, _: None)
    async with explorer(look=PLAIN, initial="at:0.885", noise=0, **SMALL) as (app, pilot):
        scan_at = Scan(app.model.parameters, "mc", LINE)._run((0.2,), lambda: None)
        for key, panel in (("4", app.query_one(People)), ("2", app.board.mains["bifurcation"])):
            await pilot.press(key)
            await until(lambda p=panel: p.size.height)
            if app.scanner.scan:
                app.scanner.scan._results = [scan_at]
            picture = [row[: GUTTER + 1] for row in drawn(panel) if re.search("[┤│]", row)]
            read, size = reading(picture, top_row(picture))
            assert abs(read - 0.885) <= size / 2
        steering.change(app, {"noise": 0.31})
        await pilot.press("3")
        await until(lambda: app.board.mains["phase"].size.height)
        app.scanner.scan._results = [scan_at]
        picture = drawn(app.board.mains["phase"])
        read, size = reading(picture, next(at for at, row in enumerate(picture) if "◆" in row))
        assert abs(read - 0.31) <= size / 2


async def test_the_whole_run_keeps_its_start_in_sight():
    async with explorer(paused=True, **SMALL) as (app, pilot):
        for _ in range(40):
            app.pacer.step()
        await until(lambda: app.model.frame.time == 40)
        assert not drawn(app.board.mains["live"])[0].startswith("    0┤")
        await pilot.press("w")
        assert drawn(app.board.mains["live"])[0].startswith("    0┤")
        await pilot.press("h", "up")
        mean = np.mean([row.agents[50] for row in app.model.frame.rows[37:40]])
        await shows(app, f"Mean of t 36 to 39, x 0.505: P {mean:.3g} for the agents")


@pytest.mark.parametrize("width", [27, 32, 76])
def test_the_bar_passes_its_mark_just_when_the_word_is_disordered(width):
    meter = Meter(ExplorerState(make_parameters({}), PLAIN))
    for ceiling in (0.6, 0.94, 1.0):
        for g_m in np.linspace(0, 1, 101):
            meter._draw_bar(canvas := Canvas(width, 1), 0, g_m, 0.9 * ceiling)
            is_disordered = words.order(g_m, (), ceiling).startswith("disordered")
            assert ("│■" in lines(canvas)[0]) == ("■│" in lines(canvas)[0]) == is_disordered


def test_the_meter_counts_the_minor_groups_of_both():
    ours, theirs = lines(Meter(model_at(200, epsilon=0.45, noise=0)).draw(27, 4))[2:]
    assert (ours.strip(), theirs.strip()) == (
        "ordered, 1 group +2 minor",
        "equation: 1 group +2 minor",
    )


@pytest.mark.parametrize("look", [PLAIN, Look(0)])
def test_without_colour_the_chart_of_g_m_has_a_key(look):
    model = model_at(5, **SMALL)
    model.look = look
    _, _, key, *chart = lines(Meter(model).draw(30, 16))
    assert key.strip() == "+ agents  * equation"
    assert "+" in "".join(chart)


def test_a_caption_ends_with_what_it_describes():
    assert "Stripes" not in live_caption(model_at(30, noise=0.9))
    assert "Stripes" in live_caption(model_at(30))
    for time, is_told in ((5, True), (100, False)):
        model = model_at(time, preset="consensus")
        model.preset = "consensus"
        assert ("gathers in one" in live_caption(model)) == is_told
    model.view = "people"
    for model.enlarged in ("", *PLACES):
        assert ("Each line" in live_caption(model)) == (model.enlarged in ("", "map"))


def test_the_caption_says_if_the_panels_are_of_another_run():
    usual = live_caption(model := model_at(1, **SMALL))
    model.parameters = model.parameters.replace(epsilon=0.3)
    assert live_caption(model) == usual  # or it would blink while a slider moves
    model.parameters = model.parameters.replace(agents=50)
    assert "still show the run before" in live_caption(model)


async def test_the_phase_view_reads_the_cursors_own_point_and_owns_up_to_a_short_run(monkeypatch):
    monkeypatch.setattr("engine.live.scans.Scan.fill", lambda scan, _: None)
    async with explorer(agents=300) as (app, pilot):
        await pilot.press("space", "3")
        await shows(app, "ε 0.2, m 0.05: G_M 0.34, 2 groups after 300 MCS")
        steering.change(app, {"epsilon": 0.15, "noise": 0.005})
        await pilot.press("3", "c")
        assert " -e 0.02:0.66:33 -m 0:0.64:33 " in app.clipboard
        await pilot.press("q")
        await shows(app, "not settled: 300 MCS is too short")


@pytest.mark.parametrize(
    ("view", "settings", "shown"),
    [
        ("live", {}, "Master equation"),
        ("live", {"bias": 1}, "At t = 3"),
        ("people", {}, "48 people"),
    ],
)
def test_open_shows_an_exported_history(view, settings, shown, capsys):
    model, path = model_at(3, **SMALL, **settings), Path("deffuant-data.csv")
    model.view = view
    main_panel(model).data_writer()(path)
    open_saved(path, None, True)
    assert re.search(f"from t = 0 to 3.*{shown}", capsys.readouterr().out, re.DOTALL)
    with pytest.raises(InputError, match="the history of one run"):
        SavedSweep(path)
    rows = path.read_text().splitlines()
    for damaged, problem in ((rows[:-1], "missing"), ([*rows, "x,1,1,1,"], "t should be a number")):
        path.write_text("\n".join(damaged))
        with pytest.raises(InputError, match=problem):
            open_saved(path, None, True)


async def test_the_tour_fits_the_screen_and_gives_the_run_back():
    async with explorer(epsilon=0.33, paused=True, **SMALL) as (app, pilot):
        await pilot.press(".")
        own = app.pacer.session
        for step in STEPS:
            await pilot.press("g")
            await until(
                lambda s=step: (
                    s.text in " ".join(" ".join(screen_text(app).splitlines()[-4:]).split())
                )
            )
        await pilot.press("G")
        await shows(app, "5/6 Disorder")
        await pilot.press("4")
        await shows(app, "5/6 Disorder. Press 1 for the view")
        await pilot.press("g", "g")
        await obeyed(app)
        assert app.model.frame.parameters.epsilon == 0.33
        assert (app.pacer.session, app.model.frame.time, app.model.paused) == (own, 1, True)
        await pilot.press("g", "p", "enter")
        await obeyed(app)
        assert (app.model.tour_step, app.pacer.aside) == (None, None)
        await shows(app, "gathers in one")


def test_each_step_of_the_tour_shows_what_it_says_within_ten_seconds():
    frames, session = [], None
    for step in STEPS:
        parameters = make_parameters(step.settings | {"seed": SEED})
        if step.goes_on:
            session.become(parameters)
        else:
            session = Session(parameters)
        start = session.time
        frames.append([advance(session, start + step.speed * s) for s in range(1, 11)][-1])
    assert [count_major(frame.agents.groups) for frame in frames] == [1, 3, 2, 2, 0, 2]
    assert frames[3].agents.g_m < 0.2 < 0.9 < frames[4].agents.g_m
    assert count_major(frames[5].equation.groups) == 1
