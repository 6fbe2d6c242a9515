"""Each kind of step once: its name, what it is given and may ask for, and what it works with.

A setting that a kind's `Support` does not list is refused under that kind. So each lists its own,
and a setting that one loop has learnt is not taken for granted in another.
"""

from dataclasses import dataclass

from engine.model.support import (
    BIAS,
    LOCAL_JUMPS,
    MEDIA,
    NETWORKS,
    OWN_CONFIDENCE,
    PAPER,
    REWIRING,
    ZEALOTS,
    Support,
)

MEASURE_PREFIX = "measure_"
LISTING = ("listed_edges", "listed_weights")  # the network as its file lists it

_USUAL_NAMES = ("epsilon", "mu", "time", "size")
_UNWEIGHTED_NETWORKS = ("network", "pairing")


@dataclass(frozen=True, eq=False)
class Role:
    """A function that the engine calls."""

    name: str
    leading: tuple[str, ...]  # what it is given first, under any names
    offered: tuple[str, ...]  # what else it may ask for by name, besides constants

    @property
    def heading(self) -> str:
        return f"def {self.name}({', '.join(self.leading)}):"


@dataclass(frozen=True, eq=False, kw_only=True)
class Kind(Role):
    """The function that changes the agents."""

    support: Support  # what the agents' loops do under it
    is_model_file: bool = False  # it changes the agents that it is given, who may have traits
    is_pairwise: bool = False  # a step picks an agent and one partner
    is_synchronous: bool = False  # time passes in rounds
    averages: bool = False  # an agent takes the mean of everyone within its confidence


# fmt: off
MEET = Kind(
    "meet", leading=("own", "other"), offered=("epsilon", "mu"),
    is_pairwise=True,
    support=Support(
        "a rule for pairs",
        honours=("rule=meet", *PAPER, *NETWORKS, *REWIRING, *LOCAL_JUMPS, *MEDIA, *ZEALOTS,
                 *OWN_CONFIDENCE, *BIAS)))

AVERAGE = Kind(
    "average", leading=("own", "everyone"), offered=("epsilon",),
    averages=True,
    support=Support(
        "an averaging rule",
        honours=("rule=average", *PAPER, *_UNWEIGHTED_NETWORKS, *REWIRING, *LOCAL_JUMPS, *MEDIA,
                 *ZEALOTS, *OWN_CONFIDENCE)))

AVERAGE_AT_ONCE = Kind(
    "average at once", leading=("own", "everyone"), offered=("epsilon",),
    averages=True, is_synchronous=True,
    support=Support(
        "a synchronous rule",
        honours=("rule=average at once", *PAPER, *_UNWEIGHTED_NETWORKS, *LOCAL_JUMPS, *MEDIA,
                 *ZEALOTS, *OWN_CONFIDENCE)))

INTERACT = Kind(
    "interact", leading=("a", "b"), offered=(*_USUAL_NAMES, "random"),
    is_model_file=True, is_pairwise=True,
    support=Support(
        "a model file with interact",
        honours=("rule=interact", *PAPER, *NETWORKS, *REWIRING, *LOCAL_JUMPS, *MEDIA, *ZEALOTS,
                 *BIAS)))

LISTEN = Kind(
    "listen", leading=("agent", "others"), offered=(*_USUAL_NAMES, "random"),
    is_model_file=True,
    support=Support(
        "a model file with listen",
        honours=("rule=listen", *PAPER, *_UNWEIGHTED_NETWORKS, *REWIRING, *LOCAL_JUMPS, *MEDIA,
                 *ZEALOTS)))

DISCUSS = Kind(
    "discuss", leading=("group",), offered=(*_USUAL_NAMES, "random"),
    is_model_file=True,
    support=Support(
        "a model file with discuss",
        honours=("rule=discuss", *PAPER, *_UNWEIGHTED_NETWORKS, *REWIRING, *LOCAL_JUMPS, *MEDIA,
                 *ZEALOTS, "group_size")))

# Whatever acts inside the engine's own step has no place in a file's.
STEP = Kind(
    "step", leading=("agents",), offered=(*_USUAL_NAMES, "random", "edges"),
    is_model_file=True, is_synchronous=True,
    support=Support(
        "a model file with step",
        honours=("rule=step", *PAPER, "network", "pairing=node", "edge_weight", *LOCAL_JUMPS),
        reasons=dict.fromkeys(
            ("pairing", *REWIRING, *MEDIA, *ZEALOTS, *OWN_CONFIDENCE, *BIAS),
            "The file decides who meets whom and who moves, so write that into its step.")))
# fmt: on

KINDS = {
    kind.name: kind for kind in (MEET, AVERAGE, AVERAGE_AT_ONCE, INTERACT, LISTEN, DISCUSS, STEP)
}
STEPS = tuple(name for name, kind in KINDS.items() if kind.is_model_file)  # a model file has one

# The other functions that a model file may have.
START = Role("start", leading=("agent", "index"), offered=(*_USUAL_NAMES, "random"))
SETUP = Role("setup", leading=("agents",), offered=(*_USUAL_NAMES, "random", "edges", *LISTING))
CONVERGED = Role("converged", leading=("agents",), offered=(*_USUAL_NAMES, "edges"))
MEASURE = Role("measure_NAME", leading=("agents",), offered=(*_USUAL_NAMES, "first", "edges"))

ROLES = {
    role.name: role for role in (*(KINDS[name] for name in STEPS), START, SETUP, CONVERGED, MEASURE)
}
STARTING = (START.name, SETUP.name)  # these come before the model's own arrays exist


def role_of(name: str) -> Role | None:
    """What the engine does with a function of this name in a model file, if anything."""
    if name.startswith(MEASURE_PREFIX):
        return Role(name, MEASURE.leading, MEASURE.offered)
    return ROLES.get(name)
