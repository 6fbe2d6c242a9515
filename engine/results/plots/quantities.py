"""What `--measure` can name, what each choice needs of a batch, and its values in a result."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing, shortened, suggestion
from engine.measures.table import MEASURES
from engine.results import plane, sampled
from engine.results.axes import ResultRow
from engine.results.later_names import LATER_NAMES
from engine.results.sampled import MAJOR_GROUPS as MAJOR_GROUPS

OUTCOMES = "outcomes"
DENSITY = "density"
HISTORY = "history"
GROUPS = "groups"
LATTICE = "lattice"
STAYS = "stays"
HISTOGRAM = "histogram"
PLANE = "plane"
PEOPLE = "people"
NETWORK = "network"
TIME, DIFFERENCE = "time", "difference"  # these follow a measure, as in variance:time

# The numbers of a result that have no line in the table of measures, with what they need.
_OTHERS = {
    "major_groups": ("major groups", ""),
    "circular_mean": ("circular mean", "circle"),
    "convergence_time": ("convergence time (MCS)", "convergence"),
    "convergence_time_median": ("median convergence time (MCS)", "convergence"),
    "converged_share": ("share of runs converged", "convergence"),
    "frozen_share": ("share of runs frozen", "freezing"),
    "frozen_time": ("upper bound of the freezing time (MCS)", "freezing"),
    "stay_low": ("mean stay in the low state (MCS)", "stays"),
    "stay_high": ("mean stay in the high state (MCS)", "stays"),
    "switches": ("switches", "stays"),
    "order_parameter_mean": ("mean of the order parameter", "fluctuations"),
    "susceptibility": ("susceptibility", "fluctuations"),
    "binder_cumulant": ("Binder cumulant", "fluctuations"),
}
_NUMBERS = {key: (each.label, str(each.needs)) for key, each in MEASURES.items()} | _OTHERS
LABELS = {key: label for key, (label, _) in _NUMBERS.items()}
PICTURES = {
    DENSITY: ("P(x)", ""),
    HISTORY: ("P(x,t)", "point"),
    OUTCOMES: ("how many major groups the runs end in", ""),
    GROUPS: ("where those are", ""),
    LATTICE: ("the last opinions in space", "lattice"),
    STAYS: ("both mean stays", "stays"),
    HISTOGRAM: ("of the measure of --stays", "stays"),
    PLANE: ("the agents by two of their numbers, as in plane:A,B", "agents"),
    PEOPLE: ("single agents over time", "agents"),
    NETWORK: ("the agents and their edges", "agents"),
}
_SHORT_NAMES = {"neighbours": plane.NEIGHBOURS, "confidence": plane.CONFIDENCE}
_NEEDS = {key: need for key, (_, need) in (_NUMBERS | PICTURES).items()}
_NEEDS_OF_FORMS = {TIME: "series", DIFFERENCE: "paired"}
_SMALL_BATCH = "a batch of at most 16 points"
_OPTIONS = {
    "circle": "--boundary periodic",
    "network": "agents on a --network",
    "lattice": f"agents on --network lattice, in {_SMALL_BATCH}",
    "freezing": "--until-frozen",
    "convergence": "--until-converged",
    "stays": "--stays MEASURE:LOW,HIGH",
    "series": f"{_SMALL_BATCH} that runs for its whole --time",
    "paired": "--paired, and a sweep",
    "fluctuations": "--order-parameter MEASURE",
    "agents": f"agents, in {_SMALL_BATCH} without --until-frozen",
    "point": "a batch of one point that runs for its whole --time",
}
_ONLY_IN_NPZ = ("lattice", "series", "point")


class Altered:
    """A result with other values for some measures, such as its paired differences."""

    def __init__(self, result: ResultRow, values: dict[str, Any]) -> None:
        self.altered = values
        self._result = result

    def __getattr__(self, name: str) -> Any:
        return self.altered[name] if name in self.altered else getattr(self._result, name)


def shares_of(result: ResultRow) -> dict[int, float] | None:
    """Of the runs, by their number of major groups. None if some run's groups are unclear."""
    shares: dict[int, float] = defaultdict(float)
    for each in result.outcomes or ():  # several can have the same number
        shares[each.major_groups] += each.share
    return dict(shares) or result.major_groups


def _major_groups(result: ResultRow) -> dict[str, float | None]:
    """Their mean number over the runs, and its error."""
    if not (shares := shares_of(result)):
        return {}
    mean = sum(count * share for count, share in shares.items())
    variance = sum((count - mean) ** 2 * share for count, share in shares.items())
    error = math.sqrt(variance / (result.realizations - 1)) if result.realizations > 1 else None
    return {"major_groups": mean, "major_groups_stderr": error}


