"""Places answers in [0, 1], as the rows of low, high and weight that `Measured` holds."""

import numpy as np

from engine.base.arrays import Floats
from engine.inputs.surveys.answers import Answers
from engine.inputs.surveys.selection import parse_scale
from engine.model.distributions import AnswerScale

_MOST_LABELLED = 1001
_BLOCK = 2**16  # rows at a time, which spares memory


def _answer_slices(answers: Answers, low: float, choices: int, weights: Floats) -> Floats:
    """Give each answer an equal slice of [0, 1], and share it out among the rows that gave it."""
    given, ranks = np.unique(answers.values - low, return_inverse=True)
    ranks = ranks.astype(np.min_scalar_type(len(given)))[answers.words]
    order, counts = np.argsort(ranks, kind="stable").astype(np.uint32), np.bincount(ranks)
    totals = np.add.reduceat(weights[order], np.cumsum(counts) - counts)
    slices, so_far = np.empty((len(order), 3)), 0.0
    for start in range(0, len(order), _BLOCK):
        rows = order[start : start + _BLOCK]
        rank = ranks[rows]
        shares = weights[rows] / totals[rank]
        sums = np.cumsum(np.append(so_far, shares))[1:]  # each answer's shares add up to 1
        so_far, reached = sums[-1], sums - rank
        ends = np.clip(np.column_stack([reached - shares, reached]), 0, 1)
        slices[rows, :2] = (given[rank, None] + ends) / choices
    slices[:, 2] = weights
    return slices


def as_slices(answers: Answers, weights: Floats) -> Floats:
    low, high = parse_scale(answers.scale)
    if is_stepped(answers):
        return _answer_slices(answers, low, int(high - low) + 1, weights)
    slices = np.empty((len(weights), 3))
    for start in range(0, len(slices), _BLOCK):
        rows = slice(start, start + _BLOCK)
        slices[rows, :2] = (answers.values[answers.words[rows], None] - low) / (high - low)
    slices[:, 2] = weights
    return slices


def is_stepped(answers: Answers) -> bool:
    """Whether the answers are whole numbers on a scale of whole numbers."""
    low, high = parse_scale(answers.scale)
    return bool(answers.scale) and not (low % 1 or high % 1 or np.any(answers.values % 1))


def scale_of(answers: Answers, weights: Floats) -> AnswerScale | None:
    low, high = map(int, parse_scale(answers.scale))
    if not is_stepped(answers) or high - low >= _MOST_LABELLED:
        return None
    counts = np.bincount(
        (answers.values - low).astype(np.int64)[answers.words], weights, high - low + 1
    )
    labels = tuple(answers.labels.get(code, str(code)) for code in range(low, high + 1))
    return AnswerScale(labels, tuple(counts.tolist()), len(weights), float(weights @ weights))
