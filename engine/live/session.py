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
from engine.inputs.gate import make_parameters
from engine.live.changes import marks_of_change, with_idle_places
from engine.live.first_start import finish_compiling, is_compiling
from engine.live.frames import LAPSED, Frame, MapRow, SteadyCount
from engine.live.history import WholeRun, pack_history, unpack_history
from engine.live.jumps import JumpCounter, has_jumps, jump_cautions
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
    stable: bool | None
    domains: tuple[int, float] | None
    components: tuple[int, float] | None
    has_restless_points: bool
    numbers: Arrays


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

    def __init__(self, parameters: Parameters, saved: Arrays | None = None) -> None:
        self._agents = MonteCarlo(parameters, saved and section("agents", saved))
        self._ceiling = flat_ceiling(parameters.bins, parameters.agents)
        self._equation: MasterEquation | None = None
        state = saved and section("equation", saved)
        has_equation = not EQUATION.refusal(parameters) and bool(saved is None or state)
        # To catch up it needs every row since the start, and a rule that cannot fail.
        can_wait = saved is None and parameters.bins * HISTORY_ROWS <= _HISTORY_VALUES
        can_wait &= not parameters.rule.is_own
        self._awaits_equation = has_equation and can_wait and is_compiling()
        if has_equation and not self._awaits_equation:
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

    def _catch_up(self) -> None:
        """Bring in the equation that was being compiled, as if it had run from the start."""
        if not self._awaits_equation:
            return
        finish_compiling()
        self._awaits_equation = False
        equation = MasterEquation(self.parameters)
        for at, row in enumerate(tuple(self._rows)):
            then = equation.advance(row.time)
            self._rows[at] = replace(row, equation=then.density, equation_g_m=then.g_m)
        self._whole_run = WholeRun(self._whole_run_rows, self._rows)
        self._equation = equation
        self._seen = (self._seen[0], equation.advance(self.time))
        self._findings = None

    def become(self, parameters: Parameters) -> None:
        """Take up parameters that `goes_on` allows. If their rule is at fault, nothing changes."""
        self._catch_up()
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
        self._catch_up()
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

    def record_row(self) -> None:
        agents, equation = self._seen
        density, g_m = (equation.density, equation.g_m) if equation else (None, math.nan)
        mark = " ".join(self._marks.values())
        people = self._agents.opinions[self._followed]
        self._rows.append(MapRow(self.time, agents.density, density, agents.g_m, g_m, mark, people))
        self._whole_run.add(self._rows[-1])
        self._count.see(agents.groups or ())
        self._row_count += 1
        self._marks.clear()

    def frame(self, with_numbers: bool = False, is_paused: bool = False) -> Frame:
        if not is_compiling() or len(self._rows) == HISTORY_ROWS:
            self._catch_up()
        lattice = None
        if self.parameters.network == Recipe("lattice"):
            grid = self._agents.opinions.reshape(math.isqrt(self.parameters.agents), -1)
            lattice = grid[:_LATTICE_SIDE, :_LATTICE_SIDE].copy()
        agents, equation = self._seen
        findings = self._examine(with_numbers, is_paused)
        cautions = _cautions(self.parameters, equation is not None or self._awaits_equation)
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
            converged_at=self._converged_at,
            whole_run=tuple(self._whole_run.rows),
            minor_groups=self._count.minor,
            awaits_equation=self._awaits_equation,
            cautions=(*jump_cautions(stays), *on_state, *cautions),
            stays=stays,
        )

    def _examine(self, with_numbers: bool, is_paused: bool) -> _Findings:
        started = monotonic()
        known = self._findings
        if known and (known.numbers or not with_numbers):
            can_wait = not is_paused and started < known.renew_after
            if can_wait or known.time == self.time:
                return known
        stable = None
        with suppress(RuleError):  # a stride that meets it too reports it
            stable = self._equation.stable() if self._equation else None
        domains = self._agents.domains()
        components = self._agents.components() if self.parameters.rewiring else None
        grouping = self._agents.grouping()
        is_restless = grouping.collapsed and grouping.unrest > 0
        numbers = numbers_of_agents(self._agents) if with_numbers else {}
        renew_after = started + (monotonic() - started) / _EXAMINING_SHARE
        self._findings = _Findings(
            self.time, renew_after, stable, domains, components, is_restless, numbers
        )
        return self._findings

    def save(self, path: Path, view: dict[str, Any]) -> None:
        """`view` is the explorer's own state, which `open` gets back."""
        self._catch_up()
        settings, inputs = pack_parameters(self.parameters)
        arrays = prefixed("input", inputs) | prefixed("history", pack_history(self._rows))
        arrays |= prefixed("whole_run", pack_history(self._whole_run.rows))
        arrays |= prefixed("agents", self._agents.state())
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
        return make_parameters(unpack_settings(meta["settings"], section("input", arrays)))

    @classmethod
    def restore(
        cls, meta: dict[str, Any], arrays: Arrays, loaded: Parameters | None = None
    ) -> "Session":
        """`loaded` is the recorded model with its rule, or another version of that, loaded."""
        recorded = cls.recorded(meta, arrays)
        session = cls(loaded if loaded and loaded == recorded else recorded, arrays)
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
