"""The model applied to N agents. `general_loop` has the step itself."""

from time import monotonic

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats
from engine.base.errors import InputError
from engine.base.machine import require_memory
from engine.kernels.planning import Setup
from engine.measures.layout import EXTRAS
from engine.model.parameters import Parameters
from engine.own_code import measuring
from engine.own_code.checking.rule import check_rule
from engine.solvers.agents.blocks import Block, Queue, converge_block, sample_block
from engine.solvers.agents.convergence import (
    TOLERANCE,
    Course,
    Progress,
    convergence_refusal,
    links_of,
    run_to_check,
    run_to_convergence,
)
from engine.solvers.agents.dealing import change_zealots, deal_traits
from engine.solvers.agents.freezing import Endings, freeze_realizations
from engine.solvers.agents.links import Links
from engine.solvers.agents.loops import agents_refusal, loop_for
from engine.solvers.agents.machinery import Machinery
from engine.solvers.agents.model_restart import model_start_of
from engine.solvers.agents.own_steps import assemble_own_steps
from engine.solvers.agents.present import PresentAgents
from engine.solvers.agents.realization import Copies, start_realization
from engine.solvers.agents.rewiring import ENDS
from engine.solvers.agents.setup import NO_LINKS, setup_of, start_of, with_measurer
from engine.solvers.agents.state import (
    PROGRESS,
    empty_population,
    restored_further,
    restored_population,
)

_SECONDS_PER_CALL = 0.01
_CALLS_PER_BLOCK = 3  # a `Block` takes as long, since each costs its caller some Python
_FIRST_STEPS = 2048  # in a call, where a step may be slow
_FIRST_PLAIN_STEPS = 2_000_000
_MOST_VALUES = 1_000_000  # in a `Block`
_NO_OPINIONS = np.empty((0, 0))
_NO_TRAITS = np.empty((0, 0, 0))


def _require_support(point: Parameters) -> None:
    refusal = agents_refusal(point)
    if refusal:
        raise InputError(refusal)


