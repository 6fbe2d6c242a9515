"""Prints the coverage table of docs/methods/fitting.md. It takes some minutes:

python -m tests.check_coverage
"""

import itertools

import numpy as np

from tests.engine.theory import simulated_surveys as surveys

TRUTHS = [(0.15, 0.05), (0.22, 0.1), (0.35, 0.05), (0.45, 0.3)]
SURVEYS = 50
DESIGNS = {
    "equal weights": (surveys.equal, 100_000),
    "unrelated weights": (surveys.unrelated_weights, 100_000),
    "related weights": (surveys.related_weights, 100_000),
    "the whole population": (surveys.equal, surveys.RESPONDENTS),
}

fitter, seeds = surveys.Fitter(), itertools.count(1)
print("shares: ε covered, m covered, rejected")
for name, (design, agents) in DESIGNS.items():
    shares = []
    for truth in TRUTHS:
        found = surveys.trials(fitter, design, *truth, agents, SURVEYS, next(seeds))
        shares.append(np.mean(list(found), axis=0))
        print(f"  ε, m = {truth}", shares[-1], flush=True)
    print(name, np.mean(shares, axis=0), flush=True)
