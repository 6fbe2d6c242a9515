"""The stable steady states over a range of ε and m. They depend on no survey.

A place is the pair log ε, log m. A site is a place on the `Mesh`, counted in its steps.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import box_centres, resample
from engine.model.parameters import Parameters
from engine.solvers.equation.linearization import Dynamics, Linearization
from engine.solvers.equation.newton import (
    Family,
    comb,
    parameter_derivative,
    steady_state,
    symmetric_starts,
)
from engine.solvers.equation.rates import Scheme
from engine.solvers.equation.stability import distance_in_cells
from engine.solvers.equation.system import System
from engine.theory.support import Span

Site = tuple[float, float]  # refining halves the steps, and halves add up exactly

USUAL_SPANS = {"epsilon": (0.08, 1.0), "noise": (0.01, 1.0)}
_STEPS = (0.1, 0.42)  # the most, in log ε and log m
_STARTED_EVERY = (2, 4)  # sites
_TOLERANCE = 1e-9  # of Newton's method
_TIME_STEP = 0.6  # a long one: the path is of no interest, and Newton's method finds its end
_SYMMETRIC = 1e-6
_SAME_STATE = 1e-5
_SAME_BRANCH = 0.01
_GOOD_GUESS = 0.25  # of the predicted change
_TILT = 0.3


def moved(place: Floats, axis: int, value: float) -> Floats:
    """The place with one of its two values replaced."""
    changed = place.copy()
    changed[axis] = value
    return changed


def apart(first: Floats, second: Floats) -> float:
    """How far the average agent has to move to turn one density into the other."""
    return distance_in_cells(first, second) / len(first)


@dataclass(frozen=True, eq=False)
class CandidateState:
    """A stable steady state."""

    place: Floats  # log ε and log m
    masses: Floats
    slopes: Floats  # of each cell's mass, by log ε and log m
    lopsided: bool  # in a model that has mirror symmetry

    def mirrored(self) -> "CandidateState":
        return CandidateState(self.place, self.masses[::-1], self.slopes[::-1], self.lopsided)

    def distance_to(self, other: "CandidateState") -> float:
        return apart(self.masses, other.masses) + 0.01 * math.dist(self.place, other.place)

    def predict(self, place: Floats) -> Floats:
        return self.masses + self.slopes @ (place - self.place)


class StateFinder:
    """Works on one grid. A symmetric state is solved on half of it, and tested on all of it."""

    def __init__(self, model: Parameters, cells: int) -> None:
        self.cells = cells
        self._system = System(model.having(noise=0.0), cells)
        source = model.noise_from.cell_masses(cells)
        self.has_mirror = bool(np.abs(source - source[::-1]).max() < 1e-13)
        self._meetings = lru_cache(maxsize=512)(self._make_meetings)

    def _make_meetings(self, epsilon: float, symmetric: bool) -> Scheme:
        """Without noise, so that one scheme serves every m."""
        cells = np.arange(self.cells)
        symmetry = np.minimum(cells, cells[::-1]) if symmetric else cells
        scheme: Scheme = self._system.scheme(symmetry, epsilon)
        return scheme

    def dynamics(self, place: Floats, symmetric: bool) -> Dynamics:
        scheme = self._meetings(math.exp(place[0]), symmetric)
        noise = math.exp(place[1])
        weights = (1 - noise) * scheme.weights
        contact = (1 - noise) * scheme.contact
        return Dynamics(
            self._system, scheme._replace(weights=weights, contact=contact, noise=noise)
        )

    def family(self, place: Floats, axis: int, symmetric: bool) -> Family:
        """Along log ε or log m."""
        return lambda value: self.dynamics(moved(place, axis, value), symmetric)

    def is_symmetric(self, masses: Floats) -> bool:
        return self.has_mirror and bool(np.abs(masses - masses[::-1]).max() < _SYMMETRIC)

    def steady(self, place: Floats, guess: Floats) -> Floats | None:
        symmetric = self.is_symmetric(guess)
        if symmetric:
            guess = guess + guess[::-1]
        masses = np.maximum(guess, 0.0)
        return steady_state(self.dynamics(place, symmetric), masses / masses.sum(), _TOLERANCE)

    def if_stable(self, place: Floats, masses: Floats) -> CandidateState | None:
        """The state with its slopes dp/dθ = -J⁻¹ ∂f/∂θ, or None if it is unstable."""
        symmetric = self.is_symmetric(masses)
        dynamics = self.dynamics(place, symmetric)
        near = Linearization(dynamics, masses)
        if any(near.growth_rate(odd) >= 0 for odd in reversed(near.parities)):
            return None
        inverse = near.inverse()
        slopes = []
        for axis in (0, 1):
            effect = parameter_derivative(self.family(place, axis, symmetric), place[axis], masses)
            slopes.append(dynamics.unfolded(inverse(-effect)))
        return CandidateState(
            place, masses, np.column_stack(slopes), self.has_mirror and not symmetric
        )

    def follow(self, state: CandidateState, place: Floats) -> Floats | None:
        """The steady state at `place` on the same branch, in two steps if one is too long."""
        masses = self.steady(place, state.predict(place))
        if masses is not None:
            return masses
        middle = (state.place + place) / 2
        halfway = self.steady(middle, state.predict(middle))
        return None if halfway is None else self.steady(place, 2 * halfway - state.masses)

    def settle(self, place: Floats, start: Floats) -> Floats | None:
        """The steady state that the equation comes near from `start`. It may be unstable."""
        epsilon, noise = np.exp(place).tolist()
        masses = np.maximum(start, 0.0) / start.sum()
        dynamics = self.dynamics(place, self.is_symmetric(masses))
        masses = dynamics.unfolded(dynamics.unknowns(masses))
        for duration in (min(2 / noise, 15 / epsilon), 3 / noise, 12 / noise):
            masses = dynamics.relaxed(masses, int(duration / _TIME_STEP), _TIME_STEP)
            found = self.steady(place, masses)
            if found is not None:
                return found
        return None


class Mesh:
    """Even steps in log ε and log m. `free` says which of the two are searched."""

    def __init__(self, epsilon: Span, noise: Span) -> None:
        """A held value has equal ends."""
        self.spans = epsilon, noise
        self.low: Floats = np.log([epsilon[0], noise[0]])
        self.high: Floats = np.log([epsilon[1], noise[1]])
        self.free = self.high > self.low
        self.last = self.free * np.maximum(np.ceil((self.high - self.low) / _STEPS), 4)
        self.steps: Floats = (self.high - self.low) / np.maximum(self.last, 1)

    @property
    def is_broad(self) -> bool:
        pairs = zip(self.spans, USUAL_SPANS.values(), strict=True)
        return all(own[0] <= usual[0] and own[1] >= usual[1] for own, usual in pairs)

    def place(self, site: Site) -> Floats:
        return self.low + self.steps * site

    def around(self, site: Site, step: float, corners: bool) -> Iterator[Site]:
        for across, up in itertools.product((-step, 0.0, step), repeat=2):
            x = site[0] + across
            y = site[1] + up
            is_inside = 0 <= x <= self.last[0] and 0 <= y <= self.last[1]
            is_centre = across == 0 and up == 0
            is_corner = across != 0 and up != 0
            if is_inside and not is_centre and (corners or not is_corner):
                yield x, y


def _starts(epsilon: float, cells: int) -> list[Floats]:
    """The symmetric ones, and two that lean to one side."""
    x = box_centres(cells)
    fitting = max(1, int(1 / (2 * epsilon)))
    return [*symmetric_starts(epsilon, cells), 0.2 + x, comb(x**1.3, fitting)]


class Catalogue:
    """Every stable state found so far, by site. More are added as a search asks for them."""

    def __init__(self, model: Parameters, mesh: Mesh, cells: int) -> None:
        self.mesh = mesh
        self.cells = cells
        self.finder = StateFinder(model, cells)
        self._stable: dict[Site, list[CandidateState]] = {}
        self._unstable: dict[Site, list[Floats]] = {}
        self._followed: dict[tuple[CandidateState, Site], CandidateState | None] = {}
        self._mirror: dict[CandidateState, CandidateState] = {}
        self._finer = [StateFinder(model, times * cells) for times in (2, 4)]
        self.coarse_states: list[tuple[Site, CandidateState]] = []

    def _admit(self, site: Site, masses: Floats | None) -> CandidateState | None:
        """The one record of this steady state, if it is stable."""
        if masses is None:
            return None
        stable = self._stable.setdefault(site, [])
        unstable = self._unstable.setdefault(site, [])
        for known in stable:
            if apart(known.masses, masses) < _SAME_STATE:
                return known
        if any(apart(known, masses) < _SAME_STATE for known in unstable):
            return None
        state = self.finder.if_stable(self.mesh.place(site), masses)
        if state is None:
            unstable.append(masses)
            return None
        stable.append(state)
        if state.lopsided:
            image = state.mirrored()
            stable.append(image)
            self._mirror[image] = state
        return state

    def follow(self, state: CandidateState, site: Site) -> CandidateState | None:
        """The same branch at a site nearby, if it goes so far and is stable there."""
        if (state, site) not in self._followed:
            place = self.mesh.place(site)
            guess = state.predict(place)
            near = _GOOD_GUESS * apart(guess, state.masses) + _SAME_STATE
            known = [e for e in self._stable.get(site, []) if apart(e.masses, guess) < near]
            if len(known) == 1:
                self._followed[state, site] = known[0]
            else:
                self._followed[state, site] = self._admit(site, self.finder.follow(state, place))
        return self._followed[state, site]

    def at(self, state: CandidateState, place: Floats) -> CandidateState | None:
        """The same off the mesh."""
        masses = self.finder.follow(state, place)
        return None if masses is None else self.finder.if_stable(place, masses)

    def _settle(self, site: Site, start: Floats) -> CandidateState | None:
        return self._admit(site, self.finder.settle(self.mesh.place(site), start))

    def _spread(
        self, site: Site, state: CandidateState | None, seen: set[CandidateState]
    ) -> Iterator[None]:
        """Follow a state over the mesh, and then what it turns into. Yields at each site."""
        waiting = [(site, state)]
        tilt = 1 + _TILT * (2 * box_centres(self.cells) - 1)
        while waiting:
            site, state = waiting.pop()
            if state is None:
                continue
            state = self._mirror.get(state, state)
            if state in seen:
                continue
            seen.add(state)
            yield
            for beside in self.mesh.around(site, 1.0, corners=False):
                found = self.follow(state, beside) or self._settle(beside, state.masses * tilt)
                waiting.append((beside, found))

    def explore(self, report: Callable[[float], None]) -> None:
        """Find the `coarse_states`: those at the sites of the unrefined mesh."""
        if self.coarse_states:
            return
        columns, rows = (int(last) + 1 for last in self.mesh.last)
        across, up = _STARTED_EVERY
        sites = list(itertools.product(range(0, columns, across), range(0, rows, up)))
        seen: set[CandidateState] = set()

        def report_share(done: int) -> None:
            report((done / len(sites) + len(self._stable) / (columns * rows)) / 2)

        for done, site in enumerate(reversed(sites)):
            for start in _starts(math.exp(self.mesh.place(site)[0]), self.cells):
                report_share(done)
                for _ in self._spread(site, self._settle(site, start), seen):
                    report_share(done)
        self.coarse_states = [
            (site, state) for site, states in self._stable.items() for state in states
        ]

    def is_unstable_on_finer_grid(self, state: CandidateState) -> bool:
        """Peaks that snag on the cells can hold a state that would drift away."""
        finer = self.on_finer_grids(state, 1)
        return bool(finer) and self._finer[0].if_stable(state.place, finer[0]) is None

    def on_finer_grids(self, state: CandidateState, doublings: int) -> list[Floats]:
        """The state's masses on twice the cells, four times and so on; none if it is lost."""
        found = [state.masses]
        for finder in self._finer[:doublings]:
            guess = resample(found[-1], finder.cells)
            guess /= guess.sum()
            masses = finder.steady(state.place, guess)
            if masses is None:
                masses = finder.settle(state.place, guess)
            if masses is None or apart(masses, guess) > _SAME_BRANCH:
                return []
            found.append(masses)
        return found[1:]
