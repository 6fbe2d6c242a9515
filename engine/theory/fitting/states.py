"""Stable steady states at one (ε, m), and how they change with both."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dgesv

from engine.base.arrays import Floats
from engine.model.parameters import Parameters
from engine.solvers.equation.discretization import make_scheme
from engine.solvers.equation.integration import Scheme, jacobian, rate_of_change

_CONVERGED = 1e-9  # a rate of change, in L1
_NEWTON_STEPS = 9
_SYMMETRIC = 1e-6
_EPSILON_STEP = 1e-6
_CAYLEY_TIME = 10.0
_SQUARINGS = 20  # tells growth rates from zero down to about 1e-6
_TIME_STEP = 0.6  # Euler's; the path is of no interest, and Newton's method finds its end


def apart(first: Floats, second: Floats) -> float:
    """By cumulative masses, so that it reads as a shift of opinion."""
    return float(np.abs(np.cumsum(first - second)).sum()) / len(first)


@dataclass(frozen=True, eq=False)
class State:
    place: Floats  # log ε and log m
    masses: Floats
    slopes: Floats  # of each cell's mass, by log ε and log m
    lopsided: bool  # in a model that has mirror symmetry

    def mirrored(self) -> "State":
        return State(self.place, self.masses[::-1], self.slopes[::-1], self.lopsided)

    def distance_to(self, other: "State") -> float:
        return apart(self.masses, other.masses) + 0.01 * math.dist(self.place, other.place)

    def predict(self, place: Floats) -> Floats:
        return self.masses + self.slopes @ (place - self.place)


def decays(matrix: Floats) -> bool:
    """Whether all eigenvalues have negative real parts, several times faster than finding them.

    The Cayley transform maps just those into the unit circle, where its powers die away.
    """
    one = np.eye(len(matrix))
    power = dgesv(one - _CAYLEY_TIME * matrix, one + _CAYLEY_TIME * matrix)[2]
    for _ in range(_SQUARINGS):
        power = power @ power
        size = np.linalg.norm(power)
        if not 1 <= size < 1e8:
            return bool(size < 1)
    return False


class StateFinder:
    """Works on one grid. A symmetric state is solved on half of it, and tested on all of it."""

    def __init__(self, model: Parameters, cells: int) -> None:
        self._model, self.cells = model.having(grid=cells), cells
        self._source = model.noise_from.cell_masses(cells)
        self.has_mirror = bool(np.abs(self._source - self._source[::-1]).max() < 1e-13)
        self._meetings = lru_cache(maxsize=512)(self._make_meetings)

    def _make_meetings(self, epsilon: float) -> Scheme:
        """Without noise, so that one scheme serves every m."""
        point = self._model.having(epsilon=epsilon, noise=0.0)
        return make_scheme(point, self._source, np.arange(self.cells))

    def _flow(self, epsilon: float, masses: Floats) -> Floats:
        flow = np.empty(self.cells)
        rate_of_change(self._meetings(epsilon), masses, flow)
        return flow

    def _rate(self, place: Floats, masses: Floats) -> Floats:
        epsilon, noise = np.exp(place)
        rate: Floats = (1 - noise) * self._flow(epsilon, masses) + noise * (self._source - masses)
        return rate

    def _pushes(self, place: Floats, masses: Floats) -> Floats:
        """The slopes of the rate of change by log ε and log m."""
        epsilon, noise = np.exp(place)
        flow = self._flow(epsilon, masses)
        by_epsilon = (flow - self._flow(epsilon * (1 - _EPSILON_STEP), masses)) / _EPSILON_STEP
        return np.column_stack([(1 - noise) * by_epsilon, noise * (self._source - masses - flow)])

    def _is_symmetric(self, masses: Floats) -> bool:
        return self.has_mirror and bool(np.abs(masses - masses[::-1]).max() < _SYMMETRIC)

    def _sectors(self, place: Floats, masses: Floats, symmetric: bool) -> list[Floats]:
        epsilon, noise = np.exp(place)
        scheme, half = self._meetings(epsilon), self.cells // 2
        matrix = jacobian(scheme._replace(distinct=half) if symmetric else scheme, masses)
        own, mirrored = matrix[:half, :half], matrix[:half, : half - 1 : -1]
        sectors = [own + mirrored, own - mirrored] if symmetric else [matrix]
        for sector in sectors:
            sector *= 1 - noise
            sector.reshape(-1)[:: len(sector) + 1] -= noise
        return sectors

    def _cancel(self, sector: Floats, rates: Floats) -> Floats:
        """The change of masses that cancels these rates."""
        change: Floats = dgesv(sector, -rates[: len(sector)])[2]
        return change if len(sector) == self.cells else np.concatenate([change, change[::-1]])

    def steady(self, place: Floats, guess: Floats) -> Floats | None:
        """Newton's method."""
        symmetric = self._is_symmetric(guess)
        masses = np.maximum(guess + guess[::-1] if symmetric else guess, 0.0)
        masses /= masses.sum()
        for _ in range(_NEWTON_STEPS):
            rate = self._rate(place, masses)
            if np.abs(rate).sum() < _CONVERGED:
                return masses if masses.min() > -1e-7 else None
            masses = masses + self._cancel(self._sectors(place, masses, symmetric)[0], rate)
            if not np.abs(masses).sum() < 2:
                break
        return None

    def if_stable(self, place: Floats, masses: Floats) -> State | None:
        symmetric = self._is_symmetric(masses)
        sectors = self._sectors(place, masses, symmetric)
        if not all(map(decays, reversed(sectors))):
            return None
        slopes = self._cancel(sectors[0], self._pushes(place, masses))
        return State(place, masses, slopes, self.has_mirror and not symmetric)

    def linearized(self, place: Floats, masses: Floats) -> tuple[Floats, Floats, Floats]:
        """The rate of change, and its slopes by the masses and by log ε and log m."""
        matrix = self._sectors(place, masses, symmetric=False)[0]
        return self._rate(place, masses), matrix, self._pushes(place, masses)

    def softest_tilt(self, state: State) -> Floats | None:
        """The asymmetric perturbation of a symmetric state that fades slowest without swinging."""
        if not self._is_symmetric(state.masses):
            return None
        rates, modes = np.linalg.eig(self._sectors(state.place, state.masses, symmetric=True)[1])
        if rates.imag.all():
            return None
        half: Floats = modes[:, np.where(rates.imag, -np.inf, rates.real).argmax()].real
        return np.concatenate([half, -half[::-1]]) / (2 * float(np.abs(half).sum()))

    def follow(self, state: State, place: Floats) -> Floats | None:
        """The steady state at `place` on the same branch, in two steps if one is too long."""
        if (masses := self.steady(place, state.predict(place))) is not None:
            return masses
        middle = (state.place + place) / 2
        halfway = self.steady(middle, state.predict(middle))
        return None if halfway is None else self.steady(place, 2 * halfway - state.masses)

    def settle(self, place: Floats, start: Floats) -> Floats | None:
        """The steady state that the equation comes near from `start`. It may be unstable."""
        epsilon, noise = np.exp(place).tolist()
        scheme, masses = self._meetings(epsilon), np.maximum(start, 0.0) / start.sum()
        flow, inflow = np.empty(self.cells), _TIME_STEP * noise * self._source
        for duration in (min(2 / noise, 15 / epsilon), 3 / noise, 12 / noise):
            for _ in range(int(duration / _TIME_STEP)):
                rate_of_change(scheme, masses, flow)
                masses = (
                    (1 - _TIME_STEP * noise) * masses + _TIME_STEP * (1 - noise) * flow + inflow
                )
            if (found := self.steady(place, masses)) is not None:
                return found
        return None
