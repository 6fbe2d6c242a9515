"""Networks as users write them, or pass them as objects.

The readers are imported only when there is something to read, which spares the start-up.
"""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.errors import InputError, listing, suggestion
from engine.model.data_settings import DATA, NETWORK_DATA, TEXT_OPTIONS
from engine.model.networks import Graph, Network, Recipe
from engine.model.setting import split_form
from engine.model.settings import MODEL, NETWORK_FORMS

_FORMS = {form.partition(":")[0]: form for form in NETWORK_FORMS.split(", ")}
_SETTING = MODEL["network"]
_OPTIONS = NETWORK_DATA | {name: DATA[name] for name in TEXT_OPTIONS}


def is_network_form(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in _FORMS


def _from_text(text: str) -> Recipe:
    family = text.partition(":")[0].strip().lower()
    if family not in _FORMS:
        raise _SETTING.refuse(text, f"no such file or network. {suggestion(family, _FORMS)}")
    numbers = split_form(_SETTING, text, _FORMS[family])
    if family in ("ring", "small-world") and (numbers[0] < 2 or numbers[0] % 2):
        raise _SETTING.refuse(text, "K, the number of neighbours, must be even and at least 2.")
    if family == "small-world" and not 0 <= numbers[1] <= 1:
        raise _SETTING.refuse(text, "P, the chance of rewiring, must be in [0, 1].")
    if family == "scale-free" and (numbers[0] < 1 or numbers[0] % 1):
        raise _SETTING.refuse(text, "M, the edges of each new node, must be a whole number from 1.")
    if family == "random" and numbers[0] <= 0:
        raise _SETTING.refuse(text, "K, the mean number of neighbours, must be positive.")
    return Recipe(family, tuple(numbers))


def network_options(given: dict[str, Any]) -> dict[str, Any]:
    """Those of the settings that say how to read a network, checked and as text."""
    if all(given.get(name) is None for name in _OPTIONS):
        return {}
    from engine.inputs.networks.edges import conditions_of
    from engine.inputs.surveys.selection import normalized

    options = {}
    for name, setting in _OPTIONS.items():
        if given.get(name) is None:
            continue
        if name in (*TEXT_OPTIONS, "edges_where"):
            options[name] = normalized(setting, given[name])
            continue
        value = setting.parse(given[name])
        if name == "edge_columns":
            parts = value if isinstance(value, list | tuple) else str(value).split(",")
            value = ",".join(str(part).strip() for part in parts)
            if value.count(",") != 1 or not all(value.split(",")):
                raise setting.refuse(value, "write two names or numbers, as in 2,3.")
        options[name] = str(value).strip()
        if not options[name]:
            raise setting.refuse(value, "needs a name.")
    conditions_of(options)  # refuses what is no condition
    return options


def _refuse_options(names: set[str]) -> None:
    if flags := [setting.flag for name, setting in NETWORK_DATA.items() if name in names]:
        raise InputError(f"{listing(flags)}: only for a file given to --network along with it.")


def _with_listing(graph: Graph) -> Graph:
    """The graph was read for a model that had no use for its listing, so its file is read again."""
    from engine.inputs.networks.graphs import read_graph

    path = Path(graph.label)
    if path.is_file():
        again = read_graph(path, graph.selection, is_listed=True)
        if np.array_equal(again.edges, graph.edges):
            return dataclasses.replace(graph, listing=again.listing)
    raise _SETTING.refuse(
        graph,
        "the model file asks for listed_edges or listed_weights, which were not kept when this "
        "network was read. Give --network again, together with --rule.",
    )


def as_network(
    value: Any, options: dict[str, Any] | None = None, is_listed: bool = False
) -> Network:
    """Accept a network, its text, its path, or an object of networkx, pandas or SciPy.

    With `is_listed`, a graph of the user's comes with its listing.
    """
    options = options or {}
    if isinstance(value, Path):
        from engine.inputs.networks.graphs import read_graph

        return dataclasses.replace(read_graph(value, options, is_listed), selection=options)
    options = {name: options[name] for name in options if name not in TEXT_OPTIONS}
    if not isinstance(value, Recipe | Graph | str):
        from engine.inputs.networks.objects import object_edges

        graph = object_edges(value, options).graph(options, is_listed)
        return dataclasses.replace(graph, selection=options)
    network = _from_text(value) if isinstance(value, str) else value
    used = network.selection if isinstance(network, Graph) else {}
    _refuse_options({name for name in options if options[name] != used.get(name)})
    if is_listed and isinstance(network, Graph) and network.listing is None:
        return _with_listing(network)
    return network
