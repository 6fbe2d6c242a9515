"""Limits on nested text, checked in one pass before a parser that recurses sees it."""

import itertools
import re

from engine.base.errors import InputError

MAX_DEPTH = 100
MAX_DIGITS = 100

_STEPS = {"[": 1, "{": 1, "]": -1, "}": -1}
_NO_BRACKETS = re.compile(r"[^\[\]{}]+")


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"nested more than {MAX_DEPTH} deep")


def check_digits(count: int) -> None:
    if count > MAX_DIGITS:
        raise InputError(f"a number has more than {MAX_DIGITS} digits")


def check_brackets(code: str) -> None:
    """`code` is a text without its strings and comments."""
    depths = itertools.accumulate(map(_STEPS.__getitem__, _NO_BRACKETS.sub("", code)))
    check_depth(next(filter(MAX_DEPTH.__lt__, depths), 0))
