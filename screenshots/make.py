"""Photographs the real explorer: python screenshots/make.py [NAME...]

Needs the `dev` extra and the DejaVu Sans Mono font.
"""

import asyncio
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import resvg_py

from engine.inputs.gate import make_parameters
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.app import Explorer
from tui_deffuant.explorer.model import Model

SMALL, LARGE = (80, 24), (160, 48)
Condition = Callable[[Explorer], object]


def at_time(time: float) -> Condition:
    return lambda app: app.model.frame and app.model.frame.time >= time


def surveyed(app: Explorer) -> bool:
    return bool(app.surveyor.survey and app.surveyor.survey.fraction == 1)


@dataclass
class Scene:
    """`script` holds keys to press and conditions to wait for."""

    size: tuple[int, int]
    script: list[str | Condition]
    settings: dict[str, Any] = field(default_factory=dict)
    look: Look = field(default_factory=Look)


FRAGMENTS = {"epsilon": 0.1, "noise": 0.02, "agents": 100_000}
MERGING: list[str | Condition] = ["+", at_time(50), *["right"] * 12]
SCENES = {
    "live-large": Scene(LARGE, [*MERGING, at_time(104)], FRAGMENTS, Look(blocks=True)),
    "live-ascii": Scene(LARGE, ["+", at_time(48)], FRAGMENTS),
    "live-small": Scene(SMALL, [at_time(18)]),
    "live-light": Scene(
        SMALL, [at_time(14), "h", "up", "up"], {"preset": "anes96"}, Look(dark=False)
    ),
    "bifurcation-large": Scene(LARGE, [at_time(30), "b", "o", surveyed]),
    "bifurcation-small": Scene(SMALL, [at_time(30), "2", surveyed]),
    "phase-large": Scene(LARGE, [at_time(30), "b", "3", *["right", "up"] * 6, surveyed]),
    "phase-small": Scene(SMALL, [at_time(30), "3", surveyed]),
    "lattice": Scene(
        LARGE,
        ["m", *"+++++", at_time(600)],
        {"network": "lattice", "epsilon": 0.25, "noise": 0.001},
    ),
    "presets": Scene(SMALL, [at_time(5), "p"]),
    "help": Scene(SMALL, [at_time(5), "?"]),
}


def without_seams(svg: str) -> str:
    """Rich's picture is set in a web font, whose cells another font would not quite fill."""
    svg = re.sub(r"@font-face \{.*?\}", "", svg, flags=re.DOTALL)
    return svg.replace("Fira Code", "DejaVu Sans Mono").replace(
        "font-size: 20px", "font-size: 20.3px"
    )


async def photograph(name: str, scene: Scene) -> None:
    app = Explorer(Model(make_parameters({"seed": 7} | scene.settings), scene.look))
    async with app.run_test(size=scene.size) as pilot:
        for step in [at_time(0), *scene.script]:
            if isinstance(step, str):
                await pilot.press(step)
            while callable(step) and not step(app):
                await asyncio.sleep(0.02)
        await pilot.pause()
        picture = resvg_py.svg_to_bytes(svg_string=without_seams(app.export_screenshot()))
    Path(__file__).with_name(f"{name}.png").write_bytes(bytes(picture))


if __name__ == "__main__":
    for wanted in sys.argv[1:] or SCENES:
        asyncio.run(photograph(wanted, SCENES[wanted]))
