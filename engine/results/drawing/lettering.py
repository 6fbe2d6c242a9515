"""Labels for print, in which a user's text stays text."""

import re
import textwrap
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams, ticker

FONT = "DejaVu Sans"
_MOST_NAMES = 25
_IN_FULL = {
    "ε": "confidence ε",
    "m": "noise m",
    "μ": "compromise μ",
    "N": "agents N",
    "media": "media rate",
    "mean": "mean opinion",
    "difference in G_M": "Δ $G_M$",
    "t": "time t (MCS)",
    "G_M": "group coefficient $G_M$",
    "G_100": "$G_{100}$",
    "critical noise m_c": "critical noise $m_c$",
}


@cache
def _font_with(letter: str) -> str | None:
    fonts = font_manager.fontManager.ttflist
    installed = {each.name for each in fonts if (each.style, each.weight) == ("normal", 400)}
    for name in (FONT, *sorted(installed)):
        # Last Resort has a box for every letter, and colour fonts cannot be embedded.
        if "Last Resort" not in name and "Emoji" not in name:
            file = font_manager.findfont(font_manager.FontProperties(family=[name]))
            if font_manager.get_font(file).get_char_index(ord(letter)):
                return name
    return None


def _letter(letter: str) -> str:
    """Its code, if no font has it: two names must not both become a row of boxes."""
    if not letter.isprintable():
        return "?"
    if (font := _font_with(letter)) is None:
        return letter.encode("unicode_escape").decode()
    if font not in rcParams["font.family"]:
        rcParams["font.family"] = [*rcParams["font.family"], font]
    return letter


def admit_fonts(text: str) -> None:
    """A label takes its fonts when it is made, so this comes before the figure."""
    for letter in sorted(set(text)):
        _letter(letter)


def literal(text: str, width: int = 44) -> str:
    """In up to three lines. A longer text loses its middle, as paths differ at their ends."""
    text = "".join(map(_letter, text))
    if len(text) > 3 * width:
        text = f"{text[:width]}…{text[-2 * width + 1 :]}"
    return "\n".join(textwrap.wrap(text, width, break_on_hyphens=False)).replace("$", r"\$")


def axis_label(text: str) -> str:
    return _IN_FULL.get(text) or literal(re.sub("^difference in ", "Δ ", text), 36)


def spell_out_short_logs(axes: Any) -> None:
    """Over two decades or less, powers of ten are too few to read a value from."""
    for axis in (axes.xaxis, axes.yaxis):
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() == "log" and low > 5e-4 and high < min(130 * low, 2e4):
            even = ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high > 6 * low else even)
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(ticker.NullFormatter())


def set_axis(axes: Any, which: str, label: str, log: bool, names: tuple[str, ...] = ()) -> None:
    axis = getattr(axes, f"{which}axis")
    axis.set_label_text(axis_label(label))
    if log:
        axes.set(**{f"{which}scale": "log"})
    elif which == "x":  # the default's nine labels of five letters would touch
        axis.get_major_locator().set_params(steps=[1, 2, 5, 10])
    if names:
        shown = range(0, len(names), -(-len(names) // _MOST_NAMES))
        crowded = which == "x" and len(shown) * (1 + max(map(len, names))) > 46
        slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axis.set_ticks(shown, [literal(names[at], 24) for at in shown], **slant)
