"""Which models `theory`, `branches` and `fit` take, and how the last two read a range."""

from typing import Any

import numpy as np

from engine.model.settings import MODEL
from engine.model.support import LOCAL_JUMPS, MEDIA, NETWORKS, REWIRING, ZEALOTS, Support

Span = tuple[float, float]

_PLAIN = ("epsilon", "noise", "mu", "noise_rule=basal")
_OF_AGENTS = dict.fromkeys(("agents", "seed"), "")
_EVERYONE_MEETS = "It solves the master equation, in which everyone can meet."
_ANYWHERE = "On a circle a pattern is steady wherever it sits"

THEORY = Support(
    "the linear theory",
    honours=(*_PLAIN, "boundary", *LOCAL_JUMPS, "rule=average"),
    ignores=_OF_AGENTS
    | dict.fromkeys(("initial", "bins", "grid"), "")
    | dict.fromkeys(
        ("noise_from", *NETWORKS, *REWIRING),
        "The theory assumes uniform noise and that everyone can meet.",
    ),
    refusing="There is no linear theory for {} here.",
)
BRANCHES = Support(
    "branches",
    honours=(*_PLAIN, "noise_from", "bins", "grid", *LOCAL_JUMPS, *MEDIA, *ZEALOTS),
    ignores=_OF_AGENTS | {"initial": ""},  # it tries many starts
    reasons={
        "boundary": f"{_ANYWHERE}, so it needs --boundary bounded.",
        "network": _EVERYONE_MEETS,
    },
    refusing="branches does not cover {}; use run with a range of values.",
)
FIT = Support(
    "fit",
    honours=(*_PLAIN, "noise_from", "bins", "grid"),
    ignores=_OF_AGENTS,
    reasons=dict.fromkeys((*NETWORKS, *REWIRING, "id_column"), _EVERYONE_MEETS)
    | {
        "boundary": f"{_ANYWHERE}, so ε and m do not fix the shares of the answers.",
        "initial": "It tries every stable state, whatever start leads to it. The survey is "
        "--target.",
    },
    refusing="fit knows the plain Deffuant model alone, and does not take {}.",
)


def parse_span(name: str, value: Any, advice: str) -> Span:
    """The ends of `A:B` or of a pair of numbers. One number is both ends."""
    setting = MODEL[name]
    ends = value.split(":") if isinstance(value, str) else np.ravel(np.array(value, object))
    if len(ends) > 2 and isinstance(value, str):
        advice += " The steps are chosen for you, so a COUNT or :log has no meaning here."
    if len(ends) not in (1, 2) or any("," in str(end) for end in ends):
        raise setting.refuse(value, advice)
    return setting.parse(ends[0]), setting.parse(ends[-1])
