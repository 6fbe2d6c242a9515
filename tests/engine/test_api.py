"""Python's face: signatures, texts, tables, and plots on a user's axes."""

import importlib.util
import inspect
import pickle
from pathlib import Path

import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import engine
from engine.api.batches import Results
from engine.api.stub import STUB, stub_text
from engine.model.batch_settings import MACHINE, RUN
from engine.model.figure_settings import FIGURE
from engine.model.settings import BATCH_NAMES, MODEL
from engine.results import figures, notebook
from tests.support import ROOT
from tests.support.results import made

TINY = {"agents": 16, "time": 2, "seed": 1, "jobs": 1}
FUNCTIONS = [name for name in engine.__all__ if not name.endswith("Error")]


def sweep(**common):
    values = ((e, m) for e in (0.1, 0.2, 0.3) for m in (0.01, 0.1))
    return Results(made(epsilon=e, noise=m, g_m=e + m, **common) for e, m in values)


def new_axes():
    return Figure().add_subplot()


def test_the_stub_for_editors_is_current():
    assert STUB.read_text(encoding="utf-8") == stub_text(), "Run python -m engine.api.stub"
    compile(stub_text(), STUB, "exec")
    assert (ROOT / "engine" / "py.typed").exists()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_named_and_explained(name):
    public = getattr(engine, name)
    doc = inspect.getdoc(public.__init__ if inspect.isclass(public) else public)
    first, *others = inspect.signature(public).parameters.values()
    assert first.kind is first.POSITIONAL_OR_KEYWORD
    for each in (first, *others):
        assert each.kind is not each.VAR_KEYWORD and f"\n{each.name} : " in doc


def test_signatures_have_the_declared_settings_and_defaults():
    arguments = inspect.signature(engine.run).parameters
    assert {*BATCH_NAMES, *FIGURE} < set(arguments)
    for name, setting in (MODEL | RUN | MACHINE).items():
        assert arguments[name].default == setting.default
    assert set(MODEL) < set(inspect.signature(engine.Simulation).parameters)
    assert MODEL["mu"].help in engine.run.__doc__


def test_a_default_of_none_can_be_passed():
    arguments = inspect.signature(engine.run).parameters.values()
    unset = {each.name: None for each in arguments if each.default is None}
    assert engine.run(**unset | TINY)[0].as_dict() == engine.run(**TINY)[0].as_dict()
    arguments = inspect.signature(engine.Simulation).parameters.values()
    assert engine.Simulation(**{each.name: None for each in arguments if each.default is None})


def test_first_arguments_are_positional_and_still_keywords():
    Path("a.toml").write_text("agents = 16\ntime = 2\n")
    engine.run("a.toml", out="a.npz", jobs=1)
    assert engine.load("a.npz")[0].agents == engine.load(path="a.npz")[0].agents == 16
    simulation = engine.Simulation("mc", agents=16)
    assert (simulation.advance(1).time, simulation.advance(until=2).time) == (1, 2)
    with pytest.raises(engine.InputError, match="Did you mean figure_size"):
        engine.load("a.npz", figure_sise="3x3")


def test_a_long_list_has_a_short_text_with_its_doubts():
    steps = np.linspace(0.1, 0.5, 36).tolist()
    results = Results(made(epsilon=e, g_m_stderr=0.0123, settled=e > 0.1) for e in steps)
    heading, names, first, *rest = repr(results).splitlines()
    assert heading == "36 results: m = 0.05, N = 10,000" and names.split()[:2] == ["ε", "g_m"]
    assert "0.500 ± 0.012" in first and first.endswith("not settled") and len(rest) == 10
    assert len(repr(results[0])) < 200 and repr(results[:0]) == "0 results"


def test_results_stay_a_list():
    results = sweep()
    assert isinstance(results, list) and results == list(results)
    assert len(pickle.loads(pickle.dumps(results))) == 6
    assert isinstance(results[:1] + results[1:], Results)
    results.append("a note")
    assert repr(results).startswith("7 results")


def test_a_notebook_gets_a_table_and_the_figure_from_one_drawing(monkeypatch):
    drawn = []
    monkeypatch.setattr(figures, "notebook_png", lambda *_: drawn.append(1) or (b"P", {"width": 9}))
    data, _ = sweep(network="<b>.gml")._repr_mimebundle_(include=None)
    assert data["text/html"].count("<tr>") == 7 and 'base64,UA=="' in data["text/html"]
    assert "&lt;b&gt;.gml" in data["text/html"] and data["image/png"] == b"P" and drawn == [1]