def measured(row: ResultRow, key: str) -> Any:
    """A measure or its `_stderr` in a result or in a paired difference; None if it has none."""
    if isinstance(row, Altered) and key in row.altered:
        return row.altered[key]
    measure = key.removesuffix("_stderr")
    if measure not in LABELS:
        return (row.measures or {}).get(key.removeprefix(sampled.OWN_PREFIX))
    if measure == MAJOR_GROUPS and hasattr(row, "outcomes"):
        return _major_groups(row).get(key)
    return getattr(row, key, None)


def numbers(results: Sequence[ResultRow], key: str) -> Floats:
    """Of a measure or its `_stderr`, with NaN where there is none."""
    return np.array([measured(each, key) for each in results], np.float64)


def label_of(key: str, results: Sequence[ResultRow]) -> str:
    if key not in LABELS:
        return key.removeprefix(sampled.OWN_PREFIX).replace("_", " ")
    measures = {each.order_parameter for each in results} - {None}
    if key == "order_parameter_mean" and len(measures) == 1:
        return label_of(key_of_sampled(measures.pop(), results), results)
    on_circle = any(each.boundary == "periodic" for each in results)
    if on_circle and key in MEASURES and MEASURES[key].depends_on_seam:
        return f"{LABELS[key]} from the seam"
    return LABELS[key]


def least_span(key: str) -> float:
    """Of an axis: ten units of the last digit that a table shows."""
    return 10.0 ** (1 - MEASURES[key].digits) if key in MEASURES else 0.0


def _own_key(name: str) -> str:
    return sampled.OWN_PREFIX + name if name in _NEEDS else name


def own_names(results: Sequence[ResultRow]) -> list[str]:
    names = (name for each in results for name in each.measures or ())
    return [name for name in dict.fromkeys(names) if not name.endswith("_stderr")]


def measures_in(results: Sequence[ResultRow]) -> dict[str, str]:
    """The keys and labels of the numbers that these results hold, one's own too."""
    keys = [*LABELS, *map(_own_key, own_names(results))]
    held = (key for key in keys if any(measured(each, key) is not None for each in results))
    return {key: label_of(key, results) for key in held}


def leading_key(results: Sequence[ResultRow]) -> str:
    """The measure that a batch was made for, as far as its options tell."""
    if results and all(each.order_parameter for each in results):
        return "order_parameter_mean"
    if results and all(each.until_converged for each in results):
        return "convergence_time"
    return "major_groups" if results and all(each.until_frozen for each in results) else "g_m"


def table_key(measure: str | None) -> str | None:
    """The number that a checked choice is about, or None if it is only a picture."""
    key = (measure or "").partition(":")[0]
    return key if key and key not in PICTURES else None


def measure_help() -> str:
    pictures = ", ".join(f"{key} ({meaning})" for key, (meaning, _) in PICTURES.items())
    return (
        f"Plot this alone. A picture: {pictures}. Or a measure: {', '.join(LABELS)}, or one of "
        f"your own. KEY:{TIME} draws it against time, and KEY:{DIFFERENCE} its paired differences."
    )


def _spelt_plainly(name: object) -> str:
    return str(name).strip().lower().replace("-", "_")


def known_measure(measure: object, keys: Sequence[str]) -> str:
    if (key := _spelt_plainly(measure)) not in keys:
        hint = suggestion(key, keys)
        if not hint.startswith("Did"):  # its list would be cut short
            hint = f"Choose from {listing(keys, len(keys))}."
        raise InputError(f"--measure {shortened(measure)}: not known here. {hint}")
    return key


def _key_of(name: str, own: Collection[str]) -> str:
    bare = name.removeprefix(sampled.OWN_PREFIX)
    if bare in own and (name not in _NEEDS or name in LATER_NAMES):
        return _own_key(bare)
    return known_measure(name, [*PICTURES, *LABELS, *map(_own_key, own)])


def plane_axes(measure: str, numbers: Sequence[str]) -> tuple[str, str]:
    """Across and up, for the choice `plane` or `plane:A,B`, among the agents' numbers."""
    short = {long: name for name, long in _SHORT_NAMES.items() if name not in numbers}
    names = {short.get(each, each): each for each in numbers}
    if len(names) < 2:
        raise InputError(
            f"--measure {shortened(measure)}: needs two numbers for each agent, and these have "
            "only an opinion. A --network, --epsilon-from or a model's traits give another."
        )
    _, colon, given = measure.partition(":")
    chosen = [each.strip() for each in given.split(",")] if colon else [*names][:2]
    if len(set(chosen)) != 2 or len(chosen) != 2 or not set(chosen) <= names.keys():
        raise InputError(
            f"--measure {shortened(measure)}: write plane:A,B, with two of "
            f"{listing(names, len(names))}."
        )
    return names[chosen[0]], names[chosen[1]]


