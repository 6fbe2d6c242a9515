import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.console import Console

from engine.results.pictures import DensityMap, Plot, ValueMap, pack_pictures, unpack_picture
from engine.results.plots.branches import branch_plot
from engine.results.plots.choice import MOST_PANELS, pictures_of
from engine.results.plots.quantities import recorded_measure
from engine.results.result import Difference
from tests.support.results import made
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.pictures import draw_picture

TENTHS = [step / 10 for step in range(1, 9)]


def grid(**axes):
    points = (dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values()))
    return [made(**at, g_m=at.get("epsilon", 0) + 10 * at.get("noise", 0)) for at in points]


def labelled(plot):
    return {curve.label: curve for curve in plot.curves if curve.label}


def in_terminal(picture):
    console = Console(width=80, color_system=None)
    with console.capture() as capture:
        console.print(draw_picture(picture, 80, Look(0)))
    return capture.get()


@pytest.mark.parametrize(
    ("axes", "kinds"),
    [
        ({"epsilon": [0.2]}, [Plot]),
        ({"epsilon": [0.2], "realizations": [5]}, [Plot]),
        ({"epsilon": TENTHS}, [Plot, DensityMap]),
        ({"epsilon": TENTHS, "direction": ["up", "down"]}, [Plot, DensityMap, DensityMap]),
        ({"epsilon": TENTHS, "noise": TENTHS[:6]}, [Plot]),
        ({"epsilon": TENTHS, "noise": TENTHS[:4], "method": ["mc", "me"]}, [Plot] * 2),
        ({"epsilon": TENTHS, "noise": TENTHS[:7], "mu": [0.1, 0.5]}, [ValueMap] * 2),
        ({"epsilon": TENTHS[:3], "network": list("abcdefg")}, [Plot] * 2),
    ],
)
def test_the_batch_picks_the_plots(axes, kinds):
    assert [type(each) for each in pictures_of(grid(**axes))] == kinds


def test_values_land_at_their_settings_in_any_order():
    results = grid(epsilon=TENTHS, noise=TENTHS[:7])[::-1]
    (picture,) = pictures_of(results[1:])
    expected = picture.x + 10 * picture.y[:, None]
    expected[-1, -1] = np.nan
    np.testing.assert_allclose(picture.values, expected)
    (family,) = pictures_of([each for each in results if each.noise < 0.35])
    np.testing.assert_allclose(labelled(family)["m = 0.2"].y, np.add(TENTHS, 2))


def test_points_in_doubt_are_never_drawn_as_sound():
    doubts = [{}, {}, {"stable": False}, {"settled": False}, {"stable": None}, {}, {}, {}]
    results = [made(method="me", epsilon=e, **d) for e, d in zip(TENTHS, doubts, strict=True)]
    plot, densities = pictures_of(results)
    for curves in (plot.curves, densities.flags):
        marked = {(c.style, c.label): [*c.x] for c in curves if c.style in ("crosses", "rings")}
        assert marked == {
            ("crosses", "unstable"): [0.3],
            ("rings", "not settled"): [0.4],
            ("rings", "stability unknown"): [0.5],
        }
    solid = [curve for curve in plot.curves if curve.style in ("line", "points")]
    assert len(solid) == 2 and all(np.isnan(curve.y[2:5]).all() for curve in solid)
    assert (in_terminal(plot).count("!"), in_terminal(plot).count("?")) == (2, 4)
    assert labelled(pictures_of(results[2:3])[0])["unstable"].style == "dashed"


def test_shares_have_the_standard_error_of_a_mean():
    (plot,) = pictures_of([made({2: 0.25, 3: 0.75}, realizations=8)], "outcomes")
    (bars,) = plot.curves
    assert dict(zip(plot.x_names, bars.y, strict=True)) == {"1": 0, "2": 0.25, "3": 0.75, "4": 0}
    assert bars.error[1] == pytest.approx(np.std([1, 1, 0, 0, 0, 0, 0, 0], ddof=1) / np.sqrt(8))


def test_rare_outcomes_are_summed_and_not_lost():
    shares = dict.fromkeys(range(1, 9), 1 / 8)
    (plot,) = pictures_of([made(shares, epsilon=e, realizations=8) for e in TENTHS], "outcomes")
    np.testing.assert_allclose(sum(curve.y for curve in labelled(plot).values()), 1)
    assert labelled(plot)["other"].y[0] == 3 / 8
    assert all(f" {label}" in in_terminal(plot) for label in labelled(plot))  # none is cut in two


@pytest.mark.parametrize(
    ("values", "log", "names"),
    [
        (np.linspace(0.001, 1, 9).tolist(), False, ()),
        ([0.001, 0.01, 0.1], True, ()),
        ([0.0, 0.001, 0.01, 0.1], False, ("0", "0.001", "0.01", "0.1")),
    ],
)
def test_the_scale_suits_the_spacing(values, log, names):
    plot = pictures_of(grid(noise=values))[0]
    assert (plot.log_x, plot.x_names) == (log, names)


def test_panels_that_are_left_out_are_owned_up_to():
    pictures = pictures_of(grid(epsilon=TENTHS, noise=TENTHS[:5], mu=TENTHS[:4], bias=TENTHS[:4]))
    assert len(pictures) == MOST_PANELS and "12 of 16 panels" in pictures[0].title
    assert len({each.y_limits for each in pictures}) == 1


