"""The model as its definition reads, with no thought of speed."""

import itertools
import random
from collections import Counter

import numpy as np


def meet(a, b, epsilon, mu, periodic):
    gap = b - a
    if periodic and abs(gap) > 0.5:
        gap -= 1 if gap > 0 else -1
    if abs(gap) >= epsilon - 1e-12:  # a gap of ε, to within round-off, is not less than ε
        return a, b
    a, b = a + mu * gap, b - mu * gap
    return (a % 1, b % 1) if periodic else (a, b)


def simulate(
    seed,
    *,
    agents,
    time,
    epsilon,
    noise,
    mu=0.5,
    boundary="bounded",
    noise_rule="random",
    network=None,
    pairing="edge",
):
    """Opinions after `time`, from a uniform start with uniform noise."""
    chance = random.Random(seed)
    x = [chance.random() for _ in range(agents)]
    basal = [chance.random() for _ in range(agents)]
    edges = list(network.edges) if network else None
    for _ in range(round(time * agents)):
        if chance.random() < noise:
            i = chance.randrange(agents)
            x[i] = basal[i] if noise_rule == "basal" else chance.random()
            continue
        if network is None:
            i, j = chance.sample(range(agents), 2)
        elif pairing == "edge":
            i, j = chance.choice(edges)
        else:
            i = chance.randrange(agents)
            if not network[i]:
                continue
            j = chance.choice(list(network[i]))
        x[i], x[j] = meet(x[i], x[j], epsilon, mu, boundary == "periodic")
    return np.array(x)


def barabasi_albert_chances(agents, each):
    """Every graph that the process can grow from a star, and its probability."""
    chances = {frozenset((0, leaf + 1) for leaf in range(each)): 1.0}
    for node in range(each + 1, agents):
        grown = Counter()
        for edges, before in chances.items():
            degree = Counter(end for edge in edges for end in edge)
            for targets in itertools.permutations(range(node), each):
                chance, left = before, degree.total()
                for target in targets:
                    chance, left = chance * degree[target] / left, left - degree[target]
                grown[edges | {(target, node) for target in targets}] += chance
        chances = grown
    return chances


def rate_of_change(masses, source, epsilon, noise, mu, periodic):
    """The finite-volume master equation, pair of cells by pair of cells."""
    cells = len(masses)
    reach = cells * (min(epsilon, 0.5) if periodic else epsilon)
    points = (np.arange(400) + 0.5) / 400
    spread = (points[:, None] - points).ravel()
    rate = noise * (source - masses)
    for distance in range(1 - cells, cells):
        within = np.mean(np.abs(distance + spread) < reach)
        for own in range(cells):
            if not (periodic or 0 <= own + distance < cells):
                continue
            flow = 2 * (1 - noise) * within * masses[own] * masses[(own + distance) % cells]
            left, share = divmod(own + mu * distance, 1)
            rate[own] -= flow
            rate[int(left) % cells] += flow * (1 - share)
            rate[(int(left) + 1) % cells] += flow * share
    return rate
