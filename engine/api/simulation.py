"""One running system that Python advances, changes and looks into."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.base.notices import announce
from engine.inputs.gate import make_parameters
from engine.measures.observations import Observation
from engine.measures.resampling import box_centres
from engine.measures.table import OVER_TIME
from engine.measures.thresholds import MUCH_OF_QUORUM
from engine.model.batch_settings import RUN
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.networks import Graph
from engine.model.presets import with_preset
from engine.model.setting import Setting
from engine.model.settings import MODEL, PRESET, constant_key, constant_name
from engine.model.signatures import takes_settings
from engine.own_code.loading import as_rule, with_measures
from engine.own_code.measuring import measure_agents
from engine.results.cautions import cautions_on, gist_of
from engine.results.notebook import Rows, Shown, text_table
from engine.results.pictures import Curve, Picture
from engine.results.plots.captions import model_caption
from engine.results.plots.point import density_plot, lattice_picture
from engine.results.plots.quantities import DENSITY, LATTICE, known_measure
from engine.solvers.agents.convergence import TOLERANCE
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import DEFAULT_KICK, MasterEquation

if TYPE_CHECKING:
    import networkx

_KICK = Setting("size", "number", DEFAULT_KICK, "", low=-1)
_UNTIL = Setting("until", "number", None, "", high=RUN["time"].high)


class Simulation(Shown):
    """One running system, of agents or of the master equation, that you advance step by step.

    >>> people = Simulation(epsilon=0.2, noise=0.05, agents=5000, seed=1)
    >>> people.advance(200).groups
    >>> people.change(epsilon=0.45)
    >>> people.advance(400).g_m
    """

    @takes_settings([*MODEL, PRESET.name, *DATA, *NETWORK_DATA])
    def __init__(self, method: str = "mc", *, measures: Any = None, **settings: Any) -> None:
        """Start a system at time 0.

        A setting that you leave out has its default, unless the preset, the rule's SETTINGS or
        a file of data decides it.

        Parameters
        ----------
        method : str, default "mc"
            "mc" simulates agents by Monte Carlo, and "me" solves the master equation.
        measures : optional
            Measures of your own, which `measures` then gives: a .py file, a module, a function,
            or a list or dict of functions.
        """
        if method not in ("mc", "me"):
            raise RUN["method"].refuse(method, "a Simulation is either mc or me.")
        if measures is not None:
            if method == "me":
                raise InputError("measures: they are taken of agents, and the equation has none.")
            rule = as_rule(with_preset(settings).get("rule", MODEL["rule"].default))
            settings["rule"] = with_measures(rule, measures)
        solver = MonteCarlo if method == "mc" else MasterEquation
        self._method = method
        self._solver = solver(make_parameters(settings))
        wants_first = self._solver.parameters.rule.measures_want("first")
        self._first = self._agents.agents if wants_first else None
        self._cautioned: set[str] = set()
        self._caution()

    @property
    def _agents(self) -> MonteCarlo:
        if not isinstance(self._solver, MonteCarlo):
            raise InputError("The master equation has a density but no agents. Use observe().")
        return self._solver

    @property
    def settings(self) -> dict[str, Any]:
        """The model's settings as they are now, with the seed."""
        return self._solver.parameters.describe()

    @property
    def time(self) -> float:
        """The time reached, in MCS. One MCS is N steps."""
        return self._solver.time

    @property
    def opinions(self) -> Floats:
        """A copy of the agents' opinions, in the order of the network's nodes."""
        return self._agents.opinions.copy()

    @property
    def traits(self) -> dict[str, NDArray[Any]]:
        """Copies of what else the agents have, each in the order of `opinions`.

        These are the traits of a model file, `confidence` if each has its own, and `zealot`.
        """
        solver = self._agents
        agents = solver.agents
        built_in = {"confidence": solver.confidences, "zealot": solver.zealous}
        found = {name: each.copy() for name, each in built_in.items() if each is not None}
        return found | {name: np.array(agents[name]) for name in solver.parameters.rule.trait_names}

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """Copies of the arrays that a model file's `setup` has made, as they are now.

        `edges` is among them if the model makes or changes its network.
        """
        return {name: array.copy() for name, array in self._agents.arrays.items()}

    @property
    def measures(self) -> dict[str, float]:
        """Your own measures of the present state, by name. One without a value is NaN."""
        solver = self._agents
        model = solver.parameters
        values = measure_agents(
            model, solver.agents, self.time, self._first, solver.edges, solver.arrays
        )
        return dict(zip(model.rule.measure_names, values.tolist(), strict=True))

    @property
    def graph(self) -> "networkx.Graph":
        """A copy of the network as it is now, under the nodes' own names.

        It is undirected. Each node has its `opinion` and its traits. Edges have a `weight` if
        meetings go by one.
        """
        import networkx

        edges = self._agents.edges
        if edges is None:
            raise InputError("graph: everyone can meet everyone here. Give a network.")
        network = self._solver.parameters.network
        names = self._node_names()
        columns = {"opinion": self.opinions, **self.traits}
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        graph = networkx.Graph()
        graph.add_nodes_from(
            (name, dict(zip(columns, row, strict=True)))
            for name, row in zip(names, rows, strict=True)
        )
        pairs = [(names[one], names[other]) for one, other in edges.tolist()]
        graph.add_edges_from(pairs)
        is_as_given = "edges" not in self._agents.arrays  # a weighted network never rewires
        if is_as_given and isinstance(network, Graph) and network.weights is not None:
            weights = dict(zip(pairs, network.weights.tolist(), strict=True))
            networkx.set_edge_attributes(graph, weights, "weight")
        return graph

    def _node_names(self) -> Sequence[Any]:
        model = self._solver.parameters
        names = model.network.names if isinstance(model.network, Graph) else ()
        return [*names] if len(names) else range(model.agents)

    @property
    def x(self) -> Floats:
        """The centres of the boxes of an observation's `density`."""
        return box_centres(self._solver.parameters.bins)

    @property
    def stable(self) -> bool | None:
        """Of the equation: False if any small disturbance grows, None if that cannot be told."""
        return self._solver.stable() if isinstance(self._solver, MasterEquation) else None

    def observe(self) -> Observation:
        """Measure the present state: its `density`, `mean`, `variance`, `g_m` and `groups`."""
        return self._solver.observe()

    def advance(self, until: float) -> Observation:
        """Run to the time `until`, in MCS from the start, and observe.

        Stops on the way do not change the trajectory.
        """
        return self._solver.advance(self._future(until))

    def converge(
        self, until: float = 100_000, *, tolerance: float | None = None, quorum: float | None = None
    ) -> bool:
        """Run a system without noise until it has converged, or else to the time `until`.

        It has converged once the opinions of all who can still influence each other lie within
        `tolerance`, or once that holds for the share `quorum` of the agents. Then this returns
        True, and `time` is the convergence time, to within 1%. The tolerance is 0.001 and the
        quorum 1, unless the rule's SETTINGS give others.
        """
        solver = self._agents
        limit = self._future(until)
        tolerance = self._run_setting("tolerance", tolerance, TOLERANCE)
        quorum = self._run_setting("quorum", quorum, 1.0)
        has_converged = True if solver.has_converged(tolerance, quorum) else None
        if has_converged and self.time > 0:
            announce(f"It had converged before this call, so by t = {self.time:g} at the latest.")
        while has_converged is None:
            has_converged = solver.converge(limit, tolerance, quorum=quorum)
        if has_converged and quorum < 1 and solver.progress.alone > MUCH_OF_QUORUM * quorum:
            announce(
                f"{solver.progress.alone:.0%} of the agents hear nobody, and count toward the "
                "quorum without having agreed with anyone."
            )
        return has_converged

    def _run_setting(self, name: str, given: float | None, usual: float) -> float:
        default = self._solver.parameters.rule.settings.get(name, usual)
        return float(RUN[name].parse(default if given is None else given))

    def _future(self, given: float) -> float:
        slack = 0.5 / self._solver.sample_size  # agents stop at the nearest whole step
        until = float(_UNTIL.parse(given))
        if until < self.time - slack * (1 + 1e-6):
            raise InputError(f"until={until:g} lies before the present time, {self.time:g}.")
        return until

    def change(self, **changes: Any) -> None:
        """Set `epsilon`, `noise`, `mu` or another number of the model without a restart.

        If your rule has a constant of the given name, the name means that constant.
        `set={"NAME": value}` and `**{"set.NAME": value}` always mean a constant.
        """
        constants = {
            constant_key(name): value for name, value in (changes.pop("set", None) or {}).items()
        }
        before = self._solver.parameters
        named = {before.qualified(name): value for name, value in changes.items()}
        self._solver.change(**constants | named)
        for name in map(constant_name, constants | named):
            if before.rule.reads_at_start(name):
                self._caution_once(
                    f"start or setup has read {name} already, and is not called again. For the "
                    "new value to reach them, make a new Simulation."
                )
        self._caution()

    def _caution(self) -> None:
        for caution in cautions_on(self._solver.parameters, [self._method]):
            self._caution_once(caution)

    def _caution_once(self, caution: str) -> None:
        """However often its numbers change."""
        gist = gist_of(caution)
        if gist not in self._cautioned:
            self._cautioned.add(gist)
            announce(caution)

    def kick(self, size: float = DEFAULT_KICK) -> None:
        """Tilt the master equation's density by 1 + size (2x - 1), to break its symmetry."""
        if not isinstance(self._solver, MasterEquation):
            raise InputError("Only the master equation can be kicked; chance kicks the agents.")
        self._solver.kick(_KICK.parse(size))

    def _pictures(self, measure: str | None) -> list[Picture]:
        model = self._solver.parameters
        title = f"{self._caption()}, t = {self.time:g}"
        has_lattice = self._method == "mc" and str(model.network) == "lattice"
        if known_measure(measure or DENSITY, [DENSITY, LATTICE]) == DENSITY:
            density = self.observe().density
            curve = Curve("", self.x, density, "bars" if self._method == "mc" else "line")
            return [density_plot(title, [curve])]
        if not has_lattice:
            raise InputError("--measure lattice: needs agents on --network lattice.")
        opinions = self.opinions.reshape(math.isqrt(model.agents), -1)
        return [lattice_picture(title, opinions, model.periodic)]

    def _caption(self) -> str:
        source = {"rule_source": self._solver.parameters.rule.source}
        return model_caption(self.settings | source, self._method)

    def _rows(self) -> Any:
        """A row for each agent, or for each box of the equation's density, given as columns."""
        if self._method == "me":
            return {"x": self.x, "density": self.observe().density}
        degrees = {} if (found := self._agents.degrees) is None else {"degree": found}
        return {"agent": self._node_names(), "opinion": self.opinions, **degrees, **self.traits}

    def _shown_rows(self) -> Rows:
        seen = self.observe()
        return [{"time": seen.time} | {key: getattr(seen, key) for key in OVER_TIME}]

    def _heading(self) -> str:
        seed = f", seed {self._solver.parameters.seed}" if self._method == "mc" else ""
        return f"Simulation: {self._caption()}{seed}"

    def _summary(self) -> str:
        return f"{self._heading()}\n{text_table(self._shown_rows())}"
