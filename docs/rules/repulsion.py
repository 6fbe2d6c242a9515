"""Agents who are far apart push each other away (after Jager and Amblard, 2005)."""


def meet(own, other, epsilon, mu, repel_beyond=0.6):
    gap = other - own
    if abs(gap) < epsilon:
        return own + mu * gap
    if abs(gap) > repel_beyond:
        return own - mu * gap
    return own
