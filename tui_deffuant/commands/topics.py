"""Lays out `--help`: examples first, then the options by topic."""

from typing import Any

from engine.model.batch_settings import MACHINE, RUN, TABLES
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.figure_settings import FIGURE
from engine.model.settings import MODEL, VARIANTS
from engine.own_code.gallery import CHOICE_OF_STEP, GALLERY

_MAIN = ("epsilon", "noise", "agents", "time", "realizations", "method", "seed", "out", "figure")
# In the order of the help. An option goes to the topic with the fewest options that names it.
_TOPICS = {
    "The survey": ("target", "respondents"),
    "The main options": _MAIN,
    "Sweeps": ("vary", "hysteresis", "paired", "new_graphs"),
    "Each run": (*RUN, "full"),
    "Convergence": ("until_converged", "tolerance", "quorum", "until_frozen"),
    "Output": (*TABLES, "json", "force"),
    "Figures": ("measure", *FIGURE),
    "The model": (*MODEL, "preset"),
    "Variants": VARIANTS,
    "Networks": ("network", "pairing", "rewiring", "rewire_to", *NETWORK_DATA),
    "Reading a survey": tuple(DATA),
    "Resolution": ("bins", "grid"),
    "Screen": ("explore", "heatmap", "all", "plain"),
    "Cores and cost": (*MACHINE, "dry_run"),
}
_TOPIC_OF = {
    name: topic
    for topic in sorted(_TOPICS, key=lambda topic: -len(_TOPICS[topic]))
    for name in _TOPICS[topic]
}
_STEPS = "The kinds of step: take the first that can express your model"
_GALLERY = "The gallery, whose models --rule runs by name"
_REST = "Other"


def write_examples(examples: str, formatter: Any) -> None:
    """Unwrapped, so that each can be copied."""
    with formatter.section("Examples" if "\n" in examples else "Example"):
        for line in examples.splitlines():
            formatter.write(f"  deffuant-tui {line}\n")


def _rank(parameter: Any) -> int:
    """The main options have an order of their own. The others keep that of their declarations."""
    return _MAIN.index(parameter.name) if parameter.name in _MAIN else len(_MAIN)


def write_options(parameters: list[Any], context: Any, formatter: Any) -> None:
    rows: dict[str, list[tuple[str, str]]] = {
        each: [] for each in ("Arguments", _STEPS, _GALLERY, *_TOPICS, _REST)
    }
    if context.command.name == "template":
        rows[_STEPS] = list(CHOICE_OF_STEP)
        rows[_GALLERY] = [(each.name, each.title) for each in GALLERY.values()]
    for parameter in sorted(parameters, key=_rank):
        if parameter.name == "measure" and context.command.name in ("run", "open"):
            from engine.results.plots.quantities import measure_help  # it needs NumPy

            parameter.help = measure_help()
        topic = _TOPIC_OF.get(parameter.name, _REST)
        if context.parent is None and parameter.name in ("measure", "measures"):
            topic = "Screen"  # the explorer has no runs and no figures to list them under
        if parameter.param_type_name == "argument":  # Typer's own row names a Python type
            rows["Arguments"].append((parameter.metavar, parameter.help))
        elif row := parameter.get_help_record(context):
            rows[topic].append(row)
    for topic in filter(rows.get, rows):
        with formatter.section(topic):
            formatter.write_dl(rows[topic], col_max=26)
