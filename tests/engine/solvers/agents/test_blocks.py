"""Many realizations in one call, against the same realizations one by one."""

from pathlib import Path

import numpy as np
import pytest

from engine import InputError
from engine.inputs.gate import make_parameters
from engine.solvers.agents.monte_carlo import MonteCarlo

EXHAUSTIVE = pytest.mark.exhaustive
RUNS = range(3, 12)
TIMES = np.array([0, 2.5, 10])
DRAWN = """
TRAITS = {"camp": "at:0,1", "speed": 0.1, "taste": "beta:2,3"}

def start(agent, index, random, rare=0.0):
    agent.opinion += random.normal(0, 0.2)
    if random.random() < rare:
        agent.taste = [1.0][index + 1]

def step(agents, random, slip=0.0):
    agents.opinion[:] += agents.speed * (agents.camp - agents.opinion) * agents.taste
    if random.random() < slip:
        agents.opinion[len(agents)] = 0.5
"""


def point_of(model):
    return make_parameters({"agents": 60, "epsilon": 0.3, "seed": 1} | model)


def joined(blocks):
    return type(blocks[0])._make(map(np.concatenate, zip(*blocks, strict=True)))


@pytest.mark.parametrize(
    "model",
    [
        {"noise_rule": "basal"},
        {"network": "random:4", "boundary": "periodic", "initial": "counts:1,2"},
        pytest.param({"media": 0.2}, marks=EXHAUSTIVE),
        {"rule": "relative-agreement", "noise_rule": "basal", "noise_from": "initial"},
        pytest.param({"rule": "two-issues", "network": "ring:4"}, marks=EXHAUSTIVE),
        pytest.param({"rule": "drawn.py"}, marks=EXHAUSTIVE),
    ],
)
def test_a_block_has_the_samples_and_ends_of_single_runs(model):
    Path("drawn.py").write_text(DRAWN)
    point, blocks = point_of(model), []
    solver = MonteCarlo(point, realization=RUNS[0])
    while (done := sum(len(block.rows) for block in blocks)) < len(RUNS):
        assert len(blocks) < 50, "it never learns that a run fits into a block"
        blocks.append(solver.sample_runs(RUNS[done:], TIMES))
        if not len(blocks[-1].rows):  # it learns what a step costs from a single run
            solver.advance(50)
            solver.restart(RUNS[done])
    for run, rows, opinions, traits, time, *_ in zip(RUNS, *joined(blocks), strict=True):
        alone = MonteCarlo(point, realization=run)
        for row, each in zip(rows, TIMES, strict=True):
            alone.advance(each)
            assert np.array_equal([row], alone.sample(np.array([each])))
        assert np.array_equal(opinions, alone.opinions) and time == alone.time
        assert traits.size == 0 if alone.traits is None else np.array_equal(traits, alone.traits)
    assert np.array_equal(solver.opinions, alone.opinions)


@pytest.mark.parametrize(("limit", "quorum"), [(1000, 1), (30, 1), (1000, 0.9)])
def test_a_block_of_converging_runs_is_the_same_wherever_it_is_cut(limit, quorum, monkeypatch):
    monkeypatch.setattr("engine.solvers.agents.monte_carlo._FIRST_PLAIN_STEPS", 1500)
    point, blocks = point_of({"noise": 0}), []
    solver = MonteCarlo(point, realization=RUNS[0])
    while (done := sum(len(block.rows) for block in blocks)) < len(RUNS):
        assert len(blocks) < 10_000
        solver = MonteCarlo(point, solver.state())
        blocks.append(solver.converge_runs(RUNS[done:], limit, quorum=quorum))
    assert len(blocks) > 2
    for run, rows, opinions, _, time, converged, progress in zip(
        RUNS, *joined(blocks), strict=True
    ):
        alone = MonteCarlo(point, realization=run)
        while (verdict := alone.converge(limit, quorum=quorum)) is None:
            pass
        assert (time, converged) == (alone.time, verdict)
        assert np.array_equal(opinions, alone.opinions)
        assert np.array_equal(rows, alone.sample(np.array([time])))
        assert np.array_equal(progress, alone.progress, equal_nan=True)


@EXHAUSTIVE
@pytest.mark.parametrize(("constant", "line"), [("rare=1e-4", 7), ("slip=1e-3", 12)])
def test_a_failure_in_the_middle_of_a_block_names_its_line(constant, line):
    Path("drawn.py").write_text(DRAWN)
    solver = MonteCarlo(point_of({"rule": "drawn.py", "set": constant}))
    solver._budget = 10**9
    with pytest.raises(InputError, match=f"line {line}"):
        solver.sample_runs(range(5000), TIMES)


def test_a_restart_forgets_what_a_restored_state_had_gained():
    earlier = MonteCarlo(point_of({"zealots": 0.1}))
    earlier.change(zealots=0)
    solver, fresh = MonteCarlo(earlier.parameters, earlier.state()), MonteCarlo(earlier.parameters)
    solver.advance(1)
    solver.restart(0)
    assert solver.zealous is None and solver.advance(5).mean == fresh.advance(5).mean


def test_a_sample_keeps_copies_of_the_agents():
    solver, other = (MonteCarlo(point_of({"rule": "relative-agreement"})) for _ in range(2))
    opinions, traits = np.empty((3, 60)), np.empty((3, 60, 1))
    done = 0
    while done < 3:
        done += len(solver.sample(TIMES[done:], (opinions[done:], traits[done:])))
    for at, time in enumerate(TIMES):
        other.advance(time)
        assert np.array_equal(opinions[at], other.opinions)
        assert np.array_equal(traits[at], other.traits)
