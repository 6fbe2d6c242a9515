"""Checks the settings of a fit, and refuses those that it cannot honour."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.errors import InputError
from engine.inputs.distribution_forms import means_start
from engine.inputs.gate import make_parameters
from engine.model.data_settings import DATA
from engine.model.distributions import Measured
from engine.model.parameters import Parameters
from engine.model.presets import with_preset
from engine.model.settings import MODEL, PRESET, VARIANTS, check_names
from engine.theory.fitting.atlas import USUAL_SPANS, Lattice, Span
from engine.theory.fitting.likelihood import Survey
from engine.theory.fitting.target import MOST_ANSWERS, RESPONDENTS, TARGET, as_survey

_LEAST = {"epsilon": 0.03, "noise": 0.002}
_CELLS_PER_NOISE = 1.2  # narrower peaks snag on the cells
_CELLS_PER_MOVE = 4
_CELLS = (120, 400)
_MOST_CELLS = 1000

_PLAIN_ONLY = "fit knows the plain Deffuant model alone, and will not fit it in a variant's place."
_NO_AGENTS = "fit solves the master equation, which has no agents and no chance."
_NO_NETWORK = "fit solves the master equation, in which everyone can meet."
_REFUSED = dict.fromkeys([*VARIANTS, "epsilon_column", "zealots_column"], _PLAIN_ONLY) | {
    "agents": _NO_AGENTS + " The survey's size is --respondents.",
    "seed": _NO_AGENTS,
    "network": _NO_NETWORK,
    "pairing": _NO_NETWORK,
    "id_column": _NO_NETWORK,
    "initial": "fit tries every stable state, whatever start leads to it. The survey is --target.",
    "boundary": "on a circle a pattern is steady wherever it sits, so ε and m do not fix the "
    "shares of the answers.",
}


@dataclass(frozen=True, eq=False)
class Request:
    survey: Survey
    model: Parameters
    lattice: Lattice
    cells: int


def _parse_span(name: str, value: Any) -> Span:
    if value is None:
        return USUAL_SPANS[name]
    setting = MODEL[name]
    ends = value.split(":") if isinstance(value, str) else np.ravel(np.array(value, object))
    if len(ends) not in (1, 2) or any("," in str(end) for end in ends):
        raise setting.refuse(value, "give a value to hold, as 0.2, or LOW:HIGH to search.")
    low, high = setting.parse(ends[0]), setting.parse(ends[-1])
    if low > high:
        raise setting.refuse(value, "LOW must be below HIGH.")
    if low < _LEAST[name]:
        why = "Below that, groups are too narrow for its grid, and steady states too many."
        raise setting.refuse(value, f"fit needs at least {_LEAST[name]}. {why}")
    return low, high


def _is_default(name: str, value: Any) -> bool:
    if name not in MODEL or name == "agents":
        return False
    default = MODEL[name].default
    return str(MODEL[name].parse(value)).lower() == str(default).lower()


def _refuse_others(given: dict[str, Any]) -> None:
    for name, value in given.items():
        if name in _REFUSED and not _is_default(name, value):
            raise (MODEL | DATA)[name].refuse(value, _REFUSED[name])
    if MODEL["noise_rule"].parse(given.get("noise_rule", "random")) == "local":
        raise MODEL["noise_rule"].refuse("local", _PLAIN_ONLY)


def _read(target: Any, settings: dict[str, Any]) -> Parameters:
    """The target goes through the gate as a start would."""
    if isinstance(target, list | tuple):
        target = np.array(target, dtype=object if None in target else None)
    try:
        return make_parameters(settings | {"initial": target, "agents": 2})
    except InputError as error:
        hint = " Answers need a scale, and tallies go in counts:N1,N2,..."
        message = str(error).replace("--initial", "--target")
        raise InputError(message + hint * message.endswith("not in [0, 1].")) from None


def _choose_cells(model: Parameters, lattice: Lattice, survey: Survey) -> int:
    (epsilon, _), (noise, _) = lattice.spans
    if model.grid is not None:
        least = math.ceil(4 / epsilon)
        if model.grid % 2 or not least <= model.grid <= _MOST_CELLS:
            limits = f"from {least} to {_MOST_CELLS}"
            raise MODEL["grid"].refuse(model.grid, f"fit needs an even number {limits}.")
        return model.grid
    needed = max(_CELLS[0], _CELLS_PER_NOISE / noise, _CELLS_PER_MOVE / (model.mu * epsilon))
    whole = math.lcm(2, len(survey.labels))  # so that no cell straddles two answers
    return whole * math.ceil(min(needed, _CELLS[1]) / whole)


def prepare_fit(settings: dict[str, Any]) -> Request:
    check_names(settings, [TARGET.name, RESPONDENTS.name, PRESET.name, *MODEL, *DATA])
    given = {name: value for name, value in settings.items() if value is not None}
    if preset := given.pop(PRESET.name, None):
        start = with_preset({PRESET.name: preset}).get("initial", "")
        if not start.startswith("counts:") or TARGET.name in given:
            raise PRESET.refuse(preset, "fit takes only a preset's survey, in place of --target.")
        given[TARGET.name] = start
    if TARGET.name not in given:
        raise InputError("--target: give the survey, as a file or as counts:N1,N2,...")
    _refuse_others(given)
    lattice = Lattice(*(_parse_span(name, given.pop(name, None)) for name in USUAL_SPANS))
    bins = MODEL["bins"].parse(given.pop("bins")) if "bins" in given else None
    if bins and bins > MOST_ANSWERS:
        raise MODEL["bins"].refuse(bins, f"fit takes at most {MOST_ANSWERS}.")
    size = RESPONDENTS.parse(given.pop("respondents")) if "respondents" in given else None
    target = given.pop(TARGET.name)
    model = _read(target, {name: given[name] for name in given if name not in _REFUSED})
    is_circular = isinstance(model.noise_from, Measured) and model.noise_from == model.initial
    if is_circular or means_start(model.noise_from):
        raise MODEL["noise_from"].refuse(
            model.noise_from, "noise drawn from the survey itself would fit any survey at m = 1."
        )
    survey = as_survey(model.initial, bins, size)
    return Request(survey, model, lattice, _choose_cells(model, lattice, survey))
