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
from engine.model.figure_settings import FIGURE
from engine.model.signatures import takes_settings
from engine.results.figures import FigurePath, figure_options, promise_figure
from engine.results.plots.quantities import known_measure
from engine.theory.fitting.lopsided import best_lopsided
from engine.theory.fitting.record import PICTURES, Fit, Region, likelihood_map
from engine.theory.fitting.request import SETTINGS, Request, prepare_fit
from engine.theory.fitting.search import Candidate, Search
from engine.theory.fitting.states import CandidateState, Catalogue
from engine.theory.fitting.verdicts import about_rival, doubts_about, judge, unidentified
from engine.theory.support import Span

Report = Callable[[float], None]

_EXPLORING = 0.6  # of the progress bar
_SMALL_ERROR = 0.2  # in standard errors
_CORRECTIONS = 3
_NEIGHBOURS_TRIED = 4


def _and_neighbours(search: Search, state: CandidateState) -> Iterator[CandidateState]:
    yield state
    wide = (patch.state for patch in search.patches if patch.step >= 0.25)
    yield from sorted(wide, key=state.distance_to)[:_NEIGHBOURS_TRIED]


def _on_finer_grid(
    search: Search, candidate: Candidate, doublings: int
) -> tuple[CandidateState, list[Floats]] | None:
    """The expected shares on each finer grid. Where a branch ends, those of a state nearby."""
    for state in _and_neighbours(search, candidate.state):
        finer = search.catalogue.on_finer_grids(state, doublings)
        if finer:
            return state, [search.survey.binned(masses) for masses in finer]
    return None


def _grid_error(search: Search, corrections: list[tuple[CandidateState, Floats]]) -> float | None:
    """How far finer grids move the expected answers, in standard errors, if that can be told.

    The scheme is of second order, so the shares on an endlessly fine grid are about

        limit = fine + (fine - coarse) / 3.

    Once there are `corrections`, this looks closer, and renews them.
    """
    doublings = 2 if search.corrections else 1
    errors = []
    for candidate in search.regions + search.ends:
        found = _on_finer_grid(search, candidate, doublings)
        if found is None:
            return None
        state, finer = found
        shares = [search.survey.binned(state.masses), *finer]
        coarse, fine = shares[-2:]
        limit = fine + (fine - coarse) / 3
        corrections.append((state, limit - shares[0]))
        scale = np.sqrt(search.survey.size / np.maximum(fine, 1e-12))
        used = candidate.expected - search.survey.binned(candidate.state.masses)
        moves = [limit - shares[0] - used]
        if doublings > 1:
            moves.append(limit - fine)
        errors.append(sum(float(np.linalg.norm(move * scale)) for move in moves))
    return max(errors)


def _search(request: Request, catalogue: Catalogue, report: Report) -> tuple[Search, float | None]:
    corrections: list[tuple[CandidateState, Floats]] = []
    earlier = math.inf
    searched = request.survey
    # The lean adds the same to every symmetric state's deviance, and would only drown the rest.
    has_lopsided = any(state.lopsided for _, state in catalogue.coarse_states)
    if catalogue.finder.has_mirror and not has_lopsided and searched.has_even_scale:
        searched = searched.folded()

    def report_pass(attempt: int, done: float) -> None:
        report(1 - (2 - done) / 2 ** (attempt + 1))

    for attempt in range(_CORRECTIONS + 1):
        search = Search(catalogue, searched, corrections)
        search.run(partial(report_pass, attempt))
        corrections = []
        error = _grid_error(search, corrections)
        if error is None or error <= _SMALL_ERROR:
            break
        is_improving = error < earlier / 1.5
        if not is_improving:
            break
        if not judge(search, request.survey, 2 * error).is_estimate:
            break
        earlier = error if attempt else math.inf
    return search, error


def _plain(place: Floats, request: Request) -> list[float]:
    """ε and m, with the ends of the search exactly as they were given."""
    values = []
    for value, span in zip(np.exp(place).tolist(), request.mesh.spans, strict=True):
        values.append(next((end for end in span if math.isclose(value, end)), value))
    return values


def _region(candidate: Candidate, request: Request) -> Region:
    epsilon, noise = _plain(candidate.state.place, request)
    groups = as_groups(groups_of_masses(np.maximum(candidate.state.masses, 0.0), epsilon, False))
    deviance = request.survey.deviance(candidate.expected)
    return Region(epsilon, noise, deviance, candidate.state.lopsided, groups)