@pytest.mark.parametrize(
    ("key", "message"),
    [("varianse", "mean variance"), ("domains", "--network"), ("polarization", "no value")],
)
def test_a_measure_must_be_in_the_results(key, message):
    with pytest.raises(ValueError, match=message):
        recorded_measure(key, [made()])


def test_branches_are_solid_only_between_stable_states():
    columns = {"epsilon": [1, 2, 3, 4, 5], "variance": [5, 6, 7, 8, 9], "branch": [0, 0, 0, 1, 1]}
    columns["stable"] = [True, True, False, True, True]
    curves = labelled(branch_plot({k: np.array(v) for k, v in columns.items()}, "variance"))
    np.testing.assert_array_equal(curves["stable"].y, [5, 6, np.nan, 8, 9, np.nan])
    np.testing.assert_array_equal(curves["unstable"].x, [2, 3, np.nan])


CHOICES = {
    "method": ["mc", "me"],
    "epsilon": TENTHS,
    "noise": [0.0, 1e-4, 1e-3, 0.01, 0.1, 0.2, 1.0],
    "network": ["ring:2", "ring:4", "[b]$a$.gml"],
    "bins": [100],
    "stable": [True, False, None],
    "variance": [0.0, 0.1, None],
    "realizations": [1, 4],
}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(
        st.fixed_dictionaries({k: st.sampled_from(v) for k, v in CHOICES.items()}), max_size=9
    ),
    st.sampled_from([None, "variance", "outcomes", "density"]),
)
def test_any_joined_results_can_be_drawn_and_saved(rows, measure):
    pictures = pictures_of([made(**row) for row in rows], measure)
    assert bool(pictures) == bool(rows)
    for picture in pictures[:2]:
        records, arrays = pack_pictures({"p": picture})
        assert in_terminal(unpack_picture(records["p"], arrays)) == in_terminal(picture)


def test_paired_differences_have_their_own_errors_and_the_doubts_of_both_points():
    def pair(epsilon, settled):
        common = {"epsilon": epsilon, "paired": True, "realizations": 5, "g_m_stderr": 0.2}
        change = Difference(setting="rule", baseline="deffuant", g_m=epsilon, g_m_stderr=0.01)
        return made(**common, settled=settled), made(**common, rule="hk", differences=(change,))

    _, plot = pictures_of([*pair(0.1, True), *pair(0.2, True), *pair(0.3, False)], "g_m")
    assert (plot.title, plot.y_label) == ("paired with rule deffuant", "difference in G_M")
    curves = labelled(plot)
    assert curves["rule hk"].y == pytest.approx([0.1, 0.2, np.nan], nan_ok=True)
    assert curves["rule hk"].error.tolist() == [0.01] * 3
    assert curves["rule deffuant"].y[:2].tolist() == [0, 0]
    assert curves["not settled"].y.tolist() == [0.3]


def test_a_sum_of_paired_batches_gives_neither_the_baseline_of_the_other():
    def batch(network, first, second):
        change = Difference(setting="epsilon", baseline=first, g_m=0.1)
        common = {"network": network, "paired": True}
        return [
            made(**common, epsilon=first),
            made(**common, epsilon=second, differences=(change,)),
        ]

    *_, plot = pictures_of(batch("ring:2", 0.1, 0.2) + batch("lattice", 0.2, 0.3), "g_m")
    assert plot.title == "paired with ε = 0.2" and [*labelled(plot)] == ["network lattice"]


def test_the_marks_of_doubt_leave_a_fine_map_in_sight():
    steps = np.linspace(0.1, 0.5, 32).tolist()
    results = [made(epsilon=e, noise=m, settled=e > 0.3) for e in steps for m in steps]
    (picture,) = pictures_of(results)
    assert len(picture.marks[0].x) == 16 * 32 and picture.marks[0].x.max() < 0.3
    assert (text := in_terminal(picture)).count("?") == 8 * 16 + 1 and "not all" in text


def test_densities_in_doubt_can_be_told_apart_without_colour():
    (plot,) = pictures_of([made(epsilon=e, settled=False) for e in TENTHS[:2]], "density")
    assert {curve.style for curve in plot.curves} == {"line"}  # which gives each its own dash
    assert "+ ε = 0.1 (not settled)  * ε = 0.2 (not settled)" in in_terminal(plot)


def test_an_average_of_histories_says_so():
    history = {"times": np.arange(2.0), "history": np.ones((2, 100))}
    assert pictures_of([made(**history, realizations=8)])[0].title == "mean of 8 runs"


def test_rounding_is_no_trend():
    results = grid(epsilon=TENTHS, noise=TENTHS)
    results[0] = made(epsilon=0.1, noise=0.1, variance=0.1 + 1e-16)
    assert pictures_of(results, "variance")[0].value_limits == pytest.approx((0.095, 0.105))


def test_no_line_crosses_the_circle_to_join_two_means():
    means = {0.1: 0.99, 0.2: 0.01}
    results = [made(epsilon=e, boundary="periodic", circular_mean=x) for e, x in means.items()]
    assert [curve.style for curve in pictures_of(results, "circular_mean")[0].curves] == ["points"]
