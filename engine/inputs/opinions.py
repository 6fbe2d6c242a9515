"""Reads measured opinions from a table, a list or a .npy file."""

import io
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing, shortened
from engine.inputs.distribution_forms import as_doubles
from engine.inputs.npy import read_array
from engine.inputs.numbers import as_number, is_blank, parse_column
from engine.inputs.tables import Table, open_table
from engine.inputs.text import Text, as_label, decode, folded
from engine.inputs.unpacking import read_content
from engine.model.distributions import Measured
from engine.model.settings import DATA

_LISTED_ANSWERS = 12
_CONTINUOUS = 0.75  # with a larger share of fractions, nobody expects slices


@dataclass
class _Kept:
    lines: list[int] = field(default_factory=list)
    answers: list[str] = field(default_factory=list)
    weights: list[str] = field(default_factory=list)
    ids: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)


def _as_texts(value: Any) -> list[str]:
    return [str(item) for item in value] if isinstance(value, list | tuple) else [str(value)]


def _normalized(selection: dict[str, Any]) -> dict[str, Any]:
    """The options as the command line would give them, whatever form Python or TOML gave."""
    options: dict[str, Any] = {}
    for name, value in selection.items():
        if name == "where" and isinstance(value, dict):
            value = [f"{key}={wanted}" for key, wanted in value.items()]
        texts = _as_texts(value)
        options[name] = texts if DATA[name].repeats else ":".join(texts)
    return options


