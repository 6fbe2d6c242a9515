"""What the solvers need to know of an update rule."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.base.errors import InputError, shortened
from engine.model.distributions import Distribution
from engine.model.rules.kinds import KINDS, LISTING, MEASURE_PREFIX, STARTING, Kind, role_of

MOST_CONSTANTS = 16
MOST_TRAITS = 16

Constants = tuple[tuple[str, float], ...]


@dataclass(frozen=True, eq=False)
class Rule:
    """How agents change. `engine.own_code.loading` makes it, whether it is built in or a user's.

    - `meet` gives the new opinion of the agent who holds `own`. It is applied to both partners,
      from their old opinions.
    - A model file has a step that changes the agents that it is given.
    - Under an averaging rule, an agent takes the mean of everyone within its confidence.
    """

    name: str
    form: str = "meet"  # the name of its `Kind`
    linear: bool = False  # a move of μ times the gap within ε, which the solvers have fast ways for
    defaults: tuple[tuple[str, float | None], ...] = ()  # its constants
    # By their names, such as "start". What each asks for is known even if it is not loaded.
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict, repr=False)
    arguments: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    unused: tuple[str, ...] = ()  # which of "epsilon" and "mu" no function that moves agents reads

    # The rest is for one's own code. `source` is its identity: the code, and all that it reads.
    source: str = field(default="", repr=False)
    file_source: str = field(default="", repr=False)  # the text of its file alone
    files: tuple[str, ...] = ()  # that file and its helper modules
    traits: tuple[tuple[str, float | Distribution], ...] = ()  # each with its start
    is_compiled: bool = True  # unless its file says COMPILE = False
    has_index: bool = False  # the agents of its step have an `index`
    makes_edges: bool = False  # its `setup` gives each run a network
    setup_digest: str = ""  # changes with `setup` and all that it reads
    # These three are known only while it is loaded.
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)  # its SETTINGS
    ignored: tuple[str, ...] = ()  # "setup" and "SETTINGS", where they lack EDITION = 2
    stated_defaults: Mapping[str, float] = field(default_factory=dict)  # of ε and μ, to no effect
    # What --measures has added to those functions and to the constants.
    measures_file: str = ""
    measures_source: str = field(default="", repr=False)
    added: tuple[str, ...] = ()  # such as "measure_spread" and "set.cutoff"

    def __str__(self) -> str:
        return self.name

    @property
    def _identity(self) -> tuple[Any, ...]:
        """One's own rule is its source, whatever its file is called."""
        return self.source or self.name, self.defaults, self.measures_source

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rule) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def digest(self) -> str:
        return hashlib.sha256((self.source or self.name).encode(errors="replace")).hexdigest()

    @property
    def kind(self) -> Kind:
        return KINDS[self.form]

    @property
    def is_own(self) -> bool:
        """Whether it comes as Python source, which results record. The gallery's rules do too."""
        return bool(self.source)

    @property
    def needs_table(self) -> bool:
        """Whether the solvers know the rule only through `meet`, which the equation tabulates."""
        return self.form == "meet" and not self.linear

    @property
    def is_model_file(self) -> bool:
        return self.kind.is_model_file

    @property
    def is_pairwise(self) -> bool:
        """Whether a step picks an agent and one partner."""
        return self.kind.is_pairwise

    @property
    def averages(self) -> bool:
        return self.kind.averages

    @property
    def is_synchronous(self) -> bool:
        return self.kind.is_synchronous

    @property
    def takes_own_steps(self) -> bool:
        """Whether its file has `step`, and so decides who meets whom."""
        return self.form == "step"

    @property
    def meet(self) -> Callable[..., float] | None:
        return self.functions.get("meet")

    def compiles(self, role: str) -> bool:
        """Whether that function runs as compiled code, and not as ordinary Python."""
        return self.is_compiled and role in (self.form, "start")

    def function(self, role: str) -> Callable[..., Any]:
        """By its name in a file, such as "meet" or "start"."""
        self.require_loaded()
        return self.functions[role]

    @property
    def trait_names(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.traits)

    @property
    def width(self) -> int:
        """How many numbers an agent has: its opinion and its traits."""
        return 1 + len(self.traits)

    @property
    def agent_type(self) -> np.dtype[Any]:
        """Of the arrays of agents that users' functions are given."""
        return np.dtype([(name, np.float64) for name in ("opinion", *self.trait_names)], align=True)

    @property
    def has_converged(self) -> bool:
        """Whether the model file has a function `converged`."""
        return "converged" in self.arguments

    @property
    def has_setup(self) -> bool:
        return "setup" in self.arguments

    def asks(self, role: str, name: str) -> bool:
        """Whether that function asks for something other than a constant by this name."""
        return name in self.arguments.get(role, ()) and name not in dict(self.defaults)

    def arrays_asked_by(self, role: str) -> tuple[str, ...]:
        """Which of the model's own arrays that function asks for."""
        declared = role_of(role)
        if declared is None:
            return ()
        names = (name for name in self.arguments[role] if name not in declared.offered)
        return tuple(name for name in names if self.asks(role, name))

    @property
    def changes_edges(self) -> bool:
        return self.asks("step", "edges")

    @property
    def asks_for_listing(self) -> bool:
        return any(self.asks("setup", name) for name in LISTING)

    @property
    def reads_network(self) -> bool:
        """Whether `step` or `setup` looks at the network that the settings give."""
        step_gets_it = self.changes_edges and not self.makes_edges
        return step_gets_it or self.asks("setup", "edges") or self.asks_for_listing

    @property
    def measure_names(self) -> tuple[str, ...]:
        found = (name for name in self.arguments if name.startswith(MEASURE_PREFIX))
        return tuple(name.removeprefix(MEASURE_PREFIX) for name in found)

    def measures_want(self, argument: str) -> bool:
        return any(argument in self.arguments[MEASURE_PREFIX + name] for name in self.measure_names)

    def takes(self, argument: str) -> bool:
        """Whether "epsilon", "mu" or a constant can change what the agents do."""
        if argument in ("epsilon", "mu"):
            return argument not in self.unused
        if self.form not in self.arguments:  # the record of a `meet` lists only its constants
            return argument in dict(self.defaults) and f"set.{argument}" not in self.added
        return argument in self.arguments[self.form] or self.reads_at_start(argument)

    def reads_at_start(self, name: str) -> bool:
        """Whether `start` or `setup` asks for it, and so keeps the value that a run began with."""
        return any(name in self.arguments.get(role, ()) for role in STARTING)

    def step_constants(self, constants: Constants) -> Constants:
        """Without those that only measure, as they must not change a seed's trajectory."""
        return tuple((name, value) for name, value in constants if self.takes(name))

    def can_follow(self, earlier: "Rule") -> bool:
        """Whether the agents of a run under `earlier` can go on under this version of it."""
        if not (self.is_own and earlier.is_own):
            return False
        return self.source == earlier.source or self._state_layout == earlier._state_layout

    @property
    def _state_layout(self) -> tuple[Any, ...]:
        return self.form, self.trait_names, self.setup_digest, self.changes_edges

    @property
    def is_loaded(self) -> bool:
        """One's own rule that a file merely records is not, as no file may cause code to run."""
        return not self.is_own or self.form in self.functions

    def require_loaded(self) -> None:
        if not self.is_loaded:
            raise InputError(
                f"This uses the rule in {shortened(self.name)}, and code runs only if you name it "
                "yourself. Read it, then give it with `--rule FILE` (in Python, rule=)."
            )
