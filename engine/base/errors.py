"""The errors a user can act on, and help with wording them.

A message names a setting by its option, as in "Set --scale to the ends of the scale". The option
is all that another interface may change, so word the sentence to stay true with a slider's or a
field's name in its place. What must be typed into a shell goes between backticks, and stays.
"""

import difflib
import re
from collections.abc import Iterable, Mapping

# An option is a whole word, and no part of a file's name. The next word may be its value.
_OPTION = re.compile(r"(?<![^\s(])(?P<option>--[a-z]+(-[a-z]+)*)(?![\w-]|\.\w)(?P<value> [a-z]+)?")


class InputError(ValueError):
    """A setting or a file is wrong. The message names it and says what is allowed."""


class RunError(RuntimeError):
    """Valid work could not be finished, for a reason outside the program."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or else lists them."""
    names = list(choices)
    lowered = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word.lower(), lowered, n=1)
    return f"Did you mean {lowered[close[0]]}?" if close else f"Choose from {listing(names)}."


def listing(names: Iterable[str], most: int = 30) -> str:
    shown = [shortened(name) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def shortened(value: object, width: int = 60) -> str:
    """A user's value as one printable line."""
    text = str(value).replace("\n", " ")
    text = text if len(text) <= width else text[: width - 3] + "..."
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def with_options_named(message: str, names: Mapping[str, str]) -> str:
    """The message for a reader who knows its options by other names, such as those of sliders.

    `names` is keyed by an option, "--noise", or by an option and its value, "--noise-rule local".
    """

    def name(found: re.Match[str]) -> str:
        option, value = found["option"], found["value"] or ""
        return names.get(option + value, names.get(option, option) + value)

    return _OPTION.sub(name, message)