def fit_survey(request: Request, report: Report, catalogue: Catalogue | None = None) -> Fit:
    """`report` gets the share done. Fits with the same model and ranges can share a `catalogue`."""
    catalogue = catalogue or Catalogue(request.model, request.mesh, request.cells)
    # Matrices this small are slower on several threads.
    with threadpool_limits(1):
        catalogue.explore(lambda done: report(_EXPLORING * done))
        if not catalogue.coarse_states:
            raise InputError(
                "--epsilon and --noise: no stable steady state was found there. The groups may "
                "oscillate, which `branches` shows. Search a wider range."
            )
        search, error = _search(
            request, catalogue, lambda done: report(_EXPLORING + (1 - _EXPLORING) * done)
        )
        survey = request.survey
        rival = None
        verdict = judge(search, survey, error or 0.0)
        if not verdict.whole.fits:
            rival = best_lopsided(search, survey)
        if rival:
            verdict = judge(search, survey, error or 0.0, rival)
        doubts = [*survey.cautions, *doubts_about(search, survey, verdict, error, request.model.mu)]
    if rival:
        doubts.append(about_rival(rival))
    regions = tuple(_region(candidate, request) for candidate in search.regions)
    lows, highs = (_plain(end, request) for end in search.intervals.T)
    return Fit(
        epsilon=regions[0].epsilon,
        noise=regions[0].noise,
        epsilon_interval=(lows[0], highs[0]),
        noise_interval=(lows[1], highs[1]),
        deviance=regions[0].deviance,
        degrees_of_freedom=verdict.whole.degrees_of_freedom,
        p_value=verdict.whole.p_value,
        fits=verdict.whole.fits,
        verdict=" ".join(verdict.sentences),
        misplaced_share=verdict.whole.misplaced_share,
        lean=verdict.lean,
        shape=verdict.shape,
        answers=survey.labels,
        observed=survey.shares,
        expected=search.regions[0].expected,
        respondents=survey.size,
        regions=regions,
        unidentified=unidentified(search),
        epsilon_range=request.mesh.spans[0],
        noise_range=request.mesh.spans[1],
        mu=request.model.mu,
        target=str(request.model.initial),
        noise_from=str(request.model.noise_from),
        grid=catalogue.cells,
        grid_error=error,
        warnings=tuple(doubts),
        _is_estimate=verdict.is_estimate,
        _errors=survey.standard_errors(),
        _map=likelihood_map(search),
    )


def checked_measure(measure: str | None, request: Request) -> str | None:
    """With ε and m both held there is no likelihood to draw."""
    choices = PICTURES if request.mesh.free.any() else PICTURES[:1]
    return None if measure is None else known_measure(measure, choices)


_MEANINGS = {
    "noise_from": "Where jumps land: a distribution such as 'tilted:0.4', or a file.",
    "noise_rule": "'random' or 'basal', which have the same steady states.",
    "grid": "Cells of the master equation, an even number. Follows the ranges if not given.",
    "preset": "'anes96' gives that survey, in place of the target.",
}


@takes_settings([*SETTINGS, "preset", *FIGURE], _MEANINGS)
def fit(
    target: Any = None,
    *,
    epsilon: float | Span | str | None = None,
    noise: float | Span | str | None = None,
    respondents: float | None = None,
    bins: int | None = None,
    figure: FigurePath = None,
    measure: str | None = None,
    force: bool = False,
    **settings: Any,
) -> Fit:
    """Find the ε and m whose stable steady state makes a survey most likely, and test the match.

    Parameters
    ----------
    target : str, path, array or pandas table
        The survey: a file, the answers themselves, or their tallies as "counts:N1,N2,...".
    epsilon : float or pair of floats, optional
        A confidence to hold, or the ends of a range to search. From 0.08 to 1 if not given.
    noise : float or pair of floats, optional
        The same for the noise m. From 0.01 to 1 if not given.
    respondents : float, optional
        The effective size of the survey, if it is not that of the data.
    bins : int, optional
        Join the answers into so many groups, or count values in so many boxes.
    figure : str or path, optional
        Save a figure as .png, .pdf or .svg.
    measure : str, optional
        Draw only "answers" or "likelihood" in it.
    force : bool, default False
        Replace the figure's file if it exists.
    """
    draw = promise_figure(figure, force, figure_options(settings))
    survey = {"target": target, "respondents": respondents, "bins": bins}
    ranges = {"epsilon": epsilon, "noise": noise}
    request = prepare_fit(settings | survey | ranges)
    measure = checked_measure(measure, request)
    result = fit_survey(request, lambda _: None)
    if not result.fits:
        announce(result.verdict)
    for sentence in result.warnings:
        announce(sentence)
    draw(lambda: result.pictures(measure))
    return result
