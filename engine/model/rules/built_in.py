"""The rules that `--rule` knows by name.

A rule for pairs is its function `meet`, which is read just as one in a user's file is. An averaging
rule has kernels of its own, and so is only its kind.
"""

from collections.abc import Callable

from engine.model.rules import deffuant
from engine.model.rules.kinds import AVERAGE, AVERAGE_AT_ONCE, Kind

RULES: dict[str, Callable[..., float] | Kind] = {
    "deffuant": deffuant.meet,
    "hk": AVERAGE,
    "hk-sync": AVERAGE_AT_ONCE,
}
