"""The words of a figure: which model it shows, and by which method."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from engine.base.errors import shortened
from engine.model.settings import MODEL, SYMBOLS, VARIANTS, constant_key
from engine.own_code.reading.recorded import reads_epsilon, takes_own_steps
from engine.results.axes import ResultRow, symbol_of

_ALWAYS_NAMED = ("epsilon", "noise", "agents")
_NEVER_NAMED = ("seed", "grid", "set")
_OF_AGENTS_ONLY = ("agents", "network", "pairing", "rewiring", "rewire_to")


def method_name(result: ResultRow) -> str:
    if result.method == "mc":
        return "agents"
    return "equation" if result.network == "complete" else "equation (well mixed)"


def _phrase(name: str, value: Any) -> str:
    symbol = "boxes M" if name == "bins" else symbol_of(name)
    if len(symbol) == 1 and name in VARIANTS:  # the paper's reader does not know its letter
        symbol = f"{name} {symbol}"
    if isinstance(value, str):
        return f"{symbol} {shortened(os.path.basename(value))}"
    return f"{symbol} = {value:{',' if isinstance(value, int) else 'g'}}"


def _ignores_epsilon(settings: Mapping[str, Any]) -> bool:
    """The media and rewiring go by ε even if the rule does not."""
    source = settings.get("rule_source")
    if not source or settings.get("media") != 0 or settings.get("rewiring") != 0:
        return False
    return not reads_epsilon(source)


def _draws_pairs_on_a_network(settings: Mapping[str, Any]) -> bool:
    """A model with its own step chooses who meets whom by itself."""
    source = settings.get("rule_source")
    return settings.get("network") != "complete" and not (source and takes_own_steps(source))


def model_caption(settings: Mapping[str, Any], method: str = "mc") -> str:
    """Names ε, m, N, the rule's constants, and every other setting that is not at its default.

    With a "rule_source" among the settings, ε counts as such a setting if the rule never reads it.
    """
    parts = [] if method == "mc" else ["equation"]
    always = {*_ALWAYS_NAMED} - {"epsilon"} if _ignores_epsilon(settings) else _ALWAYS_NAMED
    for name, setting in MODEL.items():
        value = settings.get(name)
        is_idle = method != "mc" and name in _OF_AGENTS_ONLY
        if name == "pairing" and not _draws_pairs_on_a_network(settings):
            is_idle = True
        is_named = name in always or (value != setting.default and name not in _NEVER_NAMED)
        if name == "epsilon" and value is not None and settings.get("epsilon_from"):
            parts.append(f"mean {SYMBOLS[name]} = {value:g}")
        elif value is not None and is_named and not is_idle:
            parts.append(_phrase(name, value))
    parts += [
        _phrase(constant_key(name), value) for name, value in (settings.get("set") or {}).items()
    ]
    return ", ".join(parts)


def _common(values: Sequence[Any]) -> Any:
    return values[0] if values and all(each == values[0] for each in values) else None


def caption(results: Sequence[ResultRow]) -> str:
    """What all these results have in common."""
    agents = [each for each in results if each.method == "mc"]
    settings = {
        name: _common([getattr(r, name) for r in (agents if name in _OF_AGENTS_ONLY else results)])
        for name in (*MODEL, "rule_source")
    }
    constants = [each.set for each in results if each.set]
    names = constants[0] if constants else ()
    shared = {name: _common([each.get(name) for each in constants]) for name in names}
    settings["set"] = {name: value for name, value in shared.items() if value is not None}
    parts = [] if agents else [max(map(method_name, results), key=len)]
    parts.append(model_caption(settings))
    if tolerance := _common([each.tolerance for each in agents]):
        parts.append(f"tolerance {tolerance:g}")
    quorum = _common([each.quorum for each in agents])
    if quorum and quorum < 1:
        parts.append(f"quorum {quorum:g}")
    if (runs := _common([each.realizations for each in agents])) and runs > 1:
        parts.append(f"{runs:,} runs")
    return ", ".join(filter(None, parts))
