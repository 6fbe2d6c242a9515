"""Reading a survey of 50,000 rows and 600 columns beside pandas, the memory for 3 million
short rows, and each format at two sizes."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from engine.inputs.surveys.opinions import read_opinions
from tests.benchmarks.figures import Figure, best_times, process_cost, reading, tenfold

EXTRA = ["pyarrow", "pyreadstat", "python_calamine"]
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
    yield from memory()
    yield from growth()


def memory(rows=3_000_000):
    """The peak of a process that reads one column, with its imports.

    No part of the data extra reads a CSV, but pandas imports Arrow if it is installed.
    """
    cells = np.tile(np.frombuffer(b"0,0\n", np.uint8), (rows, 1))
    cells[:, ::2] = np.random.default_rng(1).integers(ord("1"), ord("6"), (rows, 2))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "short.csv")).write_bytes(b"x,y\n" + cells.tobytes())
        ours = reading(initial=str(path), column="x", scale="1:5")[-1]
        theirs = f"import pandas; pandas.read_csv({str(path)!r}, usecols=['x'])"
        for title, hidden in {"with": [], "without": EXTRA}.items():
            hide = f"import sys; sys.modules.update(dict.fromkeys({hidden})); "
            own, other = (process_cost([sys.executable, "-c", hide + c])[1] for c in (ours, theirs))
            detail = f"{own / 1e6:.0f} MB and {other / 1e6:.0f} MB"
            name = f"{rows:,} rows {title} the extra: memory / pandas"
            yield Figure(name, own / other, at_most=2, detail=detail)
        options = f"run --initial {path} --column x --scale 1:5 --agents 100 --time 1".split()
        command = [sys.executable, "-m", "tui_deffuant", *options]
        own = min(process_cost(command)[1] for _ in range(2))  # the first may compile
        other = process_cost([sys.executable, "-c", theirs])[1]
        detail = f"{own / 1e6:.0f} MB and {other / 1e6:.0f} MB"
        yield Figure("a whole run on them: memory / pandas", own / other, at_most=2, detail=detail)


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
