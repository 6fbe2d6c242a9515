"""One run of a batch from checks to output file, for the command line and Python alike."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from engine.base.errors import InputError
from engine.batch.cluster.dispatch import DaskPool
from engine.batch.journal import Journal
from engine.batch.pool import Pool
from engine.batch.pools import ThreadPool, local_workers
from engine.batch.request import make_batch
from engine.batch.runner import Progress, Runner
from engine.model.settings import MACHINE
from engine.results.files import ENDINGS, write_results
from engine.results.output import check_destination, refuse_existing
from engine.results.result import Result


class Execution:
    """Making one checks everything and touches nothing; entering it takes the journal."""

    def __init__(
        self, settings: dict[str, Any], out: Path | None = None, force: bool = False
    ) -> None:
        if out:
            check_destination(out, ENDINGS)
        jobs, self.scheduler = (settings.get(name) for name in MACHINE)
        self.jobs: int | None = None if jobs is None else MACHINE["jobs"].parse(jobs)
        self.batch = make_batch(settings)
        if out and os.path.exists(out):
            for name in filter(os.path.exists, self.batch.base.input_files()):
                if out.samefile(name):
                    raise InputError(f"--out {out}: that is an input of this batch.")
        if not self.scheduler:
            local_workers(self.batch, self.jobs)
        self.out, self._force = out, force
        self._seed_was_given = settings.get("seed") is not None
        self._journal: Journal | None = None
        self._holds_work = False
        self.resumed = False

    def __enter__(self) -> Self:
        if self.out is None:
            return self
        journal = Journal(self.out)
        self._holds_work = self.resumed = journal.fact("batch") is not None
        with ExitStack() as undo:
            undo.callback(lambda: journal.close(delete=not self.resumed))
            self._spare_existing(self.out, journal)
            self.batch = journal.claim(self.batch, self._seed_was_given)
            undo.pop_all()
        self._journal = journal
        return self

    def _spare_existing(self, out: Path, journal: Journal) -> None:
        # A process killed just after it wrote the output has left its own file in the way.
        if not (self._force or journal.fact("writing")):
            refuse_existing(out)

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._journal:
            self._journal.close(delete=not self._holds_work)

    def _open_pool(self) -> Pool:
        if self.scheduler:
            return DaskPool(self.batch, self.scheduler)
        return ThreadPool(self.batch, self.jobs)

    def results(self, report: Callable[[Progress], None] = lambda _: None) -> Iterator[Result]:
        """Yield results in batch order, and write the output after the last."""
        kept = []
        with closing(self._open_pool()) as pool:
            self._holds_work = True
            for result in Runner(self.batch, pool, self._journal).results(report):
                kept += [result] if self.out else []
                yield result
        if self.out and self._journal:
            self._spare_existing(self.out, self._journal)  # one may have come in the meantime
            self._journal.record("writing", True)
            write_results(self.out, kept, self.batch.pack(), self.batch.base.selection())
            self._holds_work = False
