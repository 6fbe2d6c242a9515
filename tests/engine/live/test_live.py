from pathlib import Path

import numpy as np
import pytest

from engine import InputError, run
from engine.inputs.gate import make_parameters
from engine.live.scans import Scan
from engine.live.session import HISTORY_ROWS, Session
from engine.live.spans import LINE
from engine.results.archive import read_archive, understood


def advance(session, until):
    while session.time < until:
        session.work_toward(until)
    session.record_row()
    return session.frame()


def reopened(session):
    session.save(Path("state.npz"), {})
    return Session.restore(*read_archive(Path("state.npz")))


def test_a_session_has_the_trajectory_of_run():
    settings = {"agents": 333, "seed": 7, "epsilon": 0.25}
    frame = advance(Session(make_parameters(settings)), 40)
    agents, equation = run(**settings, method="both", time=40)
    assert np.array_equal(frame.agents.density, agents.history[-1])
    assert np.array_equal(frame.equation.density, equation.history[-1])


def test_a_saved_state_goes_on_exactly_without_its_input_files():
    Path("edges.txt").write_text("".join(f"{n} {(n * 7 + 1) % 50}\n" for n in range(50)))
    Path("start.txt").write_text("0.1\n0.7\n0.4\n")
    files = {"network": "edges.txt", "initial": "start.txt", "noise_from": "start.txt"}
    session = Session(make_parameters(files | {"noise_rule": "basal", "pairing": "node"}))
    advance(session, 3.3)
    session.become(session.parameters.replace(epsilon=0.03, noise=0.2))
    session.kick()
    advance(session, 7.77)
    for name in set(files.values()):
        Path(name).unlink()
    restored = reopened(session)
    for ours, theirs in zip(advance(session, 60).rows, advance(restored, 60).rows, strict=True):
        assert (ours.time, ours.mark, ours.g_m) == (theirs.time, theirs.mark, theirs.g_m)
        assert np.array_equal(ours.agents, theirs.agents)
        assert np.array_equal(ours.equation, theirs.equation)


@pytest.mark.parametrize("name", ["agents.plan", "agents.clock", "equation.twin"])
def test_a_state_that_points_outside_its_arrays_is_refused(name):
    Session(make_parameters({"agents": 10})).save(Path("state.npz"), {})
    meta, arrays = read_archive(Path("state.npz"))
    arrays[name] += 10**6
    with pytest.raises(InputError, match="damaged"), understood(Path("state.npz")):
        Session.restore(meta, arrays)


def test_history_is_bounded():
    session = Session(make_parameters({"agents": 10}))
    for _ in range(HISTORY_ROWS + 50):
        session.record_row()
    frame = session.frame()
    assert (len(frame.rows), frame.row_count) == (HISTORY_ROWS, HISTORY_ROWS + 51)


@pytest.mark.parametrize(
    ("settings", "parted"),
    [
        ({"preset": "agents-vs-equation"}, True),
        ({"agents": 300}, False),
        ({"preset": "no-noise"}, False),
    ],
)
def test_parting_is_told_from_sampling_noise(settings, parted):
    session = Session(make_parameters(settings | {"seed": 1}))
    assert [advance(session, time) for time in range(3000, 3600, 100)][-1].have_parted == parted


def test_a_scan_goes_from_coarse_to_fine_and_keeps_its_work():
    scan = Scan(make_parameters({"agents": 100, "seed": 1}), "mc", LINE)

    def stop_after_five():
        if len(scan.results) == 5:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        scan.fill(stop_after_five)
    coarse = scan.results
    assert sorted(each.epsilon for each in coarse) == [0.04, 0.168, 0.296, 0.424, 0.552]
    scan.fill(lambda: None)
    assert scan.results[:5] == coarse
    assert len({each.epsilon for each in scan.results}) == 129
