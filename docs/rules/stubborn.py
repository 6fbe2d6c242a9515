"""The more extreme an opinion, the fewer people its holder listens to."""


def extremity(opinion):
    return abs(2 * opinion - 1)


def meet(own, other, epsilon, mu, stubbornness=0.8):
    if abs(other - own) < epsilon * (1 - stubbornness * extremity(own)):
        return own + mu * (other - own)
    return own
