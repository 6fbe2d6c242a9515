"""How results show themselves in Python: as plots, as tables, and in a few lines of text."""

from collections.abc import Sequence
from typing import Any

from engine.base.arrays import Floats
from engine.measures.resampling import box_centres
from engine.measures.table import FLUCTUATIONS
from engine.model.settings import MODEL, constant_key
from engine.results.axes import ResultRow, distinct
from engine.results.digits import with_error
from engine.results.later_names import LATER_NAMES
from engine.results.notebook import Rows, Shown, text_table
from engine.results.pictures import Picture
from engine.results.plots.captions import caption, method_name
from engine.results.plots.choice import pictures_of, ranked_axes
from engine.results.plots.marks import doubt_of, with_doubts
from engine.results.plots.quantities import (
    LABELS,
    leading_key,
    measured,
    measures_in,
    recorded_measure,
    table_key,
)

_OWN_MEASURES_SHOWN = 2


def chosen_pictures(results: Sequence[ResultRow], measure: object) -> list[Picture]:
    return pictures_of(results, None if measure is None else recorded_measure(measure, results))


def tidy_row(result: ResultRow) -> dict[str, Any]:
    """The keys of `--json` that hold one value, the rule's constants, and one's own measures."""
    plain = result.as_dict()
    nested = ("set", "measures", "stay_details", "outcomes", "groups", "differences", "density")
    row = {name: value for name, value in plain.items() if name not in nested}
    row |= {name: measured(result, name) for name in ("major_groups", "major_groups_stderr")}
    row |= {constant_key(name): value for name, value in (plain["set"] or {}).items()}
    for name, value in (plain.get("measures") or {}).items():
        measure = name.removesuffix("_stderr")
        if measure in LATER_NAMES and measure not in MODEL:  # the user had that name first
            if name in row:
                row[f"built_in.{name}"] = row[name]
            row[name] = value
        else:
            row[f"measures.{name}" if measure in plain else name] = value
    return row


def _text_of(result: ResultRow, key: str) -> str:
    if (value := measured(result, key)) is None:
        return "none"
    return with_error(value, measured(result, f"{key}_stderr"), 0 if value % 1 == 0 else 4)


def brief_rows(results: Sequence[ResultRow], measure: str | None = None) -> Rows:
    """For each result its place in the batch, its chief measures, and any doubt about it."""
    results = with_doubts(distinct(results))
    if not results:
        return []
    axes = ranked_axes(results)
    held = measures_in(results)
    own = [key for key in held if key not in LABELS][:_OWN_MEASURES_SHOWN]
    stays = [key for key in ("stay_low", "stay_high") if key in held]
    fluctuations = [key for key in held if key in FLUCTUATIONS]
    further = fluctuations or stays or own or ["variance", "major_groups"]
    keys = dict.fromkeys([table_key(measure) or leading_key(results), *further])
    has_methods = len({(each.method, each.direction) for each in results}) > 1
    return [
        {axis.symbol: axis.text(axis.of(each)) for axis in axes}
        | {"method": f"{method_name(each)} {each.direction or ''}".strip() if has_methods else ""}
        | {key: _text_of(each, key) for key in keys}
        | {"doubt": doubt_of(each, *keys)}
        for each in results
    ]


class ShownResult(Shown):
    """The part of a `Result` that only Python uses."""

    __slots__ = ()
    bins: int

    @property
    def x(self) -> Floats:
        """The centres of the boxes of `density`, and of the columns of `history`."""
        return box_centres(self.bins)

    def _pictures(self, measure: str | None) -> list[Picture]:
        return chosen_pictures([self], measure)

    def _rows(self) -> Rows:
        return [tidy_row(self)]

    def _shown_rows(self) -> Rows:
        return brief_rows([self])

    def _heading(self) -> str:
        return f"Result: {caption([self])}"

    def _summary(self) -> str:
        return f"{self._heading()}\n{text_table(self._shown_rows())}"
