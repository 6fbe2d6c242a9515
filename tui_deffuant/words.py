"""Numbers and states in words, alike on every screen."""

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.base.errors import plural as plural
from engine.measures.observations import Group, count_major
from engine.measures.table import FLUCTUATIONS, MEASURES, OF_GROUPS
from engine.measures.thresholds import DISORDER_THRESHOLD
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.parameters import Parameters
from engine.model.setting import number_text
from engine.model.settings import LIVE, MODEL, SYMBOLS, constant_key
from engine.model.support import EQUATION
from engine.results.digits import with_error

if TYPE_CHECKING:  # the explorer starts sooner without the results and their plots
    from engine.results.result import Result

_RUNS_FOR_A_DECIMAL = 700  # of a percentage, whose error is then below 2
_TIMES = ("convergence_time", "convergence_time_median")
_COUNTS = ("group_count", "major_groups", "domains", "components")


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.6g}"


def decimals_of(key: str) -> int:
    """For a value of this measure that has no error to go by."""
    if key in MEASURES:
        return MEASURES[key].digits
    return 2 if key in (*_TIMES, "major_groups") else 4


def _without_value(result: "Result", key: str) -> str:
    """Empty where the measure does not apply."""
    if key in ("stay_low", "stay_high", "switches") and result.stay_details:
        if result.stay_details.unknown_samples:
            return "not known"
        bound = getattr(result.stay_details, key.removeprefix("stay_")).at_least
        return f"over {number(float(f'{bound:.2g}'))}" if bound else "never seen"
    if result.unclear_share and key in OF_GROUPS:
        return "unclear"
    if key in FLUCTUATIONS and result.order_parameter and result.method == "mc":
        return "not known"
    if key == "circular_mean" and result.boundary == "periodic":
        return "none"
    return "not known" if key.removeprefix("measures.") in (result.measures or ()) else ""


def measured(result: "Result", key: str) -> str:
    """With its error, or else in a word why there is no value."""
    from engine.results.plots import quantities

    if (value := quantities.measured(result, key)) is None:
        return _without_value(result, key)
    if key == "converged_share":
        return f"{round(value * result.realizations):,} of {result.realizations:,}"
    if key == "switches" or (key in _COUNTS and result.realizations == 1):
        return f"{value:,.0f}"
    error = quantities.measured(result, f"{key}_stderr")
    if key in _TIMES and value > 0:  # each is found to within 1%
        digits = max(0, 2 - math.floor(math.log10(value)))
        return with_error(value, error, digits)
    return with_error(value, error, decimals_of(key))


def averaged(result: "Result") -> str:
    if result.until_converged:
        tolerance = f" (tolerance {result.tolerance:g})" if result.tolerance else ""
        if result.quorum is not None and result.quorum < 1:
            return f"run until {100 * result.quorum:g}% of the agents had converged{tolerance}"
        return f"run until converged{tolerance}"
    if result.burn_in is None:
        return "run until frozen"
    return f"averaged from t = {number(result.burn_in)} to {number(result.time)} MCS"


def percentages(shares: list[float], runs: float = math.inf) -> list[str]:
    """Rounded by largest remainder, so that they add up to 100 and none reads as 0."""
    digits = max(1 if runs >= _RUNS_FOR_A_DECIMAL else 0, -2 - math.floor(math.log10(min(shares))))
    exact = [share * 10 ** (digits + 2) for share in shares]
    units = [math.floor(each + 1e-6) for each in exact]
    by_remainder = sorted(range(len(units)), key=lambda at: units[at] - exact[at])
    for at in by_remainder[: round(sum(exact)) - sum(units)]:
        units[at] += 1
    return [f"{each / 10**digits:.{digits}f}%" for each in units]


def moment(time: float) -> str:
    return f"{time:,.0f}" if time >= 100 else f"{round(time, 2):g}"


def compact(value: float) -> str:
    """At most five characters, for an axis."""
    for scale, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= max(scale * 0.9995, 1e4):
            return f"{value / scale:.3g}{suffix}"
    if 0 < abs(value) < 0.001:
        return f"{value:.0e}".replace("e-0", "e-")
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    for scale, unit in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * scale:
            return f"{seconds / scale:,.{1 if seconds < 10 * scale else 0}f} {unit}"
    return plural(max(1, round(seconds)), "second")


def order(g_m: float, groups: tuple[Group, ...] | None, ceiling: float = 1.0) -> str:
    """The threshold scales with the ceiling, or a small flat population would count as ordered."""
    if groups is None:
        return "groups unclear"
    if g_m >= DISORDER_THRESHOLD * ceiling:
        return "disordered" if groups else "disordered, no groups"
    return "ordered" if groups else "no clear group"


def group_counts(groups: tuple[Group, ...] | None) -> str:
    if groups is None:
        return "groups unclear"
    minor = len(groups) - count_major(groups)
    text = plural(count_major(groups), "major group") if groups else "no groups"
    return f"{text}, {minor} minor" if minor else text


def point(values: Any, names: list[str]) -> str:
    return ", ".join(f"{SYMBOLS[name]} {number(getattr(values, name))}" for name in names)


def _option(flag: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [flag if value else f"--no-{flag[2:]}"]
    text = number_text(value) if isinstance(value, float) else str(value)
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def run_command(
    parameters: Parameters, time: float, method: str = "", swept: dict[str, str] | None = None
) -> str:
    """The shell command that runs these settings headless, with any ranges in place of values."""
    parts = ["deffuant-tui", "run"]
    rule = parameters.rule
    # Where the rule's SETTINGS give a value, even the program's default must be written.
    always = ["epsilon", "noise", "agents", *rule.settings]
    if not parameters.well_mixed and any(parameters.value(n) for n in MODEL if MODEL[n].by_node):
        always.append("pairing")  # it has another default there
    selection: dict[str, Any] = {}
    swept = swept or {}
    constants = {n: swept.get(constant_key(n)) or number_text(x) for n, x in parameters.set}
    for name, value in parameters.describe().items():
        value = swept.get(name, value)
        if MODEL[name].needs and not parameters.acts(name):
            continue
        selection |= getattr(parameters.value(name), "selection", {})
        if name == "set":
            parts += [p for n, text in constants.items() for p in ("--set", f"{n}={text}")]
        elif name in LIVE and name not in parameters.live_names:
            continue  # it only sums up a column or a distribution
        elif name == "pairing" and rule.takes_own_steps:
            continue  # the step decides who meets whom
        elif value is None:
            if name in always and MODEL[name].kind == "distribution":
                parts += [MODEL[name].flag, "none"]
        elif name in always or value != MODEL[name].default:
            parts += _option(MODEL[name].short or MODEL[name].flag, value)
    for name, value in (selection | parameters.selection()).items():
        setting = (DATA | NETWORK_DATA)[name]
        for each in value if setting.repeats else [value]:
            parts += _option(setting.flag, each)
    method = method or ("mc" if EQUATION.refusal(parameters) else "both")
    return shlex.join([*parts, "--method", method, *_option("--time", time)])


def open_command(path: Path, *options: str) -> str:
    return shlex.join(["deffuant-tui", "open", str(path), *options])
