"""Reading ten million edges, beside pandas.read_csv of the same file."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow
from pyarrow import csv

from tests.benchmarks.figures import Figure, process_cost

EDGES, NODES = 10**7, 10**6
OURS = "from engine.inputs.gate import make_parameters as read; read({{'network': {!r}}})"
THEIRS = "import pandas; pandas.read_csv({!r})"


def measure(repeats=3):
    """Each is a process of its own, with its imports. Ours also numbers and sorts the edges."""
    ends = np.random.default_rng(1).integers(NODES, size=(2, EDGES))
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "edges.csv"))
        csv.write_csv(pyarrow.table({"source": ends[0], "target": ends[1]}), path)
        commands = [[sys.executable, "-c", code.format(path)] for code in (OURS, THEIRS)]
        costs = [[process_cost(command) for command in commands] for _ in range(repeats)]
    (seconds, memory), (their_seconds, their_memory) = np.min(costs, axis=0)
    detail = f"{seconds:.2f} s and {their_seconds:.2f} s"
    yield Figure("10^7 edges: time / pandas", seconds / their_seconds, at_most=1.5, detail=detail)
    detail = f"{memory / 1e6:.0f} MB and {their_memory / 1e6:.0f} MB"
    yield Figure("10^7 edges: peak memory / pandas", memory / their_memory, detail=detail)
