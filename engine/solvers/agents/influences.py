"""What the loops of the variants know of the agents, and how noise and media move one."""

import math
from collections import namedtuple
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.kernels.compiler import inner, pasted
from engine.kernels.planning import Setup
from engine.kernels.sampling import Sampler
from engine.model.parameters import Parameters
from engine.model.rules import deffuant
from engine.model.settings import MODEL
from engine.own_code.compiling.compiler import ConstantValues

_compromise = inner(deffuant.meet)

ZEALOT = -1.0  # in the place of a confidence; no gap is below it, so a zealot never moves

_PLAIN_KINDS = ("number", "integer", "flag", "choice")
_PLAIN = [name for name, s in MODEL.items() if s.kind in _PLAIN_KINDS and s.default is not None]
# Every setting that is one plain value, for kernels to read by its name. A choice is its index.
Settings: Any = namedtuple("Settings", _PLAIN)  # type: ignore[misc]


def settings_of(point: Parameters) -> Any:
    def as_number(name: str) -> Any:
        setting = MODEL[name]
        value = point.value(name)
        if setting.kind == "choice":
            return setting.choices.index(value)
        return float(value) if setting.kind == "number" else value

    return Settings._make(map(as_number, _PLAIN))


def jump_range_of(point: Parameters) -> float:
    """0 unless jumps are local."""
    return point.jump_range if point.noise_rule == "local" else 0.0


class Neighbours(NamedTuple):
    """Those of a node are `links[starts[node]:stops[node]]`."""

    links: Indices
    starts: Indices
    stops: Indices
    weights: Floats  # of each of `links`; empty if they are alike


class Variant(NamedTuple):
    """What a model has beyond the paper's, as the kernels read it."""

    planner: int  # the address of `plan_steps`
    settings: Any  # a `Settings`
    jump_range: float  # 0 unless jumps are local
    messages: Sampler
    confidences: Floats  # beside each opinion, and ZEALOT for a zealot; empty if all are alike
    neighbours: Neighbours  # empty on the complete graph, and where only whole edges are picked
    constants: ConstantValues
    fault: Floats  # the opinions and confidence for which `meet` gave no number; else NaN


class Extras(NamedTuple):
    """All that a loop gets beyond the population and the `Setup`."""

    variant: Variant
    index: Any = None  # what the loop keeps for itself, such as the agents in order of opinion
    stage: Any = None  # a model file's
    graph: Any = None  # a `RewiringGraph`


@pasted
def is_jump(agent: int, source: int) -> bool:
    """Whether a planned step is noise. It then starts from a spare slot, not from the agent."""
    return source != agent


@pasted
def is_message(partner: int, setup: Setup) -> bool:
    """For a step that is no jump: whether it is the media's. The partner is then a spare slot."""
    return partner >= setup.agents


@pasted
def marks_zealot(confidence: float) -> bool:
    return confidence < 0.0


@inner
def has_failed(variant: Variant) -> bool:
    """Whether `meet` has given something that is no number. No later step follows the rule."""
    return not math.isnan(variant.fault[0])


@inner
def note_failure(variant: Variant, own: float, other: float, confidence: float) -> None:
    variant.fault[0] = own
    variant.fault[1] = other
    variant.fault[2] = confidence


@inner
def confidence_of(agent: int, setup: Setup, variant: Variant) -> float:
    return float(variant.confidences[agent]) if len(variant.confidences) else setup.epsilon


@inner
def is_zealot(agent: int, variant: Variant) -> bool:
    return len(variant.confidences) > 0 and marks_zealot(variant.confidences[agent])


@inner
def as_seen(other: float, own: float, periodic: bool) -> float:
    """On the circle, the other's opinion by the short way: other - round(other - own)."""
    return float(other - np.rint(other - own)) if periodic else other


@inner
def confined(opinion: float, periodic: bool) -> float:
    """The opinion after the walls have acted, or after wrapping it round the circle."""
    return float(opinion - np.floor(opinion)) if periodic else min(1.0, max(0.0, opinion))


@inner
def bucket_of(opinion: float, buckets: int) -> int:
    """Among so many equal buckets of opinion. Trajectories depend on how this rounds."""
    return int(np.int64(min(np.uint64(np.int64(opinion * buckets)), np.uint64(buckets - 1))))


@inner
def after_jump(own: float, drawn: float, jump_range: float, periodic: bool) -> float:
    """`drawn` is where an ordinary jump lands. For a local jump it is uniform, and that lands at

    own + jump_range * (2 * drawn - 1).
    """
    landed = confined(own + jump_range * (2.0 * drawn - 1.0), periodic)
    return landed if jump_range else drawn


@inner
def after_message(
    own: float, message: float, confidence: float, mu: float, periodic: bool
) -> float:
    """own + μ (message - own), if the message is within the agent's confidence."""
    seen = as_seen(message, own, periodic)
    return confined(_compromise(own, seen, confidence, mu), periodic)


@inner
def deffuant_meet(own: float, other: float, epsilon: float, mu: float, _: ConstantValues) -> float:
    return _compromise(own, other, epsilon, mu)
