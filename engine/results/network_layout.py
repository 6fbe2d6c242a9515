"""Where to draw the agents of a network, or as many of them as a picture can hold.

The places come from rustworkx's version of Fruchterman and Reingold's layout (1991): edges pull
like springs, and all nodes push each other away.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, Indices
from engine.model.parameters import Parameters

if TYPE_CHECKING:
    from engine.solvers.agents.monte_carlo import MonteCarlo

MOST_NODES = 500
_MOST_EDGES_PER_NODE = 10  # on average; a denser network gets fewer nodes
_LONGEST_SIDE = 256  # of a lattice
_PULL_TO_MIDDLE = 0.04  # of an edge's; it keeps separate parts in the picture
_PULL_ON_LONE_AGENTS = 0.25  # or they would fly far out, and leave little room for the rest
_LIBRARY_STEP = 0.1  # how far rustworkx moves each node in its first round
# Moves are in lengths of an edge. From nothing: large ones that untangle, then ones that smooth.
_FIRST_MOVES = (3.0, 3.0, 2.0, 2.0, 1.0, 1.0, 0.5, 0.5, 0.2, 0.05)
_DRIFT_MOVE = 0.3
_COOLING = 0.85  # of the move, with each sketch in which no edge has changed
_AT_REST = 0.02
_ROUNDS = 15  # for each move


@dataclass(frozen=True, eq=False)
class NetworkSketch:
    nodes: Counts  # the numbers of the agents that are drawn
    places: Floats  # x and y of each, from 0 to 1
    opinions: Floats
    edges: Counts  # pairs of positions in `nodes`
    agents: int  # of the whole network
    is_lattice: bool = False  # then it is drawn as `lattice`, and lists no edges

    @property
    def part(self) -> str:
        """Which agents are drawn, if not all."""
        count = len(self.nodes)
        if count == self.agents:
            return ""
        if self.is_lattice:
            return f"a corner with {count:,} of {self.agents:,} agents"
        return f"the {count:,} of {self.agents:,} agents nearest to the first"

    @property
    def lattice(self) -> Floats:
        return self.opinions.reshape(math.isqrt(len(self.nodes)), -1)

    def arrays(self) -> Arrays:
        return {name: np.atleast_1d(value) for name, value in vars(self).items()}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "NetworkSketch":
        return cls(
            nodes=np.asarray(arrays["nodes"], np.int64),
            places=np.reshape(arrays["places"], (-1, 2)),
            opinions=np.asarray(arrays["opinions"]),
            edges=np.asarray(arrays["edges"], np.int64).reshape(-1, 2),
            agents=int(arrays["agents"][0]),
            is_lattice=bool(arrays["is_lattice"][0]),
        )


def _nearest_agents(edges: Indices, agents: int, most: int) -> Counts:
    """By a breadth-first search from agent 0. Where that ends, it goes on from the next agent."""
    if agents <= most:
        return np.arange(agents)
    from scipy.sparse import csr_array

    ends = edges.ravel(), edges[:, ::-1].ravel()
    graph = csr_array((np.ones(edges.size, bool), ends), shape=(agents, agents))
    found: dict[int, None] = {}  # a set that keeps its order
    waiting: deque[int] = deque()
    starts = iter(range(agents))
    while len(found) < most:
        agent = waiting.popleft() if waiting else next(starts)
        if agent not in found:
            found[agent] = None
            neighbours = graph.indices[graph.indptr[agent] : graph.indptr[agent + 1]]
            waiting.extend(neighbours[:most].tolist())
    return np.array(list(found))


def _edges_among(nodes: Counts, edges: Indices, agents: int) -> Counts:
    """By positions in `nodes`, the lower first, in order, and without loops or repeats."""
    position = np.full(agents, -1, np.int32)
    position[nodes] = np.arange(len(nodes))
    ends = position[edges]
    ends = ends[(ends[:, 0] >= 0) & (ends[:, 1] >= 0) & (ends[:, 0] != ends[:, 1])]
    codes = np.unique(ends.min(axis=1).astype(np.int64) * len(nodes) + ends.max(axis=1))
    return np.column_stack(np.divmod(codes, len(nodes)))


def _shown_part(edges: Indices, agents: int, most: int) -> tuple[Counts, Counts]:
    """Its nodes, and the edges among them."""
    nodes = _nearest_agents(edges, agents, most)
    among = _edges_among(nodes, edges, agents)
    room = most * _MOST_EDGES_PER_NODE
    if len(among) > room:
        # An edge is among the first n nodes if its later end is.
        count = int(np.sort(among[:, 1])[room])
        return nodes[:count], among[among[:, 1] < count]
    return nodes, among


def _moved(places: Floats, edges: Counts, moves: tuple[float, ...]) -> Floats:
    """The places after some rounds of the layout for each length of a move."""
    import rustworkx

    middle = len(places)  # a further node, which is fixed and never drawn
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(middle + 1))
    graph.add_edges_from([(first, second, 1.0) for first, second in edges.tolist()])
    is_alone = np.bincount(edges.ravel(), minlength=middle) == 0
    pulls = np.where(is_alone, _PULL_ON_LONE_AGENTS, _PULL_TO_MIDDLE)
    graph.add_edges_from([(node, middle, pull) for node, pull in enumerate(pulls.tolist())])
    places = np.vstack([places, [0.0, 0.0]])
    for move in moves:
        length = _LIBRARY_STEP / move  # its step is fixed, so the picture is scaled to suit it
        found = rustworkx.spring_layout(
            graph,
            pos=dict(enumerate((places * length).tolist())),
            fixed={middle},
            k=length,
            repulsive_exponent=1,
            adaptive_cooling=False,
            num_iter=_ROUNDS,
            weight_fn=float,
            seed=0,
        )
        places = np.array([found[node] for node in range(middle + 1)]) / length
    return places[:middle]


def _in_unit_square(places: Floats) -> Floats:
    extent = np.ptp(places, axis=0)
    centred = places - places.min(axis=0) - extent / 2
    return np.asarray(0.5 + centred / np.maximum(extent, 1e-9))


def _is_whole_lattice(model: Parameters, edges: Indices) -> bool:
    """Not once its edges have changed, as it must then be free to come apart."""
    side = math.isqrt(model.agents)
    if str(model.network) != "lattice" or side * side != model.agents:  # a batch has made its graph
        return False
    rows, columns = np.divmod(edges.astype(np.int64), side)
    down = np.abs(rows[:, 0] - rows[:, 1])
    across = np.abs(columns[:, 0] - columns[:, 1])
    steps = np.minimum(down, side - down) + np.minimum(across, side - across)
    return len(edges) == 2 * model.agents and bool((steps == 1).all())


def _sketch_lattice(opinions: Floats) -> NetworkSketch:
    side = math.isqrt(len(opinions))
    shown = min(side, _LONGEST_SIDE)
    rows, columns = np.divmod(np.arange(shown * shown), shown)
    nodes = rows * side + columns
    places = np.column_stack([columns, rows]) / (shown - 1)
    no_edges = np.empty((0, 2), np.int64)
    return NetworkSketch(nodes, places, opinions[nodes], no_edges, len(opinions), is_lattice=True)


class Sketcher:
    """Sketches one network again and again. Its layout drifts as the edges change, then rests."""

    def __init__(self, most: int = MOST_NODES) -> None:
        self.most = most
        self._places: dict[int, Floats] = {}  # by agent
        self._edges = np.empty((0, 2), np.int64)  # of the last sketch
        self._move = 0.0

    def sketch(self, solver: "MonteCarlo") -> NetworkSketch:
        """For a solver that has a network."""
        model = solver.parameters
        assert solver.edges is not None
        if _is_whole_lattice(model, solver.edges):
            return _sketch_lattice(solver.opinions)
        nodes, edges = _shown_part(solver.edges, model.agents, self.most)
        places = self._drifted(nodes, edges)
        self._places = dict(zip(nodes.tolist(), places, strict=True))
        self._edges = nodes[edges]
        opinions = solver.opinions[nodes]
        return NetworkSketch(nodes, _in_unit_square(places), opinions, edges, model.agents)

    def _drifted(self, nodes: Counts, edges: Counts) -> Floats:
        places = np.random.default_rng(0).normal(0, math.sqrt(len(nodes)) / 4, (len(nodes), 2))
        known = [at for at, agent in enumerate(nodes.tolist()) if agent in self._places]
        for at in known:
            places[at] = self._places[int(nodes[at])]
        if len(known) < len(nodes) / 2:
            self._move = 0.0
            return _moved(places, edges, _FIRST_MOVES)
        has_changed = len(known) < len(nodes) or not np.array_equal(nodes[edges], self._edges)
        self._move = _DRIFT_MOVE if has_changed else self._move * _COOLING
        return _moved(places, edges, (self._move,)) if self._move > _AT_REST else places


def sketch_network(solver: "MonteCarlo", most: int = MOST_NODES) -> NetworkSketch:
    return Sketcher(most).sketch(solver)
