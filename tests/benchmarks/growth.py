"""Time and memory of the real command when one dimension of a job grows tenfold."""

import tempfile

from tests.benchmarks.figures import Figure, process_cost
from tests.support.processes import COMMAND

FROZEN = "-e 0.28 -m 0 -N 1000 --until-frozen"
JOBS = {
    "N, 1e7 to 1e8": ("-N 1e7 --time 3", "-N 1e8 --time 3"),
    "time, 1e5 to 1e6": ("--time 1e5", "--time 1e6"),
    "realizations, 1e5 to 1e6": (f"{FROZEN} --realizations 1e5", f"{FROZEN} --realizations 1e6"),
    "points, 1e3 to 1e4": ("-N 1000 -e 0.1:0.5:1000", "-N 1000 -e 0.1:0.5:10000"),
    "edges, 1e6 to 1e7": (
        "-N 1e5 --network random:20 --time 50",
        "-N 1e6 --network random:20 --time 50",
    ),
}
TABLES = {
    "--runs, 1e5 to 1e6 rows": ("--runs", "-e 0.28 -m 0 -N 100 --until-frozen", 10**5),
    "--opinions, 1e6 to 1e7 rows": ("--opinions", "-N 1e4 --time 20", 100),
}


def _tables(folder):
    for name, (option, job, usual) in TABLES.items():
        command = [*COMMAND, "run", *job.split(), "--force", option, f"{folder}/table.csv"]
        process_cost(command)  # compiling would count as time and memory
        (short, small), (long, large) = (
            process_cost([*command, "--realizations", str(count)]) for count in (usual, 10 * usual)
        )
        yield Figure(f"time at tenfold {name}", long / short, detail=f"{short:.1f} to {long:.1f} s")
        detail = f"{small / 1e6:.0f} to {large / 1e6:.0f} MB"
        yield Figure(f"memory at tenfold {name}", large / small, at_most=1.2, detail=detail)


def measure():
    with tempfile.TemporaryDirectory() as folder:
        yield from _tables(folder)
        for name, jobs in JOBS.items():
            (short, small), (long, large) = (
                process_cost(
                    [*COMMAND, "run", *job.split(), "--force", "--out", f"{folder}/out.npz"]
                )
                for job in jobs
            )
            detail = f"{short:.1f} to {long:.1f} s, {small / 1e6:.0f} to {large / 1e6:.0f} MB"
            yield Figure(f"time at tenfold {name}", long / short, detail=detail)
            if name.startswith("N,"):
                yield Figure(
                    "memory for each further agent", (large - small) / 9e7, "bytes", at_most=8.1
                )
