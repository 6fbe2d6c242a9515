import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from engine.theory.fitting.request import prepare_fit
from engine.theory.fitting.survey import Survey
from engine.theory.fitting.verdicts import _test_lean
from tests.engine.theory import simulated_surveys as surveys

SHARES = np.array([0.1, 0.15, 0.15, 0.2, 0.15, 0.15, 0.1])
SLOPES = np.array([[-1, 0, 1, 0, 1, 0, -1], [1, 1, -1, -2, -1, 1, 1]], float).T


def survey_of(answers, weights, **settings):
    table = pd.DataFrame({"a": np.asarray(answers) + 1, "w": weights})
    reading = {"target": table, "column": "a", "weight": "w", "scale": "1:7"}
    return prepare_fit(reading | settings).survey


def test_without_weights_it_is_the_g_test():
    counts = np.array([90, 160, 140, 230, 150, 140, 90])
    survey = prepare_fit({"target": "counts:" + ",".join(map(str, counts))}).survey
    deviance, p_value = stats.power_divergence(counts, 1000 * SHARES, 2, lambda_="log-likelihood")
    assert survey.deviance(SHARES) == pytest.approx(deviance)
    fitted = survey.fitted_directions(SHARES, SLOPES)
    assert survey.p_value(deviance, SHARES, fitted) == pytest.approx(p_value)
    assert survey.design_effects(SHARES, SLOPES) == pytest.approx([1, 1])


@pytest.mark.parametrize("unit", [1e-3, 1, 5000])
def test_the_size_is_kishs_whatever_the_weights_add_up_to(unit):
    survey = survey_of(np.arange(140) % 7, unit * np.tile([1.0, 3.0], 70))
    assert survey.size == pytest.approx(140 * 2**2 / 5)


def test_a_table_of_counts_is_not_taken_for_seven_people():
    survey = survey_of(range(7), 1000 * SHARES)
    assert survey.size == pytest.approx(1000)
    assert "counts people" in " ".join(survey.cautions)


def test_weights_that_go_with_the_answers_are_allowed_for():
    """Against 20,000 samples, each fitted by least squares. Kish's size alone is far off."""
    weights, asked = np.array([6, 1, 1, 1, 1, 1, 6.0]), 2800
    chances = SHARES / weights / (SHARES / weights).sum()
    answers = np.repeat(range(7), np.round(asked * chances).astype(int))
    survey = survey_of(answers, weights[answers])
    drawn = np.random.default_rng(1).multinomial(asked, chances, 20_000) * weights
    drawn /= drawn.sum(axis=1, keepdims=True)
    assert survey.standard_errors() == pytest.approx(drawn.std(axis=0), rel=0.03)

    root = np.sqrt(SHARES / survey.size)[:, None]
    estimates, misfits, *_ = np.linalg.lstsq(SLOPES / root, (drawn - SHARES).T / root)
    by_kish = np.diag(np.linalg.inv((SLOPES / root).T @ (SLOPES / root)))
    effects = survey.design_effects(SHARES, SLOPES)
    assert effects == pytest.approx(estimates.var(axis=1) / by_kish, rel=0.05)
    assert np.abs(effects - 1).min() > 0.2
    fitted = survey.fitted_directions(SHARES, SLOPES)
    assert survey.p_value(np.quantile(misfits, 0.95), SHARES, fitted) == pytest.approx(
        0.05, abs=0.01
    )


def test_the_lean_is_tested_at_its_level_under_weights_that_go_with_the_answers():
    """The survey's answers are symmetric, and those on the left are harder to reach."""
    weights = np.array([6, 3, 1, 1, 1, 1, 0.5])
    chances = SHARES / weights / (SHARES / weights).sum()
    borders, p_values = np.arange(8) / 7, []
    for counts in np.random.default_rng(3).multinomial(3000, chances, 1000):
        shares, squares = counts * weights, counts * weights**2
        size = shares.sum() ** 2 / squares.sum()
        heaviness = weights * shares.sum() / squares.sum()
        survey = Survey(tuple("1234567"), borders, shares / shares.sum(), size, heaviness)
        p_values.append(_test_lean(survey).p_value)
    assert np.mean(np.array(p_values) < 0.05) == pytest.approx(0.05, abs=0.021)  # 3 σ


@pytest.mark.exhaustive
def test_intervals_cover_the_values_behind_surveys_of_agents():
    """A small tests/check_coverage.py. Each bound is passed by chance once in 500 times or less."""
    fitter = surveys.Fitter(epsilon="0.35:0.7", noise="0.15:0.6", grid=42)
    designs = surveys.equal, surveys.unrelated_weights, surveys.related_weights
    found = [
        outcome
        for seed, design in enumerate(designs)
        for outcome in surveys.trials(fitter, design, 0.45, 0.3, 30_000, 12, seed)
    ]
    epsilons, noises, rejections = np.sum(found, axis=0)
    least = math.ceil(stats.binom.ppf(0.002, len(found), 0.95))
    assert min(epsilons, noises, len(found) - rejections) >= least
