"""A model's own arrays: those that its `setup` returns, and the network as an array of edges."""

import keyword
import math
import sys
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Counts
from engine.base.errors import InputError, listing, shortened, suggestion
from engine.base.machine import size_text
from engine.model.graph_generators import graph_of
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code.faults import RuleError, mistake_of
from engine.own_code.reading.arguments import OFFERED_NAMES

ARRAY_PREFIX = "own_array."  # of their names in the state of a run
MOST_ARRAYS = 16
MOST_BYTES = 2 * 10**9  # of all of them together

_MOST_PAIRS = 10_000_000  # that stand for the edges of the complete graph
_TYPE_CODES = "?bBhHiIlLqQfdFD"  # NumPy's booleans and numbers, as far as numba has them


def arrays_in(state: Arrays) -> Arrays:
    found = (key for key in state if key.startswith(ARRAY_PREFIX))
    return {key.removeprefix(ARRAY_PREFIX): state[key] for key in found}


def read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view


def edges_refusal(point: Parameters) -> str:
    """Why a function cannot have the edges that it asks for, or nothing if all can."""
    rule = point.rule
    if not point.well_mixed or math.comb(point.agents, 2) <= _MOST_PAIRS:
        return ""
    # All but `setup` itself get the network that `setup` makes.
    roles = ["setup"] if rule.makes_edges else list(rule.arguments)
    for role in roles:
        for name in ("edges", "listed_edges", "listed_weights"):
            if rule.asks(role, name):
                file = rule.measures_file if role in rule.added else rule.name
                return (
                    f"{file}: {role} asks for {name}, and without --network {point.agents:,} "
                    f"agents have too many. The limit is {_MOST_PAIRS:,} pairs, or 4,472 agents."
                )
    return ""


@lru_cache(maxsize=1)
def _all_pairs(agents: int) -> Counts:
    return read_only(np.column_stack(np.triu_indices(agents, 1)))  # type: ignore[no-any-return]


def given_edges(point: Parameters) -> Counts:
    """Of the network that the settings give. Those of the complete graph are read-only."""
    if not point.well_mixed:
        return graph_of(point.network, point.agents, point.seed).edges.astype(np.int64)
    if math.comb(point.agents, 2) > _MOST_PAIRS:
        raise InputError(edges_refusal(point))
    return _all_pairs(point.agents)


def network_array(point: Parameters, name: str) -> Any:
    """A copy of "edges", "listed_edges" or "listed_weights", for `setup`."""
    if name == "edges" or point.well_mixed:
        edges = given_edges(point)
        return np.ones(len(edges)) if name == "listed_weights" else edges.copy()
    graph = graph_of(point.network, point.agents, point.seed)
    if name == "listed_edges":
        return graph.listed_edges.astype(np.int64)
    return graph.listed_weights.copy()


def names_of_arrays(rule: Rule, role: str) -> list[str]:
    """Those that a function asks for, in its order. `edges` is one of them."""
    own = rule.arrays_asked_by(role)
    asked = (name for name in rule.arguments[role] if rule.asks(role, name))
    return [name for name in asked if name in own or name == "edges"]


def arrays_for(point: Parameters, role: str, arrays: Arrays) -> Arrays:
    """What a step is given. Only `step` may change the edges."""
    found = {}
    for name in names_of_arrays(point.rule, role):
        if name != "edges":
            found[name] = arrays[name]
        elif "edges" not in arrays:
            found[name] = given_edges(point)
        else:
            found[name] = arrays[name] if role == "step" else read_only(arrays[name])
    return found


def stray_node(edges: Any, agents: int) -> int | None:
    """An entry of `edges` that is no agent's number, if there is one."""
    for extreme in (edges.min(initial=0), edges.max(initial=0)):
        if not 0 <= extreme < agents:
            return int(extreme)
    return None


def _problem_with_name(rule: Rule, name: Any) -> str:
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        return f"the array {shortened(repr(name))} needs a name that suits a variable"
    if name == "edges" and not rule.makes_edges:
        return 'to give the run a network, write the name "edges" within setup itself'
    if name in OFFERED_NAMES - {"edges"}:
        return f"{name} has a meaning already, so give that array another name"
    if name in dict(rule.defaults):
        return (
            f"{name} is both an array and a constant. To ask for the array, give that argument "
            "no default"
        )
    return ""


