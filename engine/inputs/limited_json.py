"""Parses the JSON in saved files, which may be damaged or come from anyone."""

import json
import re
from typing import Any

from engine.inputs.limits import check_brackets, check_digits

# An open string runs to the end, so that no part of the text is scanned twice.
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def _whole_number(text: str) -> int:
    check_digits(len(text.lstrip("-")))
    return int(text)


def parse_json(text: str) -> Any:
    """As `json.loads`. Beyond the limits it raises an InputError, which is a ValueError too."""
    check_brackets(_STRING.sub("", text))
    return json.loads(text, parse_int=_whole_number)
