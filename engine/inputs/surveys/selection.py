"""The options that select opinions from a table."""

import csv
import io
import math
from dataclasses import dataclass
from typing import Any

from engine.base.errors import InputError, shortened
from engine.files.delimiters import delimiter_name, parse_delimiter
from engine.files.text import checked_encoding
from engine.inputs.conditions import Condition, answer_key, matcher, parse_conditions
from engine.model.data_settings import DATA
from engine.model.setting import Setting

COLUMN_OPTIONS = ("column", "weight", "id_column", "epsilon_column", "zealots_column")


@dataclass(frozen=True)
class Selection:
    options: dict[str, Any]  # as the command line would give them, and results record them
    conditions: dict[str, Condition]
    answers: list[str]
    missing: list[str]

    @property
    def wanted(self) -> list[str]:
        """The columns that the user named."""
        named = [self.options[name] for name in COLUMN_OPTIONS if name in self.options]
        return [*named, *self.conditions]

    @property
    def words(self) -> list[str]:
        """What the file should hold, which tells its code page."""
        values = [each for some in self.conditions.values() for each in some.values]
        return [*self.wanted, *values, *self.answers, *self.missing]

    @property
    def encoding(self) -> str:
        return str(self.options.get("encoding", ""))

    @property
    def request_for_scale(self) -> str:
        """A sentence, so that one message can ask for all that is missing."""
        if "scale" in self.options or self.answers:
            return ""
        return (
            " Unless its values lie in [0, 1], set --scale to the ends of its scale too, such as "
            "1:7, or list answers in words with --answers."
        )


def _as_texts(value: Any) -> list[str]:
    many = isinstance(value, list | tuple | range | set) or getattr(value, "ndim", 0) == 1
    return [str(item) for item in value] if many else [str(value)]


def _joined(texts: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(texts)
    return line.getvalue()


def _split(text: str) -> list[str]:
    """Items between commas; one that holds a comma is in double quotes."""
    try:
        return [each.strip() for each in next(csv.reader([text], skipinitialspace=True))]
    except csv.Error:
        raise InputError(f"{shortened(text)}: cannot be read as a list.") from None


def normalized(setting: Setting, value: Any) -> Any:
    """An option's value as the command line would give it."""
    if setting.kind == "flag":
        return setting.parse(value)
    if setting.name == "answers":
        return value if isinstance(value, str) else _joined(_as_texts(value))
    if setting.name == "encoding":
        return checked_encoding(value)
    if setting.name == "delimiter":
        return delimiter_name(parse_delimiter(value))
    if setting.name.endswith("where") and isinstance(value, dict):
        value = [f"{key}={each}" for key, some in value.items() for each in _as_texts(some)]
    return _as_texts(value) if setting.repeats else ":".join(_as_texts(value))


def parse_scale(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, (text or "0:1").split(":"))
    except ValueError:
        low = high = math.nan
    if not (low < high and math.isfinite(high - low)):
        raise DATA["scale"].refuse(text, "write its two ends, the lower first, such as 1:7.")
    return low, high


def _parse_answers(options: dict[str, Any], missing: list[str]) -> list[str]:
    text, setting = options["answers"], DATA["answers"]
    answers = _split(text)
    if len(set(map(answer_key, answers))) < max(2, len(answers)) or not all(answers):
        raise setting.refuse(text, "list two or more different answers, from low to high.")
    if both := list(filter(matcher(missing, {}, ranges=True), answers)):
        raise setting.refuse(text, f"'{shortened(both[0])}' is in --missing too.")
    low, high = parse_scale(options.get("scale") or f"1:{len(answers)}")
    if low % 1 or high - low + 1 != len(answers):
        raise setting.refuse(text, f"{len(answers)} answers do not fit --scale. It is needless.")
    return answers


def parse_selection(given: dict[str, Any]) -> Selection:
    """`given` holds settings from `DATA`, in whatever form Python or TOML gave."""
    options = {n: normalized(DATA[n], each) for n, each in given.items() if each is not None}
    parse_scale(options.get("scale", ""))
    if "weight" in options and "id_column" in options:
        raise InputError("--weight: rows that --id-column matches to nodes cannot be weighted.")
    missing = [code for text in options.get("missing", []) for code in _split(text)]
    answers = _parse_answers(options, missing) if "answers" in options else []
    conditions = parse_conditions(DATA["where"], options.get("where", []))
    return Selection(options, conditions, answers, missing)
