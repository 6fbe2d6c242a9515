import dataclasses

from engine import find_branches
from engine.live.spans import Span
from engine.theory.branches.records import Gap
from tests.support.pilot import explorer, shows
from tui_deffuant.explorer.controls import viewing


async def test_the_dispersion_plot_knows_the_circle():
    # Without walls m_c would be 0.257, and waves would grow.
    async with explorer((160, 48), epsilon=0.3, noise=0.22, boundary="periodic") as (app, _):
        viewing.show(app, "phase")
        await shows(app, "waves fade, m_c 0.203")
        await shows(app, "linear theory on the circle")
        await shows(app, "unstable below ○")


async def test_the_overlay_marks_what_is_in_doubt(monkeypatch):
    monkeypatch.setattr("engine.theory.branches.describing.find_again", lambda *_: None)
    diagram = find_branches(epsilon=(0.27, 0.3), noise=0.1, grid=60)
    gap = Gap(low=0.4, high=0.45, confirmed=True, behaviour="unknown", period=None)
    with_gap = dataclasses.replace(diagram, no_stable_state=(gap,))

    def fill(scan, *_):
        scan.diagrams = {(0.25, 0.35): with_gap}

    monkeypatch.setattr("engine.live.scans.BranchScan.fill", fill)
    async with explorer(noise=0.3) as (app, pilot):
        app.model.axes["bifurcation"] = (Span("epsilon", 0.25, 0.5, 2),)
        await pilot.press("o")
        await shows(app, "~ none stable  ? unconfirmed")
        await shows(app, "~~~~")
