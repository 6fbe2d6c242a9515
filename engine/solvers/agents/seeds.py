"""Which settings decide a run's random numbers.

A seed's trajectory is promised across releases, so the text that is hashed here must stay as it is
for every model that a release can run.
"""

import hashlib

import numpy as np

from engine.base.arrays import Words
from engine.model.parameters import Parameters
from engine.model.support import is_default

# Each of these is in the text only where it is in use, so older seeds keep their trajectories.
# Add a new setting at the end, or the points of a sweep over it would share their random numbers.
LATER_SETTINGS = ("group_size", "rewiring", "rewire_to")


def _text_of(point: Parameters) -> str:
    rates = map(float.hex, (point.epsilon, point.noise, point.mu))
    words = [str(point.seed), *rates, str(point.agents)]
    if point.variants:
        jump_range = point.jump_range if point.noise_rule == "local" else 0.0
        constants = dict(point.rule.step_constants(point.set)).values()
        numbers = (jump_range, point.media, point.zealots, point.bias, *constants)
        words += [number.hex() for number in numbers]
    for name in LATER_SETTINGS:
        if point.acts(name) and not is_default(point, name):
            words.append(f"{name}={point.value(name)}")
    return " ".join(words)


def stream_key(point: Parameters, paired: bool) -> Words:
    """Unless `paired`, the point is part of it, so that errors along a sweep are independent."""
    text = f"{point.seed} paired" if paired else _text_of(point)
    digest = hashlib.sha256(text.encode()).digest()
    return np.frombuffer(digest, "<u8").astype(np.uint64)