def _checked(measure: object, has: Collection[str], own: Collection[str], hint: str) -> str:
    name, colon, form = str(measure).strip().partition(":")
    key = _key_of(name, own)
    if key != PLANE:  # which is followed by the names of traits
        form = _spelt_plainly(form)
        if colon and (form not in _NEEDS_OF_FORMS or key in PICTURES):
            forms = " and ".join(f"KEY:{each}" for each in _NEEDS_OF_FORMS)
            raise InputError(f"--measure {shortened(measure)}: only a measure has forms, {forms}.")
    chosen = key + colon + form
    needs = ["network" if key == NETWORK else "", _NEEDS.get(key)]
    if key != PLANE:
        needs.append(_NEEDS_OF_FORMS.get(form))
    if form == TIME and key in LABELS and key not in sampled.BUILT_IN:
        raise InputError(f"--measure {chosen}: {key} is a measure of whole runs, not of a moment.")
    for need in needs:
        if need in _OPTIONS and need not in has:
            further = hint if need in _ONLY_IN_NPZ else ""
            raise InputError(f"--measure {chosen}: needs {_OPTIONS[need]}.{further}")
    return chosen


def planned_measure(
    measure: object,
    has: Collection[str],
    own: Collection[str] = (),
    numbers: Iterable[Sequence[str]] = (),
) -> str | None:
    """Check a choice before a batch runs. `has` are the keys of `_OPTIONS` that it will meet.

    `numbers` has the names of the agents' numbers, for each model of the batch.
    """
    if measure is None:
        return None
    chosen = _checked(measure, has, own, "")
    if chosen.partition(":")[0] == PLANE:
        for names in numbers:
            plane_axes(chosen, names)
    return chosen


def series_key(key: str) -> str:
    """The column of `Result.series` that has this measure."""
    return key if key in LABELS else sampled.own_key(key.removeprefix(sampled.OWN_PREFIX))


def key_of_sampled(column: str, results: Sequence[ResultRow]) -> str:
    """The reverse, for the measure of `--order-parameter`."""
    name = sampled.own_name(column, own_names(results))
    return column if name is None else _own_key(name)


def first_run_holds(result: ResultRow, picture: str) -> bool:
    return any(name.partition(".")[0] == picture for name in result.first_run or ())


def _met_by(result: ResultRow) -> set[str]:
    has_edges = result.network != "complete" or result.domains is not None  # a model's own too
    met = {
        "circle": result.boundary == "periodic",
        "network": result.method == "mc" and has_edges,
        "fluctuations": result.order_parameter is not None,
        "agents": result.method == "mc",
        "lattice": result.lattice is not None,
        "freezing": result.until_frozen,
        "convergence": result.until_converged,
        "stays": result.stay_details is not None,
        "series": result.series is not None,
        "paired": bool(result.differences),
        "point": result.history is not None,
    }
    return {need for need in met if met[need]}


def recorded_measure(measure: object, results: Sequence[ResultRow]) -> str:
    """Check a choice against what these results hold."""
    has = {need for each in results for need in _met_by(each)}
    chosen = _checked(measure, has, own_names(results), " Only a .npz file keeps it.")
    key, _, form = chosen.partition(":")
    rows = (
        [d for each in results for d in each.differences or ()] if form == DIFFERENCE else results
    )
    is_taken = True
    if key in (PLANE, PEOPLE, NETWORK):
        is_taken = any(first_run_holds(each, key) for each in results)
    elif form == TIME:
        is_taken = any(series_key(key) in (each.series or ()) for each in results)
    if not is_taken:
        raise InputError(
            f"--measure {chosen}: these results do not hold it. A batch records it only if you "
            "give this --measure when you run it, and only a .npz file keeps it."
        )
    if form == TIME:
        return chosen
    if key in (OUTCOMES, GROUPS):
        is_held = any(each.outcomes if key == GROUPS else shares_of(each) for each in results)
    else:
        is_held = key in PICTURES or any(measured(each, key) is not None for each in rows)
    if not is_held:
        raise InputError(f"--measure {chosen}: these results hold no value of it.")
    return chosen
