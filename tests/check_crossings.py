"""How often the error of a crossing of Binder's cumulants covers the truth. It takes minutes.

    python -m tests.check_crossings [SEEDS]

The truth is the crossing of the same two sizes, from a finer sweep with far more runs.
"""

import logging
import sys

import numpy as np

import engine

MODEL = {"boundary": "periodic", "epsilon": 0.5, "agents": [60, 240], "jobs": 1}
RUNS = {"order_parameter": "circular_order", "time": 3000, "burn_in": 300, "sample_every": 10}


def crossing(noise, realizations, seed):
    results = engine.run(**MODEL, **RUNS, noise=noise, realizations=realizations, seed=seed)
    return results.crossings()[0]


def main(seeds):
    logging.getLogger("engine").setLevel(logging.ERROR)
    truth = crossing("0.342:0.366:4", 1000, 0)
    print(truth, flush=True)
    found = [crossing("0.29:0.42:6", 12, seed) for seed in range(1, seeds + 1)]
    given = [each for each in found if each.value is not None]
    misses = np.array([abs(each.value - truth.value) / each.stderr for each in given])
    print(f"{len(given)} of {seeds} sweeps gave a number.")
    print(f"Their median error is {np.median([each.stderr for each in given]):.4f}.")
    print(
        f"Within one error: {np.mean(misses < 1):.1%}. Within 1.96: {np.mean(misses < 1.96):.1%}."
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
