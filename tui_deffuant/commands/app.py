"""The command line's shape. Nothing heavy is imported here, so that `--help` is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

from engine.base.errors import InputError
from engine.base.version import __version__
from engine.model.batch_settings import MACHINE, RUN
from engine.model.figure_settings import FIGURE
from engine.own_code.gallery import GALLERY
from tui_deffuant.commands.options import (
    BRANCH_OPTIONS,
    FIT_OPTIONS,
    MODEL_OPTIONS,
    THEORY_OPTIONS,
    TopicCommand,
    TopicGroup,
    given,
    with_settings,
)
from tui_deffuant.terminal import emit

app = typer.Typer(
    cls=TopicGroup,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
)

_Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of the summary.")]
_Force = Annotated[bool, typer.Option("--force", help="Replace existing output.")]
_All = Annotated[bool, typer.Option("--all", help="Print every row and picture of the summary.")]
_Plain = Annotated[bool, typer.Option("--plain", help="Draw in 7-bit ASCII without colour.")]
_Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Save as .npz or .csv.")]
_Figure = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw as .png, .pdf or .svg.")]
_Measure = Annotated[
    str | None, typer.Option(metavar="KEY", help="Plot this alone, such as variance.")
]
_Heatmap = Annotated[
    str | None,
    typer.Option(
        metavar="ascii|blocks",
        help="How the explorer draws maps. [default: as you last chose with b, at first ascii]",
        autocompletion=lambda: ["ascii", "blocks"],
    ),
]


@app.callback(
    invoke_without_command=True,
    subcommand_metavar="[COMMAND]",
    epilog="-e 0.28 -m 0.01 -N 1000\n--preset media",
)
@with_settings(MODEL_OPTIONS)
def explore(
    context: typer.Context,
    *,
    measures: Annotated[
        str | None,
        typer.Option(metavar="FILE.py", help="Measures of your own, which it can plot over time."),
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="The measure that it plots over time. [default: g_m]"),
    ] = None,
    heatmap: _Heatmap = None,
    plain: _Plain = False,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    **settings: Any,
) -> None:
    """Explore the noisy Deffuant model of opinion dynamics.

    Without a command, this opens the live explorer.
    """
    if version:
        emit(f"deffuant-tui {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from tui_deffuant.explorer.launch import explore_settings

        explore_settings(given(settings), heatmap, plain, measures, measure)
    elif given(settings) or any((heatmap, plain, measures, measure)):
        raise InputError(
            f"Put options after the command: deffuant-tui {context.invoked_subcommand} ..."
        )


@app.command(
    cls=TopicCommand,
    epilog="run -e 0.28 -m 0.01 -N 1000 --method both\n"
    "run -e 0.1:0.4:16 --realizations 10 --out sweep.csv\n"
    "run --vary network=ring:4 --vary network=random:4 -N 1000",
)
@with_settings([*MODEL_OPTIONS, *RUN.values(), *MACHINE.values(), *FIGURE.values()])
def run(
    batch: Annotated[
        Path | None,
        typer.Argument(metavar="BATCH.toml", help="Settings, or a .npz result to make again."),
    ] = None,
    *,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Save as .npz or .csv. The same command then goes on after any interruption.",
        ),
    ] = None,
    figure: _Figure = None,
    measure: _Measure = None,
    force: _Force = False,
    json: _Json = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only estimate the cost.")] = False,
    all: _All = False,
    plain: _Plain = False,
    **settings: Any,
) -> None:
    """Run one point or a sweep, without the explorer.

    Each number of the model takes a value, a list 0.01,0.1 or a range FROM:TO:COUNT (add :log for
    equal factors), and --vary sweeps the rest.

    Time is in Monte Carlo steps: one MCS is N updates, about one for each agent. G_M is the share
    of the range of opinions that is in effect occupied: near 1 if opinions are spread evenly, and
    near 0 if they sit in a few narrow groups.
    """
    from tui_deffuant.commands.run import run_batch

    run_batch(
        batch,
        given(settings),
        out,
        force=force,
        as_json=json,
        dry=dry_run,
        in_full=all,
        plain=plain,
        figure=figure,
        measure=measure,
    )


@app.command(
    "open", cls=TopicCommand, epilog="open sweep.npz --explore\nopen sweep.csv --figure sweep.pdf"
)
@with_settings(FIGURE.values())
def open_file(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .npz or .csv of this program.")],
    *,
    explore: Annotated[
        bool, typer.Option("--explore", help="Move through a result in the explorer.")
    ] = False,
    rule: Annotated[
        str | None,
        typer.Option(metavar="FILE.py", help="Your own rule, to run what was saved with it."),
    ] = None,
    figure: _Figure = None,
    measure: _Measure = None,
    force: _Force = False,
    heatmap: _Heatmap = None,
    all: _All = False,
    plain: _Plain = False,
    **settings: Any,
) -> None:
    """Show a result, or go on from a saved state."""
    from tui_deffuant.commands.open import open_saved

    open_saved(
        file,
        heatmap,
        plain,
        rule,
        figure=figure,
        measure=measure,
        force=force,
        explore=explore,
        in_full=all,
        settings=given(settings),
    )


@app.command(cls=TopicCommand, epilog="theory -e 0.1 -m 0.05")
@with_settings(MODEL_OPTIONS, shown=THEORY_OPTIONS)
def theory(*, json: _Json = False, plain: _Plain = False, **settings: Any) -> None:
    """Linear stability of the flat state."""
    from tui_deffuant.commands.theory import show_theory

    show_theory(given(settings), json, plain)


@app.command(cls=TopicCommand, epilog="branches -m 0.01 --epsilon 0.25:0.35")
@with_settings([*MODEL_OPTIONS, *FIGURE.values()], shown=BRANCH_OPTIONS)
def branches(
    *,
    out: _Out = None,
    figure: _Figure = None,
    measure: Annotated[
        str | None,
        typer.Option(
            metavar="KEY", help="Plot only g_m, groups, variance, major_groups or growth_rate."
        ),
    ] = None,
    force: _Force = False,
    json: _Json = False,
    plain: _Plain = False,
    **settings: Any,
) -> None:
    """Steady states and their stability over --epsilon FROM:TO."""
    from tui_deffuant.commands.branches import show_branches

    show_branches(
        given(settings), out, force=force, as_json=json, plain=plain, figure=figure, measure=measure
    )


@app.command(
    cls=TopicCommand,
    epilog="fit --target survey.csv --column left_right --scale 1:7\nfit --preset anes96",
)
@with_settings([*MODEL_OPTIONS, *FIGURE.values()], shown=FIT_OPTIONS)
def fit(
    *,
    target: Annotated[
        str | None, typer.Option(metavar="FILE", help="The survey, or counts:N1,N2,...")
    ] = None,
    respondents: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="Its effective size, if not the file's.")
    ] = None,
    figure: _Figure = None,
    measure: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="Plot only the answers, or only the likelihood."),
    ] = None,
    force: _Force = False,
    json: _Json = False,
    plain: _Plain = False,
    **settings: Any,
) -> None:
    """Find the ε and m whose steady state makes a survey most likely.

    --epsilon and --noise take a value to hold, or LOW:HIGH to search.
    """
    from tui_deffuant.commands.fit import show_fit

    settings = given(settings | {"target": target, "respondents": respondents})
    show_fit(settings, figure, measure=measure, force=force, as_json=json, plain=plain)


@app.command(
    cls=TopicCommand,
    epilog="template\ntemplate relative-agreement",
)
def template(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="NAME",
            help="A model of the gallery. Without one, a commented outline.",
            autocompletion=lambda: list(GALLERY),
        ),
    ] = None,
) -> None:
    """Print a model file to start your own from."""
    from tui_deffuant.commands.template import template as print_template

    print_template(name)


@app.command(cls=TopicCommand, epilog="reproduce 4 5 --out paper")
@with_settings(MACHINE.values())
def reproduce(
    figures: Annotated[
        list[str] | None, typer.Argument(metavar="FIGURE", help="1 to 7; all if none.")
    ] = None,
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for data and pictures.")],
    full: Annotated[bool, typer.Option("--full", help="Use the paper's sizes.")] = False,
    force: _Force = False,
    json: _Json = False,
    plain: _Plain = False,
    **settings: Any,
) -> None:
    """Recompute the paper's figures, and compare the values."""
    from engine.paper.reproduction import Reproduction, choose_figures
    from tui_deffuant.commands.reproduce import reproduce_paper

    chosen = choose_figures(figures or [])
    reproduce_paper(Reproduction(chosen, out, full, force, given(settings)), json, plain)
