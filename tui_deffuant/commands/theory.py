"""`deffuant-tui theory`."""

import dataclasses
import json
from typing import Any

from rich.text import Text

from engine.linear_theory import dispersion_plot, linear_stability
from engine.parameters import make_parameters
from engine.settings import LIVE
from tui_deffuant import terminal, words
from tui_deffuant.commands.printer import Printer


def show_theory(settings: dict[str, Any], as_json: bool, plain: bool) -> None:
    point = make_parameters(settings)
    theory = linear_stability(epsilon=point.epsilon, noise=point.noise, mu=point.mu)
    if str(point.noise_from) != "uniform" or not point.well_mixed:
        terminal.tell("The theory assumes uniform noise and that everyone can meet.")
    if as_json:
        terminal.emit(json.dumps(dataclasses.asdict(theory), allow_nan=False))
        return
    printer = Printer(plain)
    verdict = "is unstable, so groups form" if theory.growth_rate > 0 else "is stable"
    printer.show(Text(f"{words.point(point, list(LIVE))}: the flat state {verdict}.", "bold"))
    threshold = theory.critical_epsilon
    rows = [
        ["fastest mode q", f"{theory.q_max:.5g}", f"qε = {theory.q_max * point.epsilon:.4f}"],
        ["its growth rate", f"{theory.growth_rate:.5g}", "per MCS"],
        ["critical noise m_c", f"{theory.critical_noise:.5g}", "groups form below it"],
        [
            "critical confidence ε_c",
            "none" if threshold is None else f"{threshold:.5g}",
            "groups form above it",
        ],
        ["expected groups", f"{theory.expected_groups:.3g}", "if any form"],
    ]
    printer.table(["On the circle", "", ""], rows)
    printer.picture(dispersion_plot(theory))
