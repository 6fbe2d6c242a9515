"""A session's history: the whole run in bounded memory, and as the arrays of a saved state."""

import dataclasses
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from engine.base.arrays import Arrays
from engine.live.frames import MapRow

_ROUND_SPANS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)


def _mean(rows: Sequence[MapRow], weights: Sequence[float]) -> MapRow:
    """People cannot be averaged, so they are where they were last. So is the time."""
    if len(rows) == 1:
        return rows[0]
    shares = np.array(weights) / sum(weights) if sum(weights) else np.eye(len(rows))[-1]
    equations = [row.equation for row in rows if row.equation is not None]
    return MapRow(
        rows[-1].time,
        shares @ np.array([row.agents for row in rows]),
        shares @ np.array(equations) if len(equations) == len(rows) else None,
        float(shares @ [row.g_m for row in rows]),
        float(shares @ [row.equation_g_m for row in rows]),
        _last_mark(rows),
        rows[-1].people,
    )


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
        first = self.rows[0]
        # A power of two, so that the spans of one thinning lie within those of the next.
        least = max(self.rows[-1].time - first.time, 1e-9) / (self._most * 0.75)
        span = 2.0 ** math.ceil(math.log2(least))
        timed = ((row, row.time - before.time) for before, row in itertools.pairwise(self.rows))
        groups = itertools.groupby(timed, lambda pair: -((first.time - pair[0].time) // span))
        self.rows = [first, *(_mean(*zip(*group, strict=True)) for _, group in groups)]


def in_equal_spans(rows: Sequence[MapRow], most: int) -> tuple[MapRow, ...]:
    """The first row, and means over at most `most` - 1 spans of one round length.

    The length changes seldom, so that a picture of them holds still while the run grows.
    """
    times = np.array([row.time for row in rows])
    least = (times[-1] - times[0]) / max(1, most - 1)
    if least <= 0:
        return (rows[-1],)
    least = max(least, min(gap for gap in np.diff(times).tolist() if gap > 0) * (1 - 1e-6))
    power = 10.0 ** math.floor(math.log10(least))
    span = next(step * power for step in _ROUND_SPANS if step * power >= least * (1 - 1e-9))
    inner = np.arange(math.ceil((times[-1] - times[0]) / span - 1e-6)) * span + times[0]
    means = [rows[0]]
    for start, stop in itertools.pairwise([*inner.tolist(), float(times[-1])]):
        overlaps = np.diff(np.clip(times, start, stop))
        within = np.flatnonzero(overlaps > 0).tolist()
        mean = _mean([rows[at + 1] for at in within], overlaps[within].tolist())
        ending = rows[slice(*np.searchsorted(times, (start, stop), "right"))]
        means.append(dataclasses.replace(mean, time=stop, mark=_last_mark(ending)))
    return tuple(means)


def pack_history(rows: Collection[MapRow]) -> Arrays:
    """NaN stands where there was no equation, or nobody was followed."""
    nobody = np.full(max(0 if row.people is None else len(row.people) for row in rows), math.nan)
    return {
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
        yield MapRow(time, agents, known, g_m, equation_g_m, str(history["mark"][at]), people)
