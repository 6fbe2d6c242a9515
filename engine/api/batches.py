"""Running and loading batches from Python, and the list of results that both give."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, SupportsIndex, overload

from engine.base.errors import InputError, RunError
from engine.base.notices import announce
from engine.batch.execution import Execution
from engine.measures.table import FLUCTUATIONS
from engine.model.figure_settings import FIGURE
from engine.model.settings import BATCH_NAMES, check_names
from engine.model.signatures import takes_settings
from engine.results.crossings import Crossing, find_crossings
from engine.results.doubts import Doubts
from engine.results.figures import (
    USUAL,
    FigureOptions,
    FigurePath,
    figure_options,
    promise_figure,
)
from engine.results.files import read_results
from engine.results.notebook import Rows, Shown, text_table
from engine.results.output import as_path
from engine.results.pictures import Picture
from engine.results.plots.captions import caption
from engine.results.plots.choice import pictures_of
from engine.results.plots.quantities import recorded_measure
from engine.results.plots.shown import brief_rows, chosen_pictures, tidy_row
from engine.results.result import Result

_PathLike = str | os.PathLike[str]


class Results(Shown, list[Result]):
    """A list of results that can also `plot` itself and give a table with `to_dataframe`.

    So can its slices, and its sums with other lists of results.
    """

    def __init__(
        self,
        results: Iterable[Result] = (),
        measure: str | None = None,
        options: FigureOptions = USUAL,
    ) -> None:
        super().__init__(results)
        self._measure, self._options = measure, options

    @overload
    def __getitem__(self, index: SupportsIndex) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> "Results": ...
    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return Results(found, self._measure, self._options) if isinstance(index, slice) else found

    def __add__(self, other: list[Any]) -> "Results":  # type: ignore[override]
        if not isinstance(other, list):
            return NotImplemented
        return Results([*self, *other], self._measure, self._options)

    def crossings(self) -> list[Crossing]:
        """Where the Binder cumulants of each two successive N cross, which locates a transition.

        This needs a sweep over `agents` and one other number, with an `order_parameter` that
        vanishes in disorder. The list is empty otherwise. Each crossing has `agents`, `value` and
        `stderr`. If the curves do not clearly cross once, `value` is None and `reason` says why.
        """
        return find_crossings(self._results())

    def _results(self) -> list[Result]:
        """Anything may have been appended to a list."""
        return [each for each in self if isinstance(each, Result)]

    def _pictures(self, measure: str | None) -> list[Picture]:
        if measure is None:
            return pictures_of(self._results(), self._measure)
        return chosen_pictures(self._results(), measure)

    def _figure_options(self) -> FigureOptions:
        return self._options

    def _rows(self) -> Rows:
        return [*map(tidy_row, self._results())]

    def _shown_rows(self) -> Rows:
        return brief_rows(self._results(), self._measure)

    def _heading(self) -> str:
        count = "1 result" if len(self) == 1 else f"{len(self):,} results"
        return f"{count}: {caption(results)}" if (results := self._results()) else count

    def _summary(self) -> str:
        return f"{self._heading()}\n{text_table(self._shown_rows())}".rstrip()


def _optional_path(name: str, value: _PathLike | None) -> Path | None:
    return None if value is None else as_path(name, value)


def _doubts_on(results: list[Result], measure: str | None) -> list[str]:
    """Whoever asks for an order parameter is spared the doubts about other measures."""
    shown = None
    if any(result.order_parameter for result in results):
        shown = [*FLUCTUATIONS, *filter(None, [measure])]
    return Doubts(results).sentences(shown=shown)


def _warn(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        announce(sentence)


@takes_settings([*BATCH_NAMES, *FIGURE], can_sweep=True)
def run(
    batch_file: _PathLike | None = None,
    *,
    out: _PathLike | None = None,
    figure: FigurePath = None,
    measure: str | None = None,
    force: bool = False,
    **settings: Any,
) -> Results:
    """Run one point or a sweep as `deffuant-tui run` does, and return a list of results.

    There is a result for each point and method. The list has `plot()` and `to_dataframe()`.
    Give a list, or a range such as "0.1:0.4:16" or "1e2:1e5:7:log", to sweep any setting of the
    model. A setting that you leave out has its default, unless the preset, the batch file, the
    rule's SETTINGS or a file of data decides it. Cautions are logged as warnings.

    >>> results = run(epsilon=[0.1, 0.2, 0.3], agents=1000, realizations=8)
    >>> results.plot("variance")

    Parameters
    ----------
    batch_file : path, optional
        A .toml file of settings, or a .npz result to make again. Other arguments override it.
    out : path, optional
        Save the results as .npz or .csv. The same call then goes on after an interruption.
    figure : path, optional
        Save a figure as .png, .pdf or .svg.
    measure : str, optional
        What the figure shows, such as "variance", "density" or "history", which is P(x,t).
    force : bool, default False
        Replace files that exist.
    """
    execution = Execution(
        settings,
        batch_file=_optional_path("batch_file", batch_file),
        out=_optional_path("out", out),
        figure=_optional_path("figure", figure),
        force=force,
        measure=measure,
        wants_runs=True,
    )
    with execution:
        _warn(execution.cautions())
        results = Results((), execution.measure, execution.figure_options)
        try:
            results.extend(execution.results())
        except (InputError, RunError) as error:
            # The results are what Python was asked for, and a figure must not take them away.
            is_whole = len(results) == execution.batch.points * len(execution.batch.methods)
            if not is_whole or [*execution.outputs] != ["figure"]:
                raise
            announce(str(error))
    _warn(_doubts_on(results, execution.measure))
    return results


@takes_settings(FIGURE)
def load(
    path: _PathLike,
    *,
    figure: FigurePath = None,
    measure: str | None = None,
    force: bool = False,
    **settings: Any,
) -> Results:
    """Read the results that a batch saved, and return them as `run` does.

    Parameters
    ----------
    path : path
        A .npz or .csv file of results. Only a .npz holds P(x,t) and the measures against time.
    figure : path, optional
        Save a figure as .png, .pdf or .svg.
    measure : str, optional
        What the figure shows, such as "variance", "density" or "history", which is P(x,t).
    force : bool, default False
        Replace the figure's file if it exists.
    """
    check_names(settings, ["path", "figure", "measure", "force", *FIGURE])
    options = figure_options(settings)
    draw, results = promise_figure(figure, force, options), read_results(as_path("path", path))
    measure = None if measure is None else recorded_measure(measure, results)
    _warn(_doubts_on(results, measure))
    draw(lambda: pictures_of(results, measure))
    return Results(results, measure, options)
