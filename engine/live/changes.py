"""Which changes of the model a running population can take, and reloading one's own rule."""

from typing import Any

from engine.inputs.gate import revised
from engine.inputs.rule_defaults import model_defaults
from engine.model.parameters import Parameters
from engine.model.rule_settings import READING
from engine.model.rules.rule import Rule
from engine.model.settings import DISTRIBUTIONS, MODEL, constant_name
from engine.own_code.identity.older import rule_in_format
from engine.own_code.loading import as_rule

_OF_DATA = {"network", *DISTRIBUTIONS, *READING}
IDLE_PLACES = ("media_from", "zealots_from")


def with_idle_places(now: Parameters, new: Parameters) -> Parameters:
    """Where media or zealots sit has had no say while there were none, so `new` may choose it."""
    idle = [name for name in IDLE_PLACES if not now.value(name.removesuffix("_from"))]
    return now.having(**{name: getattr(new, name) for name in idle})


def changeable(parameters: Parameters) -> list[str]:
    """The numbers that can change in a run. Not those that `start` or `setup` has read."""
    rule = parameters.rule
    return [name for name in parameters.live_names if not rule.reads_at_start(constant_name(name))]


def goes_on(now: Parameters, new: Parameters) -> bool:
    """Whether a run of the model `now` can become one of `new` without a restart."""
    is_reloaded = new.rule != now.rule and new.rule.name == now.rule.name
    if is_reloaded and new.rule.can_follow(now.rule):
        now = now.having(rule=new.rule).having(set=new.set)
    live = {name: new.value(name) for name in changeable(new)}
    return now.rule == new.rule and with_idle_places(now, new).having(**live) == new


def marks_of_change(before: Parameters, after: Parameters) -> dict[str, str]:
    """What to write beside the map for each thing that has changed, such as "ε 0.25"."""
    marks = {}
    if after.rule != before.rule:
        marks["rule"] = "new rule"
    for name in after.live_names:
        value = after.value(name)
        if name in before.live_names and value != before.value(name):
            marks[name] = f"{after.setting(name).symbol} {value:g}"
    return marks


def is_as_recorded(loaded: Rule, recorded: Rule) -> bool:
    """A file of format 3 knows a rule by less of its helpers' text."""
    return recorded in (loaded, rule_in_format(loaded, 3))


def changes_by_reload(now: Parameters, reloaded: Parameters) -> dict[str, Any]:
    """Empty if nothing differs. Of the file's SETTINGS, those count that it has just changed."""
    before = model_defaults(now.rule)
    after = model_defaults(reloaded.rule)
    changes = {name: value for name, value in after.items() if before.get(name) != value}
    if changes.keys() & _OF_DATA:  # a file is read together with all its options
        changes |= {name: value for name, value in after.items() if name in _OF_DATA}
    if changes or reloaded.rule != now.rule:
        return changes | {"rule": reloaded.rule, "set": dict(reloaded.set)}
    return {}


def with_rule_file(parameters: Parameters, file: str) -> Parameters:
    """Run the file, which the user must have named. Constants keep their values, unless the file
    now gives them another default."""
    if not parameters.rule.is_own:
        raise MODEL["rule"].refuse(file, f"this state uses {parameters.rule}, and needs no file.")
    if not (rule := as_rule(file)).is_own:
        raise MODEL["rule"].refuse(file, f"this state needs a .py file, as {parameters.rule} was.")
    unchanged = dict(set(rule.defaults) & set(parameters.rule.defaults))
    kept = {name: value for name, value in parameters.set if name in unchanged}
    return revised(parameters, {"rule": rule, "set": kept})
