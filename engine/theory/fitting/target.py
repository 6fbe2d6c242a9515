"""Turns the opinions that were read into a survey: shares of answers, and how much they weigh."""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.model.distributions import Distribution, Measured
from engine.model.setting import Setting, split_form
from engine.theory.fitting.likelihood import Survey

TARGET = Setting("target", "text", None, "")
RESPONDENTS = Setting("respondents", "number", None, "", low=1, high=1e12)
MOST_ANSWERS = 101
_BOXES = 10
_MOST_STEPS = 20
_ROWS_PER_STEP = 3


def _steps_of(values: Floats) -> int | None:
    """The number of answers, if the values are a scale mapped to 0, 1/(K-1), ..., 1."""
    distinct = np.unique(values)
    for steps in range(1, min(_MOST_STEPS, 2 * len(distinct)) + 1):
        is_on_steps = np.abs(distinct - np.round(distinct * steps) / steps).max() < 0.0051
        if is_on_steps and len(values) >= _ROWS_PER_STEP * (steps + 1):
            return steps + 1
    return None


def _boxes(count: int) -> tuple[Floats, list[str]]:
    edges = np.arange(count + 1) / count
    return edges, [f"{edges[at]:.3g}–{edges[at + 1]:.3g}" for at in range(count)]


def _answers(data: Measured, bins: int | None) -> tuple[Floats, list[str], list[str]]:
    """Each row's place in [0, 1], the answers' names, and what was assumed."""
    places = data.slices[:, :2].mean(axis=1)
    if data.answer_scale:
        return places, list(data.answer_scale.labels), []
    if _is_counts(data):
        count = len(split_form(TARGET, data.label, "counts:N1,N2,..."))
        return places, [str(number + 1) for number in range(count)], []
    if bins is None and (count_of_steps := _steps_of(places)):
        steps = count_of_steps - 1
        note = (
            f"The values lie on {steps + 1} even steps from 0 to 1, which are taken as the answers "
            "of a scale. --bins would count them in equal boxes."
        )
        labels = [f"{step / steps:.3g}" for step in range(steps + 1)]
        return (np.round(places * steps) + 0.5) / (steps + 1), labels, [note]
    boxes = bins or _BOXES
    notes = [f"The values are counted in {boxes} equal boxes; --bins changes that."] * (not bins)
    if (distinct := len(np.unique(places))) < min(3 * boxes, len(places) / _ROWS_PER_STEP):
        notes.append(
            f"There are only {distinct} different values, so boxes may be empty or full by "
            "rounding alone. Give the answers as whole numbers, with --scale."
        )
    return places, _boxes(boxes)[1], notes


def _is_counts(data: Measured) -> bool:
    return data.label.startswith("counts:") and not data.report


def _merged(labels: list[str], bins: int | None) -> tuple[Floats, list[str]]:
    """Edges and names, after joining neighbouring answers into `bins` groups."""
    count = len(labels)
    if (bins or count) > min(count, MOST_ANSWERS):
        raise TARGET.refuse(
            f"with {count:,} answers", f"give --bins from 2 to {min(count, MOST_ANSWERS)}."
        )
    cuts = np.round(np.linspace(0, count, (bins or count) + 1)).astype(int)
    spans = zip(cuts[:-1], cuts[1:] - 1, strict=True)
    return cuts / count, [labels[a] if a == b else f"{labels[a]}–{labels[b]}" for a, b in spans]


def as_survey(data: Distribution, bins: int | None, respondents: float | None) -> Survey:
    if not isinstance(data, Measured) or (data.label.startswith("at:") and not data.report):
        raise TARGET.refuse(data, "a formula has no respondents. Give a file or counts:N1,N2,...")
    places, labels, notes = _answers(data, bins)
    if len(labels) < 2:
        raise TARGET.refuse(data, "needs a scale of at least two answers.")
    is_row_each = len(np.unique(np.floor(places * len(labels)))) == len(places)
    edges, labels = _merged(labels, bins)
    answers = np.searchsorted(edges[1:-1], places + 1e-12)
    weights = data.slices[:, 2]
    is_whole, total = not np.any(weights % 1), float(weights.sum())
    is_weighted = "weight" in data.selection
    is_tally = _is_counts(data) or (is_weighted and is_row_each and data.answer_scale is not None)
    shares = np.bincount(answers, weights / total, len(labels)).astype(float)
    heaviness, size = np.ones(len(labels)), total
    if not is_tally:
        squares = np.bincount(answers, (weights / total) ** 2, len(labels))
        size = 1 / float(squares.sum()) if np.ptp(weights) else len(weights)
        np.divide(size * squares, shares, out=heaviness, where=shares > 0)
    if respondents is None:
        if is_tally and not (is_whole and total <= RESPONDENTS.high):
            raise TARGET.refuse(data, "these are no counts of people. Give --respondents too.")
        if is_tally and is_weighted:
            notes.append(f"Each answer has one row, so its weight counts people: {total:,.0f}.")
        elif is_weighted and is_whole and total > len(weights):
            notes.append(
                f"The weights are taken as survey weights. If they count people, give "
                f"--respondents {total:.0f}."
            )
        elif is_tally and total == 100:
            notes.append("The counts add up to 100. If they are percentages, give --respondents.")
        elif not is_tally and len(places) < MOST_ANSWERS and math.isclose(places.sum(), 1):
            notes.append("Each value is taken as one person's opinion. Shares go in counts:...")
    else:
        size, heaviness = respondents, np.ones(len(labels))
    cautions = tuple(filter(None, [data.caution, *notes]))
    return Survey(tuple(labels), edges, shares, float(size), heaviness, data.report, cautions)
