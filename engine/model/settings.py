"""Every setting's name, range, default and help, for options, batch files and sliders alike.

This module imports nothing heavy, because `--help` needs it.
"""

import math
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, Literal

from engine.base.errors import InputError, shortened, suggestion

MAX_POINTS = 1_000_000
DISTRIBUTION_FORMS = "uniform, tilted:A, wave:K,A, normal:MEAN,SD, beta:A,B, counts:N1,N2,..."
NETWORK_FORMS = "complete, ring:K, lattice, random:K, small-world:K,P, scale-free:M"


@dataclass(frozen=True)
class Setting:
    name: str
    kind: Literal["number", "integer", "choice", "text", "flag"]
    default: Any
    help: str
    low: float = 0
    high: float = 1
    above_low: bool = False
    choices: tuple[str, ...] = ()
    short: str = ""
    placeholder: str = ""
    repeats: bool = False

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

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
        if self.kind == "text":
            return value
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
        return sum(self._range_count(item) if _is_range(item) else 1 for item in self._split(value))

    def parse_sweep(self, value: Any) -> tuple[Any, ...]:
        """Check a value, a list, or FROM:TO:COUNT."""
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

    def _range_count(self, text: str) -> int:
        parts = re.fullmatch(r"[^:]*:[^:]*:\s*(\d{1,30}([eE]\d{1,2})?)\s*", text)
        if parts is None:
            raise self.refuse(text, "a range is FROM:TO:COUNT, with a whole COUNT.")
        return int(Decimal(parts[1]))

    def _range(self, text: str) -> list[Any]:
        count = self._range_count(text)
        first, last = (Decimal(str(self.parse(end))) for end in text.split(":")[:2])
        if count < 2 and first != last:
            raise self.refuse(text, "COUNT must be at least 2.")
        # Decimal steps land on the very numbers a user would type for one point.
        exact = (first + (last - first) * index / max(1, count - 1) for index in range(count))
        return [round(number) if self.kind == "integer" else float(number) for number in exact]


def _is_range(item: Any) -> bool:
    return isinstance(item, str) and ":" in item


def _table(*settings: Setting) -> dict[str, Setting]:
    return {setting.name: setting for setting in settings}


# fmt: off
MODEL = _table(
    Setting("epsilon", "number", 0.2, "Confidence: agents closer than this compromise.",
            above_low=True, short="-e"),
    Setting("noise", "number", 0.05, "Noise m: the chance that a step is a jump, not a meeting.",
            short="-m"),
    Setting("mu", "number", 0.5, "The share of the gap that each agent gives way.",
            high=0.5, above_low=True),
    Setting("agents", "integer", 10_000, "Population size N; 1e6 is accepted.",
            low=2, high=2_000_000_000, short="-N"),
    Setting("seed", "integer", None, "Fixes every random choice. Drawn and reported if not given.",
            high=2**64 - 1),
    Setting("boundary", "choice", "bounded", "Opinions lie on a line or on a circle.",
            choices=("bounded", "periodic")),
    Setting("initial", "text", "uniform", f"Starting opinions: {DISTRIBUTION_FORMS} or a file.",
            placeholder="DISTRIBUTION"),
    Setting("noise_from", "text", "uniform",
            "Where jumps land: any form of --initial, or the word initial for the start itself.",
            placeholder="DISTRIBUTION"),
    Setting("noise_rule", "choice", "random", "Jump to a fresh opinion, or back to one's own.",
            choices=("random", "basal")),
    Setting("bins", "integer", 100, "Boxes of G_M and of the reported density.",
            low=2, high=10_000),
    Setting("grid", "integer", None, "Cells of the master equation. Follows epsilon if not given.",
            low=10, high=1_000_000),
    Setting("network", "text", "complete", f"Who can meet: {NETWORK_FORMS} or a file.",
            placeholder="NETWORK"),
    Setting("pairing", "choice", "edge", "Pick an edge, or a node and then a neighbour.",
            choices=("edge", "node")),
)

DATA = _table(
    Setting("column", "text", None, "The column that holds the opinions.", placeholder="NAME"),
    Setting("scale", "text", None, "The ends of the answer scale.", placeholder="LOW:HIGH"),
    Setting("weight", "text", None, "The column that holds weights.", placeholder="NAME"),
    Setting("where", "text", None, "Keep only matching rows. May be repeated.",
            placeholder="NAME=VALUE", repeats=True),
    Setting("missing", "text", None, "Codes that mean no answer, such as 77,88,99.",
            placeholder="CODES", repeats=True),
    Setting("id_column", "text", None, "The column that names each row's node in the network.",
            placeholder="NAME"),
)

RUN = _table(
    Setting("method", "choice", "mc", "Monte Carlo, the master equation, or both.",
            choices=("mc", "me", "both")),
    Setting("time", "number", 1000.0, "Length of a run in MCS (N steps each).", high=1e9),
    Setting("burn_in", "number", None, "Averages start here. Half of the time if not given.",
            high=1e9),
    Setting("sample_every", "number", None, "MCS between samples. Chosen if not given.",
            high=1e9, above_low=True),
    Setting("realizations", "integer", 1, "Independent Monte Carlo runs at each point.",
            low=1, high=1_000_000_000),
    Setting("until_frozen", "flag", False, "For m = 0: stop once the final groups are certain."),
    Setting("hysteresis", "flag", False, "Walk the swept parameter up and down with one state."),
)

MACHINE = _table(
    Setting("jobs", "integer", None, "Cores to use. All that are allowed if not given.",
            low=1, high=4096),
    Setting("scheduler", "text", None, "Run on this Dask scheduler.", placeholder="ADDRESS"),
)
# fmt: on

PRESET = Setting("preset", "text", None, "A named case; other options override it.")
SYMBOLS = {"epsilon": "ε", "noise": "m", "mu": "μ", "agents": "N"}
BATCH_NAMES = [*MODEL, *DATA, *RUN, *MACHINE, PRESET.name]
SWEEPABLE = ("epsilon", "noise", "mu", "agents")
LIVE = ("epsilon", "noise", "mu")  # a running solver can change these


def parse_all(table: dict[str, Setting], given: dict[str, Any]) -> dict[str, Any]:
    """A value for each setting of the table: the given one, checked, or else its default."""
    return {
        name: setting.parse(given[name]) if name in given else setting.default
        for name, setting in table.items()
    }


def suggest_setting(name: str, known: list[str]) -> str:
    """The symbols come first, or m would be taken for mu."""
    symbols = {"e": "epsilon", "ε": "epsilon", "m": "noise", "μ": "mu", "n": "agents", "t": "time"}
    return suggestion(symbols.get(name.lower(), name), known)


def check_names(given: dict[str, Any], known: list[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"Unknown setting {shortened(name)}. {suggest_setting(name, known)}")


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
