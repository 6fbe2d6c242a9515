"""The rule of Deffuant, Neau, Amblard and Weisbuch (2000), which the paper adds noise to.

Two agents meet. If they differ by less than ε, each moves a share μ of the way to where the other
was. The tests hold `kernels.intrinsics.move_pair`, which runs in its place, to it bit for bit.
"""


def meet(own: float, other: float, epsilon: float, mu: float) -> float:
    gap = other - own
    if abs(gap) < epsilon:
        return own + mu * gap
    return own
