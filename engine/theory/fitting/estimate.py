"""The fit: search, correct for the grid, test, and put the record together."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.base.notices import announce
from engine.measures.groups import as_groups, groups_of_masses
from engine.results.figures import FigurePath, promise_figure
from engine.theory.fitting.atlas import Atlas
from engine.theory.fitting.leaves import Spot
from engine.theory.fitting.record import Fit, Region, likelihood_map
from engine.theory.fitting.request import Request, prepare_fit
from engine.theory.fitting.search import Search
from engine.theory.fitting.slivers import best_sliver
from engine.theory.fitting.states import State
from engine.theory.fitting.verdicts import about_sliver, doubts_about, judge, unidentified

Report = Callable[[float], None]

_EXPLORING = 0.6  # of the progress bar
_SMALL_ERROR = 0.2  # in standard errors
_CORRECTIONS = 3
_NEIGHBOURS_TRIED = 4


def _and_neighbours(search: Search, state: State) -> Iterator[State]:
    yield state
    wide = (leaf.state for leaf in search.leaves if leaf.step >= 0.25)
    yield from sorted(wide, key=state.distance_to)[:_NEIGHBOURS_TRIED]


def _on_finer_grid(search: Search, spot: Spot, doublings: int) -> tuple[State, list[Floats]] | None:
    """The expected shares on each finer grid. Where a branch ends, those of a state nearby."""
    for state in _and_neighbours(search, spot.state):
        if finer := search.atlas.on_finer_grids(state, doublings):
            return state, [search.survey.binned(masses) for masses in finer]
    return None


def _grid_error(search: Search, corrections: list[tuple[State, Floats]]) -> float | None:
    """How far finer grids move the expected answers, in standard errors, if that can be told.

    The scheme is of second order, so a third of the last doubling's change is still to come.
    Once there are `corrections`, this looks closer, and renews them.
    """
    doublings, errors = 2 if search.corrections else 1, []
    for spot in search.regions + search.ends:
        if (found := _on_finer_grid(search, spot, doublings)) is None:
            return None
        state, finer = found
        *_, coarse, fine = shares = [search.survey.binned(state.masses), *finer]
        limit = fine + (fine - coarse) / 3
        corrections.append((state, limit - shares[0]))
        scale = np.sqrt(search.survey.size / np.maximum(fine, 1e-12))
        used = spot.expected - search.survey.binned(spot.state.masses)
        moves = [limit - shares[0] - used, (limit - fine) * (doublings > 1)]
        errors.append(sum(float(np.linalg.norm(move * scale)) for move in moves))
    return max(errors)


def _search(request: Request, atlas: Atlas, report: Report) -> tuple[Search, float | None]:
    corrections: list[tuple[State, Floats]] = []
    earlier = math.inf

    def report_pass(attempt: int, done: float) -> None:
        report(1 - (2 - done) / 2 ** (attempt + 1))

    for attempt in range(_CORRECTIONS + 1):
        search = Search(atlas, request.survey, corrections)
        search.run(partial(report_pass, attempt))
        corrections = []
        error = _grid_error(search, corrections)
        if error is None or not _SMALL_ERROR < error < earlier / 1.5:
            break
        if judge(search, 2 * error).fits is False:
            break
        earlier = error if attempt else math.inf
    return search, error


def _plain(place: Floats, request: Request) -> list[float]:
    """ε and m, with the ends of the search exactly as they were given."""
    values = []
    for value, span in zip(np.exp(place).tolist(), request.lattice.spans, strict=True):
        values.append(next((end for end in span if math.isclose(value, end)), value))
    return values


def _region(spot: Spot, request: Request) -> Region:
    epsilon, noise = _plain(spot.state.place, request)
    point = request.model.having(epsilon=epsilon, noise=noise)
    found = groups_of_masses(np.maximum(spot.state.masses, 0.0), point.epsilon, point.periodic)
    groups = as_groups(found) or ()
    return Region(epsilon, noise, spot.deviance, spot.state.lopsided, groups)


def fit_survey(request: Request, report: Report, atlas: Atlas | None = None) -> Fit:
    """`report` gets the share done. Fits with the same model and ranges can share an `atlas`."""
    atlas = atlas or Atlas(request.model, request.lattice, request.cells)
    # Matrices this small are slower on several threads.
    with threadpool_limits(1):
        atlas.explore(lambda done: report(_EXPLORING * done))
        if not atlas.roots:
            raise InputError(
                "--epsilon and --noise: no stable steady state was found there. The groups may "
                "oscillate, which `branches` shows. Search a wider range."
            )
        search, error = _search(
            request, atlas, lambda done: report(_EXPLORING + (1 - _EXPLORING) * done)
        )
        sliver = None if judge(search, error or 0.0).fits else best_sliver(search)
        survey, verdict = request.survey, judge(search, error or 0.0, sliver)
        doubts = [*survey.cautions, *doubts_about(search, verdict, error, request.model.mu)]
    regions = tuple(_region(spot, request) for spot in search.regions)
    lows, highs = (_plain(end, request) for end in search.intervals.T)
    return Fit(
        epsilon=regions[0].epsilon,
        noise=regions[0].noise,
        epsilon_interval=(lows[0], highs[0]),
        noise_interval=(lows[1], highs[1]),
        deviance=regions[0].deviance,
        degrees_of_freedom=verdict.degrees_of_freedom,
        p_value=verdict.p_value,
        fits=verdict.fits,
        verdict=verdict.sentence,
        answers=survey.labels,
        observed=survey.shares,
        expected=search.regions[0].expected,
        respondents=survey.size,
        regions=regions,
        unidentified=unidentified(search),
        epsilon_range=request.lattice.spans[0],
        noise_range=request.lattice.spans[1],
        mu=request.model.mu,
        target=str(request.model.initial),
        noise_from=str(request.model.noise_from),
        grid=atlas.cells,
        grid_error=error,
        warnings=(*doubts, about_sliver(sliver)) if sliver else tuple(doubts),
        _errors=survey.standard_errors(),
        _map=likelihood_map(search),
    )


def fit(*, figure: FigurePath = None, force: bool = False, **settings: Any) -> Fit:
    """Find the ε and m that make the survey `target` most likely, as `deffuant-tui fit` does."""
    draw = promise_figure(figure, force)
    result = fit_survey(prepare_fit(settings), lambda _: None)
    for sentence in (*[result.verdict] * (not result.fits), *result.warnings):
        announce(sentence)
    draw(result.pictures)
    return result
