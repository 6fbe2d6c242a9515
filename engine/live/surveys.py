"""Quick maps of parameter space that fill in from coarse to fine, and can stop at any moment."""

import dataclasses
import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.model.networks import COMPLETE, Graph
from engine.model.parameters import Parameters
from engine.model.variants import equation_objection
from engine.results.result import Result
from engine.solvers.equation.grid import equation_cautions

if TYPE_CHECKING:
    from engine.theory.branches.records import Diagram

BIFURCATION_EPSILONS = np.arange(10, 139) * 4 / 1000
PHASE_EPSILONS = np.arange(1, 34) * 2 / 100
PHASE_NOISES = np.arange(33) * 2 / 100
BRANCH_WINDOWS = ((0.12, 0.16), (0.16, 0.21), (0.21, 0.25), (0.25, 0.35), (0.35, 0.552))
SURVEY_AGENTS = 10_000
_PROBES_KEPT = 50

Tick = Callable[[], None]  # called often; it raises to cancel
_Node = tuple[int, int]


def _spacing(node: _Node) -> int:
    """The coarsest power-of-two lattice that a node lies on."""
    bits = node[0] | node[1] | 1024
    return bits & -bits


class Survey:
    """Steady states over ε at one m, or over the (ε, m) plane."""

    def __init__(self, parameters: Parameters, method: str, whole_plane: bool) -> None:
        self.parameters, self.method = parameters, method
        self.epsilons = PHASE_EPSILONS if whole_plane else BIFURCATION_EPSILONS
        self.noises = PHASE_NOISES if whole_plane else np.array([parameters.noise])
        self.time = 300 if whole_plane else 600
        nodes = itertools.product(range(len(self.epsilons)), range(len(self.noises)))
        self._order = sorted(nodes, key=_spacing, reverse=True)
        self._results: list[Result] = []
        self._probed: list[Result] = []

    @staticmethod
    def essentials(parameters: Parameters, method: str, whole_plane: bool) -> Parameters:
        """The parameters with all that cannot affect the survey made equal, to serve as its key."""
        same: dict[str, Any] = {"epsilon": 0.2, "grid": None}
        if whole_plane:
            same["noise"] = 0.0
        if method == "me":
            same |= {"agents": 2, "seed": 0, "network": COMPLETE}
            if parameters.noise_rule == "basal":
                same["noise_rule"] = "random"
        elif not isinstance(parameters.network, Graph):
            same["agents"] = min(parameters.agents, SURVEY_AGENTS)
        return dataclasses.replace(parameters, **same)

    @staticmethod
    def objection(parameters: Parameters, method: str) -> str:
        """Why there is no survey of this model, if so."""
        if parameters.has_own_confidence:
            return "Each agent has its own confidence, so there is no ε to use as an axis."
        if not parameters.rule.is_loaded:
            return "A survey would run the rule's code. Open the state with --rule FILE."
        return equation_objection(parameters) if method == "me" else ""

    @property
    def results(self) -> list[Result]:
        return self._results[:]

    @property
    def fraction(self) -> float:
        return len(self._results) / len(self._order)

    @property
    def is_blurred(self) -> bool:
        """Whether local jumps are too short for the coarsest of its grids."""
        coarsest = self.parameters.having(grid=self._cells(1.0))
        return self.method == "me" and bool(equation_cautions(coarsest))

    def _cells(self, epsilon: float) -> int:
        return 200 * max(2 if len(self.noises) == 1 else 1, int(np.ceil(0.08 / epsilon)))

    def _run(self, epsilon: float, noise: float, tick: Tick) -> Result:
        from engine.batch.conclusions import results_of
        from engine.batch.job import Slice, run_slice
        from engine.batch.request import batch_at
        from engine.batch.tally import Tally

        grid = self._cells(epsilon)
        point = self.parameters.having(epsilon=epsilon, noise=noise, grid=grid).checked()
        batch = batch_at(point, self.method, self.time)
        progress = Slice({})
        while not progress.finished:
            tick()
            progress = run_slice(batch, 0, 0, progress, 0.05)
        result = results_of(Tally.from_arrays(progress.arrays), batch, batch.series(0))[0]
        return dataclasses.replace(result, times=None, history=None)

    def fill(self, tick: Tick, share: float = 1.0) -> None:
        while self.fraction < share:
            column, row = self._order[len(self._results)]
            epsilon, noise = float(self.epsilons[column]), float(self.noises[row])
            self._results.append(self.at(epsilon, noise) or self._run(epsilon, noise, tick))

    def probe(self, epsilon: float, noise: float, tick: Tick) -> None:
        """Run one point out of turn. It need not be one of the survey's own."""
        self._probed = [*self._probed[-_PROBES_KEPT:], self._run(epsilon, noise, tick)]

    def at(self, epsilon: float, noise: float) -> Result | None:
        """The result at just this point, if there is one yet."""
        known = (*self._probed, *self._results)
        return next((r for r in known if (r.epsilon, r.noise) == (epsilon, noise)), None)

    def nearest(self, epsilons: Floats, noises: Floats) -> list[list[Result]]:
        """For each noise and each ε, the closest result so far. Empty before the first."""
        results = self.results
        if not results:
            return []
        across = np.abs(epsilons[:, None] - [result.epsilon for result in results])
        known = np.array([result.noise for result in results])
        closest = (np.argmin(across + np.abs(noise - known), axis=1) for noise in noises)
        return [[results[index] for index in row] for row in closest]


class BranchSurvey:
    """Exact branches over the bifurcation view, a window of ε at a time."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.diagrams: dict[tuple[float, float], Diagram] = {}  # the last may be unfinished
        self._finished: set[tuple[float, float]] = set()

    @property
    def fraction(self) -> float:
        return len(self._finished) / len(BRANCH_WINDOWS)

    def objection(self) -> str:
        """Why there are no branches for these parameters, if so."""
        from engine.theory.branches.diagram import require_branches

        if objection := Survey.objection(self.parameters, "me"):
            return objection
        try:
            require_branches(self.parameters)
        except InputError as error:
            return str(error)
        return ""

    def fill(self, tick: Tick, near: float) -> None:
        from engine.theory.branches.diagram import trace_branches

        for span in sorted(BRANCH_WINDOWS, key=lambda span: max(span[0] - near, near - span[1])):
            if span not in self._finished:
                self._show(trace_branches(self.parameters, span, lambda _: tick(), self._show))
                self._finished.add(span)

    def _show(self, diagram: "Diagram") -> None:
        self.diagrams = self.diagrams | {diagram.epsilon: diagram}
