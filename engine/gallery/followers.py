"""Agents read a feed of posts, and unfollow those who annoy them.

After Sasahara and others (2021), without reposts. Each agent sees the last 10 posts that reached
it. An edge leads from a follower to the one followed. Each post looks at all edges: keep N small.

Try unfollow = 0, and compare the gap along the edges: it is seven times as wide.

    deffuant-tui --rule followers
"""

import numpy as np

SETTINGS = {"agents": 100, "epsilon": 0.2, "time": 40}
FOLLOWED, SCREEN = 4, 10


def setup(agents, random, size):
    followed = [(i + 1 + random.choice(size - 1, FOLLOWED, False)) % size for i in range(size)]
    return {
        "edges": np.column_stack([np.repeat(range(size), FOLLOWED), np.concatenate(followed)]),
        "posts": np.full((size, SCREEN), np.nan),  # NaN is neither near nor far
        "senders": np.zeros((size, SCREEN), int),
        "received": np.zeros(size, int),
    }


def step(agents, edges, posts, senders, received, epsilon, mu, random, size, unfollow=0.3):
    x = agents.opinion
    for _ in range(size):
        i = random.integers(0, size)
        near = posts[i][abs(posts[i] - x[i]) < epsilon]
        annoying = senders[i][abs(posts[i] - x[i]) >= epsilon]
        if len(near):
            x[i] += mu * (near.mean() - x[i])
        for reader in edges[:, 0][edges[:, 1] == i]:
            posts[reader, received[reader] % SCREEN] = x[i]
            senders[reader, received[reader] % SCREEN] = i
            received[reader] += 1
        if random.random() < unfollow and len(annoying):
            followed = edges[FOLLOWED * i : FOLLOWED * (i + 1), 1]
            sender, new = random.choice(annoying), i
            while new == i or new in followed:
                new = random.integers(0, size)
            followed[followed == sender] = new


def measure_edge_gap(agents, edges):
    return abs(agents.opinion[edges[:, 0]] - agents.opinion[edges[:, 1]]).mean()
