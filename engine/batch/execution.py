"""One run of a batch from its checks to its files, for the command line and Python alike."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Any, BinaryIO, Self

from engine.batch.cluster.dispatch import DaskPool
from engine.batch.gathering import gather_settings
from engine.batch.pool import Pool, ThreadPool, local_workers
from engine.batch.request import batch_from
from engine.batch.runner import Progress, Runner
from engine.batch.saving.journal import Journal
from engine.batch.saving.outputs import Outputs, speaking_of
from engine.batch.saving.records import Records, scratch_records
from engine.batch.saving.rows import TableReader
from engine.batch.saving.tables import write_table
from engine.model.batch_settings import MACHINE
from engine.model.parameters import Parameters
from engine.model.settings import parse_all
from engine.own_code.faults import RuleError
from engine.results.cautions import cautions_on, gist_of
from engine.results.figures import figure_options, render_figure
from engine.results.files import write_results
from engine.results.plots.choice import pictures_of
from engine.results.result import Result
from engine.results.run_rows import MOST_KEPT_RUNS

_MOST_CAUTIONED = 100


def _uses_epsilon(point: Parameters) -> bool:
    return point.rule.takes("epsilon") or point.media > 0 or point.rewiring > 0


class Execution:
    """Making one checks everything and touches nothing. Entering it takes the journal.

    The journal goes only once every output is written, so no failure before then loses work.
    """

    def __init__(
        self,
        options: dict[str, Any],
        out: Path | None = None,
        force: bool = False,
        figure: Path | None = None,
        measure: object = None,
        batch_file: Path | None = None,
        wants_runs: bool = False,
    ) -> None:
        """With `wants_runs`, or for a .npz, results hold each run's values, if those are few."""
        gathered = gather_settings({"measure": measure} | options, batch_file)
        settings = gathered.settings
        self._outputs = Outputs(settings, out, figure, force)
        self.outputs = self._outputs.paths
        machine = parse_all(MACHINE, settings)
        self.jobs: int | None = machine["jobs"]
        self.scheduler = machine["scheduler"]
        self.figure_options = figure_options(settings)
        self.batch = batch_from(gathered)
        if wants_runs or (out and out.suffix.lower() == ".npz"):
            runs = self.batch.points * self.batch.realizations
            is_kept = "mc" in self.batch.methods and runs <= MOST_KEPT_RUNS
            self.batch = replace(self.batch, keeps_runs=is_kept)
        self.measure = self.batch.measure
        models = self.batch.sweep.models
        self._outputs.spare_inputs({name for model in models for name in model.input_files()})
        if not self.scheduler:
            local_workers(self.batch, self.jobs)
        self._seed_was_given = "seed" in settings
        self._journal: Journal | None = None
        self._keeps_journal = False
        self.resumed = False
        self._groups_found_by: list[str | None] = []  # at each point of agents, for the tables

    def __enter__(self) -> Self:
        if not self.outputs:
            return self
        option, path = next(iter(self.outputs.items()))
        with speaking_of(option):
            journal = Journal(path)
        self._keeps_journal = journal.fact("batch") is not None
        with ExitStack() as undo:
            undo.callback(lambda: journal.close(delete=not self._keeps_journal))
            self._outputs.spare_existing(journal)
            with speaking_of(option):
                # One who asks only for a figure expects to try other settings at will.
                is_precious = option != "figure"
                self.batch, self.resumed = journal.claim(
                    self.batch, self._seed_was_given, is_precious
                )
            undo.pop_all()
        self._journal = journal
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        journal = self._journal
        if journal is None:
            return
        try:
            if isinstance(error, RuleError):
                self._keeps_journal = journal.holds_work
                journal.record("failed", True)
        finally:
            journal.close(delete=not self._keeps_journal)

    def _open_pool(self) -> Pool:
        if self.scheduler:
            return DaskPool(self.batch, self.scheduler)
        return ThreadPool(self.batch, self.jobs)

    def _open_records(self, stack: ExitStack) -> Records | None:
        if not self.batch.needs_records:
            return None
        if self._journal:
            return self._journal.records()
        return stack.enter_context(scratch_records())

    def _run(self, report: Callable[[Progress], None]) -> Iterator[Result]:
        with ExitStack() as stack:
            pool = stack.enter_context(closing(self._open_pool()))
            self._keeps_journal = True
            records = self._open_records(stack)
            try:
                yield from Runner(self.batch, pool, self._journal, records).results(report)
            except MemoryError as error:
                agents = max(self.batch.sweep.values("agents"))
                error.add_note(
                    f"It ran out while populations of up to {agents:,} agents ran. Use fewer "
                    "--agents or --jobs. Without --agents, N is the size of any file of data."
                )
                raise

    def _write(self, option: str, file: BinaryIO, results: list[Result], journal: Journal) -> None:
        path = self.outputs[option]
        batch = self.batch
        if option == "figure":
            file.write(render_figure(path, pictures_of(results, self.measure), self.figure_options))
        elif option == "out":
            selection: dict[str, Any] = {}
            for model in batch.sweep.models:
                selection |= model.selection()
            tables = {kind: str(self.outputs[kind]) for kind in batch.tables}
            write_results(path, file, results, batch.pack(), selection, tables)
        else:
            reader = TableReader(option, batch, journal.records())
            write_table(path, file, reader, self._groups_found_by)

    def results(self, report: Callable[[Progress], None] = lambda _: None) -> Iterator[Result]:
        """Yield results in batch order, and write the outputs after the last."""
        kept = []
        for result in self._run(report):
            if self.outputs.keys() & {"out", "figure"}:
                kept.append(result)
            if self.batch.tables and result.method == "mc":
                self._groups_found_by.append(result.groups_found_by)
            yield result
        if journal := self._journal:
            self._outputs.spare_existing(journal)
            # A script may take the result's file as the sign that all is done, so that comes last.
            for option in sorted(self.outputs, key=lambda option: option == "out"):
                with self._outputs.writing(option, journal) as file:
                    self._write(option, file, kept, journal)
            self._keeps_journal = False

    def cautions(self) -> list[str]:
        """On any of the points, each once."""
        batch = self.batch
        sweep = batch.sweep
        points = sweep.spread(sweep.numbers) if len(sweep) <= _MOST_CAUTIONED else sweep.corners
        found: dict[str, str] = {}
        for point in points:
            for caution in cautions_on(point, batch.methods):
                found.setdefault(gist_of(caution), caution)
        cautions = list(found.values())
        if "epsilon" in sweep.axes and not any(map(_uses_epsilon, sweep.corners)):
            cautions.append(
                "--epsilon is swept, but the rule does not use it, so the runs differ only by "
                "chance. It sets only the scale on which groups are told apart."
            )
        if batch.paired and (batch.points == 1 or batch.realizations == 1):
            cautions.append(
                "Paired differences need two points, and their errors two --realizations."
            )
        if batch.methods == ("me",) and batch.realizations > 1:
            cautions.append(
                "The equation has no chance in it, so it runs once, whatever --realizations is."
            )
        return cautions