def _parse_scale(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        low = high = math.nan
    if not (low < high and math.isfinite(high - low)):
        raise DATA["scale"].refuse(text, "write it as LOW:HIGH with LOW below HIGH, such as 1:7.")
    return low, high


def _parse_conditions(texts: list[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise DATA["where"].refuse(text, "write it as NAME=VALUE.")
        conditions.setdefault(name.strip(), []).append(value)
    return conditions


def _matcher(values: list[str]) -> Callable[[str], bool]:
    """Match cells as text, in any case, or as numbers, so that 99 finds 99.0."""
    texts, numbers = set(map(folded, values)), set(map(as_number, values)) - {None}

    @lru_cache(maxsize=4096)
    def matches(cell: str) -> bool:
        return folded(cell) in texts or (bool(numbers) and as_number(cell) in numbers)

    return matches


def _array_as_text(path: Path, data: bytes) -> Text:
    """An array as the table it would be saved as, so that one reader serves both."""
    try:
        array = read_array(io.BytesIO(data), len(data))
    except (ValueError, MemoryError) as error:
        raise InputError(f"{path}: not a readable .npy array ({error}).") from None
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf" or not array.size:
        raise InputError(f"{path}: must hold numbers in one or two dimensions.")
    array = as_doubles(array) if array.dtype == np.float32 else array
    rows = array.reshape(len(array), -1).tolist()
    return Text(path, "".join("\t".join(map(repr, row)) + "\n" for row in rows))


def _answer_column(table: Table, options: dict[str, Any], taken: set[int | None]) -> int:
    if "column" in options:
        return table.column("--column", options["column"])
    free = [at for at in range(len(table.names)) if at not in taken]
    if len(free) != 1:
        raise InputError(
            f"{table.text.path}: has {len(table.names)} columns. "
            f"Choose one with --column: {listing(table.names)}."
        )
    return free[0]


def _select(table: Table, options: dict[str, Any], conditions: dict[str, list[str]]) -> _Kept:
    weight, identity = (
        table.column(DATA[name].flag, options[name]) if name in options else None
        for name in ("weight", "id_column")
    )
    filters = {table.column("--where", name): _matcher(each) for name, each in conditions.items()}
    answer = _answer_column(table, options, {weight, identity, *filters})
    codes = ",".join(options.get("missing", []))
    is_code = _matcher(codes.split(",")) if codes else None
    kept = _Kept()
    for line, cells in table.rows:
        if filters and not all(matches(cells[at]) for at, matches in filters.items()):
            kept.skipped["outside --where"] += 1
        elif is_blank(cells[answer]):
            kept.skipped["blank or NA"] += 1
        elif is_code and is_code(cells[answer]):
            kept.skipped["coded as missing"] += 1
        elif weight is not None and (is_blank(cells[weight]) or as_number(cells[weight]) == 0):
            kept.skipped["without weight"] += 1
        else:
            kept.lines.append(line)
            kept.answers.append(cells[answer])
            kept.weights += [] if weight is None else [cells[weight]]
            kept.ids += [] if identity is None else [as_label(cells[identity])]
    return kept


def _check_rows(text: Text, kept: _Kept, values: Floats, weights: Floats, scale: str) -> None:
    low, high = _parse_scale(scale or "0:1")
    if (off := np.flatnonzero((values < low) | (values > high))).size:
        problem = f"off the scale {scale}" if scale else "outside [0, 1]"
        cure = "Correct --scale, or add it to --missing." if scale else "Give --scale LOW:HIGH."
        raise text.error(kept.lines[off[0]], f"{kept.answers[off[0]]} is {problem}. {cure}")
    if (negative := np.flatnonzero(weights < 0)).size:
        raise text.error(kept.lines[negative[0]], f"negative weight {kept.weights[negative[0]]}.")
    seen: set[str] = set()
    for line, name in zip(kept.lines, kept.ids, strict=False):
        if name in seen or not name:
            raise text.error(line, f"the id '{shortened(name)}' is empty or was used before.")
        seen.add(name)


def _answer_slices(answers: Floats, choices: int, weights: Floats) -> Floats:
    """Give each answer an equal slice of [0, 1], and share it out among the rows that gave it."""
    order = np.argsort(answers, kind="stable")
    _, first, counts = np.unique(answers[order], return_index=True, return_counts=True)
    shares = weights[order] / np.repeat(np.add.reduceat(weights[order], first), counts)
    reached = np.cumsum(shares) - np.repeat(np.arange(len(counts)), counts)
    ends = np.clip(np.column_stack([reached - shares, reached]), 0, 1)
    slices = np.empty((len(answers), 3))
    slices[order, :2], slices[:, 2] = (answers[order, None] + ends) / choices, weights
    return slices


def _as_slices(values: Floats, weights: Floats, scale: str) -> tuple[Floats, str]:
    low, high = _parse_scale(scale or "0:1")
    if not scale or low % 1 or high % 1 or np.any(values % 1):
        points = (values - low) / (high - low)
        return np.column_stack([points, points, weights]), "values"
    choices, summary = int(high - low) + 1, "answers"
    if choices <= _LISTED_ANSWERS:
        counts = np.bincount((values - low).astype(np.int64), weights, choices)
        summary += f", counts {', '.join(f'{count:.10g}' for count in counts.round(3))}"
    return _answer_slices(values - low, choices, weights), summary


def _caution_about_fractions(path: Path, kept: _Kept, values: Floats, scale: str) -> str:
    """One fraction among whole answers changes where all of them go."""
    low, high = _parse_scale(scale or "0:1")
    fractions = np.flatnonzero(values % 1)
    if not scale or low % 1 or high % 1 or not 0 < len(fractions) <= _CONTINUOUS * len(values):
        return ""
    first = fractions[0]
    others = f" (and {len(fractions) - 1:,} more)" if len(fractions) > 1 else ""
    return (
        f"{path.name}, line {kept.lines[first]}: {kept.answers[first]}{others} is not a whole "
        f"number, so every value is mapped linearly, {low:g} to 0 and {high:g} to 1, and not to "
        f"one of {high - low + 1:,.0f} equal slices. If it is a slip, correct it or add it to "
        "--missing."
    )


def _columns_as_table(path: Path, columns: dict[str, list[Any]]) -> Table:
    cells = (["" if each is None else str(each) for each in one] for one in columns.values())
    rows = enumerate(map(list, zip(*cells, strict=True)), 1)
    return Table(Text(path, ""), ",", list(columns), rows, [])


def read_opinions(
    path: Path | str, selection: dict[str, Any], columns: dict[str, list[Any]] | None = None
) -> Measured:
    """`selection` holds settings from `settings.DATA`. With `columns`, `path` only labels them."""
    path = Path(path)
    options = _normalized(selection)
    scale, conditions = options.get("scale", ""), _parse_conditions(options.get("where", []))
    _parse_scale(scale or "0:1")
    if "weight" in options and "id_column" in options:
        raise InputError("--weight: rows that --id-column matches to nodes cannot be weighted.")
    wanted = [options[name] for name in ("column", "weight", "id_column") if name in options]
    wanted += conditions
    if columns is not None:
        table = _columns_as_table(path, columns)
    elif (content := read_content(path)).data.startswith(b"\x93NUMPY"):
        table = open_table(_array_as_text(path, content.data), wanted)
    else:
        words = [*wanted, *(each for some in conditions.values() for each in some)]
        decoded = replace(decode(path, content.data, words), unpacking=content.notes)
        table = open_table(decoded, wanted)
    text = table.text
    kept = _select(table, options, conditions)
    skipped = ", ".join(f"{count:,} {reason}" for reason, count in kept.skipped.items())
    if not kept.lines:
        hint = " For several values, repeat --where." * bool(kept.skipped["outside --where"])
        raise InputError(f"{path}: no row is left to use; skipped {skipped or 'none'}.{hint}")
    values = parse_column(text, kept.lines, kept.answers, table.delimiter)
    weights = np.ones(len(values))
    if kept.weights:
        weights = parse_column(text, kept.lines, kept.weights, table.delimiter)
    _check_rows(text, kept, values, weights, scale)
    slices, summary = _as_slices(values, weights, scale)
    mean = np.average(slices[:, :2].mean(axis=1), weights=weights)
    report = f"{path.name}: {len(values):,} {summary}, mean opinion {mean:.4f}"
    report += f"; skipped {skipped or 'none'}" + "".join(f"; {note}" for note in table.notes)
    return Measured(
        str(path),
        slices,
        one_per_agent=not kept.weights,
        ids=tuple(kept.ids),
        selection=options,
        report=f"{report}.",
        caution=_caution_about_fractions(path, kept, values, scale),
    )
