"""Agents and equation side by side at one time, with a bounded history."""

import copy
import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, prefixed, section
from engine.base.errors import InputError
from engine.batch.recording import first_state
from engine.inputs.gate import recorded_parameters
from engine.live.changes import is_as_recorded, marks_of_change, with_idle_places
from engine.live.frames import LAPSED, Frame, MapRow, Reading, SteadyCount, Watched, Wishes
from engine.live.history import WholeRun, pack_history, unpack_history
from engine.live.jumps import JumpCounter, has_jumps, jump_cautions
from engine.live.watching import take_reading
from engine.measures.flatness import flat_ceiling
from engine.measures.observations import Observation
from engine.model.networks import Recipe
from engine.model.parameters import Parameters
from engine.model.support import EQUATION
from engine.own_code.checking.rule import check_rule
from engine.own_code.faults import RuleError
from engine.results.archive import write_archive
from engine.results.cautions import cautions_on
from engine.results.doubts import grouping_cautions
from engine.results.network_layout import NetworkSketch, Sketcher
from engine.results.plane import numbers_of_agents
from engine.results.provenance import pack_parameters, unpack_settings
from engine.solvers.agents.convergence import convergence_refusal
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import MasterEquation
from engine.solvers.solver import Solver

HISTORY_ROWS = 2000
WHOLE_RUN_ROWS = 500
FOLLOWED = 48  # agents
_HISTORY_VALUES = 1_000_000
_SHORTEST_STRIDE = 0.25  # MCS
_LONGEST_STRIDE = 1e6
_STRIDE_SECONDS = 0.03
_FOR_EVER = 2.0**60  # steps
_LATTICE_SIDE = 256
_EXAMINING_SHARE = 0.1  # of the time


def _take_up(solver: Solver, parameters: Parameters) -> None:
    if parameters.rule != solver.parameters.rule:
        solver.change_rule(parameters.rule, parameters.set)
    solver.change(**{name: parameters.value(name) for name in parameters.live_names})


@dataclass(frozen=True)
class _Findings:
    """What is costly to find at large sizes, and is then renewed less often than the rest."""

    time: float
    renew_after: float  # by the wall clock
    wishes: Wishes
    stable: bool | None
    domains: tuple[int, float] | None
    components: tuple[int, float] | None
    has_restless_points: bool
    numbers: Arrays
    network: NetworkSketch | None


@lru_cache(maxsize=1)
def _cautions(parameters: Parameters, has_equation: bool) -> tuple[str, ...]:
    try:
        return tuple(cautions_on(parameters, ("mc", "me") if has_equation else ("mc",)))
    except RuleError:  # which the next stride meets too, and reports
        return ()


