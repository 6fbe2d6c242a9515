import dataclasses

import numpy as np
import pytest

from engine.inputs.gate import make_parameters
from engine.solvers.equation import krylov, linearization
from engine.solvers.equation.linearization import Dynamics, Linearization
from engine.solvers.equation.master_equation import MasterEquation
from engine.solvers.equation.newton import steady_state
from engine.solvers.equation.variant_system import system_for
from engine.theory.branches.continuation import follow, make_station
from engine.theory.branches.diagram import prepare_branches, trace_branches
from engine.theory.branches.search import Settler, starts


def exhaustive(*cases):
    return [pytest.param(case, marks=pytest.mark.exhaustive) for case in cases]


@pytest.mark.parametrize("most_factored", [1000, 0])
@pytest.mark.parametrize(
    "settings",
    [
        {"epsilon": (0.28, 1), "noise": 0.01},
        *exhaustive(
            {"epsilon": (0.12, 1), "noise": 0.02},
            {"epsilon": (0.06, 1), "noise": 0.05},
            {"epsilon": (0.26, 1), "noise": 0.02, "mu": 0.1},
            {"epsilon": (0.25, 1), "noise": 0.1, "noise_rule": "local", "jump_range": 0.3},
            {"epsilon": (0.2, 1), "noise": 0.05, "media": 0.1, "media_from": "at:0.8"},
        ),
    ],
)
def test_no_growing_mode_is_missed(settings, most_factored, monkeypatch):
    """The flat start is far from steady, and has many such modes."""
    monkeypatch.setattr(linearization, "_MOST_FACTORED", most_factored)
    parameters, (epsilon, _) = prepare_branches(settings)
    settler = Settler(parameters, 200, lambda: None)
    flat, *_, lopsided = starts(epsilon, 200)
    found = [settler.settle(start, epsilon) for start in (flat, lopsided)]
    cases = [(each.problem, each.point.state) for each in found if each]
    iterated = 0
    unsettled = settler.whole.nodes.from_cells(flat / flat.sum())
    for problem, state in [*cases, (settler.whole, np.append(unsettled, epsilon))]:
        near = problem.near(state)
        for odd in near.parities:
            exact, values = krylov.all_modes(near.matrix(odd)).values, near.modes(odd).values
            iterated += len(values) < len(exact)
            growing = np.sum(exact.real > 0)
            assert np.sum(values.real > 0) == growing
            for part in (np.real, lambda each: np.abs(each.imag)):
                assert part(values[: growing or 1]) == pytest.approx(
                    part(exact[: growing or 1]), rel=1e-4, abs=1e-8
                )
    assert cases and iterated >= len(cases)


def test_a_faint_fast_oscillation_is_found():
    matrix = np.diag(-np.geomspace(0.01, 2.8, 200))
    matrix[:2, :2] = [[1e-4, 0.2], [-0.2, 1e-4]]
    matrix[2:4, 2:4] = [[-1e-3, 0.0], [0.0, -4e-3]]
    inverse = np.linalg.inv(matrix - 0.03 * np.eye(200))
    for product, sizes, shift in (
        (inverse.dot, linearization._INVERTED_SIZES, 0.03),
        (matrix.dot, range(80, 200, 40), None),
    ):
        values, _ = krylov.leading_modes(product, 200, sizes, shift)
        assert (values[0].real, abs(values[0].imag)) == pytest.approx((1e-4, 0.2), abs=1e-8)


@pytest.mark.exhaustive
def test_products_alone_give_the_same_events(monkeypatch):
    settings = {"epsilon": (0.25, 0.3), "noise": 0.1, "grid": 200}
    parameters, span = prepare_branches(settings)
    found = Settler(parameters, 200, lambda: None).settle(np.ones(200), 0.3)

    def events():
        problem, point = (
            found.problem,
            dataclasses.replace(found.point, tangent=-found.point.tangent),
        )
        stations, _ = follow(problem, make_station(problem, point), span, lambda: None, 3)
        return {each.kind: each.point.epsilon for each in stations if each.kind}

    factored = events()
    monkeypatch.setattr(linearization, "_MOST_FACTORED", 0)
    monkeypatch.delattr(linearization, "_inverse")
    assert factored and events() == pytest.approx(factored, abs=1e-6)


def test_a_sketch_shows_each_branch_as_it_comes_and_keeps_the_changes_of_stability():
    request, shown = prepare_branches({"epsilon": (0.25, 0.29), "noise": 0.1, "grid": 100}), []
    shares = []
    full = trace_branches(*request, shares.append)
    sketch = trace_branches(*request, lambda _: None, shown.append)
    assert [len(each.branches) for each in shown] == list(range(1, len(full.branches) + 1))
    changes = [event.epsilon for event in full.events if event.changes_stability]
    assert 0 < len(changes) < len(full.events)
    assert [event.epsilon for event in sketch.events] == pytest.approx(changes, abs=1e-6)
    assert shares == sorted(shares) and 0 < shares[0] < shares[-1] <= 1


def test_the_quick_sign_of_the_growth_rate_agrees_with_the_eigenvalues():
    matrix = np.random.default_rng(2).normal(0, 0.2, (30, 30))
    neutral = matrix - np.linalg.eigvals(matrix).real.max() * np.eye(30)
    for growth in (-0.1, -1e-3, 1e-3, 0.1):
        product = (neutral + growth * np.eye(30)).dot
        found = krylov.leading_modes(product, 30, range(10, 31, 5), None, only_sign=True)
        assert found.values[0].real == pytest.approx(growth, rel=0.01)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"zealots": 0.1, "zealots_from": "at:0,1"},
        {"epsilon_from": "at:0.15,0.4"},
        {"rule": "hk", "epsilon": 0.45},
        {"boundary": "periodic", "initial": "wave:2,0.5"},
    ],
)
def test_newton_and_the_growth_rate_serve_every_equation(settings):
    point = make_parameters({"noise": 0.15, "grid": 60} | settings)
    system, solver = system_for(point, 60), MasterEquation(point)
    dynamics = Dynamics(system, system.scheme(np.arange(len(system.nodes))))
    solver.advance(60)
    found = steady_state(dynamics, solver.free_masses.ravel(), 1e-9)
    solver.advance(3000)
    assert found == pytest.approx(solver.free_masses.ravel(), abs=1e-7)
    near = Linearization(Dynamics(system, dynamics.scheme, blur=1.0), found)
    columns = np.column_stack([near.product(change) for change in np.eye(len(found))])
    assert near.matrix() == pytest.approx(columns, abs=1e-9)
    assert near.growth_rate() == pytest.approx(np.linalg.eigvals(columns).real.max(), rel=2e-3)
