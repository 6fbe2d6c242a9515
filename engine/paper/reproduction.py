"""Runs the figures' batches into one folder, and goes on from whatever is there already."""

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from engine.base.errors import InputError
from engine.batch.estimate import estimate
from engine.batch.execution import Execution
from engine.batch.plan import Batch
from engine.batch.request import make_batch
from engine.batch.runner import Progress
from engine.paper import bifurcations, finite_size, transition
from engine.paper.figure import Check, Figure, Findings, Settings
from engine.results.archive import write_archive
from engine.results.files import read_batch_settings, read_results
from engine.results.output import check_destination, refuse_existing
from engine.results.pictures import pack_pictures
from engine.results.result import Result

FIGURES = {
    figure.number: figure
    for module in (bifurcations, finite_size, transition)
    for figure in module.FIGURES
}
_SEED = 2009


def choose_figures(names: list[str]) -> list[Figure]:
    for name in names:
        if name not in map(str, FIGURES):
            raise InputError(f"Figure {name}: the paper has figures 1 to {len(FIGURES)}.")
    return [figure for number, figure in FIGURES.items() if not names or str(number) in names]


def describe_check(figure: Figure, check: Check) -> dict[str, Any]:
    return {"figure": figure.number, **dataclasses.asdict(check), "agrees": check.agrees}


def _holds(path: Path, batch: Batch) -> bool:
    return path.exists() and make_batch(read_batch_settings(path)).identity() == batch.identity()


class Reproduction:
    def __init__(
        self, figures: list[Figure], folder: Path, full: bool, force: bool, machine: Settings
    ) -> None:
        self.figures = figures
        self._folder = folder
        self._full = full
        self._machine = machine
        self._batches = folder / ("full-batches" if full else "batches")
        self._jobs = Execution(machine).jobs
        if not os.path.isdir(folder.parent):
            raise InputError(f"--out {folder}: the folder {folder.parent} does not exist.")
        for figure in figures:
            # Files that an earlier run of the same sizes made would only be made again.
            if not (force or any(self._batches.glob(f"figure{figure.number}-*.npz"))):
                refuse_existing(self.path(figure, ".npz"))
                refuse_existing(self.path(figure, ".png"))
        try:
            self._batches.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--out {folder}: cannot make it ({error.strerror}).") from None
        check_destination(self.path(figures[0], ".npz"), (".npz",))

    def path(self, figure: Figure, ending: str) -> Path:
        return self._folder / f"figure{figure.number}{ending}"

    def _batch_path(self, figure: Figure, name: str) -> Path:
        return self._batches / f"figure{figure.number}-{name}.npz"

    def seconds_left(self) -> float:
        return sum(
            estimate(make_batch(settings), self._jobs, quickly=True).seconds
            * (1 + figure.refinement_cost)
            for figure in self.figures
            for name, settings in figure.batches(self._full).items()
            if not _holds(self._batch_path(figure, name), make_batch(settings | {"seed": _SEED}))
        )

    def make(self, figure: Figure, report: Callable[[str, Progress], None]) -> Findings:
        def run(name: str, settings: Settings) -> list[Result]:
            path = self._batch_path(figure, name)
            execution = Execution(settings | self._machine | {"seed": _SEED}, path, force=True)
            if _holds(path, execution.batch):
                return read_results(path)
            with execution:
                return list(execution.results(lambda progress: report(name, progress)))

        pictures, checks = figure.draw(figure.batches(self._full), run)
        records, arrays = pack_pictures(pictures)
        meta = {
            "title": f"Figure {figure.number}. {figure.title}",
            "settings": {"figure": figure.number, "full": self._full, "seed": _SEED},
            "pictures": records,
            "checks": [describe_check(figure, check) for check in checks],
        }
        write_archive(self.path(figure, ".npz"), "figure", meta, arrays)
        return pictures, checks
