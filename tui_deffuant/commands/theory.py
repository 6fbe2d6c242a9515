"""`deffuant-tui theory`."""

import dataclasses
import json
from typing import Any

from rich.text import Text

from engine.inputs.gate import make_parameters
from engine.model.distributions import UNIFORM, resolved
from engine.theory.linear import LinearStability, dispersion_plot, theory_of
from tui_deffuant import terminal, words
from tui_deffuant.commands.printer import Printer

_MOST_RANGES = 6


def _confidence_row(theory: LinearStability) -> list[str]:
    ranges = theory.unstable_epsilon
    least = "none" if theory.critical_epsilon is None else f"{theory.critical_epsilon:.5g}"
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
    return ["expected groups", f"{count:.3g}", meaning]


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


def show_theory(settings: dict[str, Any], as_json: bool, plain: bool) -> None:
    point = make_parameters(settings)
    theory = theory_of(point)
    applies = resolved(point.noise_from) == UNIFORM and point.well_mixed
    if not applies:
        terminal.tell("The theory assumes uniform noise and that everyone can meet.")
    if as_json:
        terminal.emit(json.dumps(dataclasses.asdict(theory), allow_nan=False))
        return
    printer = Printer(plain)
    verdict = "is unstable, so groups form" if theory.growth_rate > 0 else "is stable"
    where = "On the circle" if point.periodic else "Away from the walls"
    premise = "" if applies else ", if the noise were uniform and everyone could meet"
    names = ["epsilon", "noise", *["mu"] * point.rule.is_pairwise]
    model = words.point(point, names)
    model += "" if point.rule.is_pairwise else f", rule {point.rule}"
    model += "" if theory.jump_range is None else f", local jumps up to {theory.jump_range:g}"
    headline = f"{model}: {where.lower()} the flat state {verdict}"
    printer.show(Text(f"{headline}{premise}.", "bold"))
    mode = f"qε = {theory.q_max * point.epsilon:.4f}"
    if point.periodic:
        mode = f"2πk with k = {theory.expected_groups:g}"
    if theory.q_max == 0:
        mode = "the longer a wave, the more slowly it fades"
    elif point.noise == 1 and theory.jump_range is None:
        mode = "all fade alike"
    rows = [
        ["fastest mode q", f"{theory.q_max:.5g}", mode],
        ["its growth rate", f"{theory.growth_rate:.5g}", "per MCS"],
        ["critical noise m_c", f"{theory.critical_noise:.5g}", "waves grow below it"],
        _confidence_row(theory),
        _groups_row(theory),
    ]
    printer.table([where, "", ""], rows)
    for note in _limits(theory):
        printer.show(f"\n{note}")
    printer.picture(dispersion_plot(theory))
