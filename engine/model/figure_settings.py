"""The settings that say how a figure looks. They have no bearing on a result."""

from engine.model.setting import Setting, by_name

# fmt: off
FIGURE = by_name(
    Setting("figure_size", "text", None, "The figure's width and height in inches, such as 5x3.5.",
            placeholder="WxH"),
    Setting("figure_style", "text", None, "A matplotlib style file, or a name such as ggplot.",
            placeholder="FILE"),
    Setting("figure_title", "text", None, "The figure's title. An empty text leaves it out.",
            placeholder="TEXT"),
    Setting("log", "choice", None, "Which axes are logarithmic. Follows the values if not given.",
            choices=("x", "y", "xy", "none")),
)
# fmt: on
