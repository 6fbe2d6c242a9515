"""Errors, settings and presets. This needs no NumPy, so `--help` is quick."""

from engine.base.errors import InputError, RunError
from engine.base.notices import heard_by, watched_by
from engine.base.version import __version__
from engine.model.presets import PRESETS
from engine.model.setting import Setting, number_text
from engine.model.settings import (
    DATA,
    DISTRIBUTIONS,
    LIVE,
    MACHINE,
    MODEL,
    NETWORK_DATA,
    PRESET,
    RUN,
    SWEEPABLE,
    SYMBOLS,
    VARIANTS,
    check_names,
)
