"""The live history as a table, and such a table as pictures again."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.files.text import Text, read_text, sniff_delimiter, split_rows
from engine.live.frames import MapRow
from engine.measures.resampling import box_centres
from engine.results.network_layout import NetworkSketch
from engine.results.pictures import Curve, DensityMap, Picture, Plot

_DENSITIES = ["t", "x", "agents", "equation", "change"]
_PEOPLE = ["t", "person", "x", "change"]
_EDGES = ["source", "target", "source_opinion", "target_opinion"]
_CHANGES_NAMED = 12
_PEOPLE_DRAWN = 6


def density_table(rows: Sequence[MapRow]) -> Iterator[dict[str, Any]]:
    centres = box_centres(len(rows[0].agents)).tolist()
    for row in rows:
        theirs = [None] * len(centres) if row.equation is None else row.equation.tolist()
        for values in zip(centres, row.agents.tolist(), theirs, strict=True):
            yield dict(zip(_DENSITIES, (row.time, *values, row.mark), strict=True))


def people_table(rows: Sequence[MapRow]) -> Iterator[dict[str, Any]]:
    for row in rows:
        for values in enumerate([] if row.people is None else row.people.tolist()):
            yield dict(zip(_PEOPLE, (row.time, *values, row.mark), strict=True))


def measure_table(rows: Sequence[MapRow], key: str) -> Iterator[dict[str, Any]]:
    for row in rows:
        if reading := row.reading_of(key):
            ours, theirs = (None if np.isnan(value) else value for value in reading[1:])
            yield {
                "t": row.time,
                "measure": key,
                "agents": ours,
                "equation": theirs,
                "change": row.mark,
            }


def edge_table(sketch: NetworkSketch, names: Sequence[Any]) -> Iterator[dict[str, Any]]:
    """Agents go by their `names` in a network's file, or else by their numbers."""
    for ends in sketch.edges:
        agents = [names[agent] if len(names) else agent for agent in sketch.nodes[ends].tolist()]
        yield dict(zip(_EDGES, [*agents, *sketch.opinions[ends].tolist()], strict=True))


def _numbers(text: Text, line: int, fields: list[str], names: list[str]) -> list[float]:
    numbers = []
    for name, field in zip(names[:-1], fields, strict=False):
        try:
            number = float(field.replace(",", "."))
        except ValueError:
            number = np.nan
        if not (0 <= number < np.inf or (name, field) == ("equation", "")):
            raise text.error(line, f"{name} should be a number from 0 up, not {field[:20]!r}.")
        numbers.append(number)
    return numbers


def _by_moment(path: Path, table: Floats) -> Floats:
    """Indexed by moment, box or person, and column. Of rows with one time, the last stay."""
    damaged = InputError(f"{path}: rows of this history are missing, or out of their order.")
    members = np.unique(table[:, 1])  # the boxes, or the people
    if len(table) % len(members):
        raise damaged
    moments = table.reshape(-1, len(members), table.shape[1])
    times = moments[:, 0, 0]
    has_all_members = (moments[:, :, 1] == members).all()
    has_one_time_each = (moments[:, :, 0] == times[:, None]).all()
    is_in_order = (np.diff(times) >= 0).all()
    if not (has_all_members and has_one_time_each and is_in_order):
        raise damaged
    return moments[np.diff(times, append=np.inf) > 0]


def _density_pictures(moments: Floats) -> list[Picture]:
    times = moments[:, 0, 0]
    x, agents, equation = moments[:, :, 1:].transpose(2, 0, 1)
    pictures: list[Picture] = [DensityMap("Agents", "t", times, agents)]
    curves = [Curve("agents", x[0], agents[-1], "bars")]
    if (known := ~np.isnan(equation).any(axis=1)).any():
        pictures.append(DensityMap("Master equation", "t", times[known], equation[known]))
    if known[-1]:
        curves.append(Curve("equation", x[0], equation[-1], colour=1))
    return [*pictures, Plot(f"At t = {times[-1]:g}", "opinion x", "P(x)", tuple(curves), (0, 1))]


def _people_picture(moments: Floats) -> Picture:
    """A few, from across the first opinions: a plot has no more kinds of line."""
    times = moments[:, 0, 0]
    opinions = moments[:, :, 2]
    paths = opinions.T[np.argsort(opinions[0])]
    ranks = np.unique(np.linspace(0, len(paths) - 1, _PEOPLE_DRAWN).round().astype(int))
    curves = tuple(Curve("", times, paths[rank], colour=at) for at, rank in enumerate(ranks))
    title = f"{len(curves)} of its {len(paths)} people"
    return Plot(title, "time t", "opinion x", curves, y_limits=(0, 1))


def read_history(path: Path) -> tuple[list[str], list[Picture]] | None:
    """What an exported history holds, in sentences and pictures. None for any other table."""
    text = read_text(path)
    rows = split_rows(text, sniff_delimiter(text))
    if (names := next(rows, (0, []))[1]) not in (_DENSITIES, _PEOPLE):
        return None
    table = []
    changes = {}
    for line, fields in rows:
        if len(fields) < len(names):
            raise text.error(line, "the file is truncated here.")
        table.append(_numbers(text, line, fields, names))
        if change := fields[len(names) - 1]:
            changes[table[-1][0]] = change
    if not table:
        raise InputError(f"{path}: this history has no rows.")
    moments = _by_moment(path, np.array(table))
    said = [f"The explorer's history from t = {table[0][0]:g} to {table[-1][0]:g}."]
    said += [f"Changed by t = {time:g}: {change}" for time, change in changes.items()]
    if len(changes) > _CHANGES_NAMED:
        said[1:-_CHANGES_NAMED] = [f"The last {_CHANGES_NAMED} of {len(changes):,} changes:"]
    return said, _density_pictures(moments) if names == _DENSITIES else [_people_picture(moments)]
