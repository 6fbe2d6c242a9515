"""Cautions on a user's rule or model file, where it does something else than it seems to."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar

from engine.base.errors import listing, shortened
from engine.model.distributions import UNIFORM
from engine.model.parameters import Parameters
from engine.model.settings import MODEL

Answer = TypeVar("Answer")

_MOST_ANSWERS = 1024
_answers: dict[Hashable, Any] = {}


def _tried(trial: Callable[[Parameters], Answer], model: Parameters, *bearing: Hashable) -> Answer:
    """A trial can take a third of a second, so it is made once for a rule and what bears on it.

    Otherwise each point of a sweep, and each move of a slider, would wait for it.
    """
    key = (trial, model.rule, model.rule.is_loaded, model.boundary, *bearing)
    if key not in _answers:
        if len(_answers) >= _MOST_ANSWERS:
            _answers.clear()
        _answers[key] = trial(model)
    return _answers[key]  # type: ignore[no-any-return]


def _asked_at_start(model: Parameters) -> tuple[Any, ...]:
    """The numbers that `start` and `setup` ask for."""
    numbers = {"epsilon": model.epsilon, "mu": model.mu, **dict(model.set)}
    return tuple(value for name, value in numbers.items() if model.rule.reads_at_start(name))


def share_moved_by_walls(model: Parameters) -> float:
    """About what share of the agents the model's own start puts outside [0, 1]."""
    if not model.rule.is_model_file:
        return 0.0
    from engine.own_code.checking.habits import walled_share

    return _tried(walled_share, model, str(model.initial), _asked_at_start(model))


def _on_declarations(model: Parameters, file: str) -> Iterator[str]:
    rule = model.rule
    for name in rule.ignored:
        yield (
            f"{name} in {file} is ignored, as it was before that name had a meaning. To make it "
            "count, add the line `EDITION = 2`."
        )
    for name, stated in rule.stated_defaults.items():
        value = model.value(name)
        if name in model.defaulted and value != stated:
            edition = "" if rule.takes_own_steps else ", and the line `EDITION = 2`"
            yield (
                f"The default {name}={stated:g} in {file} has no effect, and this runs at "
                f"{name} = {value:g}. Set {MODEL[name].flag}, or give the file "
                f'`SETTINGS = {{"{name}": {stated:g}}}`{edition}.'
            )


def _on_network(model: Parameters, file: str) -> Iterator[str]:
    rule = model.rule
    if model.well_mixed:
        return
    if rule.makes_edges and not rule.reads_network:
        yield f"--network has no effect, since setup in {file} makes a network of its own."
    elif rule.takes_own_steps and not rule.reads_network:
        yield (
            f"--network has no effect on the opinions, since neither step nor setup in {file} "
            "asks for `edges`."
        )
    has_weights = bool(getattr(model.network, "selection", {}).get("edge_weight"))
    if has_weights and rule.takes_own_steps and not rule.asks("setup", "listed_weights"):
        yield f"--edge-weight has no effect, unless setup in {file} asks for `listed_weights`."


def _on_trials(model: Parameters, file: str) -> Iterator[str]:
    from engine.own_code.checking.habits import ignores_circle, ignores_initial
    from engine.own_code.checking.model_files import is_uncompared
    from engine.own_code.checking.repeating import kept_outside

    if share := share_moved_by_walls(model):
        yield (
            f"{file} starts about {max(1, round(100 * share))}% of the agents outside [0, 1], and "
            "they are moved to 0 or 1. Opinions lie between those two, so rescale the model. For "
            "one on [-1, 1], the opinion is (x + 1) / 2, and every distance is halved."
        )
    is_chosen = "initial" not in model.defaulted and model.initial != UNIFORM
    if is_chosen and _tried(ignores_initial, model, _asked_at_start(model)):
        yield f"--initial has no effect, since {file} sets every opinion at the start."
    if _tried(ignores_circle, model):
        yield (
            f"--boundary is periodic, but {file} does not treat opinions as lying on a circle. It "
            "takes them to lie on a line, or singles out a place. On the circle, the gap from x "
            "to y is `(y - x + 0.5) % 1 - 0.5`."
        )
    if names := kept_outside(model):
        yield (
            f"{file} changes {listing(names)}, outside its functions. All realizations share such "
            "a variable, and no saved state holds it. Unless it is a mere cache, keep it in an "
            "array from setup."
        )
    if _tried(is_uncompared, model):
        yield (
            f"The compiled step of {file} could not be compared with its Python, which failed or "
            "was too slow on each small population that was tried."
        )


def cautions_on_own_code(model: Parameters) -> Iterator[str]:
    if not model.rule.is_own:
        return
    file = shortened(model.rule.name)
    yield from _on_declarations(model, file)
    if model.rule.is_model_file:
        yield from _on_network(model, file)
        yield from _on_trials(model, file)
