import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

from engine import InputError, Simulation, find_branches
from engine.measures.observations import count_major
from engine.theory.branches import continuation, describing, search
from engine.theory.branches.export import write_diagram
from engine.theory.branches.ranges import return_period
from engine.theory.branches.records import diagram_pictures
from tui_deffuant.commands.app import app

RELEASED_COLUMNS = """branch symmetric epsilon stable growth_rate unstable_symmetric
unstable_asymmetric g_m variance major_groups groups event noise mu noise_from bins grid confirmed
no_stable_state"""


def command(*arguments):
    done = CliRunner().invoke(app, [*arguments, "--plain"], catch_exceptions=False)
    return " ".join(done.stdout.split())


@pytest.fixture(scope="module")
def diagram():
    return find_branches(epsilon="0.29:0.33", noise=0.01)


def test_hopf_point_and_fold(diagram):
    hopf, fold = diagram.events
    assert (hopf.kind, hopf.major_groups, fold.kind, fold.major_groups) == ("hopf", 1, "fold", 2)
    assert (hopf.epsilon, fold.epsilon) == pytest.approx((0.3090, 0.3158), abs=0.001)
    assert hopf.period == pytest.approx(445, rel=0.01)
    (both,) = diagram.multistable
    assert (both.low, both.high, both.major_groups) == (hopf.epsilon, fold.epsilon, (1, 2))
    assert not diagram.warnings
    assert (hopf.confirmed, fold.confirmed, both.confirmed) == (True, True, True)
    assert (
        hopf.epsilon < hopf.second_epsilon < 0.3091 and fold.epsilon < fold.second_epsilon < 0.3159
    )
    assert not diagram.no_stable_state
    assert json.loads(json.dumps(diagram.as_dict()))["events"][0]["kind"] == "hopf"


def test_only_asymmetric_perturbations_upset_the_single_group(diagram):
    state = min(diagram.branches[diagram.events[0].branch].points, key=lambda each: each.epsilon)
    assert (state.stable, state.unstable_symmetric, state.unstable_asymmetric) == (False, 0, 2)


@pytest.mark.parametrize(("offset", "grows"), [(-0.003, True), (0.003, False)])
def test_integration_confirms_the_hopf_point(diagram, offset, grows):
    system = Simulation(
        method="me", epsilon=diagram.events[0].epsilon + offset, noise=0.01, grid=400
    )
    system.advance(until=4000)
    system.kick(size=1e-4)
    densities = np.array([system.advance(until=time).density for time in range(5000, 9000, 20)])
    asymmetry = np.abs(densities - densities[:, ::-1]).sum(axis=1)
    assert (asymmetry[-25:].max() > asymmetry[:25].max()) == grows


@pytest.mark.parametrize(("offset", "groups"), [(-0.001, 2), (0.001, 1)])
def test_integration_confirms_the_fold(diagram, offset, groups):
    system = Simulation(method="me", epsilon=0.25, noise=0.01, grid=400)
    system.advance(until=1000)
    system.change(epsilon=diagram.events[1].epsilon + offset)
    system.kick()
    assert count_major(system.advance(until=20_000).groups) == groups


@pytest.mark.exhaustive
def test_a_pitchfork_leads_onto_a_lopsided_branch():
    diagram = find_branches(epsilon=(0.25, 0.27), noise=0.1, grid=150)
    forks = [event.epsilon for event in diagram.events if event.kind == "pitchfork"]
    (lopsided,) = (branch for branch in diagram.branches if not branch.symmetric)
    ends = sorted(lopsided.points[end].epsilon for end in (0, -1))
    assert ends == pytest.approx(forks, abs=2e-4)


@pytest.mark.parametrize("options", [{"mu": 0.2}, {"noise_from": "tilted:0.4"}])
def test_stable_states_are_where_integration_ends(options):
    settings = {"noise": 0.1, "grid": 100, **options}
    (branch,) = find_branches(epsilon=(0.4, 0.5), **settings).branches
    state = branch.points[3]
    settled = Simulation(method="me", epsilon=state.epsilon, **settings).advance(until=5000)
    assert state.stable
    assert state.density == pytest.approx(settled.density, abs=1e-7)


def test_a_lost_branch_is_reported(monkeypatch):
    step = continuation._next_point

    def failing(problem, last, *rest):
        return None if last.epsilon < 0.45 else step(problem, last, *rest)

    monkeypatch.setattr(continuation, "_next_point", failing)
    diagram = find_branches(epsilon=(0.4, 0.5), noise=0.1, grid=100)
    assert "lost" in diagram.branches[0].ends
    assert "lost at epsilon 0.44" in diagram.warnings[0]


