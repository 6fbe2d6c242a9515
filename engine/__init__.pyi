# Written by `python -m engine.api.stub` from the declarations of the settings. Do not edit.
# ruff: noqa: I001
# fmt: off
from collections.abc import Iterable
from engine.api.batches import Results
from engine.api.simulation import Simulation as _Simulation
from engine.base.errors import InputError as InputError
from engine.base.errors import RunError as RunError
from engine.theory.branches.records import Diagram
from engine.theory.fitting.record import Fit
from engine.theory.linear import LinearStability
from os import PathLike
from typing import Any

__all__ = [
    "InputError",
    "RunError",
    "Simulation",
    "find_branches",
    "fit",
    "linear_stability",
    "load",
    "run",
]
__version__: str

class Simulation(_Simulation):
    """One running system, of agents or of the master equation, that you advance step by step.

    >>> people = Simulation(epsilon=0.2, noise=0.05, agents=5000, seed=1)
    >>> people.advance(200).groups
    >>> people.change(epsilon=0.45)
    >>> people.advance(400).g_m
    """

    def __init__(
        self,
        method: str = 'mc',
        *,
        measures: Any = None,
        epsilon: float = 0.2,
        noise: float = 0.05,
        mu: float = 0.5,
        agents: int | float = 10000,
        seed: int | float | None = None,
        boundary: str = 'bounded',
        initial: Any = 'uniform',
        noise_from: Any = 'uniform',
        noise_rule: str = 'random',
        bins: int = 100,
        grid: int | float | None = None,
        network: Any = 'complete',
        pairing: str = 'edge',
        rule: Any = 'deffuant',
        set: Any = None,
        jump_range: float = 0.1,
        media: float = 0.0,
        media_from: Any = 'uniform',
        zealots: float = 0.0,
        zealots_from: Any = 'uniform',
        epsilon_from: Any = None,
        bias: float = 0.0,
        bias_floor: float = 0.0001,
        group_size: int | float = 3,
        rewiring: float = 0.0,
        rewire_to: str = 'random',
        preset: Any = None,
        column: Any = None,
        scale: Any = None,
        weight: Any = None,
        where: Any = None,
        missing: Any = None,
        answers: Any = None,
        sheet: Any = None,
        encoding: Any = None,
        delimiter: Any = None,
        transpose: bool | None = None,
        id_column: Any = None,
        epsilon_column: Any = None,
        zealots_column: Any = None,
        network_format: str | None = None,
        edge_columns: Any = None,
        edge_weight: Any = None,
        edges_where: Any = None,
    ) -> None:
        """Start a system at time 0.

        A setting that you leave out has its default, unless the preset, the rule's SETTINGS or
        a file of data decides it.

        Parameters
        ----------
        method : str, default "mc"
            "mc" simulates agents by Monte Carlo, and "me" solves the master equation.
        measures : optional
            Measures of your own, which `measures` then gives: a .py file, a module, a function,
            or a list or dict of functions.
        epsilon : default 0.2
            Confidence: agents closer than this compromise. It is a number in (0, 1].
        noise : default 0.05
            Noise m: the chance that a step is a jump, not a meeting. It is a number in [0, 1].
        mu : default 0.5
            The share of the gap that each agent gives way. It is a number in (0, 0.5].
        agents : default 10000
            Population size N; 1e6 is accepted. It is a whole number from 2 to 2,000,000,000.
        seed : optional
            Fixes every random choice. Drawn and reported if not given. It is a whole number from 0
            to 18,446,744,073,709,551,615.
        boundary : default 'bounded'
            Opinions lie on a line or on a circle. One of 'bounded', 'periodic'.
        initial : default 'uniform'
            Starting opinions: uniform, uniform:LOW,HIGH, tilted:A, wave:K,A, normal:MEAN,SD,
            beta:A,B, counts:N1,N2,..., at:X1,X2,... or a file. Or an array of values, or a pandas
            table.
        noise_from : default 'uniform'
            Where jumps land: any form of --initial, or the word initial for the start itself. Or an
            array of values, or a pandas table.
        noise_rule : default 'random'
            Jump to a fresh opinion, back to one's own, or a short way. One of 'random', 'basal',
            'local'.
        bins : default 100
            Boxes of G_M and of the reported density. It is a whole number from 2 to 10,000.
        grid : optional
            Cells of the master equation. Follows epsilon if not given. It is a whole number from 10
            to 1,000,000.
        network : default 'complete'
            Who can meet: complete, ring:K, lattice, random:K, small-world:K,P, scale-free:M or a
            file. Or a networkx graph, or a SciPy sparse adjacency matrix.
        pairing : default 'edge'
            Pick an edge, or a node and then a neighbour. One of 'edge', 'node'.
        rule : default 'deffuant'
            How opinions change: deffuant, hk, hk-sync, one of the gallery, or a .py file. Or a
            function, a module, or a list of the functions of one model.
        set : optional
            A constant of your own rule. In Python, a dict of names and values.
        jump_range : default 0.1
            With --noise-rule local: the longest jump. It is a number in (0, 1].
        media : default 0.0
            The chance that an agent hears a message in place of a meeting. It is a number in [0,
            1].
        media_from : default 'uniform'
            The messages, in the forms of --initial, such as at:0.8. Or an array of values, or a
            pandas table.
        zealots : default 0.0
            The share of agents who never move. It is a number in [0, 1].
        zealots_from : default 'uniform'
            Their opinions, in the forms of --initial, such as at:0,1. Or an array of values, or a
            pandas table.
        epsilon_from : optional
            A confidence for each agent, in the forms of --initial. Or an array of values, or a
            pandas table.
        bias : default 0.0
            Partners are drawn in proportion to their distance to the power -G. It is a number in
            [0, 10].
        bias_floor : default 0.0001
            With --bias: smaller distances count as this. It is a number in [1e-06, 1].
        group_size : default 3
            With a model file that has discuss: the agents in each discussion. It is a whole number
            from 2 to 1,000,000.
        rewiring : default 0.0
            On a network: the chance that a step may move an edge, not an opinion. It is a number in
            [0, 1].
        rewire_to : default 'random'
            A cut edge goes to any node, or rather to one who thinks alike. One of 'random',
            'similar'.
        preset : optional
            A named case; other options override it. One of 'consensus', 'polarization',
            'fragmentation', 'agents-vs-equation', 'jumps', 'edge-of-disorder', 'no-noise',
            'anes96', 'media', 'zealots', 'own-confidence', 'local-jumps', 'bias', 'hk', 'hk-sync',
            'echo-chambers'.
        column : optional
            The column that holds the opinions.
        scale : optional
            The ends of the answer scale.
        weight : optional
            The column that holds weights.
        where : optional
            Keep only matching rows, as in wave=2 or 'age>30'. A list gives several.
        missing : optional
            Codes that mean no answer, such as 77,88,99 or -9:-1.
        answers : optional
            The answers as the file spells them, from low to high.
        sheet : optional
            The sheet of an Excel workbook.
        encoding : optional
            The encoding of data files that are not Unicode, such as cp1251.
        delimiter : optional
            What parts the cells of a data file, if that cannot be told: a character, tab or space.
        transpose : optional
            The variables are rows.
        id_column : optional
            The column that names each row's node in the network.
        epsilon_column : optional
            The column that holds each row's confidence.
        zealots_column : optional
            The column that marks those who never move.
        network_format : optional
            The format of the network's file. One of 'edges', 'adjacency', 'matrix', 'two-mode',
            'seldon', 'graphml', 'gexf', 'gml', 'pajek', 'lgl', 'matrix-market'.
        edge_columns : optional
            The columns of an edge's ends, by name or number.
        edge_weight : optional
            Meetings go by this column or attribute of the edges.
        edges_where : optional
            Keep only matching edges, as in wave=2 or 'rating>0'. A list gives several.
        """

