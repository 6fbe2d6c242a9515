"""A session's history: the whole run in bounded memory, and as the arrays of a saved state."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.live.frames import MapRow, Reading
from engine.results.pictures import Curve

_ROUND_SPANS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)


def _mean(rows: Sequence[MapRow], weights: Sequence[float]) -> MapRow:
    """People cannot be averaged, so they are where they were last. So is the time."""
    last = rows[-1]
    if len(rows) == 1:
        return last
    if not sum(weights):  # all are of one moment
        return dataclasses.replace(last, mark=_last_mark(rows))
    shares = np.array(weights) / sum(weights)
    equation = None
    if all(row.equation is not None for row in rows):
        equation = shares @ np.array([row.equation for row in rows])
    return MapRow(
        time=last.time,
        agents=shares @ np.array([row.agents for row in rows]),
        equation=equation,
        g_m=float(shares @ [row.g_m for row in rows]),
        equation_g_m=float(shares @ [row.equation_g_m for row in rows]),
        mark=_last_mark(rows),
        people=last.people,
        reading=_mean_reading(rows, shares),
    )


def _mean_reading(rows: Sequence[MapRow], shares: Floats) -> Reading | None:
    """Of the measure that was watched last, over the rows that have it."""
    last = rows[-1].reading
    if last is None:
        return None
    readings = [row.reading_of(last.key) for row in rows]
    weights = shares[[each is not None for each in readings]]
    if not weights.sum():
        return last
    values = np.array([(each.agents, each.equation) for each in readings if each])
    return Reading(last.key, *np.average(values, axis=0, weights=weights).tolist())


def _last_mark(rows: Sequence[MapRow]) -> str:
    return next((row.mark for row in reversed(rows) if row.mark), "")


class WholeRun:
    """After the first, each row stands for all the time since the row before it."""

    def __init__(self, most: int, rows: Iterable[MapRow] = ()) -> None:
        self._most = most
        self.rows: list[MapRow] = []
        for row in rows:
            self.add(row)

    def add(self, row: MapRow) -> None:
        self.rows.append(row)
        if len(self.rows) > self._most:
            self._thin()

    def _thin(self) -> None:
        """Replace the rows of each span of time by their mean, to free a quarter of the room."""
        first = self.rows[0]
        duration = max(self.rows[-1].time - first.time, 1e-9)
        # A power of two, so that the spans of one thinning lie within those of the next.
        span = 2.0 ** math.ceil(math.log2(duration / (0.75 * self._most)))
        members = defaultdict(list)
        durations = defaultdict(list)
        for before, row in itertools.pairwise(self.rows):
            number = math.ceil((row.time - first.time) / span)
            members[number].append(row)
            durations[number].append(row.time - before.time)
        self.rows = [first, *(_mean(members[number], durations[number]) for number in members)]


def _round_span(least: float) -> float:
    """The first round length that is at least so long."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in _ROUND_SPANS if step * power >= least * (1 - 1e-9))


def _mean_between(rows: Sequence[MapRow], times: Floats, start: float, stop: float) -> MapRow:
    """Each row counts by how much of its time, since the row before, lies between the two."""
    overlaps = np.diff(np.clip(times, start, stop))
    within = np.flatnonzero(overlaps > 0).tolist()
    mean = _mean([rows[at + 1] for at in within], overlaps[within].tolist())
    first, beyond = np.searchsorted(times, (start, stop), "right")
    return dataclasses.replace(mean, time=stop, mark=_last_mark(rows[first:beyond]))


def in_equal_spans(rows: Sequence[MapRow], most: int) -> tuple[MapRow, ...]:
    """The first row, and means over at most `most` - 1 spans of one round length.

    The length changes seldom, so that a picture of them holds still while the run grows.
    """
    times = np.array([row.time for row in rows])
    duration = times[-1] - times[0]
    if duration <= 0:
        return (rows[-1],)
    gaps = np.diff(times)
    finest = gaps[gaps > 0].min() * (1 - 1e-6)
    span = _round_span(max(duration / max(1, most - 1), finest))
    starts = times[0] + span * np.arange(math.ceil(duration / span - 1e-6))
    ends = itertools.pairwise([*starts.tolist(), float(times[-1])])
    return (rows[0], *(_mean_between(rows, times, start, stop) for start, stop in ends))


def measure_curves(rows: Sequence[MapRow], key: str) -> tuple[Curve, ...]:
    """Of the agents, and of the equation if it has that measure, since it was first watched."""
    readings = [row.reading_of(key) for row in rows]
    first = next((at for at, each in enumerate(readings) if each), None)
    if first is None:
        return ()
    values = [(each.agents, each.equation) if each else (np.nan, np.nan) for each in readings]
    agents, equation = np.array(values[first:]).T
    times = np.array([row.time for row in rows[first:]])
    ours = Curve("agents", times, agents)
    if np.isnan(equation).all():
        return (ours,)
    return ours, Curve("equation", times, equation, colour=1)


def pack_history(rows: Collection[MapRow]) -> Arrays:
    """NaN stands where there was no equation, or nobody was followed."""
    nobody = np.full(max(0 if row.people is None else len(row.people) for row in rows), math.nan)
    readings = [row.reading or Reading("", math.nan, math.nan) for row in rows]
    return {
        "measure": np.array([each.key for each in readings]),
        "readings": np.array([(each.agents, each.equation) for each in readings]),
        "time": np.array([row.time for row in rows]),
        "agents": np.array([row.agents for row in rows]),
        "equation": np.array(
            [row.agents * math.nan if row.equation is None else row.equation for row in rows]
        ),
        "g_m": np.array([row.g_m for row in rows]),
        "equation_g_m": np.array([row.equation_g_m for row in rows]),
        "mark": np.array([row.mark for row in rows]),
        "people": np.array([nobody if row.people is None else row.people for row in rows]),
    }


def unpack_history(history: Arrays, bins: int, followed: int) -> Iterator[MapRow]:
    if not len(history["time"]):
        raise ValueError("the history is empty")
    for at, time in enumerate(history["time"].tolist()):
        agents, equation = (history[name][at].reshape(bins) for name in ("agents", "equation"))
        g_m, equation_g_m = (float(history[name][at]) for name in ("g_m", "equation_g_m"))
        known = None if np.isnan(equation).any() else equation
        people = history["people"][at] if "people" in history else np.empty(0)
        people = people.reshape(followed) if np.isfinite(people).any() else None
        reading = None
        if "measure" in history and history["measure"][at]:
            ours, theirs = map(float, history["readings"][at])
            reading = Reading(str(history["measure"][at]), ours, theirs)
        mark = str(history["mark"][at])
        yield MapRow(time, agents, known, g_m, equation_g_m, mark, people, reading)
