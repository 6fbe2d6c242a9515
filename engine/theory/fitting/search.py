"""Finds the state that matches a survey best, and the intervals of ε and m around it.

The range is covered with patches. Each holds one stable state, and predicts the residuals around it
by a linear model. A patch that may hold a good match, and predicts too roughly, is split into
smaller ones (branch and bound). They overlap, so that splitting closes in on the place where a
branch of states ends. Whatever a patch predicts is solved exactly before it is reported.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from engine.base.arrays import Floats
from engine.theory.fitting.states import CandidateState, Catalogue, Site
from engine.theory.fitting.survey import Survey

# The 95% points of χ², with one and with two degrees of freedom.
ONE_PARAMETER = 3.841458820694124
TWO_PARAMETERS = 5.991464547107979
_ABOUT_EQUAL = 0.05  # of a large deviance
_SAME_LIMIT = 1.05
_FIRST_ERROR = 0.4  # of the change over a patch, while its curvature is unknown
_TOLERANCE = 0.4  # in standard errors, at a patch's far corner
_CONFIRMED = 0.04  # in standard errors
_SMALLEST_STEP = 2.0**-12
_SMALLEST_AT_AN_END = 2.0**-5
_SPLITS_AT_ONCE = 12
_MOST_SPLITS = 600
_MOST_REGIONS = 6
_BISECTIONS = 22
_TINY = 1e-300


def _places(axis: int, along: Floats, across: Floats) -> Floats:
    """Rows of log ε and log m, from the values `along` this axis and those of the other."""
    return np.column_stack([along, across] if axis == 0 else [across, along])


@dataclass(eq=False)
class Patch:
    """It spans `step` sites to each side of its state."""

    site: Site
    state: CandidateState
    step: float
    correction: Floats  # for the grid; the same all over, or its jumps would pass for curvature
    residuals: Floats
    slopes: Floats  # of the residuals, by log ε and log m
    error: float  # of the linear model, in standard errors
    error_in_length: float  # the part of that which changes the deviance at first order
    is_point: bool = False  # it cannot be split, and is trusted at its centre alone

    def predict(self, place: Floats) -> Floats:
        """The residuals there, by the linear model."""
        return self.residuals + self.slopes @ (place - self.state.place)

    def error_beside(self, misfit: float) -> float:
        """Of the deviance's root. Long residuals gain little from a sideways error."""
        return min(self.error, self.error_in_length + self.error**2 / (2 * misfit + 1e-9))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A stable state, and how well it matches the survey."""

    state: CandidateState
    deviance: float
    expected: Floats  # the shares of the answers
    slopes: Floats  # of those, by the free parameters


@dataclass(frozen=True, eq=False)
class LinearModels:
    """Those of many patches at once. Each holds between its `low` and `high` places.

    At the place θ = (log ε, log m), its deviance is |residuals + slopes (θ - centre)|².
    """

    centres: Floats  # patch, parameter
    residuals: Floats  # patch, answer
    slopes: Floats  # patch, answer, parameter
    low: Floats
    high: Floats

    def __getitem__(self, chosen: np.ndarray) -> "LinearModels":
        return LinearModels(*(array[chosen] for array in vars(self).values()))

    def _profile(self, axis: int, values: Floats) -> tuple[Floats, Floats]:
        """The least deviance with one parameter held, and the other's value there.

        With the residuals r at the held value and the other's slopes s, that moves by -r·s / s·s.
        """
        other = 1 - axis
        slopes = self.slopes[:, :, other]
        centres = self.centres[:, other]
        held = self.residuals + self.slopes[:, :, axis] * (values - self.centres[:, axis])[:, None]
        free = centres - (held * slopes).sum(axis=1) / ((slopes**2).sum(axis=1) + _TINY)
        free = np.clip(free, self.low[:, other], self.high[:, other])
        residuals = held + slopes * (free - centres)[:, None]
        return (residuals**2).sum(axis=1), free

    def minima(self) -> tuple[Floats, Floats]:
        """Each patch's least deviance, and its place: on a side, or else the free minimum."""
        # Least squares for log ε, with the part of its slopes that log m cannot make up for.
        first = self.slopes[:, :, 0]
        second = self.slopes[:, :, 1]
        shared = (first * second).sum(axis=1) / ((second**2).sum(axis=1) + _TINY)
        alone = first - second * shared[:, None]
        step = (alone * self.residuals).sum(axis=1) / ((alone**2).sum(axis=1) + 1e-30)
        inner = np.clip(self.centres[:, 0] - step, self.low[:, 0], self.high[:, 0])
        sides = [(axis, end[:, axis]) for axis in (0, 1) for end in (self.low, self.high)]
        deviances = []
        places = []
        for axis, values in [(0, inner), *sides]:
            deviance, free = self._profile(axis, values)
            deviances.append(deviance)
            places.append(_places(axis, values, free))
        best = np.argmin(deviances, axis=0)
        rows = np.arange(len(inner))
        return np.array(deviances)[best, rows], np.array(places)[best, rows]

    def furthest(self, inside: Floats, level: float, axis: int, upward: bool) -> Floats:
        """From places `inside`, the furthest ones along an axis with a deviance within `level`."""
        near = inside[:, axis]
        far = self.high[:, axis] if upward else self.low[:, axis]
        near = np.where(self._profile(axis, far)[0] <= level, far, near)
        for _ in range(_BISECTIONS):
            middle = (near + far) / 2
            is_within = self._profile(axis, middle)[0] <= level
            near = np.where(is_within, middle, near)
            far = np.where(is_within, far, middle)
        _, free = self._profile(axis, near)
        return _places(axis, near, free)


