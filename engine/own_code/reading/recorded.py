"""What the recorded source of a rule shows without being run."""

import ast

from engine.model.rules.kinds import STARTING, STEPS
from engine.own_code.identity.helper_files import HELPERS_HEADING
from engine.own_code.identity.source import HEADING


def _reads(function: ast.FunctionDef, name: str) -> bool:
    return any(isinstance(node, ast.Name) and node.id == name for node in ast.walk(function))


def _name_of_epsilon(meet: ast.FunctionDef) -> str:
    """The third argument gets ε under any name, if it has no default and is not μ."""
    names = [each.arg for each in meet.args.posonlyargs + meet.args.args]
    without_default = names[: len(names) - len(meet.args.defaults)]
    if "epsilon" in names or len(without_default) < 3 or names[2] == "mu":
        return "epsilon"
    return names[2]


def _functions_in(source: str) -> dict[str, ast.FunctionDef]:
    own_text = source.partition(HELPERS_HEADING)[0].partition(HEADING)[0]
    try:
        statements = ast.parse(own_text).body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return {}
    return {each.name: each for each in statements if isinstance(each, ast.FunctionDef)}


def takes_own_steps(source: str) -> bool:
    return _functions_in(source).keys() & {"meet", *STEPS} == {"step"}


def reads_epsilon(source: str) -> bool:
    """For results from before `Rule.unused` was recorded. True where the source cannot tell."""
    functions = _functions_in(source)
    if meet := functions.get("meet"):
        return _reads(meet, _name_of_epsilon(meet))
    moving = [functions[name] for name in (*STEPS, *STARTING) if name in functions]
    return not moving or any(_reads(each, "epsilon") for each in moving)
