"""What a run of agents holds at present, and how that is read. `MonteCarlo` moves it on."""

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Arrays, Counts, Floats, Indices, writable
from engine.kernels.intrinsics import BLOCK
from engine.kernels.planning import NEXT_IN_PLAN, STEPS_TAKEN, Population, Setup
from engine.measures.groups import Grouping, groups_of_opinions
from engine.measures.neighbours import find_domains
from engine.model.parameters import Parameters
from engine.own_code.arrays import arrays_in
from engine.own_code.calling import Agents
from engine.own_code.stepping import check_edges
from engine.solvers.agents.changing_edges import ChangingEdges, read_edges
from engine.solvers.agents.model_state import OWN_EDGES, agents_of, on_own_network
from engine.solvers.agents.rewiring import ENDS, first_graph_state
from engine.solvers.agents.setup import first_graph, setup_of
from engine.solvers.agents.state import (
    population_arrays,
)
from engine.solvers.solver import Solver


class PresentAgents(Solver):
    _population: Population
    _further: Arrays  # the state beyond `_population`
    _setup: Setup
    _placed: Parameters  # the model as the loops see it: on the network that `setup` has made
    _changing_edges: ChangingEdges | None

    def _take_up_network(self) -> None:
        """Prepare whatever edges this run has for itself."""
        point = self.parameters
        self._placed = on_own_network(point, self._further)
        if self._placed is not point:
            self._setup = setup_of(self._placed)
        self._changing_edges = None
        if point.rule.takes_own_steps and OWN_EDGES in self._further:
            self._changing_edges = ChangingEdges.of(self._further[OWN_EDGES], point.agents)
            if not read_edges(self._changing_edges):
                check_edges(point, self._further[OWN_EDGES], self.time)
        if point.rewiring and ENDS not in self._further:
            self._further |= first_graph_state(first_graph(self._placed).edges, point.agents)
            self._drop_plan()

    def _drop_plan(self) -> None:
        self._population.clock[NEXT_IN_PLAN] = BLOCK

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
    def traits(self) -> Floats | None:
        """A model file's, with a row for each agent."""
        return self._further["own_traits"] if self.parameters.rule.traits else None

    @property
    def _traits_or_none(self) -> Floats:
        """For kernels: with no columns, if there are none."""
        traits = self.traits
        return np.empty((self.parameters.agents, 0)) if traits is None else traits

    @property
    def zealous(self) -> NDArray[np.bool_] | None:
        return self._further.get("zealous")

    @property
    def confidences(self) -> Floats | None:
        """Each agent's own, where they differ."""
        return self._further.get("confidence")

    @property
    def agents(self) -> Agents:
        """A copy, with the opinion and each trait of a model file by its name."""
        return agents_of(self.parameters, self.opinions, self._further)

    @property
    def edges(self) -> Indices | None:
        """The network as it is now: undirected, without loops and repeats, and in no order."""
        if self._changing_edges:
            return self._changing_edges.distinct
        if self._placed.well_mixed:
            return None
        if ENDS in self._further:
            return self._further[ENDS].reshape(-1, 2)
        return writable(first_graph(self._placed).edges, np.uint32)

    @property
    def arrays(self) -> Arrays:
        """A model file's own, by their names. They are the live ones, not copies."""
        arrays = arrays_in(self._further)
        if "edges" in arrays and ENDS in self._further:  # the engine has rewired them
            arrays["edges"] = self._further[ENDS].reshape(-1, 2).astype(np.int64)
        return arrays

    @property
    def degrees(self) -> Counts | None:
        edges = self.edges
        return None if edges is None else np.bincount(edges.ravel(), minlength=len(self.opinions))

    @property
    def has_fixed_surroundings(self) -> bool:
        """Whether the steps change nothing but opinions and traits."""
        rule = self.parameters.rule
        return not (ENDS in self._further or rule.has_setup or rule.changes_edges)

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

    def state(self) -> Arrays:
        return population_arrays(self._population) | self._further