def find_branches(
    epsilon: tuple[float, float] | str,
    *,
    figure: str | PathLike[str] | None = None,
    measure: str | None = None,
    force: bool = False,
    noise: float = 0.05,
    mu: float = 0.5,
    initial: Any = 'uniform',
    noise_from: Any = 'uniform',
    noise_rule: str = 'random',
    bins: int = 100,
    grid: int | float | None = None,
    jump_range: float = 0.1,
    media: float = 0.0,
    media_from: Any = 'uniform',
    zealots: float = 0.0,
    zealots_from: Any = 'uniform',
    column: Any = None,
    scale: Any = None,
    weight: Any = None,
    where: Any = None,
    missing: Any = None,
    answers: Any = None,
    sheet: Any = None,
    encoding: Any = None,
    delimiter: Any = None,
    transpose: bool | None = None,
    zealots_column: Any = None,
    figure_size: Any = None,
    figure_style: Any = None,
    figure_title: Any = None,
    log: str | None = None,
) -> Diagram:
    """Follow the master equation's steady states over a range of ε, and judge their stability.

    Parameters
    ----------
    epsilon : pair of floats, or str
        The ends of the range, as (0.25, 0.35) or "0.25:0.35".
    figure : str or path, optional
        Save a figure as .png, .pdf or .svg.
    measure : str, optional
        Draw only "g_m", "groups", "variance", "major_groups" or "growth_rate" in it.
    force : bool, default False
        Replace the figure's file if it exists.
    noise : default 0.05
        Noise m: the chance that a step is a jump, not a meeting. It is a number in [0, 1].
    mu : default 0.5
        The share of the gap that each agent gives way. It is a number in (0, 0.5].
    initial : default 'uniform'
        Only for noise_from='initial' or zealots_column, as many starts are tried.
    noise_from : default 'uniform'
        Where jumps land: any form of --initial, or the word initial for the start itself. Or an
        array of values, or a pandas table.
    noise_rule : default 'random'
        Jump to a fresh opinion, back to one's own, or a short way. One of 'random', 'basal',
        'local'.
    bins : default 100
        Boxes of G_M and of the reported density. It is a whole number from 2 to 10,000.
    grid : optional
        Cells of the master equation, an even number. Follows the range if not given.
    jump_range : default 0.1
        With --noise-rule local: the longest jump. It is a number in (0, 1].
    media : default 0.0
        The chance that an agent hears a message in place of a meeting. It is a number in [0,
        1].
    media_from : default 'uniform'
        The messages, in the forms of --initial, such as at:0.8. Or an array of values, or a
        pandas table.
    zealots : default 0.0
        The share of agents who never move. It is a number in [0, 1].
    zealots_from : default 'uniform'
        Their opinions, in the forms of --initial, such as at:0,1. Or an array of values, or a
        pandas table.
    column : optional
        The column that holds the opinions.
    scale : optional
        The ends of the answer scale.
    weight : optional
        The column that holds weights.
    where : optional
        Keep only matching rows, as in wave=2 or 'age>30'. A list gives several.
    missing : optional
        Codes that mean no answer, such as 77,88,99 or -9:-1.
    answers : optional
        The answers as the file spells them, from low to high.
    sheet : optional
        The sheet of an Excel workbook.
    encoding : optional
        The encoding of data files that are not Unicode, such as cp1251.
    delimiter : optional
        What parts the cells of a data file, if that cannot be told: a character, tab or space.
    transpose : optional
        The variables are rows.
    zealots_column : optional
        The column that marks those who never move.
    figure_size : optional
        The figure's width and height in inches, such as 5x3.5.
    figure_style : optional
        A matplotlib style file, or a name such as ggplot.
    figure_title : optional
        The figure's title. An empty text leaves it out.
    log : optional
        Which axes are logarithmic. Follows the values if not given. One of 'x', 'y', 'xy',
        'none'.
    """

