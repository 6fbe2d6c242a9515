"""What a setting is, and how one value of it is checked and written."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, Literal

from engine.base.errors import InputError, shortened, suggestion

MAX_POINTS = 1_000_000


@dataclass(frozen=True)
class Dial:
    """How the explorer offers a setting. The arrows move between `stops`, or else its choices."""

    row: int
    label: str
    stops: tuple[Any, ...] = ()
    bend: float = 0.0  # for a slider: the power that spreads small values over its track


def _always(_: Any) -> bool:
    return True


@dataclass(frozen=True)
class Setting:
    name: str
    kind: Literal[
        "number",
        "integer",
        "choice",
        "text",
        "flag",
        "distribution",
        "network",
        "rule",
        "constants",
    ]
    default: Any
    help: str
    low: float = 0
    high: float = 1
    above_low: bool = False
    choices: tuple[str, ...] = ()
    short: str = ""
    placeholder: str = ""
    repeats: bool = False
    symbol: str = ""  # for a number that may be swept
    live: bool = False  # a running solver can change it
    dial: Dial | None = None
    flag_text: str = ""  # where it has no option of its own
    acts: Callable[[Any], bool] = _always  # whether it has a say in these `Parameters`
    needs: tuple[str, str] | None = None  # for a detail: the setting it belongs to, and its value
    by_node: bool = False  # above 0, or swept, it makes `--pairing node` the default

    @property
    def flag(self) -> str:
        return self.flag_text or "--" + self.name.replace("_", "-")

    @property
    def allowed(self) -> str:
        if self.kind == "integer":
            return f"a whole number from {int(self.low):,} to {int(self.high):,}"
        return f"a number in {'(' if self.above_low else '['}{self.low:g}, {self.high:g}]"

    def refuse(self, value: object, reason: str) -> InputError:
        shown = shortened(value).strip() or "''"
        return InputError(f"{self.flag} {shown}: {reason}")

    def parse(self, value: Any) -> Any:
        """Check one value, given as text or as itself."""
        if self.kind == "flag":
            if not isinstance(value, bool):
                raise self.refuse(value, "must be true or false.")
            return value
        if self.kind == "choice":
            word = str(value).strip().lower()
            if word not in self.choices:
                raise self.refuse(value, f"not known. {suggestion(word, self.choices)}")
            return word
        if self.kind not in ("number", "integer"):
            return value  # `inputs` reads these
        number = self._decimal(value)
        in_range = self.low <= float(number) and number <= self.high
        if not in_range or (self.above_low and float(number) == self.low):
            raise self.refuse(value, f"must be {self.allowed}.")
        if self.kind == "number":
            return float(number) + 0.0  # no negative zero
        if number != int(number):
            raise self.refuse(value, f"must be {self.allowed}.")
        return int(number)

    def sweep_length(self, value: Any) -> int:
        """At once, without making the values."""
        items = self._split(value)
        return sum(self._range_parts(item)[2] if _is_range(item) else 1 for item in items)

    def parse_sweep(self, value: Any) -> tuple[Any, ...]:
        """Check a value, a list, FROM:TO:COUNT or FROM:TO:COUNT:log. Repeats are dropped."""
        if not 0 < self.sweep_length(value) <= MAX_POINTS:
            raise self.refuse(value, f"needs from 1 to {MAX_POINTS:,} values.")
        values: list[Any] = []
        for item in self._split(value):
            values += self._range(item) if _is_range(item) else [self.parse(item)]
        return tuple(dict.fromkeys(values))

    def _split(self, value: Any) -> list[Any]:
        if not isinstance(value, str):
            many = hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0
            return list(value) if many else [value]
        if self._has_misread_comma(value):
            raise self._refuse_comma(value)
        return value.split(",")

    def _has_misread_comma(self, text: str) -> bool:
        if self.kind == "integer":
            return bool(re.search(r",0\d|^\d,\d{3}$", text))
        # 0,1 is a list of two legal noises, but far more often a tenth.
        return bool(re.search(r"(?<![\d.eE-])0,\d+(?![\d.eE])", text))

    def _refuse_comma(self, text: str) -> InputError:
        if self.kind == "integer":
            return self.refuse(text, "write numbers without separators, as 10000 or 1e4.")
        meant = shortened(re.sub(r"(?<![\d.])0,(?=\d+(?![\d.]))", "0.", text))
        return self.refuse(text, f"use a decimal point, as in {meant}; a comma makes a list.")

    def _decimal(self, value: Any) -> Decimal:
        text = str(value).strip()
        if isinstance(value, str) and self._has_misread_comma(text):
            raise self._refuse_comma(text)
        try:
            number = Decimal(text)
        except InvalidOperation:
            number = Decimal("NaN")
        if not number.is_finite():
            raise self.refuse(value, f"must be {self.allowed}.")
        return number

    def _range_parts(self, text: str) -> tuple[str, str, int, bool]:
        """FROM, TO, COUNT, and whether the steps are equal factors."""
        pattern = r"([^:]*):([^:]*):\s*(\d{1,30}(?:e\d{1,2})?)\s*(:\s*log\s*)?"
        if not (parts := re.fullmatch(pattern, text, re.IGNORECASE)):
            raise self.refuse(
                text, "a range is FROM:TO:COUNT, with a whole COUNT. Add :log for equal factors."
            )
        return parts[1], parts[2], int(Decimal(parts[3])), bool(parts[4])

    def _range(self, text: str) -> list[Any]:
        *ends, count, is_log = self._range_parts(text)
        first, last = (Decimal(str(self.parse(end))) for end in ends)
        if count < 2 and first != last:
            raise self.refuse(text, "COUNT must be at least 2.")
        if is_log and first * last <= 0:
            raise self.refuse(text, "a range in equal factors cannot reach or cross 0.")
        # Decimal steps land on the very numbers a user would type for one point.
        steps = max(1, count - 1)
        if is_log:
            factor = (last / first) ** (Decimal(1) / steps)
            exact = [first * factor**index for index in range(count)]
        else:
            exact = [first + (last - first) * index / steps for index in range(count)]
        return [round(number) if self.kind == "integer" else float(number) for number in exact]


def by_name(*settings: Setting) -> dict[str, Setting]:
    return {setting.name: setting for setting in settings}


def _is_range(item: Any) -> bool:
    return isinstance(item, str) and ":" in item


def split_form(setting: Setting, text: str, form: str) -> list[float]:
    """The numbers of `name:A,B`, as many as `form` shows."""
    _, _, rest = text.partition(":")
    try:
        numbers = [float(part) for part in rest.split(",")] if rest.strip() else []
    except ValueError:
        numbers = [math.nan]
    expected = len(form.partition(":")[2].split(",")) if ":" in form else 0
    counted = len(numbers) == expected or (form.endswith("...") and len(numbers) > 0)
    if not counted or not all(map(math.isfinite, numbers)):
        raise setting.refuse(text, f"write it as {form}, with decimal points.")
    return numbers


def join_form(name: str, numbers: tuple[float, ...]) -> str:
    listed = ",".join(number_text(number) for number in numbers)
    return f"{name}:{listed}" if numbers else name


def number_text(number: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(number).removesuffix(".0")
