"""Formats that have no reader here. Their lines could pass for edges, so they are known by name."""

import re

from engine.base.errors import InputError
from engine.inputs.text import Text

_OPENINGS = {
    "JSON": r'\A\s*(\{\s*"|\[\s*[\[{])',
    "DOT": r'(?m)^[ \t]*(strict\s+)?(di)?graph\s*(\w+|"[^"\n]*")?\s*\{(?![}\'])',
    "LEDA": r"(?m)^LEDA\.GRAPH$",
    "DIMACS": r"\A(c( .*)?\n)*+p [a-z]+ \d+ \d+",
    "graph6": r"\A>>(di)?(graph|sparse)6<<",
    "GDF": r"(?i)\Anodedef>",
    # Its list of numbered edges reads as one with a title.
    "UCINET's DL": r"(?is)\Adl\b[\s,]*n\w?\s*=(?!.*edgelist1.*data:\s*\d+[ \t]+\d)",
}


def _is_metis(text: Text) -> bool:
    """A count of nodes and edges, and then a line for each node."""
    counts = re.match(r"((?:%.*\n)*+)[ \t]*(\d{1,10})[ \t]+\d", text.content)
    lines = text.content.count("\n") + (not text.content.endswith("\n"))
    return bool(counts and int(counts[2]) == lines - counts[1].count("\n") - 1)


def refuse_foreign(text: Text, opening: str, suffix: str) -> None:
    found = [name for name, mark in _OPENINGS.items() if re.search(mark, opening)]
    found += ["TGF"] * (suffix == ".tgf")
    found += ["METIS"] * (suffix in (".graph", ".metis") and _is_metis(text))
    if found:
        raise InputError(
            f"{text.path}: looks like {found[0]}, which is not read. Save it as GraphML, or as a "
            "list with an edge in each line."
        )
