"""Surveys of simulated agents, and how often the fit's intervals cover the values behind them."""

import numpy as np
import pandas as pd

import engine
from engine.theory.fitting.estimate import fit_survey
from engine.theory.fitting.request import prepare_fit
from engine.theory.fitting.states import Catalogue

ANSWERS = 7
RESPONDENTS = 1000
_RELUCTANCE = np.array([3, 3, 1, 1, 1, 1, 0.5])  # of those who would give each answer


def equal(answers, rng):
    return rng.choice(answers, RESPONDENTS, replace=False), np.ones(RESPONDENTS)


def unrelated_weights(answers, rng):
    return equal(answers, rng)[0], rng.lognormal(0, 0.7, RESPONDENTS)


def related_weights(answers, rng):
    """Some answers are harder to reach, and the weights make up for it."""
    chances = 1 / _RELUCTANCE[answers]
    asked = rng.choice(answers, RESPONDENTS, p=chances / chances.sum())
    return asked, _RELUCTANCE[asked]


class Fitter:
    """Fits that share their steady states, which do not depend on the survey."""

    def __init__(self, **settings):
        self._settings, self._catalogue = settings, None

    def __call__(self, target, **settings):
        request = prepare_fit({"target": target} | self._settings | settings)
        self._catalogue = self._catalogue or Catalogue(request.model, request.mesh, request.cells)
        return fit_survey(request, lambda _: None, self._catalogue)


def trials(fitter, design, epsilon, noise, agents, surveys, seed):
    """For each survey: whether ε is covered, whether m is, and whether the model is rejected."""
    rng = np.random.default_rng(seed)
    people = engine.Simulation(epsilon=epsilon, noise=noise, agents=agents, seed=seed)
    people.advance(until=30 / noise)
    for _ in range(surveys):
        people.advance(until=people.time + 2 / noise)
        answers, weights = design(
            np.minimum(people.opinions * ANSWERS, ANSWERS - 1).astype(int), rng
        )
        table = pd.DataFrame({"answer": answers + 1, "w": weights})
        fit = fitter(table, column="answer", weight="w", scale=f"1:{ANSWERS}")
        yield (
            fit.epsilon_interval[0] <= epsilon <= fit.epsilon_interval[1],
            fit.noise_interval[0] <= noise <= fit.noise_interval[1],
            fit.fits is False,
        )
