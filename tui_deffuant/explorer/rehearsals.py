"""Has each new kind of model compiled on a thread of its own, while the run before it goes on."""

import threading
from collections.abc import Hashable
from concurrent.futures import Future, wait

from engine.live.frames import Watched
from engine.live.rehearsal import kind_of, rehearse
from engine.model.parameters import Parameters
from engine.solvers.compilations import compilations_heard_by

_QUICK_SECONDS = 0.3  # one that finds all in the cache takes less


class Rehearsals:
    def __init__(self) -> None:
        self._outcomes: dict[Hashable, Future[None]] = {}
        self.part = ""  # of the engine, that the latest one has last had to compile

    def is_ready(self, model: Parameters, watched: Watched) -> bool:
        """The first question about a kind of model starts its rehearsal, and waits a moment."""
        if not model.rule.is_loaded:
            return True
        kind = kind_of(model), watched
        if kind not in self._outcomes:
            self.part = ""
            self._outcomes[kind] = Future()
            work = model, watched, self._outcomes[kind]
            threading.Thread(target=self._work, args=work, name="rehearsal", daemon=True).start()
            wait([self._outcomes[kind]], _QUICK_SECONDS)
        if not self._outcomes[kind].done():
            return False
        self._outcomes[kind].result()  # which raises an error that nobody expected
        return True

    def _hear(self, part: str) -> None:
        self.part = part

    def _work(self, model: Parameters, watched: Watched, outcome: Future[None]) -> None:
        try:
            with compilations_heard_by(self._hear):
                rehearse(model, watched)
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)
