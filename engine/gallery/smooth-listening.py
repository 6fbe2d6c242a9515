"""An agent takes the mean of the others, with less weight for distant opinions.

After the idea of Brooks, Chodrow and Porter (2024), not every detail of their set-up. The weight
is one half at a gap of ε. A step hears everyone, so its cost grows with N.

Try ε = 0.15. The soft edge still draws most into one group, but a `steepness` of 300 gives two.

    deffuant-tui --rule smooth-listening -e 0.4 -m 0.2 -N 200
"""

import numpy as np


def listen(agent, others, epsilon, steepness=30):
    gaps = others.opinion - agent.opinion
    weights = 1 / (1 + np.exp(steepness * (gaps**2 - epsilon**2)))
    if weights.sum() > 0:
        agent.opinion += (weights * gaps).sum() / weights.sum()
