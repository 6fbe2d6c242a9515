"""The more extreme an opinion, the fewer people its holder listens to.

The model of Deffuant, Neau, Amblard and Weisbuch (2000), with a confidence that narrows toward
the walls.

Try `stubbornness` from 0, which is the plain model, to 1, where the extremes draw the others out.

    deffuant-tui --rule stubborn -e 0.3 -m 0.05
"""


def extremity(opinion):
    return abs(2 * opinion - 1)


def meet(own, other, epsilon, mu, stubbornness=0.8):
    if abs(other - own) < epsilon * (1 - stubbornness * extremity(own)):
        return own + mu * (other - own)
    return own
