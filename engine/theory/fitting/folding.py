"""Whether averaging a survey's two sides makes a shape that the survey does not have.

One hump on the left becomes two humps, and one beside the middle becomes a wider one upon it. A
model that matches such a shape says nothing about the people.
"""

import math

from engine.base.arrays import Floats
from engine.theory.fitting.survey import Survey

_CLEARLY = 2.0  # standard errors


def _is_clearly_above(share: float, other: float, people: float) -> bool:
    """The difference of two shares a and b has an error of about √((a + b) / n)."""
    return share - other > _CLEARLY * math.sqrt((share + other) / people)


def _foot(shares: Floats, top: int, step: int, people: float) -> int | None:
    """The last answer of the hump at `top`, on the side of `step`.

    That is the bottom of the first clear valley, or the end of the scale. None if the shares rise
    above the top first, since it is then only a ripple on another hump.
    """
    lowest = top
    end = len(shares) - 1 if step > 0 else 0
    for answer in range(top + step, end + step, step):
        has_fallen = _is_clearly_above(shares[top], shares[lowest], people)
        if has_fallen and _is_clearly_above(shares[answer], shares[lowest], people):
            return lowest
        if shares[answer] > shares[top]:
            return None
        if shares[answer] < shares[lowest]:
            lowest = answer
    return end


def folding_makes_a_hump(survey: Survey) -> bool:
    """Whether some hump of the folded shares has its top where the survey itself has none.

    The survey has none there if another answer within that hump is clearly commoner.
    """
    folded = survey.folded().shares
    for top in range(len(folded)):
        first = _foot(folded, top, -1, survey.size)
        last = _foot(folded, top, 1, survey.size)
        if first is None or last is None:
            continue
        commonest = survey.shares[first : last + 1].max()
        if _is_clearly_above(commonest, survey.shares[top], survey.size):
            return True
    return False
