"""The axes of a scan: a number of the model, and a range of it."""

import dataclasses
import itertools
import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from engine.base.errors import InputError
from engine.inputs.sweeps import is_numeric, setting_named
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.model.setting import Setting, number_text
from engine.model.settings import MODEL, constant_name

ALONG_A_LINE, ALONG_A_SIDE = 129, 33  # points at most
_FINEST = 1e-6  # of a range
_LOG_FROM = 100  # the ratio of a range's ends
# Renard's round numbers, which divide a decade evenly.
_DECADE = (1, 1.1, 1.25, 1.4, 1.6, 1.8, 2, 2.2, 2.5, 2.8, 3.2, 3.6, 4, 4.5, 5, 5.6, 6.3, 7.1, 8, 9)
_MOST = {"agents": 10**6, "grid": 10**4, "seed": 10**12}
_USUAL = {  # ranges whose steps are round numbers
    "epsilon": (0.02, 0.66),
    "noise": (0, 0.64),
    "mu": (0.02, 0.5),
    "agents": (100, 10_000),
    "seed": (0, 32),
    "bins": (10, 330),
    "grid": (100, 1700),
    "jump_range": (0.04, 0.68),
    "media": (0, 0.64),
    "zealots": (0, 0.32),
    "bias": (0, 3.2),
    "bias_floor": (0.001, 0.033),
}


def _usual_range(setting: Setting) -> tuple[float, float]:
    """A range that shows what the setting does, if one is known, or else all that it offers."""
    if setting.name in _USUAL:
        return _USUAL[setting.name]
    if setting.dial and len(setting.dial.stops) > 1:
        return setting.dial.stops[0], setting.dial.stops[-1]
    return setting.high / _LOG_FROM if setting.above_low else setting.low, setting.high


def _round_steps(near: float) -> list[Decimal]:
    power = math.floor(math.log10(near))
    return [Decimal(step).scaleb(power + more) for more in (0, 1) for step in (1, 2, 4, 5)]


def _log_step(index: int) -> float:
    power, within = divmod(index, len(_DECADE))
    return float(f"{_DECADE[within]}e{power}")


def _log_index(value: float) -> int:
    return round(math.log10(value) * len(_DECADE))


