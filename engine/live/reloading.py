"""Reads one's own rule again, for a population that goes on."""

from engine.inputs.gate import revised
from engine.inputs.own_rule import as_rule
from engine.model.parameters import Parameters
from engine.model.settings import MODEL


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
