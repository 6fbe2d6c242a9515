"""Which models `theory`, `branches` and `fit` take, and how the last two read a range."""

from typing import Any

import numpy as np

from engine.model.settings import MODEL, VARIANTS
from engine.model.support import LOCAL_JUMPS, MEDIA, NETWORKS, REWIRING, ZEALOTS, Support

Span = tuple[float, float]

_PLAIN = ("epsilon", "noise", "mu", "noise_rule=basal")
_OF_AGENTS = dict.fromkeys(("agents", "seed"), "")
_EVERYONE_MEETS = "It solves the master equation, in which everyone can meet."
_NO_AGENTS = "It solves the master equation, which has no agents and no chance."
_COLUMNS = ("epsilon_column", "zealots_column")
_PLAIN_ONLY = "It knows the plain Deffuant model alone."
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
    ignores={"seed": ""},  # every model has one, but fit refuses it if it is given
    reasons=dict.fromkeys((*VARIANTS, *_COLUMNS, "noise_rule"), _PLAIN_ONLY)
    | dict.fromkeys((*NETWORKS, *REWIRING, "id_column"), _EVERYONE_MEETS)
    | {
        "agents": f"{_NO_AGENTS} The survey's size is --respondents.",
        "seed": _NO_AGENTS,
        "boundary": f"{_ANYWHERE}, so ε and m do not fix the shares of the answers.",
        "initial": "It tries every stable state, whatever start leads to it. The survey is "
        "--target.",
    },
    refusing="fit does not take {}.",
)


def parse_span(name: str, value: Any, advice: str) -> Span:
    """The ends of `A:B` or of a pair of numbers. One number is both ends."""
    setting = MODEL[name]
    if isinstance(value, str):
        ends = value.split(":")
        if len(ends) > 2:
            advice += " The steps are chosen for you, so a COUNT or :log has no meaning here."
    else:
        ends = list(np.ravel(np.array(value, object)))
    if len(ends) not in (1, 2) or any("," in str(end) for end in ends):
        raise setting.refuse(value, advice)
    return setting.parse(ends[0]), setting.parse(ends[-1])
