"""What a batch gives for one point and one method."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from engine.base.arrays import Floats
from engine.measures.observations import Group, Outcome
from engine.measures.table import FLUCTUATIONS, MEASURES
from engine.model.setting import Setting
from engine.model.settings import MODEL, VARIANTS
from engine.results.plots.shown import ShownResult
from engine.results.stays import Stays

_KINDS = {"number": float, "integer": int, "flag": bool, "constants": dict}


def _kind(setting: Setting) -> Any:
    kind = _KINDS.get(setting.kind, str)
    return kind | None if setting.default is None and setting.name != "seed" else kind


def _with_errors(*keys: str) -> dict[str, Any]:
    return {key + ending: float | None for key in keys for ending in ("", "_stderr")}


# The keys of `run --json` that hold one value, with their types.
SCALARS: dict[str, Any] = {
    "method": str,
    **{name: _kind(setting) for name, setting in MODEL.items() if name not in VARIANTS},
    "time": float,
    "burn_in": float | None,
    "sample_every": float | None,
    "realizations": int,
    "until_frozen": bool,
    "direction": str | None,
    **_with_errors("g_m", "mean", "variance"),
    "frozen_share": float | None,
    "frozen_time": float | None,
    "stable": bool | None,
    "settled": bool | None,
    "edges": int | None,
    **_with_errors("circular_mean", *MEASURES),
    **{name: _kind(MODEL[name]) for name in VARIANTS},
    "rule_source": str | None,
    "paired": bool,
    "new_graphs": bool,
    "frozen_time_stderr": float | None,
    "unclear_share": float | None,  # of the runs: those whose groups cannot be told
    "doubts": str | None,  # words, which `doubts.py` turns into sentences
    "until_converged": bool,
    "tolerance": float | None,
    **_with_errors("converged_share", "convergence_time", "convergence_time_median"),
    "stays": str | None,
    **_with_errors("stay_low", "stay_high"),
    "switches": int | None,
    "switches_stderr": float | None,
    "measures_file": str | None,
    "measures_source": str | None,
    "groups_by": str | None,
    "groups_found_by": str | None,
    "quorum": float | None,
    "order_parameter": str | None,
    **_with_errors(*FLUCTUATIONS),
    "correlation_time": float | None,
}
DIFFERENCES = tuple(_with_errors(*MEASURES, "major_groups", "frozen_time", "convergence_time"))
OwnMeasures = dict[str, float | None]  # under NAME and NAME_stderr
_UNKNOWN = {name: None for name, kind in SCALARS.items() if isinstance(None, kind)}
_UNKNOWN |= {name: setting.default for name, setting in MODEL.items()}
_UNKNOWN |= {"paired": False, "new_graphs": False, "until_converged": False}

_Differences: Any = dataclasses.make_dataclass(
    "_Differences", [(key, float | None, None) for key in DIFFERENCES], frozen=True, kw_only=True
)


@dataclass(frozen=True, kw_only=True)
class Difference(_Differences):  # type: ignore[misc]
    """A point's measures less those of the point whose `setting` is `baseline`, run by run."""

    setting: str
    baseline: float | str
    measures: OwnMeasures | None = None

    def as_dict(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("setting", "baseline", *DIFFERENCES, "measures")
        }


_Scalars: Any = dataclasses.make_dataclass(
    "_Scalars", SCALARS.items(), frozen=True, kw_only=True, eq=False, repr=False, slots=True
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False, slots=True)
class Result(ShownResult, _Scalars):  # type: ignore[misc]
    """One point by one method. Its fields are the keys of `run --json`: docs/reference/results.md.

    Some more are too large for that line, and of the files only a .npz keeps them:

    - `history` is P(x,t) at `times`, averaged over realizations, for a batch of one point.
    - `series` has "t" and each measure against it, with its `_stderr`, for up to 16 points.
    - `lattice` has the last opinions of the first realization in space, for up to 16 points.
    - `convergence_times` ascend, and are infinite for runs that did not converge. Of more than
      1,000 runs there are 1,000 quantiles. They too are kept for up to 16 points.
    - `first_run` has what `--measure plane`, `people` or `network` draws of the first realization.
    - `runs` has each run's own values, which `to_dataframe("runs")` shows.
    """

    outcomes: tuple[Outcome, ...] | None
    groups: tuple[Group, ...] | None
    major_groups: dict[int, float] | None
    differences: tuple[Difference, ...] | None = None
    measures: OwnMeasures | None = None
    stay_details: Stays | None = None
    density: Floats
    times: Floats | None = None
    history: Floats | None = None
    series: dict[str, Floats] | None = None
    lattice: Floats | None = None
    convergence_times: Floats | None = None
    first_run: dict[str, Floats] | None = None
    runs: Any = None

    def as_dict(self) -> dict[str, Any]:
        """The line of `run --json`, in plain Python values."""
        shares = self.major_groups
        outcomes = [
            vars(outcome) | {"groups": [group.as_dict() for group in outcome.groups]}
            for outcome in self.outcomes or ()
        ]
        return {name: getattr(self, name) for name in SCALARS} | {
            "outcomes": outcomes or None,
            "groups": None if self.groups is None else [dict(vars(g)) for g in self.groups],
            "major_groups": {str(n): share for n, share in shares.items()} if shares else None,
            "differences": [each.as_dict() for each in self.differences or ()] or None,
            "measures": self.measures and dict(self.measures),
            "stay_details": self.stay_details and self.stay_details.as_dict(),
            "density": self.density.tolist(),
        }


def make_result(**values: Any) -> Result:
    """A file of an earlier release lacks measures, which are unknown, and settings left alone."""
    return Result(**_UNKNOWN | values)
