"""Each agent hears the other's opinion with an error.

After the idea of Steiglechner and others (2024), not every detail of their set-up.

Try an `ambiguity` of 0.01, where sharp groups form, and raise it until they blur into one hump.

    deffuant-tui --rule ambiguous-messages -e 0.175 -m 0.05 -N 1000
"""


def heard(opinion, ambiguity, random):
    while True:
        message = random.normal(opinion, ambiguity)
        if 0 <= message <= 1:
            return message


def interact(a, b, epsilon, mu, random, ambiguity=0.08):
    from_a = heard(a.opinion, ambiguity, random)
    from_b = heard(b.opinion, ambiguity, random)
    if abs(from_b - a.opinion) < epsilon:
        a.opinion += mu * (from_b - a.opinion)
    if abs(from_a - b.opinion) < epsilon:
        b.opinion += mu * (from_a - b.opinion)
