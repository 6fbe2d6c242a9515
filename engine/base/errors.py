"""The errors a user can act on, and help with wording them."""

import difflib
from collections.abc import Iterable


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
