import json

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import optimize, stats

import engine
from engine.theory.fitting import search
from engine.theory.fitting.folding import folding_makes_a_hump
from engine.theory.fitting.request import prepare_fit
from tests.engine.theory.simulated_surveys import Fitter

ANES = np.array([16, 103, 147, 256, 170, 218, 34])
SMOOTH = {"epsilon": "0.35:0.7", "noise": "0.15:0.6", "grid": 42}


def steady(epsilon, noise, bins=7, grid=168, until=None, **settings):
    """The shares of the answers, by plain integration."""
    system = engine.Simulation(
        method="me", epsilon=epsilon, noise=noise, bins=bins, grid=grid, **settings
    )
    return system.advance(until=until or 30 / noise).density / bins


def counts(shares, people=2000):
    return "counts:" + ",".join(str(round(people * share)) for share in shares)


def deviance(observed, shares):
    return 2 * np.sum(observed * np.log(observed / observed.sum() / shares))


def says(fit, words):
    return any(words in warning for warning in fit.warnings)


@pytest.fixture(scope="module")
def usual():
    return Fitter()


@pytest.fixture(scope="module")
def smooth():
    return Fitter(**SMOOTH)


@pytest.mark.exhaustive
def test_the_election_study_is_rejected(usual):
    fit = usual(counts(ANES, 1))
    assert (fit.fits, fit.degrees_of_freedom) == (False, 4)
    assert fit.verdict.startswith("The model does not fit this survey:")
    assert fit.p_value == pytest.approx(stats.chi2.sf(fit.deviance, 4), rel=1e-6, abs=0)
    assert fit.deviance == pytest.approx(deviance(ANES, fit.expected))
    system = engine.Simulation(method="me", epsilon=0.3, noise=fit.noise, bins=7, grid=168)
    system.advance(until=200)  # a flat start at the best values ends in the other stable state
    system.change(epsilon=fit.epsilon + 0.0005)
    reached = deviance(ANES, system.advance(until=2000).density / 7)
    assert system.stable and fit.deviance < reached < fit.deviance + 2
    assert says(fit, "estimate nothing") and says(fit, "fragile")
    assert (fit.lean.fits, fit.shape.fits) == (False, False)
    assert "28% below the middle and 45% above" in fit.verdict


def test_the_deviance_is_the_sum_of_the_lean_and_the_shape(smooth):
    observed = np.round(2000 * steady(0.45, 0.3) * np.linspace(0.7, 1.3, 7))
    fit, folded = smooth(counts(observed, 1)), (observed + observed[::-1]) / 2
    lean = stats.power_divergence(observed, folded, ddof=3, lambda_="log-likelihood")
    assert (fit.lean.deviance, fit.lean.p_value) == pytest.approx(tuple(lean), rel=1e-9, abs=0)
    assert fit.shape.deviance == pytest.approx(deviance(folded, fit.expected))
    assert fit.shape.p_value == pytest.approx(stats.chi2.sf(fit.shape.deviance, 1))
    assert fit.lean.deviance + fit.shape.deviance == pytest.approx(fit.deviance)
    assert [each.degrees_of_freedom for each in (fit.lean, fit.shape, fit)] == [3, 1, 4]
    assert (fit.fits, fit.lean.fits, fit.shape.fits) == (False, False, True)
    assert (fit.epsilon, fit.noise) == pytest.approx((0.45, 0.3), rel=0.02)
    moved = np.maximum(observed - observed.sum() * fit.expected, 0).sum()
    assert fit.misplaced_share == pytest.approx(moved / observed.sum())
    assert f"misplaces {fit.misplaced_share:.1%}" in fit.verdict and "survey leans" in fit.verdict
    assert says(fit, "shape alone") and not says(fit, "estimate nothing")


@pytest.mark.exhaustive
def test_a_huge_lean_does_not_drown_the_shape(smooth):
    shares = steady(0.45, 0.3)
    level, leaning = (smooth(counts(shares * np.linspace(1 - a, 1 + a, 7), 1e5)) for a in (0, 0.9))
    assert leaning.lean.deviance > 10_000 and leaning.shape.fits
    assert leaning.epsilon_interval == pytest.approx(level.epsilon_interval, abs=1e-4)


@pytest.mark.parametrize(
    ("target", "freedom"),
    [("10,30", (1, 0)), ("10,30,50,60,20", (2, 0)), ("0,30,80,50,10,0", (2, 0)), ("0,9,0", (0, 0))],
)
def test_short_scales_and_empty_answers_leave_less_to_test(smooth, target, freedom):
    fit = smooth(f"counts:{target}")
    assert (fit.lean.degrees_of_freedom, fit.shape.degrees_of_freedom) == freedom
    assert fit.shape.fits is not True
    json.dumps(fit.as_dict(), allow_nan=False)


