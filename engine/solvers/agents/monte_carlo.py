"""The model applied to N agents. `general_loop` has the step itself."""

import math
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Arrays, Counts, Floats, Indices, aligned_zeros, writable
from engine.base.machine import require_memory
from engine.kernels.generator import GENERATOR_WORDS
from engine.kernels.intrinsics import BLOCK
from engine.kernels.planning import NEXT_IN_PLAN, STEPS_TAKEN, Population
from engine.measures.groups import Grouping, groups_of_opinions
from engine.measures.neighbours import find_domains
from engine.model.parameters import Parameters
from engine.own_code import measuring
from engine.own_code.checking.meet import explain_fault
from engine.solvers.agents.convergence import (
    TOLERANCE,
    Course,
    links_of,
    run_to_convergence,
)
from engine.solvers.agents.dealing import change_zealots, deal_traits
from engine.solvers.agents.freezing import Endings, freeze_realizations
from engine.solvers.agents.links import Links
from engine.solvers.agents.loops import Machinery, loop_for, support_for
from engine.solvers.agents.model_files import raise_fault
from engine.solvers.agents.model_state import agents_of, model_shapes
from engine.solvers.agents.realization import sample_agents, start_realization
from engine.solvers.agents.rewiring import ENDS, check_graph_state, first_graph_state, graph_shapes
from engine.solvers.agents.seeds import stream_key
from engine.solvers.agents.setup import NO_LINKS, connected, first_graph, sampler_of, setup_of
from engine.solvers.solver import Solver, require_shapes

_SECONDS_PER_CALL = 0.01
_FIRST_STEPS = 2048  # in a call, where a step may be slow
_FIRST_PLAIN_STEPS = 2_000_000

_Shapes = dict[str, tuple[tuple[int, ...], type]]


def _population_shapes(point: Parameters) -> _Shapes:
    """By their names in a saved state, in the order of `Population`."""
    slots = point.agents + BLOCK
    if point.noise_rule == "basal":
        slots += point.agents
    return {
        "cells": ((slots,), np.float64),
        "generator": ((GENERATOR_WORDS,), np.uint64),
        "plan": ((3 * BLOCK,), np.uint32),
        "clock": ((2,), np.int64),
    }


def _further_shapes(point: Parameters, state: Arrays) -> _Shapes:
    """Of the arrays that only some states have."""
    kinds = {"confidence": np.float64, "zealous": np.bool_, "order": np.int64}
    shapes: _Shapes = {name: ((point.agents,), kinds[name]) for name in kinds if name in state}
    if point.rule.is_model_file:
        shapes |= model_shapes(point)
    if ENDS in state:
        shapes |= graph_shapes(len(first_graph(point).edges))
    return shapes


def _restored(state: Arrays, shapes: _Shapes) -> Arrays:
    require_shapes(state, {name: shape for name, (shape, _) in shapes.items()})
    return {name: writable(state[name], kind) for name, (_, kind) in shapes.items()}


