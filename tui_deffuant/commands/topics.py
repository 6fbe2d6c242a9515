"""Lays out `--help`: examples first, then the options by topic."""

from typing import Any

from engine.model.batch_settings import MACHINE, RUN
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.settings import MODEL, VARIANTS

_SWEEP = ("vary", "hysteresis", "paired", "new_graphs")
_OUTPUT = ("out", "runs", "opinions", "figure", "measure", "json", "force")
# An option goes to the last topic that names it.
_TOPICS = {
    "The survey": ("target", "respondents"),
    "The model": (*MODEL, "preset"),
    "Variants": VARIANTS,
    "Networks": ("network", "pairing", *NETWORK_DATA),
    "Reading a survey": tuple(DATA),
    "Each run": (*RUN, "full"),
    "Resolution": ("bins", "grid"),
    "Sweeps": _SWEEP,
    "Output": _OUTPUT,
    "Screen": ("explore", "heatmap", "plain"),
    "Cores and cost": (*MACHINE, "dry_run"),
}
_TOPIC_OF = {name: topic for topic, names in _TOPICS.items() for name in names}
_REST = "Other"


def write_examples(examples: str, formatter: Any) -> None:
    """Unwrapped, so that each can be copied."""
    with formatter.section("Examples" if "\n" in examples else "Example"):
        for line in examples.splitlines():
            formatter.write(f"  deffuant-tui {line}\n")


def write_options(parameters: list[Any], context: Any, formatter: Any) -> None:
    rows: dict[str, list[tuple[str, str]]] = {each: [] for each in ("Arguments", *_TOPICS, _REST)}
    for parameter in parameters:
        if parameter.param_type_name == "argument":  # Typer's own row names a Python type
            rows["Arguments"].append((parameter.metavar, parameter.help))
        elif row := parameter.get_help_record(context):
            rows[_TOPIC_OF.get(parameter.name, _REST)].append(row)
    for topic in filter(rows.get, rows):
        with formatter.section(topic):
            formatter.write_dl(rows[topic], col_max=26)
