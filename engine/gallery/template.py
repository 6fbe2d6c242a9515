"""A model to start from: Deffuant's, with agents who differ in how far they give way.

    deffuant-tui template > mine.py
    deffuant-tui --rule mine.py       # saving the file reloads it
    deffuant-tui run --rule mine.py --set attention=0.5 --time 100

Any function here may ask by name for epsilon, mu, time and size. Other arguments need a default,
and are constants, which get sliders and can be swept. `deffuant-tui template NAME` prints a
published model; see `deffuant-tui template --help`.
"""

# Each agent has an opinion and these numbers. Start each at a number, or from a distribution.
TRAITS = {"openness": "uniform:0.5,1"}


def start(agent, index, random):
    """Optional. Called for each agent, which has its opinion from --initial and its traits."""


# In place of interact, a model may have listen(agent, others) or discuss(group).
def interact(a, b, epsilon, mu, random, attention=1.0):
    """Two agents meet. Change either or both, and return nothing."""
    gap = b.opinion - a.opinion
    if abs(gap) < epsilon and random.random() < attention:
        a.opinion += a.openness * mu * gap
        b.opinion -= b.openness * mu * gap


def measure_shift(agents, first):
    """Optional. Each measure_NAME is ordinary Python, called at the end of each run."""
    return abs(agents.opinion - first.opinion).mean()
