"""The variants as their definitions read, with no thought of speed."""

import random

import networkx as nx
import numpy as np

from engine.model.rules import deffuant, hegselmann_krause


def simulate(seed, *, agents, time, noise, epsilon=0.2, mu=0.5, boundary="bounded", **variant):
    """Opinions after `time`, from a uniform start. Distributions are lists of points."""
    chance, periodic = random.Random(seed), boundary == "periodic"
    rule, network = variant.get("rule", deffuant.meet), variant.get("network")
    network = network and nx.to_dict_of_dicts(network)
    x = [chance.random() for _ in range(agents)]
    zealots = chance.sample(range(agents), round(variant.get("zealots", 0) * agents))
    for number, zealot in enumerate(zealots):
        x[zealot] = variant["zealots_from"][number % len(variant["zealots_from"])]
    bounds = variant.get("epsilon_from", [epsilon])
    bounds = chance.sample([bounds[i % len(bounds)] for i in range(agents)], agents)

    def seen(j, i):
        return j - round(j - i) if periodic else j

    def confined(opinion):
        return opinion % 1 if periodic else min(1, max(0, opinion))

    def others(i):
        return list(network[i]) if network else [j for j in range(agents) if j != i]

    def strength(i, j):
        return network[i][j][variant["edge_weight"]] if "edge_weight" in variant else 1

    def rewire(i, j):
        strangers = [k for k in network if k != i and k not in network[i]]
        if abs(seen(x[j], x[i]) - x[i]) >= bounds[i] and strangers:
            appeals = [1 - abs(seen(x[k], x[i]) - x[i]) for k in strangers]
            (k,) = chance.choices(strangers, appeals if "rewire_to" in variant else None)
            network[i][k] = network[k][i] = network[i].pop(j)
            del network[j][i]

    def turn(i):
        """The new opinion of each agent who is moved."""
        if chance.random() < noise:
            reach = variant.get("jump_range")
            return {i: x[i] + chance.uniform(-reach, reach) if reach else chance.random()}
        if chance.random() < variant.get("media", 0):
            message = seen(chance.choice(variant["media_from"]), x[i])
            return {i: deffuant.meet(x[i], message, bounds[i], mu)}
        is_rewiring = "rewiring" in variant and chance.random() < variant["rewiring"]
        if variant.get("pairing") == "edge":
            edges = [(a, b) for a in network for b in network[a] if a < b]
            i = chance.choice(chance.choices(edges, [strength(*ends) for ends in edges])[0])
        if not others(i):
            return {}
        if is_rewiring:
            rewire(i, chance.choice(others(i)))
            return {}
        if rule in ("hk", "hk-sync"):
            heard = [seen(x[j], x[i]) for j in (i, *others(i))]
            return {i: hegselmann_krause.listen(x[i], heard, bounds[i])}
        gaps = {j: max(abs(seen(x[j], x[i]) - x[i]), 1e-4) for j in others(i)}
        weights = [strength(i, j) * gap ** -variant.get("bias", 0) for j, gap in gaps.items()]
        (j,) = chance.choices(others(i), weights)
        return {a: rule(x[a], seen(x[b], x[a]), bounds[a], mu) for a, b in ((i, j), (j, i))}

    for _ in range(time if rule == "hk-sync" else round(time * agents)):
        movers = range(agents) if rule == "hk-sync" else [chance.randrange(agents)]
        for i, opinion in [move for mover in movers for move in turn(mover).items()]:
            x[i] = x[i] if i in zealots else confined(opinion)
    return np.array(x)
