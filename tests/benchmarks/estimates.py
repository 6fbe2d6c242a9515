"""What `--dry-run` says a batch will take, over what it takes."""

import json
import shlex

from tests.benchmarks.figures import Figure, process_cost
from tests.support.processes import COMMAND, cli

OWN_RULE = "--rule repulsion"
BATCHES = {
    "many small points": "-N 1000 -e 0.1:0.5:3000",
    "tiny runs": "-N 50 --time 100 --realizations 20000",
    "one long run": "-N 1e4 --time 2e5 -m 0.3",
    "a large population": "-N 2e7 --time 10",
    "a sweep of N": "-N 100,1000,1e4,1e5,1e6 --realizations 2",
    "until frozen": "-N 1000 -m 0 -e 0.1:0.5:20 --until-frozen --realizations 6000",
    "a network": "-N 1e5 --network small-world:10,0.1 --pairing node --realizations 8",
    "new graphs": "-N 2000 --network random:8 --new-graphs --realizations 500",
    "media": "-N 1e4 --vary media=0.01:0.3:10 --realizations 15",
    "bias": "-N 1000 --bias 1 --realizations 10",
    "hk": "-N 1e4 --rule hk --realizations 6",
    "one's own rule": f"{OWN_RULE} -e 0.1:0.4:20 --realizations 6",
    "the equation": "--method me -e 0.1:0.5:100 -m 0.01 --time 1000",
    "the equation, fine grid": "--method me -e 0.28 -m 0.01 --time 3000 --grid 6000",
    "the equation, until frozen": "--method me -e 0.1:0.5:60 -m 0 --until-frozen",
    "both methods": "--method both -e 0.1:0.5:30 -N 1e5",
}


def measure():
    for name, options in BATCHES.items():
        command = ["run", *shlex.split(options), "--seed", "1", "--json"]
        said = json.loads(cli(*command, "--dry-run").stdout)["seconds"]
        # An estimate leaves out start-up, which compiles one's own rule.
        rule = shlex.split(OWN_RULE) if OWN_RULE in options else []
        start = process_cost([*COMMAND, "run", "-N", "100", "--time", "1", *rule])[0]
        taken = process_cost([*COMMAND, *command])[0] - start
        detail = f"{said:.1f} s against {taken:.1f}"
        yield Figure(f"estimate's error, {name}", abs(said / taken - 1), "", 0.3, detail=detail)