def test_the_table_is_tidy():
    own = {"spread": 0.5, "spread_stderr": 0.1, "mean": 7.0, "mean_stderr": None}
    table = sweep(shares={1: 0.5, 2: 0.5}, realizations=4, set={"mu": 2.0}, measures=own)
    table = table.to_dataframe()
    assert table["g_m"].tolist() == (table["epsilon"] + table["noise"]).tolist()
    first = table.iloc[0]
    assert [*first[["mu", "set.mu", "spread", "measures.mean"]]] == [0.5, 2, 0.5, 7]
    assert first["major_groups"] == 1.5
    assert first["major_groups_stderr"] == pytest.approx(np.std([1, 1, 2, 2], ddof=1) / 2)
    assert all(np.isscalar(value) for value in first) and table["g_m_stderr"].dtype == float


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setattr(notebook.importlib.util, "find_spec", lambda _: None)
    with pytest.raises(ImportError, match="pip install pandas"):
        sweep().to_dataframe()
    with pytest.raises(ImportError, match="pip install 'matplotlib"):
        sweep().plot()
    assert "<table>" in sweep()._repr_html_() and sweep()._repr_png_() is None


def test_plot_follows_the_users_style_and_returns_the_axes():
    style = {"axes.prop_cycle": "cycler(color='rgb')", "font.size": 15, "lines.markersize": 10}
    with matplotlib.rc_context(style):
        before, axes = dict(dict.items(matplotlib.rcParams)), new_axes()
        assert sweep().plot("g_m", ax=axes) is axes and before == dict(
            dict.items(matplotlib.rcParams)
        )
    low, high = axes.get_legend_handles_labels()[0]
    assert high.get_ydata() == pytest.approx([0.2, 0.3, 0.4]) and low.get_markersize() == 12
    assert [matplotlib.colors.same_color(low.get_color(), "r"), axes.xaxis.label.get_size()] == [
        1,
        15,
    ]
    assert matplotlib.colors.same_color(axes.plot([0.1], [0.1])[0].get_color(), "b")


def test_a_second_plot_hides_nothing_and_its_title_is_true_of_both():
    axes = new_axes()
    for network, g_m in (("lattice", 0.2), ("random:4", 0.9)):
        results = Results(made(epsilon=e, g_m=g_m, network=network) for e in (0.1, 0.2))
        results.plot(ax=axes, label=network)
    (first, second), labels = axes.get_legend_handles_labels()
    assert labels == ["lattice", "random:4"] and axes.get_title() == "$m$ = 0.05, $N$ = 10,000"
    assert first.get_color() != second.get_color() and first.get_marker() != second.get_marker()
    assert axes.get_ylim()[0] < 0.2 < 0.9 < axes.get_ylim()[1]


def test_plot_keeps_the_users_title_limits_and_shared_axes():
    axes = new_axes()
    axes.set(title="mine", ylim=(0, 5))
    Results(made(epsilon=e) for e in (0.1, 0.2)).plot(ax=axes)
    assert (axes.get_title(), axes.get_ylim()) == ("mine", (0, 5))
    for axes, g_m in zip(Figure().subplots(1, 2, sharey=True), (0.2, 0.9), strict=True):
        Results(made(epsilon=e, g_m=g_m) for e in (0.1, 0.2)).plot(ax=axes)
    assert axes.get_ylim()[0] < 0.2 < 0.9 < axes.get_ylim()[1]


def test_plot_says_which_panels_it_leaves_out(caplog):
    results = sweep(mu=0.1) + sweep(mu=0.5)
    assert (
        results.plot(ax=new_axes()).get_title().startswith(r"$\mu$ = 0.1")
        and "1: μ = 0.5" in caplog.text
    )
    assert results.plot(ax=new_axes(), panel=1).get_title().startswith(r"$\mu$ = 0.5")
    for bad, message in (({"panel": 2}, "the panels are 0: "), ({"ax": [1]}, "one matplotlib")):
        with pytest.raises(engine.InputError, match=message):
            results.plot(**bad)


def test_a_result_has_the_axis_of_its_density():
    result = made(bins=4, density=np.array([0.5, 1.5, 1.5, 0.5]))
    assert result.x.tolist() == [0.125, 0.375, 0.625, 0.875]
    (steps,) = result.plot("density", new_axes()).patches
    assert steps.get_data().values.tolist() == result.density.tolist()


