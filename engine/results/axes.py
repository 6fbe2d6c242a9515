"""Finds the axes of a batch from its results alone: the settings that differ between them."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from engine.model.distributions import START_LABEL
from engine.model.setting import number_text
from engine.model.settings import DISTRIBUTION_FORMS, MODEL, NETWORK_FORMS, SYMBOLS

ResultRow = Any  # a `Result`, which draws itself with this module and so cannot be imported here
Value = float | str
_Column = list[Any]

_FORMS = {
    kind: {form.partition(":")[0]: form.partition(":")[2].split(",") for form in forms.split(", ")}
    for kind, forms in (("network", NETWORK_FORMS), ("distribution", DISTRIBUTION_FORMS))
}
# These are axes only where nothing else tells two results apart.
_INCIDENTAL = (
    *("time", "burn_in", "sample_every", "until_frozen", "until_converged", "tolerance", "stays"),
    *("quorum", "groups_by", "order_parameter", "realizations", "grid", "seed"),
)
_OF_ONE_METHOD = {"grid": "me"} | dict.fromkeys(
    ("realizations", "quorum", "groups_by", "order_parameter"), "mc"
)
_SETTINGS = dict.fromkeys(name for name in (*MODEL, *_INCIDENTAL) if name != "set")
CONSTANT = "set."  # before the name of a rule's constant


@dataclass(frozen=True, eq=False)
class Axis:
    """`name` is the setting. `symbol` stands before a value, and `label` under a plot."""

    name: str
    symbol: str
    label: str
    by_result: dict[ResultRow, Value] = field(repr=False)

    def of(self, result: ResultRow) -> Value:
        return self.by_result[result]

    @cached_property
    def numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.by_result.values())

    @cached_property
    def values(self) -> tuple[Value, ...]:
        """Numbers ascend, and words keep the batch's order."""
        distinct = dict.fromkeys(self.by_result.values())
        return tuple(sorted(distinct) if self.numeric else distinct)

    def text(self, value: Value) -> str:
        if isinstance(value, str):
            return value
        return f"{value:,}" if isinstance(value, int) else f"{value:.{self._digits}g}"

    @cached_property
    def _digits(self) -> int:
        """As many as tell the values apart."""
        enough = (
            n for n in range(6, 17) if len({f"{v:.{n}g}" for v in self.values}) == len(self.values)
        )
        return next(enough, 17)

    def phrase(self, value: Value) -> str:
        return f"{self.symbol}{' = ' if self.numeric else ' '}{self.text(value)}"


def value_of(result: ResultRow, name: str) -> Any:
    """Of a setting, or of a constant of the rule, which is "set.NAME"."""
    if name.startswith(CONSTANT):
        return (result.set or {}).get(name.removeprefix(CONSTANT))
    return getattr(result, name)


def symbol_of(name: str) -> str:
    if not name.startswith(CONSTANT):
        return SYMBOLS.get(name, name.replace("_", " "))
    own = name.removeprefix(CONSTANT)
    return name if own in ("t", *SYMBOLS.values(), *MODEL) else own


def distinct(results: Sequence[ResultRow]) -> list[ResultRow]:
    """A sweep repeats a point where its axis has no say, as for the constant of another rule."""
    names = ("method", "direction", *_SETTINGS, "rule_source", "g_m", "mean", "settled", "stable")
    found: dict[tuple[Any, ...], ResultRow] = {}
    for each in results:
        key = (str(each.set), hash(each.density.tobytes()), *(value_of(each, n) for n in names))
        found.setdefault(key, each)
    return list(found.values())


def _columns(results: Sequence[ResultRow]) -> dict[str, _Column]:
    """Only those that differ."""
    constants = dict.fromkeys(CONSTANT + name for each in results for name in each.set or ())
    columns = {name: [value_of(each, name) for each in results] for name in _SETTINGS | constants}

    def differs(name: str) -> bool:
        only = _OF_ONE_METHOD.get(name)
        pairs = zip(columns[name], results, strict=True)
        return len({value for value, each in pairs if only in (None, each.method)}) > 1

    return {name: column for name, column in columns.items() if differs(name)}


