"""Files of format 1 go on under the rules they were made by.

Later files carry a mark for each rule that has changed and that bears on them.
"""

import dataclasses
from collections.abc import Container
from typing import Any

from engine.model.distributions import as_distribution, means_start
from engine.model.networks import as_network, is_scale_free
from engine.model.settings import MODEL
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


def older_meanings(settings: dict[str, Any], marks: Container[str]) -> dict[str, Any]:
    """Those of the settings that mean something else in a file with only these marks."""
    found: dict[str, Any] = {}
    if EXACT_GRAPH not in marks and is_scale_free(network := as_network(settings["network"])):
        found["network"] = network
    if EXACT_TIES not in marks:
        names = ["initial"] if means_start(settings["noise_from"]) else ["initial", "noise_from"]
        found |= sources_of_ties({n: as_distribution(MODEL[n], settings[n]) for n in names})
    return {name: dataclasses.replace(value, format_1=True) for name, value in found.items()}


def present_meanings(settings: dict[str, Any]) -> dict[str, Any]:
    """Undo `older_meanings`."""
    older = {name: value for name, value in settings.items() if getattr(value, "format_1", False)}
    return {name: dataclasses.replace(value, format_1=False) for name, value in older.items()}
