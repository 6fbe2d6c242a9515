"""The figures at reduced sizes; `deffuant-tui reproduce` is the full check."""

from pathlib import Path

import numpy as np
import pytest

from engine import run
from engine.batch.request import make_batch
from engine.paper.figure import Check
from engine.paper.finite_size import count_jumps, ensemble_distance
from engine.paper.reproduction import FIGURES
from engine.paper.transition import largest_fall
from engine.results.figures import save_figure
from engine.results.pictures import pack_pictures, unpack_picture
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.pictures import draw_picture


def shrunk(settings, grid):
    smaller = {"realizations": min(settings.get("realizations", 1), 20), "seed": 1}
    smaller |= {"agents": min(settings.get("agents", 1000), 5000), "grid": grid}
    if str(settings["epsilon"]).endswith((":95", ":107")):
        swept = np.array(make_batch(settings).sweep.values("epsilon"))
        near = np.abs(swept[:, None] - [0.18, 0.222, 0.25, 0.268, 0.498]).min(axis=1) < 0.0076
        smaller["epsilon"] = swept[near].tolist()
    if settings.get("until_frozen") and settings.get("method") == "me":
        smaller["time"] = 2000
    return settings | smaller


def measure(number, grid=300):
    figure = FIGURES[number]
    pictures, checks = figure.draw(figure.batches(False), lambda _, each: run(**shrunk(each, grid)))
    records, arrays = pack_pictures(pictures)
    for record in records.values():
        assert len(draw_picture(unpack_picture(record, arrays), 80, Look()).renderables) == 3
    return pictures, [check.measured for check in checks]


@pytest.mark.exhaustive
def test_the_equation_freezes_where_groups_end_exactly_epsilon_apart():
    settings = FIGURES[1].batches(False)["equation"]
    chosen = list(make_batch(settings).sweep.values("epsilon")[14::30])
    assert [each.frozen_share for each in run(**settings | {"epsilon": chosen})] == [1, 1, 1]


@pytest.mark.exhaustive
def test_noiseless_bifurcations():
    # The faint newborn group needs the command's own grid.
    assert measure(1, grid=600)[1][:4] == pytest.approx([0.497, 0.268, 0.222, 0.181], abs=0.002)


@pytest.mark.exhaustive
def test_noisy_bifurcations():
    first, second, third, *others = measure(2)[1]
    assert [second, *others] == pytest.approx([0.2693, 0.1834, 0.2696, 0.1754], abs=0.0005)
    assert (first, third) == pytest.approx((0.5, 0.25), abs=0.005)


@pytest.mark.exhaustive
def test_parting_and_its_png():
    pictures, (few, many) = measure(3)
    save_figure(Path("figure.png"), list(pictures.values()), wide=True)
    assert few <= many
    assert Path("figure.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.exhaustive
def test_steady_peaks():
    assert measure(4)[1][:4] == pytest.approx([0.127, 0.873, 0.2515, 0.7485], abs=0.003)


@pytest.mark.exhaustive
def test_transition():
    assert measure(6)[1] == [3]
    pictures, measured = measure(7, grid=100)
    assert measured[-2] == pytest.approx(0.049, abs=0.005)
    equation = pictures["phase"].curves[1]
    fall = largest_fall(dict(zip(equation.x, equation.y, strict=True)))
    assert fall == pytest.approx((0.047, 0.25, 0.28), abs=0.003)


def test_the_steady_peaks_are_where_the_paper_has_them():
    """Its figure 4: at ε = 0.28 and m = 0.01, a flat and a tilted start end differently."""
    settings = {"method": "me", "epsilon": 0.28, "noise": 0.01, "grid": 500, "bins": 500}
    flat, tilted = run(**settings, initial=["uniform", "tilted:0.1"], time=3000, burn_in=3000)
    assert [group.position for group in flat.groups if group.major] == pytest.approx([0.5])
    opinions = (np.arange(500) + 0.5) / 500
    assert opinions[np.argmax(flat.density[:125])] == pytest.approx(0.127, abs=0.005)
    assert opinions[np.argmax(tilted.density[:250])] == pytest.approx(0.25, abs=0.005)


def test_sampling_noise_is_no_parting():
    sample = np.random.default_rng(1).poisson(10, (1, 2000)) / 10  # 0.125 away on its own boxes
    assert ensemble_distance(sample, np.ones((1, 2000))) == pytest.approx([0.028], abs=0.006)


def test_a_swing_out_of_the_centre_is_no_jump():
    rows = np.zeros((60, 100))
    rows[:20, 50] = rows[40:, 50] = 80
    rows[[5, 12, 50], 50] = 0
    assert count_jumps(np.arange(60) * 200.0, rows) == 2


def test_what_was_not_found_does_not_agree():
    verdicts = [Check.within("", 0.3, 0.01, value).agrees for value in (0.305, 0.32, None)]
    assert verdicts == [True, False, False]


def test_full_sizes_are_the_papers():
    sizes = {name: make_batch(each) for name, each in FIGURES[1].batches(True).items()}
    assert (sizes["agents-1000"].realizations, sizes["agents-10000"].realizations) == (1e5, 2e4)
    assert all(
        make_batch(s).points for each in FIGURES.values() for s in each.batches(True).values()
    )
