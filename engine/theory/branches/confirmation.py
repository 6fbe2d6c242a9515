"""Looks for each event again on a second grid, since peaks that snag on cells make false ones."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator

from engine.theory.branches.continuation import Station, make_station, walk
from engine.theory.branches.grids import carried, second_grid
from engine.theory.branches.search import Path
from engine.theory.branches.steady import SteadyProblem

_LARGEST_SHIFT = 0.5  # of a cell, in ε
_STATIONS_EACH_WAY = 8


def _allowed_shift(path: Path, event: Station) -> float:
    """Grids that differ by as much as two events lie apart cannot tell the two apart."""
    alike = [each for each in path.stations if each.kind == event.kind]
    place = alike.index(event)
    neighbours = alike[max(0, place - 1) : place] + alike[place + 1 : place + 2]
    gaps = (abs(each.point.epsilon - event.point.epsilon) / 2 for each in neighbours)
    return min([_LARGEST_SHIFT / path.problem.cells, *gaps])


def _nearby(path: Path, event: Station, tick: Callable[[], None]) -> Iterator[Station]:
    """Stations of the second grid's branch, to both sides of the event in turn."""
    first = path.problem
    second = SteadyProblem(first.parameters, second_grid(first.cells), first.symmetric)
    guess = carried(event.point.state, first, second)
    point = second.solve(guess, carried(event.point.tangent, first, second))
    if point is None:
        return
    start = make_station(second, point)
    back = dataclasses.replace(start, point=dataclasses.replace(point, tangent=-point.tangent))
    span = point.epsilon / 2, point.epsilon * 1.5
    ways = (
        itertools.islice(walk(second, each, span, tick), _STATIONS_EACH_WAY)
        for each in (start, back)
    )
    yield from filter(None, itertools.chain.from_iterable(itertools.zip_longest(*ways)))


def find_again(path: Path, event: Station, tick: Callable[[], None]) -> float | None:
    """The ε of the same event on the second grid, or None if it is not there."""
    allowed = _allowed_shift(path, event)
    for station in _nearby(path, event, tick):
        is_same = (station.kind, station.rank) == (event.kind, event.rank)
        if is_same and abs(station.point.epsilon - event.point.epsilon) <= allowed:
            return station.point.epsilon
    return None
