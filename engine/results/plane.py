"""The numbers that each agent has, and how many agents lie where in the plane of two of them."""

import math
from typing import TYPE_CHECKING

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.model.parameters import Parameters

if TYPE_CHECKING:
    from engine.solvers.agents.monte_carlo import MonteCarlo

MOST_SHOWN = 50_000  # agents
# With a space in them, these names cannot be those of a model's traits.
OPINION, NEIGHBOURS, CONFIDENCE = "opinion", "neighbours' mean", "own confidence"


def number_names(model: Parameters) -> list[str]:
    names = [OPINION, NEIGHBOURS] if model.has_network else [OPINION]
    names += model.rule.trait_names
    return [*names, CONFIDENCE] if model.has_own_confidence else names


def neighbours_mean(opinions: Floats, edges: np.ndarray, periodic: bool) -> Floats:
    """Every neighbour counts alike, whatever its edge's weight. NaN for an agent who has none."""

    def summed(values: Floats) -> Floats:
        first, second = edges.T
        of_first = np.bincount(first, values[second], len(values))
        return np.add(of_first, np.bincount(second, values[first], len(values)), dtype=np.float64)

    degrees = summed(np.ones(len(opinions)))
    if periodic:
        angles = 2 * math.pi * opinions
        means = np.arctan2(summed(np.sin(angles)), summed(np.cos(angles))) / (2 * math.pi) % 1
    else:
        means = summed(opinions) / np.maximum(degrees, 1)
    return np.where(degrees > 0, means, np.nan)


def numbers_of_agents(solver: "MonteCarlo") -> Arrays:
    """By the names of `number_names`. Of a large population, only evenly spaced agents."""
    model = solver.parameters
    count = min(model.agents, MOST_SHOWN)
    shown = (2 * np.arange(count) + 1) * model.agents // (2 * count)
    numbers = {OPINION: solver.opinions}
    if (edges := solver.edges) is not None:
        numbers[NEIGHBOURS] = neighbours_mean(solver.opinions, edges, model.periodic)
    if model.rule.trait_names:
        agents = solver.agents
        numbers |= {name: agents[name] for name in model.rule.trait_names}
    if model.has_own_confidence and solver.confidences is not None:
        numbers[CONFIDENCE] = solver.confidences
    return {name: values[shown] for name, values in numbers.items()}


def counts_in_plane(across: Floats, up: Floats, columns: int, rows: int) -> Floats:
    """Places run from 0 to 1, and the first row is the lowest. An agent with a NaN is left out."""
    known = np.isfinite(across + up)
    column, row = (
        np.clip(shares[known] * count + 1e-9, 0, count - 1).astype(np.int64)
        for shares, count in ((across, columns), (up, rows))
    )
    counts = np.bincount(row * columns + column, minlength=rows * columns)
    return counts.reshape(rows, columns).astype(np.float64)
