"""The variants' master equation as its definition reads: sample points, and move each one."""

import runpy

import numpy as np

from tests.support import ROOT

repelling = runpy.run_path(str(ROOT / "engine/gallery/repulsion.py"))["meet"]
fading = runpy.run_path(str(ROOT / "engine/gallery/fading.py"))["meet"]


def deffuant(own, other, epsilon, mu):
    return np.where(abs(other - own) < epsilon, own + mu * (other - own), own)


def _points(masses, periodic, each):
    """Opinions that stand for the masses of the cells and of the walls' atoms, with weights."""
    inside = masses if periodic else masses[1:-1]
    x = (np.arange(len(inside) * each) + 0.5) / (len(inside) * each)
    weights = np.repeat(inside, each) / each
    if periodic:
        return x, weights
    return np.concatenate([[0], x, [1]]), np.concatenate([masses[:1], weights, masses[-1:]])


def change_of_mean(measure, point, rows, bounds, sources, zealots, messages):
    """For each class, the rate at which its total of `measure(opinion)` changes."""
    periodic, m, p = point.periodic, point.noise, point.media
    # Odd and even numbers of points, so that few gaps are exactly a bound.
    y, everyone = _points(rows.sum(axis=0) + zealots, periodic, 6)
    told = _points(messages, periodic, 6)[1]
    meet = deffuant if point.rule.linear else np.vectorize(point.rule.meet or deffuant)
    changes = []
    for row, bound, source in zip(rows, bounds, sources, strict=True):
        x, own = _points(row, periodic, 3)
        gap = y - x[:, None]
        other = x[:, None] + (gap - np.round(gap) if periodic else gap)

        def gain(new, x=x):
            kept = new % 1 if periodic else np.clip(new, 0, 1)
            return measure(kept) - measure(x)[:, None]

        change = (1 - m) * p * gain(deffuant(x[:, None], other, bound, point.mu)) @ told
        if point.rule.is_pairwise:
            moved = meet(x[:, None], other, bound, point.mu)
            change += 2 * (1 - m) * (1 - p) * gain(moved) @ everyone
        else:
            heard = everyone * (abs(other - x[:, None]) <= bound)
            mean = (heard * other).sum(axis=1) / heard.sum(axis=1)
            change += (1 - m) * (1 - p) * gain(mean[:, None])[:, 0]
        if point.noise_rule == "local":
            jumps = point.jump_range * (np.arange(200) - 99.5) / 100
            change += m * gain(x[:, None] + jumps).mean(axis=1)
        else:
            change += m * (_points(source, periodic, 3)[1] @ measure(x) - measure(x))
        changes.append(own @ change)
    return np.array(changes)
