"""The table of paired differences."""

from collections.abc import Sequence
from typing import Any

from engine.doors.results import MEASURES, Difference, Result, differing_settings, setting_of
from engine.doors.settings import SYMBOLS
from tui_deffuant import words
from tui_deffuant.commands.printer import Printer
from tui_deffuant.terminal import printable

_MOST_ROWS = 40


def _shown(value: Any) -> str:
    return words.number(value) if isinstance(value, int | float) else str(value or "none")


def _name(setting: str) -> str:
    return SYMBOLS.get(setting, setting.replace("_", " "))


def _cell(difference: Difference, key: str) -> str:
    value, error = getattr(difference, key), getattr(difference, f"{key}_stderr")
    digits = MEASURES[key].digits if key in MEASURES else 2
    return "" if value is None else "+" * (value > 0) + words.with_error(value, error, digits)


def show_differences(results: Sequence[Result], printer: Printer) -> None:
    """A table for each axis. Results without differences show nothing."""
    tables: dict[tuple[str, Any], list[tuple[Result, Difference]]] = {}
    for result in results:
        for difference in result.differences or ():
            tables.setdefault((difference.setting, difference.baseline), []).append(
                (result, difference)
            )
    if not tables:
        return
    names = [*differing_settings(results), *["direction"] * bool(results[0].direction)]
    labels = {"g_m": "G_M", "largest_share": "largest share", "major_groups": "major groups"}
    for (setting, baseline), rows in tables.items():
        printer.show("")
        printer.show(
            printable(f"Paired differences from {_name(setting)} {_shown(baseline)}, run by run")
            + ("; ± is their standard error" if rows[0][0].realizations > 1 else "")
        )
        places = [name for name in names if len({setting_of(r, name) for r, _ in rows}) > 1]
        places = places or [setting]
        printer.table(
            [*map(_name, places), *labels.values()],
            (
                [*(_shown(setting_of(result, n)) for n in places), *(_cell(d, k) for k in labels)]
                for result, d in rows[:_MOST_ROWS]
            ),
        )
        if len(rows) > _MOST_ROWS:
            printer.show(f"The first {_MOST_ROWS} of {len(rows):,} rows.")
    printer.show("--json and --out give the difference in every measure.")