def test_a_simulation_shows_itself():
    simulation = engine.Simulation(agents=16, network="lattice", seed=1)
    seen = simulation.advance(3)
    assert "network lattice, seed 1" in repr(simulation) and f"{seen.g_m:.5g}" in repr(simulation)
    (mesh,) = simulation.plot("lattice", new_axes()).collections
    assert mesh.get_array().ravel().tolist() == simulation.to_dataframe()["opinion"].tolist()
    with pytest.raises(engine.InputError, match="needs agents on --network lattice"):
        engine.Simulation(agents=16).plot("lattice")


def test_a_constant_may_share_its_name_with_a_setting():
    def meet(own, gap, epsilon, media=0.5):
        return own + media * gap if abs(gap) < epsilon else own

    simulation = engine.Simulation(rule=meet, agents=16)
    for change, value in (
        ({"media": 0.4}, 0.4),
        ({"set.media": 0.3}, 0.3),
        ({"set": {"media": 0}}, 0),
    ):
        simulation.change(**change)
        assert (simulation.settings["set"], simulation.settings["media"]) == ({"media": value}, 0)


def test_a_change_brings_its_cautions_once(caplog):
    simulation = engine.Simulation(agents=100, noise=0)
    caplog.clear()
    for epsilon in (0.03, 0.02):
        simulation.change(epsilon=epsilon)
    assert caplog.text.count("too coarse") == 1


def test_the_graph_is_the_present_one_under_the_nodes_own_names():
    ring = nx.relabel_nodes(nx.cycle_graph(12), lambda node: f"n{node}")
    simulation = engine.Simulation(network=ring, rewiring=0.5, zealots=0.25, noise=0, seed=1)
    assert nx.utils.edges_equal(simulation.graph.edges, ring.edges)
    simulation.advance(20)
    graph, table = simulation.graph, simulation.to_dataframe().set_index("agent")
    assert [*graph] == [*ring] and len(graph.edges) == 12 and graph.edges != ring.edges
    assert dict(graph.nodes(data=True)) == table[["opinion", "zealot"]].to_dict("index")
    assert dict(graph.degree) == table["degree"].to_dict() and table["zealot"].sum() == 3
    with pytest.raises(engine.InputError, match="Give a network"):
        engine.Simulation(agents=16).graph  # noqa: B018


def test_the_graph_keeps_the_weights_that_meetings_go_by():
    club = nx.karate_club_graph()
    graph = engine.Simulation(network=club, edge_weight="weight").graph
    assert nx.utils.edges_equal(graph.edges(data="weight"), club.edges(data="weight"))


def test_a_simulation_converges_when_a_batch_does(caplog):
    model = {"agents": 30, "epsilon": 1, "noise": 0, "seed": 1}
    simulation = engine.Simulation(**model)
    assert not simulation.converge(2) and simulation.time == 2
    assert simulation.converge() and np.ptp(simulation.opinions) < 0.001
    assert simulation.time == engine.run(**model, until_converged=True, jobs=1)[0].convergence_time
    assert simulation.converge() and "had converged before" in caplog.text
    with pytest.raises(engine.InputError, match="tolerance"):
        simulation.converge(tolerance=0)
    with pytest.raises(engine.InputError, match="noise"):
        engine.Simulation(agents=16).converge()


def test_a_simulation_takes_measures_of_ones_own():
    def moved(agents, first):
        return np.abs(agents.opinion - first.opinion).mean()

    simulation = engine.Simulation(agents=16, measures=moved)
    start = simulation.opinions
    simulation.advance(5)
    assert simulation.measures == {"moved": np.abs(simulation.opinions - start).mean()}
    assert simulation.measures["moved"] > 0


@pytest.mark.exhaustive
def test_a_module_is_a_model_with_traits_and_measures_that_are_drawn():
    Path("counting.py").write_text(
        "TRAITS = {'meetings': 0}\n\ndef interact(a, b):\n    a.meetings += 1\n\n"
        "def measure_met(agents):\n    return agents.meetings.mean()\n"
    )
    spec = importlib.util.spec_from_file_location("counting", "counting.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    simulation = engine.Simulation(rule=module, agents=16, noise=0)
    simulation.advance(3)
    assert simulation.traits["meetings"].sum() == 48 and simulation.measures == {"met": 3}
    results = engine.run(rule=module, noise=[0, 1], **TINY)
    assert results.plot("met", new_axes()).lines[0].get_ydata().tolist() == [2, 0]
    assert results.to_dataframe()["met"].tolist() == [2, 0]
