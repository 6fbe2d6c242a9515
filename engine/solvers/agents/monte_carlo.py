"""The model applied to N agents. `general_loop` has the step itself."""

import math
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Arrays, Counts, Floats, Indices, writable
from engine.base.machine import require_memory
from engine.kernels.intrinsics import BLOCK
from engine.kernels.planning import NEXT_IN_PLAN, STEPS_TAKEN
from engine.measures.groups import Grouping, groups_of_opinions
from engine.measures.layout import EXTRAS
from engine.measures.neighbours import find_domains
from engine.model.parameters import Parameters
from engine.own_code import measuring
from engine.own_code.checking.meet import explain_fault
from engine.solvers.agents.blocks import Block, Queue, converge_block, sample_block
from engine.solvers.agents.convergence import (
    TOLERANCE,
    Course,
    Progress,
    links_of,
    run_to_check,
    run_to_convergence,
)
from engine.solvers.agents.dealing import change_zealots, deal_traits
from engine.solvers.agents.freezing import Endings, freeze_realizations
from engine.solvers.agents.links import Links
from engine.solvers.agents.loops import Machinery, loop_for, support_for
from engine.solvers.agents.model_files import raise_fault
from engine.solvers.agents.model_state import agents_of
from engine.solvers.agents.realization import (
    Copies,
    Start,
    sample_agents,
    start_realization,
    take_steps,
)
from engine.solvers.agents.rewiring import ENDS, first_graph_state
from engine.solvers.agents.seeds import stream_key
from engine.solvers.agents.setup import NO_LINKS, connected, first_graph, sampler_of, setup_of
from engine.solvers.agents.state import (
    PROGRESS,
    empty_population,
    population_arrays,
    restored_further,
    restored_population,
)
from engine.solvers.solver import Solver

