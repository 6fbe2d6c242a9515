"""The rows of single realizations and agents, kept on disk until they are needed in order.

A job that goes on from a checkpoint makes some rows again. They are the same, so either will do.
"""

import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.base.errors import RunError
from engine.batch.recording import AGENT_COLUMNS, RUN_COLUMNS

Table = tuple[str, int, int]  # its kind, series and stop
_WIDTHS = {"runs": len(RUN_COLUMNS), "opinions": len(AGENT_COLUMNS)}
_ROWS = 4096
_SCHEMA = """
    CREATE TABLE IF NOT EXISTS records (
        kind TEXT, series INT, stop INT, start INT, data BLOB, checksum INT,
        PRIMARY KEY (kind, series, stop, start)
    )
"""
_READ = """
    SELECT start, data, checksum FROM records
    WHERE kind = ? AND series = ? AND stop = ? ORDER BY start
"""


class Records:
    def __init__(self, access: Callable[[], AbstractContextManager[sqlite3.Connection]]) -> None:
        """`access` gives a database, and words whatever goes wrong with it."""
        self._access = access
        with access() as database:
            database.execute(_SCHEMA)

    def add(self, series: int, stretches: Arrays) -> None:
        with self._access() as database:
            for name, rows in stretches.items():
                kind, stop, start = name.split(".")
                for at in range(0, len(rows), _ROWS):
                    data = rows[at : at + _ROWS].astype("<f8").tobytes()
                    entry = (kind, series, int(stop), int(start) + at, data, zlib.crc32(data))
                    database.execute("REPLACE INTO records VALUES (?, ?, ?, ?, ?, ?)", entry)

    def _stretches(self, table: Table, count: int) -> Iterator[Floats]:
        reached = 0
        with self._access() as database:
            for start, data, checksum in database.execute(_READ, table):
                if start > reached:
                    break
                if zlib.crc32(data) != checksum:
                    raise ValueError("rows of single runs fail their checksum")
                rows = np.frombuffer(data, "<f8").reshape(-1, _WIDTHS[table[0]])[reached - start :]
                reached += len(rows)
                yield rows
            if reached != count:
                raise ValueError("rows of single runs are missing")

    def blocks(self, table: Table, count: int) -> Iterator[Floats]:
        """All `count` rows, in blocks whose size does not depend on how the work was cut."""
        waiting = np.empty((0, _WIDTHS[table[0]]))
        for rows in self._stretches(table, count):
            waiting = np.concatenate([waiting, rows])
            while len(waiting) >= _ROWS:
                yield waiting[:_ROWS]
                waiting = waiting[_ROWS:]
        if len(waiting):
            yield waiting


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
