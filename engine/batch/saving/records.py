"""The rows that jobs have recorded, kept on disk until they are needed in order.

A job that goes on from a checkpoint makes some rows again. They are the same, so either will do.
"""

import sqlite3
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from functools import lru_cache

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.base.errors import RunError
from engine.batch.recording import ROWS_PER_RUN
from engine.batch.saving.migration import columns_of_format_2

TableKey = tuple[str, int, int]  # its kind, ensemble and stop
Block = dict[str, Floats]  # some rows, by column
_Wanted = tuple[tuple[str, ...], ...]  # for each column the names that will do, the best first
_ROWS = 4096
_SCHEMA = """
    CREATE TABLE IF NOT EXISTS records (
        kind TEXT, series INT, stop INT, start INT, data BLOB, checksum INT, names TEXT,
        PRIMARY KEY (kind, series, stop, start)
    )
"""
_READ = """
    SELECT start, data, checksum, names FROM records
    WHERE kind = ? AND series = ? AND stop = ? ORDER BY start
"""


@lru_cache(maxsize=64)
def _positions(names: str, wanted: _Wanted) -> tuple[list[int], list[int]]:
    """Which of the wanted columns were recorded, and where they lie in a row."""
    recorded = {name: at for at, name in enumerate(names.split("\n"))}
    found = {}
    for column, choices in enumerate(wanted):
        places = [recorded[name] for name in choices if name in recorded]
        if places:
            found[column] = places[0]
    return [*found], [*found.values()]


def _as_rows(kind: str, data: bytes, names: str | None, wanted: _Wanted) -> Floats:
    values = np.frombuffer(data, "<f8")
    if names is None:
        columns = columns_of_format_2(kind, values)
        names = "\n".join(columns)
        values = np.column_stack([*columns.values()])
    values = values.reshape(-1, names.count("\n") + 1)
    known, places = _positions(names, wanted)
    rows = np.full((len(values), len(wanted)), np.nan)
    rows[:, known] = values[:, places]
    return rows


class Records:
    def __init__(self, access: Callable[[], AbstractContextManager[sqlite3.Connection]]) -> None:
        """`access` gives a database, and words whatever goes wrong with it."""
        self._access = access
        with access() as database:
            database.execute(_SCHEMA)
            columns = [name for _, name, *_ in database.execute("PRAGMA table_info(records)")]
            if "names" not in columns:
                database.execute("ALTER TABLE records ADD COLUMN names TEXT")  # of format 2

    def add(self, ensemble: int, stretches: Arrays) -> None:
        with self._access() as database:
            for name, rows in stretches.items():
                kind, stop, start = name.split(".")
                names = "\n".join(rows.dtype.names or ())
                for at in range(0, len(rows), _ROWS):
                    data = rows[at : at + _ROWS].tobytes()
                    row = (
                        kind,
                        ensemble,
                        int(stop),
                        int(start) + at,
                        data,
                        zlib.crc32(data),
                        names,
                    )
                    database.execute("REPLACE INTO records VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def forget(self, columns: Collection[str]) -> None:
        """These are then read as if they had not been recorded so far."""
        with self._access() as database:
            query = "SELECT DISTINCT names FROM records WHERE names IS NOT NULL"
            for (names,) in database.execute(query).fetchall():
                kept = ("" if name in columns else name for name in names.split("\n"))
                update = "UPDATE records SET names = ? WHERE names = ?"
                database.execute(update, ("\n".join(kept), names))

    def has(self, table: TableKey) -> bool:
        with self._access() as database:
            return bool(database.execute(f"{_READ} LIMIT 1", table).fetchone())

    def _stretches(self, table: TableKey, wanted: _Wanted, count: int | None) -> Iterator[Floats]:
        kind, _, _ = table
        reached = 0
        with self._access() as database:
            for start, data, checksum, names in database.execute(_READ, table):
                begins_a_run = count is None and start % ROWS_PER_RUN == 0
                if begins_a_run and start > reached:
                    reached = start
                if zlib.crc32(data) != checksum:
                    raise ValueError("rows of single runs fail their checksum")
                if start > reached:
                    raise ValueError("rows of single runs are missing")
                rows = _as_rows(kind, data, names, wanted)
                yield rows[reached - start :]
                reached = max(reached, start + len(rows))
            if count not in (None, reached):
                raise ValueError("rows of single runs are missing")

    def blocks(
        self,
        table: TableKey,
        names: Sequence[str],
        count: int | None,
        sources: Mapping[str, Sequence[str]] | None = None,
    ) -> Iterator[Block]:
        """All rows, in blocks whose size does not depend on how the work was cut.

        `count` is their number, or None if that varies from run to run. A column that was not
        recorded is NaN. A name in `sources` stands for the first of those columns that was.
        """
        wanted = tuple(tuple((sources or {}).get(name, (name,))) for name in names)
        waiting: list[Floats] = []
        size = 0
        for rows in self._stretches(table, wanted, count):
            waiting.append(rows)
            size += len(rows)
            while size >= _ROWS:
                joined = np.concatenate(waiting)
                yield dict(zip(names, joined[:_ROWS].T, strict=True))
                waiting = [joined[_ROWS:]]
                size -= _ROWS
        if size:
            yield dict(zip(names, np.concatenate(waiting).T, strict=True))

    def column(self, table: TableKey, name: str, count: int) -> Floats:
        return np.concatenate([block[name] for block in self.blocks(table, [name], count)])


@contextmanager
def scratch_records() -> Iterator[Records]:
    """For a batch without a journal. SQLite spills a nameless database to a file with no name."""
    with closing(sqlite3.connect("")) as database:

        @contextmanager
        def access() -> Iterator[sqlite3.Connection]:
            try:
                yield database
            except sqlite3.Error as error:
                raise RunError(f"Could not write in the temporary folder: {error}.") from None

        yield Records(access)
