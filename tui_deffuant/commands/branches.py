"""`deffuant-tui branches`."""

import json
from pathlib import Path
from typing import Any

from rich.text import Text

from engine.inputs.reports import reports_on
from engine.results.figures import FigureOptions
from engine.results.files import ENDINGS
from engine.results.output import check_destination, refuse_existing
from engine.results.plots.branches import branch_choice
from engine.theory.branches.diagram import prepare_branches, trace_branches
from engine.theory.branches.export import write_diagram
from engine.theory.branches.records import BranchState, Diagram, diagram_pictures, stretches
from tui_deffuant import terminal, words
from tui_deffuant.commands.events import show_events
from tui_deffuant.commands.figure import checked_figure, write_figure
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.progress import ProgressDisplay, announce_compilation

_KEY = (
    "A branch is one steady state, followed as ε changes. A population stays only in a stable one. "
    "G_M is 1 for evenly spread opinions, and small for sharp groups."
)


def _group_counts(states: list[BranchState]) -> str:
    counts = sorted({each.major_groups for each in states if each.major_groups is not None})
    known = " to ".join(dict.fromkeys(map(str, counts[:1] + counts[-1:])))
    if all(each.major_groups is not None for each in states):
        return known
    return f"{known} or unclear" if known else "unclear"


def _stretch_rows(diagram: Diagram) -> list[list[str]]:
    rows = []
    for number, branch in enumerate(diagram.branches):
        for stable, states in stretches(branch):
            epsilons, g_m = [each.epsilon for each in states], [each.g_m for each in states]
            rows.append(
                [
                    f"{number}{'' if branch.symmetric else ' (lopsided)'}",
                    f"{min(epsilons):.4f} to {max(epsilons):.4f}",
                    "stable" if stable else "unstable",
                    _group_counts(states),
                    f"{min(g_m):.3f} to {max(g_m):.3f}",
                ]
            )
    return rows


def _show(diagram: Diagram, measure: str | None, options: FigureOptions, printer: Printer) -> None:
    model = words.point(diagram, ["noise", "mu"]) + diagram.variants_text
    printer.show(Text(f"Steady states at {model}, on {diagram.grid} cells", "bold"))
    printer.show(_KEY)
    printer.table(["branch", "ε", "state", "major groups", "G_M"], _stretch_rows(diagram))
    show_events(diagram.as_dict(), printer)
    lopsided = (each for each in diagram.branches if not each.symmetric)
    has_mirror = any(each.symmetric for each in diagram.branches)
    if has_mirror and any(state.stable for each in lopsided for state in each.points):
        printer.show("A stable lopsided state has a stable mirror image, which is not counted.")
    for picture in options.scaled(diagram_pictures(diagram, measure)):
        printer.picture(picture)


def show_branches(
    settings: dict[str, Any],
    out: Path | None,
    *,
    force: bool,
    as_json: bool,
    plain: bool,
    figure: Path | None = None,
    measure: str | None = None,
) -> None:
    options = checked_figure(figure, force, settings)
    measure = None if measure is None else branch_choice(measure)
    if out:
        check_destination(out, ENDINGS)
        if not force:
            refuse_existing(out)
    with ProgressDisplay(plain):
        parameters, span = prepare_branches(settings)
    for report in reports_on(parameters):
        terminal.tell(report)
    announce_compilation(("me",))
    with ProgressDisplay(plain) as display:
        diagram = trace_branches(
            parameters, span, lambda fraction: display.update("Following branches", fraction)
        )
    if as_json:
        terminal.emit(json.dumps(diagram.as_dict(), allow_nan=False))
    else:
        _show(diagram, measure, options, Printer(plain))
    for warning in diagram.warnings:
        terminal.tell(warning)
    if out:
        if not force:  # it may have appeared meanwhile
            refuse_existing(out)
        write_diagram(out, diagram)
        terminal.tell(f"Saved {out}")
    write_figure(
        figure, lambda: diagram_pictures(diagram, measure), plain, options=options, force=force
    )
