"""Reads the values of a sweep's settings ahead of the gate, so that no file is read twice."""

from pathlib import Path
from typing import Any

from engine.inputs.distribution_forms import is_distribution_form, means_start
from engine.inputs.gate import _as_path, _read_distributions, _read_network
from engine.inputs.own_rule import as_rule
from engine.inputs.placement import match_to_nodes
from engine.model.distributions import START_LABEL, Distribution
from engine.model.networks import COMPLETE, Graph
from engine.model.settings import DATA, DISTRIBUTIONS, MODEL


class _Reader:
    def __init__(self, given: dict[str, Any]) -> None:
        self._selection = {name: given[name] for name in DATA if name in given}
        self._opinions: dict[Path, Distribution] = {}
        self.used_selection = False

    def _distribution(self, name: str, value: Any) -> Any:
        if name == "noise_from" and means_start(value):
            return START_LABEL
        if name == "epsilon_from" and (value is None or str(value).strip().lower() == "none"):
            return "none"
        path = _as_path(value, is_distribution_form)
        if path in self._opinions:
            return self._opinions[path]
        is_data = path is not None or not isinstance(value, str | Distribution)
        self.used_selection |= is_data
        alone = dict.fromkeys(DISTRIBUTIONS) | {name: "" if value is None else value}
        found = _read_distributions(alone, self._selection if is_data else {})[name]
        if path is not None:
            self._opinions[path] = found
        return found

    def read(self, name: str, value: Any) -> Any:
        if name in DISTRIBUTIONS:
            return self._distribution(name, value)
        if name == "network":
            return _read_network(value)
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
    choices = {name: reader.distinct(name, values) for name, values in listed.items()}
    if "id_column" in given and not any(isinstance(n, Graph) for n in choices.get("network", ())):
        for start in choices.get("initial", ()):
            match_to_nodes(start, COMPLETE)  # refuses
    unused = {name: value for name, value in given.items() if name not in DATA}
    return choices, unused if reader.used_selection else given
