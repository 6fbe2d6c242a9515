"""Reads what a file says beside its functions: EDITION, COMPILE and SETTINGS."""

import inspect
from collections.abc import Mapping
from typing import Any

from engine.base.errors import InputError
from engine.model.rule_settings import checked_settings
from engine.own_code.faults import mistake
from engine.own_code.functions import Code, as_python

EDITION = 2


def counts_new_names(code: Code, form: str) -> bool:
    """In a file of an earlier release, `setup` and `SETTINGS` may be the user's own names."""
    stated = code.names.get("EDITION")
    return form == "step" or (isinstance(stated, int) and stated == EDITION)


def ignored_names(code: Code, form: str) -> tuple[str, ...]:
    """Those that would count with the line EDITION = 2."""
    if counts_new_names(code, form):
        return ()
    found = []
    if form != "meet" and inspect.isfunction(as_python(code.names.get("setup"))):
        found.append("setup")
    if isinstance(code.names.get("SETTINGS"), Mapping):
        found.append("SETTINGS")
    return tuple(found)


def is_compiled(code: Code, form: str) -> bool:
    stated = code.names.get("COMPILE", True) if form == "step" else True
    if not isinstance(stated, bool):
        raise mistake(code.name, code.line_of("COMPILE"), "COMPILE must be True or False")
    return stated


def read_settings(code: Code, form: str) -> dict[str, Any]:
    if "SETTINGS" not in code.names or not counts_new_names(code, form):
        return {}
    try:
        return checked_settings(code.names["SETTINGS"])
    except InputError as error:
        raise mistake(code.name, code.line_of("SETTINGS"), str(error)) from None
