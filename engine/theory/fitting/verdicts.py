"""Whether the model fits, and what else a reader of the estimate has to know."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.theory.fitting.leaves import Spot
from engine.theory.fitting.search import Search

_LEVEL = 0.05
_NAMES, _SYMBOLS = ("epsilon", "noise"), ("ε", "m")
_LARGE_ERROR = 0.5  # in standard errors
_FEW_EXPECTED = 5
_MOST_OF_THE_RANGE = 0.6  # on the logarithmic scale
_WIDE_AND_OPEN = 0.2  # the same, for an interval that an edge cuts off
_AT_THE_EDGE = 1e-4


@dataclass(frozen=True)
class Verdict:
    fits: bool | None
    p_value: float | None
    degrees_of_freedom: int
    sentence: str


def _fitted(search: Search) -> Floats:
    best = search.regions[0]
    return search.survey.fitted_directions(best.expected, best.slopes)


def _edges_reached(search: Search) -> list[float]:
    """The ends of the search on which the best state sits."""
    lattice, values = search.atlas.lattice, np.exp(search.regions[0].state.place)
    return [
        edge
        for axis in np.flatnonzero(lattice.free).tolist()
        for edge in lattice.spans[axis]
        if math.isclose(values[axis], edge, rel_tol=_AT_THE_EDGE)
    ]


def _excuse(search: Search, fitted: Floats, grid_error: float, sliver: Spot | None) -> str | None:
    """Why a small p-value may not be the model's fault."""
    best = search.regions[0]

    def passes(deviance: float, credited: Floats = fitted) -> bool:
        return search.survey.p_value(deviance, best.expected, credited) >= _LEVEL

    if grid_error > _LARGE_ERROR and passes(max(0.0, math.sqrt(best.deviance) - grid_error) ** 2):
        return "the grid's error could account for that"
    # A parameter that is stopped by a limit takes up no degree of freedom.
    stopped = len(_edges_reached(search)) + search.is_at_an_end()
    if passes(best.deviance, fitted[:, : max(0, int(search.atlas.lattice.free.sum()) - stopped)]):
        return "the best state lies at a limit, where this test rejects too readily"
    if sliver and passes(sliver.deviance):
        return "a lopsided state that is barely stable fits"
    if passes(search.least_possible()):
        return "a state that the search could not resolve may fit"
    return None


def _rejection(search: Search) -> str:
    """It claims no more than was tried."""
    if not search.atlas.lattice.free.all():
        return "The model does not fit this survey with the values held"
    if any(edge < 1 for edge in _edges_reached(search)) or not search.atlas.lattice.is_broad:
        return "The model does not fit this survey within the range searched"
    return "The model does not fit this survey"


def judge(search: Search, grid_error: float, sliver: Spot | None = None) -> Verdict:
    survey, best, fitted = search.survey, search.regions[0], _fitted(search)
    answers, free = len(best.expected), int(search.atlas.lattice.free.sum())
    is_saturated = answers - 1 <= free
    # With nothing to spare, a misfit still shows against the test that credits no parameter.
    fitted = fitted[:, :0] if is_saturated else fitted
    freedom = 0 if is_saturated else answers - 1 - fitted.shape[1]
    p_value = survey.p_value(best.deviance, best.expected, fitted)
    shown = f"p = {p_value:.2g}" if p_value > 1e-300 else "p < 1e-300"
    degrees = f"{freedom} degree{'s' * (freedom != 1)} of freedom"
    test = f"deviance {best.deviance:.1f} on {degrees}, {shown}"
    if is_saturated:
        test = f"{answers} answers leave no degrees of freedom after fitting {free} parameter"
        test += "s" * (free > 1)
        if p_value >= _LEVEL:
            return Verdict(None, None, 0, f"The fit cannot be tested: {test}.")
        test += f", yet the deviance is {best.deviance:.1f}; {shown.replace('=', 'is at most')}"
    if p_value >= _LEVEL:
        return Verdict(True, p_value, freedom, f"The model is consistent with the survey: {test}.")
    if excuse := _excuse(search, fitted, grid_error, sliver):
        return Verdict(None, p_value, freedom, f"Undecided: {test}, but {excuse}.")
    return Verdict(False, p_value, freedom, f"{_rejection(search)}: {test}.")


