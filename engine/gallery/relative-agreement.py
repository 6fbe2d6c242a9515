"""A few confident extremists can win over everyone.

After the idea of Deffuant, Amblard, Weisbuch and Faure (2002), not every detail of their set-up.
An agent stands for the segment opinion ± uncertainty. The more of a speaker's segment the
listener shares, the further both the listener's opinion and its uncertainty move.

Try it, and then with --set cutoff=0.1 --time 200, which finds hardly any extremism. That is the
dispute between Meadows and Cliff (JASSS 15(4) 4) and the authors (JASSS 16(1) 11).

    deffuant-tui --rule relative-agreement -N 200 --mu 0.2 -m 0
    deffuant-tui run --rule relative-agreement -N 200 --mu 0.2 -m 0 --time 1200 --realizations 100
"""

TRAITS = {"uncertainty": 0.7}


def start(agent, index, random, extremists=10):
    if index < extremists:
        agent.opinion = 0.1 * random.random() + 0.9 * (index % 2)
        agent.uncertainty = 0.05
    else:
        agent.opinion = random.uniform(0.1, 0.9)


def interact(a, b, mu):
    x, u, y, v = a.opinion, a.uncertainty, b.opinion, b.uncertainty
    overlap = min(x + u, y + v) - max(x - u, y - v)
    if overlap > u:
        share = mu * (overlap / u - 1)
        b.opinion, b.uncertainty = y + share * (x - y), v + share * (u - v)
    if overlap > v:
        share = mu * (overlap / v - 1)
        a.opinion, a.uncertainty = x + share * (y - x), u + share * (v - u)


def measure_extremism(agents, first, cutoff=0.15):
    """1 if all the moderates end at one extreme, 0.5 if they split, and 0 if they stay away."""
    moderates = agents.opinion[first.uncertainty > 0.05]
    return (moderates > 1 - cutoff).mean() ** 2 + (moderates < cutoff).mean() ** 2