def test_a_shape_that_folding_made_gets_no_verdict(smooth):
    fit = smooth("counts:122,360,370,116,16,10,6")
    assert (fit.fits, fit.lean.fits, fit.shape.fits, fit.shape.p_value) == (
        False,
        False,
        None,
        None,
    )
    assert "shape is not tested" in fit.verdict and "consistent" not in fit.verdict
    assert says(fit, "estimate nothing") and "none: no fit" in repr(fit)


@pytest.mark.parametrize(
    ("tallies", "is_made"),
    [
        ("6,10,16,116,370,360,122", True),  # one hump on the right
        ("6,18,18,6,1,1,0", True),  # and among few people
        ("50,100,400,300,100,30,20", True),  # one beside the middle
        ("50,80,110,140,170,200,230", True),  # a slope, which folds to a flat shape
        ("20,200,40,400,40,20,10", True),  # a side hump on one side only
        ("35,42,135,470,190,65,63", False),
        ("30,400,60,20,40,200,20", False),  # two camps of unequal size
        ("16,103,147,256,170,218,34", False),
    ],
)
def test_which_humps_folding_makes(tallies, is_made):
    survey = prepare_fit({"target": f"counts:{tallies}"}).survey
    assert folding_makes_a_hump(survey) == is_made


def test_answers_that_are_joined_unevenly_have_no_lean_of_their_own(smooth):
    fit = smooth(counts(ANES, 1), bins=2)
    assert fit.lean is fit.shape is None and says(fit, "unevenly")


def test_a_fit_is_a_table_a_plot_and_a_short_text():
    fit = engine.fit(counts(steady(0.45, 0.3)), epsilon=0.45, noise=(0.2, 0.4), grid=42)
    assert fit.to_dataframe()["expected"].tolist() == fit.expected.tolist()
    assert repr(fit).startswith("Fit: ε = 0.45 (held), m = 0.30") and len(repr(fit)) < 300
    _, ax = pyplot.subplots()
    assert fit.plot("likelihood", ax=ax) is ax and ax.get_xscale() == "log"
    pyplot.close(ax.figure)


@pytest.mark.parametrize(("epsilon", "noise"), [(0.2, 0.05), (0.38, 0.1)])
@pytest.mark.exhaustive
def test_the_values_behind_exact_shares_are_found(usual, epsilon, noise):
    fit = usual(counts(steady(epsilon, noise)))
    assert (fit.epsilon, fit.noise) == pytest.approx((epsilon, noise), rel=0.02)
    assert fit.fits and fit.deviance < 0.1
    assert fit.warnings == fit.unidentified == ()


@pytest.mark.exhaustive
def test_a_flat_survey_identifies_nothing_and_has_several_regions(usual):
    fit = usual(counts([1] * 7, 143))
    assert fit.unidentified == ("epsilon", "noise")
    assert len(fit.regions) > 1 and says(fit, "Several separate regions")
    for region in fit.regions:
        assert fit.noise_interval[0] <= region.noise <= fit.noise_interval[1]


@pytest.mark.exhaustive
def test_a_survey_that_pure_noise_comes_closest_to_is_rejected():
    fit = engine.fit(
        target=counts([4, 3, 2, 1, 2, 2, 3], 60), epsilon="0.5:1", noise="0.5:1", grid=42
    )
    assert (fit.noise, fit.fits) == (1, False)


@pytest.mark.exhaustive
def test_a_consensus_gives_only_a_lower_bound_of_the_confidence(usual):
    fit = usual(counts(steady(0.8, 0.05), 1000))
    assert fit.unidentified == ("epsilon",) and fit.epsilon_interval[1] == 1


def test_the_intervals_are_those_of_95_percent(smooth):
    """In a large survey they are ± 1.96 standard errors, which the Fisher information gives."""
    people, place = 20_000, np.array([0.45, 0.3])
    shares = steady(*place, grid=84)
    nudges = 0.002 * np.eye(2)
    slopes = np.array([steady(*place + h, grid=84) - steady(*place - h, grid=84) for h in nudges])
    slopes /= 0.004
    information = people * (slopes / shares) @ slopes.T
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    fit = smooth(counts(shares, people))
    half_widths = np.ptp([fit.epsilon_interval, fit.noise_interval], axis=1) / 2
    assert half_widths == pytest.approx(stats.norm.ppf(0.975) * errors, rel=0.05)
    assert fit._map.limit == pytest.approx(stats.chi2.ppf(0.95, 2))
    binomial = np.sqrt(fit.observed * (1 - fit.observed) / people)
    assert [row["observed_stderr"] for row in fit._rows()] == pytest.approx(binomial, rel=1e-3)


@pytest.mark.exhaustive
def test_an_interval_ends_where_the_profile_deviance_has_risen_by_3_84(smooth):
    observed = np.round(2000 * steady(0.45, 0.3))
    fit = smooth(counts(observed, 1))
    for epsilon in fit.epsilon_interval:
        least = optimize.minimize_scalar(
            lambda noise, epsilon=epsilon: deviance(observed, steady(epsilon, noise, grid=84)),
            bounds=(0.2, 0.4),
            options={"xatol": 1e-3},
        )
        assert least.fun - fit.deviance == pytest.approx(3.84, abs=0.4)


