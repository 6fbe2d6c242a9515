"""`deffuant-tui run`."""

import json
from pathlib import Path
from typing import Any

from engine.doors.model import cautions_on, reports_on, size_text
from engine.doors.results import Doubts, check_figure, pictures_of, save_figure
from engine.doors.solving import (
    Batch,
    Execution,
    Progress,
    estimate,
    flat_ceiling,
    planned_measure,
    read_batch_file,
)
from tui_deffuant import terminal, words
from tui_deffuant.commands.progress import ProgressDisplay, announce_compilation

_BOXES_PER_EPSILON = 4


def _cautions(batch: Batch) -> list[str]:
    base, notes = batch.base, []
    if "me" in batch.methods and not base.well_mixed:
        notes.append(words.WELL_MIXED_NOTE)
    if min(batch.axes["epsilon"]) * base.bins < _BOXES_PER_EPSILON:
        notes.append(
            f"{base.bins} boxes are too coarse for this epsilon: G_M, the density and its groups "
            "miss the structure. The outcomes do not; for the others, raise --bins."
        )
    if batch.methods == ("me",) and batch.realizations > 1:
        notes.append(
            "The equation has no chance in it, so it runs once, whatever --realizations is."
        )
    if "mc" in batch.methods and any(batch.axes["noise"]):
        agents = min(batch.axes["agents"])
        ceiling = flat_ceiling(base.bins, agents)
        if ceiling < 0.97:
            notes.append(words.ceiling_note(agents, ceiling))
    return notes


def _show_estimate(execution: Execution, as_json: bool) -> None:
    batch = execution.batch
    cost = estimate(batch, execution.jobs)
    if as_json:
        size = {"points": batch.points, "realizations": batch.realizations, "jobs": cost.workers}
        terminal.emit(
            json.dumps(size | {"seconds": cost.seconds, "memory_bytes": int(cost.memory)})
        )
        return
    length = "until frozen" if batch.until_frozen else f"{words.number(batch.schedule.time)} MCS"
    terminal.emit(
        f"Batch:  {words.plural(batch.points, 'point')} by {' and '.join(batch.methods)}, "
        f"{words.plural(batch.realizations, 'realization')}, {length}\n"
        f"Time:   about {words.duration(cost.seconds)} "
        f"on {words.plural(cost.workers, 'core')} here\n"
        f"Memory: about {size_text(cost.memory)}"
    )


def _announce(execution: Execution) -> None:
    batch, seed = execution.batch, execution.batch.base.seed
    if execution.out:
        terminal.set_farewell("Run the same command again to resume.")
    else:
        terminal.set_farewell(f"Nothing was saved (seed {seed}). With --out, a batch can resume.")
    if execution.resumed:
        terminal.tell(f"Resuming from the journal of {execution.out}, with seed {seed}.")
    if not execution.scheduler:
        announce_compilation(batch.methods, batch.until_frozen)
    for note in _cautions(batch):
        terminal.tell(note)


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
) -> None:
    if figure:
        check_figure(figure, force)
    with ProgressDisplay(plain):
        execution = Execution((read_batch_file(file) if file else {}) | settings, out, force)
    measure = planned_measure(measure, execution.batch)
    reports = reports_on(execution.batch.base)
    for report in reports:
        terminal.tell(report)
    if dry:
        announce_compilation(execution.batch.methods)
        _show_estimate(execution, as_json)
        return
    results, doubts = [], Doubts()
    with execution, ProgressDisplay(plain, streams_json=as_json) as display:
        _announce(execution)
        for caution in cautions_on(execution.batch.base):  # an older journal may have added some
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
            if figure or not as_json:
                results.append(result)
            is_unread = as_json and not terminal.emit(json.dumps(result.as_dict(), allow_nan=False))
            if is_unread and not (out or figure):
                return
    terminal.set_farewell("")
    if not as_json:
        from tui_deffuant.commands.printer import Printer
        from tui_deffuant.commands.summary import show_results

        show_results(results, Printer(plain), measure)
    for sentence in doubts.sentences():
        terminal.tell(sentence)
    if out:
        terminal.tell(f"Saved {out}")
    if figure:
        save_figure(figure, pictures_of(results, measure))
        terminal.tell(f"Saved {figure}")
