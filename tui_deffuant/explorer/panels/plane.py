"""The density of agents over two of their numbers."""

import numpy as np
from rich.text import Text

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.live.frames import Frame, Wishes
from engine.live.pictures import plane_figure
from engine.results.pictures import Picture
from engine.results.plane import NEIGHBOURS, OPINION, counts_in_plane, number_names
from tui_deffuant.drawing.axes import GUTTER, LARGEST, UNIT, Scale, on_rows, round_range, round_up
from tui_deffuant.drawing.canvas import BLANK, Canvas
from tui_deffuant.drawing.maps import draw_field, values_per_row, worded_legend
from tui_deffuant.explorer import keeping
from tui_deffuant.explorer.dialogs.axes import PlaneForm
from tui_deffuant.explorer.panels.base import centred, longest_fitting
from tui_deffuant.explorer.panels.live_captions import variants_in_words
from tui_deffuant.explorer.panels.main import Hint, MainPanel
from tui_deffuant.terminal import printable

_ONE_NUMBER = (
    "The plane needs two numbers for each agent, and these agents have only an opinion. Press v "
    "for rewiring, own confidence, or a model such as Two issues. Any network will do too."
)
_DIAGONAL = "On the diagonal, people agree with their neighbours, as in an echo chamber."
_CROWDED = 20  # times an even spread: this gets the densest glyph


def _round_range(name: str, values: Floats) -> Scale:
    return UNIT if name in (OPINION, NEIGHBOURS) else round_range(values)


class PlaneMap(MainPanel):
    def wishes(self) -> Wishes:
        return Wishes(numbers=True)

    def _names(self) -> list[str]:
        return number_names((self.model.frame or self.model).parameters)

    def _chosen(self) -> tuple[str, str] | None:
        """Across and up: the user's choice if this model has those numbers, or its first two."""
        names = self._names()
        if (chosen := self.model.plane) and set(chosen) <= set(names):
            return chosen
        return (names[0], names[1]) if names[1:] else None

    def _required(self) -> tuple[str, str]:
        if (chosen := self._chosen()) is None:
            raise InputError(_ONE_NUMBER)
        return chosen

    def _points(self) -> dict[str, Floats]:
        """The two chosen numbers of the agents. Empty until the session has sent them."""
        frame = self.model.frame
        chosen = self._chosen()
        if not (frame and frame.numbers and chosen):
            return {}
        found = {name: frame.numbers[name] for name in chosen}
        return {name: np.where(abs(each) < LARGEST, each, np.nan) for name, each in found.items()}

    def _levels(self, agents: int) -> Scale:
        """One agent gets the faintest glyph."""
        places = max(1, self.size.area * values_per_row(self.model.look))
        top = round_up(max(10.0, _CROWDED * agents / places))
        return Scale(0.99, top, log=True) if self.model.log_map else Scale(0.0, top)

    def introduction(self, frame: Frame) -> str:
        if not (self.is_in_sight and (chosen := self._chosen())):
            return super().introduction(frame)
        return _DIAGONAL if set(chosen) == {OPINION, NEIGHBOURS} else variants_in_words(frame)

    def hints(self) -> list[Hint]:
        first, *rest = super().hints()
        return [first, ("a", "axes"), *rest] if len(self._names()) > 2 else [first, *rest]

    def choose_axes(self) -> None:
        def take(chosen: tuple[str, str] | None) -> None:
            self.model.plane = chosen or self.model.plane
            self.redraw_all()

        self.app.push_screen(PlaneForm(self._names(), self._required()), take)

    def data_writer(self) -> keeping.Writer:
        if not (self.model.frame and (numbers := self.model.frame.numbers)):
            raise InputError("There is nothing to save yet.")
        rows = zip(*(values.tolist() for values in numbers.values()), strict=True)
        table = [dict(zip(numbers, row, strict=True)) for row in rows]
        return keeping.table_writer(lambda: iter(table))

    def pictures(self) -> list[Picture]:
        self._required()
        if not (self.model.frame and (points := self._points())):
            return []
        ranges = [_round_range(name, values) for name, values in points.items()]
        return [plane_figure(self.model.frame, points, [(r.low, r.high) for r in ranges])]

    def titles(self, width: int) -> tuple[str, Text]:
        if not (self.model.frame and (points := self._points())):
            return "The plane", Text()
        (across, xs), (up, ys) = points.items()
        shown = int(np.isfinite(xs + ys).sum())
        everyone = self.model.frame.parameters.agents
        who = "Agents" if shown == everyone else f"{shown:,} of {everyone:,} agents"
        axes = f"{across} across, {up} up"
        brief = f"{up} against {across}"
        title = longest_fitting(width, f"{who}: {axes}", axes, brief)
        top = f"{self._levels(len(xs)).high:,.0f} or more"
        part = "" if shown == everyone or title.startswith(who) else f"; {shown:,} shown"
        ends = (
            ("1 agent", top + part),
            ("1", top + part),
            ("1", top.replace(" or more", "+") + part),
        )
        return printable(title), worded_legend(self.model.look.levels, width, *ends)

    def draw(self, width: int, height: int) -> Canvas:
        look = self.model.look
        if not (points := self._points()):
            return centred(width, height, "" if self._chosen() else _ONE_NUMBER, look.accent)
        columns = width - GUTTER
        lines = height - 1
        if columns < 1 or lines < 1:
            return Canvas(width, height)
        xs, ys = points.values()
        across, upward = (_round_range(name, values) for name, values in points.items())
        up, labels = on_rows(upward, lines)
        rows = lines * values_per_row(look)
        counts = counts_in_plane(across.share(xs), up.share(ys), columns, rows)
        shares = self._levels(len(xs)).share(counts)
        canvas = draw_field((width, height), shares, across, up, "", look, labels)
        if set(points) == {OPINION, NEIGHBOURS}:
            for line, value in enumerate(up.centres(lines)[::-1].tolist()):
                column = GUTTER + across.index(value, columns)
                is_empty = canvas.rows[line][column][0] == BLANK[0]
                if is_empty and not canvas.colour_at(column, line) and -1e-9 <= value <= 1 + 1e-9:
                    canvas.text(column, line, "/", look.muted)
        return canvas
