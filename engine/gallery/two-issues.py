"""Agents compromise on two issues at once, if they are close in the plane of the two.

The model of Deffuant, Neau, Amblard and Weisbuch (2000), with a second opinion and the Euclidean
distance. Noise acts on the first opinion alone, and the built-in measures see only that.

Try ε = 0.2 without noise, and look at the plane: the groups form a grid.

    deffuant-tui --rule two-issues -e 0.5 -m 0.1 -N 1000
"""

import math

TRAITS = {"second": "uniform"}


def interact(a, b, epsilon, mu):
    gap, second_gap = b.opinion - a.opinion, b.second - a.second
    if math.sqrt(gap**2 + second_gap**2) < epsilon:
        a.opinion += mu * gap
        b.opinion -= mu * gap
        a.second += mu * second_gap
        b.second -= mu * second_gap


def measure_second_variance(agents):
    return agents.second.var()