def fit(
    target: Any = None,
    *,
    epsilon: float | tuple[float, float] | str | None = None,
    noise: float | tuple[float, float] | str | None = None,
    respondents: float | None = None,
    bins: int | None = None,
    figure: str | PathLike[str] | None = None,
    measure: str | None = None,
    force: bool = False,
    mu: float = 0.5,
    noise_from: Any = 'uniform',
    noise_rule: str = 'random',
    grid: int | float | None = None,
    column: Any = None,
    scale: Any = None,
    weight: Any = None,
    where: Any = None,
    missing: Any = None,
    answers: Any = None,
    sheet: Any = None,
    encoding: Any = None,
    delimiter: Any = None,
    transpose: bool | None = None,
    preset: Any = None,
    figure_size: Any = None,
    figure_style: Any = None,
    figure_title: Any = None,
    log: str | None = None,
) -> Fit:
    """Find the ε and m whose stable steady state makes a survey most likely, and test the match.

    Parameters
    ----------
    target : str, path, array or pandas table
        The survey: a file, the answers themselves, or their tallies as "counts:N1,N2,...".
    epsilon : float or pair of floats, optional
        A confidence to hold, or the ends of a range to search. From 0.08 to 1 if not given.
    noise : float or pair of floats, optional
        The same for the noise m. From 0.01 to 1 if not given.
    respondents : float, optional
        The effective size of the survey, if it is not that of the data.
    bins : int, optional
        Join the answers into so many groups, or count values in so many boxes.
    figure : str or path, optional
        Save a figure as .png, .pdf or .svg.
    measure : str, optional
        Draw only "answers" or "likelihood" in it.
    force : bool, default False
        Replace the figure's file if it exists.
    mu : default 0.5
        The share of the gap that each agent gives way. It is a number in (0, 0.5].
    noise_from : default 'uniform'
        Where jumps land: a distribution such as 'tilted:0.4', or a file.
    noise_rule : default 'random'
        'random' or 'basal', which have the same steady states.
    grid : optional
        Cells of the master equation, an even number. Follows the ranges if not given.
    column : optional
        The column that holds the opinions.
    scale : optional
        The ends of the answer scale.
    weight : optional
        The column that holds weights.
    where : optional
        Keep only matching rows, as in wave=2 or 'age>30'. A list gives several.
    missing : optional
        Codes that mean no answer, such as 77,88,99 or -9:-1.
    answers : optional
        The answers as the file spells them, from low to high.
    sheet : optional
        The sheet of an Excel workbook.
    encoding : optional
        The encoding of data files that are not Unicode, such as cp1251.
    delimiter : optional
        What parts the cells of a data file, if that cannot be told: a character, tab or space.
    transpose : optional
        The variables are rows.
    preset : optional
        'anes96' gives that survey, in place of the target.
    figure_size : optional
        The figure's width and height in inches, such as 5x3.5.
    figure_style : optional
        A matplotlib style file, or a name such as ggplot.
    figure_title : optional
        The figure's title. An empty text leaves it out.
    log : optional
        Which axes are logarithmic. Follows the values if not given. One of 'x', 'y', 'xy',
        'none'.
    """

