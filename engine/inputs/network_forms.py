"""Networks as users write them, or pass them as objects."""

from typing import Any

import numpy as np

from engine.base.errors import suggestion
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


def from_networkx(graph: Any, label: str) -> Graph:
    index = {name: number for number, name in enumerate(graph.nodes)}
    pairs = np.fromiter((index[end] for edge in graph.edges() for end in edge), np.int64)
    return Graph.from_pairs(label, len(index), pairs, list(index))


def _from_sparse(matrix: Any) -> Graph:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise _SETTING.refuse(f"of shape {matrix.shape}", "an adjacency matrix must be square.")
    linked = matrix != 0
    rows, columns = (linked + linked.T).nonzero()
    pairs = np.column_stack([rows, columns])[rows <= columns]
    return Graph.from_pairs("matrix", matrix.shape[0], pairs, range(matrix.shape[0]))


def as_network(value: Any) -> Network:
    """Accept a network, its text, a networkx graph or a SciPy sparse adjacency matrix."""
    if isinstance(value, Recipe | Graph):
        return value
    if isinstance(value, str):
        return _from_text(value)
    if hasattr(value, "nodes") and hasattr(value, "edges"):
        return from_networkx(value, "graph")
    if hasattr(value, "tocoo"):
        return _from_sparse(value)
    raise _SETTING.refuse(value, "must be a name, a file, a networkx graph or a sparse matrix.")
