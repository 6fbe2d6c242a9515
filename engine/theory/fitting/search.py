"""Branch and bound over the atlas, until the best state and the intervals' ends are certain.

Each leaf stands for one state's branch up to the next sites. Leaves overlap, so that halving them
closes in on the place where a branch ends. What a leaf predicts is solved before it is reported.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import connected_components

from engine.base.arrays import Floats
from engine.theory.fitting.atlas import Atlas, Site
from engine.theory.fitting.leaves import Leaf, Spot
from engine.theory.fitting.likelihood import Survey
from engine.theory.fitting.patches import Patches
from engine.theory.fitting.states import State

ONE_PARAMETER = 3.841458820694124  # the 95% points of χ²
TWO_PARAMETERS = 5.991464547107979
_ABOUT_EQUAL = 0.05  # of a large deviance
_SAME_LIMIT = 1.05
_ROOT_ERROR = 0.4  # of the change over a leaf, while its curvature is unknown
_TOLERANCE = 0.4  # in standard errors, at a leaf's far corner
_CONFIRMED = 0.04  # in standard errors
_SMALLEST_STEP = 2.0**-12
_SMALLEST_AT_AN_END = 2.0**-5
_SPLITS_AT_ONCE = 12
_MOST_SPLITS = 600
_MOST_REGIONS = 6


class Search:
    """After `run`, `regions` holds the best spot of each separate region, the best one first."""

    def __init__(
        self, atlas: Atlas, survey: Survey, corrections: list[tuple[State, Floats]]
    ) -> None:
        """`corrections` are added to the expected shares of the states most like theirs."""
        self.corrections = corrections
        self.atlas, self.survey, self._lattice = atlas, survey, atlas.lattice
        self._binning = survey.binned(np.eye(atlas.cells))
        self.leaves = [self._leaf(site, state, 1.0) for site, state in atlas.roots]
        self._made = {(leaf.state, leaf.step) for leaf in self.leaves}
        self._solved: dict[tuple[Leaf, bytes], Spot | None] = {}
        self._splits = 0
        self._effects = np.ones(2)
        self.regions: list[Spot] = []
        self.ends: list[Spot] = []  # of the intervals
        self.intervals = np.column_stack([self._lattice.low, self._lattice.high])

    @property
    def is_complete(self) -> bool:
        return self._splits < _MOST_SPLITS

    @property
    def joint_limit(self) -> float:
        """The excess of deviance that bounds the 95% region of the free parameters together."""
        effects = self._effects[self._lattice.free].tolist() or [1.0]
        return max(TWO_PARAMETERS * sum(effects) / len(effects), ONE_PARAMETER * max(effects))

    @property
    def limits(self) -> Floats:
        """The same for each parameter's interval."""
        return ONE_PARAMETER * self._effects

    def least_possible(self) -> float:
        """A deviance that no state should beat, in the leaves that are left unsolved either."""
        errors = [leaf.error_in_length * (not self.is_complete) for leaf in self.leaves]
        least = np.sqrt(self.patches(whole=True).minima()[0]) - errors
        return min(max(float(least.min()), 0.0) ** 2, self.regions[0].deviance)

    def _expected(self, state: State, correction: Floats) -> Floats:
        expected: Floats = self._binning @ state.masses
        expected = np.maximum(expected + correction, expected / 2)
        expected /= expected.sum()
        return expected

    def _slopes(self, state: State) -> Floats:
        return self._binning @ state.slopes * self._lattice.free

    def spot(self, state: State, correction: Floats) -> Spot:
        expected = self._expected(state, correction)
        return Spot(state, self.survey.deviance(expected), expected, self._slopes(state))

    def is_at_an_end(self) -> bool:
        """Whether the best state's stable branch ends within a small step."""
        best, lattice = self.regions[0].state, self._lattice
        steps = np.diag(lattice.steps * _SMALLEST_AT_AN_END)[lattice.free]
        places = np.clip(best.place + np.vstack([steps, -steps]), lattice.low, lattice.high)
        return not all(self.atlas.at(best, place) for place in places)

    def _leaf(self, site: Site, state: State, step: float) -> Leaf:
        correction = np.zeros(len(self._binning))
        if self.corrections:
            correction = min(self.corrections, key=lambda each: state.distance_to(each[0]))[1]
        residuals, scale = self.survey.residuals(self._expected(state, correction))
        slopes = self._slopes(state) * scale[:, None]
        error = _ROOT_ERROR * float(np.linalg.norm(slopes * self._lattice.steps * step))
        return Leaf(site, state, step, correction, residuals, slopes, error, error / 2)

    def patches(self, extent: float = 1.0, whole: bool = False) -> Patches:
        """With `whole`, a leaf that is trusted at its centre alone has its box too."""
        centres = np.array([leaf.state.place for leaf in self.leaves])
        steps = [extent * leaf.step * (whole or not leaf.is_point) for leaf in self.leaves]
        widths = np.outer(steps, self._lattice.steps)
        return Patches(
            centres,
            np.array([leaf.residuals for leaf in self.leaves]),
            np.array([leaf.slopes for leaf in self.leaves]),
            np.maximum(centres - widths, self._lattice.low),
            np.minimum(centres + widths, self._lattice.high),
        )

    def _split(self, leaf: Leaf, smallest: float = _SMALLEST_STEP) -> None:
        if leaf not in self.leaves:
            return
        if leaf.step <= smallest or not self.is_complete:
            leaf.is_point, leaf.error = True, 0.0
            return
        self._splits += 1
        self.leaves.remove(leaf)
        step = leaf.step / 2
        children, errors, in_length = [dataclasses.replace(leaf, step=step)], [], []
        for site in self._lattice.around(leaf.site, step, corners=True):
            if state := self.atlas.follow(leaf.state, site):
                children.append(child := self._leaf(site, state, step))
                predicted = leaf.residuals + leaf.slopes @ (state.place - leaf.state.place)
                found = child.residuals
                if self.corrections:
                    found = self.survey.residuals(self._expected(state, leaf.correction))[0]
                errors.append(math.dist(found, predicted))
                in_length.append(abs(math.hypot(*found) - math.hypot(*predicted)))
        for child in children:
            if (child.state, step) not in self._made:
                self._made.add((child.state, step))
                child.error = max(errors, default=leaf.error / 2)
                child.error_in_length = max(in_length, default=leaf.error_in_length / 2)
                self.leaves.append(child)

    def _confirm(self, leaf: Leaf, place: Floats) -> Spot | None:
        """Solve where the leaf predicts. If it was wrong, split it."""
        key = leaf, place.tobytes()
        if key not in self._solved:
            state = leaf.state if leaf.is_point else self.atlas.at(leaf.state, place)
            self._solved[key] = None
            if state is None:
                self._split(leaf, _SMALLEST_AT_AN_END)
                return None
            spot = self.spot(state, leaf.correction)
            found = math.sqrt(spot.deviance)
            predicted = np.linalg.norm(leaf.residuals + leaf.slopes @ (place - leaf.state.place))
            if abs(found - predicted) > max(_CONFIRMED, 1e-3 * found):
                self._split(leaf)
                return None
            self._solved[key] = spot
        return self._solved[key]

    def _margin(self, best: float) -> float:
        """The excess of deviance within which states count as about as good as the best."""
        return max(self.joint_limit, _ABOUT_EQUAL * best)

    def _sharpen(self) -> bool:
        """Split leaves that matter and are too rough. Returns whether there were none."""
        patches = self.patches()
        solved = (patches.residuals**2).sum(axis=1)
        best, least = float(solved.min()), np.sqrt(patches.minima()[0])
        errors = np.array([leaf.error_beside(math.sqrt(best)) for leaf in self.leaves])
        bounds = np.maximum(least - errors, 0.0) ** 2
        # What lies within the intervals anyway matters only if it may hold the best state.
        certain = patches.centres[solved <= max(best, bounds.min() + self.limits.min() / 2)]
        is_inside = (patches.low >= certain.min(axis=0)) & (patches.high <= certain.max(axis=0))
        level = np.where(is_inside.all(axis=1), best - 0.1, best + self._margin(best))
        matters = (bounds <= level) & (errors > _TOLERANCE)
        rough = [self.leaves[at] for at in np.argsort(least, kind="stable") if matters[at]]
        for leaf in rough[:_SPLITS_AT_ONCE]:
            self._split(leaf)
        return not rough

    def _find_regions(self) -> bool:
        leaves, patches = list(self.leaves), self.patches()
        least, places = patches.minima()
        order = np.argsort(least, kind="stable")
        if not self._confirm(leaves[order[0]], places[order[0]]):
            return False
        best = float(least[order[0]])
        level = best + self._margin(best)
        good = order[least[order] <= level]
        some, touching = patches[good], np.ones((len(good), len(good)), bool)
        for axis in (0, 1):
            low, high = (some.reach(places[good], level, axis, up)[:, axis] for up in (False, True))
            touching &= low[:, None] <= high + self._lattice.steps[axis] / 4
        labels = connected_components(touching & touching.T, directed=False)[1]
        heads = good[np.sort(np.unique(labels, return_index=True)[1])][:_MOST_REGIONS]
        spots = [self._confirm(leaves[at], places[at]) for at in heads]
        self.regions = sorted(filter(None, spots), key=lambda spot: spot.deviance)
        return all(spots)

    def _find_intervals(self) -> bool:
        """The range of each parameter over all states that its profile likelihood allows."""
        leaves, patches, best = list(self.leaves), self.patches(), self.regions[0]
        least, places = patches.minima()
        earlier = self.joint_limit
        self._effects = self.survey.design_effects(best.expected, best.slopes)
        if self.joint_limit > _SAME_LIMIT * earlier:
            return False
        spots = []
        for axis in np.flatnonzero(self._lattice.free).tolist():
            level = max(best.deviance, least.min()) + self.limits[axis]
            good = np.flatnonzero(least <= level)
            ends = [patches[good].reach(places[good], level, axis, up) for up in (False, True)]
            furthest = ends[0][:, axis].argmin(), ends[1][:, axis].argmax()
            low, high = (end[at, axis] for end, at in zip(ends, furthest, strict=True))
            estimate = best.state.place[axis]
            self.intervals[axis] = min(low, estimate), max(high, estimate)
            for end, at in zip(ends, furthest, strict=True):
                leaf = leaves[good[at]]
                if leaf.step * self._lattice.steps[axis] > 0.03 * (high - low):
                    spots.append(self._confirm(leaf, end[at]))
                else:
                    spots.append(self.spot(leaf.state, leaf.correction))
        self.ends = list(filter(None, spots))
        return all(spots)

    def run(self, report: Callable[[float], None]) -> None:
        while not (self._sharpen() and self._find_regions() and self._find_intervals()):
            report(min(1.0, self._splits / _MOST_SPLITS))
