"""Which columns each table of a batch has, and what they are called."""

from collections import Counter

from engine.batch.plan import Batch
from engine.batch.recording import column_of, own_measures_at
from engine.measures.table import MEASURES, OVER_TIME
from engine.model.networks import Graph
from engine.model.rules.kinds import MEASURE_PREFIX
from engine.model.settings import SWEEPABLE
from engine.results.later_names import LATER_NAMES
from engine.results.stays import RUN_TOTALS

FOUND_BY = "groups_found_by"
# These came later than users' measures and constants. So they stand last, and give way to those.
_NEWER = [key for key in (*MEASURES, FOUND_BY) if key in LATER_NAMES]


def given_graphs(batch: Batch) -> list[Graph]:
    networks = {id(model.network): model.network for model in batch.sweep.models}
    return [each for each in networks.values() if isinstance(each, Graph)]


def _sample_columns(batch: Batch) -> list[str]:
    taken = {key for point in batch.sweep.models for key in batch.sampled_at(point)}
    columns = ["realization", "t", *(key for key in OVER_TIME if key in taken)]
    if "circular_variance" in taken:
        columns.append("circular_mean")
    return [*columns, *(column_of(key, batch) for key in batch.followed)]


def _run_columns(batch: Batch) -> list[str]:
    columns = ["realization", *(key for key in MEASURES if key not in _NEWER)]
    columns += ["circular_mean", "major_groups", "frozen", "frozen_time"]
    if batch.until_converged:
        columns += ["converged", "convergence_time"]
    if batch.stays:
        columns += RUN_TOTALS
    own = (name for model in batch.sweep.models for name in own_measures_at(model))
    return [*columns, *dict.fromkeys(own), *_NEWER]


def _agent_columns(batch: Batch) -> list[str]:
    models = batch.sweep.models
    optional = {
        "node_id": any(graph.aliases for graph in given_graphs(batch)),
        "zealot": any(batch.sweep.values("zealots")),
        "confidence": any(model.has_own_confidence for model in models),
        "initial_degree": batch.rewires or any(model.rule.changes_edges for model in models),
    }
    columns = ["realization", "node", "degree", "initial", "final", "group"]
    columns += [name for name in optional if optional[name]]
    for trait in dict.fromkeys(name for model in models for name in model.rule.trait_names):
        columns += [f"initial_trait.{trait}", f"trait.{trait}"]
    return columns


def _edge_columns(_: Batch) -> list[str]:
    return ["realization", "source", "target"]


_COLUMNS = {
    "runs": _run_columns,
    "opinions": _agent_columns,
    "series": _sample_columns,
    "final_network": _edge_columns,
}


def setting_columns(batch: Batch) -> list[str]:
    """The settings that tell the points apart, with which every row begins."""
    sweep = batch.sweep
    names = dict.fromkeys([*SWEEPABLE, "seed", *sweep.axes, *sweep.unsettled])
    return [name for name in names if name in sweep.axes or name not in ("initial", "network")]


def value_columns(kind: str, batch: Batch) -> list[str]:
    """Those after the settings, under the names that the records have for them."""
    direction = ["direction"] if batch.hysteresis else []
    return [*direction, *_COLUMNS[kind](batch)]


def _plain_name(column: str) -> str:
    if column.startswith(MEASURE_PREFIX):
        return column.removeprefix(MEASURE_PREFIX)
    return column.replace("trait.", "", 1)


def headings(kind: str, batch: Batch) -> list[str]:
    """A user's trait, measure or constant has its plain name, unless another column has that."""
    settings = [batch.sweep.label(name) for name in setting_columns(batch)]
    columns = value_columns(kind, batch)
    uses = Counter([*settings, *(_plain_name(each) for each in columns if each not in _NEWER)])

    def heading(column: str) -> str:
        plain = _plain_name(column)
        if column in _NEWER:
            return f"built_in.{column}" if uses[column] else column
        return plain if uses[plain] == 1 else column.replace(".", "_")

    of_values = [*map(heading, columns)]
    of_settings = [f"{name}_setting" if name in of_values else name for name in settings]
    return [*of_settings, *of_values]
