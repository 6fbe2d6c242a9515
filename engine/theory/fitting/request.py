"""Checks the settings of a fit, and refuses those that it cannot honour."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.errors import InputError, with_options_named
from engine.inputs.gate import make_parameters
from engine.model.data_settings import DATA
from engine.model.distribution_forms import means_start
from engine.model.distributions import UNIFORM, Measured
from engine.model.figure_settings import FIGURE
from engine.model.parameters import Parameters
from engine.model.presets import with_preset
from engine.model.settings import MODEL, PRESET, check_names
from engine.solvers.equation.grid import CELLS_PER_MOVE, CELLS_PER_NOISE
from engine.theory.fitting.states import USUAL_SPANS, Mesh
from engine.theory.fitting.survey import MOST_ANSWERS, RESPONDENTS, TARGET, Survey, as_survey
from engine.theory.support import FIT, Span, parse_span

# A column that says more of a person than an opinion is for agents alone.
SETTINGS = [
    *(name for name in FIT.settings if name not in FIT.ignores),
    *(name for name in DATA if not name.endswith("_column")),
]
_LEAST = {"epsilon": 0.03, "noise": 0.002}
_FEWEST_CELLS = 120
_MOST_CHOSEN_CELLS = 400  # without --grid
_MOST_CELLS = 1000


@dataclass(frozen=True, eq=False)
class Request:
    survey: Survey
    model: Parameters
    mesh: Mesh
    cells: int


def _parse_span(name: str, value: Any) -> Span:
    if value is None:
        return USUAL_SPANS[name]
    setting = MODEL[name]
    low, high = parse_span(name, value, "give a value to hold, as 0.2, or LOW:HIGH to search.")
    if low > high:
        raise setting.refuse(value, "LOW must be below HIGH.")
    if low < _LEAST[name]:
        why = "Below that, groups are too narrow for its grid, and steady states too many."
        raise setting.refuse(value, f"fit needs at least {_LEAST[name]}. {why}")
    return low, high


def _refuse_others(given: dict[str, Any]) -> None:
    """Before any file is read. Even a setting that would have no say is refused."""
    for name, value in given.items():
        setting = (MODEL | DATA).get(name)
        if name in SETTINGS or setting is None:
            continue
        is_default = str(setting.parse(value)).lower() == str(setting.default).lower()
        if name == "agents" or not is_default:  # -N 10000 may be meant as the survey's size
            reasons = FIT.refusing.format(setting.flag), FIT.reasons.get(name, "")
            raise InputError(" ".join(reasons).strip())


def _read(target: Any, settings: dict[str, Any]) -> Parameters:
    """The target goes through the gate as a start would."""
    if isinstance(target, list | tuple):
        target = np.array(target, dtype=object if None in target else None)
    try:
        return make_parameters(settings | {"initial": target, "agents": 2})
    except InputError as error:
        message = with_options_named(str(error), {"--initial": "--target"})
        if message.endswith("not in [0, 1]."):
            message += " Answers need a scale, and tallies go in counts:N1,N2,..."
        raise InputError(message) from None


def _choose_cells(model: Parameters, mesh: Mesh, survey: Survey) -> int:
    (epsilon, _), (noise, _) = mesh.spans
    if model.grid is not None:
        least = math.ceil(4 / epsilon)
        if model.grid % 2 or not least <= model.grid <= _MOST_CELLS:
            limits = f"from {least} to {_MOST_CELLS}"
            raise MODEL["grid"].refuse(model.grid, f"fit needs an even number {limits}.")
        return model.grid
    needed = max(_FEWEST_CELLS, CELLS_PER_NOISE / noise, CELLS_PER_MOVE / (model.mu * epsilon))
    whole = math.lcm(2, len(survey.labels))  # so that no cell straddles two answers
    return whole * math.ceil(min(needed, _MOST_CHOSEN_CELLS) / whole)


def prepare_fit(settings: dict[str, Any]) -> Request:
    check_names(settings, [TARGET.name, RESPONDENTS.name, PRESET.name, *MODEL, *DATA, *FIGURE])
    given = {name: value for name, value in settings.items() if value is not None}
    preset = given.pop(PRESET.name, None)
    if preset:
        start = with_preset({PRESET.name: preset}).get("initial", "")
        if not start.startswith("counts:") or TARGET.name in given:
            raise PRESET.refuse(preset, "fit takes only a preset's survey, in place of --target.")
        given[TARGET.name] = start
    if TARGET.name not in given:
        raise InputError("--target: give the survey, as a file or as counts:N1,N2,...")
    _refuse_others(given)
    mesh = Mesh(*(_parse_span(name, given.pop(name, None)) for name in USUAL_SPANS))
    bins = MODEL["bins"].parse(given.pop("bins")) if "bins" in given else None
    if bins and bins > MOST_ANSWERS:
        raise MODEL["bins"].refuse(bins, f"fit takes at most {MOST_ANSWERS}.")
    size = RESPONDENTS.parse(given.pop("respondents")) if "respondents" in given else None
    target = given.pop(TARGET.name)
    model = _read(target, {name: given[name] for name in given if name in SETTINGS})
    is_circular = isinstance(model.noise_from, Measured) and model.noise_from == model.initial
    if is_circular or means_start(model.noise_from):
        raise MODEL["noise_from"].refuse(
            model.noise_from, "noise drawn from the survey itself would fit any survey at m = 1."
        )
    FIT.require(model.having(initial=UNIFORM, agents=MODEL["agents"].default))
    survey = as_survey(model.initial, bins, size)
    return Request(survey, model, mesh, _choose_cells(model, mesh, survey))
