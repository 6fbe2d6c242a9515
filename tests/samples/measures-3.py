import helper_3


def measure_half(agents):
    return helper_3.half(agents.opinion.mean())
