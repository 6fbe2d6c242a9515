"""An agent moves toward a near opinion, and away from a far one.

After the idea of Axelrod, Daymude and Forrest (2021), not every detail of their set-up. Their
tolerance is ε here, and their responsiveness μ. Only a moves, and only if it pays attention: the
chance of that halves with each `exposure` of the gap.

Try ε = 0.45, which gathers most in the middle, or an `exposure` of 0.3, which makes two camps.

    deffuant-tui --rule attraction-repulsion -e 0.25 --mu 0.25 -m 0.02 -N 1000
"""


def interact(a, b, epsilon, mu, random, exposure=0.1):
    gap = b.opinion - a.opinion
    if random.random() < 2.0 ** (-abs(gap) / exposure):
        if abs(gap) <= epsilon:
            a.opinion += mu * gap
        else:
            a.opinion -= mu * gap
