"""Reading a survey of 50,000 rows and 600 columns beside pandas, and each format at two sizes."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from engine.inputs.opinions import read_opinions
from tests.benchmarks.figures import Figure, best_times, reading, tenfold

KINDS = {  # what stands around each answer, and the last column
    "numbers": (b"", b"fine"),
    "with open answers": (b"", b'"50% said ""no"", and\nleft"'),
    "all quoted": (b'"', b'"fine"'),
}
WRITERS = {
    "csv": partial(pd.DataFrame.to_csv, index=False),
    "csv.zip": partial(pd.DataFrame.to_csv, index=False),
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "xlsx": partial(pd.DataFrame.to_excel, index=False),
}


def growth(rows=5000, columns=50):
    answers = np.random.default_rng(1).integers(1, 8, (10 * rows, columns))
    table = pd.DataFrame(answers).add_prefix("q")
    with tempfile.TemporaryDirectory() as folder:
        for ending, write in WRITERS.items():
            paths = {f"{folder}/{count}.{ending}": count for count in (rows, 10 * rows)}
            for path, count in paths.items():
                write(table[:count], path)
            commands = (reading(initial=path, column="q3", scale="1:7") for path in paths)
            yield tenfold(f"{rows:,} rows of {columns} columns, .{ending}", *commands)


def measure():
    yield from beside_pandas()
    yield from growth()


def beside_pandas():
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
