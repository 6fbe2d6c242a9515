"""Reads the files and objects that settings name, with the options that say how.

The readers are imported only when there is something to read, which spares the start-up.
"""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.base.errors import InputError, listing
from engine.inputs.network_forms import (
    as_network,
    is_network_form,
    network_options,
)
from engine.inputs.placement import follow_network, match_to_nodes
from engine.model.data_settings import DATA, NETWORK_DATA, TEXT_OPTIONS
from engine.model.distribution_forms import as_distribution, is_distribution_form, means_start
from engine.model.distributions import ARRAY_LABEL, START_LABEL, Distribution, FromStart, Measured
from engine.model.networks import COMPLETE, Graph, Network
from engine.model.rules.rule import Rule
from engine.model.settings import DISTRIBUTIONS, MODEL

if TYPE_CHECKING:
    from engine.inputs.surveys.columns import ColumnSummary


def as_path(value: Any, is_named: Callable[[str], bool]) -> Path | None:
    if isinstance(value, os.PathLike):
        return Path(value)
    if isinstance(value, str) and value and not is_named(value):
        path = os.path.expanduser(value)
        if os.path.exists(path) or (":" not in value and ("." in value or "/" in value)):
            return Path(path)
    return None


def _read_distributions(
    given: dict[str, Any], selection: dict[str, Any], network: Network
) -> dict[str, Distribution]:
    """All that are in use, but for noise that follows the start."""
    found, is_selected = {}, False
    files: dict[Path, Measured] = {}
    of_objects = {name: selection[name] for name in selection if name not in TEXT_OPTIONS}
    for name in DISTRIBUTIONS:
        value = given[name]
        if value is None or (name == "noise_from" and means_start(value)):
            continue
        path = as_path(value, is_distribution_form)
        if path:
            from engine.inputs.opinion_sources import read_file

            is_selected = True
            value = files[path] = files.get(path) or read_file(path, selection, network)
        elif not isinstance(value, str | Distribution):
            from engine.inputs.opinion_sources import holds_data, read_object

            is_selected |= holds_data(value, of_objects)
            value = read_object(name, value, of_objects, network)
        found[name] = value
    if of_objects and not is_selected:
        flags = listing(DATA[name].flag for name in of_objects)
        raise InputError(f"{flags}: only for a file given to --initial or --noise-from.")
    return {name: as_distribution(MODEL[name], value) for name, value in found.items()}


def _read_network(value: Any, given: dict[str, Any], is_listed: bool) -> Network:
    return as_network(as_path(value, is_network_form) or value, network_options(given), is_listed)


def _check_signs(network: Network, rule: Rule) -> None:
    if isinstance(network, Graph) and network.is_signed and not rule.takes_own_steps:
        from engine.inputs.networks.edges import ways_with_signs

        name = network.selection["edge_weight"]
        reason = (
            f"{network} has negative weights, which are no chances of meeting under --rule {rule}. "
            f"{ways_with_signs(name)}"
        )
        raise NETWORK_DATA["edge_weight"].refuse(name, reason)


def read_sources(values: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The network and the distributions among `values`, read with the options in `given`."""
    network = _read_network(values["network"], given, values["rule"].asks_for_listing)
    _check_signs(network, values["rule"])
    selection = {name: given[name] for name in DATA if name in given}
    found: dict[str, Any] = _read_distributions(values, selection, network)
    used = [getattr(each, "selection", {}) for each in (network, *found.values())]
    for name in TEXT_OPTIONS:
        if given.get(name) is not None and not any(name in options for options in used):
            raise InputError(f"{DATA[name].flag}: only for a file of opinions or of a network.")
    initial = found["initial"]
    if isinstance(initial, Measured) and "id_column" in initial.selection:
        place = follow_network if initial is values["initial"] else match_to_nodes
        initial, network = place(initial, network)
    if means_start(values["noise_from"]):
        found["noise_from"] = FromStart(initial)
    is_array = isinstance(initial, Measured) and initial.label == ARRAY_LABEL
    if is_array and isinstance(network, Graph) and len(initial.slices) != network.nodes:
        raise InputError(
            f"--initial: {len(initial.slices):,} opinions for {network.nodes:,} nodes."
        )
    return found | {"initial": initial, "network": network}


def columns_of(path: Path, **selection: Any) -> list["ColumnSummary"]:
    from engine.inputs.opinion_sources import offered_columns

    return offered_columns(path, **selection)


class _Reader:
    """Reads the values of a sweep's settings ahead of the gate, so that no file is read twice."""

    def __init__(self, given: dict[str, Any], is_listed: bool) -> None:
        self._given = given
        self._is_listed = is_listed
        self._opinions: dict[Path, Distribution] = {}
        self.graph: Network = COMPLETE  # one with names, for opinions that follow their nodes
        self.used: set[str] = set()  # of the options that say how to read

    def _options(self, table: Iterable[str], apply: bool) -> dict[str, Any]:
        options = {name: self._given[name] for name in table if apply and name in self._given}
        self.used |= options.keys()
        return options

    def _network(self, value: Any) -> Network:
        is_form = isinstance(value, str) and is_network_form(value)
        options = self._options([*NETWORK_DATA, *TEXT_OPTIONS], not is_form)
        network = _read_network(value, options, self._is_listed)
        if isinstance(network, Graph) and self.graph == COMPLETE:
            self.graph = network
        return network

    def _distribution(self, name: str, value: Any) -> Any:
        if name == "noise_from" and means_start(value):
            return START_LABEL
        if name == "epsilon_from" and (value is None or str(value).strip().lower() == "none"):
            return "none"
        path = as_path(value, is_distribution_form)
        if path in self._opinions:
            return self._opinions[path]
        is_data = path is not None or not isinstance(value, str | Distribution)
        alone = dict.fromkeys(DISTRIBUTIONS) | {name: "" if value is None else value}
        found = _read_distributions(alone, self._options(DATA, is_data), self.graph)[name]
        if path is not None:
            self._opinions[path] = found
        return found

    def read(self, name: str, value: Any) -> Any:
        if name in DISTRIBUTIONS:
            return self._distribution(name, value)
        if name == "network":
            return self._network(value)
        return MODEL[name].parse(value)

    def distinct(self, name: str, values: list[Any]) -> tuple[Any, ...]:
        once = {each if isinstance(each, str | Path) else id(each): each for each in values}
        read = (self.read(name, value) for value in once.values())
        return tuple({(str(value), value): value for value in read}.values())


def read_alternatives(
    listed: dict[str, list[Any]], given: dict[str, Any]
) -> tuple[dict[str, tuple[Any, ...]], dict[str, Any]]:
    """The distinct values of each setting, and `given` less the data options that are used up.

    Where there is but one model, its files are left for the gate.
    """
    reader = _Reader(given, any(rule.asks_for_listing for rule in listed["rule"]))
    if all(len(values) == 1 for values in listed.values()):
        only = {name: values[0] for name, values in listed.items()}
        return {"rule": reader.distinct("rule", listed["rule"])}, given | only
    networks_first = sorted(listed, key=lambda name: name != "network")
    choices = {name: reader.distinct(name, listed[name]) for name in networks_first}
    if "id_column" in reader.used and reader.graph == COMPLETE:
        for start in choices.get("initial", ()):
            match_to_nodes(start, COMPLETE)  # refuses
    return choices, {name: value for name, value in given.items() if name not in reader.used}
