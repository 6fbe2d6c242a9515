"""The model's rules applied to N agents."""

import hashlib
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats, Words, aligned_zeros, writable
from engine.base.machine import require_memory
from engine.kernels.compiler import address_of
from engine.kernels.generator import GENERATOR_WORDS
from engine.kernels.intrinsics import BLOCK
from engine.kernels.planning import NEXT_IN_PLAN, STEPS_TAKEN, Population, Rules
from engine.measures.groups import Grouping, groups_of_opinions
from engine.measures.neighbours import find_domains
from engine.model.distributions import FromStart
from engine.model.graph_generators import graph_of
from engine.model.parameters import Parameters
from engine.solvers.agents.assembly import assemble_stepper
from engine.solvers.agents.contacts import connected, contacts_of
from engine.solvers.agents.freezing import Endings, freeze_realizations
from engine.solvers.agents.realization import sample_agents, start_realization
from engine.solvers.agents.samplers import sampler_of
from engine.solvers.agents.steps import plain_stepper
from engine.solvers.agents.sweeps import Ranking
from engine.solvers.agents.traits import change_zealots, deal_traits
from engine.solvers.compiled_rule import explain_fault
from engine.solvers.solver import Solver, require_shapes

_STEPS_PER_CALL = 2_000_000
_SLOW_STEPS_PER_CALL = 100_000
_TRAIT_TYPES = {"confidence": np.float64, "zealous": np.bool_, "order": np.int64}
_STATE_TYPES = {"cells": np.float64, "generator": np.uint64, "plan": np.uint32, "clock": np.int64}

_Machinery = tuple[int, Population, Rules, Any]  # a stepper's address, and its arguments


def stream_key(parameters: Parameters, paired: bool) -> Words:
    """Unless `paired`, the point is part of it, so that errors along a sweep are independent."""
    point = (parameters.epsilon, parameters.noise, parameters.mu)
    text = " ".join([str(parameters.seed), *map(float.hex, point), str(parameters.agents)])
    if parameters.variants:
        jump_range = parameters.jump_range * (parameters.noise_rule == "local")
        more = (jump_range, parameters.media, parameters.zealots, parameters.bias)
        text += "".join(f" {number.hex()}" for number in (*more, *dict(parameters.set).values()))
    if paired:
        text = f"{parameters.seed} paired"
    return np.frombuffer(hashlib.sha256(text.encode()).digest(), "<u8").astype(np.uint64)


def _rules(parameters: Parameters) -> Rules:
    return Rules(
        parameters.reach,
        parameters.noise,
        parameters.mu,
        parameters.agents,
        parameters.periodic,
        parameters.noise_rule == "basal",
        isinstance(parameters.noise_from, FromStart),
        sampler_of(parameters.noise_from),
        *contacts_of(parameters),
    )


