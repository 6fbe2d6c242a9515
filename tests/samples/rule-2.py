def meet(own, other, epsilon, mu, pull=1.0):
    return own + pull * mu * (other - own) if abs(other - own) < epsilon else own