def linear_stability(
    epsilon: float = 0.2,
    *,
    jump_range: float | None = None,
    noise: float = 0.05,
    mu: float = 0.5,
    boundary: str = 'bounded',
    noise_rule: str = 'random',
    rule: Any = 'deffuant',
) -> LinearStability:
    """Find which small waves grow on a flat population, and so start groups.

    On the circle only whole waves fit, and the result is exact. Walls are left out.

    Parameters
    ----------
    epsilon : float, default 0.2
        Confidence: agents closer than this compromise.
    jump_range : float, optional
        With noise_rule='local': the longest jump, 0.1 if not given.
    noise : default 0.05
        Noise m: the chance that a step is a jump, not a meeting. It is a number in [0, 1].
    mu : default 0.5
        The share of the gap that each agent gives way. It is a number in (0, 0.5].
    boundary : default 'bounded'
        Opinions lie on a line or on a circle. One of 'bounded', 'periodic'.
    noise_rule : default 'random'
        Jump to a fresh opinion, back to one's own, or a short way. One of 'random', 'basal',
        'local'.
    rule : default 'deffuant'
        'deffuant' or 'hk'.
    """

def load(
    path: str | PathLike[str],
    *,
    figure: str | PathLike[str] | None = None,
    measure: str | None = None,
    force: bool = False,
    figure_size: Any = None,
    figure_style: Any = None,
    figure_title: Any = None,
    log: str | None = None,
) -> Results:
    """Read the results that a batch saved, and return them as `run` does.

    Parameters
    ----------
    path : path
        A .npz or .csv file of results. Only a .npz holds P(x,t) and the measures against time.
    figure : path, optional
        Save a figure as .png, .pdf or .svg.
    measure : str, optional
        What the figure shows, such as "variance", "density" or "history", which is P(x,t).
    force : bool, default False
        Replace the figure's file if it exists.
    figure_size : optional
        The figure's width and height in inches, such as 5x3.5.
    figure_style : optional
        A matplotlib style file, or a name such as ggplot.
    figure_title : optional
        The figure's title. An empty text leaves it out.
    log : optional
        Which axes are logarithmic. Follows the values if not given. One of 'x', 'y', 'xy',
        'none'.
    """

