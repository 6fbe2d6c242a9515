"""A bifurcation diagram's events and ranges in words, for `branches` and `open`."""

from typing import Any

from tui_deffuant.commands.printer import Printer

_Record = dict[str, Any]


def _event_row(event: _Record) -> list[str]:
    again = "not checked"  # format 1 has no second grid
    if "confirmed" in event:
        again = f"{event['second_epsilon']:.4f}" if event["confirmed"] else "UNCONFIRMED"
    return [
        event["kind"] + (f", period {event['period']:.0f}" if event["period"] else ""),
        f"{event['epsilon']:.4f}",
        again,
        str(event["branch"]),
        str(event["major_groups"]),
        "changes" if event["changes_stability"] else "stays unstable",
    ]


def _range_sentence(each: _Record, what: str) -> str:
    low, high = each["low"], each["high"]
    digits = next((n for n in range(4, 9) if round(low, n) != round(high, n)), 9)
    doubt = "" if each.get("confirmed", True) else " An end of this range is unconfirmed."
    return f"From ε = {low:.{digits}f} to {high:.{digits}f}, {what}.{doubt}"


def _coexisting(counts: list[int]) -> str:
    listed = f"{', '.join(map(str, counts[:-1]))} and {counts[-1]}"
    if len(set(counts)) < len(counts) or 0 in counts:
        return f"{len(counts)} different states are stable, with {listed} major groups"
    return f"{listed} major groups are stable"


def _restless(gap: _Record) -> str:
    middle = f"At {(gap['low'] + gap['high']) / 2:.4f} the equation"
    if gap["period"]:
        return f"no stable state was found. {middle} oscillates, with period {gap['period']:.0f}"
    return f"no stable state was found. {middle} was not seen to settle or to repeat itself"


def show_events(diagram: _Record, printer: Printer) -> None:
    """`diagram` has the keys of `--json`, which a saved one holds too."""
    events = diagram["events"]
    if events:
        headings = ["event", "ε", "second grid", "branch", "major groups", "stability"]
        printer.table(headings, map(_event_row, events))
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
