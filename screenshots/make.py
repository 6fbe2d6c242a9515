"""Photographs the real explorer: python screenshots/make.py [NAME...]

Needs the `dev` extra and the DejaVu Sans Mono font.
"""

import asyncio
import os
import random
import re
import sys
from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import resvg_py
from textual import events

from engine import run
from engine.inputs.gate import make_parameters
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.app import Explorer
from tui_deffuant.explorer.controls import steering
from tui_deffuant.explorer.model import ExplorerState

FOLDER = Path(__file__).resolve().parent
PATIENCE = 400  # seconds for a condition
SMALL, MIDDLE, LARGE = (80, 24), (120, 40), (160, 48)
Condition = Callable[[Explorer], object]


def at_time(time: float) -> Condition:
    return lambda app: app.model.frame and app.model.frame.time >= time


def scanned(app: Explorer) -> bool:
    return bool(app.scanner.scan and app.scanner.scan.fraction == 1)


def settled_at(epsilon: float, time: float) -> Condition:
    return lambda app: at_time(time)(app) and app.model.frame.parameters.epsilon == epsilon


def showing(words: str) -> Condition:
    return lambda app: words in app.export_screenshot().replace("&#160;", " ")


def preset(name: str) -> Condition:
    return lambda app: app.attempt(steering.start_preset, name) or True


def switched(name: str) -> Condition:
    return lambda app: app.attempt(steering.flip_switch, name) or True


def saving_a_sweep(_: Explorer) -> bool:
    settings = {"epsilon": "0.1:0.4:16", "noise": "0.02:0.3:15", "agents": 2000, "seed": 7}
    return bool(run(**settings, time=200, realizations=4, jobs=1, out="sweep.npz"))


def writing_a_survey(_: Explorer) -> bool:
    """The answers of the preset anes96, a row for each person."""
    counts = make_parameters({"preset": "anes96"}).initial.answer_scale.counts
    rows = [f"{answer}\n" for answer, count in enumerate(counts, 1) for _ in range(int(count))]
    random.Random(7).shuffle(rows)
    return bool(Path("anes96.csv").write_text("left_right\n" + "".join(rows)))


@dataclass
class Scene:
    """`script` holds keys to press and conditions to wait for."""

    size: tuple[int, int]
    script: list[str | Condition]
    settings: dict[str, Any] = field(default_factory=dict)
    look: Look = field(default_factory=Look)


FRAGMENTS = {"epsilon": 0.1, "noise": 0.02, "agents": 100_000}
MERGING: list[str | Condition] = ["plus", at_time(50), *["right"] * 12]
CHOOSING_DATA: list[str | Condition] = [writing_a_survey, "d", "enter", showing("944 answers")]
SCENES = {
    "live-large": Scene(LARGE, [*MERGING, at_time(104)], FRAGMENTS, Look(blocks=True)),
    "live-ascii": Scene(LARGE, ["plus", at_time(48)], FRAGMENTS),
    "live-small": Scene(SMALL, [at_time(18)]),
    "live-light": Scene(
        SMALL, [at_time(14), "h", "up", "up"], {"preset": "anes96"}, Look(dark=False)
    ),
    "bifurcation-large": Scene(LARGE, [at_time(30), "b", "o", scanned]),
    "bifurcation-small": Scene(SMALL, [at_time(30), "2", scanned]),
    "phase-large": Scene(LARGE, [at_time(30), "b", "3", *["right", "up"] * 6, scanned]),
    "phase-small": Scene(SMALL, [at_time(30), "3", scanned]),
    "lattice": Scene(
        LARGE,
        ["m", *["plus"] * 5, at_time(600)],
        {"network": "lattice", "epsilon": 0.25, "noise": 0.001},
    ),
    "people": Scene(LARGE, ["4", "w", at_time(40)], {"epsilon": 0.15, "noise": 0.01}),
    "tour": Scene(SMALL, ["g", "g", settled_at(0.15, 25)]),
    "axes": Scene(
        SMALL,
        [at_time(5), "space", "2", "a", *["right"] * 3, "enter", scanned],
        {"preset": "media"},
    ),
    "results-large": Scene(
        LARGE,
        [at_time(0), saving_a_sweep, "b", "i", "enter", showing("points"), *["right", "up"] * 4],
    ),
    "data": Scene(SMALL, CHOOSING_DATA),
    "answers": Scene(
        SMALL, [*CHOOSING_DATA, "enter", at_time(0), "f", "f", showing("give each"), at_time(20)]
    ),
    "plane": Scene(SMALL, [switched("two-issues"), showing("second up"), at_time(64)]),
    "echo-chambers": Scene(MIDDLE, [preset("echo-chambers"), showing("120 agents"), at_time(46)]),
    "jumps": Scene(SMALL, [preset("jumps"), "plus", at_time(200_000)]),
    "gallery": Scene(SMALL, [at_time(5), "v", "end"]),
    "presets": Scene(SMALL, [at_time(5), "p"]),
    "help": Scene(SMALL, [at_time(5), "question_mark"]),
}


def without_seams(svg: str) -> str:
    """Rich's picture is set in a web font, whose cells another font would not quite fill."""
    svg = re.sub(r"@font-face \{.*?\}", "", svg, flags=re.DOTALL)
    return svg.replace("Fira Code", "DejaVu Sans Mono").replace(
        "font-size: 20px", "font-size: 20.3px"
    )


async def perform(app: Explorer, step: str | Condition) -> None:
    if isinstance(step, str):
        app.post_message(events.Key(step, step if len(step) == 1 else None))
        await asyncio.sleep(0.1)
        await app.waiting_input.join()
    async with asyncio.timeout(PATIENCE):
        while callable(step) and not step(app):
            await asyncio.sleep(0.1)


async def photograph(name: str, scene: Scene) -> None:
    app = Explorer(ExplorerState(make_parameters({"seed": 7} | scene.settings), scene.look))
    async with app.run_test(size=scene.size) as pilot:
        for step in [at_time(0), *scene.script]:
            await perform(app, step)
        await pilot.pause()
        picture = resvg_py.svg_to_bytes(svg_string=without_seams(app.export_screenshot()))
    (FOLDER / f"{name}.png").write_bytes(bytes(picture))


if __name__ == "__main__":
    for wanted in sys.argv[1:] or SCENES:
        with TemporaryDirectory() as folder, chdir(folder):
            os.environ["XDG_STATE_HOME"] = folder  # or b would change the user's preferences
            asyncio.run(photograph(wanted, SCENES[wanted]))
