"""Quick maps of parameter space that fill in from coarse to fine, and can stop at any moment."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.live.spans import LINE, Axes, Place, Span, axes_problem, corners, point_at
from engine.model.networks import COMPLETE, Graph
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.model.support import EQUATION

if TYPE_CHECKING:
    from engine.results.result import Result
    from engine.theory.branches.records import Diagram

BRANCH_WINDOWS = ((0.12, 0.16), (0.16, 0.21), (0.21, 0.25), (0.25, 0.35), (0.35, 0.552))
SCAN_AGENTS = 10_000
_PROBES_KEPT = 50
_MOST_TABLE_CELLS = 1200  # a rule's table has every pair of them
_ONLY_BY = {
    "agents": ("mc", "The equation is for infinitely many agents, so N is no axis of it."),
    "seed": ("mc", "Chance has no part in the equation, so the seed is no axis of it."),
    "grid": ("me", "The agents have no grid."),
}

Tick = Callable[[], None]  # called often; it raises to cancel


def _spacing(node: tuple[int, ...], sizes: list[int]) -> int:
    """The coarsest power-of-two lattice that a node lies on. The ends lie on all."""
    inner = [index for index, size in zip(node, sizes, strict=True) if index < size - 1]
    return math.gcd(1024, *inner)


class Scan:
    """Steady states along one number of the model, or over two."""

    def __init__(self, parameters: Parameters, method: str, axes: Axes) -> None:
        self.parameters, self.method, self.axes = parameters, method, axes
        self.time = 600 if len(axes) == 1 else 300
        sizes = [len(span.values) for span in axes]
        nodes = sorted(itertools.product(*map(range, sizes)), key=lambda n: -_spacing(n, sizes))
        self._order = [tuple(s.values[at] for s, at in zip(axes, n, strict=True)) for n in nodes]
        self.cautions: list[str] = []
        self.equation_cautions: list[str] = []  # these put the map itself in doubt
        self._results: list[Result] = []
        self._probed: list[tuple[Place, Result]] = []

    @staticmethod
    def essentials(parameters: Parameters, method: str, axes: Axes) -> Parameters:
        """The model without what cannot affect the scan, so that a finished scan is found again."""
        same: dict[str, Any] = {"grid": None}
        if method == "me":
            same |= {name: MODEL[name].default for name in EQUATION.ignores if name in MODEL}
            same |= {"agents": 2, "seed": 0, "network": COMPLETE}
            if parameters.noise_rule == "basal" and not parameters.has_own_confidence:
                same["noise_rule"] = "random"
        elif not isinstance(parameters.network, Graph):
            same["agents"] = min(parameters.agents, SCAN_AGENTS)
        return corners(dataclasses.replace(parameters, **same), axes)[-1]

    @staticmethod
    def unsupported(parameters: Parameters, method: str, axes: Axes) -> str:
        """Why there is no scan of this model, if so."""
        if not parameters.rule.is_loaded:
            return "A scan would run the rule's code. Open the state with `--rule FILE`."
        if reason := axes_problem(parameters, axes):
            return reason
        for only, reason in filter(None, (_ONLY_BY.get(span.name) for span in axes)):
            if method != only:
                return reason
        if method == "mc":
            return ""
        if ignored := [span.label for span in axes if span.name in EQUATION.ignores]:
            return f"The equation ignores {ignored[0]}, so that is no axis of it."
        return EQUATION.refusal(corners(parameters, axes)[-1])

    @property
    def results(self) -> "list[Result]":
        return self._results[:]

    @property
    def by_place(self) -> "dict[Place, Result]":
        return dict(zip(self._order, self.results, strict=False))

    @property
    def fraction(self) -> float:
        return len(self._results) / len(self._order)

    def _note_cautions(self, point: Parameters) -> None:
        """Cautions name numbers, so only those of the first point that has any are kept."""
        from engine.results.cautions import cautions_on
        from engine.solvers.equation.cautions import equation_cautions

        if self.method == "me" and not self.equation_cautions:
            self.equation_cautions = equation_cautions(point)
        self.cautions = self.cautions or cautions_on(point, [self.method])

    def _on_its_grid(self, point: Parameters) -> Parameters:
        """A coarse grid, but one on which the longest move, με, still spans some cells."""
        if point.grid or self.method == "mc":
            return point
        for_short_moves = max(1.0, min(0.25 / point.mu, 5.0))
        blocks = math.ceil(0.08 * for_short_moves / point.epsilon)
        fewest_blocks = 2 if len(self.axes) == 1 else 1
        cells = 200 * max(fewest_blocks, blocks)
        if point.rule.needs_table:
            cells = min(cells, _MOST_TABLE_CELLS)
        return point.having(grid=cells)

    def _run(self, place: Place, tick: Tick) -> "Result":
        from engine.batch.conclusions import results_of
        from engine.batch.job import Checkpoint, run_slice
        from engine.batch.request import batch_at
        from engine.batch.tally import Tally

        point = self._on_its_grid(point_at(self.parameters, self.axes, place)).checked()
        self._note_cautions(point)
        batch = batch_at(point, self.method, self.time)
        progress = Checkpoint({})
        while not progress.finished:
            tick()
            progress = run_slice(batch, 0, 0, progress, 0.05)
        result = results_of(Tally.from_arrays(progress.arrays), batch, batch.ensemble(0))[0]
        return dataclasses.replace(result, times=None, history=None)

    def fill(self, tick: Tick, share: float = 1.0) -> None:
        while self.fraction < share:
            place = self._order[len(self._results)]
            self._results.append(dict(self._probed).get(place) or self._run(place, tick))

    def probe(self, place: Place, tick: Tick) -> None:
        """Run one point out of turn. It need not be one of the scan's own."""
        self._probed = [*self._probed[-_PROBES_KEPT:], (place, self._run(place, tick))]

    def at(self, place: Place) -> "Result | None":
        """The result at just this point, if there is one yet."""
        return dict(self._probed).get(place) or self.by_place.get(place)

    def nearest(self, across: Floats, up: Floats | None = None) -> "list[list[Result]]":
        """For each value upward and each across, the closest result. Empty before the first."""
        if not (results := self.results):
            return []
        places = np.array(self._order[: len(results)], np.float64)

        def gaps(side: int, values: Floats) -> Any:
            share = self.axes[side].share
            return np.abs(share(values)[:, None] - share(places[:, side]))

        beside = gaps(0, across)
        above = [0.0] if up is None else gaps(1, up)
        return [[results[at] for at in np.argmin(beside + each, axis=1)] for each in above]


