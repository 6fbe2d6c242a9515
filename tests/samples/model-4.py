import numpy as np

COMPILE = False
SETTINGS = {"network": "ties-2.csv", "edge_weight": "hours", "epsilon": 0.6, "time": 40}


def setup(agents, listed_edges, listed_weights):
    return {"edges": listed_edges.copy(), "trust": listed_weights / listed_weights.max()}


def step(agents, edges, trust, epsilon, random):
    edge = random.integers(0, len(edges))
    speaker, listener = edges[edge]
    gap = agents.opinion[speaker] - agents.opinion[listener]
    if abs(gap) < epsilon:
        agents.opinion[listener] += 0.5 * trust[edge] * gap
        trust[edge] = np.sqrt(trust[edge])
    else:
        edges[edge, 0] = random.integers(0, len(agents))


def measure_mean_trust(agents, trust):
    return trust.mean()
