"""`deffuant-tui branches`."""

import json
from pathlib import Path
from typing import Any

from rich.text import Text

from engine.branches.diagram import Diagram, prepare_branches, stretches, trace_branches
from engine.branches.export import diagram_pictures, write_diagram
from engine.files.output import check_destination, refuse_existing
from engine.files.results import ENDINGS
from tui_deffuant import terminal, words
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.progress import ProgressDisplay, announce_compilation


def _stretch_rows(diagram: Diagram) -> list[list[str]]:
    rows = []
    for number, branch in enumerate(diagram.branches):
        for stable, states in stretches(branch):
            epsilons, g_m = [each.epsilon for each in states], [each.g_m for each in states]
            counts = sorted({each.major_groups for each in states})
            rows.append(
                [
                    f"{number}{'' if branch.symmetric else ' (lopsided)'}",
                    f"{min(epsilons):.4f} to {max(epsilons):.4f}",
                    "stable" if stable else "unstable",
                    " to ".join(dict.fromkeys(map(str, (counts[0], counts[-1])))),
                    f"{min(g_m):.3f} to {max(g_m):.3f}",
                ]
            )
    return rows


def _show(diagram: Diagram, printer: Printer) -> None:
    title = f"Steady states at {words.point(diagram, ['noise', 'mu'])}, on {diagram.grid} cells"
    printer.show(Text(title, "bold"))
    printer.table(["branch", "ε", "state", "major groups", "G_M"], _stretch_rows(diagram))
    if diagram.events:
        rows = (
            [
                event.kind + (f", period {event.period:.0f}" if event.period else ""),
                f"{event.epsilon:.4f}",
                str(event.branch),
                str(event.major_groups),
                "stability changes" if event.changes_stability else "unstable on both sides",
            ]
            for event in diagram.events
        )
        printer.table(["event", "ε", "branch", "major groups", ""], rows)
    printer.show("")
    for each in diagram.multistable:
        counts = " and ".join(map(str, each.major_groups))
        printer.show(
            f"From ε = {each.low:.4f} to {each.high:.4f}, {counts} major groups are stable."
        )
    if not diagram.multistable:
        printer.show("No range with more than one stable state was found.")
    for picture in diagram_pictures(diagram).values():
        printer.picture(picture)


def show_branches(
    settings: dict[str, Any], out: Path | None, *, force: bool, as_json: bool, plain: bool
) -> None:
    if out:
        check_destination(out, ENDINGS)
        if not force:
            refuse_existing(out)
    parameters, span = prepare_branches(settings)
    for report in parameters.reports():
        terminal.tell(report)
    announce_compilation(("me",))
    with ProgressDisplay(plain) as display:
        diagram = trace_branches(
            parameters, span, lambda fraction: display.update("Following branches", fraction)
        )
    if as_json:
        terminal.emit(json.dumps(diagram.as_dict(), allow_nan=False))
    else:
        _show(diagram, Printer(plain))
    for warning in diagram.warnings:
        terminal.tell(warning)
    if out:
        write_diagram(out, diagram)
        terminal.tell(f"Saved {out}")
