"""Trust falls off smoothly with the gap, and is half gone at ε.

The model of Deffuant, Neau, Amblard and Weisbuch (2000), with a soft edge to its confidence.

Try more `softness`. The groups then feel each other across the gap, and slowly merge.

    deffuant-tui --rule fading -e 0.2 -m 0.05
"""

import math


def meet(own, other, epsilon, mu, softness=0.02):
    gap = other - own
    trust = (1 - math.tanh((abs(gap) - epsilon) / softness)) / 2
    return own + mu * trust * gap
