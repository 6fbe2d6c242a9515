"""Films the real explorer, at its own pace, as explorer.gif: python screenshots/animate.py"""

import asyncio
import io
import time

import resvg_py
from make import FOLDER, Condition, at_time, perform, scanned, without_seams
from PIL import Image

from engine.inputs.gate import make_parameters
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.app import Explorer
from tui_deffuant.explorer.model import Model

SIZE, ZOOM, COLOURS = (100, 30), 0.75, 255
FRAME_SECONDS = 0.2
SETTINGS = {"epsilon": 0.12, "noise": 0.02, "agents": 20_000, "seed": 7}
# A number is a wait in seconds.
SCRIPT: list[str | float] = [
    *[4.0, *["right"] * 10, 3.0],  # groups form, and merge as ε grows
    *["4", 3.0],
    *["2", 0.6, *["right"] * 15, 1.0],
    *["enter", *["right"] * 8, 3.0],
]
REHEARSAL: list[str | Condition] = [at_time(0), "2", scanned, "1", "plus", "r"]


async def film() -> list[tuple[float, str]]:
    """The screen as SVG, with the time of each."""
    app, frames = Explorer(Model(make_parameters(SETTINGS), Look(blocks=True))), []

    async def record() -> None:
        while True:
            await asyncio.sleep(FRAME_SECONDS)
            frames.append((time.monotonic(), app.export_screenshot()))

    async with app.run_test(size=SIZE):
        for step in REHEARSAL:  # so that nothing is compiled or scanned on camera
            await perform(app, step)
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
    save(asyncio.run(film()))
