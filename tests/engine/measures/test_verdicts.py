import pytest

from engine import Simulation, run

EQUATION = {"method": "me", "grid": 200}


@pytest.mark.parametrize(
    ("settings", "stable"),
    [
        ({"epsilon": 0.28, "noise": 0.01}, False),
        ({"epsilon": 0.28, "noise": 0.01, "initial": "wave:2,-1"}, True),
        ({"epsilon": 0.28, "noise": 0.01, "time": 20}, None),
        ({"epsilon": 0.305, "noise": 0.01}, False),  # the Hopf point is at 0.309
        ({"epsilon": 0.313, "noise": 0.01, "time": 3000}, True),
        ({"boundary": "periodic", "noise": 0.18}, False),  # m_c is 0.1829
        ({"boundary": "periodic", "noise": 0.186}, True),
        ({"boundary": "periodic", "noise": 0}, False),
        ({"boundary": "periodic", "initial": "tilted:0.2"}, True),  # though it can rotate
        ({"epsilon": 0.3, "noise": 0, "until_frozen": True}, True),
    ],
)
def test_stability(settings, stable):
    assert run(**EQUATION, **settings)[0].stable is stable


def test_a_state_that_creeps_to_a_stable_one_is_never_called_unstable():
    system = Simulation(method="me", grid=400, epsilon=0.3, noise_rule="local", jump_range=0.05)
    verdicts = []
    for time in (50, 300, 10_000):
        system.advance(until=time)
        verdicts.append(system.stable)
    assert verdicts == [None, None, True]


def test_python_is_told_too(caplog):
    run(**EQUATION, epsilon=[0.28, 0.4], noise=0.01)
    run(time=20)
    unstable, drifting = caplog.messages
    assert all(part in unstable for part in ("unstable (ε 0.28)", "--initial tilted"))
    assert drifting.startswith("Not settled")
    system = Simulation(**EQUATION, boundary="periodic")
    assert system.stable is False
    system.kick()
    system.advance(until=1000)
    assert system.stable is True


def test_a_walk_from_an_asymmetric_start_leaves_unstable_states():
    walk = {"epsilon": [0.25, 0.275, 0.35], "noise": 0.01, "hysteresis": True, "time": 4000}
    held, free = run(**EQUATION, **walk), run(**EQUATION, **walk, initial="tilted:0.1")
    assert [each.stable for each in held] == [True] * 4 + [False] * 2
    assert [each.stable for each in free] == [True] * 6
    assert [each.outcomes[0].major_groups for each in free] == [2, 2, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("settings", "settled"),
    [
        ({"time": 20}, False),
        ({"time": 20, "method": "me"}, False),
        ({"time": 20, "agents": 100, "realizations": 100}, False),
        ({"burn_in": 0, "time": 200, "sample_every": 1}, False),
        ({"epsilon": 0.02, "noise": 0, "time": 200}, False),
        ({"initial": "normal:0.2,0.05", "epsilon": 1, "noise": 0.001}, False),
        ({"network": "lattice", "noise": 0, "time": 100}, False),
        ({"noise": 0, "until_frozen": True, "time": 3}, False),
        ({"burn_in": 1000}, None),
        ({"burn_in": 1000, "method": "me"}, True),
        ({"noise": 0}, True),
        ({}, True),
    ],
)
def test_settled(settings, settled):
    assert run(seed=1, **settings)[0].settled is settled


def test_chance_is_rarely_taken_for_drift():
    points = {"epsilon": "0.15:0.5:25", "noise": [0.05, 0.3], "agents": [30, 1000]}
    assert sum(not each.settled for each in run(**points, seed=1)) <= 3
