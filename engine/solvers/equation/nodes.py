"""Where a variant's mass sits: in equal cells and, between walls, in an atom on each wall.

Nodes are in the order of their opinions, so reversing an array mirrors it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.measures.resampling import box_centres
from engine.model.distributions import Distribution, Measured, point_masses, resolved


class Moves(NamedTuple):
    """When node `own` meets `other`, these shares of it go to node `left` and the next."""

    own: Counts
    other: Counts
    left: Counts
    to_left: Floats
    to_right: Floats


_NO_NODES = np.empty(0, np.int64)
NO_MOVES = Moves(_NO_NODES, _NO_NODES, _NO_NODES, np.empty(0), np.empty(0))


def joined(parts: list[Moves]) -> Moves:
    return Moves(*map(np.concatenate, zip(NO_MOVES, *parts, strict=True)))


@dataclass(frozen=True)
class Nodes:
    cells: int
    atoms: int  # at each end: 1 or 0

    def __len__(self) -> int:
        return self.cells + 2 * self.atoms

    @property
    def inside(self) -> slice:
        return slice(self.atoms, self.atoms + self.cells)

    @cached_property
    def positions(self) -> Floats:
        return np.concatenate([[0.0] * self.atoms, box_centres(self.cells), [1.0] * self.atoms])

    @cached_property
    def widths(self) -> Floats:
        return self.from_cells(np.full(self.cells, 1 / self.cells))

    def from_cells(self, masses: Floats) -> Floats:
        return np.pad(masses, self.atoms)

    def to_cells(self, masses: Floats) -> Floats:
        """With each atom in the cell beside it."""
        cells = masses[self.inside].copy()
        if self.atoms:
            cells[[0, -1]] += masses[[0, -1]]
        return cells

    def split(self, opinions: Floats) -> tuple[Counts, Floats]:
        """The node below each opinion, and the share for the next node that keeps the mean."""
        if self.atoms:
            place = np.interp(opinions, self.positions, np.arange(len(self)))
        else:
            place = (opinions * self.cells - 0.5) % self.cells
        left = np.minimum(place.astype(np.int64), len(self) - 1 - self.atoms)
        return left, place - left

    def moves(self, own: Counts, other: Counts, landing: Floats, chance: Floats) -> Moves:
        left, share = self.split(landing)
        return Moves(own, other, left, chance * (1 - share), chance * share)

    def masses_of(self, distribution: Distribution) -> Floats:
        source = resolved(distribution)
        if not isinstance(source, Measured):
            return self.from_cells(source.cell_masses(self.cells))
        is_point = source.slices[:, 0] == source.slices[:, 1]
        masses = self._of_points(source.slices[is_point]) + self._of_spans(source.slices[~is_point])
        return masses / float(masses.sum())

    def _of_points(self, slices: Floats) -> Floats:
        opinions, _, weights = slices.T
        if not self.atoms:  # not across the seam, where the mean would be lost
            return point_masses(opinions, weights, self.cells)
        left, share = self.split(opinions)
        both = np.concatenate([weights * (1 - share), weights * share])
        return np.bincount(np.concatenate([left, left + 1]), both, len(self)).astype(np.float64)

    def _of_spans(self, slices: Floats) -> Floats:
        """They may overlap, as rows of a survey that give the same answer do."""
        if not len(slices):
            return np.zeros(len(self))
        low, high, weights = slices.T
        ends, which = np.unique(np.concatenate([low, high]), return_inverse=True)
        height = weights / (high - low)
        # The density rises where a span begins, and falls where it ends.
        rises = np.bincount(which, np.concatenate([height, -height]))
        density = np.cumsum(rises)[:-1]
        below = np.append(0.0, np.cumsum(np.maximum(density, 0.0) * np.diff(ends)))
        borders = np.arange(self.cells + 1) / self.cells
        masses = np.diff(np.interp(borders, ends, below))
        return self.from_cells(np.maximum(masses, 0.0))