def unidentified(search: Search) -> tuple[str, ...]:
    """The parameters that are left open, on one side or both, or that trade off exactly."""
    lattice, (lows, highs) = search.atlas.lattice, search.intervals.T
    is_open = np.isclose(lows, lattice.low) | np.isclose(highs, lattice.high)
    least = np.where(is_open, _WIDE_AND_OPEN, _MOST_OF_THE_RANGE)
    is_wide = highs - lows > least * (lattice.high - lattice.low)
    is_tied = _fitted(search).shape[1] < lattice.free.sum() and not is_wide.any()
    return tuple(_NAMES[at] for at in (0, 1) if lattice.free[at] and (is_wide[at] or is_tied))


def _about_parameters(search: Search, is_rejected: bool) -> Iterator[str]:
    lattice, unknown = search.atlas.lattice, unidentified(search)
    for axis in np.flatnonzero(lattice.free).tolist():
        symbol, flag = _SYMBOLS[axis], f"--{_NAMES[axis]}"
        low, high = np.exp(search.intervals[axis])
        if _NAMES[axis] in unknown and not is_rejected:
            yield (
                f"{symbol} is not identified: values from {low:.3g} to {high:.3g} fit about as "
                "well, so do not quote the estimate."
            )
        estimate = math.exp(search.regions[0].state.place[axis])
        for reached, edge in zip((low, high), lattice.spans[axis], strict=True):
            cure = "" if edge == 1 else f" Widen {flag} LOW:HIGH."
            if edge == 1 and _NAMES[axis] in unknown:
                continue
            if math.isclose(estimate, edge, rel_tol=_AT_THE_EDGE):
                yield f"The best {symbol} sits at the edge of the search, {edge:g}.{cure}"
            elif math.isclose(reached, edge) and not (is_rejected or _NAMES[axis] in unknown):
                yield f"The interval of {symbol} stops at the edge of the search, {edge:g}.{cure}"


def about_sliver(sliver: Spot) -> str:
    epsilon, noise = np.exp(sliver.state.place)
    return (
        f"A lopsided state at ε = {epsilon:.4f}, m = {noise:.3g} has deviance "
        f"{sliver.deviance:.1f}. It is stable only in a sliver, and so is not the estimate."
    )


def doubts_about(
    search: Search, verdict: Verdict, grid_error: float | None, mu: float
) -> Iterator[str]:
    is_rejected, lattice = verdict.fits is False, search.atlas.lattice
    if is_rejected and lattice.free.any():
        yield "These values only mark where the model comes closest. They estimate nothing."
    if len(search.regions) > 1:
        places = "; ".join(
            "ε = {:.3g}, m = {:.3g}".format(*np.exp(spot.state.place)) for spot in search.regions
        )
        how = "badly" if is_rejected else "well"
        yield f"Several separate regions fit about as {how}: {places}."
    yield from _about_parameters(search, is_rejected)
    best = search.regions[0].state
    if best.lopsided:
        yield "The best state is lopsided. The model ends in its mirror image just as readily."
    if search.is_at_an_end() or search.atlas.is_unstable_on_finer_grid(best):
        yield "The best state is fragile: it is about to vanish or lose its stability."
    expected = search.survey.size * search.regions[0].expected
    if expected.min() < 1 or np.mean(expected < _FEW_EXPECTED) > 0.2:
        yield (
            f"{np.sum(expected < _FEW_EXPECTED)} of {len(expected)} answers expect fewer than "
            f"{_FEW_EXPECTED} people, so the p-value and intervals are rough. --bins joins answers."
        )
    cells = search.atlas.cells
    if grid_error is None:
        yield f"The best state on {cells} cells was not found on a finer grid. Raise --grid."
    elif grid_error > _LARGE_ERROR and judge(search, 2 * grid_error).fits is not False:
        yield (
            f"The grid's error is about {grid_error:.1f} standard errors of this survey, and the "
            f"intervals do not include it. Raise --grid from {cells}, over a narrower range."
        )
    if lattice.spans[1][0] * cells < 1 or mu * lattice.spans[0][0] * cells < 2:
        yield (
            f"{cells} cells blur the groups at the low end of the search, where a better fit may "
            "have been missed. Raise --grid, or the lowest ε and m."
        )
    if not search.is_complete:
        yield "The search reached its limit of work, so its results are rough. Narrow the ranges."
