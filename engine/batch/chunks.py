"""How many realizations make one job.

The last bits of an ensemble's sums depend on this, and a journal holds its work by chunk. So it
depends on no machine and on no other point, and a change to it needs a new format.
"""

import math
from collections.abc import Sequence

from engine.batch.schedule import CONVERGENCE_OVERHEAD, Schedule, monte_carlo_steps
from engine.model.parameters import Parameters

# Some 50 ms. Each job also takes a millisecond or two of Python, which threads cannot share.
_STEPS_IN_A_CHUNK = 3e7
# A run may take many times its guessed time to converge. So its chunks are made smaller by up to
# this factor, until there are enough of them to keep many cores busy.
_SURPRISE = 10
_ENOUGH_CHUNKS = 16


def _steps_per_run(schedule: Schedule, stops: Sequence[Parameters]) -> float:
    by_stop = (monte_carlo_steps(schedule, stop, stop.mu, stop.agents) for stop in stops)
    return len(stops) * max(by_stop)


def chunk_size(schedule: Schedule, stops: Sequence[Parameters], realizations: int) -> int:
    """The chunks are about equal, so that cores end together."""
    steps = _steps_per_run(schedule, stops)
    size = _STEPS_IN_A_CHUNK / steps
    if schedule.tolerance is not None:
        slow_steps = _SURPRISE * (steps - CONVERGENCE_OVERHEAD) + CONVERGENCE_OVERHEAD
        size = min(size, max(_STEPS_IN_A_CHUNK / slow_steps, realizations / _ENOUGH_CHUNKS))
    chunks = math.ceil(realizations / math.ceil(size))
    return math.ceil(realizations / chunks)


def chunk_size_in_format_3(
    schedule: Schedule, stops: Sequence[Parameters], realizations: int
) -> int:
    """And in all formats before it: 64 chunks, unless each has under 3 or over 30 million steps."""
    steps = _steps_per_run(schedule, stops)
    return math.ceil(min(max(realizations / 64, 3e6 / steps), 3e7 / steps))
