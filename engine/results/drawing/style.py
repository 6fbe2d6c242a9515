"""Our matplotlib style for print, and reading a user's."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.rcsetup import cycler

from engine.base.errors import InputError, shortened, suggestion
from engine.inputs.style_files import refuse_code_in_style
from engine.model.figure_settings import FIGURE

# Neighbours differ in lightness, and no pair relies on telling red from green.
_COLOURS = ("#e07b00", "#004488", "#33997a", "#882255", "#888888", "#000000")
FONT_SIZE = 8
_MOST_BYTES = 10**6
_OURS = {
    "axes.prop_cycle": cycler(color=_COLOURS),
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "figure.titlesize": "medium",
    "lines.linewidth": 1.2,
    "lines.markersize": 3.6,
    "errorbar.capsize": 1.5,
    "patch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.4,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,  # TrueType, as publishers refuse Type 3
    "svg.fonttype": "path",
    "svg.hashsalt": "figure",
}


def read_style(given: str) -> dict[str, Any]:
    """A file on this machine, or one of matplotlib's own styles.

    `matplotlib.style.use` would also fetch an address, or import the package of a dotted name.
    """
    refuse, library = FIGURE["figure_style"].refuse, matplotlib.style.library
    path = Path(os.path.expanduser(given))
    if not os.path.isfile(path):
        if given in library:
            return dict(dict.items(library[given]))
        names = (name for name in sorted(library) if not name.startswith("_"))
        raise refuse(given, f"no such file, and no style of matplotlib. {suggestion(given, names)}")
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError("it is larger than 1 MB")
        refuse_code_in_style(path)
        found = matplotlib.rc_params_from_file(path, fail_on_error=True, use_default_template=False)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise refuse(given, f"cannot be read as a style: {shortened(error, 160)}") from None
    if not found:
        raise refuse(given, "holds no matplotlib settings. A line of one reads font.size: 9")
    return dict(dict.items(found))


@contextmanager
def print_style(given: Mapping[str, Any]) -> Iterator[None]:
    """Ours, with `given` on top. The settings of the user's session neither count nor change."""
    size = given.get("font.size", FONT_SIZE)
    small = ("xtick.labelsize", "ytick.labelsize", "legend.fontsize")
    sizes = {"font.size": size} | dict.fromkeys(small, size * 7 / 8)
    with matplotlib.rc_context():
        with warnings.catch_warnings(action="ignore"):  # a whole matplotlibrc also names a backend
            matplotlib.style.use(["default", _OURS | sizes, dict(given)])
        yield
