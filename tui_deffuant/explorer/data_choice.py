"""What the fields of the data dialog mean, as changes to a model."""

import re
from pathlib import Path
from typing import Any

from engine.inputs.surveys.columns import ColumnSummary
from engine.model.parameters import Parameters
from tui_deffuant.explorer.knobs import changed

_LONGEST_GUESS = 11  # answers

# fmt: off
ABOUT = {
    "column": "The column with the opinions. Enter on the empty field lists them all.",
    "scale": "The ends of the question's scale, such as 1 to 7. Leave it empty for values "
             "between 0 and 1, or if you list the answers.",
    "missing": "Codes or words that mean no answer, such as 98, 99 or -9 to -1.",
    "weight": "The column with each row's weight, if any.",
    "answers": "For answers in words: all of them from low to high, such as "
               "disagree, neutral, agree. Put quotes round one that has a comma.",
    "where": "Keep only some rows, such as country=DE; year=2020.",
    "sheet": "For a workbook with several sheets.",
    "epsilon_column": "The column with each row's own confidence, if any.",
    "zealots_column": "The column that marks those who never move, if any.",
    "id_column": "On a network from a file: the column that names each row's node.",
    "transpose": "Whether each question is a column of the file, or a row. ← → change it.",
    "use": "The run can start from the data, and jumps can land as it says. ← → change it.",
    "agents": "As many as now, drawn from the data, or one for each row. ← → change it.",
}
CHOICES = {
    "transpose": {"": "as they seem", "columns": "columns", "rows": "rows"},
    "use": {"start": "the start", "both": "start and noise", "noise": "noise only"},
    "agents": {"same": "as many as now", "rows": "one for each row"},
}
# fmt: on


def guessed_scale(column: ColumnSummary) -> str:
    """Only for a few whole numbers without a gap, which a code for no answer would leave."""
    if column.kind != "whole numbers" or column.low is None or column.high is None:
        return ""
    is_whole = 2 <= column.distinct == column.high - column.low + 1 <= _LONGEST_GUESS
    return f"{column.low:g} to {column.high:g}" * is_whole


def options_of(fields: dict[str, str]) -> dict[str, Any]:
    """The data options."""
    options: dict[str, Any] = {n: v.strip() for n, v in fields.items() if n not in CHOICES}
    for name in ("scale", "missing"):
        options[name] = re.sub(r"(?<=\d)\s+to\s+(?=-?\d)", ":", options[name])
    options["where"] = [each.strip() for each in options["where"].split(";") if each.strip()]
    side = {"transpose": fields["transpose"] == "rows"} if fields["transpose"] else {}
    return {name: value for name, value in options.items() if value} | side


def with_data(parameters: Parameters, path: Path, fields: dict[str, str]) -> Parameters:
    """Reads the file."""
    noise = {"noise_from": "uniform"} if str(parameters.noise_from) == "initial" else {}
    uses: dict[str, dict[str, Any]] = {
        "start": {"initial": path, **noise},
        "both": {"initial": path, "noise_from": "initial"},
        "noise": {"noise_from": path},
    }
    changes = uses[fields["use"]] | options_of(fields)
    if fields["agents"] == "rows" and "initial" in changes:
        changes["agents"] = None
    return changed(parameters, changes)
