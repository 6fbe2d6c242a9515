from pathlib import Path

import numpy as np
import pytest

from engine.inputs.gate import make_parameters
from engine.live.frames import MapRow, SteadyCount, shift_between
from engine.live.history import WholeRun, in_equal_spans
from engine.live.session import FOLLOWED, Session
from engine.measures.observations import Group
from engine.results.archive import read_archive
from engine.solvers.agents.monte_carlo import MonteCarlo
from tests.engine.live.test_live import advance, reopened

LEFT, RIGHT = np.array([2.0, 0]), np.array([0, 2.0])


def test_a_short_visit_stays_in_sight_in_bounded_memory():
    run = WholeRun(40)
    for time in [*range(1000), *range(1000, 100_001, 100)]:  # the speed changes on the way
        density = RIGHT if 30_000 < time <= 31_000 else LEFT
        run.add(MapRow(time, density, density, 0.5, 0.5, "kick" * (time == 70_100)))
        assert len(run.rows) <= 40
    rows = in_equal_spans(run.rows, 11)
    assert [row.time for row in rows] == list(range(0, 100_001, 10_000))
    assert sum(row.agents[1] for row in rows) * 10_000 == pytest.approx(2 * 1000)
    assert {row.time for row in rows if row.agents[1]} <= {30_000, 40_000}
    assert [row.time for row in rows if row.mark] == [80_000]


def test_moments_at_one_time_are_bounded_too():
    run = WholeRun(10, [MapRow(0, LEFT, None, 1, np.nan)] * 100)
    assert len(run.rows) <= 10
    assert len(in_equal_spans(run.rows, 5)) == 1


def test_people_are_the_agents_themselves_and_are_saved(monkeypatch):
    monkeypatch.setattr("engine.live.session.WHOLE_RUN_ROWS", 8)
    parameters = make_parameters({"agents": 2 * FOLLOWED, "seed": 3, "grid": 50})
    session, alone = Session(parameters), MonteCarlo(parameters)
    for time in range(1, 20):
        alone.advance(time)
        assert np.array_equal(advance(session, time).rows[-1].people, alone.opinions[1::2])
    restored = reopened(session)
    for ours, theirs in zip(*(advance(s, 30).whole_run for s in (session, restored)), strict=True):
        assert ours.time == theirs.time
        assert np.array_equal(ours.people, theirs.people)
        assert np.array_equal(ours.agents, theirs.agents)


def test_a_state_without_people_gains_them():
    advance(session := Session(make_parameters({"agents": 10, "grid": 50})), 1)
    session.save(Path("state.npz"), {})
    meta, arrays = read_archive(Path("state.npz"))
    older = {n: a for n, a in arrays.items() if "people" not in n and "whole_run" not in n}
    advance(session := Session.restore(meta, older), 2)
    assert [row.people is None for row in reopened(session).frame().whole_run] == [
        True,
        True,
        False,
    ]


def test_the_distance_is_how_far_opinions_must_move():
    box = np.eye(100) * 100
    assert shift_between(box[49], (box[49] + box[50]) / 2, False) == pytest.approx(0.005)
    assert shift_between(box[5], box[95], False) == pytest.approx(0.9)
    assert shift_between(box[5], box[95], True) == pytest.approx(0.1)


def test_the_count_of_minor_groups_holds_still_and_follows_a_real_change():
    count, shown = SteadyCount(), []
    major, minor = (Group(position=0.5, mass=0.1, major=each) for each in (True, False))
    for minors in [2, 1, 2, 2, 1, 1, 2, 0] * 10 + [0] * 20:
        count.see((major, *[minor] * minors))
        shown.append(count.minor)
    assert (set(shown[:80]), shown[-1]) == ({2}, 0)
    count.see((major, major, minor))
    assert count.minor == 1
