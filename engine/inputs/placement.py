"""How measured opinions come to sit on the nodes of a network."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from engine.base.errors import InputError, listing
from engine.files.text import as_label
from engine.model.distributions import Measured
from engine.model.networks import Graph, Network

_BY_NUMPY = re.compile(r"\d\.\d{18}e\+[01]\d")  # as savetxt writes a number by default


def _plainly(name: str) -> str:
    return as_label(repr(float(name)) if _BY_NUMPY.fullmatch(name) else name.strip())


def _as_ids(names: Sequence[Any], ids: set[str]) -> list[str]:
    """Names as a table would spell them: it has no spaces around a cell, and writes 7.0 as 7.
    --opinions puts an apostrophe before a name that a spreadsheet might run as a formula."""
    ways = ((name, _plainly(name), f"'{name}") for name in map(str, names))
    return [next((way for way in each if way in ids), each[1]) for each in ways]


def names_in_index(index: Any, network: Network) -> tuple[list[str], str]:
    """The node that each entry of a pandas index names, if the index names nodes, and a caution.

    Numbers may only count the rows, so they must be exactly the nodes.
    """
    if not isinstance(network, Graph) or not network.names:
        return [], ""
    nodes, written = [str(name) for name in network.names], [str(entry) for entry in index]
    node_of = {_plainly(name): name for name in nodes} | {name: name for name in nodes}
    ids = [node_of.get(name, name) for name in _as_ids(written, set(nodes))]
    counts_rows = written == list(map(str, range(len(written))))
    if counts_rows and ids in (nodes, list(network.aliases)):
        return [], ""
    is_text = index.dtype.kind not in "iuf"
    for names in filter(None, (nodes, network.aliases)):
        if set(ids) == set(names) or (is_text and not set(ids).isdisjoint(names)):
            caution = (
                "The index 0, 1, 2, ... of the opinions was taken for the nodes' names, which the "
                "network lists in another order. To go by position, pass .to_numpy()."
            )
            return ids, caution if counts_rows else ""
    caution = "The index of the opinions does not hold the nodes' names, so it was not used."
    return [], "" if counts_rows else caution


def _names_to_match(opinions: Measured, network: Graph) -> tuple[list[str], list[str]]:
    """Of the two names that nodes may have, those that the ids use, and then the others."""
    ids = set(opinions.ids)
    names, aliases = _as_ids(network.names, ids), _as_ids(network.aliases, ids)
    found = [sum(name in ids for name in each) for each in (names, aliases)]
    if found[0] == found[1] == len(names):
        column = str(opinions.selection["id_column"]).lower()
        if column not in ("id", "name", "label", "node"):
            raise InputError(
                f"--id-column: its ids fit both the names and the ids of the nodes of {network}. "
                "Call the column name or id to say which."
            )
        return (aliases, names) if column == "id" else (names, aliases)
    return (aliases, names) if found[1] > found[0] else (names, aliases)


def _repeated(names: Sequence[str]) -> str:
    return listing((name for name, count in Counter(names).items() if count > 1), 5)


def match_to_nodes(opinions: Measured, network: Network) -> tuple[Measured, Graph]:
    """Order the rows as the nodes. People whom the network does not mention join it unlinked."""
    if not isinstance(network, Graph):
        raise InputError("--id-column: needs a --network file whose nodes the ids name.")
    if not network.names:
        raise InputError(
            "--id-column: a network saved in format 1 has no names. Give its --network again."
        )
    row_of = {name: row for row, name in enumerate(opinions.ids)}
    if len(row_of) < len(opinions.ids):
        raise InputError(f"--initial: its index has {_repeated(opinions.ids)} more than once.")
    names, others = _names_to_match(opinions, network)
    if absent := [name for name in names if name not in row_of]:
        raise InputError(f"{opinions}: has no opinion for the nodes {listing(absent, 5)}.")
    if len(set(names)) < len(names):
        raise InputError(f"{network}: several nodes are spelled like {_repeated(names)}.")
    order = [row_of.pop(name) for name in names] + list(row_of.values())
    ids = (*names, *row_of)
    aliases = (*others, *row_of) if others else ()
    columns: dict[str, Any] = {"slices": opinions.slices} | opinions.traits
    ordered = {name: column[order] for name, column in columns.items()}
    return (
        dataclasses.replace(opinions, ids=ids, unlinked=len(row_of), **ordered),
        dataclasses.replace(network, nodes=len(order), names=ids, aliases=aliases, attributes={}),
    )


def follow_network(opinions: Measured, network: Network) -> tuple[Measured, Network]:
    """Match opinions again if their network was exchanged for another."""
    # A matched pair shares one tuple of names, so a moving slider compares none of them.
    if not isinstance(network, Graph) or opinions.ids is network.names:
        return opinions, network
    if opinions.ids:
        return match_to_nodes(opinions, network)
    # Opinions saved without their nodes' names have no ids, so only their order is left to go by.
    selection = {name: each for name, each in opinions.selection.items() if name != "id_column"}
    return dataclasses.replace(opinions, selection=selection), network


def caution_on_order(opinions: Measured, network: Network) -> str:
    """Numbers with exponents are ordered as text, which seeds depend on, so 10 comes before 2."""
    if not isinstance(network, Graph) or "id_column" in opinions.selection:
        return ""
    if not (opinions.is_one_each(network.nodes) and network.names):
        return ""
    if not all(_BY_NUMPY.fullmatch(str(name)) for name in network.names):
        return ""
    if (numbers := list(map(float, network.names))) == sorted(numbers):
        return ""
    return (
        f"The nodes of {network} are written with exponents, so 10 comes before 2, and the rows of "
        "opinions follow that order. Save the nodes as whole numbers, or give --id-column."
    )


def describe_placement(opinions: Measured, network: Network, nodes: int) -> str:
    if "id_column" in opinions.selection and isinstance(network, Graph):
        joined = f" {opinions.unlinked:,} not in the network became isolated nodes."
        return f"Opinions are matched to nodes by id.{joined if opinions.unlinked else ''}"
    how = "in the order of the rows" if opinions.is_one_each(nodes) else "at random"
    if isinstance(network, Graph) and opinions.one_per_agent:
        how += "; --id-column would match them by name"
    return f"Opinions go to the nodes {how}."
