"""A batch's finished work and checkpoints, in one SQLite file beside its output.

Every commit leaves a state that can be resumed, so a clean stop and `kill -9` are the same case.
"""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Arrays
from engine.base.errors import InputError, RunError, shortened
from engine.base.notices import announce
from engine.batch.plan import Batch
from engine.batch.saving.journal_files import JournalFiles, resolved
from engine.batch.saving.migration import (
    COLUMNS_OF_GROUPS,
    has_wider_points,
    identity_in_format,
    is_better_redone,
    is_dealt_otherwise,
)
from engine.batch.saving.records import Records
from engine.inputs.limits import parse_json
from engine.model.settings import MODEL
from engine.results.archive import FORMAT, check_format

MERGED = -1  # in place of a chunk's number: the sum of an ensemble's first chunks
_PIECE_BYTES = 2**23
# What the identity of users' code lacked in each earlier format.
_UNRECORDED = {
    2: "what the rule reads from outside its file",
    3: "the whole text of the helper files that your code imports",
}
_APPLICATION_ID = 0x44454646
# The column `series` holds the number of an ensemble.
_SCHEMA = f"""
    BEGIN;
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT);
    CREATE TABLE pieces (series INT, chunk INT, name TEXT, start INT, layout TEXT, data BLOB);
    CREATE INDEX pieces_by_job ON pieces (series, chunk);
    COMMIT;
"""
_READ_PIECES = """
    SELECT name, start, layout, data FROM pieces WHERE series = ? AND chunk = ? ORDER BY rowid
"""


def _as_array(content: bytearray, layout: str) -> NDArray[Any]:
    """No memory is taken on the layout's word, and data of any other size is a ValueError."""
    dtype, shape, *checksum = parse_json(layout)  # format 1 has none
    if checksum and checksum != [zlib.crc32(content)]:
        raise ValueError("its numbers fail their checksum")
    return np.frombuffer(content, dtype).reshape(shape)


def _first_difference(earlier: dict[str, Any], identity: dict[str, Any]) -> str:
    """A setting that a record lacks had its default, or came with a later release."""
    for name in identity | earlier:
        if name == "measures":  # format 2 listed the columns of its records
            continue
        default = MODEL[name].default if name in MODEL else None
        before = earlier.get(name, default)
        now = identity.get(name, default)
        if before != now:
            return f"{name} was {shortened(before)}, and is now {shortened(now)}"
    return ""


