"""Makes command-line options from the engine's table of settings."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand, TyperGroup

from engine.model.batch_settings import OF_EACH_RUN
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.figure_settings import FIGURE
from engine.model.presets import PRESETS
from engine.model.setting import Setting, number_text
from engine.model.settings import MODEL, PRESET
from tui_deffuant.commands.topics import write_examples, write_options

Command = TypeVar("Command", bound=Callable[..., None])

MODEL_OPTIONS = (*MODEL.values(), PRESET, *DATA.values(), *NETWORK_DATA.values())
_READING = dict.fromkeys((name for name in DATA if not name.endswith("_column")), "")
# These commands take the other options too, so that they can say why they refuse them.
THEORY_OPTIONS = {
    "noise_rule": "With local, jumps go a short way.",
    "rule": "deffuant or hk. [default: deffuant]",
} | dict.fromkeys(["epsilon", "noise", "mu", "boundary", "jump_range"], "")
BRANCH_OPTIONS = {
    "epsilon": "The range of the confidence, as FROM:TO.",
    "noise_from": "Where jumps land: a distribution or a file. [default: uniform]",
    "noise_rule": "With local, jumps go a short way.",
    "media_from": "The messages: a distribution such as at:0.8, or a file. [default: uniform]",
    "zealots_from": "Their opinions: a distribution such as at:0,1, or a file. [default: uniform]",
    "grid": "Cells of the master equation, an even number. Follows the range if not given.",
    **dict.fromkeys(["noise", "mu", "bins", "jump_range", "media", "zealots"], ""),
    **_READING,
    **dict.fromkeys(FIGURE, ""),
}
FIT_OPTIONS = {
    "epsilon": "A confidence to hold, or LOW:HIGH to search. [default: 0.08:1]",
    "noise": "A noise to hold, or LOW:HIGH to search. [default: 0.01:1]",
    "noise_from": "Where jumps land: a distribution or a file. [default: uniform]",
    "bins": "Join the answers into so many groups, or count values in so many boxes.",
    "grid": "Cells of the master equation. Follows the ranges if not given.",
    "preset": "anes96: that survey, in place of --target.",
    "mu": "",
    **_READING,
    **dict.fromkeys(FIGURE, ""),
}


class _ByTopic:
    """A command's `epilog` holds its examples, a line each."""

    epilog: str | None

    def format_options(self, ctx: Any, formatter: Any) -> None:
        write_examples(self.epilog or "", formatter)
        if isinstance(self, TyperGroup):
            self.format_commands(ctx, formatter)
        write_options(self.get_params(ctx), ctx, formatter)  # type: ignore[attr-defined]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = super().collect_usage_pieces(ctx)  # type: ignore[misc]
        return [piece.strip("{}") for piece in pieces]

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        pass


class TopicCommand(_ByTopic, TyperCommand):
    pass


class TopicGroup(_ByTopic, TyperGroup):
    pass


def _option(setting: Setting, shown: dict[str, str] | None) -> inspect.Parameter:
    """Values stay text: the engine checks them, with the same words as for a file or Python."""
    choices = list(PRESETS if setting is PRESET else setting.choices)
    text = setting.help
    if setting is PRESET or (choices and setting.placeholder):
        text += f" One of {', '.join(choices)}."
    if setting.default:
        default = setting.default
        text += f" [default: {number_text(default) if isinstance(default, float) else default}]"
    hidden = shown is not None and setting.name not in shown
    text = (shown or {}).get(setting.name) or text
    names = [setting.flag, *filter(None, [setting.short])]
    kind: Any = list[str] if setting.repeats else str
    if setting.kind == "flag":
        if setting.default is None or setting.name in OF_EACH_RUN:  # a file may have turned it on
            names = [f"{setting.flag}/--no-{setting.flag[2:]}"]
        kind, option = bool, typer.Option(*names, help=text, hidden=hidden)
    else:
        placeholder = setting.placeholder or "|".join(setting.choices)
        if setting.kind in ("distribution", "network", "rule"):
            placeholder = setting.kind.upper()
        option = typer.Option(
            *names,
            help=text,
            hidden=hidden,
            metavar=placeholder or ("NAME" if setting is PRESET else "NUMBER"),
            autocompletion=(lambda: choices) if choices else None,
        )
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def with_settings(
    settings: Iterable[Setting], shown: dict[str, str] | None = None
) -> Callable[[Command], Command]:
    """Give a command these options. It receives them in its `**settings`.

    With `shown`, the help lists only those, each with the text given there or else its own.
    """

    def decorate(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        leading = [each for each in own if each.kind is not each.KEYWORD_ONLY]
        parameters = [*leading, *(_option(each, shown) for each in settings), *own[len(leading) :]]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def given(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value not in (None, [], ())}
