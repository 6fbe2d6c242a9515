"""The rule of Hegselmann and Krause (2002); with noise, Pineda, Toral and Hernández-García (2013).

An agent moves to the mean of all opinions at most ε away, its own included. The tests hold
`solvers.agents.averaging`, which finds that mean without visiting everyone, to these lines.
"""

from collections.abc import Iterable


def listen(own: float, everyone: Iterable[float], epsilon: float) -> float:
    heard = [other for other in everyone if abs(other - own) <= epsilon]
    return sum(heard) / len(heard)
