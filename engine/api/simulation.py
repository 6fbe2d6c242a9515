"""One running system that Python advances, changes and looks into."""

import math
import re
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.base.notices import announce
from engine.inputs.gate import make_parameters
from engine.measures.observations import Observation
from engine.measures.resampling import box_centres
from engine.measures.table import OVER_TIME
from engine.model.batch_settings import RUN
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.setting import Setting
from engine.model.settings import MODEL, PRESET
from engine.model.signatures import takes_settings
from engine.results.cautions import cautions_on
from engine.results.notebook import Rows, Shown, text_table
from engine.results.pictures import Curve, Picture
from engine.results.plots.captions import model_caption
from engine.results.plots.point import density_plot, lattice_picture
from engine.results.plots.quantities import DENSITY, LATTICE, known_measure
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import DEFAULT_KICK, MasterEquation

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
    def __init__(self, method: str = "mc", **settings: Any) -> None:
        """Start a system at time 0.

        A setting that you leave out has its default, unless the preset or a file of data decides
        it.

        Parameters
        ----------
        method : str, default "mc"
            "mc" simulates agents by Monte Carlo, and "me" solves the master equation.
        """
        if method not in ("mc", "me"):
            raise RUN["method"].refuse(method, "a Simulation is either mc or me.")
        solver = MonteCarlo if method == "mc" else MasterEquation
        self._method, self._solver = method, solver(make_parameters(settings))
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
            f"set.{name}": value for name, value in (changes.pop("set", None) or {}).items()
        }
        before = self._solver.parameters
        named = {before.qualified(name): value for name, value in changes.items()}
        self._solver.change(**constants | named)
        self._caution()

    def _caution(self) -> None:
        """Each caution is given once, however often its numbers change."""
        for caution in cautions_on(self._solver.parameters, [self._method]):
            if (gist := re.sub(r"\d[\d.,]*", "", caution)) not in self._cautioned:
                self._cautioned.add(gist)
                announce(caution)

    def kick(self, size: float = DEFAULT_KICK) -> None:
        """Tilt the master equation's density by 1 + size (2x - 1), to break its symmetry."""
        if not isinstance(self._solver, MasterEquation):
            raise InputError("Only the master equation can be kicked; chance kicks the agents.")
        self._solver.kick(_KICK.parse(size))

    def _pictures(self, measure: str | None) -> list[Picture]:
        model, title = self._solver.parameters, f"{self._caption()}, t = {self.time:g}"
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
        return model_caption(self.settings, self._method)

    def _rows(self) -> Any:
        """A row for each agent, or for each box of the equation's density, given as columns."""
        if self._method == "me":
            return {"x": self.x, "density": self.observe().density}
        return {"agent": np.arange(len(opinions := self.opinions)), "opinion": opinions}

    def _shown_rows(self) -> Rows:
        seen = self.observe()
        return [{"time": seen.time} | {key: getattr(seen, key) for key in OVER_TIME}]

    def _heading(self) -> str:
        seed = f", seed {self._solver.parameters.seed}" if self._method == "mc" else ""
        return f"Simulation: {self._caption()}{seed}"

    def _summary(self) -> str:
        return f"{self._heading()}\n{text_table(self._shown_rows())}"
