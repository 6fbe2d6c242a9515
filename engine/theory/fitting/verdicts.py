"""Whether the model fits, and what else a reader of the estimate has to know.

If the model is symmetric about the middle answer, the deviance is the sum of two parts. The lean
is the survey's distance from its own mirror image, which no symmetric state can lessen. The shape
is what is left once the two sides are averaged. Each part has its own test.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.theory.fitting.folding import folding_makes_a_hump
from engine.theory.fitting.search import Candidate, Search
from engine.theory.fitting.survey import Survey

_LEVEL = 0.05
_NAMES = ("epsilon", "noise")
_SYMBOLS = ("ε", "m")
_LARGE_ERROR = 0.5  # in standard errors
_FEW_EXPECTED = 5
_MOST_OF_THE_RANGE = 0.6  # on the logarithmic scale
_WIDE_AND_OPEN = 0.2  # the same, for an interval that a limit of the search cuts off
_AT_THE_LIMIT = 1e-4


@dataclass(frozen=True)
class Misfit:
    """A deviance with its test. `fits` is None if the test cannot tell."""

    deviance: float
    degrees_of_freedom: int
    p_value: float | None
    fits: bool | None
    misplaced_share: float  # of the people, who would have to change their answer to undo it


class Verdict(NamedTuple):
    whole: Misfit
    lean: Misfit | None
    shape: Misfit | None
    sentences: tuple[str, ...]
    has_own_shape: bool = True  # False if folding made the shape

    @property
    def is_estimate(self) -> bool:
        """Whether the best ε and m describe the survey, or at least its shape."""
        if not self.has_own_shape:
            return False
        if self.lean and self.shape and self.lean.fits is False:
            return self.shape.fits is not False
        return self.whole.fits is not False


def p_text(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value > 1e-300 else "p < 1e-300"


def _fitted(search: Search) -> Floats:
    best = search.regions[0]
    return search.survey.fitted_directions(best.expected, best.slopes)


def _limits_reached(search: Search) -> list[float]:
    """The ends of the search on which the best state sits."""
    mesh = search.catalogue.mesh
    values = np.exp(search.regions[0].state.place)
    return [
        limit
        for axis in np.flatnonzero(mesh.free).tolist()
        for limit in mesh.spans[axis]
        if math.isclose(values[axis], limit, rel_tol=_AT_THE_LIMIT)
    ]


def _test(
    search: Search,
    survey: Survey,
    untested: Floats,
    grid_error: float,
    rival: Candidate | None = None,
) -> tuple[Misfit, str]:
    """Of the best state, but for the `untested` directions. The text says why it is undecided."""
    best = search.regions[0]
    fitted = _fitted(search)
    free = int(search.catalogue.mesh.free.sum())
    deviance = survey.deviance(best.expected)
    misplaced = survey.misplaced_share(best.expected)
    directions = len(best.expected) - 1 - untested.shape[1]
    if not directions:
        return Misfit(deviance, 0, None, None, misplaced), ""
    # With nothing to spare, a misfit still shows against the test that credits no parameter.
    has_spare = directions > free
    credited = fitted.shape[1] if has_spare else 0
    freedom = directions - credited if has_spare else 0

    def p_value(deviance: float, parameters: int = credited) -> float:
        left_out = np.hstack([untested, fitted[:, : max(0, min(credited, parameters))]])
        return survey.p_value(deviance, best.expected, left_out)

    def excuse() -> str:
        """Why a small p-value may not be the model's fault."""
        unsearched = deviance - best.deviance  # the lean, if the search left that out
        on_finer_grid = max(0.0, math.sqrt(best.deviance) - grid_error) ** 2
        if grid_error > _LARGE_ERROR and p_value(max(0.0, unsearched + on_finer_grid)) >= _LEVEL:
            return "the grid's error could account for that"
        # A parameter that is stopped by a limit takes up no degree of freedom.
        stopped = len(_limits_reached(search)) + int(search.is_at_an_end)
        if p_value(deviance, free - stopped) >= _LEVEL:
            return "the best state lies at a limit, where this test rejects too readily"
        if rival and p_value(rival.deviance) >= _LEVEL:
            return "a lopsided state that is barely stable fits"
        if p_value(max(0.0, unsearched + search.least_possible())) >= _LEVEL:
            return "a state that the search could not resolve may fit"
        return ""

    found = p_value(deviance)
    if found >= _LEVEL:
        if not has_spare:
            return Misfit(deviance, 0, None, None, misplaced), ""
        return Misfit(deviance, freedom, found, True, misplaced), ""
    why = excuse()
    return Misfit(deviance, freedom, found, None if why else False, misplaced), why


