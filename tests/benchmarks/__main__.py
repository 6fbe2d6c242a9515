"""Prints each performance figure beside its target: python -m tests.benchmarks [SECTION...]"""

import sys

from tests.benchmarks import growth, link, peers, solvers, startup, surveys

SECTIONS = {"solvers": solvers, "peers": peers, "startup": startup, "link": link, "growth": growth}
SECTIONS |= {"surveys": surveys}

for name in sys.argv[1:] or SECTIONS:
    if name not in SECTIONS:
        sys.exit(f"No section {name}. Choose from {', '.join(SECTIONS)}.")
    print(f"\n{name}")
    for figure in SECTIONS[name].measure():
        print(figure, flush=True)
