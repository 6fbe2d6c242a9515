"""Saves the state, the data, a figure or the screen, under a name that is not taken."""

import dataclasses
import os
import shlex
import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.base.errors import InputError
from engine.live.exports import density_table, edge_table, measure_table, people_table
from engine.live.frames import MapRow
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.results.network_layout import NetworkSketch
from engine.results.output import unused_path, whole_file
from engine.results.pictures import Picture
from tui_deffuant import words
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.pacer import Pacer

if TYPE_CHECKING:
    from engine.live.scans import Scan

Writer = Callable[[Path], str]  # returns what to tell the user

_ENDINGS = {"state": ".npz", "data": ".csv", "screen": ".svg"}

_ONE_AT_A_TIME = threading.Lock()  # or two quick presses would pick the same name


def keep(kind: str, write: Writer, name: str = "") -> str:
    """Write a file, and return what to tell the user. A figure's `kind` is like "figure.pdf"."""
    stem, ending = os.path.splitext(kind + _ENDINGS.get(kind, ""))
    with _ONE_AT_A_TIME:
        path = Path(os.path.expanduser(name))
        if not name:
            path = unused_path(Path(), f"deffuant-{stem}", ending)
        elif path.suffix.lower() != ending:
            raise InputError(f"The name must end in {ending}.")
        elif os.path.lexists(path):
            raise InputError(f"{path} exists already. Choose another name.")
        return write(path)


def state_writer(pacer: Pacer, model: ExplorerState) -> Writer:
    view = model.saved_view()
    rule = model.parameters.rule
    option = f" --rule {shlex.quote(rule.name)}" if rule.files else ""

    def write(path: Path) -> str:
        pacer.wait_for(lambda session: session.save(path, view))
        return f"Saved. To go on: {words.open_command(path)}{option}"

    return write


def _history(model: ExplorerState) -> tuple[MapRow, ...]:
    if model.frame is None:
        raise InputError("There is nothing to save yet.")
    return model.frame.whole_run if model.whole_run else model.frame.rows


def table_writer(table: Callable[[], Iterator[dict[str, Any]]], remark: str = "") -> Writer:
    from engine.results.files import write_csv

    def write(path: Path) -> str:
        write_csv(path, table())
        return f"Saved {path}{remark}"

    return write


def density_writer(model: ExplorerState) -> Writer:
    rows = _history(model)
    gaps = ""
    if model.frame and model.frame.why_no_equation:
        gaps = f", with gaps for the equation. {model.frame.why_no_equation}"
    return table_writer(partial(density_table, rows), gaps)


def people_writer(model: ExplorerState) -> Writer:
    rows = _history(model)
    if all(row.people is None for row in rows):
        raise InputError("Not saved: this state holds no single people.")
    return table_writer(partial(people_table, rows))


def measure_writer(model: ExplorerState) -> Writer:
    table = list(measure_table(_history(model), model.watched.key))
    if not table:
        raise InputError("This measure has no value yet.")
    return table_writer(lambda: iter(table))


def network_writer(sketch: NetworkSketch, parameters: Parameters) -> Writer:
    if sketch.is_lattice:
        raise InputError("A lattice's edges are not exported. View 6 exports the opinions.")
    if not len(sketch.edges):
        raise InputError("There are no edges to export.")
    names = parameters.network.names if isinstance(parameters.network, Graph) else ()
    remark = f", with {sketch.part}" if sketch.part else ""
    return table_writer(partial(edge_table, sketch, names), remark)


def scan_writer(parameters: Parameters, scan: "Scan") -> Writer:
    """Writes the points that are done, as a batch writes its results."""
    from engine.results.files import write_results_csv

    results = [result for _, result in sorted(scan.by_place.items(), key=lambda pair: pair[0])]
    part = f", with the {scan.fraction:.0%} of the scan that is done" if scan.fraction < 1 else ""
    if scan.method == "me":  # `Scan.essentials` has replaced these two
        own: dict[str, Any] = {"agents": parameters.agents, "seed": parameters.seed}
        results = [dataclasses.replace(result, **own) for result in results]

    def write(path: Path) -> str:
        write_results_csv(path, results, parameters.selection())
        return f"Saved {path}{part}"

    return write


def figure_writer(pictures: list[Picture]) -> Writer:
    from engine.results.figures import save_figure

    def write(path: Path) -> str:
        save_figure(path, pictures)
        return f"Saved {path}"

    return write


def text_writer(text: str) -> Writer:
    def write(path: Path) -> str:
        with whole_file(path) as file:
            file.write(text.encode(errors="replace"))
        return f"Saved {path}"

    return write
