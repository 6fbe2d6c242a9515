"""Reading a survey of 50,000 rows and 600 columns, beside pandas."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from engine.inputs.opinions import read_opinions
from tests.benchmarks.figures import Figure, best_times

KINDS = {  # what stands around each answer, and the last column
    "numbers": (b"", b"fine"),
    "with open answers": (b"", b'"50% said ""no"", and\nleft"'),
    "all quoted": (b'"', b'"fine"'),
}


def measure():
    answers = np.random.default_rng(1).integers(ord("1"), ord("8"), (50_000, 599), np.uint8)
    header = ",".join(f"q{number}" for number in range(600)).encode()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "survey.csv")
        for kind, (mark, last) in KINDS.items():
            cells = np.tile(np.frombuffer(mark + b"0" + mark + b",", np.uint8), (*answers.shape, 1))
            cells[:, :, len(mark)] = answers
            path.write_bytes(b"\n".join([header, *(row.tobytes() + last for row in cells), b""]))
            ours, theirs = best_times(
                partial(read_opinions, path, {"column": "q300", "scale": "1:7", "weight": "q5"}),
                partial(pd.read_csv, path),
                repeats=3,
            )
            detail = f"{ours:.2f} s and {theirs:.2f} s"
            yield Figure(
                f"survey, {kind}: time over pandas", ours / theirs, at_most=1.5, detail=detail
            )
