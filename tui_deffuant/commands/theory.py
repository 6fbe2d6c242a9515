"""`deffuant-tui theory`."""

import dataclasses
import json
import math
from typing import Any

from rich.text import Text

from engine.inputs.gate import make_parameters
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.theory.linear import LinearStability, dispersion_plot, theory_cautions, theory_of
from tui_deffuant import terminal, words
from tui_deffuant.commands.printer import Printer

_MOST_RANGES = 6
_KEY = (
    "In the flat state all opinions are equally common. A small wave on it grows into groups or "
    "fades. Time is in MCS, which is one step for each agent."
)


def _confidence_row(theory: LinearStability) -> list[str]:
    ranges = theory.unstable_epsilon
    least = "none" if theory.critical_epsilon is None else f"{theory.critical_epsilon:.4g}"
    if not ranges:
        return ["critical confidence ε_c", least, "waves fade at every ε up to 1"]
    where = " and ".join(f"from {low:.4g} to {high:.4g}" for low, high in ranges)
    meaning = "above it" if len(ranges) == 1 and ranges[0][1] == 1 else where
    if len(ranges) > _MOST_RANGES:
        meaning = f"in {len(ranges)} ranges, which --json lists"
    elif ranges == ((0, 1),) and theory.noise > 0:
        meaning = "at every ε"
    return ["critical confidence ε_c", least, f"waves grow {meaning}"]


def _groups_row(theory: LinearStability) -> list[str]:
    count, meaning = theory.expected_groups, "at first; they may merge later"
    if theory.q_max == 0:
        meaning = "no waves grow"
    elif theory.growth_rate <= 0:
        meaning = "with less noise; here none grow"
    elif count <= 1:
        meaning = "a single group"
    return ["groups that it starts", f"{count:.3g}", meaning]


def _limits(theory: LinearStability) -> list[str]:
    notes = []
    if theory.boundary != "periodic":
        notes.append(
            "The walls are left out, so this is a guide for small ε only. Walls start groups of "
            "their own, also above m_c. With --boundary periodic the theory is exact."
        )
    elif theory.epsilon > 0.5:
        notes.append("On the circle nobody is further away than 0.5, so ε counts as 0.5.")
    if theory.rule == "hk" and theory.jump_range is None:
        notes.append("Under hk, much shorter waves grow or fade at nearly the fastest one's rate.")
    if theory.growth_rate <= 0 and theory.noise < 1:
        notes.append("This is about small waves. Groups that exist already may last.")
    return notes


def _headline(point: Parameters, theory: LinearStability, applies: bool) -> str:
    model = words.point(point, ["epsilon", "noise"])
    model += f", rule {point.rule}" if point.rule.averages else f", {words.point(point, ['mu'])}"
    if theory.jump_range is not None:
        model += f", local jumps up to {theory.jump_range:g}"
    where = "on the circle" if point.periodic else "away from the walls"
    verdict = "is unstable, so groups form" if theory.growth_rate > 0 else "is stable"
    premise = "" if applies else ", if the noise were uniform and everyone could meet"
    return f"{model}: {where} the flat state {verdict}{premise}."


def _wave_rows(point: Parameters, theory: LinearStability) -> list[list[str]]:
    wave = "the longer a wave, the more slowly it fades"
    if point.noise == 1 and theory.jump_range is None:
        wave = "all waves fade alike"
    elif point.periodic:
        wave = f"{words.plural(round(theory.expected_groups), 'crest')} round the circle"
    elif theory.q_max:
        apart, z = 1 / theory.expected_groups, theory.q_max * point.epsilon
        wave = f"qε = {z:.4f}; its crests are {apart:.3g} apart"
    pace = "per MCS"
    if rate := theory.growth_rate:
        change = "doubles" if rate > 0 else "halves"
        pace += f"; the wave {change} in {math.log(2) / abs(rate):.3g} MCS"
    return [
        ["fastest wave number q", f"{theory.q_max:.4g}", wave],
        ["its growth rate λ", f"{rate:.4g}", pace],
    ]


def show_theory(settings: dict[str, Any], as_json: bool, plain: bool) -> None:
    for name, value in settings.items():
        if name in MODEL and MODEL[name].kind == "number" and ":" in str(value):
            raise MODEL[name].refuse(value, "theory takes one value, and no range.")
    point = make_parameters(settings)
    theory, cautions = theory_of(point), theory_cautions(point)
    for caution in cautions:
        terminal.tell(caution)
    if as_json:
        terminal.emit(json.dumps(dataclasses.asdict(theory), allow_nan=False))
        return
    printer = Printer(plain)
    printer.show(Text(_headline(point, theory, applies=not cautions), "bold"))
    printer.show(_KEY)
    rows = [
        *_wave_rows(point, theory),
        _groups_row(theory),
        ["critical noise m_c", f"{theory.critical_noise:.4g}", "waves grow below it"],
        _confidence_row(theory),
    ]
    printer.table(["On the circle" if point.periodic else "Away from the walls", "", ""], rows)
    for note in _limits(theory):
        printer.show(f"\n{note}")
    printer.picture(dispersion_plot(theory))
