"""The colours and glyphs that suit a terminal."""

from dataclasses import dataclass
from functools import cached_property

from rich.color import Color, blend_rgb, parse_rgb_hex
from rich.style import Style

RAMP = " .:-=+*#%@"
_SHADES = " ░▒▓█"
_BLOCK_LEVELS = 14
# Samples of matplotlib's inferno and viridis (Smith, van der Walt and Firing; CC0).
_INFERNO = (
    "420a68",
    "6a176e",
    "932667",
    "bc3754",
    "dd513a",
    "f37819",
    "fca50a",
    "f6d746",
    "fcffa4",
)
_VIRIDIS = ("440154", "414487", "2a788e", "22a884", "7ad151", "fde725")
_FEW_ON_DARK = ("bright_blue", "magenta", "bright_red", "bright_yellow", "bright_white")
_FEW_ON_LIGHT = ("yellow", "red", "magenta", "blue", "black")
_SERIES_ON_DARK = ("#ffaf5f", "#5fd7ff", "#87d787", "#ff87d7", "#8a8a8a", "#d7d7ff")
_SERIES_ON_LIGHT = ("#d75f00", "#005faf", "#008700", "#af0087", "#767676", "#5f00af")
_FEW_SERIES = ("yellow", "cyan", "green", "magenta", "default", "red")


def _along(stops: tuple[str, ...], share: float) -> Color:
    index, rest = divmod(min(share, 0.9999) * (len(stops) - 1), 1)
    first, second = map(parse_rgb_hex, stops[int(index) : int(index) + 2])
    return Color.from_triplet(blend_rgb(first, second, rest))


@dataclass(frozen=True)
class Look:
    colours: int = 256  # 0, 16, or 256 for that many and more
    plain: bool = False
    dark: bool = True
    blocks: bool = False

    @classmethod
    def of(cls, colour_system: str | None, plain: bool, no_colour: bool) -> "Look":
        if plain or no_colour or colour_system is None:
            return cls(0, plain)
        return cls(16 if colour_system == "standard" else 256)

    @property
    def half_blocks(self) -> bool:
        """Two values in a cell need its two colours; with few colours, shades stand in."""
        return self.blocks and self.colours == 256

    def series(self, index: int) -> Style:
        if not self.colours:
            return Style()
        rich = _SERIES_ON_DARK if self.dark else _SERIES_ON_LIGHT
        return Style(color=(rich if self.colours == 256 else _FEW_SERIES)[index % len(rich)])

    @cached_property
    def agents(self) -> Style:
        return self.series(0)

    @cached_property
    def bars(self) -> Style:
        """The agents' colour, subdued so that a line shows against it."""
        if self.colours < 256:
            return self.agents
        return Style(color="#af5f00" if self.dark else "#ffaf5f")

    @cached_property
    def equation(self) -> Style:
        return self.series(1)

    @cached_property
    def muted(self) -> Style:
        return self.series(4)

    @cached_property
    def accent(self) -> Style:
        return self.series(2) + Style(bold=True)

    @cached_property
    def cursor(self) -> Style:
        return Style(reverse=True, bold=True)

    def _heat(self, share: float) -> Color | None:
        if self.colours == 256:
            # Glyphs are thin, so they stay clear of the end that is near the background.
            start = 0.0 if self.blocks else 0.17
            share = start + share * (1 - start)
            return _along(_INFERNO, share if self.dark else 0.95 * (1 - share))
        few = _FEW_ON_DARK if self.dark else _FEW_ON_LIGHT
        return Color.parse(few[min(int(share * len(few)), len(few) - 1)]) if self.colours else None

    @cached_property
    def levels(self) -> list[tuple[str, Style]]:
        """A glyph and a style for each level of a map. The first is blank."""
        glyphs = RAMP
        if self.blocks and not self.plain:
            glyphs = " " + "█" * _BLOCK_LEVELS if self.half_blocks else _SHADES
        tints = (self._heat(step / (len(glyphs) - 2)) for step in range(len(glyphs) - 1))
        return list(zip(glyphs, [Style(), *(Style(color=tint) for tint in tints)], strict=True))

    @cached_property
    def opinion_levels(self) -> list[tuple[str, Style]]:
        """Levels for opinions themselves, in another colour map, as they are no density."""
        if self.colours < 256:
            return self.levels
        tints = (_along(_VIRIDIS, step / (_BLOCK_LEVELS - 1)) for step in range(_BLOCK_LEVELS))
        return [("█", Style(color=tint)) for tint in tints]
