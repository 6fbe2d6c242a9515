"""A survey: the shares of its answers, how it is read, and how far a density is from it."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, xlogy

from engine.base.arrays import Floats
from engine.model.distributions import Distribution, Measured
from engine.model.setting import Setting, split_form

TARGET = Setting("target", "text", None, "")
RESPONDENTS = Setting("respondents", "number", None, "", low=1, high=1e12)
MOST_ANSWERS = 101
_BOXES = 10
_MOST_STEPS = 20
_ROWS_PER_STEP = 3
_LEAST_SHARE = 1e-12
_NO_EFFECT = 1e-5  # of the strongest effect that a parameter has on the answers


@dataclass(frozen=True, eq=False)
class Survey:
    labels: tuple[str, ...]
    borders: Floats  # of the answers' slices of [0, 1]
    shares: Floats
    size: float  # the number of respondents, or Kish's effective number
    heaviness: Floats  # each answer's Σw²/Σw, over that of the whole survey
    report: str = ""
    cautions: tuple[str, ...] = ()

    def binned(self, masses: Floats) -> Floats:
        """Sum cells, which run along the first axis, into answers."""
        cells = len(masses)
        overlap = np.clip(self.borders[:, None] * cells - np.arange(cells), 0, 1)
        return np.diff(overlap, axis=0) @ masses

    @property
    def has_even_scale(self) -> bool:
        """Whether each answer has a mirror image, which joining them unevenly can undo."""
        return bool(np.allclose(self.borders, 1 - self.borders[::-1]))

    def folded(self) -> "Survey":
        """Without its lean: each answer gets the mean of its share and its mirror image's."""
        return dataclasses.replace(self, shares=(self.shares + self.shares[::-1]) / 2)

    def misplaced_share(self, expected: Floats) -> float:
        """Of the people: how many would have to change their answer to give these shares."""
        return float(np.abs(self.shares - expected).sum() / 2)

    def residuals(self, expected: Floats) -> tuple[Floats, Floats]:
        """Numbers whose squares add up to the deviance, and their slopes by the expected shares.

        For n people, the observed share o and the expected share e, a residual is

            sign(e - o) √(2n [o ln(o/e) + e - o]).

        Its slope is n (e - o) / (e × residual), which tends to √(n/e) as o nears e.
        """
        expected = np.maximum(expected, _LEAST_SHARE)
        excess = expected - self.shares
        halves = np.maximum(xlogy(self.shares, self.shares / expected) + excess, 0.0)
        residuals = np.sign(excess) * np.sqrt(2 * self.size * halves)
        slopes = np.sqrt(self.size / expected)
        is_apart = np.abs(excess) > 1e-4 * expected
        np.divide(self.size * excess / expected, residuals, out=slopes, where=is_apart)
        return residuals, slopes

    def deviance(self, expected: Floats) -> float:
        """The G statistic, 2n Σ o ln(o/e)."""
        return float(np.sum(self.residuals(expected)[0] ** 2))

    def _scatter(self, expected: Floats) -> Floats:
        """The covariance of the residuals: C diag(heaviness) C, where C = I - √e √eᵀ.

        With equal weights that is the projection C.
        """
        root = np.sqrt(np.maximum(expected, _LEAST_SHARE))
        centred = np.eye(len(root)) - np.outer(root, root)
        scatter: Floats = (centred * self.heaviness) @ centred
        return scatter

    def standard_errors(self) -> Floats:
        """Of the observed shares. With equal weights they are √(o (1 - o) / n)."""
        return np.sqrt(np.abs(np.diag(self._scatter(self.shares))) * self.shares / self.size)

    def _directions(self, expected: Floats, slopes: Floats) -> Floats:
        return slopes / np.sqrt(np.maximum(expected, _LEAST_SHARE))[:, None]

    def design_effects(self, expected: Floats, slopes: Floats) -> Floats:
        """By how much weights widen each parameter's variance, beyond what Kish's size allows.

        That size is enough only where weights have nothing to do with the answers. The effect is
        a·Sa / a·a, where S is the residuals' covariance, and a is that part of the parameter's
        direction which the other parameter cannot make up for.
        """
        directions = self._directions(expected, slopes)
        effects = np.ones(2)
        for axis in range(2):
            own = directions[:, axis]
            other = directions[:, 1 - axis]
            alone = own - other * (own @ other) / (other @ other + 1e-300)
            if not alone @ alone > _NO_EFFECT**2 * (own @ own):  # the two trade off exactly
                alone = own
            if alone @ alone > 1e-20:
                effects[axis] = alone @ self._scatter(expected) @ alone / (alone @ alone)
        return effects

    def fitted_directions(self, expected: Floats, slopes: Floats) -> Floats:
        """An orthonormal basis of the ways in which the parameters can move the residuals."""
        basis, sizes, _ = np.linalg.svd(self._directions(expected, slopes), full_matrices=False)
        return basis[:, sizes > max(_NO_EFFECT * sizes[0], 1e-9)]

    def p_value(self, deviance: float, expected: Floats, fitted: Floats) -> float:
        """The χ² test of the residuals outside the `fitted` directions.

        It has Rao and Scott's second-order correction, which changes nothing under equal weights.
        With the covariance S of those residuals, deviance × tr S / tr S² is compared with χ² on
        (tr S)² / tr S² degrees of freedom.
        """
        rest = np.eye(len(expected)) - fitted @ fitted.T
        scatter = rest @ self._scatter(expected) @ rest
        mean = np.trace(scatter)
        square = np.sum(scatter**2)
        return float(chdtrc(mean**2 / square, deviance * mean / square))


