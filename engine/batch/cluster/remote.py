"""The part that runs on a worker.

Dask would unpickle our functions itself, on the scheduler and on any worker, and a worker that
cannot import them dies. So they travel as bytes, and a task calls only the standard library.
"""

import dataclasses
import pickle
from collections.abc import Callable
from typing import Any

from engine.base.arrays import Arrays
from engine.base.errors import RunError
from engine.base.machine import usable_memory
from engine.batch.cluster.release import RELEASE
from engine.batch.job import Checkpoint, run_slice
from engine.batch.plan import Batch
from engine.batch.sweep import Sweep
from engine.model.networks import Graph


class _Call:
    """Unpickling this calls the function, and gives its result."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._parts = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._parts


def _require_release(release: str) -> None:
    if release != RELEASE:
        raise RunError(f"it has {RELEASE}")


def _check(release: str) -> int:
    _require_release(release)
    return usable_memory()


def packed_check() -> bytes:
    """Unpickling this raises under any other release, and gives the usable memory under this."""
    return pickle.dumps(_Call(_check, RELEASE))


def _nameless(value: Any) -> Any:
    """No job needs the nodes' names, which may be objects that only the user's script knows."""
    if not isinstance(value, Graph):
        return value
    return dataclasses.replace(value, names=(), aliases=(), attributes={})


def packed_workshop(batch: Batch) -> bytes:
    """Unpickling this makes a `Workshop`."""
    import cloudpickle

    sweep = batch.sweep
    models = tuple(model.having(network=_nameless(model.network)) for model in sweep.models)
    axes = {name: tuple(map(_nameless, values)) for name, values in sweep.axes.items()}
    # A worker has none of the user's files. A loaded rule holds all it needs, and travels whole.
    packed: bytes = cloudpickle.dumps(
        _Call(Workshop, RELEASE, dataclasses.replace(batch, sweep=Sweep(models, axes)))
    )
    return packed


class Workshop:
    """One worker's copy of the batch, and the states of its jobs between two slices."""

    def __init__(self, release: str, batch: Batch) -> None:
        _require_release(release)  # again, for a worker that came back under the same address
        self._release = release
        self._batch = batch
        self._states: dict[int, Arrays] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Dask may move this to disk or to another worker. States in use must not be copied."""
        return Workshop, (self._release, self._batch)

    def __call__(
        self, ticket: int, job: tuple[int, int], start: Arrays | int, seconds: float, *wanted: int
    ) -> tuple[Arrays, float, Arrays] | None:
        """Run a slice from a state, or from where an earlier ticket's ended. None if that is gone.

        The states of earlier tickets are dropped, but for those still `wanted`.
        """
        arrays = self._states.pop(start, None) if isinstance(start, int) else start
        for earlier in list(self._states):
            if earlier < ticket and earlier not in wanted:
                self._states.pop(earlier, None)
        if arrays is None:
            return None
        latest = run_slice(self._batch, *job, Checkpoint(arrays), seconds)
        if not latest.finished:
            self._states[ticket] = latest.arrays
        return latest.arrays, latest.fraction, latest.records
