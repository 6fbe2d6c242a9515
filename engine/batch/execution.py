"""One run of a batch from checks to output file, for the command line and Python alike."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from engine.base.errors import InputError
from engine.batch.cluster.dispatch import DaskPool
from engine.batch.journal import Journal
from engine.batch.plan import TABLES
from engine.batch.pool import Pool, ThreadPool, local_workers
from engine.batch.records import Records, scratch_records
from engine.batch.request import make_batch
from engine.batch.runner import Progress, Runner
from engine.batch.tables import write_table
from engine.inputs.reports import cautions_on
from engine.inputs.sweeps import without_vary
from engine.model.batch_settings import MACHINE, RUN
from engine.results.files import ENDINGS, write_results
from engine.results.output import check_destination, refuse_existing
from engine.results.result import Result

_MOST_CAUTIONED = 100


@contextmanager
def _speaking_of(name: str) -> Iterator[None]:
    """What is said of --out holds for the other outputs too."""
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"(?<!\S)--out\b", f"--{name}", str(error))) from None


def _outputs(settings: dict[str, Any], out: Path | None) -> dict[str, Path]:
    """The files to write, by their options. The first has the journal."""
    outputs = {"out": out} if out else {}
    for name in TABLES:
        if isinstance(value := settings.get(name), str | os.PathLike):
            outputs[name] = Path(os.path.expanduser(value))
        elif value is not None:
            raise RUN[name].refuse(value, "must be the name of a .csv file.")
    seen: dict[str, str] = {}
    for name, path in outputs.items():
        with _speaking_of(name):
            check_destination(path, ENDINGS if name == "out" else (".csv",))
        if (other := seen.setdefault(os.path.realpath(path), name)) != name:
            raise InputError(f"--{name} {path}: --{other} writes that file.")
    return outputs


class Execution:
    """Making one checks everything and touches nothing; entering it takes the journal."""

    def __init__(
        self, settings: dict[str, Any], out: Path | None = None, force: bool = False
    ) -> None:
        self.outputs = _outputs(settings, out)
        jobs, self.scheduler = (settings.get(name) for name in MACHINE)
        self.jobs: int | None = None if jobs is None else MACHINE["jobs"].parse(jobs)
        self.batch = make_batch(settings)
        inputs = {name for model in self.batch.sweep.models for name in model.input_files()}
        for option, path in self.outputs.items():
            if os.path.exists(path) and any(map(path.samefile, filter(os.path.exists, inputs))):
                raise InputError(f"--{option} {path}: that is an input of this batch.")
        if not self.scheduler:
            local_workers(self.batch, self.jobs)
        self.out, self._force = out, force
        self._seed_was_given = without_vary(settings).get("seed") is not None
        self._journal: Journal | None = None
        self._holds_work = False
        self.resumed = False

    def __enter__(self) -> Self:
        if not self.outputs:
            return self
        option, path = next(iter(self.outputs.items()))
        with _speaking_of(option):
            journal = Journal(path)
        self._holds_work = self.resumed = journal.fact("batch") is not None
        with ExitStack() as undo:
            undo.callback(lambda: journal.close(delete=not self.resumed))
            self._spare_existing(journal)
            with _speaking_of(option):
                self.batch = journal.claim(self.batch, self._seed_was_given)
            undo.pop_all()
        self._journal = journal
        return self

    def _places(self) -> list[str]:
        """From the journal's folder, so that they stay true if it is moved."""
        paths = [os.path.realpath(path) for path in self.outputs.values()]
        return [os.path.relpath(path, os.path.dirname(paths[0])) for path in paths]

    def _spare_existing(self, journal: Journal) -> None:
        # A process killed just after it wrote its output has left its own files in the way.
        written = journal.fact("writing") or []
        own = written if isinstance(written, list) else self._places()[:1]  # format 1 had one
        for (option, path), place in zip(self.outputs.items(), self._places(), strict=True):
            if not (self._force or place in own):
                with _speaking_of(option):
                    refuse_existing(path)

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._journal:
            self._journal.close(delete=not self._holds_work)

    def _open_pool(self) -> Pool:
        if self.scheduler:
            return DaskPool(self.batch, self.scheduler)
        return ThreadPool(self.batch, self.jobs)

    def _open_records(self, stack: ExitStack) -> Records | None:
        if not (self.batch.records_runs or self.batch.tables):
            return None
        return self._journal.records() if self._journal else stack.enter_context(scratch_records())

    def results(self, report: Callable[[Progress], None] = lambda _: None) -> Iterator[Result]:
        """Yield results in batch order, and write the output after the last."""
        kept = []
        with ExitStack() as stack:
            pool = stack.enter_context(closing(self._open_pool()))
            self._holds_work, records = True, self._open_records(stack)
            for result in Runner(self.batch, pool, self._journal, records).results(report):
                kept += [result] if self.out else []
                yield result
        if self._journal:
            self._spare_existing(self._journal)  # one may have come in the meantime
            self._journal.record("writing", self._places())
            for kind in self.batch.tables:
                write_table(self.outputs[kind], kind, self.batch, self._journal.records())
            if self.out:
                selections = (model.selection() for model in self.batch.sweep.models)
                selection = {name: each[name] for each in selections for name in each}
                tables = {kind: str(self.outputs[kind]) for kind in self.batch.tables}
                write_results(self.out, kept, self.batch.pack(), selection, tables)
            self._holds_work = False

    def cautions(self) -> list[str]:
        """On any of the points, each once."""
        sweep = self.batch.sweep
        points = sweep.spread(sweep.numbers) if len(sweep) <= _MOST_CAUTIONED else sweep.corners
        # Those that differ only in their numbers say the same thing.
        found: dict[str, str] = {}
        for point in points:
            for caution in cautions_on(point):
                found.setdefault(re.sub(r"\d[\d.,]*", "", caution), caution)
        return list(found.values())
