"""Marks beside a picture, where they cover none of it."""

from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from engine.live.frames import MapRow
from engine.live.landmarks import landmarks
from engine.model.parameters import Parameters
from tui_deffuant import words
from tui_deffuant.drawing.axes import GUTTER, Scale
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.look import Look

_ROOM = GUTTER - 1
_FINE_BOXES = 200


def _shortened(word: str) -> str:
    return word if cell_len(word) <= _ROOM else f"{set_cell_size(word, _ROOM - 1)}."


def short_mark(mark: str) -> str:
    """The last change in a row's mark, with its value if that fits whole."""
    if "new rule" in mark:
        return "rule"
    name, _, value = mark.rpartition(" ")
    if value.isalpha():
        return _shortened(value)
    name = name.rpartition(" ")[2]
    forms = (name + value, name + value.removeprefix("0"))
    fitting = (form for form in forms if cell_len(form) <= _ROOM)
    return next(fitting, _shortened(name))


def point_at(canvas: Canvas, y: int, label: str, look: Look) -> None:
    canvas.text(0, y, " " * _ROOM)
    canvas.right(GUTTER, y, f"{label}▸", look.accent)


def last_change(rows: Sequence[MapRow], room: int, look: Look) -> Text:
    """The newest mark in full, to lead a frame's legend. Empty if there is no room."""
    if row := next((row for row in reversed(rows) if row.mark), None):
        for note in (f"▸ {row.mark} at t {words.moment(row.time)}  ", f"▸ {row.mark}  "):
            if cell_len(note) <= room:
                return Text.assemble((note, look.accent))
    return Text()


def point_at_landmarks(
    canvas: Canvas, point: Parameters, up: Scale, lines: range, look: Look
) -> None:
    """For a picture on these `lines` that has the opinion upward."""
    labels: dict[int, str] = {}
    for name, boxes in landmarks(point, _FINE_BOXES).items():
        found = {lines[-1 - up.index((box + 0.5) / _FINE_BOXES, len(lines))] for box in boxes}
        for y in found:
            own = "" if y - 1 in found else _shortened(name)
            labels[y] = "both" if own and labels.get(y) else own or labels.get(y, "")
    for y, label in labels.items():
        if label:
            point_at(canvas, y, label, look)
        else:
            canvas.text(_ROOM, y, "▸", look.accent)
