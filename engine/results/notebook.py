"""What all that Python returns has in common: a plot, a table, and a short text of itself."""

import base64
import dataclasses
import html
import importlib.util
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from engine.base.errors import InputError, listing, shortened
from engine.base.notices import announce
from engine.results import figures
from engine.results.pictures import IN_DOUBT, Picture, Plot
from engine.results.run_rows import runs_as_dataframe

if TYPE_CHECKING:
    from pandas import DataFrame

    from engine.results.drawing.page import Axes

Rows = Sequence[dict[str, Any]]

_ROWS_IN_A_NOTEBOOK = 20
_ROWS_IN_A_TEXT = 10


def _entry(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:.5g}" if isinstance(value, float) else shortened(value)


def _lines(rows: Rows, most: int) -> list[list[str]]:
    """The headings, and the entries of the first and the last rows. Empty columns are left out."""
    shown = rows if len(rows) <= most else [*rows[: most // 2], {}, *rows[-(most // 2) :]]
    names = [*{name: None for row in shown for name in row if _entry(row[name])}]
    lines = ([_entry(row.get(name)) if row else "..." for name in names] for row in shown)
    return [[*map(shortened, names)], *lines] if names else []


def text_table(rows: Rows) -> str:
    lines = _lines(rows, _ROWS_IN_A_TEXT)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _html_table(rows: Rows) -> str:
    def line(entries: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(each)}</{tag}>' for each in entries)}</tr>"

    headings, *body = _lines(rows, _ROWS_IN_A_NOTEBOOK) or [[]]
    entries = "".join(line(each, "td") for each in body)
    return f"<table><thead>{line(headings, 'th')}</thead><tbody>{entries}</tbody></table>"


def _labelled(plot: Plot, label: str) -> Plot:
    """Lines that only join points have no entry in the legend, and get none."""
    has_points = any(each.style == "points" for each in plot.curves)
    curves = (
        each
        if each.style in IN_DOUBT or (has_points and not each.label and each.style != "points")
        else dataclasses.replace(each, label=", ".join(filter(None, [label, each.label])))
        for each in plot.curves
    )
    return dataclasses.replace(plot, curves=tuple(curves))


class Shown:
    """A subclass gives `_pictures`, `_rows` and `_summary`."""

    __slots__ = ()

    def _pictures(self, measure: str | None) -> list[Picture]:
        """Those of the default figure for None. An unknown name raises an InputError."""
        raise NotImplementedError

    def _rows(self) -> Rows:
        """A tidy table of plain values."""
        raise NotImplementedError

    def _summary(self) -> str:
        """A few short lines."""
        raise NotImplementedError

    def _results(self) -> Sequence[Any]:
        """The results of a batch that it is made of. A single one is made of itself."""
        if not hasattr(self, "runs"):
            raise InputError("runs: only the results of a batch have them.")
        return [self]

    def _shown_rows(self) -> Rows:
        """The table for a notebook, which has room for few columns."""
        return self._rows()

    def _heading(self) -> str:
        """What a notebook says above the table."""
        return self._summary()

    def _figure_options(self) -> figures.FigureOptions:
        return figures.USUAL

    def plot(
        self,
        measure: str | None = None,
        ax: "Axes | None" = None,
        *,
        label: str | None = None,
        panel: int | None = None,
    ) -> "Axes":
        """Draw one panel in your own matplotlib style, and return its axes.

        Parameters
        ----------
        measure : str, optional
            What to draw, as for `--measure`. The first panel of the usual figure if not given.
            An unknown name gets the list of choices.
        ax : matplotlib.axes.Axes, optional
            Where to draw. It may hold other curves. A new figure is made if not given.
        label : str, optional
            A name in the legend, to tell these curves from others on the same axes.
        panel : int, optional
            Which panel to draw, counted from 0, if the measure takes several.
        """
        if not figures.can_draw():
            raise ImportError(f"To plot, first {figures.install_hint()}", name="matplotlib")
        from engine.results.drawing.page import draw_on

        if not (pictures := self._figure_options().scaled(self._pictures(measure))):
            raise InputError("There is nothing to plot.")
        titles = listing(f"{at}: {each.title}" for at, each in enumerate(pictures))
        if panel is not None and panel not in range(len(pictures)):
            raise InputError(f"panel={shortened(panel)}: the panels are {titles}.")
        picture = pictures[int(panel or 0)]
        if panel is None and sum(each.shows == picture.shows for each in pictures) > 1:
            announce(f"Only the first panel is drawn. Choose with panel= from {titles}.")
        if label and isinstance(picture, Plot):
            picture = _labelled(picture, str(label))
        return draw_on(picture, ax)

    def to_dataframe(self, rows: str | None = None) -> "DataFrame":
        """A tidy pandas table, in which a missing value is NaN.

        Parameters
        ----------
        rows : str, optional
            For the results of a batch, "runs" gives a row for each realization, as `--runs` does.
        """
        if rows not in (None, "runs"):
            raise InputError(f'to_dataframe({shortened(repr(rows))}): give "runs", or nothing.')
        if importlib.util.find_spec("pandas") is None:
            hint = figures.pip_command("pandas")
            raise ImportError(f"For a table, first install pandas: {hint}", name="pandas")
        import pandas

        if rows == "runs":
            return runs_as_dataframe(self._results())
        table = pandas.DataFrame(self._rows())
        return table.astype({name: float for name in table if table[name].isna().all()})

    def __repr__(self) -> str:
        return self._summary()

    def _repr_png_(self) -> tuple[bytes, dict[str, Any]] | None:
        return figures.notebook_png(self._pictures(None), self._figure_options())

    def _html(self, png: tuple[bytes, dict[str, Any]] | None) -> str:
        heading = html.escape(self._heading()).replace("\n", "<br>")
        text = f"<p>{heading}</p>{_html_table(self._shown_rows())}"
        if png:  # a notebook shows the HTML in place of the image
            source = f"data:image/png;base64,{base64.b64encode(png[0]).decode()}"
            text += f'<img src="{source}" width="{png[1]["width"]}" alt="figure">'
        return text

    def _repr_html_(self) -> str:
        return self._html(self._repr_png_())

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Both forms from one drawing."""
        if (png := self._repr_png_()) is None:
            return {"text/html": self._html(None)}, {}
        return {"text/html": self._html(png), "image/png": png[0]}, {"image/png": png[1]}
