"""A bifurcation diagram's events and ranges in words, for `branches` and `open`."""

from typing import Any

from tui_deffuant.commands.printer import Printer

_Record = dict[str, Any]

_MEANINGS = {
    "fold": "At a fold, a branch turns back, so its state does not exist beyond that ε.",
    "hopf": "At a Hopf point, a swing with that period (in MCS) begins to grow.",
    "pitchfork": "At a pitchfork, a symmetric state can tip to either side.",
}


def _count(major_groups: int | None) -> str:
    return "unclear" if major_groups is None else str(major_groups)


def _event_row(event: _Record) -> list[str]:
    again = "not checked"  # format 1 has no second grid
    if "confirmed" in event:
        again = f"{event['second_epsilon']:.4f}" if event["confirmed"] else "UNCONFIRMED"
    return [
        event["kind"] + (f", period {event['period']:.0f}" if event["period"] else ""),
        f"{event['epsilon']:.4f}",
        again,
        str(event["branch"]),
        _count(event["major_groups"]),
        "changes" if event["changes_stability"] else "stays unstable",
    ]


def _range_sentence(each: _Record, what: str) -> str:
    low, high = each["low"], each["high"]
    digits = next((n for n in range(4, 9) if round(low, n) != round(high, n)), 9)
    doubt = "" if each.get("confirmed", True) else " An end of this range is unconfirmed."
    return f"From ε = {low:.{digits}f} to {high:.{digits}f}, {what}.{doubt}"


def _coexisting(counts: list[int | None]) -> str:
    listed = f"{', '.join(map(_count, counts[:-1]))} and {_count(counts[-1])}"
    if len(set(counts)) < len(counts) or not all(counts):
        return f"{len(counts)} different states are stable, with {listed} major groups"
    return f"{listed} major groups are stable"


def _restless(gap: _Record) -> str:
    does = "was not seen to settle or to repeat itself"
    if gap["period"]:
        does = f"oscillates, with a period of {gap['period']:.0f} MCS"
    return f"no stable state was found. At {(gap['low'] + gap['high']) / 2:.4f} the equation {does}"


def show_events(diagram: _Record, printer: Printer) -> None:
    """`diagram` has the keys of `--json`, which a saved one holds too."""
    events = diagram["events"]
    if events:
        headings = ["event", "ε", "on a finer grid", "branch", "major groups", "stability"]
        printer.table(headings, map(_event_row, events))
        kinds = {event["kind"] for event in events}
        printer.show("".join(f"\n{text}" for kind, text in _MEANINGS.items() if kind in kinds))
    printer.show("")
    if not all(event.get("confirmed", True) for event in events):
        printer.show(
            f"An unconfirmed event was not found again on {diagram['second_grid']} cells, and may "
            "be an artefact of the grid. A finer --grid may tell."
        )
    for each in diagram["multistable"]:
        printer.show(_range_sentence(each, _coexisting(each["major_groups"])))
    if not diagram["multistable"]:
        printer.show("No range with more than one stable state was found.")
    for gap in diagram.get("no_stable_state", ()):
        printer.show(_range_sentence(gap, _restless(gap)))
