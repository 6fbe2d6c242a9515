"""Agents and equation side by side at one time, with a bounded history."""

import dataclasses
import math
from collections import deque
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, prefixed, section
from engine.inputs.gate import make_parameters
from engine.live.frames import Frame, Row
from engine.measures.groups import flat_ceiling
from engine.model.networks import Recipe
from engine.model.parameters import Parameters
from engine.results.archive import write_archive
from engine.results.provenance import pack_parameters, unpack_settings
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import MasterEquation

HISTORY_ROWS = 2000
_HISTORY_VALUES = 1_000_000
_STRIDES = (0.25, 1e6)  # MCS
_STRIDE_SECONDS = 0.03
_LATTICE_SIDE = 256
_EXAMINING_SHARE = 0.1  # of the time


class Session:
    def __init__(self, parameters: Parameters, saved: Arrays | None = None) -> None:
        self._agents = MonteCarlo(parameters, saved and section("agents", saved))
        self._equation = MasterEquation(parameters, saved and section("equation", saved))
        self._rows: deque[Row] = deque(maxlen=min(HISTORY_ROWS, _HISTORY_VALUES // parameters.bins))
        self._row_count = 0
        self._marks: dict[str, str] = {}
        self._stride = _STRIDES[0]
        self._examine_after = 0.0
        self._ceiling = flat_ceiling(parameters.bins, parameters.agents)
        self._seen = self._agents.observe(), self._equation.observe()
        if saved is None:
            self.record_row()

    @property
    def parameters(self) -> Parameters:
        return self._agents.parameters

    @property
    def time(self) -> float:
        return self._equation.time

    def can_become(self, parameters: Parameters) -> bool:
        """Whether the running system can take these parameters without a restart."""
        live = {name: parameters.value(name) for name in parameters.live_names}
        return (
            self.parameters.rule == parameters.rule and self.parameters.having(**live) == parameters
        )

    def become(self, parameters: Parameters) -> None:
        values = {name: parameters.value(name) for name in parameters.live_names}
        changes = {name: v for name, v in values.items() if v != self.parameters.value(name)}
        self._equation.change(**changes)
        self._agents.change(**changes)
        self._marks |= {
            name: f"{parameters.setting(name).symbol} {value:g}" for name, value in changes.items()
        }
        self._stride, self._examine_after = _STRIDES[0], 0.0

    def kick(self) -> None:
        self._equation.kick()
        self._seen = self._seen[0], self._equation.observe()
        self._marks["kick"] = "kick"
        self._stride, self._examine_after = _STRIDES[0], 0.0

    def work_toward(self, time: float) -> None:
        """Advance both solvers by a stride that takes some tens of milliseconds."""
        started, target = monotonic(), min(time, self.time + self._stride)
        self._seen = self._agents.advance(target), self._equation.advance(target)
        if monotonic() - started > 2 * _STRIDE_SECONDS:
            self._stride = max(_STRIDES[0], self._stride / 2)
        elif monotonic() - started < _STRIDE_SECONDS and target < time:
            self._stride = min(_STRIDES[1], self._stride * 2)

    def record_row(self) -> None:
        agents, equation = self._seen
        mark = " ".join(self._marks.values())
        self._rows.append(
            Row(self.time, agents.density, equation.density, agents.g_m, equation.g_m, mark)
        )
        self._row_count += 1
        self._marks.clear()

    def frame(self) -> Frame:
        lattice = None
        if self.parameters.network == Recipe("lattice"):
            grid = self._agents.opinions.reshape(math.isqrt(self.parameters.agents), -1)
            lattice = grid[:_LATTICE_SIDE, :_LATTICE_SIDE].copy()
        rows = tuple(self._rows)
        (agents, equation), (stable, domains) = self._seen, self._examine()
        ceiling, count = self._ceiling, self._row_count
        return Frame(
            self.parameters, agents, equation, ceiling, rows, count, lattice, stable, domains
        )

    def _examine(self) -> tuple[bool | None, tuple[int, float] | None]:
        """Stability and domains. They are costly at large sizes, and then renewed less often."""
        if (started := monotonic()) > self._examine_after:
            self._examined = self._equation.stable(), self._agents.domains()
            self._examine_after = started + (monotonic() - started) / _EXAMINING_SHARE
        return self._examined

    def save(self, path: Path, view: dict[str, Any]) -> None:
        """`view` is the explorer's own state, which `open` gets back."""
        settings, inputs = pack_parameters(self.parameters)
        history = {
            field.name: np.array([getattr(row, field.name) for row in self._rows])
            for field in dataclasses.fields(Row)
        }
        arrays = prefixed("input", inputs) | prefixed("history", history)
        arrays |= prefixed("agents", self._agents.state())
        arrays |= prefixed("equation", self._equation.state())
        meta = {"settings": settings, "row_count": self._row_count, "marks": self._marks}
        write_archive(path, "state", meta | {"view": view}, arrays)

    @classmethod
    def restore(cls, meta: dict[str, Any], arrays: Arrays) -> "Session":
        parameters = make_parameters(unpack_settings(meta["settings"], section("input", arrays)))
        session, history = cls(parameters, arrays), section("history", arrays)
        for at, time in enumerate(history["time"].tolist()):
            agents, equation = (
                history[n][at].reshape(parameters.bins) for n in ("agents", "equation")
            )
            g_m, equation_g_m = (float(history[name][at]) for name in ("g_m", "equation_g_m"))
            mark = str(history["mark"][at])
            session._rows.append(Row(time, agents, equation, g_m, equation_g_m, mark))
        if not session._rows:
            raise ValueError("the history is empty")
        session._row_count, session._marks = int(meta["row_count"]), dict(meta["marks"])
        return session