class MonteCarlo(Solver):
    def __init__(
        self,
        parameters: Parameters,
        state: Arrays | None = None,
        realization: int = 0,
        paired: bool = False,
    ) -> None:
        support_for(parameters).require(parameters)
        require_memory(
            parameters.agent_bytes + parameters.graph_bytes, f"--agents {parameters.agents}"
        )
        self.parameters = self._start = parameters
        self._setup = self._start_setup = setup_of(parameters)
        self._initial = sampler_of(parameters.initial, parameters.agents)
        self._key = stream_key(parameters, paired)
        self._machinery: Machinery | None = None
        self._links: Links | None = None
        self._budget = _FIRST_STEPS  # of steps, for one call of a kernel
        shapes = _population_shapes(parameters)
        if state is None:
            arrays = [aligned_zeros(length, kind) for (length,), kind in shapes.values()]
        else:
            arrays = list(_restored(state, shapes).values())
        self._population = Population._make([*arrays, aligned_zeros(BLOCK, np.uint64)])
        self._further: Arrays = {}  # the state beyond `_population`
        if state is None:
            self.restart(realization)
        else:
            self._further = _restored(state, _further_shapes(parameters, state))
            self._check_state()
            self._copy_graph_if_rewiring()

    def _check_state(self) -> None:
        opinions, _, plan, clock, _ = self._population
        if not 0 <= clock[NEXT_IN_PLAN] <= BLOCK or plan.max() >= len(opinions):
            raise ValueError("the planned steps point outside the population")
        if ENDS in self._further:
            check_graph_state(self._further, self.parameters.agents)

    def _copy_graph_if_rewiring(self) -> None:
        point = self.parameters
        if point.rewiring and ENDS not in self._further:
            self._further |= first_graph_state(first_graph(point).edges, point.agents)
            self._drop_plan()

    def _drop_plan(self) -> None:
        self._population.clock[NEXT_IN_PLAN] = BLOCK

    def _assembled(self) -> Machinery:
        """Put off until a step is due, so that a state can be looked at without its rule."""
        if self._machinery is None:
            point = self.parameters
            if not point.bias:
                self._further.pop("order", None)
            loop = loop_for(point, has_rewired=ENDS in self._further)
            self._machinery = loop.assemble(point, self._population, self._setup, self._further)
            self._links = None
            self._budget = _FIRST_STEPS if point.variants else _FIRST_PLAIN_STEPS
        return self._machinery

    def _after_call(self, started: float, is_unfinished: bool) -> None:
        """Fit the next call to the cost of a step. Where calls end changes no number."""
        seconds = max(monotonic() - started, _SECONDS_PER_CALL / 16)
        factor = _SECONDS_PER_CALL / seconds
        if is_unfinished or factor < 1:
            self._budget = min(1 + int(self._budget * factor), 10**15)
        self._raise_any_fault()

    def _raise_any_fault(self) -> None:
        extras = self._assembled().extras
        if extras is None:
            return
        if extras.stage:
            raise_fault(self.parameters, extras.stage)
        own, other, confidence = extras.variant.fault.tolist()
        if not math.isnan(own):
            self._machinery = None
            if self.parameters.periodic:
                other -= round(other - own)
            raise explain_fault(self.parameters, own, other, confidence)

    def restart(self, realization: int) -> None:
        """Begin another realization, with the parameters that the solver was made with."""
        point = self._start
        population = self._population
        if point.variants or self.parameters is not point:
            self._machinery = None
        self.parameters = point
        self._setup = self._start_setup
        self._further = {}
        start_realization(population, self._setup, self._initial, self._key, realization)
        if point.zealots or point.has_own_confidence or point.rule.is_model_file:
            self._further = deal_traits(point, population.opinions, population.generator)
        self._copy_graph_if_rewiring()

    @property
    def _steps(self) -> int:
        return int(self._population.clock[STEPS_TAKEN])

    @property
    def time(self) -> float:
        return self._steps / self.parameters.agents

    def has_reached(self, time: float) -> bool:
        return self._steps >= round(time * self.parameters.agents)

    @property
    def sample_size(self) -> float:
        return self.parameters.agents

    @property
    def opinions(self) -> Floats:
        return self._population.opinions[: self.parameters.agents]

    @property
    def zealous(self) -> NDArray[np.bool_] | None:
        return self._further.get("zealous")

    @property
    def confidences(self) -> Floats | None:
        """Each agent's own, where they differ."""
        return self._further.get("confidence")

    @property
    def agents(self) -> measuring.Agents:
        """A copy, with the opinion and each trait of a model file by its name."""
        return agents_of(self.parameters, self.opinions, self._further)

    @property
    def edges(self) -> Indices | None:
        """The network as it is now. They are in no order once it has rewired."""
        if self.parameters.well_mixed:
            return None
        if ENDS in self._further:
            return self._further[ENDS].reshape(-1, 2)
        return writable(first_graph(self.parameters).edges, np.uint32)

    @property
    def degrees(self) -> Counts | None:
        edges = self.edges
        return None if edges is None else np.bincount(edges.ravel(), minlength=len(self.opinions))

    def sample(self, times: Floats) -> Floats:
        rows = self._empty_rows(len(times))
        targets = np.rint(times * self.parameters.agents).astype(np.int64)
        if self.parameters.rule.is_own and targets[-1] <= self._steps:  # needs no code of the rule
            setup = connected(self._setup, self._population, self._further.get(ENDS))
            idle = Machinery(0, self._population, setup, None)
            return rows[: sample_agents(*idle, targets, _FIRST_PLAIN_STEPS, rows)]
        machinery = self._assembled()
        started = monotonic()
        count = sample_agents(*machinery, targets, self._budget, rows)
        self._after_call(started, count < len(rows))
        return rows[:count]

    def grouping(self) -> Grouping:
        point = self.parameters
        confidences = self.confidences
        if self.zealous is not None:
            free = point.epsilon if confidences is None else confidences
            confidences = np.where(self.zealous, 0.0, free)
        return groups_of_opinions(
            self.opinions, point.epsilon, point.periodic, confidences, self.edges
        )

    def _parts_within(self, confidences: Floats) -> tuple[int, float] | None:
        edges = self.edges
        if edges is None:
            return None
        count, largest = find_domains(self.opinions, edges, confidences, self.parameters.periodic)
        return count, largest / self.parameters.agents

    def domains(self) -> tuple[int, float] | None:
        """On a network: the parts that can still hear each other, and the largest one's share."""
        own = self._further.get("confidence", np.array([self.parameters.epsilon]))
        return self._parts_within(self.parameters.effective(own))

    def components(self) -> tuple[int, float] | None:
        """On a network: its connected parts, and the largest one's share."""
        return self._parts_within(np.array([np.inf]))

    def converge(
        self, limit: float, tolerance: float = TOLERANCE, pause: float | None = None
    ) -> bool | None:
        """Work for some milliseconds toward the time `limit`, but not beyond `pause`.

        Returns True once the run has converged, False if it has reached `limit` without that, and
        otherwise None.
        """
        agents = self.parameters.agents
        unit = agents if self.parameters.rule.is_synchronous else 1
        last = round(limit * agents)
        stop = last if pause is None else min(last, round(pause * agents))
        if self._run_to_convergence(tolerance, unit, last - last % unit, stop):
            return True
        return False if self._steps >= last else None

    def has_converged(self, tolerance: float = TOLERANCE) -> bool:
        return self._run_to_convergence(tolerance, 1, self._steps, self._steps)

    def _run_to_convergence(self, tolerance: float, unit: int, limit: int, stop: int) -> bool:
        point = self.parameters
        machinery = self._assembled()
        graph = machinery.extras.graph if machinery.extras and point.rewiring else None
        if self._links is None or self._links.tolerance != tolerance:
            edges = self.edges
            ends = NO_LINKS if edges is None else edges.reshape(-1)
            self._links = links_of(point, tolerance, self.opinions, self._further, ends, graph)
        passed = -1  # the step at which the model file last said that it has not converged
        deadline = monotonic() + _SECONDS_PER_CALL
        while True:
            course = Course(unit, limit, stop, passed, self._budget)
            started = monotonic()
            has_converged = run_to_convergence(*machinery, self._links, graph, course)
            self._after_call(started, not has_converged and self._steps < stop)
            if not (has_converged and point.rule.is_model_file):
                return has_converged
            if measuring.has_converged(point, self.agents, self.time):
                return True
            if monotonic() > deadline and passed >= 0:
                return False
            passed = self._steps

    def freeze(
        self, realizations: range, done: int, limit: float, endings: Endings
    ) -> tuple[int, bool]:
        """Go on for some milliseconds with noiseless realizations; see `freeze_realizations`."""
        machinery = self._assembled()
        started = monotonic()
        reached, gave_up = freeze_realizations(
            *machinery,
            self._initial,
            self._key,
            realizations.start,
            done,
            done + 1 if self.parameters.variants else len(realizations),
            round(limit * self.parameters.agents),
            self._budget,
            endings,
        )
        self._after_call(started, reached == done and not gave_up)
        # The kernel starts the next realization only where there is no index to renew.
        if self.parameters.variants and done < reached < len(realizations):
            self.restart(realizations[reached])
        return reached, gave_up

    def state(self) -> Arrays:
        opinions, generator, plan, clock, _ = self._population
        arrays: Arrays = {"cells": opinions, "generator": generator, "plan": plan, "clock": clock}
        return arrays | self._further

    def resume_as(self, parameters: Parameters) -> None:
        """Take up the parameters that a restored state had been changed to."""
        support_for(parameters).require(parameters)
        self.parameters = parameters
        self._setup = setup_of(parameters)
        self._machinery = None
        self._copy_graph_if_rewiring()

    def _adopt(self, parameters: Parameters) -> None:
        before = self.parameters
        self.resume_as(parameters)
        if (parameters.noise, parameters.media) != (before.noise, before.media):
            self._drop_plan()  # it is for the old rates
        if parameters.zealots != before.zealots:
            population = self._population
            change_zealots(parameters, population.opinions, population.generator, self._further)
            self._further.pop("order", None)
