"""Distributions as users write them, or pass them as arrays."""

import math
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import suggestion
from engine.model.distributions import (
    ARRAY_LABEL,
    START_LABEL,
    UNIFORM,
    AnswerScale,
    Distribution,
    FromStart,
    Measured,
    Named,
    resolved,
)
from engine.model.setting import Setting, join_form, split_form
from engine.model.settings import DISTRIBUTION_FORMS

_FORMS = {form.partition(":")[0]: form for form in DISTRIBUTION_FORMS.split(", ")}


def means_start(value: Any) -> bool:
    """Whether a value of `noise_from` asks for the start."""
    is_word = isinstance(value, str) and value.strip().lower() == START_LABEL
    return is_word or isinstance(value, FromStart)


def as_doubles(values: Any) -> Floats:
    """Single precision holds 0.2 as 0.200000003, which would decide ties; give it back as 0.2."""
    doubles = np.array(values, dtype=np.float64)
    if (given := np.asarray(values)).dtype == np.float32:
        short = doubles.round(4)
        if np.array_equal(short.astype(np.float32), given, equal_nan=True):
            return short
    return doubles


def is_distribution_form(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in _FORMS


def _mistake(family: str, numbers: list[float]) -> str:
    match family, numbers:
        case "tilted", [slope] if abs(slope) > 1:
            return "A must be in [-1, 1]."
        case "wave", [waves, size] if waves % 1 or not 1 <= waves <= 1000 or abs(size) > 1:
            return "K must be a whole number from 1 to 1000, and A in [-1, 1]."
        case "normal", [mean, spread] if not (0 <= mean <= 1 and 1e-12 <= spread <= 1e6):
            return "MEAN must be in [0, 1], and SD in [1e-12, 1e6]."
        case "beta", _ if not all(1e-3 <= number <= 1e6 for number in numbers):
            return "A and B must be in [0.001, 1e6]."
        case "uniform", [low, high] if not 0 <= low <= high - 1e-9 <= 1 - 1e-9:
            return "LOW must be below HIGH, and both in [0, 1]."
        case "at", _ if not all(0 <= number <= 1 for number in numbers):
            return "each X must be in [0, 1]."
        case "counts", _ if min(numbers) < 0 or not 0 < sum(numbers) < math.inf:
            return "no count may be negative, and one must be positive."
    return ""


def _from_text(setting: Setting, text: str) -> Named | Measured:
    family = text.partition(":")[0].strip().lower()
    if family not in _FORMS:
        known = [*_FORMS, START_LABEL] if setting.name == "noise_from" else _FORMS
        raise setting.refuse(text, f"no such file or distribution. {suggestion(family, known)}")
    if text.strip().lower() in ("uniform", "uniform:", "uniform:0,1"):
        return UNIFORM
    numbers = split_form(setting, text, _FORMS[family])
    if mistake := _mistake(family, numbers):
        raise setting.refuse(text, f"in {_FORMS[family]}, {mistake}")
    if family == "at":
        points = np.column_stack([numbers, numbers, np.ones(len(numbers))])
        return Measured(join_form(family, tuple(numbers)), points)
    if family != "counts":
        return Named(family, tuple(numbers))
    edges = np.arange(len(numbers) + 1) / len(numbers)
    slices = np.column_stack([edges[:-1], edges[1:], numbers])
    label, scale = join_form(family, tuple(numbers)), AnswerScale.of_people(numbers)
    return Measured(label, slices[slices[:, 2] > 0], answer_scale=scale)


def as_distribution(setting: Setting, value: Any) -> Named | Measured:
    """Accept a distribution, its text, or an array with an opinion for each agent."""
    if isinstance(value, Distribution):
        return resolved(value)
    if isinstance(value, str):
        return _from_text(setting, value)
    try:
        opinions = as_doubles(value)
    except (TypeError, ValueError):
        opinions = np.empty(0)
    if opinions.ndim != 1 or not opinions.size:
        raise setting.refuse(value, "must be a distribution or a flat list of opinions.")
    outside = np.flatnonzero(~((opinions >= 0) & (opinions <= 1)))
    if outside.size:
        raise setting.refuse(opinions[outside[0]], f"at index {outside[0]}, not in [0, 1].")
    slices = np.column_stack([opinions, opinions, np.ones_like(opinions)])
    return Measured(ARRAY_LABEL, slices, one_per_agent=True)