class Search:
    """After `run`, `regions` holds the best candidate of each separate region, best first."""

    def __init__(
        self, catalogue: Catalogue, survey: Survey, corrections: list[tuple[CandidateState, Floats]]
    ) -> None:
        """`corrections` are added to the expected shares of the states most like theirs."""
        self.corrections = corrections
        self.catalogue = catalogue
        self.survey = survey
        self._mesh = catalogue.mesh
        self._binning = survey.binned(np.eye(catalogue.cells))
        self.patches = [self._patch(site, state, 1.0) for site, state in catalogue.coarse_states]
        self._made = {(patch.state, patch.step) for patch in self.patches}
        self._solved: dict[tuple[Patch, bytes], Candidate | None] = {}
        self._splits = 0
        self._effects = np.ones(2)
        self.regions: list[Candidate] = []
        self.ends: list[Candidate] = []  # of the intervals
        self.intervals = np.column_stack([self._mesh.low, self._mesh.high])

    @property
    def is_complete(self) -> bool:
        return self._splits < _MOST_SPLITS

    @property
    def joint_limit(self) -> float:
        """The excess of deviance that bounds the 95% region of the free parameters together.

        That is χ² with two degrees of freedom times the mean design effect, or more if one
        parameter's own interval needs it.
        """
        effects = self._effects[self._mesh.free].tolist() or [1.0]
        return max(TWO_PARAMETERS * sum(effects) / len(effects), ONE_PARAMETER * max(effects))

    @property
    def limits(self) -> Floats:
        """The same for each parameter's interval: χ² with one degree times its design effect."""
        return ONE_PARAMETER * self._effects

    def least_possible(self) -> float:
        """A deviance that no state should beat, in the patches that are left unsolved either."""
        errors = [0.0 if self.is_complete else patch.error_in_length for patch in self.patches]
        least = np.sqrt(self.models(whole=True).minima()[0]) - errors
        return min(max(float(least.min()), 0.0) ** 2, self.regions[0].deviance)

    def _expected(self, state: CandidateState, correction: Floats) -> Floats:
        expected: Floats = self._binning @ state.masses
        expected = np.maximum(expected + correction, expected / 2)
        expected /= expected.sum()
        return expected

    def _slopes(self, state: CandidateState) -> Floats:
        return self._binning @ state.slopes * self._mesh.free

    def candidate(self, state: CandidateState, correction: Floats) -> Candidate:
        expected = self._expected(state, correction)
        return Candidate(state, self.survey.deviance(expected), expected, self._slopes(state))

    @cached_property
    def is_at_an_end(self) -> bool:
        """Whether the best state's stable branch ends within a small step."""
        best = self.regions[0].state
        mesh = self._mesh
        steps = np.diag(mesh.steps * _SMALLEST_AT_AN_END)[mesh.free]
        places = np.clip(best.place + np.vstack([steps, -steps]), mesh.low, mesh.high)
        return not all(self.catalogue.at(best, place) for place in places)

    def _patch(self, site: Site, state: CandidateState, step: float) -> Patch:
        correction = np.zeros(len(self._binning))
        if self.corrections:
            correction = min(self.corrections, key=lambda each: state.distance_to(each[0]))[1]
        residuals, scale = self.survey.residuals(self._expected(state, correction))
        slopes = self._slopes(state) * scale[:, None]
        error = _FIRST_ERROR * float(np.linalg.norm(slopes * self._mesh.steps * step))
        return Patch(site, state, step, correction, residuals, slopes, error, error / 2)

    def models(self, extent: float = 1.0, whole: bool = False) -> LinearModels:
        """With `whole`, a patch that is trusted at its centre alone has its full size too."""
        centres = np.array([patch.state.place for patch in self.patches])
        steps = [
            extent * patch.step if whole or not patch.is_point else 0.0 for patch in self.patches
        ]
        widths = np.outer(steps, self._mesh.steps)
        return LinearModels(
            centres,
            np.array([patch.residuals for patch in self.patches]),
            np.array([patch.slopes for patch in self.patches]),
            np.maximum(centres - widths, self._mesh.low),
            np.minimum(centres + widths, self._mesh.high),
        )

    def _split(self, patch: Patch, smallest: float = _SMALLEST_STEP) -> None:
        if patch not in self.patches:
            return
        if patch.step <= smallest or not self.is_complete:
            patch.is_point = True
            patch.error = 0.0
            return
        self._splits += 1
        self.patches.remove(patch)
        step = patch.step / 2
        children = [dataclasses.replace(patch, step=step)]
        # The parent's misses at the new sites tell how far the children can be trusted.
        errors = []
        in_length = []
        for site in self._mesh.around(patch.site, step, corners=True):
            state = self.catalogue.follow(patch.state, site)
            if state is None:
                continue
            child = self._patch(site, state, step)
            children.append(child)
            predicted = patch.predict(state.place)
            found = child.residuals
            if self.corrections:
                found, _ = self.survey.residuals(self._expected(state, patch.correction))
            errors.append(math.dist(found, predicted))
            in_length.append(abs(math.hypot(*found) - math.hypot(*predicted)))
        for child in children:
            if (child.state, step) not in self._made:
                self._made.add((child.state, step))
                child.error = max(errors, default=patch.error / 2)
                child.error_in_length = max(in_length, default=patch.error_in_length / 2)
                self.patches.append(child)

    def _confirm(self, patch: Patch, place: Floats) -> Candidate | None:
        """Solve where the patch predicts. If it was wrong, split it."""
        key = patch, place.tobytes()
        if key not in self._solved:
            state = patch.state if patch.is_point else self.catalogue.at(patch.state, place)
            self._solved[key] = None
            if state is None:
                self._split(patch, _SMALLEST_AT_AN_END)
                return None
            candidate = self.candidate(state, patch.correction)
            found = math.sqrt(candidate.deviance)
            predicted = np.linalg.norm(patch.predict(place))
            if abs(found - predicted) > max(_CONFIRMED, 1e-3 * found):
                self._split(patch)
                return None
            self._solved[key] = candidate
        return self._solved[key]

    def _margin(self, best: float) -> float:
        """The excess of deviance within which states count as about as good as the best."""
        return max(self.joint_limit, _ABOUT_EQUAL * best)

    def _sharpen(self) -> bool:
        """Split patches that matter and are too rough. Returns whether there were none."""
        models = self.models()
        solved = (models.residuals**2).sum(axis=1)
        best = float(solved.min())
        least = np.sqrt(models.minima()[0])
        errors = np.array([patch.error_beside(math.sqrt(best)) for patch in self.patches])
        bounds = np.maximum(least - errors, 0.0) ** 2
        # What lies within the intervals anyway matters only if it may hold the best state.
        certain = models.centres[solved <= max(best, bounds.min() + self.limits.min() / 2)]
        is_inside = (models.low >= certain.min(axis=0)) & (models.high <= certain.max(axis=0))
        level = np.where(is_inside.all(axis=1), best - 0.1, best + self._margin(best))
        matters = (bounds <= level) & (errors > _TOLERANCE)
        rough = [self.patches[at] for at in np.argsort(least, kind="stable") if matters[at]]
        for patch in rough[:_SPLITS_AT_ONCE]:
            self._split(patch)
        return not rough

    def _find_regions(self) -> bool:
        """Join the good patches that touch. Returns whether each region's best was confirmed."""
        patches = list(self.patches)
        models = self.models()
        least, places = models.minima()
        order = np.argsort(least, kind="stable")
        if not self._confirm(patches[order[0]], places[order[0]]):
            return False
        best = float(least[order[0]])
        level = best + self._margin(best)
        good = order[least[order] <= level]
        some = models[good]
        touching = np.ones((len(good), len(good)), bool)
        for axis in (0, 1):
            low = some.furthest(places[good], level, axis, upward=False)[:, axis]
            high = some.furthest(places[good], level, axis, upward=True)[:, axis]
            touching &= low[:, None] <= high + self._mesh.steps[axis] / 4
        _, region_of = connected_components(touching & touching.T, directed=False)
        _, firsts = np.unique(region_of, return_index=True)
        heads = good[np.sort(firsts)][:_MOST_REGIONS]  # the best patch of each region
        candidates = [self._confirm(patches[at], places[at]) for at in heads]
        self.regions = sorted(filter(None, candidates), key=lambda candidate: candidate.deviance)
        return all(candidates)

    def _find_intervals(self) -> bool:
        """The range of each parameter over all states that its profile likelihood allows.

        Those have a deviance of at most the least plus `limits`. Returns whether the ends were
        confirmed.
        """
        patches = list(self.patches)
        models = self.models()
        best = self.regions[0]
        least, places = models.minima()
        earlier = self.joint_limit
        self._effects = self.survey.design_effects(best.expected, best.slopes)
        if self.joint_limit > _SAME_LIMIT * earlier:
            return False
        candidates = []
        for axis in np.flatnonzero(self._mesh.free).tolist():
            level = max(best.deviance, least.min()) + self.limits[axis]
            good = np.flatnonzero(least <= level)
            lows = models[good].furthest(places[good], level, axis, upward=False)
            highs = models[good].furthest(places[good], level, axis, upward=True)
            lowest = lows[:, axis].argmin()
            highest = highs[:, axis].argmax()
            low = lows[lowest, axis]
            high = highs[highest, axis]
            estimate = best.state.place[axis]
            self.intervals[axis] = min(low, estimate), max(high, estimate)
            for at, end in ((lowest, lows[lowest]), (highest, highs[highest])):
                patch = patches[good[at]]
                is_wide = patch.step * self._mesh.steps[axis] > 0.03 * (high - low)
                if is_wide:
                    candidates.append(self._confirm(patch, end))
                else:
                    candidates.append(self.candidate(patch.state, patch.correction))
        self.ends = list(filter(None, candidates))
        return all(candidates)

    def run(self, report: Callable[[float], None]) -> None:
        while not (self._sharpen() and self._find_regions() and self._find_intervals()):
            report(min(1.0, self._splits / _MOST_SPLITS))
