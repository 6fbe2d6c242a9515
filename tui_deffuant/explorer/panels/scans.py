"""What the bifurcation and phase maps share: a cursor that steers the live view."""

import bisect
from typing import Any, ClassVar

import numpy as np
from textual import events
from textual.binding import Binding, BindingType

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.live.scans import Scan
from engine.live.spans import Axes, Place, Span, axes_problem, corners, numbers_of
from engine.model.parameters import Parameters
from tui_deffuant import words
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale, on_rows
from tui_deffuant.drawing.canvas import BLANK, Canvas
from tui_deffuant.drawing.maps import draw_field
from tui_deffuant.explorer import keeping
from tui_deffuant.explorer.dialogs.axes import AxesForm
from tui_deffuant.explorer.doubt_words import doubts_in_words
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.base import (
    CURSOR_KEYS,
    Change,
    ShowView,
    centred,
    longest_fitting,
)
from tui_deffuant.explorer.panels.live_captions import caution_line
from tui_deffuant.explorer.panels.main import Hint, MainPanel
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.scanner import Scanner


def _scale(span: Span) -> Scale:
    return Scale(span.low, span.high, span.log)


def _nearest(span: Span, value: float) -> Any:
    return min(span.values, key=lambda each: abs(span.share(each) - span.share(value)))


def _stepped(span: Span, value: float, steps: int) -> Any:
    """The value of the axis so many steps from `value`, which may lie between two of them."""
    if steps > 0:
        index = bisect.bisect_right(span.values, value) + steps - 1
    else:
        index = bisect.bisect_left(span.values, value) + steps
    return span.values[max(0, min(index, len(span.values) - 1))] if steps else value


def _gutter_name(span: Span) -> str:
    """The axis's name if it fits beside the map. A longer one is only in the title."""
    return span.symbol if len(span.symbol) < GUTTER - 1 else ""


def sweep_command(parameters: Parameters, scan: Scan) -> str:
    """The shell command that runs the points of a scan as a batch."""
    swept = {span.name: span.text for span in scan.axes}
    point = scan.parameters if scan.method == "mc" else parameters
    return words.run_command(corners(point, scan.axes)[-1], scan.time, scan.method, swept)


