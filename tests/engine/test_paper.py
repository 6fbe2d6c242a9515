"""The figures at reduced sizes; `deffuant-tui reproduce` is the full check."""

from pathlib import Path

import numpy as np
import pytest

from engine import run
from engine.batch.plan import make_batch
from engine.paper.figure import Check
from engine.paper.finite_size import count_jumps
from engine.paper.reproduction import FIGURES
from engine.pictures import pack_pictures, unpack_picture
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.paper import save_png
from tui_deffuant.drawing.pictures import draw_picture


def shrunk(settings, grid):
    smaller = {"realizations": min(settings.get("realizations", 1), 20), "seed": 1}
    smaller |= {"agents": min(settings.get("agents", 1000), 5000), "grid": grid}
    if settings.get("epsilon") in ("0.08:0.55:95", "0.02:0.55:107"):
        smaller["epsilon"] = "0.16:0.28:13"
    return settings | smaller


def measure(number, grid=300):
    figure = FIGURES[number]
    pictures, checks = figure.draw(figure.batches(False), lambda _, each: run(**shrunk(each, grid)))
    records, arrays = pack_pictures(pictures)
    for record in records.values():
        assert len(draw_picture(unpack_picture(record, arrays), 80, Look()).renderables) == 3
    return pictures, [check.measured for check in checks]


def test_noiseless_bifurcations():
    # The faint newborn group needs the command's own grid.
    assert measure(1, grid=600)[1][:3] == pytest.approx([0.268, 0.222, 0.181], abs=0.002)


def test_noisy_bifurcations():
    assert measure(2)[1] == pytest.approx([0.2693, 0.1834, 0.2696, 0.1754], abs=0.0005)


def test_parting_and_its_png():
    pictures, (few, many) = measure(3)
    save_png(Path("figure.png"), list(pictures.values()))
    assert few <= many
    assert Path("figure.png").read_bytes().startswith(b"\x89PNG")


def test_steady_peaks():
    assert measure(4)[1][:4] == pytest.approx([0.127, 0.873, 0.2515, 0.7485], abs=0.003)


def test_transition():
    assert measure(6)[1] == [3]
    assert measure(7)[1][-1] == pytest.approx(0.049, abs=0.005)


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
