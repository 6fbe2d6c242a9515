"""The public face of the engine. docs/python.md is its manual."""

import os
from typing import Any

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.base.notices import announce
from engine.batch.execution import Execution
from engine.batch.figure_check import planned_measure
from engine.batch.request import batch_settings
from engine.inputs.gate import make_parameters
from engine.measures.observations import Observation
from engine.model.batch_settings import RUN
from engine.model.setting import Setting
from engine.results.cautions import cautions_on
from engine.results.doubts import Doubts
from engine.results.figures import FigurePath, promise_figure
from engine.results.files import read_results
from engine.results.notebook import Results
from engine.results.output import as_path
from engine.results.plots.choice import pictures_of
from engine.results.plots.quantities import recorded_measure
from engine.results.result import Result
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import DEFAULT_KICK, MasterEquation

_PathLike = str | os.PathLike[str]
_KICK = Setting("size", "number", DEFAULT_KICK, "", low=-1)


def _warn(sentences: list[str]) -> None:
    for sentence in sentences:
        announce(sentence)


class Simulation:
    """One running system: agents (`method="mc"`) or the master equation (`"me"`).

    `settings` are the model options of the command line, with underscores.
    """

    def __init__(self, *, method: str = "mc", **settings: Any) -> None:
        if method not in ("mc", "me"):
            raise RUN["method"].refuse(method, "a Simulation is either mc or me.")
        solver = MonteCarlo if method == "mc" else MasterEquation
        self._solver = solver(make_parameters(settings))
        _warn(cautions_on(self._solver.parameters, [method]))

    @property
    def settings(self) -> dict[str, Any]:
        """The model's settings as they are now, with the seed."""
        return self._solver.parameters.describe()

    @property
    def time(self) -> float:
        """The time reached, in MCS."""
        return self._solver.time

    @property
    def opinions(self) -> Floats:
        """A copy of the agents' opinions, in the order of the network's nodes."""
        if not isinstance(self._solver, MonteCarlo):
            raise InputError("The master equation has a density but no agents. Use observe().")
        return self._solver.opinions.copy()

    @property
    def stable(self) -> bool | None:
        """Of the equation: False if any small perturbation grows, None if it is not at rest."""
        return self._solver.stable() if isinstance(self._solver, MasterEquation) else None

    def observe(self) -> Observation:
        return self._solver.observe()

    def advance(self, *, until: float) -> Observation:
        """Run to the time `until`, and observe. Stops on the way change nothing."""
        slack = 0.5 / self._solver.sample_size  # agents stop at the nearest whole step
        until = Setting("until", "number", None, "", high=RUN["time"].high).parse(until)
        if until < self.time - slack * (1 + 1e-6):
            raise InputError(f"until={until:g} lies before the present time, {self.time:g}.")
        return self._solver.advance(until)

    def change(self, **changes: float) -> None:
        """Set `epsilon`, `noise`, `mu` or another live number without a restart."""
        self._solver.change(**changes)

    def kick(self, *, size: float = DEFAULT_KICK) -> None:
        """Tilt the master equation's density by 1 + size (2x - 1), to break its symmetry."""
        if not isinstance(self._solver, MasterEquation):
            raise InputError("Only the master equation can be kicked; chance kicks the agents.")
        self._solver.kick(_KICK.parse(size))


def run(
    *,
    batch_file: _PathLike | None = None,
    out: _PathLike | None = None,
    figure: FigurePath = None,
    measure: str | None = None,
    force: bool = False,
    **settings: Any,
) -> list[Result]:
    """Run a batch as `deffuant-tui run` does, with its options as `settings`."""
    draw = promise_figure(figure, force)
    file = None if batch_file is None else as_path("batch_file", batch_file)
    settings = batch_settings(file, settings)
    with Execution(settings, None if out is None else as_path("out", out), force) as execution:
        measure = planned_measure(measure, execution.batch)
        _warn(execution.cautions())
        results = list(execution.results())
    _warn(Doubts(results).sentences())
    draw(lambda: pictures_of(results, measure))
    return Results(results, measure)


def load(
    *, path: _PathLike, figure: FigurePath = None, measure: str | None = None, force: bool = False
) -> list[Result]:
    """Read the results in a .npz or .csv file."""
    draw, results = promise_figure(figure, force), read_results(as_path("path", path))
    measure = None if measure is None else recorded_measure(measure, results)
    _warn(Doubts(results).sentences())
    draw(lambda: pictures_of(results, measure))
    return Results(results, measure)
