"""A dark and a light theme. Their greys are among the 256 colours that SSH sessions get."""

from textual.theme import Theme

_SHARED = {"block-cursor-text-style": "bold"}

DARK = Theme(
    name="night",
    primary="#87d787",
    foreground="#dadada",
    background="#121212",
    surface="#1c1c1c",
    panel="#262626",
    error="#ff8787",
    dark=True,
    variables=_SHARED | {"frame": "#6c6c6c"},
)
LIGHT = Theme(
    name="day",
    primary="#008700",
    foreground="#262626",
    background="#ffffff",
    surface="#eeeeee",
    panel="#e4e4e4",
    error="#d70000",
    dark=False,
    variables=_SHARED | {"frame": "#8a8a8a"},
)


def theme_name(dark: bool) -> str:
    return (DARK if dark else LIGHT).name
