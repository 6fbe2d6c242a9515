"""Networks as users write them, or pass them as objects."""

import dataclasses
from pathlib import Path
from typing import Any

from engine.base.errors import InputError, listing, suggestion
from engine.inputs.networks.graphs import read_graph
from engine.inputs.networks.objects import (
    from_networkx,
    from_sparse,
    from_table,
    is_networkx,
    is_table,
)
from engine.model.data_settings import NETWORK_DATA
from engine.model.networks import Graph, Network, Recipe
from engine.model.setting import split_form
from engine.model.settings import MODEL, NETWORK_FORMS

_FORMS = {form.partition(":")[0]: form for form in NETWORK_FORMS.split(", ")}
_SETTING = MODEL["network"]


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


def network_options(given: dict[str, Any]) -> dict[str, str]:
    """Those of the settings that say how to read a network, checked and as text."""
    options = {}
    for name, setting in NETWORK_DATA.items():
        if given.get(name) is None:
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
    return options


def _refuse_options(names: set[str], place: str) -> None:
    if flags := [setting.flag for name, setting in NETWORK_DATA.items() if name in names]:
        raise InputError(f"{listing(flags)}: only for {place} given to --network along with it.")


def _read(value: Any, options: dict[str, str]) -> Graph:
    if isinstance(value, Path):
        return read_graph(value, options)
    if is_table(value):
        return from_table(value, options)
    if not (is_networkx(value) or hasattr(value, "tocoo")):
        reason = "must be a name, a file, a networkx graph, a pandas table or a sparse matrix."
        raise _SETTING.refuse(value, reason)
    _refuse_options(options.keys() - {"edge_weight"}, "a file or a table")
    return (from_networkx if is_networkx(value) else from_sparse)(value, options.get("edge_weight"))


def as_network(value: Any, options: dict[str, str] | None = None) -> Network:
    """Accept a network, its text, its path, or an object of networkx, pandas or SciPy."""
    options = options or {}
    if not isinstance(value, Recipe | Graph | str):
        return dataclasses.replace(_read(value, options), selection=options)
    network = _from_text(value) if isinstance(value, str) else value
    used = network.selection if isinstance(network, Graph) else {}
    _refuse_options({name for name in options if options[name] != used.get(name)}, "a file")
    return network
