"""Places answers in [0, 1]."""

import numpy as np

from engine.base.arrays import Floats
from engine.inputs.surveys.answers import Answers
from engine.inputs.surveys.selection import parse_scale
from engine.model.distributions import AnswerScale

_MOST_LABELLED = 1001


def _answer_slices(answers: Floats, choices: int, weights: Floats) -> Floats:
    """Give each answer an equal slice of [0, 1], and share it out among the rows that gave it."""
    order = np.argsort(answers, kind="stable")
    _, first, counts = np.unique(answers[order], return_index=True, return_counts=True)
    shares = weights[order] / np.repeat(np.add.reduceat(weights[order], first), counts)
    reached = np.cumsum(shares) - np.repeat(np.arange(len(counts)), counts)
    ends = np.clip(np.column_stack([reached - shares, reached]), 0, 1)
    slices = np.empty((len(answers), 3))
    slices[order, :2], slices[:, 2] = (answers[order, None] + ends) / choices, weights
    return slices


def as_slices(answers: Answers, weights: Floats) -> Floats:
    low, high = parse_scale(answers.scale)
    if not is_stepped(answers):
        points = (answers.values - low) / (high - low)
        return np.column_stack([points, points, weights])
    return _answer_slices(answers.values - low, int(high - low) + 1, weights)


def is_stepped(answers: Answers) -> bool:
    low, high = parse_scale(answers.scale)
    return bool(answers.scale) and not (low % 1 or high % 1 or np.any(answers.values % 1))


def scale_of(answers: Answers, weights: Floats) -> AnswerScale | None:
    low, high = map(int, parse_scale(answers.scale))
    if not is_stepped(answers) or high - low >= _MOST_LABELLED:
        return None
    counts = np.bincount((answers.values - low).astype(np.int64), weights, high - low + 1)
    labels = tuple(answers.labels.get(code, str(code)) for code in range(low, high + 1))
    return AnswerScale(labels, tuple(counts.tolist()), len(weights), float(weights @ weights))
