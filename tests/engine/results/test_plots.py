import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.console import Console

from engine.measures.observations import MeanGroup, Outcome
from engine.model.settings import MODEL
from engine.results.pictures import DensityMap, Plot, ValueMap, pack_pictures, unpack_picture
from engine.results.plots.branches import branch_plot
from engine.results.plots.choice import MOST_PANELS, pictures_of
from engine.results.plots.quantities import recorded_measure
from engine.results.result import Difference
from engine.results.stays import Bounds, Stay, Stays
from tests.support.results import made
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.pictures import draw_picture

TENTHS = [step / 10 for step in range(1, 9)]


def grid(**axes):
    points = (dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values()))
    return [
        made(**at, mean=0.5, g_m=at.get("epsilon", 0) + 10 * at.get("noise", 0)) for at in points
    ]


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
            ("rings", "stability not known"): [0.5],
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
        ([0.001, 0.1], True, ()),
        ([0.1, 0.2], False, ()),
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
    "outcomes": [None, made().outcomes],
    "until_frozen": [False, True],
}


@pytest.mark.exhaustive
@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(
        st.fixed_dictionaries({k: st.sampled_from(v) for k, v in CHOICES.items()}), max_size=9
    ),
    st.sampled_from([None, "variance", "outcomes", "density", "groups", "polarization"]),
)
def test_any_joined_results_can_be_drawn_and_saved(rows, measure):
    pictures = pictures_of([made(**row, mean=0.5, frozen_share=1.0) for row in rows], measure)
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


@pytest.mark.parametrize(
    ("name", "text"),
    [("agents", "250:1000:3"), ("agents", "2:20:15"), ("agents", "1e2:1e5:7"), ("mu", "0.2:0.5:9")],
)
def test_a_log_range_gets_a_log_axis_and_a_plain_range_does_not(name, text):
    for ending, is_log in ((":log", True), ("", False)):
        results = grid(**{name: MODEL[name].parse_sweep(text + ending)})
        assert pictures_of(results, "g_m")[0].log_x == is_log


def test_a_null_is_a_gap_that_the_title_counts():
    unclear = {"outcomes": None, "unclear_share": 0.5, "realizations": 4}
    results = [made(epsilon=e, polarization=0.4, realizations=4) for e in (0.1, 0.3)]
    results.append(made(epsilon=0.2, **unclear))
    for measure in ("polarization", "major_groups", "outcomes"):
        (plot,) = pictures_of(results, measure)
        assert "at 1 of 3 points" in plot.title
        assert all(np.isnan(each.y).tolist() == [False, True, False] for each in plot.curves)
    assert "no clear groups" in pictures_of(results[2:], "outcomes")[0].title


def test_outcomes_with_one_number_of_groups_add_up_and_keep_their_places():
    def outcome(share, **group):
        return Outcome(major_groups=1, share=share, groups=(MeanGroup(mass=1.0, **group),))

    split = outcome(0.4, position=1.0), outcome(0.6, position=0.0)
    spread = (outcome(1.0, position=None, position_range=(0.2, 0.7)),)
    results = [made(epsilon=0.1, outcomes=split), made(epsilon=0.2, outcomes=spread)]
    assert labelled(pictures_of(results, "outcomes")[0])["1 major group"].y.tolist() == [1, 1]
    shown = {
        k: c.y[np.isfinite(c.y)].tolist()
        for k, c in labelled(*pictures_of(results, "groups")).items()
    }
    assert shown == {"commonest outcome": [0], "other outcomes": [1], "range over runs": [0.2, 0.7]}


def test_outcomes_are_drawn_only_if_they_differ():
    def labels(*shares):
        results = [made(s, epsilon=e, realizations=4) for s, e in zip(shares, TENTHS, strict=False)]
        return [each.y_label for each in pictures_of(results)]

    assert labels({2: 1.0}) == ["P(x)"] and labels({2: 1.0}, {2: 1.0}) == ["G_M"]
    assert "share of runs" in labels({1: 0.5, 2: 0.5}) and "share of runs" in labels({1: 1}, {2: 1})


@pytest.mark.parametrize(
    ("key", "values"),
    [("g_m", (0.01, 0.01004)), ("mean", (0.4999, 0.5001)), ("variance", (0, 3e-8))],
)
def test_a_late_digit_is_not_blown_up(key, values):
    results = [made(epsilon=e, **{key: v}) for e, v in zip(TENTHS, values, strict=False)]
    (plot,) = pictures_of(results, key)
    low, high = plot.y_range
    assert low <= values[0] and values[1] <= high and values[1] - values[0] < 0.05 * (high - low)
    assert sum("●" in line for line in in_terminal(plot).splitlines()) == 1


def test_a_caption_names_the_network_and_the_variants_that_all_share():
    model = {"network": "data/club.gml", "rule": "hk", "zealots": 0.1, "set": {"k": 2.0, "mu": 1.0}}
    pictures = pictures_of([made(epsilon=e, realizations=5, **model) for e in TENTHS])
    assert {each.caption for each in pictures} == {
        "m = 0.05, N = 10,000, network club.gml, rule hk, zealots = 0.1, k = 2, set.mu = 1, 5 runs"
    }
    (plot,) = pictures_of([made(method="me", network="lattice")])
    assert plot.caption == "equation (well mixed), ε = 0.2, m = 0.05"


