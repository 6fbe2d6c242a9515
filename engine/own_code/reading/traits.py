"""Reads a model file's TRAITS."""

import keyword
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.base.errors import InputError
from engine.model.distribution_forms import as_distribution
from engine.model.distributions import Distribution
from engine.model.rules.rule import MOST_TRAITS
from engine.model.setting import Setting
from engine.own_code.faults import mistake
from engine.own_code.functions import Code

Traits = tuple[tuple[str, float | Distribution], ...]


def trait_start(name: str, start: Any) -> float | Distribution:
    """Raises InputError unless it is a number or names a distribution."""
    setting = Setting(name, "distribution", None, "", flag_text=f"the trait {name} starts from")
    if isinstance(start, numbers.Real) and not math.isnan(start):
        return float(start)
    if isinstance(start, list | tuple | np.ndarray):
        cure = "a trait is one number. Give each its own name, or keep them in an array from setup."
        raise setting.refuse(start, cure)
    if not isinstance(start, str):
        raise setting.refuse(start, 'give a number, or a distribution such as "uniform".')
    return as_distribution(setting, start)


def _check_name(name: Any) -> None:
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise InputError(f"the trait {name!r} needs a name that suits a variable")
    if name == "opinion":
        raise InputError("every agent has an opinion. Set its start with --initial, or in start")
    if hasattr(np.recarray, name) or hasattr(np.record, name):
        raise InputError(
            f"agents.{name} has a meaning in NumPy already, so give that trait another name"
        )


def _as_traits(given: Any) -> Traits:
    if not isinstance(given, Mapping):
        raise InputError('write it as TRAITS = {"uncertainty": 0.5}')
    if len(given) > MOST_TRAITS:
        raise InputError(f"has over {MOST_TRAITS} traits")
    for name in given:
        _check_name(name)
    return tuple((name, trait_start(name, start)) for name, start in given.items())


def read_traits(code: Code) -> Traits:
    try:
        return _as_traits(code.names.get("TRAITS", {}))
    except InputError as error:
        raise mistake(code.name, code.line_of("TRAITS"), str(error)) from None
