"""The files that a batch writes. Each is checked before any work, and written in the same way."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from engine.base.errors import InputError, with_options_named
from engine.batch.saving.journal import Journal
from engine.model.batch_settings import RUN, TABLES
from engine.results.figures import check_figure
from engine.results.files import ENDINGS
from engine.results.output import check_destination, refuse_existing, whole_file


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


@contextmanager
def speaking_of(option: str) -> Iterator[None]:
    """Messages about a file say --out. Let them name the option that gave this one."""
    try:
        yield
    except InputError as error:
        raise type(error)(with_options_named(str(error), {"--out": flag_of(option)})) from None


class Outputs:
    """`paths` has each file under the name of its option. The journal lies beside the first."""

    def __init__(
        self, settings: dict[str, Any], out: Path | None, figure: Path | None, force: bool
    ) -> None:
        self._force = force
        self.paths = {"out": out} if out else {}
        for name in TABLES:
            value = settings.get(name)
            if isinstance(value, str | os.PathLike):
                self.paths[name] = Path(os.path.expanduser(value))
            elif value is not None:
                raise RUN[name].refuse(value, "must be the name of a .csv file.")
        for name, path in self.paths.items():
            with speaking_of(name):
                check_destination(path, ENDINGS if name == "out" else (".csv",))
        if figure:
            check_figure(figure, force=True)  # only the journal can tell whose an existing file is
            self.paths["figure"] = figure
        seen: dict[str, str] = {}
        for name, path in self.paths.items():
            other = seen.setdefault(os.path.realpath(path), name)
            if other != name:
                raise InputError(f"{flag_of(name)} {path}: {flag_of(other)} writes that file.")

    def spare_inputs(self, inputs: Iterable[str]) -> None:
        existing = [name for name in inputs if os.path.exists(name)]
        for option, path in self.paths.items():
            if os.path.exists(path) and any(map(path.samefile, existing)):
                raise InputError(f"{flag_of(option)} {path}: that is an input of this batch.")

    def _place(self, option: str) -> str:
        """Relative to the journal's folder, so that it stays true if the folder is moved."""
        first = os.path.realpath(next(iter(self.paths.values())))
        return os.path.relpath(os.path.realpath(self.paths[option]), os.path.dirname(first))

    def _written(self, journal: Journal) -> list[str]:
        """The files that an interrupted run of this batch has made, which it may make again."""
        written = journal.fact("writing") or []
        if isinstance(written, list):
            return written
        return [self._place(next(iter(self.paths)))]  # format 1 had one output

    def spare_existing(self, journal: Journal, *options: str) -> None:
        """Refuse to replace someone's file at these options, or at any."""
        for option in options or self.paths:
            if not (self._force or self._place(option) in self._written(journal)):
                with speaking_of(option):
                    refuse_existing(self.paths[option])

    @contextmanager
    def writing(self, option: str, journal: Journal) -> Iterator[BinaryIO]:
        with whole_file(self.paths[option]) as file:
            yield file
            file.flush()
            self.spare_existing(journal, option)  # one may have appeared even during the writing
            journal.record("writing", sorted({*self._written(journal), self._place(option)}))