class BranchScan:
    """Exact branches over the bifurcation view, a window of ε at a time."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.diagrams: dict[tuple[float, float], Diagram] = {}  # the last may be unfinished
        self._finished: set[tuple[float, float]] = set()

    @staticmethod
    def _windows(shown: Span) -> list[tuple[float, float]]:
        return [each for each in BRANCH_WINDOWS if each[0] < shown.high and each[1] > shown.low]

    def fraction(self, shown: Span = LINE[0]) -> float:
        windows = self._windows(shown)
        return len(self._finished.intersection(windows)) / len(windows) if windows else 1.0

    def unsupported(self) -> str:
        """Why there are no branches for these parameters, if so."""
        from engine.theory.branches.diagram import require_branches

        if reason := Scan.unsupported(self.parameters, "me", LINE):
            return reason
        try:
            require_branches(self.parameters)
        except InputError as error:
            return str(error)
        return ""

    def fill(self, tick: Tick, near: float, shown: Span = LINE[0]) -> None:
        from engine.theory.branches.diagram import trace_branches

        for span in sorted(self._windows(shown), key=lambda w: max(w[0] - near, near - w[1])):
            if span not in self._finished:
                self._show(trace_branches(self.parameters, span, lambda _: tick(), self._show))
                self._finished.add(span)

    def _show(self, diagram: "Diagram") -> None:
        self.diagrams = self.diagrams | {diagram.epsilon: diagram}