def test_a_caption_leaves_out_a_confidence_that_nothing_reads():
    def names_it(source, **more):
        return "ε" in pictures_of([made(rule="own.py", rule_source=source, **more)])[0].caption

    assert not names_it("def interact(a, b): ...") and names_it(
        "def interact(a, b, epsilon): epsilon"
    )
    assert names_it("def interact(a, b): ...", media=0.1)


def test_runs_until_frozen_show_their_groups():
    frozen = {"noise": 0.0, "until_frozen": True, "frozen_share": 1.0}
    results = [made({n: 1.0}, epsilon=0.5 / n, **frozen) for n in (1, 2, 3)]
    counts, places = pictures_of(results)
    assert counts.curves[-1].y.tolist() == [3, 2, 1] and "opinion" in places.y_label
    assert "upper bound" in pictures_of(results, "frozen_time")[0].y_label


def test_runs_until_converged_lead_with_the_time_and_show_what_is_missing():
    def timed(agents, mean, share):
        times = {"convergence_time": mean, "convergence_time_median": 9.0, "converged_share": share}
        return made(agents=agents, until_converged=True, realizations=4, **times)

    assert [p.y_label for p in pictures_of([timed(10, 9.0, 1.0), timed(20, 9.5, 1.0)])] == [
        "convergence time (MCS)"
    ]
    mean, median, share = pictures_of([timed(10, 9.0, 1.0), timed(20, None, 0.75)])
    assert "did not converge at 1 of 2" in mean.title and "median" in median.y_label
    assert share.curves[-1].y.tolist() == [1, 0.75]
    assert pictures_of([replace(timed(10, 9.0, 1.0), realizations=1)])[0].title.endswith("9 MCS")
    point = replace(timed(20, None, 0.75), convergence_times=np.array([2, 3, 5, np.inf]))
    (steps,) = pictures_of([point])[0].curves
    assert np.interp([1, 4, 9.9], steps.x, steps.y).tolist() == [0, 0.5, 0.75]


def test_stays_are_on_a_log_axis_with_lower_bounds_for_those_too_long_to_tell():
    def stayed(agents, high, has_dip=True):
        parts = Bounds("variance", 0.03, 0.06), Stay(4000.0, 20, 45.0), high, None, has_dip
        return made(
            agents=agents, sample_every=1.0, stay_details=Stays(*parts, 0.02, 0.01, (5, 1, 0, 1, 3))
        )

    rare = Stay(9e4, 2, None)
    results = [
        stayed(250, Stay(1e3, 20, 11.0), False),
        stayed(500, Stay(2e3, 20, 22.0)),
        stayed(1000, rare),
    ]
    plot, histogram = pictures_of(results)
    curves = labelled(plot)
    high = curves["high state (variance ≥ 0.06)"]
    assert plot.log_y and plot.log_x and (high.y[1], high.error[1]) == (100, 22)
    assert np.isnan(high.y[[0, 2]]).all() and curves["no two states"].x.tolist() == [250]
    assert curves["lower bound (95%)"].y.tolist() == [rare.at_least] and "↑" in in_terminal(plot)
    assert "switches missed" in labelled(
        pictures_of([replace(r, sample_every=90.0) for r in results])[0]
    )
    curves = labelled(histogram)
    assert curves["bounds"].x[[0, 3]].tolist() == [0.03, 0.06]
    assert np.trapezoid(curves["N = 500"].y, curves["N = 500"].x) == pytest.approx(1)


def test_a_measure_is_drawn_against_time_for_each_point():
    def series(height):
        return {"t": np.arange(3.0), "mean": np.full(3, height), "mean_stderr": np.full(3, 0.01)}

    results = [made(epsilon=e, mean=e, series=series(e)) for e in TENTHS]
    first, second = pictures_of(results, recorded_measure("Mean:time", results))
    assert len(first.curves) == 6 and labelled(second)["ε = 0.8"].y.tolist() == [0.8] * 3
    assert pictures_of(results[:1], "mean")[0].x_label == "t"


def test_own_measures_are_drawn_whatever_their_names():
    results = [made(epsilon=e, measures={"Far_out": e, "density": 2 * e}) for e in TENTHS[:2]]
    for name, label, factor in (("Far_out", "Far out", 1), ("measures.density", "density", 2)):
        (plot,) = pictures_of(results, recorded_measure(name, results))
        assert plot.y_label == label and plot.curves[-1].y.tolist() == [0.1 * factor, 0.2 * factor]
    assert pictures_of(results, recorded_measure("density", results))[0].y_label == "P(x)"


def test_a_lattice_is_drawn_in_space():
    opinions = np.arange(9.0).reshape(3, 3) / 9
    results = [
        made(network="lattice", agents=9, lattice=opinions),
        made(network="ring:4", agents=9),
    ]
    (picture,) = pictures_of(results, recorded_measure("lattice", results))
    assert picture.values is opinions and picture.title.startswith("network lattice")


def test_doubts_have_a_row_of_their_own_above_a_map_in_the_terminal():
    (picture,) = pictures_of([made(epsilon=e, settled=e > 0.4) for e in TENTHS], "density")
    _, _, flags, *rows = in_terminal(picture).splitlines()
    assert flags.strip() == "?" * 37 and "?" not in "".join(rows[:-1])
