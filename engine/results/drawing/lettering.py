"""Labels for print. Our symbols are set as mathematics, and a user's text stays text."""

import re
import textwrap
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams, ticker

from engine.model.settings import SYMBOLS

_FONT = "DejaVu Sans"  # comes with matplotlib
_MOST_NAMES = 25
_IN_FULL = {
    **{symbol: f"{name} ${symbol}$" for name, symbol in SYMBOLS.items() if len(symbol) == 1},
    "ε": "confidence ε",
    "μ": "compromise μ",
    "media": "media rate",
    "mean": "mean opinion",
    "opinion x": "opinion $x$",
    "opinion x of major groups": "opinion $x$ of major groups",
    "t": "time $t$ (MCS)",
    "G_M": "group coefficient $G_M$",
}
# A user's font may lack these letters, and LaTeX refuses them.
_MATHEMATICS = {
    "ε": r"\varepsilon",
    "μ": r"\mu",
    "λ": r"\lambda",
    "Δ": r"\Delta",
    "±": r"\pm",
    "≤": r"\leq",
    "≥": r"\geq",
    "…": r"\ldots",
    "G_100": "G_{100}",
    "log10": r"\log_{10}",
}
_WORDS = r"G_M\b|G_100\b|m_c\b|log10\b|P\(x\)|P\(x,t\)|[mNMWt](?= = )"
_SYMBOL = re.compile(rf"[εμλΔ±≤≥…]|(?<![\w./])(?:{_WORDS})(?![./]\w)")  # not in a file's name
_FOR_LATEX = {letter: "\\" + letter for letter in "_%&#{}$"} | {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
}


@cache
def _font_with(letter: str) -> str | None:
    fonts = font_manager.fontManager.ttflist
    installed = {each.name for each in fonts if (each.style, each.weight) == ("normal", 400)}
    for name in (_FONT, *sorted(installed)):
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
    if letter.isascii() or letter in _MATHEMATICS:
        return letter
    if (font := _font_with(letter)) is None:
        return letter.encode("unicode_escape").decode()
    if font not in rcParams["font.family"]:
        rcParams["font.family"] = [*rcParams["font.family"], font]
    return letter


def admit_fonts(text: str) -> None:
    """A label takes its fonts when it is made, so this comes before the figure."""
    for letter in sorted(set(text)):
        _letter(letter)


def _as_mathematics(match: re.Match[str]) -> str:
    return f"${_MATHEMATICS.get(match[0], match[0])}$"


def _typeset(line: str) -> str:
    escapes = str.maketrans(_FOR_LATEX if rcParams["text.usetex"] else {"$": r"\$"})
    # A line with mathematics in it has only one font.
    if "$" in line or "\\" in line or not _SYMBOL.sub("", line).isascii():
        return line.translate(escapes)
    symbols = [*map(_as_mathematics, _SYMBOL.finditer(line)), ""]
    pieces = zip(_SYMBOL.split(line), symbols, strict=True)
    return "".join(text.translate(escapes) + symbol for text, symbol in pieces).replace("$$", "")


def literal(text: str, width: int = 44, lines: int = 3) -> str:
    """A text too long for its lines loses its middle, as paths differ at their ends."""
    text = "".join(map(_letter, text))
    if len(text) > lines * width:
        text = f"{text[:width]}…{text[(1 - lines) * width + 1 :]}"
    text = text.replace(" ± ", "\0±\0")  # a value stays with its error
    # A list breaks at its commas where it can.
    parts = (part.replace(" ", "\0") if len(part) < width else part for part in text.split(", "))
    wrapped = textwrap.wrap(", ".join(parts), width, break_on_hyphens=False)
    return "\n".join(_typeset(line.replace("\0", " ")) for line in wrapped)


def axis_label(text: str, width: int = 28) -> str:
    if text in _IN_FULL:
        return re.sub("[εμ]", _as_mathematics, _IN_FULL[text])
    return literal(re.sub("^difference in ", "Δ ", text), width)


def letters_across(inches: float, size: Any) -> int:
    """About how many letters of this font size fit."""
    points = font_manager.FontProperties(size=size).get_size_in_points()
    return max(12, int(inches * 72 / (0.56 * points)))


def spell_out_short_logs(axes: Any) -> None:
    """Over two decades or less, powers of ten are too few to read a value from."""
    for axis in (axes.xaxis, axes.yaxis):
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() == "log" and low > 5e-4 and high < min(130 * low, 1e5):
            even = ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high > 6 * low else even)
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(ticker.NullFormatter())


def set_axis(axes: Any, which: str, label: str, log: bool, names: tuple[str, ...] = ()) -> None:
    axis = getattr(axes, f"{which}axis")
    axis.set_label_text(axis_label(label, 44) if which == "x" else axis_label(label))
    if log:
        axes.set(**{f"{which}scale": "log"})
    elif which == "x" and isinstance(locator := axis.get_major_locator(), ticker.AutoLocator):
        locator.set_params(nbins=7, steps=[1, 2, 5, 10])  # the default's nine labels would touch
    if names:
        shown = range(0, len(names), -(-len(names) // _MOST_NAMES))
        room = letters_across(axes.bbox.width / axes.figure.dpi, rcParams["xtick.labelsize"])
        crowded = which == "x" and len(shown) * (1 + max(map(len, names))) > room
        slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axis.set_ticks(shown, [literal(names[at], 24) for at in shown], **slant)
