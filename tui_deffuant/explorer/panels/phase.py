"""G_M over two numbers, with the line of the linear theory if one of them is the noise."""

from functools import lru_cache

import numpy as np
from rich.text import Text

from engine.base.arrays import Floats
from engine.live.pictures import scan_picture
from engine.live.scans import Scan
from engine.live.spans import SQUARE, corners
from engine.measures.thresholds import DISORDER_THRESHOLD
from engine.model.distributions import UNIFORM, resolved
from engine.model.parameters import Parameters
from engine.results.pictures import Curve, Picture
from engine.results.result import Result
from engine.theory.linear import theory_cautions, theory_of
from engine.theory.support import THEORY
from tui_deffuant.drawing.axes import GUTTER
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.maps import mark_on_map, values_per_row, worded_legend
from tui_deffuant.explorer.panels.base import longest_fitting
from tui_deffuant.explorer.panels.scans import ScanMap


@lru_cache(maxsize=1024)
def _critical_noise(point: Parameters, name: str, value: float) -> float:
    return theory_of(point.having(**{name: value})).critical_noise


def _disorder(results: list[Result]) -> str:
    """What disorder looks like on the map. With few agents, G_M stays short of the blank end."""
    sizes = [(each.agents, each.bins) for each in results if each.method == "mc"]
    if sizes:
        from engine.measures.flatness import flat_ceiling

        agents, bins = min(sizes, key=lambda size: size[0] / size[1])
        if (ceiling := flat_ceiling(bins, agents)) < DISORDER_THRESHOLD:
            return f"even spread: {ceiling:.2f}"
    return "blank is disorder"


class PhaseMap(ScanMap):
    usual_axes = SQUARE

    def _why_no_line(self) -> str:
        point = self.model.parameters
        if self.scanner.unsupported or any(map(THEORY.refusal, corners(point, self.axes))):
            return "no linear theory"
        if resolved(point.noise_from) != UNIFORM:
            return "no linear theory for uneven noise"
        has_noise = any(span.name == "noise" for span in self.axes)
        return "" if has_noise else "the theory's line needs m as an axis"

    def titles(self, width: int) -> tuple[str, Text]:
        levels = self.model.look.levels
        scan = self.scanner.scan
        first = scan.results[:16] if scan else []
        note = _disorder(first)
        if any(each.stable is False and np.ptp(each.density) < 1e-9 for each in first):
            side = "below" if self.axes[1].name == "noise" else "left of"
            note = "blank may be unstable" if self._why_no_line() else f"unstable {side} ○"
        top = f"{DISORDER_THRESHOLD:g}; {note}"
        ends = ("tight groups: G_M 0", top), ("G_M 0", top)
        key = worded_legend([levels[0], *levels[:0:-1]], width, *ends)
        across, up = self.axes
        choices = (
            f"G_M: {across.label} across, {up.label} up",
            f"G_M: {across.symbol} across, {up.symbol} up",
            f"{across.symbol} across, {up.symbol} up",
            f"{across.symbol}, {up.symbol}",
        )
        return longest_fitting(width, *(f"{each} ({self.source()})" for each in choices)), key

    def _theory(self, point: Parameters, across: Floats, up: Floats) -> list[tuple[float, float]]:
        """Places on the line of the critical noise, at these values of the other axis."""
        is_upward = self.axes[1].name == "noise"
        other, noise = self.axes if is_upward else self.axes[::-1]
        places = []
        for value in (across if is_upward else up).tolist():
            if other.low <= value <= other.high:
                critical = _critical_noise(point, other.name, value)
                if noise.low <= critical <= noise.high:
                    places.append((value, critical) if is_upward else (critical, value))
        return places

    def cautions(self) -> list[str]:
        of_theory = [] if self._why_no_line() else theory_cautions(self.model.parameters)
        return super().cautions() + of_theory

    def pictures(self) -> list[Picture]:
        scan = self.finished_scan()
        if self._why_no_line():
            return [scan_picture(scan)]
        places = self._theory(scan.parameters, *(np.array(span.values) for span in self.axes))
        x, y = np.array(places).reshape(-1, 2).T
        return [scan_picture(scan, Curve("linear theory", x, y, "dashed"))]

    def draw_scan(self, scan: Scan, width: int, height: int) -> Canvas:
        look = self.model.look
        upward = self.up.centres((height - 1) * values_per_row(look))
        results = scan.nearest(self.across.centres(width - GUTTER), upward)
        g_m = np.array([[result.g_m for result in row] for row in results])
        canvas = self.draw_shares(1 - g_m / DISORDER_THRESHOLD)
        if not self._why_no_line():
            values = self.across.centres(width - GUTTER), self.up.centres(height - 1)
            for x, y in self._theory(scan.parameters, *values):
                mark_on_map(canvas, self.column(x), self.line(y), "○", look)
        cursor = (self.column(self.place[0]), self.line(self.place[1]))
        live = None
        if place := self.live_in_sight():
            canvas.text(*(live := (self.column(place[0]), self.line(place[1]))), "◆", look.accent)
        canvas.text(*cursor, "◆" if cursor == live else "+", look.cursor)
        return canvas

    def captions(self, width: int) -> tuple[str, str]:
        text = self.at_cursor(width)
        rest = f"   ◆ live   + cursor{self.unsettled()}"
        if reason := self._why_no_line():
            return text, longest_fitting(width, f"{reason}{rest}", f"{reason}{self.unsettled()}")
        point = self.model.parameters
        place = "on the circle" if point.periodic else "without walls"
        names = f"m_c of the linear theory {place}", "m_c of the linear theory", "m_c"
        mixed = "" if point.well_mixed else " if well mixed"
        return text, longest_fitting(width, *(f"○ {name}{mixed}{rest}" for name in names))
