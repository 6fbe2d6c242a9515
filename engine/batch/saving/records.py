"""The rows that jobs have recorded, kept on disk until they are needed in order.

A job that goes on from a checkpoint makes some rows again. They are the same, so either will do.
"""

import sqlite3
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.base.errors import RunError
from engine.batch.recording import ROWS_PER_RUN
from engine.batch.saving.migration import columns_of_format_2

TableKey = tuple[str, int, int]  # its kind, ensemble and stop
Block = dict[str, Floats]  # some rows, by column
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


def _as_columns(kind: str, data: bytes, names: str | None) -> Block:
    values = np.frombuffer(data, "<f8")
    if names is None:
        return columns_of_format_2(kind, values)
    listed = names.split("\n")
    return dict(zip(listed, values.reshape(-1, len(listed)).T, strict=True))


def _chosen(columns: Block, wanted: Sequence[Sequence[str]]) -> Floats:
    """For each list of names the first such column, or NaN if there is none."""
    rows = np.full((len(next(iter(columns.values()))), len(wanted)), np.nan)
    for at, names in enumerate(wanted):
        for name in names:
            if name in columns:
                rows[:, at] = columns[name]
                break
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

    def _stretches(
        self, table: TableKey, wanted: Sequence[Sequence[str]], count: int | None
    ) -> Iterator[Floats]:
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
                columns = _as_columns(kind, data, names)
                rows = _chosen(columns, wanted)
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
        wanted = [(sources or {}).get(name, (name,)) for name in names]
        waiting = np.empty((0, len(names)))
        for rows in self._stretches(table, wanted, count):
            waiting = np.concatenate([waiting, rows])
            while len(waiting) >= _ROWS:
                yield dict(zip(names, waiting[:_ROWS].T, strict=True))
                waiting = waiting[_ROWS:]
        if len(waiting):
            yield dict(zip(names, waiting.T, strict=True))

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