class ScanMap(MainPanel, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [*CURSOR_KEYS, Binding("enter", "go")]
    follows_run = False
    usual_axes: ClassVar[Axes]

    def __init__(self, model: ExplorerState, scanner: Scanner, view: str) -> None:
        super().__init__(model, scanner, view)
        self._before_zooms: list[Axes] = []
        self.centre_cursor()

    @property
    def has_cursor(self) -> bool:
        return True

    @property
    def scanned_axes(self) -> Axes:
        return self.axes

    @property
    def axes(self) -> Axes:
        chosen = self.model.axes.get(self.view, ())
        return chosen if len(chosen) == len(self.usual_axes) else self.usual_axes

    def enter(self) -> None:
        self.centre_cursor()

    def hints(self) -> list[Hint]:
        other = "agents" if self.model.scan_method == "me" else "equation"
        hints = [("←→↑↓" if self.axes[1:] else "←→", "move"), ("Enter", "go"), ("m", other)]
        if [span.name for span in self.axes] == ["epsilon"]:
            hints.append(("o", "branches"))
        hints += [("a", "axes"), ("z u", "zoom"), *self.enlarging_hints()]
        return [*hints, ("Tab", "parameters"), ("c", "command")]

    def switch_source(self) -> None:
        self.model.scan_method = "mc" if self.model.scan_method == "me" else "me"

    def _take_axes(self, axes: Axes, cursor: Place | None = None) -> None:
        self.model.axes[self.view] = axes
        self.centre_cursor(cursor)
        self.redraw_all()

    def choose_axes(self) -> None:
        def take(axes: Axes | None) -> None:
            if axes:
                self._before_zooms.clear()
                self._take_axes(axes)

        self.app.push_screen(AxesForm(self.model.parameters, self.axes), take)

    def zoom(self, inward: bool) -> None:
        pairs = zip(self.axes, self.place, strict=True)
        axes = tuple(span.zoomed(at, 0.5 if inward else 2) for span, at in pairs)
        if not inward and self._before_zooms:
            axes = self._before_zooms.pop()
        elif axes == self.axes:
            raise InputError(f"This is as {'close' if inward else 'wide'} as it goes.")
        elif inward:
            self._before_zooms.append(self.axes)
        self._take_axes(axes, self.place)

    def command(self) -> tuple[str, str]:
        if (scan := self.scanner.scan) is None:
            raise InputError(f"There is no sweep to copy. {self.scanner.unsupported}")
        is_coarse = scan.method == "me" and not scan.parameters.grid
        ending = ", on the equation's full grid." if is_coarse else "."
        return sweep_command(self.model.parameters, scan), f"It runs the scan as a sweep{ending}"

    def _begun_scan(self) -> Scan:
        if (scan := self.scanner.scan) is None or not scan.results:
            reason = self.scanner.unsupported or "Its first point is not done."
            raise InputError(f"There is no scan to save. {reason}")
        return scan

    def finished_scan(self) -> Scan:
        if (scan := self._begun_scan()).fraction < 1:
            raise InputError(f"The scan is {int(100 * scan.fraction)}% done. Wait for the rest.")
        return scan

    def cautions(self) -> list[str]:
        if (scan := self.scanner.scan) is None:
            return []
        result = scan.at(self.place)
        here = doubts_in_words(result) if result else []
        of_model = dict.fromkeys([*scan.equation_cautions, *scan.cautions])
        return [*of_model, *(f"At the cursor: {doubt}" for doubt in here)]

    def data_writer(self) -> keeping.Writer:
        return keeping.scan_writer(self.model.parameters, self._begun_scan())

    @property
    def across(self) -> Scale:
        return _scale(self.axes[0])

    @property
    def upward(self) -> Scale:
        return _scale(self.axes[1]) if self.axes[1:] else UNIT

    def _live_place(self) -> Place:
        point = self.model.parameters
        known = numbers_of(point)
        return tuple(point.value(s.name) if s.name in known else None for s in self.axes)

    def live_in_sight(self) -> Place | None:
        pairs = zip(self.axes, place := self._live_place(), strict=True)
        return place if all(at is not None and s.low <= at <= s.high for s, at in pairs) else None

    def centre_cursor(self, near: Place | None = None) -> None:
        """On the live point, or as near to it as the map goes."""
        pairs = zip(self.axes, near or self._live_place(), strict=True)
        self.place = tuple(s.low if at is None else min(max(at, s.low), s.high) for s, at in pairs)

    def redraw(self) -> None:
        self.scanner.look_at(self.place)
        super().redraw()

    def _target(self) -> dict[str, Any]:
        return {span.name: at for span, at in zip(self.axes, self.place, strict=True)}

    def draw_scan(self, scan: Scan, width: int, height: int) -> Canvas:
        raise NotImplementedError

    def captions(self, width: int) -> tuple[str, str]:
        """What is at the cursor, and a key to the marks."""
        raise NotImplementedError

    def at_cursor(self, width: int) -> str:
        """The cursor's place, and the result of just that point."""
        scan = self.scanner.scan
        pairs = zip(self.axes, self.place, strict=True)
        text = ", ".join(f"{span.symbol} {at:,.9g}" for span, at in pairs)
        if scan is None or (result := scan.at(self.place)) is None:
            return text if self.scanner.problem else f"{text}: computing…"
        outcomes = result.outcomes
        groups = words.plural(outcomes[0].major_groups, "group") if outcomes else "groups unclear"
        text += f": G_M {result.g_m:.2f}, {groups}"
        if result.stable is False:
            text += ", unstable"
        if result.settled is False:
            full = f"{text}, not settled: {scan.time} MCS is too short"
            return longest_fitting(width, full, f"{text}, not settled")
        if result.settled is None:
            return longest_fitting(width, f"{text}, perhaps not settled", text)
        who = f"{result.agents:,} agents" if scan.method == "mc" else "the equation"
        when = f"{text} after {scan.time} MCS"
        return longest_fitting(width, f"{when} of {who}", when, text)

    def unsettled(self) -> str:
        """How much of the scan has not settled, so that it is not taken for the final word."""
        scan = self.scanner.scan
        late = [result.settled is False for result in scan.results] if scan else []
        return f"   {max(0.01, np.mean(late)):.0%} of points not settled" if any(late) else ""

    def source(self) -> str:
        scan = self.scanner.scan
        name = "equation" if self.model.scan_method == "me" else "agents"
        if name == "equation" and not self.model.parameters.well_mixed:
            name = "well-mixed equation"
        if scan and scan.fraction < 1:
            name += f", {int(100 * scan.fraction)}% done"
        return name

    def column(self, value: float) -> int:
        return GUTTER + self.across.index(value, self.size.width - GUTTER)

    @property
    def up(self) -> Scale:
        """`upward`, widened so that its ticks are on the middles of lines."""
        return on_rows(self.upward, self.size.height - 1)[0]

    def line(self, value: float) -> int:
        return self.size.height - 2 - self.up.index(value, self.size.height - 1)

    def draw_shares(self, shares: Floats) -> Canvas:
        """Lines beyond the scan get no axis, as a blank there would read as a result."""
        size = (self.size.width, self.size.height)
        look = self.model.look
        labels = on_rows(self.upward, self.size.height - 1)[1]
        canvas = draw_field(
            size, shares, self.across, self.up, _gutter_name(self.axes[0]), look, labels
        )
        top = self.line(self.upward.high)
        canvas.rows[:top] = [[BLANK] * canvas.width for _ in range(top)]
        name = _gutter_name(self.axes[1]) if self.axes[1:] else "x"
        if all(letter == " " for letter, _ in canvas.rows[top][: len(name) + 1]):
            canvas.text(0, top, name, look.muted)
        return canvas

    def _why_blank(self) -> str:
        scanner = self.scanner
        point = self.model.parameters
        if not scanner.unsupported:
            return scanner.problem or ("Compiling…" if scanner.compiling else "Computing…")
        if axes_problem(point, self.axes):
            return f"{scanner.unsupported} Press a for other axes."
        for method, name in (("mc", "agents"), ("me", "equation")):
            if not Scan.unsupported(point, method, self.axes):
                return f"{scanner.unsupported} Press m to scan the {name}."
        return scanner.unsupported

    def caption(self, width: int) -> str:
        if self.scanner.unsupported:
            return ""
        place, key = self.captions(width)
        if self.scanner.scan and (doubts := self.scanner.scan.equation_cautions):
            key = caution_line(doubts, width)
        if problem := self.scanner.problem:
            return f"The map is unfinished. {without_flags(problem)}"
        return f"{place}\n{key}"

    def draw(self, width: int, height: int) -> Canvas:
        scan = self.scanner.scan
        if scan is None or not scan.fraction or width <= GUTTER or height < 2:
            return centred(width, height, without_flags(self._why_blank()), self.model.look.accent)
        return self.draw_scan(scan, width, height)

    def action_move(self, across: int, up: int) -> None:
        moves = zip(self.axes, self.place, (across, up), strict=False)
        self.place = tuple(_stepped(*move) for move in moves)
        self.redraw_all()

    def action_go(self) -> None:
        if not self.scanner.unsupported:
            self.post_message(Change(self._target()))
        self.post_message(ShowView("live"))

    def on_click(self, event: events.Click) -> None:
        place = event.get_content_offset(self)
        width, height = self.size
        if place and place.x >= GUTTER and place.y < height - 1 and not self.scanner.unsupported:
            across = self.across.centres(width - GUTTER)[place.x - GUTTER]
            clicked = across, self.up.centres(height - 1)[-1 - place.y]
            self.place = tuple(map(_nearest, self.axes, clicked))
            self.post_message(Change(self._target()))
