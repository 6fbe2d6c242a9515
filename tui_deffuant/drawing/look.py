"""The colours and glyphs that suit a terminal."""

from dataclasses import dataclass
from functools import cached_property

from rich.color import Color
from rich.style import Style

_RAMP = ".:-=+*#%@"
_SHADES = "░▒▓█"
# Matplotlib's inferno and viridis (Smith, van der Walt and Firing), traced in the 256 colours
# that every SSH session gets: there no two levels merge, and each costs half the bytes.
_INFERNO = (53, 54, 90, 125, 161, 167, 202, 208, 214, 220, 227, 230)
_VIRIDIS = (53, 54, 60, 24, 30, 36, 72, 77, 113, 149, 185, 226)
# Glyphs are thin, so each stands on a glow of nearly its own colour: (glyph, behind it).
_GLYPHS_ON_DARK = (
    (97, None), (134, None), (170, 53), (205, 89), (210, 161),
    (222, 166), (229, 202), (230, 208), (231, 214),
)  # fmt: skip
_GLYPHS_ON_LIGHT = (
    (214, None), (208, 230), (202, 229), (166, 222), (160, 216),
    (124, 209), (224, 167), (225, 125), (231, 54),
)  # fmt: skip
_FEW_ON_DARK = ("bright_blue", "magenta", "bright_red", "bright_yellow", "bright_white")
_FEW_ON_LIGHT = ("yellow", "red", "magenta", "blue", "black")
_SERIES_ON_DARK = ("#ffaf5f", "#5fd7ff", "#87d787", "#ff87d7", "#8a8a8a", "#d7d7ff")
_SERIES_ON_LIGHT = ("#d75f00", "#005faf", "#008700", "#af0087", "#767676", "#5f00af")
_PEOPLE_ON_DARK = (69, 39, 44, 42, 112, 178, 208, 203, 170)
_PEOPLE_ON_LIGHT = (27, 32, 30, 29, 64, 136, 166, 160, 127)
_FEW_PEOPLE = ("blue", "cyan", "green", "yellow", "red", "magenta")
_FEW_SERIES = ("yellow", "cyan", "green", "magenta", "default", "red")


def _numbered(number: int | None) -> Color | None:
    return None if number is None else Color.from_ansi(number)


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
        """Two values in a character need its two colours; with few colours, shades stand in."""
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
    def faint(self) -> Style:
        if self.colours < 256:
            return Style(dim=True)
        return Style(color="#585858" if self.dark else "#b2b2b2")

    @cached_property
    def accent(self) -> Style:
        return self.series(2) + Style(bold=True)

    @cached_property
    def problem(self) -> Style:
        return self.series(3) + Style(bold=True)

    @cached_property
    def cursor(self) -> Style:
        return Style(reverse=True, bold=True)

    @cached_property
    def people(self) -> list[Style]:
        """Hues for opinions from 0 to 1, all of which show as thin lines."""
        if self.colours < 256:
            return [Style(color=name) for name in _FEW_PEOPLE] if self.colours else [Style()]
        numbers = _PEOPLE_ON_DARK if self.dark else _PEOPLE_ON_LIGHT
        return [Style(color=f"color({number})") for number in numbers]

    def over(self, behind: Color | None) -> Style:
        """For a mark on a map: blue, which no map has, and light or dark to show on `behind`."""
        if behind is None or self.colours < 256:
            return self.equation
        red, green, blue = behind.get_truecolor().normalized
        is_bright = 0.3 * red + 0.59 * green + 0.11 * blue > 0.5
        return Style(color="#005fff" if is_bright else "#87ffff")

    @cached_property
    def levels(self) -> list[tuple[str, Style]]:
        """A glyph and a style for each level of a map. The first is blank."""
        glyphs = _SHADES if self.blocks and not self.plain else _RAMP
        if self.half_blocks:
            styles = [
                Style(color=_numbered(n)) for n in (_INFERNO if self.dark else _INFERNO[::-1])
            ]
            glyphs = "█" * len(styles)
        elif self.colours == 256:
            pairs = _GLYPHS_ON_DARK if self.dark else _GLYPHS_ON_LIGHT
            styles = [Style(color=_numbered(own), bgcolor=_numbered(glow)) for own, glow in pairs]
        elif self.colours:
            tints = _FEW_ON_DARK if self.dark else _FEW_ON_LIGHT
            styles = [
                Style(color=tints[at * len(tints) // len(glyphs)]) for at in range(len(glyphs))
            ]
        else:
            styles = [Style()] * len(glyphs)
        return [(" ", Style()), *zip(glyphs, styles, strict=True)]

    @cached_property
    def opinion_levels(self) -> list[tuple[str, Style]]:
        """Levels for opinions themselves, in another colour map, as they are no density."""
        if self.colours < 256:
            return self.levels
        return [(" ", Style()), *(("█", Style(color=f"color({n})")) for n in _VIRIDIS)]
