"""Agents sit on fixed committees, which take their mean if all are close.

After Schawe and Hernández (2022). The committees are the edges of a hypergraph, drawn anew in each
realization. For groups from data, let setup read them: np.loadtxt("groups.txt", dtype=int).

Try members = 6. So many are seldom all close, and no large group forms.

    deffuant-tui --rule committees
"""

import numpy as np

SETTINGS = {"agents": 300, "epsilon": 0.25, "time": 50}


def setup(agents, random, count=1000, members=3):
    drawn = [random.choice(len(agents), int(members), replace=False) for _ in range(int(count))]
    return {"committees": np.array(drawn)}


def step(agents, committees, epsilon, random):
    x = agents.opinion
    for _ in range(len(x)):
        committee = committees[random.integers(0, len(committees))]
        views = x[committee]
        if views.max() - views.min() < epsilon:
            x[committee] = views.mean()