@dataclass(frozen=True)
class Span:
    name: str
    low: float
    high: float
    most: int

    @classmethod
    def checked(cls, name: str, low: Any, high: Any, most: int) -> "Span":
        setting = setting_named(name)
        span = cls(name, setting.parse(low), setting.parse(high), most)
        if not is_numeric(name):
            raise InputError(f"{setting.flag}: is no number.")
        if not span.high - span.low >= _FINEST * max(1, abs(span.high)):
            raise setting.refuse(f"{low} to {high}", "the end must lie clearly above the start.")
        if span.high > _MOST.get(name, math.inf):
            raise setting.refuse(high, f"a scan goes up to {_MOST[name]:,}.")
        return span

    @classmethod
    def usual(cls, parameters: Parameters, name: str, most: int) -> "Span":
        if (name, most) == ("epsilon", ALONG_A_LINE):
            return LINE[0]
        return cls.checked(name, *_usual_range(parameters.setting(name)), most)

    @property
    def setting(self) -> Setting:
        return setting_named(self.name)

    @property
    def symbol(self) -> str:
        return self.setting.symbol or self.name.replace("_", " ")

    @property
    def label(self) -> str:
        return self.setting.dial.label if self.setting.dial else self.symbol

    @property
    def log(self) -> bool:
        return self.name != "seed" and 0 < _LOG_FROM * self.low <= self.high * (1 + 1e-9)

    def share(self, values: Any) -> Any:
        """Where values lie, from 0 at `low` to 1 at `high`."""
        if self.log:
            return np.log(values / self.low) / (math.log(self.high) - math.log(self.low))
        return (values - self.low) / (self.high - self.low)

    def _over_decades(self) -> str:
        """The two ends, and between them as many of Renard's numbers as fit."""
        indices = range(_log_index(self.low) + 1, _log_index(self.high))
        for stride in itertools.chain((1, 2, 4, 10), itertools.count(20, 20)):
            inner = [_log_step(index) for index in indices if index % stride == 0]
            if len(inner) + 2 <= self.most:
                break
        if self._is_whole:
            inner = [round(value) for value in inner]
        values = dict.fromkeys([self.low, *inner, self.high])
        return ",".join(map(number_text, values))

    @property
    def _is_whole(self) -> bool:
        return self.setting.kind == "integer"

    @cached_property
    def text(self) -> str:
        """The range as `run` takes it. Its steps are round numbers, if any such fit."""
        if self.log:
            return self._over_decades()
        width = Decimal(str(self.high)) - Decimal(str(self.low))
        count = self.most
        for step in _round_steps(float(width) / (self.most - 1)):
            gives_enough = self.most / 3 < width / step < self.most
            divides_range = width % step == 0
            suits_setting = step % 1 == 0 or not self._is_whole
            if gives_enough and divides_range and suits_setting:
                count = int(width / step) + 1
                break
        if self._is_whole:
            count = min(count, int(width) + 1)
        return f"{number_text(self.low)}:{number_text(self.high)}:{count}"

    @cached_property
    def values(self) -> tuple[Any, ...]:
        return self.setting.parse_sweep(self.text)

    def zoomed(self, centre: float, factor: float) -> "Span":
        """About `factor` times as wide, as far as the setting allows."""
        least = min(self.low, _USUAL.get(self.name, (self.setting.low,))[0])
        greatest = _MOST.get(self.name, self.setting.high)
        around = self._decades_around if self.log else self._steps_around
        try:
            return Span.checked(self.name, *around(centre, factor, least, greatest), self.most)
        except InputError:
            return self

    def _steps_around(self, centre: float, factor: float, *limits: float) -> tuple[Any, Any]:
        width = (self.high - self.low) * factor
        wanted = max(width / (self.most - 1), float(self._is_whole))
        step = min(_round_steps(wanted), key=lambda each: abs(math.log(float(each) / wanted)))
        steps = max(2, min(self.most - 1, round(width / float(step))))
        least, greatest = (Decimal(str(each)) for each in limits)
        low = (round(centre / float(step)) - steps // 2) * step
        low = max(least, min(low, greatest - steps * step))
        return low, min(low + steps * step, greatest)

    def _decades_around(self, centre: float, factor: float, *limits: float) -> tuple[Any, Any]:
        least, greatest = limits
        if least <= 0:  # which has no logarithm
            least = min(self.low, _FINEST)
        steps = round((_log_index(self.high) - _log_index(self.low)) * factor)
        first = min(_log_index(centre) - steps // 2, _log_index(greatest) - steps)
        first = max(first, _log_index(least))
        low = max(least, min(_log_step(first), centre))
        high = min(greatest, max(_log_step(first + steps), centre))
        return (math.floor(low), math.ceil(high)) if self._is_whole else (low, high)


_WITHOUT_EFFECT = {
    "epsilon": "Each agent has its own confidence, so there is no ε to use as an axis.",
    "zealots": "A column of the data says who the zealots are.",
    "jump_range": "The jump range needs local jumps.",
    "bias_floor": "The bias floor needs a bias.",
    "rewiring": "Rewiring needs a network.",
}

Axes = tuple[Span, ...]  # across, and for the phase view upward
Place = tuple[Any, ...]  # a value on each

LINE: Axes = (Span("epsilon", 0.04, 0.552, ALONG_A_LINE),)
SQUARE: Axes = (Span("epsilon", 0.02, 0.66, ALONG_A_SIDE), Span("noise", 0.0, 0.64, ALONG_A_SIDE))


def axes_of(ranges: list[Any]) -> Axes:
    """Checked axes, from a name and two ends for each."""
    most = ALONG_A_LINE if len(ranges) == 1 else ALONG_A_SIDE
    axes = tuple(Span.checked(str(name), low, high, most) for name, low, high in ranges)
    if len({span.name for span in axes}) < len(axes):
        raise InputError("The two axes need different numbers.")
    return axes


def ranges_of(axes: Axes) -> list[Any]:
    return [dataclasses.astuple(span)[:3] for span in axes]


def numbers_of(parameters: Parameters) -> list[str]:
    """The names of all numbers that can be an axis, the most used first."""
    first = ["epsilon", "noise", "mu", *parameters.constant_keys, "media", "zealots", "bias"]
    return list(dict.fromkeys([*first, "rewiring", "jump_range", *filter(is_numeric, MODEL)]))


def point_at(parameters: Parameters, axes: Axes, place: Place) -> Parameters:
    return parameters.having(**{span.name: at for span, at in zip(axes, place, strict=True)})


def corners(parameters: Parameters, axes: Axes) -> list[Parameters]:
    places = itertools.product(*((span.low, span.high) for span in axes))
    return [point_at(parameters, axes, place) for place in places]


def axes_problem(parameters: Parameters, axes: Axes) -> str:
    """Why these numbers are no axes for this model, by either method, if so."""
    names = [span.name for span in axes]
    if unknown := [name for name in names if name not in numbers_of(parameters)]:
        return f"The rule has no constant {constant_name(unknown[0])} to use as an axis."
    points = corners(parameters, axes)
    top = points[-1]
    for span in axes:
        if not top.acts(span.name):
            return _WITHOUT_EFFECT.get(span.name, f"In this model, {span.symbol} has no effect.")
    if "agents" in names and (isinstance(top.network, Graph) or str(top.network) == "lattice"):
        return "This network does not take any N."
    try:
        for point in points:
            point.checked()
    except InputError as error:
        return str(error)
    return ""
