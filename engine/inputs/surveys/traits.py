"""Columns that give each row a confidence of its own, or make it a zealot."""

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats
from engine.base.errors import shortened
from engine.inputs.numbers import as_number, parse_column
from engine.inputs.surveys.answers import labelled
from engine.inputs.surveys.selection import spellings
from engine.inputs.tables import Table, Variable

_TRUTHS = {1.0: True, "true": True, "yes": True, 0.0: False, "false": False, "no": False}


def read_bounds(table: Table, variable: Variable, lines: list[int], cells: list[str]) -> Floats:
    readable = [as_number(cell) is not None and not variable.is_missing(cell) for cell in cells]
    is_good = np.array(readable)
    if is_good.all():
        bounds = parse_column(table.text, lines, cells, table.delimiter)
        if (is_good := (bounds > 0) & (bounds <= 1)).all():
            return bounds
    at = int(is_good.argmin())
    problem = f"--epsilon-column needs a number in (0, 1], not '{shortened(cells[at])}'."
    raise table.text.error(lines[at], problem)


def read_zealous(
    table: Table, variable: Variable, lines: list[int], cells: list[str]
) -> NDArray[np.bool_]:
    truths: dict[str, bool] = {}
    for line, cell in zip(lines, cells, strict=True):
        if cell in truths:
            continue
        found = {_TRUTHS[key] for key in spellings(cell, variable.labels) if key in _TRUTHS}
        if len(found) != 1 or variable.is_missing(cell):  # 1 may be labelled No
            shown = shortened(labelled(cell, variable.labels))
            problem = f"--zealots-column needs 0 or 1, true or false, or yes or no, not '{shown}'."
            raise table.text.error(line, problem)
        truths[cell] = found.pop()
    return np.array([truths[cell] for cell in cells])
