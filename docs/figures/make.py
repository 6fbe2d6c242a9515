"""Makes the manual's pictures again, from the examples on their pages.

    python -m docs.figures.make [PAGE.md ...]

It needs the test extra. The paper's seven figures come from `deffuant-tui reproduce --full`.
"""

import contextlib
import re
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tests.test_docs import PAGES, run_examples

FOLDER = Path(__file__).parent
SHRINK = 4  # from the 600 dpi of print
COLOURS = 64


def keep_small(picture: Path) -> None:
    with Image.open(picture) as image:
        small = image.convert("RGB").reduce(SHRINK)
    small.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(FOLDER / picture.name, optimize=True)


def main(pages: list[Path]) -> None:
    for page in pages:
        text = page.read_text("utf-8")
        shown = re.findall(r"figures/([\w-]+\.png)\)", text)
        if made := [name for name in shown if text.count(name) > 1]:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                run_examples(page)
                for name in made:
                    keep_small(Path(name))
            print(page.name, *made)


if __name__ == "__main__":
    main([Path(name).resolve() for name in sys.argv[1:]] or PAGES)
