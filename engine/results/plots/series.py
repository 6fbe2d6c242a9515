"""Moved to `curves`, `captions` and `quantities`."""

from engine.results.plots.captions import caption as caption
from engine.results.plots.captions import method_name as method_name
from engine.results.plots.curves import MOST_CURVES as MOST_CURVES
from engine.results.plots.curves import Ruler as Ruler
from engine.results.plots.curves import flags as flags
from engine.results.plots.curves import split as split
from engine.results.plots.quantities import numbers as numbers
