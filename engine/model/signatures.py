"""Gives a public function an argument for each of its settings, made from their declarations."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar, cast

from engine.model.batch_settings import MACHINE, RUN
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.figure_settings import FIGURE
from engine.model.presets import PRESETS
from engine.model.setting import Setting
from engine.model.settings import MODEL, PRESET

Function = TypeVar("Function", bound=Callable[..., Any])

_DECLARED = {**MODEL, PRESET.name: PRESET, **DATA, **NETWORK_DATA, **RUN, **MACHINE, **FIGURE}
_TYPES = {"number": float, "integer": int, "flag": bool, "choice": str}
# By a setting's kind: the objects that Python can give and a command line cannot.
_OBJECTS = {
    "distribution": "Or an array of values, or a pandas table.",
    "network": "Or a networkx graph, or a SciPy sparse adjacency matrix.",
    "rule": "Or a function, a module, or a list of the functions of one model.",
    "constants": "In Python, a dict of names and values.",
}


def _annotation(setting: Setting, can_sweep: bool) -> Any:
    if setting.kind not in _TYPES:
        return Any
    kind: Any = _TYPES[setting.kind]
    if kind is int and setting.high >= 1e6:
        kind = int | float  # as 1e6 is
    if can_sweep and setting.name in MODEL:
        kind = kind | str | Iterable[kind]
    return kind | None if setting.default is None else kind


def _meaning(setting: Setting, text: str | None) -> str:
    """Its entry in a docstring's list of parameters."""
    choices: Sequence[str] = [*PRESETS] if setting is PRESET else setting.choices
    if text is None:
        several = "" if setting.kind == "constants" else " A list gives several."
        text = setting.help.replace(" May be repeated.", several)
        text += f" {_OBJECTS.get(setting.kind, '')}"
        if setting.name == "scheduler":
            text += "Give its address, or a Dask cluster or client."
        if setting.kind in ("number", "integer"):
            text += f"It is {setting.allowed}."
        if choices:
            text += f"One of {', '.join(map(repr, choices))}."
    default = "optional" if setting.default is None else f"default {setting.default!r}"
    return f"{setting.name} : {default}\n" + textwrap.indent(textwrap.fill(text, 88), "    ")


def takes_settings(
    names: Iterable[str], texts: Mapping[str, str] | None = None, can_sweep: bool = False
) -> Callable[[Function], Function]:
    """Show these settings in the signature and the docstring, in place of `**settings`.

    The function still receives only those that were given, as a preset or a file may decide the
    others. Its docstring must end with its list of parameters. `texts` replace the usual meanings.
    """
    settings = [_DECLARED[name] for name in dict.fromkeys(names)]
    # For a distribution or the constants, None is a value: it takes away what a preset gives.
    optional = {
        name
        for name, each in _DECLARED.items()
        if each.default is None and each.kind not in _OBJECTS
    }

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        added = [each for each in settings if each.name not in signature.parameters]
        unset = optional - set(signature.parameters)

        @functools.wraps(function)
        def public(*arguments: Any, **named: Any) -> Any:
            given = {k: value for k, value in named.items() if value is not None or k not in unset}
            return function(*arguments, **given)

        parameters = [
            inspect.Parameter(
                each.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=each.default,
                annotation=_annotation(each, can_sweep),
            )
            for each in added
        ]
        meanings = (_meaning(each, (texts or {}).get(each.name)) for each in added)
        public.__doc__ = "\n".join([inspect.getdoc(function) or "", *meanings])
        cast(Any, public).__signature__ = signature.replace(parameters=[*own, *parameters])
        return cast(Function, public)

    return decorate
