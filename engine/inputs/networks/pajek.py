"""Reads Pajek's .net files. networkx would drop every section of edges but the first."""

import re

import numpy as np

from engine.base.errors import InputError, shortened
from engine.inputs.networks.assembly import (
    WEIGHT,
    Ties,
    as_weights,
    check_weight_name,
    numbered_names,
)
from engine.inputs.numbers import as_number
from engine.inputs.text import Text, as_label, numbered_lines
from engine.model.networks import Graph

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("*network", "*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def _number(text: Text, line: int, word: str, most: float) -> int:
    if not (word.isdecimal() and len(word) < 20 and 1 <= int(word) <= most):
        raise text.error(line, f"'{shortened(word)}' is not the number of a vertex.")
    return int(word) - 1


def read_pajek(text: Text, wanted: str | None) -> Graph:
    label, section, row = str(text.path), "", 0
    numbers: list[str] = []
    labels: dict[int, str] = {}
    pairs: list[tuple[int, int]] = []
    weights: list[str | None] = []
    for line, content in numbered_lines(text):
        words = [quoted or bare for quoted, bare in _WORD.findall(content)]
        if not words or content.lstrip().startswith(("%", "#")):
            continue
        if words[0].startswith("*"):
            if section == "*matrix" and row != len(numbers):
                break
            section, row = words[0].lower(), 0
            if section not in _SECTIONS or (section == "*vertices" and numbers):
                raise text.error(line, f"{shortened(words[0])}: save one network alone, as .net.")
            if section == "*vertices":
                count = _number(text, line, "".join(words[1:2]), np.inf) + 1
                numbers = numbered_names(label, count, 1)
        elif section == "*matrix":
            if len(words) != len(numbers) or row >= len(numbers) or None in map(as_number, words):
                raise text.error(line, f"the matrix needs {len(numbers):,} numbers each way.")
            tied = [at for at, word in enumerate(words) if as_number(word)]
            pairs += [(row, at) for at in tied]
            weights += [words[at] for at in tied]
            row += 1
        else:
            node = _number(text, line, words[0], len(numbers))
            if section == "*vertices":
                labels[node] = as_label(words[len(words) > 1])
                continue
            is_list = section.endswith("list")
            others = words[1:] if is_list else [" ".join(words[1:2])]
            pairs += [(node, _number(text, line, other, len(numbers))) for other in others]
            has_weight = not is_list and len(words) > 2 and as_number(words[2]) is not None
            weights += [words[2] if has_weight else None] * len(others)
    if section == "*matrix" and row != len(numbers):
        raise InputError(f"{label}: its matrix has {row:,} rows, not {len(numbers):,}.")
    check_weight_name(label, wanted, [WEIGHT] * any(weights))
    names, notes = [labels.get(at, name) for at, name in enumerate(numbers)], text.notes()
    if len(set(names)) < len(names):
        names, notes = numbers, [*notes, "labels repeat, so nodes are named by their numbers"]
    first, second = np.array(pairs, np.int64).reshape(-1, 2).T
    values = as_weights(each or "1" for each in weights)  # Pajek's default
    return Ties(label, names, first, second, values, notes).graph(wanted)