@pytest.mark.exhaustive
def test_unresolved_peaks_are_reported():
    assert "artefacts" in find_branches(epsilon=(0.45, 0.5), noise=0.001, grid=60).warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise": 0}, "--noise 0"),
        ({"boundary": "periodic"}, "bounded"),
        ({"epsilon": 0.3}, "FROM:TO"),
        ({"epsilon": "0.2:0.3:5:log"}, ":log has no meaning"),
        ({"network": "ring:2", "rewiring": 0.1}, "--network, .*--rewiring"),
        ({"rule": "relative-agreement"}, "--rule relative-agreement"),
        ({"measures": "mine.py"}, "Unknown setting measures"),
        ({"measure": "colour"}, "groups"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        find_branches(**{"epsilon": "0.2:0.3"} | settings)


@pytest.mark.exhaustive
def test_a_range_without_a_stable_state_is_named():
    diagram = find_branches(epsilon=(0.31, 0.33), noise=0.005, grid=240)
    (gap,) = diagram.no_stable_state
    assert (gap.low, gap.high) == pytest.approx((0.3190, 0.3235), abs=0.0015)
    assert gap.behaviour == "oscillates"
    system = Simulation(method="me", epsilon=(gap.low + gap.high) / 2, noise=0.005, grid=240)
    system.kick()
    means = [system.advance(until=time).density[:50].mean() for time in range(30_000, 38_000, 4)]
    rises = np.flatnonzero(np.diff(np.sign(means - np.mean(means))) > 0)
    assert gap.period == pytest.approx(4 * np.diff(rises).mean(), rel=0.01)
    write_diagram(Path("out.npz"), diagram)
    shown = command("open", "out.npz")
    assert "no stable state was found" in shown and "oscillates" in shown
    write_diagram(Path("out.csv"), diagram)
    with pytest.raises(InputError, match="a table of branches"):
        command("open", "out.csv")
    rows = pd.read_csv("out.csv")
    assert rows["no_stable_state"].any() and not rows[rows["no_stable_state"]]["stable"].any()


@pytest.mark.exhaustive
def test_an_event_that_the_second_grid_lacks_is_marked_everywhere(monkeypatch):
    monkeypatch.setattr(describing, "second_grid", lambda cells: 10)
    diagram = find_branches(epsilon=(0.27, 0.3), noise=0.1, grid=100)
    (event,), (both,) = diagram.events, diagram.multistable
    assert (event.confirmed, event.second_epsilon, both.confirmed) == (False, None, False)
    assert diagram_pictures(diagram, "g_m")[0].curves[-1].label == "unconfirmed event"
    write_diagram(Path("out.csv"), diagram)
    assert pd.read_csv("out.csv")["confirmed"].dropna().tolist() == [False]
    write_diagram(Path("out.npz"), diagram)
    assert "UNCONFIRMED" in command("open", "out.npz")


def test_a_stable_state_that_the_search_missed_is_followed(monkeypatch):
    monkeypatch.setattr(search, "starts", lambda epsilon, cells: [])
    diagram = find_branches(epsilon=(0.4, 0.5), noise=0.1, grid=60)
    assert (len(diagram.branches), diagram.no_stable_state) == (1, ())


def test_only_even_returns_give_a_period():
    times = np.linspace(0, 100, 3000)
    assert return_period(times, np.abs(np.sin(np.pi * times / 7))) == pytest.approx(7, abs=0.01)
    assert return_period(times, np.abs(np.sin(times**2 / 300))) is None
    assert return_period(times, 1 - np.exp(-times)) is None


@pytest.mark.exhaustive
def test_moves_shorter_than_the_cells_are_reported():
    assert "blurs" in find_branches(epsilon=(0.45, 0.5), noise=0.1, mu=0.02, grid=60).warnings[0]


def test_folds_closer_together_than_the_grids_agree_are_not_confirmed(monkeypatch):
    def fold(epsilon):
        return continuation.Station(SimpleNamespace(epsilon=epsilon), (), "fold")

    wiggle, alone = [fold(0.25350), fold(0.25348), fold(0.25351)], fold(0.3190)
    path = search.Path(SimpleNamespace(cells=400), [*wiggle, alone], ("joined", "range"))
    monkeypatch.setattr(describing, "_nearby", lambda *_: [fold(0.2532), fold(0.3192)])
    found = [describing.find_again(path, each, None) for each in path.stations]
    assert found == [None, None, None, 0.3192]


def test_a_diagram_is_a_table_a_plot_and_a_short_text(diagram):
    table = diagram.to_dataframe()
    assert len(table) == sum(len(branch.points) for branch in diagram.branches)
    assert table.loc[table["event"] != "", "epsilon"].tolist() == pytest.approx(
        [event.epsilon for event in sorted(diagram.events, key=lambda event: event.branch)]
    )
    assert "hopf at 0.3089" in repr(diagram) and len(repr(diagram) + repr(diagram.branches)) < 400
    _, ax = pyplot.subplots()
    assert diagram.plot("variance", ax=ax) is ax
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    assert np.nanmax(drawn) == table["variance"].max()
    pyplot.close(ax.figure)
    write_diagram(Path("out.csv"), diagram)
    assert list(pd.read_csv("out.csv")) == RELEASED_COLUMNS.split()


def test_groups_that_are_unclear_are_never_counted_as_none(monkeypatch):
    monkeypatch.setattr("engine.solvers.equation.master_equation.groups_of_masses", lambda *_: None)
    options = ["-e", "0.27:0.3", "-m", "0.1", "--grid", "60", "--out", "out.npz"]
    assert "with unclear and unclear major groups" in command("branches", *options)
    assert np.isnan(np.load("out.npz")["major_groups"]).all()


def test_the_command_explains_its_events_and_takes_the_options_of_figures():
    options = ["-e", "0.27:0.3", "-m", "0.1", "--grid", "60", "--measure", "groups"]
    shown = command("branches", *options, "--figure", "a.svg", "--figure-size", "5x3")
    assert "At a fold" in shown and "Major groups" in shown
    assert 'width="360pt"' in Path("a.svg").read_text()