class MonteCarlo(Solver):
    def __init__(
        self,
        parameters: Parameters,
        state: Arrays | None = None,
        realization: int = 0,
        paired: bool = False,
    ) -> None:
        require_memory(
            parameters.agent_bytes + parameters.graph_bytes, f"--agents {parameters.agents}"
        )
        self.parameters = self._start = parameters
        self._rules = self._start_rules = _rules(parameters)
        self._initial = sampler_of(parameters.initial, parameters.agents)
        self._key = stream_key(parameters, paired)
        shapes: dict[str, tuple[int, ...]] = {
            "cells": (parameters.agents * (1 + self._rules.basal) + BLOCK,),
            "generator": (GENERATOR_WORDS,),
            "plan": (3 * BLOCK,),
            "clock": (2,),
        }
        if state is None:
            arrays = [aligned_zeros(shapes[name][0], kind) for name, kind in _STATE_TYPES.items()]
        else:
            require_shapes(state, shapes)
            in_plan = 0 <= state["clock"][NEXT_IN_PLAN] <= BLOCK
            arrays = [writable(state[name], kind) for name, kind in _STATE_TYPES.items()]
            if not in_plan or arrays[2].max() >= len(state["cells"]):
                raise ValueError("the planned steps point outside the population")
        self._population = Population._make([*arrays, aligned_zeros(BLOCK, np.uint64)])
        self._machinery: _Machinery | None = None
        if state is None:
            self.restart(realization)
            return
        traits = {name: kind for name, kind in _TRAIT_TYPES.items() if name in state}
        require_shapes(state, dict.fromkeys(traits, (parameters.agents,)))
        self._traits = {name: writable(state[name], kind) for name, kind in traits.items()}

    def _assembled(self) -> _Machinery:
        """Put off until a step is due, so that a state can be looked at without its rule."""
        if self._machinery is None:
            arguments, extras = (self._population, connected(self._rules, self._population)), None
            stepper = plain_stepper(self.parameters.agents, self.parameters.periodic)
            if not self.parameters.bias:
                self._traits.pop("order", None)
            if self.parameters.variants:
                stepper, extras = assemble_stepper(self.parameters, *arguments, self._traits)
            self._machinery = (address_of(stepper, *arguments, extras, 0), *arguments, extras)
        return self._machinery

    @property
    def _budget(self) -> int:
        if self._machinery and isinstance(ranking := (self._machinery[-1] or [None])[-1], Ranking):
            return self.parameters.agents * ranking.sweeps_in(_STEPS_PER_CALL)
        is_slow = self.parameters.bias or self.parameters.rule.listens == "to all"
        return _SLOW_STEPS_PER_CALL if is_slow else _STEPS_PER_CALL

    def restart(self, realization: int) -> None:
        """Begin another realization, with the parameters that the solver was made with."""
        point, population = self._start, self._population
        if point.variants or self.parameters is not point:
            self._machinery = None
        self.parameters, self._rules, self._traits = point, self._start_rules, {}
        start_realization(population, self._rules, self._initial, self._key, realization)
        if point.zealots or point.has_own_confidence:
            self._traits = deal_traits(point, population.cells, population.generator)

    @property
    def time(self) -> float:
        return int(self._population.clock[STEPS_TAKEN]) / self.parameters.agents

    @property
    def sample_size(self) -> float:
        return self.parameters.agents

    @property
    def opinions(self) -> Floats:
        return self._population.cells[: self.parameters.agents]

    def sample(self, times: Floats) -> Floats:
        rows = self._empty_rows(len(times))
        targets = np.rint(times * self.parameters.agents).astype(np.int64)
        if not self.parameters.rule.is_own:
            return rows[: sample_agents(*self._assembled(), targets, self._budget, rows)]
        if targets[-1] <= self._population.clock[STEPS_TAKEN]:
            idle = (0, self._population, connected(self._rules, self._population), None)
            return rows[: sample_agents(*idle, targets, self._budget, rows)]
        machinery = self._assembled()
        fault = machinery[-1][0].fault
        count = sample_agents(*machinery, targets, self._budget, rows)
        if not np.isnan(fault[0]):
            self._machinery = None
            own, other, reach = fault.tolist()
            other -= round(other - own) * self.parameters.periodic
            raise explain_fault(self.parameters, own, other, reach)
        return rows[:count]

    def grouping(self) -> Grouping:
        point, edges = self.parameters, None
        confidences = self._traits.get("confidence")
        if "zealous" in self._traits:
            free = point.epsilon if confidences is None else confidences
            confidences = np.where(self._traits["zealous"], 0.0, free)
        if not point.well_mixed:
            edges = writable(graph_of(point.network, point.agents, point.seed).edges, np.uint32)
        return groups_of_opinions(self.opinions, point.epsilon, point.periodic, confidences, edges)

    def domains(self) -> tuple[int, float] | None:
        """On a network: the parts that can still hear each other, and the largest one's share."""
        point = self.parameters
        if point.well_mixed:
            return None
        edges = writable(graph_of(point.network, point.agents, point.seed).edges, np.uint32)
        reaches = point.reach_of(self._traits.get("confidence", np.array([point.epsilon])))
        count, largest = find_domains(self.opinions, edges, reaches, point.periodic)
        return count, largest / point.agents

    def freeze(
        self, realizations: range, done: int, limit: float, endings: Endings
    ) -> tuple[int, bool]:
        """Go on for some milliseconds with noiseless realizations; see `freeze_realizations`."""
        reached, gave_up = freeze_realizations(
            *self._assembled(),
            self._initial,
            self._key,
            realizations.start,
            done,
            done + 1 if self.parameters.variants else len(realizations),
            round(limit * self.parameters.agents),
            self._budget,
            endings,
        )
        # The kernel starts the next realization only where there is no index to renew.
        if self.parameters.variants and done < reached < len(realizations):
            self.restart(realizations[reached])
        return reached, gave_up

    def state(self) -> Arrays:
        return {name: getattr(self._population, name) for name in _STATE_TYPES} | self._traits

    def resume_as(self, parameters: Parameters) -> None:
        """Take up the parameters that a restored state had been changed to."""
        self.parameters, self._rules = parameters, _rules(parameters)
        self._machinery = None

    def _adopt(self, parameters: Parameters) -> None:
        if (parameters.noise, parameters.media) != (self.parameters.noise, self.parameters.media):
            self._population.clock[NEXT_IN_PLAN] = BLOCK  # the plan is for the old rates
        if parameters.zealots != self.parameters.zealots:
            change_zealots(parameters, *self._population[:2], self._traits)
            self._traits.pop("order", None)
        self.resume_as(parameters)
