"""What was read from files, and where a population may not be the one that was meant."""

import os
from collections.abc import Iterator

import numpy as np

from engine.inputs.placement import caution_on_order, describe_placement
from engine.model.distributions import Measured
from engine.model.networks import Graph, is_scale_free
from engine.model.parameters import Parameters
from engine.model.support import EQUATION
from engine.model.ties import tied_share

_NOTABLE_TIES = 0.01  # of all pairs
_ENOUGH_ROWS = 100_000  # to count ties among


def _report_on(source: object, parameters: Parameters) -> str:
    if isinstance(source, Graph):
        return source.described(meets_by_weight=not parameters.rule.takes_own_steps)
    return source.report if isinstance(source, Measured) else ""


def reports_on(parameters: Parameters) -> list[str]:
    """What was read from files, what was skipped, and the cautions."""
    start = parameters.initial
    found = (_report_on(source, parameters) for source in parameters.values().values())
    reports = [report for report in dict.fromkeys(found) if report] + input_cautions(parameters)
    if isinstance(start, Measured) and start.report and not parameters.well_mixed:
        reports.append(describe_placement(start, parameters.network, parameters.agents))
    return reports


def input_cautions(parameters: Parameters) -> list[str]:
    return list(dict.fromkeys(_find_cautions(parameters)))


def _thinned(start: Measured) -> Measured:
    """Evenly spaced quantiles of a very long column, which spare memory."""
    step = len(start.slices) // _ENOUGH_ROWS
    if step < 2 or not (start.one_per_agent and start.is_points):
        return start
    values = np.sort(start.slices[:, 0])[step // 2 :: step]
    return Measured(start.label, np.column_stack([values, values, np.ones(len(values))]))


def _find_cautions(parameters: Parameters) -> Iterator[str]:
    start, noise, network = parameters.initial, parameters.noise_from, parameters.network
    measured = [each for each in (start, noise) if isinstance(each, Measured)]
    yield from (each.caution for each in measured if each.caution)
    if isinstance(network, Graph) and network.caution:
        yield network.caution
    if isinstance(start, Measured) and (caution := caution_on_order(start, network)):
        yield caution
    if parameters.noise_rule == "basal" and isinstance(noise, Measured) and noise.one_per_agent:
        yield (
            f"Basal opinions are drawn at random from {os.path.basename(noise.label)}, not row by "
            "row. --noise-from initial returns each agent to its own first opinion."
        )
    if parameters.effective_epsilon == parameters.epsilon:
        if any(each.format_1 for each in measured):
            yield (
                "As in the file of format 1 that this comes from, round-off decides whether "
                "opinions exactly epsilon apart meet. In a run begun anew they do not."
            )
    elif isinstance(start, Measured) and not parameters.has_own_confidence:
        tied = tied_share(_thinned(start), parameters.epsilon, parameters.periodic)
        if tied >= _NOTABLE_TIES:
            fate = "do not meet" if parameters.rule.is_pairwise else "hear each other"
            blur = "" if EQUATION.refusal(parameters) else " The equation's cells blur that gap."
            yield (
                f"{tied:.1%} of pairs start exactly epsilon = {parameters.epsilon:g} apart. Such "
                f"agents {fate}.{blur}"
            )
    if is_scale_free(network) and network.format_1:
        yield (
            f"{network} is the graph of a file of format 1, whose generator favours hubs more "
            "than Barabasi-Albert does. A run begun anew gets the exact process."
        )
