"""Agents who are far apart push each other away.

After the idea of Jager and Amblard (2005), not every detail of their set-up.

Try a smaller `repel_beyond`, until the middle empties and two camps sit at the walls.

    deffuant-tui --rule repulsion -e 0.2 -m 0.05
"""


def meet(own, other, epsilon, mu, repel_beyond=0.6):
    gap = other - own
    if abs(gap) < epsilon:
        return own + mu * gap
    if abs(gap) > repel_beyond:
        return own - mu * gap
    return own
