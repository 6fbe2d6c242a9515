"""A batch's finished work and checkpoints, in one SQLite file beside its output.

Every commit leaves a state that can be resumed, so a clean stop and `kill -9` are the same case.
"""

import fcntl
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from engine.arrays import Arrays
from engine.batch.migration import is_better_redone
from engine.batch.plan import Batch
from engine.errors import InputError, RunError, shortened
from engine.files.archive import FORMAT, check_format

MERGED = -1  # in place of a chunk's number: the sum of a series' first chunks
_PIECE_BYTES = 2**23
_APPLICATION_ID = 0x44454646
_SCHEMA = f"""
    BEGIN;
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT);
    CREATE TABLE pieces (series INT, chunk INT, name TEXT, start INT, layout TEXT, data BLOB);
    CREATE INDEX pieces_by_job ON pieces (series, chunk);
    COMMIT;
"""


def journal_path(out: Path) -> Path:
    return out.with_name(out.name + ".journal")


class Journal:
    def __init__(self, out: Path) -> None:
        self.path = journal_path(out)
        self._lock = self._take_lock(out)
        # Our lock covers the whole run; SQLite's own would collide with it on NFS.
        address = f"file:{quote(os.fsencode(self.path.absolute()))}?nolock=1"
        self._database = sqlite3.connect(address, uri=True)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _take_lock(self, out: Path) -> int:
        try:
            lock = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise RunError(f"Could not open {self.path}: {error.strerror}.") from None
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.fstat(lock).st_ino == os.stat(self.path).st_ino:
                return lock
        except (BlockingIOError, FileNotFoundError):
            pass
        except OSError as error:
            os.close(lock)
            raise RunError(f"Could not lock {self.path}: {error.strerror}.") from None
        os.close(lock)
        raise InputError(f"--out {out}: another process is working on it.")

    def _prepare(self) -> None:
        with self._reporting() as database:
            database.execute("PRAGMA secure_delete = OFF")
            if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                database.executescript(_SCHEMA)
            if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise InputError(f"{self.path}: not a journal of deffuant-tui. Move it away.")
            check_format(self.path, database.execute("PRAGMA user_version").fetchone()[0])

    @contextmanager
    def _reporting(self) -> Iterator[sqlite3.Connection]:
        try:
            yield self._database
        except sqlite3.OperationalError as error:
            raise RunError(
                f"Could not write {self.path}: {error}. Make room, then run the same command "
                "to go on."
            ) from None
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{self.path}: truncated, damaged or not a journal ({error}). "
                "Delete it to start afresh."
            ) from None

    def fact(self, name: str) -> Any:
        with self._reporting() as database:
            row = database.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return row and json.loads(row[0])

    def record(self, name: str, value: Any) -> None:
        with self._reporting() as database:
            database.execute("REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))
        self.commit()

    def claim(self, batch: Batch, seed_was_given: bool) -> Batch:
        """Tie the journal to a batch, which takes over the journal's seed if it had none."""
        earlier = self.fact("batch")
        if earlier is None:
            self.record("batch", batch.identity())
            return batch
        batch = batch if seed_was_given else batch.with_seed(earlier["seed"])
        batch = batch.continuing(earlier)
        for name, value in batch.identity().items():
            if earlier.get(name) != value:
                raise InputError(
                    f"{self.path}: holds work with different settings ({name} was "
                    f"{shortened(earlier.get(name))}, and is now {shortened(value)}). "
                    "Use those, choose another --out, or delete the journal."
                )
        self._take_over(batch)
        return batch

    def _take_over(self, batch: Batch) -> None:
        """Earlier releases must not go on with what this one adds."""
        with self._reporting() as database:
            if database.execute("PRAGMA user_version").fetchone()[0] < FORMAT:
                if is_better_redone(batch):
                    database.execute("DELETE FROM pieces")
                database.execute(f"PRAGMA user_version = {FORMAT}")
        self.commit()

    def save(self, series: int, chunk: int, arrays: Arrays) -> None:
        with self._reporting() as database:
            database.execute("DELETE FROM pieces WHERE series = ? AND chunk = ?", (series, chunk))
            for name, array in arrays.items():
                layout = json.dumps([array.dtype.str, array.shape])
                data = array.reshape(-1).view(np.uint8)
                for start in range(0, len(data) or 1, _PIECE_BYTES):
                    row = (series, chunk, name, start, layout, data[start:][:_PIECE_BYTES].data)
                    database.execute("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?)", row)

    def drop_chunks_before(self, series: int, chunk: int) -> None:
        with self._reporting() as database:
            query = "DELETE FROM pieces WHERE series = ? AND chunk >= 0 AND chunk < ?"
            database.execute(query, (series, chunk))

    def load(self, series: int, chunk: int) -> Arrays:
        arrays: Arrays = {}
        query = "SELECT name, start, layout, data FROM pieces WHERE series = ? AND chunk = ?"
        with self._reporting() as database:
            for name, start, layout, data in database.execute(query, (series, chunk)):
                if name not in arrays:
                    dtype, shape = json.loads(layout)
                    arrays[name] = np.empty(shape, dtype)
                piece = np.frombuffer(data, np.uint8)
                arrays[name].reshape(-1).view(np.uint8)[start : start + len(piece)] = piece
        return arrays

    def commit(self) -> None:
        with self._reporting() as database:
            database.commit()

    def close(self, delete: bool = False) -> None:
        self._database.close()
        if delete:
            self.path.unlink()
        os.close(self._lock)
