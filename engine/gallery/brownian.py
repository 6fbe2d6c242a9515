"""All agents drift at once toward those within ε, shaken by Brownian noise.

After Wang, Li, E and Chazelle (2017). Opinions lie on a circle, and one call is a time step dt of
dx = (the sum of the gaps below ε) / N dt + sigma dW. Each call looks at all pairs, so keep N small.

Try a larger sigma: by 0.15 the cluster has dissolved. A smaller ε needs a smaller sigma.

    deffuant-tui --rule brownian
"""

import numpy as np

SETTINGS = {"boundary": "periodic", "agents": 100, "epsilon": 0.25, "time": 400}


def step(agents, epsilon, random, sigma=0.1, dt=0.5):
    x = agents.opinion
    pull = np.zeros(len(x))
    for i in range(len(x)):
        gaps = x - x[i]
        gaps -= np.rint(gaps)  # the short way round
        pull[i] = gaps[abs(gaps) < epsilon].sum() / len(x)
    x += dt * pull + sigma * np.sqrt(dt) * random.normal(size=len(x))
