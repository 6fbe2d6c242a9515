"""A figure carries every doubt of the summary, and names the definition of groups."""

import numpy as np
import pytest

from engine.results import doubts
from engine.results.doubts import Doubt
from engine.results.pictures import IN_DOUBT, DensityMap, Plot
from engine.results.plots.choice import pictures_of
from engine.results.result import Difference
from tests.support.results import made

TENTHS = [step / 10 for step in range(1, 9)]


def curves_of(picture):
    if isinstance(picture, Plot):
        return picture.curves
    return picture.flags if isinstance(picture, DensityMap) else picture.marks


def marked(picture):
    return {each.label: each.x.tolist() for each in curves_of(picture) if each.style in IN_DOUBT}


@pytest.fixture
def new_doubt(monkeypatch):
    """One that no figure has heard of, about everything but the variance at ε = 0.3."""
    doubt = Doubt(
        name="new",
        mark="brand new",
        finding="",
        applies=lambda result: result.epsilon == 0.3,
        bears_on=lambda key: key != "variance",
    )
    monkeypatch.setattr(doubts, "DOUBTS", (*doubts.DOUBTS, doubt))


@pytest.mark.parametrize("noises", [[0.1], TENTHS[:7]])
@pytest.mark.parametrize("measure", ["g_m", "major_groups", "density", "outcomes", "gap"])
def test_a_new_doubt_marks_its_points_in_curves_and_maps(new_doubt, measure, noises):
    results = [made(epsilon=e, noise=m, measures={"gap": 1.0}) for e in TENTHS for m in noises]
    for picture in pictures_of(results, measure):
        assert set(marked(picture)["brand new"]) == {0.3}
    assert not any(map(marked, pictures_of(results, "variance")))


@pytest.mark.parametrize("measure", ["g_m", "density", "outcomes", "groups", "g_m:time"])
def test_a_new_doubt_shows_in_the_pictures_of_one_point(new_doubt, measure):
    series = dict.fromkeys(("t", "g_m", "g_m_stderr"), np.arange(3.0))
    (picture,) = pictures_of([made(epsilon=0.3, series=series)], measure)
    assert any("brand new" in each.label for each in picture.curves)


def test_a_point_with_two_doubts_gets_both(new_doubt):
    results = [made(epsilon=e, settled=e > 0.35) for e in TENTHS]
    (plot,) = pictures_of(results, "g_m")
    assert marked(plot) == {"not settled": [0.1, 0.2, 0.3], "brand new": [0.3]}


def test_a_difference_has_the_doubts_of_its_baseline(new_doubt):
    from_baseline = (Difference(setting="epsilon", baseline=0.3, g_m=0.1),)
    results = [made(epsilon=0.3, paired=True)]
    results += [made(epsilon=e, paired=True, differences=from_baseline) for e in (0.4, 0.5)]
    (plot,) = pictures_of(results, "g_m:difference")
    assert marked(plot) == {"brand new": [0.3, 0.4, 0.5]}


def test_a_doubt_that_takes_two_results_is_marked_too():
    results = [
        made(method=method, epsilon=e, mean=0.5, g_m=0.9 if (method, e) == ("mc", 0.2) else 0.5)
        for e in TENTHS[:3]
        for method in ("mc", "me")
    ]
    assert marked(pictures_of(results, "g_m")[0]) == {"differs from the agents": [0.2]}


@pytest.mark.parametrize("measure", ["major_groups", "outcomes"])
def test_two_definitions_of_groups_are_named_and_never_joined(measure):
    results = [made(epsilon=e, groups_found_by="points" if e < 0.35 else "peaks") for e in TENTHS]
    (plot,) = pictures_of(results, measure)
    assert "peaks" in plot.title
    assert [places for label, places in marked(plot).items() if "points" in label] == [TENTHS[:3]]
    for line in (each for each in plot.curves if each.style in ("line", "dashed")):
        x = np.where(np.isnan(line.y), np.nan, line.x)
        assert not np.any((x[:-1] < 0.35) & (x[1:] > 0.35))
    (other,) = pictures_of(results, "variance")
    assert not other.title and not marked(other)


def test_joined_results_keep_their_definitions_and_quorums_apart():
    results = [made(groups_by=each, groups_found_by=each) for each in ("peaks", "gaps:0.1")]
    (plot,) = pictures_of(results, "major_groups")
    assert plot.x_names == ("peaks", "gaps:0.1") and "gaps of 0.1" in "".join(marked(plot))
    assert "quorum 0.9" in pictures_of([made(quorum=0.9)])[0].caption
