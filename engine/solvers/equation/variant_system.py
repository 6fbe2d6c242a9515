"""The equation of a model with variants: its classes, its fixed partners and its measures."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.measures.layout import COSINE, ENTROPY, EXTRAS, MEAN, RESULTANT, SINE, VARIANCE
from engine.measures.rows import resized
from engine.model.classes import classes_of, zealots_of
from engine.model.distributions import FromStart, Measured, resolved
from engine.model.parameters import Parameters
from engine.solvers.equation.discretization import (
    find_symmetry,
    longest_step,
    one_sided_terms,
    wall_moves,
)
from engine.solvers.equation.grid import has_plain_equation
from engine.solvers.equation.integration import STEADY_RATE, TIME_AFTER, interpolate, take_step
from engine.solvers.equation.nodes import NO_MOVES, Nodes, joined
from engine.solvers.equation.system import OPERATIONS_PER_CALL, System
from engine.solvers.equation.tabulation import RuleTable, share_misread, table_of
from engine.solvers.equation.variant_rates import VariantScheme, variant_jacobian, variant_rate

_SYMMETRY_TOLERANCE = 1e-11  # points are split between cells to within round-off times the cells
_STEADY_MEANS = 1e-14  # for each cell: the round-off of the means that hk takes
_SMALL_CHANGE = 1e-6
_AUDIBLE = 1e-4  # a mass that such a change leaves nearly as it is
_OPERATIONS_PER_ROW = 200_000


def returns_to_start(parameters: Parameters) -> bool:
    return parameters.noise_rule == "basal" and isinstance(parameters.noise_from, FromStart)


def system_for(parameters: Parameters, cells: int, freed: float = 0.0) -> System:
    """`freed` is the mass of former zealots, who return to where they stood under basal noise."""
    if has_plain_equation(parameters) and not freed:
        return System(parameters, cells)
    return VariantSystem(parameters, cells, freed)


class VariantSystem(System):
    rate = staticmethod(variant_rate)
    is_plain = False

    def __init__(self, parameters: Parameters, cells: int, freed: float) -> None:
        super().__init__(parameters, cells)
        nodes = Nodes(cells, atoms=0 if parameters.periodic else 1)
        self.nodes = nodes
        self.classes = classes_of(parameters)
        self.shares = self.classes.shares * (1 - parameters.zealots)
        places = nodes.masses_of(zealots_of(parameters))
        self._zealots = parameters.zealots * places
        heard = (1 - parameters.noise) * parameters.media
        self._messages = heard * nodes.masses_of(parameters.media_from)
        if parameters.rule.averages:
            self.probe_size = _SMALL_CHANGE
        self._is_local = parameters.noise_rule == "local"
        if returns_to_start(parameters):
            self._sources = self.start()
            if freed:
                self._sources *= max(0.0, 1 - freed / self.shares.sum())
                self._sources += freed * np.outer(self.classes.shares, places)
        else:
            self._sources = np.outer(self.shares, nodes.masses_of(parameters.noise_from))
        if parameters.noise == 0 or self._is_local:
            self._sources[:] = 0.0

    @cached_property
    def _table(self) -> RuleTable:
        if not self.parameters.rule.needs_table:
            widest = float(self.classes.bounds.max())
            return RuleTable(
                [NO_MOVES] * len(self.shares), mirrors=True, rotates=True, attraction=widest
            )
        return table_of(self.parameters, self.nodes, self.classes.bounds)

    def _fixed(self) -> Floats:
        return np.vstack([self._sources, self._messages, self._zealots])

    def start(self) -> Floats:
        made = {start: self.nodes.masses_of(start) for start in set(self.classes.starts)}
        return np.array([made[start] for start in self.classes.starts]) * self.shares[:, None]

    def symmetry_of(self, rows: Floats) -> Counts:
        rotates = self.parameters.periodic and self._table.rotates
        mirrors = self._table.mirrors
        return find_symmetry(rows, self._fixed(), rotates, mirrors, _SYMMETRY_TOLERANCE)

    def scheme(self, symmetry: Counts, epsilon: float | None = None) -> VariantScheme:
        point = self.parameters
        nodes = self.nodes
        rule = self.parameters.rule
        bounds = self.classes.bounds if epsilon is None else np.array([epsilon])
        if point.periodic:
            bounds = np.minimum(bounds, 0.5)
        confidences = bounds * nodes.cells
        # Messages act by Deffuant's rule, whatever the rule of the meetings is.
        needs_deffuant = rule.linear or point.media > 0
        compromising = confidences if needs_deffuant else np.zeros(len(confidences))
        terms = [one_sided_terms(confidence, point.mu) for confidence in compromising]
        walls = [wall_moves(nodes, confidence, point.mu) for confidence in compromising]
        lengths = [
            (len(weights), len(wall.own), len(table.own))
            for (_, weights), wall, table in zip(terms, walls, self._table.by_class, strict=True)
        ]
        following = (1 - point.noise) * (1 - point.media)  # the share of steps under the rule
        refilling = point.noise * self._sources[:, nodes.inside].min() * nodes.cells
        return VariantScheme(
            confidences=confidences,
            firsts=np.cumsum([(0, 0, 0), *lengths], axis=0),
            offsets=np.concatenate([offsets for offsets, _ in terms]),
            weights=np.concatenate([weights for _, weights in terms]),
            walls=joined(walls),
            table=joined(self._table.by_class),
            deffuant_rate=2 * following if rule.linear else 0.0,
            table_rate=2 * following,
            averaging_rate=following if rule.averages else 0.0,
            messages=self._messages[symmetry],
            zealots=self._zealots[symmetry],
            noise=point.noise,
            sources=np.ascontiguousarray(self._sources[:, symmetry]),
            jump_range=point.jump_range * nodes.cells if self._is_local else 0.0,
            atoms=nodes.atoms,
            symmetry=symmetry,
            distinct=int(symmetry.max()) + 1,
            longest_step=longest_step(refilling),
        )

    def balanced_rate(self, scheme: Any, state: Floats) -> Floats:
        """Local jumps keep any mass. Draining an excess changes that eigenvalue and no other."""
        excess = state.reshape(len(self.shares), -1).sum(axis=1) - self.shares
        drain: Floats = np.repeat(excess, len(self.nodes)) / len(self.nodes)
        return super().balanced_rate(scheme, state) - drain

    @property
    def has_jacobian(self) -> bool:
        return super().has_jacobian and self.parameters.rule.linear and len(self.shares) == 1

    def jacobian(self, scheme: Any, state: Floats) -> Floats:
        return variant_jacobian(scheme, state) - 1 / len(self.nodes)

    def can_rotate(self) -> bool:
        is_even = bool(np.ptp(self._fixed(), axis=1).max() < 1e-15)
        return self.parameters.periodic and is_even and self._table.rotates

    def has_derivative(self, rows: Floats) -> bool:
        """A mean has none where nobody is heard."""
        bounds = self.classes.bounds
        if not (self.parameters.rule.averages and bounds.any()):
            return True
        narrowest = bounds[bounds > 0][0]
        width = min(self.nodes.cells, math.ceil(2 * narrowest * self.nodes.cells))
        below = np.append(0.0, np.cumsum(self.masses(rows)))
        heard = below[width:] - below[:-width]
        return bool(heard.min() > _AUDIBLE)

    def follows_rule(self) -> bool:
        point = self.parameters
        return not (point.rule.needs_table and share_misread(point, self.nodes.cells))

    def safe_gap(self) -> float:
        """An agent who averages, or is more open than the rest, can stay between two points."""
        can_stay_between = self.parameters.rule.averages or len(self.shares) > 1
        return self._table.attraction * (2 if can_stay_between else 1)

    def _free(self, state: Floats) -> Floats:
        return np.asarray(state.reshape(len(self.shares), -1).sum(axis=0))

    def masses(self, state: Floats) -> Floats:
        return self.nodes.to_cells(self._free(state) + self._zealots)

    def zealots(self) -> Floats:
        return self._zealots

    def _sums(self, x: Floats, widths: Floats | float, masses: Floats) -> Floats:
        """The extras of a row, as far as they are sums.

        The moments are about 0.5: Σ p (x - 0.5), and Σ p [(x - 0.5)² + w²/12] for cells of width w.
        """
        sums = np.zeros(EXTRAS)
        sums[MEAN] = np.sum(masses * (x - 0.5))
        sums[VARIANCE] = np.sum(masses * ((x - 0.5) ** 2 + widths**2 / 12))
        if self.parameters.periodic:
            sums[COSINE] = np.sum(masses * np.cos(2 * np.pi * x))
            sums[SINE] = np.sum(masses * np.sin(2 * np.pi * x))
        return sums

    def _linear_row(self, masses: Floats) -> Floats:
        boxes = resized(masses[self.nodes.inside], self.parameters.bins)
        if self.nodes.atoms:
            boxes[[0, -1]] += masses[[0, -1]]
        return np.append(boxes, self._sums(self.nodes.positions, self.nodes.widths, masses))

    @cached_property
    def _zealots_row(self) -> Floats:
        """Zealots at a point are measured there: split between cells, they could fill two boxes."""
        point = self.parameters
        source = resolved(zealots_of(self.parameters))
        if not (isinstance(source, Measured) and source.is_points):
            return self._linear_row(self._zealots)
        x, _, weights = source.slices.T
        masses = weights * point.zealots / weights.sum()
        box = (x * point.bins).astype(np.int64)
        boxes = np.bincount(np.minimum(box, point.bins - 1), masses, point.bins)
        return np.append(boxes, self._sums(x, 0.0, masses))

    def _measure(self, state: Floats) -> Floats:
        """A row of measures. The entropy is -Σ q ln q, over the shares q of the boxes."""
        row = self._linear_row(self._free(state)) + self._zealots_row
        bins = self.parameters.bins
        row /= row[:bins].sum()
        filled = row[:bins][row[:bins] > 0]
        row[ENTROPY] = -np.sum(filled * np.log(filled))
        row[:bins] *= bins
        row[RESULTANT] = min(1.0, math.hypot(row[COSINE], row[SINE]))
        row[VARIANCE] = max(0.0, row[VARIANCE] - row[MEAN] ** 2)
        row[MEAN] += 0.5
        return row

    def _step(self, scheme: VariantScheme, knots: Floats, clock: Floats) -> int:
        """Returns the operations that it took."""
        averages = self.parameters.rule.averages
        steady = _STEADY_MEANS * self.nodes.cells if averages else STEADY_RATE
        take_step(self.address(scheme), scheme, knots, clock, steady)
        pairs = len(scheme.weights) * scheme.distinct + 8 * len(scheme.table.own)
        return 4 * (pairs + (200 if averages else 60) * len(knots[0]))

    def sample(
        self, scheme: Callable[[], Any], knots: Floats, clock: Floats, times: Floats, rows: Floats
    ) -> int:
        budget = OPERATIONS_PER_CALL
        for index, time in enumerate(map(float, times)):
            while clock[TIME_AFTER] < time:
                if budget <= 0:
                    return index
                budget -= self._step(scheme(), knots, clock)
            rows[index] = self._measure(interpolate(knots, clock, time))
            budget -= _OPERATIONS_PER_ROW + 30 * (knots.shape[1] + rows.shape[1])
            if budget <= 0:
                return index + 1
        return len(times)