class MonteCarlo(PresentAgents):
    def __init__(
        self,
        parameters: Parameters,
        state: Arrays | None = None,
        realization: int = 0,
        paired: bool = False,
    ) -> None:
        _require_support(parameters)
        require_memory(
            parameters.agent_bytes + parameters.graph_bytes, f"--agents {parameters.agents}"
        )
        self.parameters = self._first_parameters = parameters
        self._setup = self._first_setup = setup_of(parameters)
        self._start = start_of(parameters, paired)
        self._machinery: Machinery | None = None
        self._links: Links | None = None
        self._criterion: tuple[float, float] | None = None  # the tolerance and quorum of `_links`
        self._reset_budget()
        self._further = {}
        if state is None:
            self._population = empty_population(parameters)
            self.restart(realization)
        else:
            self._population = restored_population(parameters, state)
            self._further = restored_further(parameters, state)
            self._take_up_network()

    def _reset_budget(self) -> None:
        """Of steps, for one call of a kernel."""
        point = self.parameters
        if point.rule.takes_own_steps:
            self._budget = point.agents
        else:
            self._budget = _FIRST_STEPS if point.variants else _FIRST_PLAIN_STEPS

    def _measuring_setup(self) -> Setup:
        return with_measurer(self._setup, self._further.get(ENDS), self._changing_edges)

    def _assembled(self) -> Machinery:
        """Put off until a step is due, so that a state can be looked at without its rule."""
        if self._machinery is None:
            check_rule(self.parameters)
            point = self._placed
            parts = (point, self._population, self._measuring_setup(), self._further)
            if not point.bias:
                self._further.pop("order", None)
            if point.rule.takes_own_steps:
                self._machinery = assemble_own_steps(*parts, self._changing_edges)
            else:
                self._machinery = loop_for(point, ENDS in self._further).assemble(*parts)
            self._criterion = None
        return self._machinery

    def _after_call(self, started: float, is_unfinished: bool, budgets: int = 1) -> None:
        """Fit the next call to the cost of a step. Where calls end changes no number."""
        seconds = max((monotonic() - started) / budgets, _SECONDS_PER_CALL / 16)
        factor = _SECONDS_PER_CALL / seconds
        if is_unfinished or factor < 1:
            # Steps within a round cost nothing, and must not pass for a sign of speed.
            least = self._round
            self._budget = min(max(least, int(self._budget * factor)), 10**15)
        self._assembled().raise_any_fault()

    @property
    def _round(self) -> int:
        """The steps from one state to the next."""
        return self.parameters.agents if self.parameters.rule.is_synchronous else 1

    @property
    def runs_in_blocks(self) -> bool:
        """Whether its runs differ only in their agents, and the loop keeps nothing else of them."""
        point = self._first_parameters
        rule = point.rule
        keeps_index = point.bias > 0 or rule.averages
        has_further = point.zealots or point.has_own_confidence or point.rewiring
        has_arrays = rule.has_setup or rule.changes_edges
        return rule.is_compiled and not (keeps_index or has_further or has_arrays)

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
        has_same_arrays = self._further.keys() - {PROGRESS} == further.keys()
        if self._machinery and self.runs_in_blocks and has_same_arrays:  # so the loop can stay
            for name, array in self._further.items():
                array[...] = np.nan if name == PROGRESS else further[name]
        else:
            self._machinery = None
            self._further = further
            self._take_up_network()
        if point.rule.is_synchronous:  # the last rounds of a run may have cost next to nothing
            if self.runs_in_blocks:  # which need a budget that holds a whole run
                self._budget = min(self._budget, max(point.agents, _FIRST_PLAIN_STEPS))
            else:
                self._reset_budget()

    def _as_steps(self, times: Floats) -> Counts:
        return np.rint(times * self.parameters.agents).astype(np.int64)

    def sample(self, times: Floats, kept: tuple[Floats, Floats | None] | None = None) -> Floats:
        """`kept` is room for the opinions and the traits, if any, at each of the times."""
        rows = self._empty_rows(len(times))
        targets = self._as_steps(times)
        opinions, traits = kept or (_NO_OPINIONS, None)
        copies = Copies(opinions, _NO_TRAITS if traits is None else traits, self._traits_or_none)
        if self.parameters.rule.is_own and targets[-1] <= self._steps:  # needs no code of the rule
            idle = Machinery(self.parameters, 0, self._population, self._measuring_setup(), None)
            return rows[: idle.sample(targets, _FIRST_PLAIN_STEPS, rows, copies)]
        machinery = self._assembled()
        started = monotonic()
        count = machinery.sample(targets, self._budget, rows, copies)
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
        budget = _CALLS_PER_BLOCK * self._budget
        runs = min(len(realizations), budget // cost_of_run)
        block = self._empty_block(runs, len(times))
        if not len(block.rows):
            return block
        queue = Queue(realizations.start, realizations.stop, self._start, self._traits_or_none)
        model = model_start_of(machinery, self._further)
        started = monotonic()
        failed = sample_block(*machinery.arguments, queue, model, targets, block)
        has_used_budget = 2 * len(block.rows) * cost_of_run > budget
        self._after_call(started, has_used_budget, _CALLS_PER_BLOCK)
        if failed >= 0:  # in `start`, as its step's failure has been raised. This says why.
            self.restart(failed)
        return block

    def _course(self, limit: float, pause: float | None = None) -> Course:
        agents = self.parameters.agents
        unit = self._round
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

    def _links_for(self, tolerance: float, quorum: float) -> Links | None:
        """None if a model file alone decides. It refuses a run whose convergence cannot be told."""
        point = self._placed
        machinery = self._assembled()
        if self._criterion != (tolerance, quorum):
            refusal = convergence_refusal(point, tolerance, quorum)
            if refusal:
                raise InputError(refusal)
            self._further.setdefault(PROGRESS, np.full(len(Progress._fields), np.nan))
            self._links = None
            if point.rewiring or not point.rule.is_model_file:
                edges = self.edges
                ends = NO_LINKS if edges is None else edges.reshape(-1)
                graph = machinery.rewiring_graph
                self._links = links_of(
                    point, tolerance, quorum, self.opinions, self._further, ends, graph
                )
            self._criterion = (tolerance, quorum)
        return self._links

    def _model_has_converged(self) -> bool:
        point = self.parameters
        edges = self.edges if point.rule.asks("converged", "edges") else None
        return measuring.has_converged(point, self.agents, self.time, edges, self.arrays)

    def _run_to_convergence(self, course: Course, tolerance: float, quorum: float) -> bool:
        machinery = self._assembled()
        links = self._links_for(tolerance, quorum)
        deadline = monotonic() + _SECONDS_PER_CALL
        while True:
            started = monotonic()
            if links is None:
                passes = run_to_check(machinery, course)
            else:
                graph = machinery.rewiring_graph
                passes = run_to_convergence(*machinery.arguments, links, graph, course)
            self._after_call(started, not passes and self._steps < course.stop)
            if not (passes and self.parameters.rule.is_model_file):
                return passes
            if self._model_has_converged():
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
        machinery = self._assembled()
        links = self._links_for(tolerance, quorum)
        if links is None:
            return self._converge_model(realizations, limit)
        block = self._empty_block(len(realizations), 1)
        queue = Queue(realizations.start, realizations.stop, self._start, self._traits_or_none)
        course = self._course(limit)._replace(budget=_CALLS_PER_BLOCK * self._budget)
        started = monotonic()
        ended = converge_block(*machinery.arguments, queue, links, course, block)
        self._after_call(started, ended < len(block.rows), _CALLS_PER_BLOCK)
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
            *machinery.arguments,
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

    def resume_as(self, parameters: Parameters) -> None:
        """Take up the parameters that a restored state had been changed to."""
        _require_support(parameters)
        self.parameters = parameters
        self._setup = setup_of(parameters)
        self._machinery = None
        self._reset_budget()
        self._take_up_network()

    def _adopt(self, parameters: Parameters) -> None:
        before = self.parameters
        self.resume_as(parameters)
        if (parameters.noise, parameters.media) != (before.noise, before.media):
            self._drop_plan()  # it is for the old rates
        if parameters.zealots != before.zealots:
            population = self._population
            change_zealots(parameters, population.opinions, population.generator, self._further)
            self._further.pop("order", None)
