"""`deffuant-tui run`."""

import json
from pathlib import Path
from typing import Any

from engine.base.machine import size_text
from engine.batch.estimate import estimate
from engine.batch.execution import Execution
from engine.batch.runner import Progress
from engine.inputs.reports import reports_on
from engine.model.batch_settings import RUN
from engine.model.rule_settings import origin_note
from engine.results.doubts import Doubts
from tui_deffuant import terminal, words
from tui_deffuant.commands.figure import checked_figure
from tui_deffuant.commands.progress import ProgressDisplay, announce_compilation


def _show_estimate(execution: Execution, as_json: bool, plain: bool) -> None:
    batch = execution.batch
    with ProgressDisplay(plain):
        cost = estimate(batch, execution.jobs)
    if as_json:
        size = {"points": batch.points, "realizations": batch.realizations, "jobs": cost.workers}
        size |= {f"{kind}_rows": count for kind, count in cost.rows.items()}
        times = {"seconds": cost.seconds} | (
            {"seconds_at_most": cost.longest} if cost.longest else {}
        )
        terminal.emit(json.dumps(size | times | {"memory_bytes": int(cost.memory)}))
        return
    length = "until frozen" if batch.until_frozen else f"{words.number(batch.schedule.time)} MCS"
    time = f"about {words.duration(cost.seconds)} on {words.plural(cost.workers, 'core')} here"
    if cost.longest:
        length = f"until converged or {length}"
        time += f" if runs converge soon, and {words.duration(cost.longest)} if none does"
    terminal.emit(
        f"Batch:  {words.plural(batch.points, 'point')} by {' and '.join(batch.methods)}, "
        f"{words.plural(batch.realizations, 'realization')}, {length}\n"
        f"Time:   {time}\n"
        f"Memory: about {size_text(cost.memory)}"
    )
    for kind, count in cost.rows.items():
        at_most = "at most " if cost.longest and kind == "series" else ""
        terminal.emit(f"Table:  {at_most}{words.plural(count, 'row')} for {RUN[kind].flag}")


def _announce(execution: Execution) -> None:
    seed = execution.batch.base.seed
    if execution.outputs:
        terminal.set_farewell("Run the same command again to resume.")
    else:
        terminal.set_farewell(f"Nothing was saved (seed {seed}). With --out, a batch can resume.")
    if execution.resumed:
        first = next(iter(execution.outputs.values()))
        terminal.tell(f"Resuming from the journal of {first}, with seed {seed}.")


def run_batch(
    file: Path | None,
    settings: dict[str, Any],
    out: Path | None,
    *,
    force: bool,
    as_json: bool,
    dry: bool,
    plain: bool,
    figure: Path | None = None,
    measure: str | None = None,
    in_full: bool = False,
) -> None:
    with ProgressDisplay(plain):
        if not figure:
            checked_figure(None, force, settings)  # a batch file may keep a figure's options
        execution = Execution(settings, out, force, figure, measure, batch_file=file)
    models = execution.batch.sweep.models
    reports = list(dict.fromkeys(report for model in models for report in reports_on(model)))
    for report in reports:
        terminal.tell(report)
    origins = list(dict.fromkeys(filter(None, map(origin_note, models))))
    if dry or as_json:  # there is no summary to say it
        for origin in origins:
            terminal.tell(origin)
    if dry or not execution.scheduler:
        announce_compilation(execution.batch.methods, execution.batch.until_frozen)
    if dry:
        _show_estimate(execution, as_json, plain)
        return
    results, doubts = [], Doubts()
    with execution, ProgressDisplay(plain, streams_json=as_json) as display:
        _announce(execution)
        for caution in execution.cautions():  # other points or an older journal may add some
            if caution not in reports:
                terminal.tell(caution)

        def report_progress(progress: Progress) -> None:
            label = (
                f"Seed {execution.batch.base.seed}"
                if progress.has_workers
                else "Waiting for workers"
            )
            display.update(label, progress.fraction, progress.seconds_left)

        for result in execution.results(report_progress):
            doubts.add(result)
            if not as_json:
                results.append(result)
            is_unread = as_json and not terminal.emit(json.dumps(result.as_dict(), allow_nan=False))
            if is_unread and not execution.outputs:
                return
    terminal.set_farewell("")
    shown = None  # the JSON has every measure
    if not as_json:
        from rich.text import Text

        from tui_deffuant.commands.printer import Printer
        from tui_deffuant.commands.summary import show_results

        with Printer(plain).gathering() as printer:
            for origin in origins:
                printer.show(Text(terminal.printable(origin)))
            shown = show_results(
                results, printer, execution.measure, execution.figure_options, in_full
            )
    for sentence in doubts.sentences(shown=shown):
        terminal.tell(sentence)
    for path in execution.outputs.values():
        terminal.tell(f"Saved {path}")
