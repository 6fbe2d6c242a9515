"""The rounds of a model file's `step`: one call at the end of each MCS, and then the noise."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats
from engine.kernels.compiler import address_of, exchangeable, lean_kernel
from engine.kernels.generator import next_uniform
from engine.kernels.planning import STEPS_TAKEN, Population, Setup
from engine.model.parameters import Parameters
from engine.own_code.arrays import arrays_in
from engine.own_code.stepping import Arguments, OwnStep, PlainStep, call_step, check_edges
from engine.solvers.agents.changing_edges import ChangingEdges, read_edges
from engine.solvers.agents.influences import jump_range_of
from engine.solvers.agents.machinery import Machinery
from engine.solvers.agents.realization import Copies
from engine.solvers.agents.rounds import jump_in_round

_FAILED_BY, _STRAYED_BY = range(2)


class _Calls(NamedTuple):
    arguments: Arguments
    jump_range: float
    edges: ChangingEdges
    # The end of a call that has failed, and a time by which `edges` held a number that is no node.
    # They are 0 until then, and no call is made after either.
    faults: Counts


@lean_kernel
def _add_noise(population: Population, setup: Setup, jump_range: float) -> None:
    """Each agent jumps with probability m."""
    for agent in range(setup.agents):
        if next_uniform(population.generator) < setup.noise:
            population.opinions[agent] = jump_in_round(population, setup, jump_range, agent)


@exchangeable
def _take_rounds(population: Population, setup: Setup, calls: _Calls, count: int) -> None:
    first = population.clock[STEPS_TAKEN] // setup.agents
    population.clock[STEPS_TAKEN] += count
    stop = population.clock[STEPS_TAKEN] // setup.agents
    if calls.faults[_FAILED_BY] or calls.faults[_STRAYED_BY]:
        return
    for time in range(first, stop):
        if not call_step(calls.arguments, float(time)):
            calls.faults[_FAILED_BY] = time + 1
            return
        if setup.noise:
            _add_noise(population, setup, calls.jump_range)
    if not read_edges(calls.edges):
        calls.faults[_STRAYED_BY] = stop


class _Compiled(Machinery):
    def __init__(
        self,
        point: Parameters,
        population: Population,
        setup: Setup,
        step: OwnStep,
        edges: ChangingEdges,
    ) -> None:
        calls = _Calls(step.arguments, jump_range_of(point), edges, np.zeros(2, np.int64))
        address = address_of(_take_rounds, population, setup, calls, 0)
        super().__init__(point, address, population, setup, calls)
        self._step = step

    @property
    def model_faults(self) -> Counts:
        return np.asarray(self.extras.faults)

    def raise_any_fault(self) -> None:
        failed_by, strayed_by = self.model_faults.tolist()
        self.model_faults[:] = 0
        if failed_by:
            raise self._step.explained(failed_by - 1)
        if strayed_by:
            check_edges(self.point, self.extras.edges.listed, strayed_by)


class _Interpreted(Machinery):
    """Python makes the calls, so kernels are left only the noise and the measures."""

    def __init__(
        self,
        point: Parameters,
        population: Population,
        setup: Setup,
        step: PlainStep,
        edges: ChangingEdges,
    ) -> None:
        super().__init__(point, 0, population, setup, None)
        self._step = step
        self._edges = edges

    def take_steps(self, count: int) -> None:
        agents = self.setup.agents
        clock = self.population.clock
        now = int(clock[STEPS_TAKEN])
        first = now // agents
        stop = (now + count) // agents
        at_once = 1 if self.setup.noise else max(1, stop - first)
        for time in range(first, stop, at_once):
            self._step.take(time, at_once)
            if self.setup.noise:
                _add_noise(self.population, self.setup, jump_range_of(self.point))
        clock[STEPS_TAKEN] = now + count
        if len(self._edges.listed) and not read_edges(self._edges):
            check_edges(self.point, self._edges.listed, stop)

    def sample(self, targets: Counts, budget: int, rows: Floats, copies: Copies) -> int:
        for index, target in enumerate(targets.tolist()):
            due = max(0, target - int(self.population.clock[STEPS_TAKEN]))
            self.take_steps(min(due, budget))
            if due > budget:
                return index
            rest = Copies(copies.opinions[index:], copies.traits[index:], copies.present_traits)
            super().sample(targets[index : index + 1], budget, rows[index:], rest)
            budget -= due + self.setup.agents
            if budget <= 0:
                return index + 1
        return len(targets)


def assemble_own_steps(
    point: Parameters,
    population: Population,
    setup: Setup,
    state: Arrays,
    edges: ChangingEdges | None,
) -> Machinery:
    """The traits in `state` are from now on those that the step works on."""
    edges = edges or ChangingEdges.of(np.empty((0, 2), np.int64), 0)
    opinions = population.opinions[: point.agents]
    given = (point, opinions, state["own_traits"], state["own_random"], arrays_in(state))
    if point.rule.is_compiled:
        compiled = OwnStep(*given)
        state["own_traits"] = compiled.traits
        return _Compiled(point, population, setup, compiled, edges)
    plain = PlainStep(*given)
    state["own_traits"] = plain.traits
    return _Interpreted(point, population, setup, plain, edges)
