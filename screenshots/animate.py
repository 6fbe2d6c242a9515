"""Films the real explorer, at its own pace, as explorer.gif: python screenshots/animate.py"""

import asyncio
import io
import os
import time
from tempfile import TemporaryDirectory

import resvg_py
from make import FOLDER, Condition, at_time, perform, preset, scanned, without_seams
from PIL import Image

from engine.inputs.gate import make_parameters
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.app import Explorer
from tui_deffuant.explorer.controls import steering
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.openings import Opening

SIZE, ZOOM, COLOURS = (100, 30), 0.75, 255
FRAME_SECONDS = 0.2
FIRST = make_parameters({"seed": 7})
# It starts as a first `deffuant-tui` does. A number is a wait in seconds.
SCRIPT: list[str | Condition | float] = [
    *[5.0, "plus", *["left"] * 9, "r", 4.5],  # two groups form, and with a smaller ε more
    *["b", *["right"] * 14, 3.0],  # they merge as ε grows
    *["2", 0.6, *["right"] * 10, 1.5],
    *[preset("echo-chambers"), 7.0],
]
REHEARSAL: list[str | Condition] = [
    *[at_time(0), "2", scanned, preset("echo-chambers"), at_time(2)],
    *[lambda app: app.attempt(steering.open_as, FIRST, Opening()) or True, "space"],
    *[at_time(0), "r", "space"],
]


async def film() -> list[tuple[float, str]]:
    """The screen as SVG, with the time of each."""
    app, frames = Explorer(ExplorerState(FIRST, Look())), []

    async def record() -> None:
        while True:
            await asyncio.sleep(FRAME_SECONDS)
            frames.append((time.monotonic(), app.export_screenshot()))

    async with app.run_test(size=SIZE):
        for step in REHEARSAL:  # so that nothing is compiled or scanned on camera
            await perform(app, step)
        app.board.parameters.choose("epsilon")
        recording = asyncio.create_task(record())
        for cue in SCRIPT:
            await (asyncio.sleep(cue) if isinstance(cue, float) else perform(app, cue))
        recording.cancel()
    return frames


def save(frames: list[tuple[float, str]]) -> None:
    """With one palette and no dithering, so that a frame holds only what has changed."""
    drawn = (resvg_py.svg_to_bytes(svg_string=without_seams(svg), zoom=ZOOM) for _, svg in frames)
    pictures = [Image.open(io.BytesIO(bytes(each))).convert("RGB") for each in drawn]
    samples, (width, height) = pictures[::8], pictures[0].size
    sheet = Image.new("RGB", (width, height * len(samples)))
    for at, sample in enumerate(samples):
        sheet.paste(sample, (0, at * height))
    palette = sheet.quantize(COLOURS, Image.Quantize.MEDIANCUT)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    times = [moment for moment, _ in frames]
    lasting = [1000 * (b - a) for a, b in zip(times, [*times[1:], times[-1] + 1.5], strict=True)]
    first.save(FOLDER / "explorer.gif", save_all=True, append_images=rest, duration=lasting, loop=0)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        os.environ["XDG_STATE_HOME"] = folder  # or b would change the user's preferences
        save(asyncio.run(film()))
