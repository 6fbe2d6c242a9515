"""Writes the files of a user into the test's folder."""

from pathlib import Path

from engine.inputs.gate import make_parameters
from engine.own_code.checking.rule import check_rule


def written(source, name="rule.py"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(source, "utf-8")
    return name


def checked(source, **settings):
    """The model of a rule file that has passed all that comes before a run."""
    point = make_parameters({"rule": written(source), "agents": 100} | settings)
    check_rule(point)
    return point
