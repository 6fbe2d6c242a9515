"""What `--measure` can name, what each choice needs of a batch, and its values in a result."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing, shortened, suggestion
from engine.measures.table import MEASURES, OVER_TIME
from engine.results.axes import ResultRow

OUTCOMES = "outcomes"
DENSITY = "density"
HISTORY = "history"
GROUPS = "groups"
LATTICE = "lattice"
STAYS = "stays"
HISTOGRAM = "histogram"
TIME, DIFFERENCE = "time", "difference"  # these follow a measure, as in variance:time
_OWN = "measures."  # before one's own measure, if its name is also one of ours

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
}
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
        return (row.measures or {}).get(key.removeprefix(_OWN))
    if measure == "major_groups" and hasattr(row, "outcomes"):
        return _major_groups(row).get(key)
    return getattr(row, key, None)


def numbers(results: Sequence[ResultRow], key: str) -> Floats:
    """Of a measure or its `_stderr`, with NaN where there is none."""
    return np.array([measured(each, key) for each in results], np.float64)


def label_of(key: str, results: Sequence[ResultRow]) -> str:
    if key not in LABELS:
        return key.removeprefix(_OWN).replace("_", " ")
    on_circle = any(each.boundary == "periodic" for each in results)
    if on_circle and key in MEASURES and MEASURES[key].depends_on_seam:
        return f"{LABELS[key]} from the seam"
    return LABELS[key]


def least_span(key: str) -> float:
    """Of an axis: ten units of the last digit that a table shows."""
    return 10.0 ** (1 - MEASURES[key].digits) if key in MEASURES else 0.0


def _own_key(name: str) -> str:
    return _OWN + name if name in _NEEDS else name


def _own_names(results: Sequence[ResultRow]) -> list[str]:
    names = (name for each in results for name in each.measures or ())
    return [name for name in dict.fromkeys(names) if not name.endswith("_stderr")]


def measures_in(results: Sequence[ResultRow]) -> dict[str, str]:
    """The keys and labels of the numbers that these results hold, one's own too."""
    keys = [*LABELS, *map(_own_key, _own_names(results))]
    held = (key for key in keys if any(measured(each, key) is not None for each in results))
    return {key: label_of(key, results) for key in held}


def leading_key(results: Sequence[ResultRow]) -> str:
    """The measure that a batch was made for, as far as its options tell."""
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


def _checked(measure: object, has: Collection[str], own: Collection[str], hint: str) -> str:
    name, colon, form = str(measure).strip().partition(":")
    if name.removeprefix(_OWN) in own and name not in _NEEDS:
        key = _own_key(name.removeprefix(_OWN))
    else:
        key = known_measure(name, [*PICTURES, *LABELS, *map(_own_key, own)])
    chosen = key + colon + _spelt_plainly(form)
    form = _spelt_plainly(form)
    if colon and (form not in _NEEDS_OF_FORMS or key in PICTURES):
        forms = " and ".join(f"KEY:{each}" for each in _NEEDS_OF_FORMS)
        raise InputError(f"--measure {shortened(measure)}: only a measure has forms, {forms}.")
    if form == TIME and key not in OVER_TIME:
        raise InputError(f"--measure {chosen}: only {listing(OVER_TIME)} are taken over time.")
    for need in (_NEEDS.get(key), _NEEDS_OF_FORMS.get(form)):
        if need in _OPTIONS and need not in has:
            further = hint if need in _ONLY_IN_NPZ else ""
            raise InputError(f"--measure {chosen}: needs {_OPTIONS[need]}.{further}")
    return chosen


def planned_measure(measure: object, has: Collection[str], own: Collection[str] = ()) -> str | None:
    """Check a choice before a batch runs. `has` are the keys of `_OPTIONS` that it will meet."""
    return None if measure is None else _checked(measure, has, own, "")


def _met_by(result: ResultRow) -> set[str]:
    met = {
        "circle": result.boundary == "periodic",
        "network": result.network != "complete" and result.method == "mc",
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
    chosen = _checked(measure, has, _own_names(results), " Only a .npz file keeps it.")
    key, _, form = chosen.partition(":")
    rows = (
        [d for each in results for d in each.differences or ()] if form == DIFFERENCE else results
    )
    if key in (OUTCOMES, GROUPS):
        is_held = any(each.outcomes if key == GROUPS else shares_of(each) for each in results)
    else:
        is_held = key in PICTURES or any(measured(each, key) is not None for each in rows)
    if not is_held:
        raise InputError(f"--measure {chosen}: these results hold no value of it.")
    return chosen
