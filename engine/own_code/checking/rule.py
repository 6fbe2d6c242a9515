"""The check that a rule passes before it is run."""

from engine.model.parameters import Parameters
from engine.own_code.checking.meet import check_meet
from engine.own_code.checking.model_files import check_model_file


def check_rule(parameters: Parameters) -> None:
    """Compile the rule or load it from disk, and raise RuleError if it differs from its Python.

    A model that has passed is remembered, and the rules with their own kernels need no check.
    """
    if parameters.rule.is_model_file:
        check_model_file(parameters)
    elif parameters.rule.needs_table:
        check_meet(parameters)