class Session:
    """One running model.

    The equation is left out where the model has none, and from then on until a restart.
    """

    def __init__(
        self, parameters: Parameters, saved: Arrays | None = None, watched: Watched | None = None
    ) -> None:
        self._agents = MonteCarlo(parameters, saved and section("agents", saved))
        self._watched = watched or Watched()
        self._measure_fault = ""
        self._first = section("first", saved or {})  # one's own measures may ask for the start
        if saved is None and (parameters.rule.is_own or self._watched.file):
            self._first = first_state(self._agents)
        self._ceiling = flat_ceiling(parameters.bins, parameters.agents)
        self._equation: MasterEquation | None = None
        state = saved and section("equation", saved)
        if not EQUATION.refusal(parameters) and (saved is None or state):
            self._equation = MasterEquation(parameters, state)
        self.time = (self._equation or self._agents).time
        self._rows: deque[MapRow] = deque(
            maxlen=min(HISTORY_ROWS, _HISTORY_VALUES // parameters.bins)
        )
        self._whole_run = WholeRun(self._whole_run_rows)
        followed = min(FOLLOWED, parameters.agents)
        # Spread over their numbers, as the rows of a survey or the nodes of a graph may be sorted.
        self._followed = (2 * np.arange(followed) + 1) * parameters.agents // (2 * followed)
        self._count = SteadyCount()
        self._sketcher = Sketcher()
        self._row_count = 0
        self._marks: dict[str, str] = {}
        self._stride = _SHORTEST_STRIDE
        self._findings: _Findings | None = None
        self._converged_at: float | None = None
        self._jumps = None
        if has_jumps(parameters):
            self._jumps = JumpCounter(self._agents.time, saved.get("jumps") if saved else None)
        self._seen = self._observe()
        if saved is None:
            self.record_row()
        else:
            self._count.see(self._seen[0].groups or ())

    @property
    def _whole_run_rows(self) -> int:
        return min(WHOLE_RUN_ROWS, _HISTORY_VALUES // self.parameters.bins)

    @property
    def parameters(self) -> Parameters:
        return self._agents.parameters

    def _observe(self) -> tuple[Observation, Observation | None]:
        return self._agents.observe(), self._equation.observe() if self._equation else None

    def become(self, parameters: Parameters) -> None:
        """Take up parameters that `goes_on` allows. If their rule is at fault, nothing changes."""
        before = self.parameters
        if parameters.rule != before.rule:
            check_rule(parameters)
        self._change_solvers(parameters)
        if parameters.zealots != before.zealots:  # the new ones have moved to their places
            self._seen = self._observe()
        elif self._equation is None:
            self._seen = self._seen[0], None
        self._jumps = JumpCounter(self.time) if has_jumps(parameters) else None
        if self._converged_at is not None and not self._is_converged():
            self._converged_at = None
        self._marks |= marks_of_change(before, parameters)
        self._start_afresh()

    def _change_solvers(self, parameters: Parameters) -> None:
        agents = self._agents
        equation = None if EQUATION.refusal(parameters) else copy.copy(self._equation)
        placed = with_idle_places(self.parameters, parameters)
        if placed != self.parameters:
            agents = MonteCarlo(placed, agents.state())
            if equation:
                equation = MasterEquation(placed, equation.state())
        if equation:
            _take_up(equation, parameters)
        _take_up(agents, parameters)
        self._agents = agents
        self._equation = equation

    def _start_afresh(self) -> None:
        """After a change, neither the cost of a stride nor the findings are known."""
        self._stride = _SHORTEST_STRIDE
        self._findings = None

    def _is_converged(self) -> bool:
        if not self.parameters.rule.is_loaded or convergence_refusal(self.parameters):
            return False
        with suppress(RuleError):  # the next stride meets it too, and reports it
            return self._agents.has_converged()
        return False

    def kick(self) -> None:
        self.parameters.rule.require_loaded()
        if self._equation is None:
            raise InputError(EQUATION.refusal(self.parameters) or LAPSED)
        self._equation.kick()
        self._seen = self._seen[0], self._equation.observe()
        self._marks["kick"] = "kick"
        self._start_afresh()

    def work_toward(self, time: float) -> None:
        """Advance both solvers by a stride that takes some tens of milliseconds."""
        self.parameters.rule.require_loaded()
        started = monotonic()
        target = min(time, self.time + self._stride)
        agents = self._advance_agents(target)
        if self._equation:
            self._seen = agents, self._equation.advance(target)
            self.time = self._equation.time
        else:
            self._seen = agents, None
            self.time = max(self.time, target)
        seconds = monotonic() - started
        was_full_stride = target < time
        if seconds > 2 * _STRIDE_SECONDS:
            self._stride = max(_SHORTEST_STRIDE, self._stride / 2)
        elif seconds < _STRIDE_SECONDS and was_full_stride:
            self._stride = min(_LONGEST_STRIDE, self._stride * 2)

    def _advance_agents(self, target: float) -> Observation:
        """A stride in which one's own rule fails is taken back, so the mended rule can redo it."""
        if not self.parameters.rule.is_own:
            return self._watch_agents(target)
        before = {name: array.copy() for name, array in self._agents.state().items()}
        try:
            return self._watch_agents(target)
        except RuleError:
            self._agents = MonteCarlo(self.parameters, before)
            raise

    def _watch_agents(self, target: float) -> Observation:
        """Advance them, and look out on the way for jumps or convergence, as a batch would."""
        agents = self._agents
        if self._jumps:
            self._jumps.follow(agents, target)
        if self._converged_at is None and not convergence_refusal(self.parameters):
            while self._converged_at is None and not agents.has_reached(target):
                if agents.converge(_FOR_EVER / self.parameters.agents, pause=target):
                    self._converged_at = agents.time
        return agents.advance(target)

    def watch(self, watched: Watched) -> None:
        """From the present moment on, take that measure for each row."""
        if watched == self._watched:
            return
        self._watched = watched
        last = self._rows[-1]
        if last.time == self.time:
            self._rows[-1] = replace(last, reading=self._take_reading())
            self._whole_run.rows[-1] = replace(
                self._whole_run.rows[-1], reading=self._rows[-1].reading
            )

    def _take_reading(self) -> Reading | None:
        """A mistake in one's own measure need not stop the run."""
        self._measure_fault = ""
        if self._watched.key == "g_m":
            return None
        try:
            return take_reading(self._watched, self._agents, self._equation, self._first)
        except InputError as error:
            self._measure_fault = str(error)
            return None

    def record_row(self) -> None:
        agents, equation = self._seen
        row = MapRow(
            time=self.time,
            agents=agents.density,
            equation=equation.density if equation else None,
            g_m=agents.g_m,
            equation_g_m=equation.g_m if equation else math.nan,
            mark=" ".join(self._marks.values()),
            people=self._agents.opinions[self._followed],
            reading=self._take_reading(),
        )
        self._rows.append(row)
        self._whole_run.add(row)
        self._count.see(agents.groups or ())
        self._row_count += 1
        self._marks.clear()

    def frame(self, wishes: Wishes | None = None, is_paused: bool = False) -> Frame:
        lattice = None
        if self.parameters.network == Recipe("lattice"):
            grid = self._agents.opinions.reshape(math.isqrt(self.parameters.agents), -1)
            lattice = grid[:_LATTICE_SIDE, :_LATTICE_SIDE].copy()
        agents, equation = self._seen
        findings = self._examine(wishes or Wishes(), is_paused)
        cautions = _cautions(self.parameters, equation is not None)
        grouped_share = sum(group.mass for group in agents.groups or ())
        on_state = grouping_cautions(grouped_share, findings.has_restless_points)
        stays = self._jumps.stays() if self._jumps else None
        return Frame(
            parameters=self.parameters,
            time=self.time,
            agents=agents,
            equation=equation,
            ceiling=self._ceiling,
            rows=tuple(self._rows),
            row_count=self._row_count,
            lattice=lattice,
            stable=findings.stable,
            domains=findings.domains,
            components=findings.components,
            numbers=findings.numbers,
            network=findings.network,
            converged_at=self._converged_at,
            whole_run=tuple(self._whole_run.rows),
            minor_groups=self._count.minor,
            cautions=(*jump_cautions(stays), *on_state, *cautions),
            stays=stays,
            are_stays_in_doubt=bool(jump_cautions(stays)),
            measure_fault=self._measure_fault,
        )

    def _examine(self, wishes: Wishes, is_paused: bool) -> _Findings:
        started = monotonic()
        known = self._findings
        if known and known.wishes == wishes:
            can_wait = not is_paused and started < known.renew_after
            if can_wait or known.time == self.time:
                return known
        agents = self._agents
        stable = None
        with suppress(RuleError):  # a stride that meets it too reports it
            stable = self._equation.stable() if self._equation else None
        network = None
        if wishes.network_nodes and self.parameters.has_network:
            self._sketcher.most = wishes.network_nodes
            network = self._sketcher.sketch(agents)
        can_come_apart = self.parameters.rewiring or self.parameters.rule.changes_edges
        grouping = agents.grouping()
        self._findings = _Findings(
            time=self.time,
            wishes=wishes,
            stable=stable,
            domains=agents.domains(),
            components=agents.components() if can_come_apart else None,
            has_restless_points=grouping.collapsed and grouping.unrest > 0,
            numbers=numbers_of_agents(agents) if wishes.numbers else {},
            network=network,
            renew_after=started + (monotonic() - started) / _EXAMINING_SHARE,
        )
        return self._findings

    def save(self, path: Path, view: dict[str, Any]) -> None:
        """`view` is the explorer's own state, which `open` gets back."""
        settings, inputs = pack_parameters(self.parameters)
        arrays = prefixed("input", inputs) | prefixed("history", pack_history(self._rows))
        arrays |= prefixed("whole_run", pack_history(self._whole_run.rows))
        arrays |= prefixed("agents", self._agents.state())
        arrays |= prefixed("first", self._first)
        if self._equation:
            arrays |= prefixed("equation", self._equation.state())
        if self._jumps:
            arrays["jumps"] = self._jumps.state()
        meta: dict[str, Any] = {
            "settings": settings,
            "row_count": self._row_count,
            "marks": self._marks,
        }
        meta |= {"time": self.time, "view": view}
        if not math.isnan(self._converged_at or 0):
            meta["converged_at"] = self._converged_at
        write_archive(path, "state", meta, arrays)

    @staticmethod
    def recorded(meta: dict[str, Any], arrays: Arrays) -> Parameters:
        """The model in a saved state. A rule of one's own in it is not loaded."""
        return recorded_parameters(unpack_settings(meta["settings"], section("input", arrays)))

    @classmethod
    def restore(
        cls, meta: dict[str, Any], arrays: Arrays, loaded: Parameters | None = None
    ) -> "Session":
        """`loaded` is the recorded model with its rule, or another version of that, loaded."""
        recorded = cls.recorded(meta, arrays)
        if loaded and is_as_recorded(loaded.rule, recorded.rule):
            recorded = loaded
        session = cls(recorded, arrays)
        history = section("history", arrays)
        sizes = (recorded.bins, len(session._followed))
        session._rows.extend(unpack_history(history, *sizes))
        whole_run = unpack_history(section("whole_run", arrays) or history, *sizes)
        session._whole_run = WholeRun(session._whole_run_rows, whole_run)
        session._row_count = int(meta["row_count"])
        session._marks = dict(meta["marks"])
        if meta.get("converged_at") is not None:
            session._converged_at = float(meta["converged_at"])
        elif "converged_at" not in meta and session._is_converged():  # of format 1 or 2
            session._converged_at = math.nan
        if session._equation is None:  # the agents' own clock is rounded to whole steps
            if not abs(float(meta["time"]) - session.time) <= 1:
                raise ValueError("the clocks disagree")
            session.time = float(meta["time"])
        if loaded and loaded != recorded:
            session.become(loaded)
        return session
