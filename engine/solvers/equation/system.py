"""What the solver needs to know of one equation on one grid, and the plain model's answers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import address_of
from engine.measures.rows import resized
from engine.model.parameters import Parameters
from engine.solvers.equation.discretization import find_symmetry, make_scheme
from engine.solvers.equation.integration import (
    interpolate_into,
    measure_line,
    measure_ring,
    sample_equation,
    take_step,
)
from engine.solvers.equation.nodes import Nodes
from engine.solvers.equation.rates import jacobian, rate_of_change

OPERATIONS_PER_CALL = 40_000_000

_parts: dict[bool, tuple[int, int, int, int]] = {}  # by boundary; slow to look up


class System:
    """A state has a row of nodes for each class of free agents. Here: one row, of cells."""

    rate: Callable[..., None] = staticmethod(rate_of_change)
    is_plain = True
    probe_size = 0.5  # of a change that tells the Jacobian; any does, as the equation is quadratic

    def __init__(self, parameters: Parameters, cells: int) -> None:
        self.parameters = parameters
        self.nodes = Nodes(cells, 0)
        self.shares: Floats = np.ones(1)  # the rows' masses
        self._source = parameters.noise_from.cell_masses(cells)
        self._address = 0

    def start(self) -> Floats:
        return self.parameters.initial.cell_masses(self.nodes.cells)[None]

    def symmetry_of(self, rows: Floats) -> Counts:
        """What these rows and the model both have; see `find_symmetry`."""
        return find_symmetry(rows, self._source, self.parameters.periodic)

    def scheme(self, symmetry: Counts, epsilon: float | None = None) -> Any:
        """All that the kernels need, as numbers and arrays."""
        return make_scheme(self.parameters, self._source, symmetry, epsilon)

    def balanced_rate(self, scheme: Any, state: Floats) -> Floats:
        """The rate, with no neutral mode that changes the mass. Here noise restores that."""
        out = np.empty(len(state))
        self.rate(scheme, state, out)
        return out

    @property
    def has_jacobian(self) -> bool:
        return not self.parameters.periodic

    def jacobian(self, scheme: Any, state: Floats) -> Floats:
        """Of `balanced_rate`, where `has_jacobian` says that there is a formula for it."""
        return jacobian(scheme, state)

    def can_rotate(self) -> bool:
        point = self.parameters
        if not point.periodic:
            return False
        has_even_source = bool(np.ptp(self._source) < 1e-15)
        return point.noise == 0 or has_even_source

    def has_derivative(self, rows: Floats) -> bool:
        return True

    def follows_rule(self) -> bool:
        """Whether the grid shows what the rule does to the opinions that agents really hold."""
        return True

    def safe_gap(self) -> float:
        """No stray agent can draw together two points this far apart. Infinite if not known."""
        return self.parameters.epsilon

    def masses(self, state: Floats) -> Floats:
        """Everyone, by cell."""
        return state

    def zealots(self) -> Floats:
        return np.zeros(len(self.nodes))

    def carried(self, masses: Floats, old: Nodes) -> Floats:
        """A row of the `old` nodes, on these."""
        if not (old.atoms and self.nodes.atoms):
            return self.nodes.from_cells(resized(old.to_cells(masses), self.nodes.cells))
        inside = resized(masses[old.inside], self.nodes.cells)
        return np.concatenate([masses[:1], inside, masses[-1:]])

    def address(self, scheme: Any) -> int:
        if not self._address:
            self._address = address_of(self.rate, scheme, self.shares, self.shares)
        return self._address

    def sample(
        self, scheme: Callable[[], Any], knots: Floats, clock: Floats, times: Floats, rows: Floats
    ) -> int:
        """Measure at each time that some milliseconds reach, and return how many that was."""
        made = scheme()
        masses = np.empty(knots.shape[1])
        if made.periodic not in _parts:
            _parts[made.periodic] = (
                self.address(made),
                address_of(take_step, 0, made, knots, clock, 0.0),
                address_of(interpolate_into, knots, clock, 0.0, masses),
                address_of(measure_ring if made.periodic else measure_line, masses, masses),
            )
        parts = _parts[made.periodic]
        return sample_equation(parts, made, knots, clock, times, OPERATIONS_PER_CALL, masses, rows)
