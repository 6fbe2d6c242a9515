"""The steps of the tour. Each text fits three lines of 80 columns."""

from dataclasses import dataclass
from typing import Any

SEED = 1


@dataclass(frozen=True)
class Step:
    title: str
    text: str
    view: str
    settings: dict[str, Any]
    speed: float
    knob: str = "epsilon"
    goes_on: bool = False  # with the population of the step before
    whole_run: bool = True


STEPS = (
    Step(
        "People",
        "Each line is one person's opinion, between 0 and 1. Two who meet give way to each other, "
        "if they differ by less than the confidence ε. With a wide ε, all come to agree.",
        "people",
        {"epsilon": 0.5, "noise": 0.0},
        2,
    ),
    Step(
        "Confidence ε",
        "With a narrow ε people hear only those close by, so they end in camps, at least ε apart. "
        "Change ε with ← →, and start again with r: a smaller ε makes more camps.",
        "people",
        {"epsilon": 0.15, "noise": 0.0},
        5,
    ),
    Step(
        "Noise m",
        "At a share m of the steps, someone jumps to a random opinion instead. Follow the bold "
        "line: it leaps, and a camp draws it in. The camps last, but their members change.",
        "people",
        {"epsilon": 0.22, "noise": 0.05},
        5,
        "noise",
        whole_run=False,
    ),
    Step(
        "Order, G_M",
        "The map shows everyone, with time running down: a stripe is a group. G_M, at the left, is "
        "the share of opinions in use. It falls from 1, an even spread, as groups form.",
        "live",
        {"epsilon": 0.22, "noise": 0.02},
        5,
        "noise",
    ),
    Step(
        "Disorder",
        "Much noise scatters people faster than meetings gather them. The stripes melt, and G_M "
        "climbs past its mark. Hold ← to lower m, and see where the groups come back.",
        "live",
        {"epsilon": 0.22, "noise": 0.4},
        5,
        "noise",
        goes_on=True,
    ),
    Step(
        "Agents and equation",
        "The equation is for infinitely many people, so chance has no part in it: most stay in "
        "one central group. Among 1,000 agents chance tips the balance, and two camps win. Press m "
        "to compare the maps.",
        "live",
        {"preset": "agents-vs-equation"},
        50,
    ),
)
