"""What moves an agent besides the rule: noise and media. Zealots feel neither."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import inner
from engine.kernels.planning import Rules
from engine.kernels.sampling import Sampler
from engine.model.rules import deffuant
from engine.solvers.compiled_rule import ConstantValues

_compromise = inner(deffuant.meet)


class Variant(NamedTuple):
    planner: int  # the address of `plan_steps`
    jump_range: float  # 0 unless jumps are local
    media: float
    messages: Sampler
    reaches: Floats  # for each cell, and negative for a zealot; empty if all agents are alike
    constants: ConstantValues
    fault: Floats  # the opinions and reach for which the rule gave no number; else NaN


@inner
def reach_of(agent: int, rules: Rules, variant: Variant) -> float:
    return float(variant.reaches[agent]) if len(variant.reaches) else rules.epsilon


@inner
def is_zealot(agent: int, variant: Variant) -> bool:
    return len(variant.reaches) > 0 and bool(variant.reaches[agent] < 0.0)


@inner
def as_seen(other: float, own: float, periodic: bool) -> float:
    """On the circle, the other's opinion by the short way."""
    return float(other - np.rint(other - own)) if periodic else other


@inner
def confined(opinion: float, periodic: bool) -> float:
    return float(opinion - np.floor(opinion)) if periodic else min(1.0, max(0.0, opinion))


@inner
def after_jump(own: float, drawn: float, jump_range: float, periodic: bool) -> float:
    """`drawn` is where an ordinary jump would land. For local jumps it is uniform."""
    landed = confined(own + jump_range * (2.0 * drawn - 1.0), periodic)
    return landed if jump_range else drawn


@inner
def after_message(own: float, message: float, reach: float, mu: float, periodic: bool) -> float:
    return confined(_compromise(own, as_seen(message, own, periodic), reach, mu), periodic)


@inner
def linear_meet(own: float, other: float, epsilon: float, mu: float, _: ConstantValues) -> float:
    return _compromise(own, other, epsilon, mu)
