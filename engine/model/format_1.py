"""Files of format 1 go on under the rules they were made by.

Later files carry a mark for each rule that has changed and that bears on them.
"""

import dataclasses
from typing import Any

from engine.model.networks import is_scale_free
from engine.model.ties import sources_of_ties

EXACT_GRAPH, EXACT_TIES = MARKS = ("exact_graph", "exact_ties")


def marks_of(settings: dict[str, Any]) -> list[str]:
    """`settings` are the values of a `Parameters`."""
    network, sources = settings["network"], sources_of_ties(settings)
    applies = {
        EXACT_GRAPH: is_scale_free(network) and not network.format_1,
        EXACT_TIES: not all(source.format_1 for source in sources.values()),
    }
    return [mark for mark in MARKS if applies[mark]]


def present_meanings(settings: dict[str, Any]) -> dict[str, Any]:
    """Those of the values that follow the older rules, changed to follow today's."""
    older = {name: value for name, value in settings.items() if getattr(value, "format_1", False)}
    return {name: dataclasses.replace(value, format_1=False) for name, value in older.items()}
