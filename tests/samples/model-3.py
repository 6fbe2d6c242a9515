TRAITS = {"meetings": 0.0}


def interact(a, b, epsilon):
    a.meetings += 1
    if abs(a.opinion - b.opinion) < epsilon:
        a.opinion = b.opinion = (a.opinion + b.opinion) / 2


def converged(agents):
    return bool(agents.meetings.min() >= 5)


def measure_meetings(agents):
    return agents.meetings.mean()