def _problem_with_array(name: str, array: Any, agents: int) -> str:
    if not isinstance(array, np.ndarray) or np.ma.isMaskedArray(array):
        return (
            f"{name} must be a NumPy array, not a {type(array).__name__}. Make one with np.array; "
            "a single number is np.array([value])"
        )
    if array.dtype.char not in _TYPE_CODES:
        return f"the array {name} must hold numbers or booleans, not {array.dtype}"
    if name != "edges":
        return ""
    if array.ndim != 2 or array.shape[1] != 2:
        return f"edges must have a row of two agents for each edge, not the shape {array.shape}"
    if array.dtype.kind not in "iu" and array.size:
        return f"edges must hold whole numbers, not {array.dtype}. Write edges.astype(int)"
    node = stray_node(array, agents)
    if node is not None:
        return f"edges holds {node}, but the agents are numbered from 0 to {agents - 1}"
    return ""


def _problem_with(point: Parameters, arrays: Any) -> str:
    if not isinstance(arrays, Mapping):
        return (
            f"setup must return nothing or a dict of arrays, not a {type(arrays).__name__}. "
            'Write it as return {"trust": trust}'
        )
    if len(arrays) > MOST_ARRAYS:
        return f"setup returns {len(arrays)} arrays, and the limit is {MOST_ARRAYS}"
    for name, array in arrays.items():
        problem = _problem_with_name(point.rule, name)
        if problem := problem or _problem_with_array(name, array, point.agents):
            return problem
    if point.rule.makes_edges and "edges" not in arrays:
        return (
            'setup has the word "edges" in quotes or as a keyword, which promises a network, but '
            "it returns no array of that name. Return one, or move that use of the word out of "
            "setup and its helpers, to the top of the file"
        )
    size = sum(array.nbytes for array in arrays.values())
    if size > MOST_BYTES:
        return f"its arrays take {size_text(size)}, and the limit is {size_text(MOST_BYTES)}"
    return ""


def _missing(rule: Rule, names: list[str]) -> RuleError | None:
    """For a function that asks for an array that is not among these."""
    for role in rule.arguments:
        for name in rule.arrays_asked_by(role):
            if name not in names:
                hint = suggestion(name, [*names, "epsilon", "mu", "time", "size", "random"])
                problem = (
                    f"{role} asks for {name}, but setup returns {listing(names) or 'no array'}. "
                    f"{hint} A constant needs a default, as in {name}=0.5"
                )
                return mistake_of(rule, role, problem)
    return None


def checked_arrays(point: Parameters, returned: Any) -> Arrays:
    """What `setup` returned. Raises RuleError unless it is what the model's functions need."""
    arrays = {} if returned is None else returned
    if problem := _problem_with(point, arrays):
        raise mistake_of(point.rule, "setup", problem)
    if fault := _missing(point.rule, list(arrays)):
        raise fault
    return dict(arrays)


def take_over(arrays: Arrays) -> None:
    """Make them the run's alone. One that nothing else holds is not copied, as it may be large."""
    unshared = {"": np.empty(0)}
    for name in arrays:
        is_shared = sys.getrefcount(arrays[name]) > sys.getrefcount(unshared[""])
        must_copy = is_shared or not (arrays[name].flags.owndata and arrays[name].flags.writeable)
        kind = np.int64 if name == "edges" else arrays[name].dtype.newbyteorder("=")
        arrays[name] = np.array(arrays[name], kind, copy=must_copy or None, order="C")


def has_own_edges(point: Parameters) -> bool:
    """Whether "edges" is among the arrays of each run."""
    return point.rule.makes_edges or (point.rule.changes_edges and not point.well_mixed)


def check_arrays(point: Parameters, arrays: Arrays) -> None:
    """Of a saved state. Raises ValueError if they cannot be this model's."""
    rule = point.rule
    needed = {name for role in rule.arguments for name in rule.arrays_asked_by(role)}
    if has_own_edges(point):
        needed.add("edges")
    for name in sorted(needed - arrays.keys()):
        raise ValueError(f"the array {name} is missing")
    for name, array in arrays.items():
        if problem := _problem_with_array(name, array, point.agents):
            raise ValueError(problem)
