"""Saved results in the explorer."""

from pathlib import Path

import numpy as np
import pytest

from engine import InputError, run
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters
from engine.live.saved_sweep import SavedSweep, departures
from engine.own_code.loading import as_rule
from tests.support.pilot import explorer, further, main_panel, obeyed, screen_text, shows
from tests.tui_deffuant.test_ticks import lines, reading
from tui_deffuant.commands.open import open_saved
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.pictures import draw_sized, point_at
from tui_deffuant.explorer.model import ExplorerState

QUICK = {"agents": 40, "time": 2, "seed": 3, "jobs": 1}
BUILT_IN = as_rule("deffuant")
PLAIN = Look(0, plain=True)
RULE = """open("ran", "w").close()
def meet(own, other, epsilon, mu, pull=1.0):
    return own + pull * mu * (other - own)
"""


def every_point(saved):
    for at, point in enumerate(saved.results):
        saved._at = at
        yield point


def models_of(settings):
    sweep = make_batch(QUICK | settings).sweep
    return {sweep.at(sweep.positions(at)) for at in range(len(sweep))}


@pytest.mark.parametrize("name", ["a.npz", "a.csv"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"epsilon": "0.1:0.4:7", "noise": "0:0.3:7"},
        {"epsilon": "0.2,0.3", "method": "both", "hysteresis": True},
        {"vary": ["network=ring:2:4:2", "boundary=bounded,periodic"], "mu": "0.2,0.5"},
        {"vary": ["epsilon_from=none,at:0.1,0.3", "initial=counts:1,2,tilted:0.5"]},
    ],
)
def test_every_point_can_be_reached_drawn_and_made_again(settings, name):
    run(**QUICK, **settings, out=name)
    saved = SavedSweep(Path(name))
    assert {saved.model(BUILT_IN) for _ in every_point(saved)} == models_of(settings)
    for point in saved.results:
        for axis in saved.axes:
            saved.move(axis, -99)
            saved.move(axis, axis.values.index(axis.of(point)))
        assert saved.point is point
    for saved.measure in ("g_m", "density", "outcomes"):
        for axis in saved.axes[::-1]:
            saved.lay(axis, is_across=True)
            picture, cursor = saved.picture()
            point_at(drawn := draw_sized(picture, (50, 14), PLAIN), *cursor, PLAIN)
            assert {"◆", "▲"} & set("".join(lines(drawn.body)))


@pytest.mark.parametrize("name", ["a.npz", further("a.csv")])
@pytest.mark.parametrize(
    ("settings", "first", "others"),
    [
        ({"noise": 0, "until_converged": True, "time": 60}, "converged_share", set()),
        ({"stays": "variance:0.035,0.06", "noise": 0.01, "time": 2000}, "stays", {"switches"}),
        ({"rule": "relative-agreement"}, "g_m", {"extremism"}),
        ({"network": "ring:4", "rewiring": 0.5}, "g_m", {"components", "largest_component"}),
    ],
)
def test_results_of_time_models_and_rewiring_open(settings, first, others, name):
    run(**QUICK | settings, epsilon="0.15,0.31,0.6", realizations=3, out=name)
    saved = SavedSweep(Path(name))
    assert {first, *others} <= set(saved.measures)
    model = ExplorerState(make_parameters({}), PLAIN, view="results", saved=saved)
    for measure in saved.measures:
        saved.measure = measure
        for point in every_point(saved):
            picture, cursor = saved.picture()
            point_at(draw_sized(picture, (50, 14), PLAIN), *cursor, PLAIN)
            assert main_panel(model).caption(78).startswith(f"ε {point.epsilon}: ")
    assert saved.model(BUILT_IN).describe()["rule"] == settings.get("rule", "deffuant")


def test_the_cursor_is_at_the_points_value():
    run(**QUICK, epsilon="0.1:0.5:5", out="a.npz")
    saved = SavedSweep(Path("a.npz"), "variance")
    for point in every_point(saved):
        picture, cursor = saved.picture()
        point_at(drawn := draw_sized(picture, (50, 14), PLAIN), *cursor, PLAIN)
        rows = lines(drawn.body)
        read, size = reading(rows, next(at for at, row in enumerate(rows) if "◆" in row))
        assert abs(read - point.variance) <= size / 2


def test_data_comes_from_the_result_and_never_from_the_file_it_names():
    Path("x.txt").write_text("0.1\n0.2\n0.9\n")
    Path("g.txt").write_text("a b\nb c\n")
    settings = {"initial": ["x.txt", "uniform"], "network": "g.txt", "agents": 3}
    for name in ("a.npz", "a.csv"):
        run(**QUICK | settings, out=name)
    models = models_of(settings)
    Path("x.txt").write_text("0.5\n0.5\n0.5\n")
    saved = SavedSweep(Path("a.npz"))
    assert {saved.model(BUILT_IN) for _ in every_point(saved)} == models
    with pytest.raises(InputError, match=r"only the name of x\.txt"):
        SavedSweep(Path("a.csv")).model(BUILT_IN)


@pytest.mark.parametrize("name", ["a.npz", "a.csv"])
def test_a_rule_runs_only_if_it_is_named(name):
    Path("rule.py").write_text(RULE)
    run(**QUICK, rule="rule.py", set={"pull": [0.5, 0.7]}, out=name)
    Path("ran").unlink()
    with pytest.raises(InputError, match="--rule FILE"):
        SavedSweep(Path(name)).model(BUILT_IN)
    assert not Path("ran").exists()
    saved = SavedSweep(Path(name), rule="rule.py")
    saved.move(saved.across, 1)
    model = saved.model(BUILT_IN)
    assert (model.set, departures(saved.point, model)) == ((("pull", 0.7),), [])
    Path("other.py").write_text(RULE.replace("+ pull", "- pull"))
    other = SavedSweep(Path(name), rule="other.py").model(BUILT_IN)
    assert "other.py differs" in departures(saved.point, other)[0]
    with pytest.raises(InputError, match="--rule FILE"):
        SavedSweep(Path(name)).model(other.rule)


async def test_a_result_is_opened_read_and_taken_live(capsys):
    settings = {"epsilon": "0.2,0.3,0.4", "method": "both", "grid": 50}
    results = run(**QUICK, **settings, out="a.npz")
    open_saved(Path("a.npz"), None, True)
    assert "deffuant-tui open a.npz --explore" in capsys.readouterr().err
    Path("b.csv").write_text("x\n1\n")
    wanted = next(each for each in results if (each.epsilon, each.method) == (0.3, "me"))
    async with explorer(agents=100) as (app, pilot):
        await pilot.press("space", "5", "down", "enter")
        await shows(app, "b.csv: not a result")
        await pilot.press("up", "enter")
        await shows(app, "6 points")
        await pilot.press("right", "m", "j", *"var", "enter")
        await shows(app, f"ε 0.3, equation: variance {wanted.variance:.5f}")
        assert np.array_equal(app.model.saved.point.density, wanted.density)
        assert "settled" in screen_text(app) or "not known" in screen_text(app)
        await pilot.press("1")
        await shows(app, "not the model of the result")
        await pilot.press("5", "enter")
        await obeyed(app)
        assert app.model.frame.parameters.agents == 40
        assert (app.model.parameters.epsilon, app.model.view) == (0.3, "live")