def test_an_unstable_state_is_no_candidate():
    lone = steady(0.28, 0.02, grid=126, until=3000)  # held by its symmetry alone
    assert lone[3] > 0.5
    fit = engine.fit(target=counts(lone), epsilon=0.28, noise=0.02)
    assert fit.fits is False and fit.expected[3] < 0.1
    assert fit.degrees_of_freedom == 6 and "values held" in fit.verdict


@pytest.mark.parametrize(("start", "groups"), [("at:0.5", 1), ("at:0.25,0.75", 2)])
def test_each_of_two_stable_states_is_a_candidate(start, groups):
    fit = engine.fit(target=counts(steady(0.295, 0.04, initial=start)), epsilon=0.295, noise=0.04)
    assert fit.fits and sum(group.major for group in fit.regions[0].groups) == groups


@pytest.mark.exhaustive
@pytest.mark.parametrize("way", [1, -1])
def test_a_barely_stable_lopsided_state_or_its_mirror_image_prevents_a_rejection(way):
    shares = [0.076, 0.109, 0.218, 0.232, 0.136, 0.155, 0.073]  # by `branches`, at ε = 0.24928
    fit = engine.fit(
        target=counts(shares[::way], 1000), epsilon="0.24:0.28", noise="0.14:0.2", grid=84
    )
    assert fit.p_value < 1e-3 and fit.fits is None
    assert says(fit, "lopsided state at ε = 0.249")


def test_other_rates_and_sources_of_noise_are_honoured():
    model = {"mu": 0.3, "noise_from": "tilted:0.4"}
    fit = engine.fit(target=counts(steady(0.45, 0.3, **model)), **SMOOTH, **model)
    assert (fit.epsilon, fit.noise) == pytest.approx((0.45, 0.3), rel=0.02)
    assert fit.lean is fit.shape is None  # this model leans itself


def test_a_rejection_at_an_edge_names_the_range(smooth):
    fit = smooth(counts(steady(0.45, 0.05)))
    assert (fit.noise, fit.fits) == (0.15, False)
    assert "within the range searched" in fit.verdict and says(fit, "Widen --noise")


def test_a_narrow_miss_at_an_edge_is_undecided():
    expected = steady(0.45, 0.15)
    misses = (steady(0.45, noise) for noise in np.arange(0.135, 0.12, -0.0005))
    observed = next(s for s in misses if deviance(np.round(2000 * s), expected) > 11.4)
    fit = engine.fit(target=counts(observed), epsilon=0.45, noise="0.15:0.6")
    assert stats.chi2.isf(0.05, 5) < fit.deviance < stats.chi2.isf(0.05, 6)
    assert fit.fits is None and "at a limit" in fit.verdict


def test_three_answers_cannot_test_two_parameters():
    fit = engine.fit(target=counts(steady(0.45, 0.3, bins=3)), **SMOOTH)
    assert (fit.fits, fit.p_value, fit.degrees_of_freedom) == (None, None, 0)
    assert fit.unidentified


def test_a_search_that_is_cut_short_rejects_nothing_it_has_not_tried(smooth, monkeypatch):
    monkeypatch.setattr(search, "_MOST_SPLITS", 1)
    fit = smooth(counts(steady(0.45, 0.3), 1e6))
    assert fit.fits is not False and says(fit, "limit of work")


def test_few_people_draw_a_warning(smooth):
    assert says(smooth("counts:1,0,2,6,2,0,1"), "expect fewer than 5")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": None}, "give the survey"),
        ({"target": "uniform"}, "no respondents"),
        ({"target": "counts:0.2,0.5,0.3"}, "--respondents"),
        ({"target": "absent.csv"}, "absent.csv"),
        ({"epsilon": "0.4:0.2"}, "LOW must be below"),
        ({"epsilon": "0.1:0.4:5"}, "LOW:HIGH"),
        ({"noise": "0.01:0.3:log"}, ":log has no meaning"),
        ({"noise_rule": "local"}, "--noise-rule local"),
        ({"rule": "relative-agreement"}, "does not take --rule"),
        ({"rewiring": 0.1}, "does not take --rewiring"),
        ({"agents": 10_000}, "--respondents"),
        ({"epsilon": 0.3, "noise": 0.1, "measure": "likelihood"}, "answers"),
        ({"noise": 0}, "at least 0.002"),
        ({"noise_from": "initial"}, "any survey"),
        ({"media": 0.1}, "plain Deffuant"),
        ({"network": "ring:2"}, "everyone can meet"),
        ({"boundary": "periodic"}, "circle"),
        ({"grid": 101}, "even number"),
        ({"figure": "a.eps"}, "must end in"),
    ],
)
def test_what_cannot_be_honoured_is_refused(settings, message):
    with pytest.raises(engine.InputError, match=message):
        engine.fit(**{"target": counts(ANES, 1)} | settings)
