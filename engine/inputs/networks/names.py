"""Names that may not be the nodes that they seem to be."""

import re

from engine.base.errors import InputError, shortened
from engine.inputs.networks.assembly import Numerals, Ties
from engine.inputs.numbers import is_blank
from engine.inputs.text import Text, folded

_ROUNDED = re.compile(r"\d([.,]\d{1,5})?E\+[12]\d")
_LONGEST_BLANK = 6


def _flaw(text: Text, names: list[str], blanks: list[str]) -> str:
    if rounded := next(filter(_ROUNDED.fullmatch, names), None):
        return f"{rounded} may be a long id that a spreadsheet has rounded (then save ids as text)"
    for blank in blanks:
        is_bare = f'"{blank}"' not in text.content and all(
            f'"{name}"' in text.content for name in names[:10] if name not in blanks
        )  # as R writes what is missing
        if is_bare or not blank.isalpha() or sum(not n.isdecimal() for n in names) == len(blanks):
            return f"{blank} may stand for nobody (then remove the lines that have it)"
    if all((name[0] in "([") + (name[-1] in ")]") == 1 for name in filter(None, names)):
        return f"'{shortened(names[0])}' may hold a pair's bracket (then remove the brackets)"
    return ""


def check_names(text: Text, ties: Ties, is_chosen: bool) -> None:
    """With `is_chosen`, the user has said that the file is a list of edges as it stands."""
    if isinstance(ties.names, Numerals):
        return
    names = list(ties.names)
    blanks = [name for name in names if len(name) <= _LONGEST_BLANK and is_blank(name)]
    if not is_chosen and (flaw := _flaw(text, names, blanks)):
        raise InputError(f"{text.path}: {flaw}, or be a node's name (--network-format edges).")
    ties.notes += [f"{blank} read as a node's name" for blank in blanks]
    spellings: dict[str, str] = {}
    for name in names:
        if name.isdigit() or (twin := spellings.setdefault(folded(name).rstrip("."), name)) == name:
            continue
        ties.notes.append(f"names such as {shortened(twin)} and {shortened(name)} are two nodes")
        return