def _pair_directions(answers: int, sign: int) -> Floats:
    """A unit column for each answer and its mirror image: their sum, or their difference."""
    pairs = answers // 2 if sign < 0 else (answers + 1) // 2  # the middle answer is its own image
    columns = (np.eye(answers) + sign * np.eye(answers)[::-1])[:, :pairs]
    return np.asarray(columns / np.linalg.norm(columns, axis=0))


def _test_lean(survey: Survey) -> Misfit:
    """A pair of answers that nobody gave says nothing either way."""
    even = survey.folded().shares
    answers = len(survey.shares)
    deviance = survey.deviance(even)
    misplaced = survey.misplaced_share(even)
    is_empty = even[: answers // 2] == 0
    if is_empty.all():
        return Misfit(0.0, 0, None, None, 0.0)
    untested = np.hstack([_pair_directions(answers, 1), _pair_directions(answers, -1)[:, is_empty]])
    p_value = survey.p_value(deviance, even, untested)
    return Misfit(deviance, int(np.sum(~is_empty)), p_value, p_value >= _LEVEL, misplaced)


def _rejection(search: Search) -> str:
    """It claims no more than was tried."""
    if not search.catalogue.mesh.free.all():
        return "The model does not fit this survey with the values held"
    if any(limit < 1 for limit in _limits_reached(search)) or not search.catalogue.mesh.is_broad:
        return "The model does not fit this survey within the range searched"
    return "The model does not fit this survey"


def _about_whole(search: Search, whole: Misfit, excuse: str) -> str:
    answers = len(search.survey.shares)
    free = int(search.catalogue.mesh.free.sum())
    parameters = "1 parameter" if free == 1 else f"{free} parameters"
    test = f"{answers} answers leave no degrees of freedom after fitting {parameters}"
    if whole.p_value is None:
        return f"The fit cannot be tested: {test}."
    freedom = whole.degrees_of_freedom
    if freedom:
        degrees = "1 degree" if freedom == 1 else f"{freedom} degrees"
        test = f"deviance {whole.deviance:.1f} on {degrees} of freedom, {p_text(whole.p_value)}"
    else:
        bound = p_text(whole.p_value).replace("=", "is at most")
        test += f", yet the deviance is {whole.deviance:.1f}; {bound}"
    if whole.fits:
        return f"The model is consistent with the survey: {test}."
    if excuse:
        return f"Undecided: {test}, but {excuse}."
    return f"{_rejection(search)}: {test}."


def _about_lean(survey: Survey, lean: Misfit) -> str:
    if lean.p_value is None or lean.fits:
        return "The survey leans to neither side by more than chance."
    half = len(survey.shares) // 2
    below = survey.shares[:half].sum()
    above = survey.shares[-half:].sum()
    return (
        f"The survey leans, which no symmetric state can: its two sides differ "
        f"({p_text(lean.p_value)}), with {below:.0%} below the middle and {above:.0%} above."
    )


def _about_shape(shape: Misfit, excuse: str, has_own_shape: bool) -> str:
    if not has_own_shape:
        return (
            "Its shape is not tested, because averaging the two sides would make a peak where the "
            "survey has none."
        )
    subject = "Its shape, with the two sides averaged,"
    if shape.p_value is None:
        return f"{subject} has too few answers to be tested."
    if shape.fits is None:
        return f"{subject} is undecided ({p_text(shape.p_value)}), as {excuse}."
    outcome = "is consistent with the model" if shape.fits else "does not fit"
    return f"{subject} {outcome} ({p_text(shape.p_value)})."


def judge(
    search: Search, survey: Survey, grid_error: float, rival: Candidate | None = None
) -> Verdict:
    """`rival` is a barely stable lopsided state that matches better than the best one found."""
    answers = len(survey.shares)
    whole, excuse = _test(search, survey, np.empty((answers, 0)), grid_error, rival)
    sentences = [_about_whole(search, whole, excuse)]
    lean = None
    shape = None
    has_own_shape = True
    is_symmetric = search.catalogue.finder.has_mirror and not search.regions[0].state.lopsided
    if is_symmetric and survey.has_even_scale:
        lean = _test_lean(survey)
        shape, excuse = _test(search, survey.folded(), _pair_directions(answers, -1), grid_error)
        if lean.fits is False and not whole.fits and folding_makes_a_hump(survey):
            has_own_shape = False
            shape = Misfit(shape.deviance, 0, None, None, shape.misplaced_share)
        is_part_rejected = lean.fits is False or shape.fits is False
        if is_part_rejected or not whole.fits:
            sentences += [_about_lean(survey, lean), _about_shape(shape, excuse, has_own_shape)]
    sentences.append(f"The best state misplaces {whole.misplaced_share:.1%} of the answers.")
    return Verdict(whole, lean, shape, tuple(sentences), has_own_shape)


def unidentified(search: Search) -> tuple[str, ...]:
    """The parameters that are left open, on one side or both, or that trade off exactly."""
    mesh = search.catalogue.mesh
    (lows, highs) = search.intervals.T
    is_open = np.isclose(lows, mesh.low) | np.isclose(highs, mesh.high)
    least = np.where(is_open, _WIDE_AND_OPEN, _MOST_OF_THE_RANGE)
    is_wide = highs - lows > least * (mesh.high - mesh.low)
    trade_off = _fitted(search).shape[1] < mesh.free.sum() and not is_wide.any()
    return tuple(_NAMES[at] for at in (0, 1) if mesh.free[at] and (is_wide[at] or trade_off))


def _about_parameters(search: Search, is_rejected: bool) -> Iterator[str]:
    mesh = search.catalogue.mesh
    unknown = unidentified(search)
    for axis in np.flatnonzero(mesh.free).tolist():
        symbol = _SYMBOLS[axis]
        flag = f"--{_NAMES[axis]}"
        low, high = np.exp(search.intervals[axis])
        if _NAMES[axis] in unknown and not is_rejected:
            yield (
                f"{symbol} is not identified: values from {low:.3g} to {high:.3g} fit about as "
                "well, so do not quote the estimate."
            )
        estimate = math.exp(search.regions[0].state.place[axis])
        for reached, limit in zip((low, high), mesh.spans[axis], strict=True):
            cure = "" if limit == 1 else f" Widen {flag} LOW:HIGH."
            if limit == 1 and _NAMES[axis] in unknown:
                continue
            if math.isclose(estimate, limit, rel_tol=_AT_THE_LIMIT):
                yield f"The best {symbol} sits at the limit of the search, {limit:g}.{cure}"
            elif math.isclose(reached, limit) and not (is_rejected or _NAMES[axis] in unknown):
                yield f"The interval of {symbol} stops at the limit of the search, {limit:g}.{cure}"


def about_rival(rival: Candidate) -> str:
    epsilon, noise = np.exp(rival.state.place)
    return (
        f"A lopsided state at ε = {epsilon:.4f}, m = {noise:.3g} has deviance "
        f"{rival.deviance:.1f}. It is stable only in a very thin strip of ε and m, and so is not "
        "the estimate."
    )


def doubts_about(
    search: Search, survey: Survey, verdict: Verdict, grid_error: float | None, mu: float
) -> Iterator[str]:
    is_rejected = not verdict.is_estimate
    mesh = search.catalogue.mesh
    if is_rejected and mesh.free.any():
        yield "These values only mark where the model comes closest. They estimate nothing."
    elif verdict.whole.fits is False and mesh.free.any():
        yield "These values describe the survey's shape alone, and do not explain its lean."
    if search.catalogue.finder.has_mirror and not survey.has_even_scale:
        yield "--bins joins the answers unevenly, so the survey's lean has no test of its own."
    if len(search.regions) > 1:
        places = "; ".join(
            "ε = {:.3g}, m = {:.3g}".format(*np.exp(candidate.state.place))
            for candidate in search.regions
        )
        how = "badly" if is_rejected else "well"
        yield f"Several separate regions fit about as {how}: {places}."
    yield from _about_parameters(search, is_rejected)
    best = search.regions[0].state
    if best.lopsided:
        yield "The best state is lopsided. The model ends in its mirror image just as readily."
    if search.is_at_an_end or search.catalogue.is_unstable_on_finer_grid(best):
        yield "The best state is fragile: it is about to vanish or lose its stability."
    expected = search.survey.size * search.regions[0].expected
    if expected.min() < 1 or np.mean(expected < _FEW_EXPECTED) > 0.2:
        yield (
            f"{np.sum(expected < _FEW_EXPECTED)} of {len(expected)} answers expect fewer than "
            f"{_FEW_EXPECTED} people, so the p-value and intervals are rough. --bins joins answers."
        )
    cells = search.catalogue.cells
    if grid_error is None:
        yield f"The best state on {cells} cells was not found on a finer grid. Raise --grid."
    elif grid_error > _LARGE_ERROR and judge(search, survey, 2 * grid_error).is_estimate:
        yield (
            f"The grid's error is about {grid_error:.1f} standard errors of this survey, and the "
            f"intervals do not include it. Raise --grid from {cells}, over a narrower range."
        )
    if mesh.spans[1][0] * cells < 1 or mu * mesh.spans[0][0] * cells < 2:
        yield (
            f"{cells} cells blur the groups at the low end of the search, where a better fit may "
            "have been missed. Raise --grid, or the lowest ε and m."
        )
    if not search.is_complete:
        yield "The search reached its limit of work, so its results are rough. Narrow the ranges."
