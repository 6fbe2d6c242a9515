"""The measures that a single state has, and that can therefore be taken at every sample.

Each has one key, by which a series, `--stays` and `--order-parameter` know it.
"""

from collections.abc import Collection

from engine.base.errors import InputError, shortened, suggestion
from engine.measures.table import MEASURES
from engine.model.parameters import Parameters
from engine.results.later_names import LATER_NAMES

MAJOR_GROUPS = "major_groups"
BUILT_IN = (*MEASURES, MAJOR_GROUPS)
OWN_PREFIX = "measures."  # before one's own measure, if its plain name is taken
_TAKEN = {*BUILT_IN, "t"}.difference(LATER_NAMES)


def own_key(name: str) -> str:
    return OWN_PREFIX + name if name in _TAKEN else name


def own_name(key: str, own_names: Collection[str]) -> str | None:
    """The name of one's own measure that has this key. None for a built-in one."""
    name = key.removeprefix(OWN_PREFIX)
    return name if name in own_names and key == own_key(name) else None


def state_key(name: object, own_names: Collection[str], option: str) -> str:
    """Of the measure that a user has named with that option."""
    text = str(name).strip()
    if text not in _TAKEN and text.removeprefix(OWN_PREFIX) in own_names:
        return own_key(text.removeprefix(OWN_PREFIX))
    keys = [*BUILT_IN, *map(own_key, own_names)]
    plain = text.lower().replace("-", "_")
    if plain in keys:
        return plain
    raise InputError(
        f"{option} {shortened(text)}: needs a measure that a single state has, built in or from "
        f"--measures. {suggestion(plain, keys)}"
    )


def refusal(key: str, point: Parameters, own_names: Collection[str] = ()) -> str:
    """What the agents at this point lack for that measure, or "". The names are the batch's."""
    if key not in BUILT_IN or own_name(key, own_names):
        is_defined = own_name(key, point.rule.measure_names) is not None
        return "" if is_defined else "needs a rule that has this measure"
    needs = MEASURES[key].needs if key in MEASURES else ""
    if needs == "circle" and not point.periodic:
        return "needs --boundary periodic"
    if needs == "network" and not point.has_network:
        return "needs a --network"
    return ""


def is_defined(key: str, point: Parameters, own_names: Collection[str], has_agents: bool) -> bool:
    """The equation has no network, and no agents for one's own measures."""
    of_network = key in MEASURES and MEASURES[key].needs == "network"
    if not has_agents and (of_network or own_name(key, own_names)):
        return False
    return not refusal(key, point, own_names)
