"""The model's rules applied to N agents."""

import hashlib

import numpy as np

from engine.base.arrays import Arrays, Floats, Words, aligned_zeros, writable
from engine.base.machine import require_memory
from engine.kernels.compiler import address_of
from engine.kernels.generator import GENERATOR_WORDS
from engine.kernels.intrinsics import BLOCK
from engine.kernels.planning import NEXT_IN_PLAN, STEPS_TAKEN, Population, Rules
from engine.kernels.sampling import BETWEEN, FAMILY_CODES, SLICES, Sampler
from engine.measures.groups import groups_of_opinions
from engine.measures.neighbours import find_domains
from engine.model.distributions import Distribution, FromStart, Named, resolved
from engine.model.graph_generators import graph_of
from engine.model.parameters import Parameters
from engine.solvers.agents.contacts import contacts_of
from engine.solvers.agents.freezing import Endings, freeze_realizations
from engine.solvers.agents.realization import sample_agents, start_realization
from engine.solvers.agents.steps import take_steps
from engine.solvers.solver import Solver, require_shapes

_STEPS_PER_CALL = 2_000_000
_NO_SLICES = np.empty((0, 3))
_STATE_TYPES = {"cells": np.float64, "generator": np.uint64, "plan": np.uint32, "clock": np.int64}


def _stream_key(parameters: Parameters) -> Words:
    """The point is part of the key, so that the errors along a sweep are independent."""
    point = (parameters.epsilon, parameters.noise, parameters.mu)
    text = " ".join([str(parameters.seed), *map(float.hex, point), str(parameters.agents)])
    return np.frombuffer(hashlib.sha256(text.encode()).digest(), "<u8").astype(np.uint64)


def _sampler(distribution: Distribution, agents: int | None = None) -> Sampler:
    source = resolved(distribution)
    if isinstance(source, Named):
        first, second, *_ = (*source.numbers, 0.0, 0.0)
        family = BETWEEN if source.family == "uniform" and second else FAMILY_CODES[source.family]
        return Sampler(family, first, second, _NO_SLICES, False)
    return Sampler(SLICES, 0.0, 0.0, source.quantile_table(agents), source.is_one_each(agents))


def _rules(parameters: Parameters) -> Rules:
    return Rules(
        parameters.reach,
        parameters.noise,
        parameters.mu,
        parameters.agents,
        parameters.periodic,
        parameters.noise_rule == "basal",
        isinstance(parameters.noise_from, FromStart),
        _sampler(parameters.noise_from),
        *contacts_of(parameters),
    )


class MonteCarlo(Solver):
    def __init__(
        self, parameters: Parameters, state: Arrays | None = None, realization: int = 0
    ) -> None:
        require_memory(
            parameters.agent_bytes + parameters.graph_bytes, f"--agents {parameters.agents}"
        )
        self.parameters = self._start = parameters
        self._rules = self._start_rules = _rules(parameters)
        self._initial = _sampler(parameters.initial, parameters.agents)
        self._key = _stream_key(parameters)
        shapes: dict[str, tuple[int, ...]] = {
            "cells": (parameters.agent_bytes // 8 + BLOCK,),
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
        self._stepper = address_of(take_steps, self._population, self._rules, None, 0)
        if state is None:
            self.restart(realization)

    def _machinery(self) -> tuple[int, Population, Rules, None]:
        return self._stepper, self._population, self._rules, None

    def restart(self, realization: int) -> None:
        """Begin another realization, with the parameters that the solver was made with."""
        self.parameters, self._rules = self._start, self._start_rules
        start_realization(self._population, self._rules, self._initial, self._key, realization)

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
        return rows[: sample_agents(*self._machinery(), targets, _STEPS_PER_CALL, rows)]

    def groups(self, row: Floats) -> Floats:
        return groups_of_opinions(self.opinions, self.parameters, row)

    def domains(self) -> tuple[int, float] | None:
        """On a network: the parts that can still hear each other, and the largest one's share."""
        point = self.parameters
        if point.well_mixed:
            return None
        edges = writable(graph_of(point.network, point.agents, point.seed).edges, np.uint32)
        count, largest = find_domains(self.opinions, edges, point.reach, point.periodic)
        return count, largest / point.agents

    def freeze(
        self, realizations: range, done: int, limit: float, endings: Endings
    ) -> tuple[int, bool]:
        """Go on for some milliseconds with noiseless realizations; see `freeze_realizations`."""
        return freeze_realizations(
            *self._machinery(),
            self._initial,
            self._key,
            realizations.start,
            done,
            len(realizations),
            round(limit * self.parameters.agents),
            _STEPS_PER_CALL,
            endings,
        )

    def state(self) -> Arrays:
        return {name: getattr(self._population, name) for name in _STATE_TYPES}

    def resume_as(self, parameters: Parameters) -> None:
        """Take up the parameters that a restored state had been changed to."""
        self.parameters, self._rules = parameters, _rules(parameters)

    def _adopt(self, parameters: Parameters) -> None:
        if parameters.noise != self.parameters.noise:
            self._population.clock[NEXT_IN_PLAN] = BLOCK  # the plan's jumps are for the old noise
        self.resume_as(parameters)