class Journal:
    def __init__(self, out: Path) -> None:
        self._files = JournalFiles(out)
        self.path = self._files.path
        with ExitStack() as undo:
            undo.callback(self._files.release, delete=False)
            # Our lock covers the whole run; SQLite's own would collide with it on NFS.
            address = f"file://{quote(resolved(self.path))}?mode=rw&nolock=1"
            try:
                self._database = sqlite3.connect(address, uri=True)
            except sqlite3.Error as error:
                raise RunError(f"Could not open {self.path}: {error}.") from None
            undo.callback(self._database.close)
            self._prepare()
            undo.pop_all()

    def _prepare(self) -> None:
        with self._reporting() as database:
            is_new = not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
            if not is_new:
                self._check_contents(database)
            database.execute("PRAGMA secure_delete = OFF")
            database.execute("PRAGMA journal_mode = TRUNCATE")  # keeps the side file's name ours
            self._files.hold_side_file()
            if is_new:
                database.executescript(_SCHEMA)

    def _check_contents(self, database: sqlite3.Connection) -> None:
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(f"{self.path}: not a journal of deffuant-tui. Move it away.")
        check_format(self.path, database.execute("PRAGMA user_version").fetchone()[0])
        batch = self.fact("batch")
        if batch is not None and not (isinstance(batch, dict) and "seed" in batch):
            raise self._damaged("its settings are missing")

    def _damaged(self, cause: object) -> InputError:
        return InputError(
            f"{self.path}: truncated, damaged or not a journal ({shortened(cause)}). "
            "Delete it to start afresh."
        )

    @contextmanager
    def _reporting(self) -> Iterator[sqlite3.Connection]:
        try:
            yield self._database
        except UnicodeDecodeError:  # SQLite's complaint quotes a garbled table
            raise self._damaged("malformed schema") from None
        except sqlite3.DatabaseError as error:
            # A missing table or a garbled text is "operational" too, with no code of its own.
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR)
            if not isinstance(error, sqlite3.OperationalError) or code == sqlite3.SQLITE_ERROR:
                raise self._damaged(error) from None
            raise RunError(
                f"Could not write {self.path}: {error}. Make room, then run the same command "
                "to go on."
            ) from None

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with self._reporting() as database:
            try:
                yield database
            except (ValueError, TypeError, SyntaxError) as error:
                raise self._damaged(error) from None

    def fact(self, name: str) -> Any:
        with self._reading() as database:
            row = database.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
            return None if row is None else parse_json(row[0])

    def _note(self, name: str, value: Any) -> None:
        with self._reporting() as database:
            database.execute("REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))

    def record(self, name: str, value: Any) -> None:
        self._note(name, value)
        self.commit()

    @property
    def holds_work(self) -> bool:
        with self._reading() as database:
            return bool(database.execute("SELECT 1 FROM pieces LIMIT 1").fetchone())

    @property
    def _format(self) -> int:
        with self._reading() as database:
            return int(database.execute("PRAGMA user_version").fetchone()[0])

    def claim(self, batch: Batch, seed_was_given: bool, is_precious: bool) -> tuple[Batch, bool]:
        """Tie the journal to a batch, and tell whether that goes on with earlier work.

        It then takes over the journal's seed, if it had none. The work of another batch is kept
        if it `is_precious` and can still be finished.
        """
        earlier = self.fact("batch")
        if earlier is not None:
            same = batch
            if not seed_was_given and isinstance(earlier["seed"], int):  # not a sweep of seeds
                same = batch.with_seed(earlier["seed"])
            same = same.continuing(earlier)
            difference = self._difference(earlier, same)
            if not difference:
                self._take_over(same)
                return self._as_begun(same), True
            if self.holds_work and is_precious and not self.fact("failed"):
                raise InputError(
                    f"{self.path}: holds work with different settings ({difference}). "
                    "Use those, choose another --out, or delete the journal."
                )
            self._empty(difference)
        self.record("batch", batch.identity())
        self.record("has_all_runs", batch.records_runs)
        return batch, False

    def _as_begun(self, batch: Batch) -> Batch:
        """The batch with what it cannot change half way, although its identity is silent on it."""
        has_earlier_work = self.fact("has_earlier_work")  # that of a format before 4
        if has_earlier_work:
            batch = replace(batch, has_format_3_chunks=True)
        if has_earlier_work and batch.stays:
            batch = replace(batch, stays=replace(batch.stays, counts_start=True))
            announce(
                f"{self.path}: an earlier release began this, so the state in which a run starts "
                "counts as a stay, at every point. To leave it out, delete the journal."
            )
        if self.holds_work and not self.fact("has_all_runs"):
            batch = replace(batch, keeps_runs=False)
        self.record("has_all_runs", batch.records_runs)
        return batch

    def _difference(self, earlier: dict[str, Any], batch: Batch) -> str:
        difference = _first_difference(earlier, batch.identity())
        if not difference or self._format not in _UNRECORDED:
            return difference
        difference = _first_difference(earlier, identity_in_format(batch, self._format))
        if not difference:
            announce(
                f"{self.path}: an earlier release began this, and did not record "
                f"{_UNRECORDED[self._format]}. If that has changed since, delete the journal."
            )
        return difference

    def _empty(self, difference: str) -> None:
        if self.holds_work:
            announce(f"{self.path}: was of another batch ({difference}), so this starts afresh.")
        with self._reporting() as database:
            database.execute("DELETE FROM pieces")
            database.execute("DELETE FROM facts WHERE name != 'writing'")
            database.execute("DROP TABLE IF EXISTS records")
            database.execute(f"PRAGMA user_version = {FORMAT}")

    def _take_over(self, batch: Batch) -> None:
        """Earlier releases must not go on with what this one adds."""
        with self._reporting() as database:
            database.execute("DELETE FROM facts WHERE name = 'failed'")
            if self._format < FORMAT:
                self._migrate(batch, database)
                database.execute(f"PRAGMA user_version = {FORMAT}")
        self.record("batch", batch.identity())

    def _migrate(self, batch: Batch, database: sqlite3.Connection) -> None:
        """Nothing is committed here, so an interruption leaves the earlier format whole."""
        if self._format == 1 and is_better_redone(batch):
            database.execute("DELETE FROM pieces")
        if self._format < 3:
            self._drop_outdated(batch, database)
        if has_wider_points(batch):
            self.records().forget(COLUMNS_OF_GROUPS)
        self._note("has_earlier_work", self.holds_work)
        self._note("has_all_runs", replace(batch, keeps_runs=False).records_runs)

    def _drop_outdated(self, batch: Batch, database: sqlite3.Connection) -> None:
        self.records()  # makes their table
        begun = database.execute("SELECT series FROM pieces UNION SELECT series FROM records")
        outdated = [
            (ensemble,) for (ensemble,) in begun.fetchall() if is_dealt_otherwise(batch, ensemble)
        ]
        if outdated:
            for table in ("pieces", "records"):
                database.executemany(f"DELETE FROM {table} WHERE series = ?", outdated)
            announce(
                f"{self.path}: an earlier release gave every odd zealot to the same side. The "
                "points at which that matters are run again."
            )

    def save(self, ensemble: int, chunk: int, arrays: Arrays) -> None:
        with self._reporting() as database:
            database.execute("DELETE FROM pieces WHERE series = ? AND chunk = ?", (ensemble, chunk))
            for name, array in arrays.items():
                data = array.reshape(-1).view(np.uint8)
                layout = json.dumps([array.dtype.str, array.shape, zlib.crc32(data.data)])
                # Even an empty array has one piece, which holds its layout.
                for start in range(0, max(1, len(data)), _PIECE_BYTES):
                    piece = data[start : start + _PIECE_BYTES]
                    row = (ensemble, chunk, name, start, layout, piece.data)
                    database.execute("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?)", row)

    def drop_chunks_before(self, ensemble: int, chunk: int) -> None:
        with self._reporting() as database:
            query = "DELETE FROM pieces WHERE series = ? AND chunk >= 0 AND chunk < ?"
            database.execute(query, (ensemble, chunk))

    def load(self, ensemble: int, chunk: int) -> Arrays:
        layouts: dict[str, str] = {}
        contents: dict[str, bytearray] = {}
        with self._reading() as database:
            for name, start, layout, data in database.execute(_READ_PIECES, (ensemble, chunk)):
                layouts[name] = layout
                content = contents.setdefault(name, bytearray())
                if start != len(content):
                    raise ValueError("a piece is missing")
                content += data
            return {name: _as_array(contents[name], layouts[name]) for name in contents}

    def records(self) -> Records:
        """They are committed together with the checkpoints."""
        return Records(self._reading)

    def commit(self) -> None:
        with self._reporting() as database:
            database.commit()

    def close(self, delete: bool = False) -> None:
        self._database.close()
        self._files.release(delete)
