"""The stable states over a range of ε and m, on a lattice that is refined on demand.

An atlas knows no survey, so one can serve many.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import box_centres, resample
from engine.model.parameters import Parameters
from engine.theory.fitting.states import State, StateFinder, apart

Span = tuple[float, float]
Site = tuple[float, float]  # in steps of the coarsest lattice; halves add up exactly

USUAL_SPANS = {"epsilon": (0.08, 1.0), "noise": (0.01, 1.0)}
_STEPS = (0.1, 0.42)  # the most, in log ε and log m
_SEEDED_EVERY = (2, 4)
_SAME_STATE = 1e-5
_SAME_BRANCH = 0.01
_GOOD_GUESS = 0.25  # of the predicted change
_TILT = 0.3


class Lattice:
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
            x, y = site[0] + across, site[1] + up
            is_inside = 0 <= x <= self.last[0] and 0 <= y <= self.last[1]
            if is_inside and (across or up) and (corners or not (across and up)):
                yield x, y


def _starts(epsilon: float, cells: int) -> Iterator[Floats]:
    """Flat, combs of about as many groups as fit, and the same pushed to one side."""
    x, fitting = box_centres(cells), int(1 / (2 * epsilon))
    yield np.ones(cells)
    for count in range(max(1, fitting - 1), fitting + 2):
        yield np.exp(-30 * np.cos(np.pi * count * x) ** 2)
    yield 0.2 + x
    yield np.exp(-30 * np.cos(np.pi * max(1, fitting) * x**1.3) ** 2)


class Atlas:
    def __init__(self, model: Parameters, lattice: Lattice, cells: int) -> None:
        self.lattice, self.cells = lattice, cells
        self.finder = StateFinder(model, cells)
        self._stable: dict[Site, list[State]] = {}
        self._unstable: dict[Site, list[Floats]] = {}
        self._followed: dict[tuple[State, Site], State | None] = {}
        self._mirror: dict[State, State] = {}
        self._finer = [StateFinder(model, times * cells) for times in (2, 4)]
        self.roots: list[tuple[Site, State]] = []

    def _admit(self, site: Site, masses: Floats | None) -> State | None:
        """The one record of this steady state, if it is stable."""
        if masses is None:
            return None
        stable, unstable = self._stable.setdefault(site, []), self._unstable.setdefault(site, [])
        for known in stable:
            if apart(known.masses, masses) < _SAME_STATE:
                return known
        if any(apart(known, masses) < _SAME_STATE for known in unstable):
            return None
        state = self.finder.if_stable(self.lattice.place(site), masses)
        if state is None:
            unstable.append(masses)
            return None
        stable.append(state)
        if state.lopsided:
            stable.append(image := state.mirrored())
            self._mirror[image] = state
        return state

    def follow(self, state: State, site: Site) -> State | None:
        """The same branch at a site nearby, if it goes so far and is stable there."""
        if (state, site) not in self._followed:
            place = self.lattice.place(site)
            guess = state.predict(place)
            near = _GOOD_GUESS * apart(guess, state.masses) + _SAME_STATE
            known = [e for e in self._stable.get(site, []) if apart(e.masses, guess) < near]
            self._followed[state, site] = (
                known[0] if len(known) == 1 else self._admit(site, self.finder.follow(state, place))
            )
        return self._followed[state, site]

    def at(self, state: State, place: Floats) -> State | None:
        """The same off the lattice."""
        masses = self.finder.follow(state, place)
        return None if masses is None else self.finder.if_stable(place, masses)

    def _settle(self, site: Site, start: Floats) -> State | None:
        return self._admit(site, self.finder.settle(self.lattice.place(site), start))

    def _spread(self, site: Site, state: State | None, seen: set[State]) -> Iterator[None]:
        """Follow a state over the lattice, and then what it turns into. Yields at each site."""
        waiting = [(site, state)]
        tilt = 1 + _TILT * (2 * box_centres(self.cells) - 1)
        while waiting:
            site, state = waiting.pop()
            if state is None or (state := self._mirror.get(state, state)) in seen:
                continue
            seen.add(state)
            yield
            for beside in self.lattice.around(site, 1.0, corners=False):
                found = self.follow(state, beside) or self._settle(beside, state.masses * tilt)
                waiting.append((beside, found))

    def explore(self, report: Callable[[float], None]) -> None:
        """Find the `roots`: the stable states at the sites of the coarsest lattice."""
        if self.roots:
            return
        columns, rows = (int(last) + 1 for last in self.lattice.last)
        seeds = list(
            itertools.product(range(0, columns, _SEEDED_EVERY[0]), range(0, rows, _SEEDED_EVERY[1]))
        )
        seen: set[State] = set()
        for done, site in enumerate(reversed(seeds)):
            for start in _starts(math.exp(self.lattice.place(site)[0]), self.cells):
                for _ in itertools.chain(
                    [None], self._spread(site, self._settle(site, start), seen)
                ):
                    report((done / len(seeds) + len(self._stable) / (columns * rows)) / 2)
        self.roots = [(site, state) for site, states in self._stable.items() for state in states]

    def is_unstable_on_finer_grid(self, state: State) -> bool:
        """Peaks that snag on the cells can hold a state that would drift away."""
        finer = self.on_finer_grids(state, 1)
        return bool(finer) and self._finer[0].if_stable(state.place, finer[0]) is None

    def on_finer_grids(self, state: State, doublings: int) -> list[Floats]:
        """The state's masses on twice the cells, four times and so on; none if it is lost."""
        found = [state.masses]
        for finder in self._finer[:doublings]:
            guess = resample(found[-1], finder.cells)
            guess /= guess.sum()
            masses = finder.steady(state.place, guess)
            masses = finder.settle(state.place, guess) if masses is None else masses
            if masses is None or apart(masses, guess) > _SAME_BRANCH:
                return []
            found.append(masses)
        return found[1:]
