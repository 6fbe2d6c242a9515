"""What the runner asks of any place where slices run."""

from abc import ABC, abstractmethod

from engine.batch.job import Slice

JobId = tuple[int, int]  # the series, and its chunk


class Pool(ABC):
    @abstractmethod
    def capacity(self) -> int:
        """How many jobs should be under way at once. It is asked several times a second."""

    @abstractmethod
    def submit(self, job: JobId, previous: Slice) -> None: ...

    @abstractmethod
    def collect(self, patience: float) -> tuple[JobId, Slice] | None:
        """A slice that has ended, if one does within so many seconds."""

    @abstractmethod
    def close(self) -> None: ...