def run(
    batch_file: str | PathLike[str] | None = None,
    *,
    out: str | PathLike[str] | None = None,
    figure: str | PathLike[str] | None = None,
    measure: str | None = None,
    force: bool = False,
    epsilon: float | str | Iterable[float] = 0.2,
    noise: float | str | Iterable[float] = 0.05,
    mu: float | str | Iterable[float] = 0.5,
    agents: int | float | str | Iterable[int | float] = 10000,
    seed: int | float | str | Iterable[int | float] | None = None,
    boundary: str | Iterable[str] = 'bounded',
    initial: Any = 'uniform',
    noise_from: Any = 'uniform',
    noise_rule: str | Iterable[str] = 'random',
    bins: int | str | Iterable[int] = 100,
    grid: int | float | str | Iterable[int | float] | None = None,
    network: Any = 'complete',
    pairing: str | Iterable[str] = 'edge',
    rule: Any = 'deffuant',
    set: Any = None,
    jump_range: float | str | Iterable[float] = 0.1,
    media: float | str | Iterable[float] = 0.0,
    media_from: Any = 'uniform',
    zealots: float | str | Iterable[float] = 0.0,
    zealots_from: Any = 'uniform',
    epsilon_from: Any = None,
    bias: float | str | Iterable[float] = 0.0,
    bias_floor: float | str | Iterable[float] = 0.0001,
    group_size: int | float | str | Iterable[int | float] = 3,
    rewiring: float | str | Iterable[float] = 0.0,
    rewire_to: str | Iterable[str] = 'random',
    column: Any = None,
    scale: Any = None,
    weight: Any = None,
    where: Any = None,
    missing: Any = None,
    answers: Any = None,
    sheet: Any = None,
    encoding: Any = None,
    delimiter: Any = None,
    transpose: bool | None = None,
    id_column: Any = None,
    epsilon_column: Any = None,
    zealots_column: Any = None,
    network_format: str | None = None,
    edge_columns: Any = None,
    edge_weight: Any = None,
    edges_where: Any = None,
    method: str = 'mc',
    time: float = 1000.0,
    burn_in: float | None = None,
    sample_every: float | None = None,
    realizations: int | float = 1,
    until_converged: bool = False,
    tolerance: float | None = None,
    quorum: float | None = None,
    until_frozen: bool = False,
    stays: Any = None,
    order_parameter: Any = None,
    groups_by: Any = 'auto',
    hysteresis: bool = False,
    vary: Any = None,
    paired: bool = False,
    new_graphs: bool = False,
    runs: Any = None,
    opinions: Any = None,
    series: Any = None,
    final_network: Any = None,
    measures: Any = None,
    jobs: int | None = None,
    scheduler: Any = None,
    preset: Any = None,
    figure_size: Any = None,
    figure_style: Any = None,
    figure_title: Any = None,
    log: str | None = None,
) -> Results:
    """Run one point or a sweep as `deffuant-tui run` does, and return a list of results.

    There is a result for each point and method. The list has `plot()` and `to_dataframe()`.
    Give a list, or a range such as "0.1:0.4:16" or "1e2:1e5:7:log", to sweep any setting of the
    model. A setting that you leave out has its default, unless the preset, the batch file, the
    rule's SETTINGS or a file of data decides it. Cautions are logged as warnings.

    >>> results = run(epsilon=[0.1, 0.2, 0.3], agents=1000, realizations=8)
    >>> results.plot("variance")

    Parameters
    ----------
    batch_file : path, optional
        A .toml file of settings, or a .npz result to make again. Other arguments override it.
    out : path, optional
        Save the results as .npz or .csv. The same call then goes on after an interruption.
    figure : path, optional
        Save a figure as .png, .pdf or .svg.
    measure : str, optional
        What the figure shows, such as "variance", "density" or "history", which is P(x,t).
    force : bool, default False
        Replace files that exist.
    epsilon : default 0.2
        Confidence: agents closer than this compromise. It is a number in (0, 1].
    noise : default 0.05
        Noise m: the chance that a step is a jump, not a meeting. It is a number in [0, 1].
    mu : default 0.5
        The share of the gap that each agent gives way. It is a number in (0, 0.5].
    agents : default 10000
        Population size N; 1e6 is accepted. It is a whole number from 2 to 2,000,000,000.
    seed : optional
        Fixes every random choice. Drawn and reported if not given. It is a whole number from 0
        to 18,446,744,073,709,551,615.
    boundary : default 'bounded'
        Opinions lie on a line or on a circle. One of 'bounded', 'periodic'.
    initial : default 'uniform'
        Starting opinions: uniform, uniform:LOW,HIGH, tilted:A, wave:K,A, normal:MEAN,SD,
        beta:A,B, counts:N1,N2,..., at:X1,X2,... or a file. Or an array of values, or a pandas
        table.
    noise_from : default 'uniform'
        Where jumps land: any form of --initial, or the word initial for the start itself. Or an
        array of values, or a pandas table.
    noise_rule : default 'random'
        Jump to a fresh opinion, back to one's own, or a short way. One of 'random', 'basal',
        'local'.
    bins : default 100
        Boxes of G_M and of the reported density. It is a whole number from 2 to 10,000.
    grid : optional
        Cells of the master equation. Follows epsilon if not given. It is a whole number from 10
        to 1,000,000.
    network : default 'complete'
        Who can meet: complete, ring:K, lattice, random:K, small-world:K,P, scale-free:M or a
        file. Or a networkx graph, or a SciPy sparse adjacency matrix.
    pairing : default 'edge'
        Pick an edge, or a node and then a neighbour. One of 'edge', 'node'.
    rule : default 'deffuant'
        How opinions change: deffuant, hk, hk-sync, one of the gallery, or a .py file. Or a
        function, a module, or a list of the functions of one model.
    set : optional
        A constant of your own rule. In Python, a dict of names and values.
    jump_range : default 0.1
        With --noise-rule local: the longest jump. It is a number in (0, 1].
    media : default 0.0
        The chance that an agent hears a message in place of a meeting. It is a number in [0,
        1].
    media_from : default 'uniform'
        The messages, in the forms of --initial, such as at:0.8. Or an array of values, or a
        pandas table.
    zealots : default 0.0
        The share of agents who never move. It is a number in [0, 1].
    zealots_from : default 'uniform'
        Their opinions, in the forms of --initial, such as at:0,1. Or an array of values, or a
        pandas table.
    epsilon_from : optional
        A confidence for each agent, in the forms of --initial. Or an array of values, or a
        pandas table.
    bias : default 0.0
        Partners are drawn in proportion to their distance to the power -G. It is a number in
        [0, 10].
    bias_floor : default 0.0001
        With --bias: smaller distances count as this. It is a number in [1e-06, 1].
    group_size : default 3
        With a model file that has discuss: the agents in each discussion. It is a whole number
        from 2 to 1,000,000.
    rewiring : default 0.0
        On a network: the chance that a step may move an edge, not an opinion. It is a number in
        [0, 1].
    rewire_to : default 'random'
        A cut edge goes to any node, or rather to one who thinks alike. One of 'random',
        'similar'.
    column : optional
        The column that holds the opinions.
    scale : optional
        The ends of the answer scale.
    weight : optional
        The column that holds weights.
    where : optional
        Keep only matching rows, as in wave=2 or 'age>30'. A list gives several.
    missing : optional
        Codes that mean no answer, such as 77,88,99 or -9:-1.
    answers : optional
        The answers as the file spells them, from low to high.
    sheet : optional
        The sheet of an Excel workbook.
    encoding : optional
        The encoding of data files that are not Unicode, such as cp1251.
    delimiter : optional
        What parts the cells of a data file, if that cannot be told: a character, tab or space.
    transpose : optional
        The variables are rows.
    id_column : optional
        The column that names each row's node in the network.
    epsilon_column : optional
        The column that holds each row's confidence.
    zealots_column : optional
        The column that marks those who never move.
    network_format : optional
        The format of the network's file. One of 'edges', 'adjacency', 'matrix', 'two-mode',
        'seldon', 'graphml', 'gexf', 'gml', 'pajek', 'lgl', 'matrix-market'.
    edge_columns : optional
        The columns of an edge's ends, by name or number.
    edge_weight : optional
        Meetings go by this column or attribute of the edges.
    edges_where : optional
        Keep only matching edges, as in wave=2 or 'rating>0'. A list gives several.
    method : default 'mc'
        Agents by Monte Carlo (mc), their master equation (me), or both. One of 'mc', 'me',
        'both'.
    time : default 1000.0
        Length of a run in MCS (N steps each). It is a number in [0, 1e+09].
    burn_in : optional
        The time at which averages start, in MCS. Half of --time if not given. It is a number in
        [0, 1e+09].
    sample_every : optional
        MCS between samples. If not given, 10, or less in a short run. It is a number in (0,
        1e+09].
    realizations : default 1
        Independent runs at each point, which give the errors. It is a whole number from 1 to
        1,000,000,000.
    until_converged : default False
        For m = 0: stop each run when it has converged, and give that time. --time is then a
        limit, 100000 if not given.
    tolerance : optional
        With --until-converged: agents who hear each other must agree to within this. 0.001 if
        not given. It is a number in (0, 1].
    quorum : optional
        With --until-converged: stop once this share of the agents has converged. 1 if not
        given. It is a number in (0, 1].
    until_frozen : default False
        For m = 0: stop as soon as the final groups are certain, often before they form.
    stays : optional
        Time how long a measure stays below LOW and above HIGH, as in variance:0.035,0.06.
    order_parameter : optional
        Give the mean, the susceptibility and Binder's cumulant of this measure, such as
        circular_order. A sweep over N then locates the transition.
    groups_by : default 'auto'
        How groups are found: as peaks of the density, or by cutting at gaps of D or more. auto
        takes the points on which all runs have ended, or else peaks.
    hysteresis : default False
        Walk the swept number up and down again, each point going on from the last.
    vary : optional
        Sweep any setting of the model, or a constant of the rule (also as set.NAME). A list
        gives several.
    paired : default False
        Give realization k the same random numbers at every point, and compare them.
    new_graphs : default False
        Draw a new graph for each realization.
    runs : optional
        Write a row for each realization.
    opinions : optional
        Write a row for each agent.
    series : optional
        Write the measures against time, for each realization.
    final_network : optional
        Write the network's edges at the end of each run.
    measures : optional
        Add your own measures: the functions measure_NAME(agents) of this file.
    jobs : optional
        Cores to use. All that are allowed if not given. It is a whole number from 1 to 4,096.
    scheduler : optional
        Run on this Dask scheduler. Give its address, or a Dask cluster or client.
    preset : optional
        A named case; other options override it. One of 'consensus', 'polarization',
        'fragmentation', 'agents-vs-equation', 'jumps', 'edge-of-disorder', 'no-noise',
        'anes96', 'media', 'zealots', 'own-confidence', 'local-jumps', 'bias', 'hk', 'hk-sync',
        'echo-chambers'.
    figure_size : optional
        The figure's width and height in inches, such as 5x3.5.
    figure_style : optional
        A matplotlib style file, or a name such as ggplot.
    figure_title : optional
        The figure's title. An empty text leaves it out.
    log : optional
        Which axes are logarithmic. Follows the values if not given. One of 'x', 'y', 'xy',
        'none'.
    """
