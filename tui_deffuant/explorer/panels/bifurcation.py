"""The late density against one number, with the exact branches over it if that is ε."""

from itertools import pairwise

import numpy as np
from rich.text import Text

from engine.base.arrays import Floats
from engine.live.pictures import branches_picture, scan_picture
from engine.live.scans import BRANCH_WINDOWS, Scan
from engine.live.spans import LINE
from engine.results.pictures import Picture
from engine.theory.branches.records import Diagram
from tui_deffuant import words
from tui_deffuant.drawing.axes import GUTTER, Scale
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.maps import density_legend, density_scale, mark_on_map, values_per_row
from tui_deffuant.explorer.panels.base import longest_fitting
from tui_deffuant.explorer.panels.margins import point_at_landmarks
from tui_deffuant.explorer.panels.scans import ScanMap
from tui_deffuant.explorer.plain_words import without_flags

_STABLE, _UNSTABLE = "•", "○"  # small or hollow, so that the peak shows around them


def _means_between(density: Floats, edges: Floats) -> Floats:
    """The mean density between each two edges, as far as they lie within [0, 1]."""
    edges = np.clip(edges, 0, 1)
    below = np.append(0, np.cumsum(density)) / len(density)
    masses = np.diff(np.interp(edges, np.linspace(0, 1, len(below)), below))
    means: Floats = masses / np.maximum(np.diff(edges), 1e-9)
    return means


class BifurcationMap(ScanMap):
    usual_axes = LINE

    def _scale(self) -> Scale:
        results = self.scanner.scan.results if self.scanner.scan else []
        return density_scale(
            np.array([0.0, *(each.density.max() for each in results)]), self.model.log_map
        )

    def titles(self, width: int) -> tuple[str, Text]:
        span = self.axes[0]
        point = self.model.parameters
        held = words.point(point, [name for name in ("epsilon", "noise") if name != span.name])
        if point.has_own_confidence:
            held = held.replace("ε", "mean ε")
        what = f"P(x) against {span.symbol}"
        source = f"({self.source()})"
        choices = f"Density {what} at {held}", f"{what} at {held}", what
        key = density_legend(self._scale(), self.model.look, width)
        return longest_fitting(width, *(f"{each} {source}" for each in choices)), key

    def _diagrams(self) -> list[Diagram]:
        return [*self.scanner.branches.diagrams.values()] if self.scanner.branches else []

    def pictures(self) -> list[Picture]:
        found = [scan_picture(self.finished_scan())]
        span = self.axes[0]
        if diagrams := self._diagrams():
            found.append(branches_picture(diagrams, (span.low, span.high)))
        return found

    def _columns(self, *ends: float) -> range:
        """The columns between two values of ε, as far as they are in sight."""
        if max(ends) < self.across.low or min(ends) > self.across.high:
            return range(0)
        return range(self.column(min(ends)), self.column(max(ends)) + 1)

    def _draw_doubts(self, canvas: Canvas) -> None:
        bottom = self.line(0.0)
        style = self.model.look.cursor
        for diagram in self._diagrams():
            for gap in diagram.no_stable_state:
                for column in self._columns(gap.low, gap.high):
                    canvas.text(column, bottom, "~", style)
            for event in diagram.events:
                if event.changes_stability and not event.confirmed:
                    for column in self._columns(event.epsilon):
                        canvas.text(column, bottom, "?", style)

    def _draw_branches(self, canvas: Canvas) -> None:
        look = self.model.look
        diagrams = self._diagrams()
        steps = [
            s for each in diagrams for branch in each.branches for s in pairwise(branch.points)
        ]
        for state, following in sorted(steps, key=lambda step: step[0].stable and step[1].stable):
            is_stable = state.stable and following.stable  # a step from an event may be unstable
            mark = _STABLE if is_stable else _UNSTABLE
            for column in self._columns(state.epsilon, following.epsilon):
                for group in state.groups or ():
                    if group.major:
                        mark_on_map(canvas, column, self.line(group.position), mark, look)

    def draw_scan(self, scan: Scan, width: int, height: int) -> Canvas:
        look = self.model.look
        results = scan.nearest(self.across.centres(width - GUTTER))[0]
        edges = np.linspace(self.up.low, self.up.high, (height - 1) * values_per_row(look) + 1)
        densities = np.array([_means_between(result.density, edges) for result in results])
        canvas = self.draw_shares(self._scale().share(densities.T))
        column = self.column(*self.place)
        for y in range(self.line(1.0), height - 1):
            # It would wipe out a glyph, unless that has a colour behind it.
            is_faint = canvas.rows[y][column][0] in " .:"
            if look.blocks or look.colours == 256 or is_faint or y == height - 2:
                canvas.mark(column, y, "│", look.accent)
        self._draw_branches(canvas)
        self._draw_doubts(canvas)
        point_at_landmarks(canvas, scan.parameters, self.up, range(height - 1), look)
        if live := self.live_in_sight():
            canvas.mark(self.column(*live), max(0, self.line(1.0) - 1), "▼", look.accent)
        return canvas

    def captions(self, width: int) -> tuple[str, str]:
        text = self.at_cursor(width)
        branches = self.scanner.branches
        span = self.axes[0]
        if self.model.show_branches and span.name != "epsilon":
            return text, "No overlay: branches are followed along ε alone."
        if branches is None:
            return text, f"▼ live {span.symbol}   │ cursor{self.unsettled()}"
        if reason := self.scanner.no_branches:
            return text, f"No overlay: {without_flags(reason).partition('. ')[0].rstrip('.')}."
        done = "" if (fraction := branches.fraction(span)) == 1 else f", {fraction:.0%} done"
        diagrams = self._diagrams()
        key = [f"{_STABLE} stable", f"{_UNSTABLE} unstable"]
        if any(each.no_stable_state for each in diagrams):
            key.append("~ none stable")
        if any(e.changes_stability and not e.confirmed for each in diagrams for e in each.events):
            key.append("? unconfirmed")
        if any(each.warnings for each in diagrams):
            done += ", in doubt"
        full = "  ".join([*key, f"(ε {BRANCH_WINDOWS[0][0]} to {BRANCH_WINDOWS[-1][1]}{done})"])
        short = " ".join(key).replace("none stable", "none") + done
        return text, longest_fitting(width, full, short, short.replace(" unconfirmed", ""))
