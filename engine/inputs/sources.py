"""Reads the values of a sweep's settings ahead of the gate, so that no file is read twice."""

from pathlib import Path
from typing import Any

from engine.inputs.distribution_forms import is_distribution_form, means_start
from engine.inputs.gate import as_path, read_distributions, read_network
from engine.inputs.network_forms import is_network_form
from engine.inputs.own_rule import as_rule
from engine.inputs.placement import match_to_nodes
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.distributions import START_LABEL, Distribution
from engine.model.networks import COMPLETE, Graph, Network
from engine.model.settings import DISTRIBUTIONS, MODEL


class _Reader:
    def __init__(self, given: dict[str, Any]) -> None:
        self._given = given
        self._opinions: dict[Path, Distribution] = {}
        self.graph: Network = COMPLETE  # one with names, for opinions that follow their nodes
        self.used: set[str] = set()  # of the options that say how to read

    def _options(self, table: dict[str, Any], apply: bool) -> dict[str, Any]:
        options = {name: self._given[name] for name in table if apply and name in self._given}
        self.used |= options.keys()
        return options

    def _network(self, value: Any) -> Network:
        is_form = isinstance(value, str) and is_network_form(value)
        network = read_network(value, self._options(NETWORK_DATA, not is_form))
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
        found = read_distributions(alone, self._options(DATA, is_data), self.graph)[name]
        if path is not None:
            self._opinions[path] = found
        return found

    def read(self, name: str, value: Any) -> Any:
        if name in DISTRIBUTIONS:
            return self._distribution(name, value)
        if name == "network":
            return self._network(value)
        return as_rule(value) if name == "rule" else MODEL[name].parse(value)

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
    reader = _Reader(given)
    if all(len(values) == 1 for values in listed.values()):
        only = {name: values[0] for name, values in listed.items()}
        return {"rule": reader.distinct("rule", listed["rule"])}, given | only
    networks_first = sorted(listed, key=lambda name: name != "network")
    choices = {name: reader.distinct(name, listed[name]) for name in networks_first}
    if "id_column" in reader.used and reader.graph == COMPLETE:
        for start in choices.get("initial", ()):
            match_to_nodes(start, COMPLETE)  # refuses
    return choices, {name: value for name, value in given.items() if name not in reader.used}
