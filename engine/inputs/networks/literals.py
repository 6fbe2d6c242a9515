"""Lines in which networkx has written Python: tuples as nodes, and a dictionary of attributes."""

import ast
import re
from collections.abc import Iterator
from functools import lru_cache

from engine.base.errors import shortened
from engine.files.text import NumberedLine, Text, numbered_lines

_FIRST_LINE = re.compile(r"^(?![#%]|\s*$).*", re.MULTILINE)
_ENDS_IN_DICTIONARY = re.compile(r"[\s,;|]\{(?:\}|['\d].*\})\s*$")
_TUPLE = re.compile(r"(?:^|[\s,;|])\(['\d(-][^()]*,[^()]*\)(?:$|[\s,;|)])")
_MARKS = "\t;|, "


def has_literals(text: Text) -> bool:
    line = _FIRST_LINE.search(text.content[:100_000])
    if line is None or len(line[0]) > 10_000 or line[0].startswith('"'):
        return False
    if _ENDS_IN_DICTIONARY.search(line[0]):
        return True
    return '"' not in line[0] and bool(_TUPLE.search(line[0]))


def split_outside_brackets(line: str) -> list[str]:
    depth = 0
    places: dict[str, list[int]] = {mark: [] for mark in _MARKS}
    for found in re.finditer(r"[()\t;|, ]", line):
        if found[0] in "()":
            depth = max(0, depth + (1 if found[0] == "(" else -1))
        elif not depth:
            places[found[0]].append(found.start())
    cuts = next(filter(None, places.values()), [])
    cells = (line[a + 1 : b].strip() for a, b in zip([-1, *cuts], [*cuts, len(line)], strict=True))
    return [cell for cell in cells if cell]


@lru_cache(maxsize=4096)
def _attributes(source: str) -> dict[str, str] | None:
    """Parsed, never run. np.float64(2.0) counts as its argument."""
    try:
        tree = ast.parse(source, mode="eval").body
        if not isinstance(tree, ast.Dict):
            return None
        values = (v.args[0] if isinstance(v, ast.Call) and v.args else v for v in tree.values)
        return {
            str(key.value): str(each.value) if isinstance(each, ast.Constant) else ast.unparse(each)
            for key, each in zip(tree.keys, values, strict=True)
            if isinstance(key, ast.Constant)
        }
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def literal_lines(text: Text) -> Iterator[tuple[int, list[str], dict[str, str] | None]]:
    """Each line's number, its cells, and its attributes if it has a dictionary."""
    for number, line in numbered_lines(text):
        if not (line := line.strip()) or line[0] in "#%":
            continue
        opening = re.search(r"[\s,;|]\{", line) if line.endswith("}") else None
        if opening is None:
            yield number, split_outside_brackets(line), None
            continue
        ends, mark, source = line[: opening.start()], opening[0][0], line[opening.end() - 1 :]
        cells = [cell.strip() for cell in ends.split(mark) if cell.strip()]
        cells = cells if len(cells) == 2 else split_outside_brackets(ends)
        if len(cells) != 2:
            raise text.error(
                number,
                f"cannot tell which two nodes '{shortened(ends)}' names. If names hold spaces, "
                "write the file with tabs between them.",
            )
        if (attributes := _attributes(source)) is None:
            raise text.error(number, f"cannot read the attributes {shortened(source)}.")
        yield number, cells, attributes


def literal_rows(text: Text) -> Iterator[NumberedLine]:
    return ((number, cells) for number, cells, _ in literal_lines(text))