_SECONDS_PER_CALL = 0.01
_FIRST_STEPS = 2048  # in a call, where a step may be slow
_FIRST_PLAIN_STEPS = 2_000_000
_MOST_VALUES = 500_000  # in a `Block`
_NO_OPINIONS = np.empty((0, 0))
_NO_TRAITS = np.empty((0, 0, 0))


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
        self.parameters = self._first_parameters = parameters
        self._setup = self._first_setup = setup_of(parameters)
        initial = sampler_of(parameters.initial, parameters.agents)
        shuffles = not (parameters.well_mixed or initial.in_order)
        self._start = Start(initial, stream_key(parameters, paired), shuffles)
        self._machinery: Machinery | None = None
        self._links: Links | None = None
        self._criterion = (TOLERANCE, 1.0)  # the tolerance and the quorum of `_links`
        self._reset_budget()
        self._further: Arrays = {}  # the state beyond `_population`
        if state is None:
            self._population = empty_population(parameters)
            self.restart(realization)
        else:
            self._population = restored_population(parameters, state)
            self._further = restored_further(parameters, state)
            self._copy_graph_if_rewiring()

    def _reset_budget(self) -> None:
        """Of steps, for one call of a kernel."""
        self._budget = _FIRST_STEPS if self.parameters.variants else _FIRST_PLAIN_STEPS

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

    @property
    def runs_in_blocks(self) -> bool:
        """Whether its runs differ only in their agents, and the loop keeps nothing else of them."""
        point = self._first_parameters
        has_index = point.rule.is_synchronous or (
            point.well_mixed and (point.bias > 0 or point.rule.averages)
        )
        has_further = point.zealots or point.has_own_confidence or point.rewiring
        return not (has_index or has_further or point.rule.has_setup)

    def restart(self, realization: int) -> None:
        """Begin another realization, with the parameters that the solver was made with."""
        point = self._first_parameters
        population = self._population
        if self.parameters is not point:
            self.parameters = point
            self._setup = self._first_setup
            self._machinery = None
            self._reset_budget()
        start_realization(population, self._setup, self._start, realization)
        further: Arrays = {}
        if point.zealots or point.has_own_confidence or point.rule.is_model_file:
            further = deal_traits(point, population.opinions, population.generator)
        if self._machinery and self.runs_in_blocks:  # so it can stay, with the arrays that it has
            for name, array in self._further.items():
                array[...] = np.nan if name == PROGRESS else further[name]
        else:
            self._machinery = None
            self._further = further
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

    @property
    def has_fixed_surroundings(self) -> bool:
        """Whether the steps change nothing but opinions and traits."""
        rule = self.parameters.rule
        return not (ENDS in self._further or rule.has_setup or rule.changes_edges)

    def _as_steps(self, times: Floats) -> Counts:
        return np.rint(times * self.parameters.agents).astype(np.int64)

    def sample(self, times: Floats, kept: tuple[Floats, Floats | None] | None = None) -> Floats:
        """`kept` is room for the opinions and the traits, if any, at each of the times."""
        rows = self._empty_rows(len(times))
        targets = self._as_steps(times)
        opinions, traits = kept or (_NO_OPINIONS, None)
        copies = Copies(opinions, _NO_TRAITS if traits is None else traits, self._traits_or_none)
        if self.parameters.rule.is_own and targets[-1] <= self._steps:  # needs no code of the rule
            setup = connected(self._setup, self._population, self._further.get(ENDS))
            idle = Machinery(0, self._population, setup, None)
            return rows[: sample_agents(*idle, targets, _FIRST_PLAIN_STEPS, rows, copies)]
        machinery = self._assembled()
        started = monotonic()
        count = sample_agents(*machinery, targets, self._budget, rows, copies)
        self._after_call(started, count < len(rows))
        return rows[:count]

    def _empty_block(self, runs: int, samples: int) -> Block:
        """With room for so many runs, as far as memory allows."""
        point = self.parameters
        width = point.bins + EXTRAS
        most = _MOST_VALUES // (samples * width + point.agents * point.rule.width)
        return Block.with_room(min(runs, max(1, most)), samples, width, self._traits_or_none)

    def sample_runs(self, realizations: range, times: Floats) -> Block:
        """Take as many whole runs as fit into some milliseconds, which may be none.

        It needs `runs_in_blocks`, and must be at the start of the first of the realizations.
        Afterwards it is at the start of the next, or else at the end of the last.
        """
        machinery = self._assembled()
        targets = self._as_steps(times)
        point = self.parameters
        cost_of_sample = point.agents + len(machinery.setup.links) + point.bins + EXTRAS
        cost_of_run = int(targets[-1]) + len(targets) * cost_of_sample  # roughly, in steps
        block = self._empty_block(min(len(realizations), self._budget // cost_of_run), len(times))
        if not len(block.rows):
            return block
        started = monotonic()
        if point.rule.is_model_file:  # which no kernel can start
            for run, realization in enumerate(realizations[: len(block.rows)]):
                queue = Queue(realization, realization + 1, self._start, self._traits_or_none)
                room = Block._make(each[run : run + 1] for each in block)
                sample_block(*machinery, queue, targets, room)
                self._raise_any_fault()
                if realization + 1 < realizations.stop:
                    self.restart(realization + 1)
        else:
            queue = Queue(realizations.start, realizations.stop, self._start, self._traits_or_none)
            sample_block(*machinery, queue, targets, block)
        self._after_call(started, is_unfinished=2 * len(block.rows) * cost_of_run > self._budget)
        return block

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

    def _course(self, limit: float, pause: float | None = None) -> Course:
        agents = self.parameters.agents
        unit = agents if self.parameters.rule.is_synchronous else 1
        last = round(limit * agents)
        stop = last if pause is None else min(last, round(pause * agents))
        return Course(unit, last - last % unit, stop, -1, self._budget)

    def converge(
        self,
        limit: float,
        tolerance: float = TOLERANCE,
        pause: float | None = None,
        quorum: float = 1.0,
    ) -> bool | None:
        """Work for some milliseconds toward the time `limit`, but not beyond `pause`.

        Returns True once the run has converged, False if it has reached `limit` without that, and
        otherwise None.
        """
        if self._run_to_convergence(self._course(limit, pause), tolerance, quorum):
            return True
        if not self.has_reached(limit):
            return None
        self._further[PROGRESS][:] = np.nan
        return False

    def has_converged(self, tolerance: float = TOLERANCE, quorum: float = 1.0) -> bool:
        now = self._steps
        return self._run_to_convergence(Course(1, now, now, -1, self._budget), tolerance, quorum)

    @property
    def progress(self) -> Progress:
        """Of a run for which `converge` has returned True or False."""
        return Progress._make(self._further[PROGRESS].tolist())

    def _links_for(self, tolerance: float, quorum: float) -> Links:
        """This refuses a model whose convergence cannot be told."""
        point = self.parameters
        extras = self._assembled().extras
        if self._links is None or self._criterion != (tolerance, quorum):
            self._further.setdefault(PROGRESS, np.full(len(Progress._fields), np.nan))
            graph = extras.graph if extras and point.rewiring else None
            edges = self.edges
            ends = NO_LINKS if edges is None else edges.reshape(-1)
            self._links = links_of(
                point, tolerance, quorum, self.opinions, self._further, ends, graph
            )
            self._criterion = (tolerance, quorum)
        return self._links

    def _take_steps(self, count: int) -> int:
        take_steps(*self._assembled(), count)
        return self._steps

    def _run_to_convergence(self, course: Course, tolerance: float, quorum: float) -> bool:
        point = self.parameters
        machinery = self._assembled()
        links = self._links_for(tolerance, quorum)
        graph = machinery.extras.graph if machinery.extras and point.rewiring else None
        deadline = monotonic() + _SECONDS_PER_CALL
        while True:
            started = monotonic()
            if point.rule.takes_own_steps:
                has_converged = run_to_check(self._take_steps, self._steps, course)
            else:
                has_converged = run_to_convergence(*machinery, links, graph, course)
            self._after_call(started, not has_converged and self._steps < course.stop)
            if not (has_converged and point.rule.is_model_file):
                return has_converged
            if measuring.has_converged(point, self.agents, self.time):
                return True
            if monotonic() > deadline and course.passed >= 0:
                return False
            course = course._replace(passed=self._steps, budget=self._budget)

    def converge_runs(
        self, realizations: range, limit: float, tolerance: float = TOLERANCE, quorum: float = 1.0
    ) -> Block:
        """Work for some milliseconds on these realizations, and return those that have ended.

        It needs `runs_in_blocks`, and must be in the first of them. Afterwards it is somewhere in
        the next, or else at the end of the last.
        """
        if self.parameters.rule.is_model_file:
            return self._converge_model(realizations, limit)
        machinery = self._assembled()
        links = self._links_for(tolerance, quorum)
        block = self._empty_block(len(realizations), 1)
        queue = Queue(realizations.start, realizations.stop, self._start, self._traits_or_none)
        started = monotonic()
        ended = converge_block(*machinery, queue, links, self._course(limit), block)
        self._after_call(started, ended < len(block.rows))
        return block.first(ended)

    def _converge_model(self, realizations: range, limit: float) -> Block:
        """At most one run, since its own test is Python."""
        has_converged = self.converge(limit)
        if has_converged is None:
            return self._empty_block(0, 1)
        block = self._empty_block(1, 1)
        block.rows[0] = self.sample(np.array([self.time]))
        block.opinions[0] = self.opinions
        block.traits[0] = self._traits_or_none
        block.times[0] = self.time
        block.converged[0] = has_converged
        if len(realizations) > 1:
            self.restart(realizations[1])
        return block

    def freeze(
        self, realizations: range, done: int, limit: float, endings: Endings
    ) -> tuple[int, bool]:
        """Go on for some milliseconds with noiseless realizations; see `freeze_realizations`."""
        machinery = self._assembled()
        started = monotonic()
        reached, gave_up = freeze_realizations(
            *machinery,
            self._start,
            realizations.start,
            done,
            len(realizations) if self.runs_in_blocks else done + 1,
            round(limit * self.parameters.agents),
            self._budget,
            endings,
        )
        self._after_call(started, reached == done and not gave_up)
        if not self.runs_in_blocks and done < reached < len(realizations):
            self.restart(realizations[reached])
        return reached, gave_up

    def state(self) -> Arrays:
        return population_arrays(self._population) | self._further

    def resume_as(self, parameters: Parameters) -> None:
        """Take up the parameters that a restored state had been changed to."""
        support_for(parameters).require(parameters)
        self.parameters = parameters
        self._setup = setup_of(parameters)
        self._machinery = None
        self._reset_budget()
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
