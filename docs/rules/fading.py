"""Confidence fades smoothly, and is half gone at ε."""

import math


def meet(own, other, epsilon, mu, softness=0.02):
    gap = other - own
    trust = (1 - math.tanh((abs(gap) - epsilon) / softness)) / 2
    return own + mu * trust * gap
