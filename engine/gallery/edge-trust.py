"""Trust grows on an edge whose ends agree, and shrinks where they do not.

After Li, Luo and Porter (2025). Each edge has a confidence bound of its own, which starts at ε.
If its ends differ by less, they compromise and the bound grows. Otherwise it shrinks.

Try shrink = 1 and grow = 0 in turn, and watch the mean bound. Both together are Deffuant's model.

    deffuant-tui --rule edge-trust
"""

import numpy as np

SETTINGS = {"network": "ring:10", "agents": 200, "epsilon": 0.15, "time": 50}


def setup(agents, edges, epsilon):
    return {"bound": np.full(len(edges), epsilon)}


def step(agents, edges, bound, mu, random, grow=0.1, shrink=0.9):
    x = agents.opinion
    for _ in range(len(x)):
        edge = random.integers(0, len(edges))
        i, j = edges[edge]
        gap = x[j] - x[i]
        if abs(gap) < bound[edge]:
            x[i] += mu * gap
            x[j] -= mu * gap
            bound[edge] += grow * (1 - bound[edge])
        else:
            bound[edge] *= shrink


def measure_mean_bound(agents, bound):
    return bound.mean()