def differing(results: Sequence[ResultRow]) -> set[str]:
    """The axes' settings and those that follow from them. A constant is "set.NAME"."""
    return set(_columns(results))


def _is_data(name: str, text: str) -> bool:
    return text != START_LABEL and text.partition(":")[0] not in _FORMS[MODEL[name].kind]


def _leaders(name: str, columns: dict[str, _Column]) -> list[str]:
    """The settings that can decide this one."""
    if name == "pairing":
        return ["rule", "bias", "rewiring", "network"]
    if name.startswith(CONSTANT):
        return ["rule"]
    sources = {"agents": ("network", "initial"), "epsilon": ("initial",), "zealots": ("initial",)}
    files = [
        each
        for each in sources.get(name, ())
        if any(_is_data(each, text) for text in set(columns.get(each, ())))
    ]
    return [*files, "epsilon_from"] if name == "epsilon" else files


def _is_decided(column: _Column, by: Iterable[_Column]) -> bool:
    keys = list(zip(*by, strict=True))
    return bool(keys) and len(set(zip(keys, column, strict=True))) == len(set(keys))


def _form_axes(name: str, column: _Column, results: Sequence[ResultRow]) -> list[Axis]:
    """An axis for each number that differs, if the texts are one form and fill a grid."""
    parts = {text: str(text).partition(":") for text in set(column)}
    families = {family for family, _, _ in parts.values()}
    letters = _FORMS.get(MODEL[name].kind, {}).get(family := families.pop())
    if families or not letters:
        return []
    try:
        numbers = {text: [*map(float, part[2].split(","))] for text, part in parts.items()}
        places = list(zip(*numbers.values(), strict=True))
    except ValueError:
        return []
    moving = [at for at, place in enumerate(places) if len(set(place)) > 1]
    if math.prod(len(set(places[at])) for at in moving) != len(numbers):
        return []
    if letters[-1] == "...":
        letter = letters[0][0]
        count = len(places)
        letters = [f"{letter}{at + 1}" for at in range(count)] if count > 1 else [letter]
    fixed = parts[column[0]][2].split(",")
    form = ",".join(letters[at] if at in moving else text for at, text in enumerate(fixed))
    owner = "" if name == "network" else name.replace("_", " ") + " "
    return [
        Axis(
            name,
            owner + letters[at],
            f"{letters[at]} of {owner}{family}:{form}",
            {each: numbers[text][at] for each, text in zip(results, column, strict=True)},
        )
        for at in moving
    ]


def _as_word(value: Any) -> str:
    return number_text(value) if isinstance(value, float) else str(value)


def _axes_of(name: str, column: _Column, results: Sequence[ResultRow]) -> list[Axis]:
    if name in MODEL and (forms := _form_axes(name, column, results)):
        return forms
    symbol = symbol_of(name)
    if name == "seed" or not all(type(value) in (int, float) for value in column):
        column = ["none" if each is None else _as_word(each) for each in column]
    return [Axis(name, symbol, symbol, dict(zip(results, column, strict=True)))]


def find_axes(results: Sequence[ResultRow]) -> list[Axis]:
    """Of `distinct` results. With its method and direction, a result's place is its alone."""
    columns = _columns(results)
    kept = {
        name: column
        for name, column in columns.items()
        if name not in _INCIDENTAL
        and not _is_decided(column, (columns[n] for n in _leaders(name, columns) if n in columns))
    }
    methods = [(each.method, each.direction) for each in results]
    for name in _INCIDENTAL:
        if name in columns and not _is_decided(columns[name], [methods, *kept.values()]):
            kept[name] = columns[name]
    seen: Counter[tuple[Any, ...]] = Counter()
    repeats = []
    for place in zip(methods, *kept.values(), strict=True):
        seen[place] += 1
        repeats.append(str(seen[place]))
    if len(seen) < len(results):  # as with two arrays of opinions, which have no names
        kept["run"] = repeats
    return [axis for name, column in kept.items() for axis in _axes_of(name, column, results)]
