"""A model to start from: Deffuant's, with agents who differ in how far they give way.

    deffuant-tui template > mine.py
    deffuant-tui --rule mine.py       # saving the file reloads it
    deffuant-tui run --rule mine.py --set attention=0.5 --time 100

Any function here may ask by name for epsilon, mu, time and size. An argument with a default is a
constant, which gets a slider and can be swept. `deffuant-tui template --help` compares the kinds of
step, and lists published models of each kind.
"""

EDITION = 2  # without this line, SETTINGS and setup are ignored

# These take the place of the program's defaults, as in {"noise": 0, "agents": 500}.
SETTINGS = {}

# Each agent has an opinion in [0, 1] and these numbers, which start at a number or a distribution.
TRAITS = {"openness": "uniform:0.5,1"}


def setup(agents, random):
    """Optional, and ordinary Python. It may set opinions and traits at the start of each run.

    It may also return arrays, as in {"trust": ...}, which other functions ask for by name.
    """


# In place of interact, a model may have listen(agent, others) or discuss(group). With step(agents)
# it takes a whole MCS, and decides who meets whom.
def interact(a, b, epsilon, mu, random, attention=1.0):
    """Two agents meet. Change either or both, and return nothing."""
    gap = b.opinion - a.opinion
    if abs(gap) < epsilon and random.random() < attention:
        a.opinion += a.openness * mu * gap
        b.opinion -= b.openness * mu * gap


def measure_shift(agents, first):
    """Optional. Each measure_NAME is ordinary Python, called at the end of each run."""
    return abs(agents.opinion - first.opinion).mean()