def _steps_of(values: Floats) -> int | None:
    """The number of answers, if the values are a scale mapped to 0, 1/(K-1), ..., 1."""
    distinct = np.unique(values)
    for steps in range(1, min(_MOST_STEPS, 2 * len(distinct)) + 1):
        is_on_steps = np.abs(distinct - np.round(distinct * steps) / steps).max() < 0.0051
        if is_on_steps and len(values) >= _ROWS_PER_STEP * (steps + 1):
            return steps + 1
    return None


def _answers(data: Measured, bins: int | None) -> tuple[Floats, list[str], list[str]]:
    """Each row's place in [0, 1], the answers' names, and what was assumed."""
    places = data.slices[:, :2].mean(axis=1)
    if data.answer_scale:
        return places, list(data.answer_scale.labels), []
    if _is_counts(data):
        count = len(split_form(TARGET, data.label, "counts:N1,N2,..."))
        return places, [str(number + 1) for number in range(count)], []
    count_of_steps = _steps_of(places) if bins is None else None
    if count_of_steps:
        steps = count_of_steps - 1
        note = (
            f"The values lie on {steps + 1} even steps from 0 to 1, which are taken as the answers "
            "of a scale. --bins would count them in equal boxes."
        )
        labels = [f"{step / steps:.3g}" for step in range(steps + 1)]
        return (np.round(places * steps) + 0.5) / (steps + 1), labels, [note]
    boxes = bins or _BOXES
    notes = [] if bins else [f"The values are counted in {boxes} equal boxes; --bins changes that."]
    distinct = len(np.unique(places))
    if distinct < min(3 * boxes, len(places) / _ROWS_PER_STEP):
        notes.append(
            f"There are only {distinct} different values, so boxes may be empty or full by "
            "rounding alone. Give the answers as whole numbers, with --scale."
        )
    return places, [f"{at / boxes:.3g}–{(at + 1) / boxes:.3g}" for at in range(boxes)], notes


def _is_counts(data: Measured) -> bool:
    return data.label.startswith("counts:") and not data.report


def _merged(labels: list[str], bins: int | None) -> tuple[Floats, list[str]]:
    """The borders and the names, after joining neighbouring answers into `bins` groups."""
    count = len(labels)
    groups = bins or count
    if groups > min(count, MOST_ANSWERS):
        raise TARGET.refuse(
            f"with {count:,} answers", f"give --bins from 2 to {min(count, MOST_ANSWERS)}."
        )
    cuts = np.round(np.linspace(0, count, groups + 1)).astype(int)
    spans = zip(cuts[:-1], cuts[1:] - 1, strict=True)
    return cuts / count, [labels[a] if a == b else f"{labels[a]}–{labels[b]}" for a, b in spans]


def as_survey(data: Distribution, bins: int | None, respondents: float | None) -> Survey:
    """`data` are the opinions as they were read.

    Rows with the weights w count as Kish's (Σw)² / Σw² people. A tally counts as its total.
    """
    if not isinstance(data, Measured) or (data.label.startswith("at:") and not data.report):
        raise TARGET.refuse(data, "a formula has no respondents. Give a file or counts:N1,N2,...")
    places, labels, notes = _answers(data, bins)
    if len(labels) < 2:
        raise TARGET.refuse(data, "needs a scale of at least two answers.")
    is_row_each = len(np.unique(np.floor(places * len(labels)))) == len(places)
    borders, labels = _merged(labels, bins)
    answers = np.searchsorted(borders[1:-1], places + 1e-12)
    weights = data.slices[:, 2]
    is_whole = not np.any(weights % 1)
    total = float(weights.sum())
    is_weighted = "weight" in data.selection
    is_tally = _is_counts(data) or (is_weighted and is_row_each and data.answer_scale is not None)
    shares = np.bincount(answers, weights / total, len(labels)).astype(float)
    heaviness = np.ones(len(labels))
    size = total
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
        size = respondents
        heaviness = np.ones(len(labels))
    cautions = tuple(filter(None, [data.caution, *notes]))
    return Survey(tuple(labels), borders, shares, float(size), heaviness, data.report, cautions)
