"""Convergence, model files and rewiring in a running session."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import run
from engine.inputs.gate import make_parameters, revised
from engine.live.changes import goes_on, with_rule_file
from engine.live.frames import Wishes
from engine.live.session import Session
from engine.own_code.gallery import template_text
from engine.results.archive import read_archive
from engine.results.plane import NEIGHBOURS, counts_in_plane, neighbours_mean, number_names
from tests.engine.live.test_live import advance, reopened
from tui_deffuant.explorer.openings import OF_PRESETS, preset_model

SMALL = {"agents": 100, "seed": 1, "grid": 50}
REWIRED = {"network": "ring:6", "rewiring": 0.5}


def assert_same_agents(ours, theirs, time):
    for session in (ours, theirs):
        advance(session, time)
    np.testing.assert_equal(
        ours.frame(Wishes(numbers=True)).numbers, theirs.frame(Wishes(numbers=True)).numbers
    )


@pytest.mark.parametrize("more", [{}, REWIRED])
def test_a_session_converges_when_the_batch_does_and_keeps_its_trajectory(more):
    settings = SMALL | {"epsilon": 0.3, "noise": 0} | more
    (batch,) = run(**settings, until_converged=True)
    session = Session(make_parameters(settings))
    assert advance(session, 0.9 * batch.convergence_time).converged_at is None
    frame = advance(reopened(session), later := math.ceil(2 * batch.convergence_time))
    assert frame.converged_at == batch.convergence_time
    assert np.array_equal(frame.agents.density, run(**settings, time=later)[0].history[-1])
    advance(session, later)
    assert reopened(session).frame().converged_at == batch.convergence_time
    meta, arrays = read_archive(Path("state.npz"))
    del meta["converged_at"]  # as in a state of format 2
    assert math.isnan(advance(reopened(Session.restore(meta, arrays)), later + 1).converged_at)
    session.become(session.parameters.replace(mu=0.3))
    assert session.frame().converged_at == batch.convergence_time
    session.become(session.parameters.replace(noise=0.01))
    assert advance(session, later + 1).converged_at is None


def test_a_rewired_graph_is_saved_and_the_pairing_outlasts_the_slider():
    session = Session(make_parameters(SMALL | REWIRED))
    advance(session, 3.3)
    for time, rewiring in ((5, 0), (7, 0.2)):
        changed = revised(session.parameters, {"rewiring": rewiring})
        assert changed.pairing == "node"
        assert goes_on(session.parameters, changed)
        session.become(changed)
        assert_same_agents(session, reopened(session), time)


@pytest.mark.exhaustive
def test_a_model_file_is_reloaded_saved_and_restarted_where_it_must_be():
    text = template_text().replace("setup(agents, random)", "setup(agents, random, leaders=2)")
    (file := Path("mine.py")).write_text(text)
    session = Session(first := make_parameters(SMALL | {"rule": "mine.py"}))
    advance(session, 2.5)
    viewed = reopened(session)
    np.testing.assert_equal(
        viewed.frame(Wishes(numbers=True)).numbers, session.frame(Wishes(numbers=True)).numbers
    )
    loaded = with_rule_file(viewed.parameters, "mine.py")
    assert_same_agents(session, Session.restore(*read_archive(Path("state.npz")), loaded), 6)
    assert goes_on(first, first.replace(**{"set.attention": 0.5}))
    assert not goes_on(first, first.replace(**{"set.leaders": 3}))
    file.write_text(text.replace("openness", "patience"))
    assert not goes_on(first, with_rule_file(first, "mine.py"))
    file.write_text(text + "# edited\n")
    assert goes_on(first, with_rule_file(first, "mine.py"))


def test_a_model_of_the_gallery_goes_on_without_being_named():
    session = Session(make_parameters(SMALL | {"rule": "two-issues", "network": "ring:4"}))
    advance(session, 2)
    assert list(session.frame(Wishes(numbers=True)).numbers) == number_names(session.parameters)
    assert_same_agents(session, reopened(session), 5)


@given(st.lists(st.floats(0, 1), min_size=3, max_size=8), st.randoms(use_true_random=False))
def test_the_neighbours_mean_is_that_of_a_plain_loop(opinions, chance):
    pairs = [(a, b) for a in range(len(opinions)) for b in range(a) if chance.random() < 0.4]
    edges = np.array(pairs, np.uint32).reshape(-1, 2)
    found = neighbours_mean(np.array(opinions), edges, periodic=False)
    for agent, mean in enumerate(found):
        theirs = [opinions[a + b - agent] for a, b in pairs if agent in (a, b)]
        assert mean == pytest.approx(np.mean(theirs) if theirs else np.nan, nan_ok=True)
    counts = counts_in_plane(np.array(opinions), found, 5, 3)
    assert counts.sum() == len(np.unique(edges))


def test_on_the_circle_the_mean_goes_the_short_way():
    edges = np.array([[0, 1], [0, 2]])
    assert neighbours_mean(np.array([0.5, 0.9, 0.2]), edges, True)[0] == pytest.approx(0.05)


def test_the_echo_chambers_form_while_one_watches():
    session = Session(preset_model("echo-chambers", seed=1).replace(grid=50))
    gaps = []
    for seconds in (0, 10):
        advance(session, seconds * OF_PRESETS["echo-chambers"].speed)
        frame = session.frame(Wishes(numbers=True), True)
        gaps.append(np.nanmean(abs(frame.numbers["opinion"] - frame.numbers[NEIGHBOURS])))
        assert (frame.components[1] > 0.99) == (seconds == 0)
    assert frame.components[1] < 0.7
    assert gaps[0] > 0.2 > 0.01 > gaps[1]
