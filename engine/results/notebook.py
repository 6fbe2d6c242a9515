"""The list of results that Python gets, which draws itself in a notebook."""

from collections.abc import Iterable
from typing import Any

from engine.results.figures import notebook_png
from engine.results.plots.choice import pictures_of
from engine.results.result import Result


class Results(list[Result]):
    """A list in every way. Its slices and sums draw themselves too."""

    def __init__(self, results: Iterable[Result] = (), measure: str | None = None) -> None:
        super().__init__(results)
        self._measure = measure

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return Results(found, self._measure) if isinstance(index, slice) else found

    def __add__(self, other: Any) -> Any:
        return (
            Results([*self, *other], self._measure) if isinstance(other, list) else NotImplemented
        )

    def _repr_png_(self) -> Any:
        is_drawable = all(isinstance(each, Result) for each in self)
        return notebook_png(pictures_of(self, self._measure)) if is_drawable else None
