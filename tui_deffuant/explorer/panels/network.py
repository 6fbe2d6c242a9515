"""The agents with their edges."""

from rich.text import Text

from engine.base.errors import InputError
from engine.live.frames import Frame, Wishes
from engine.live.pictures import network_figure
from engine.results.network_layout import MOST_NODES, NetworkSketch
from engine.results.pictures import Picture
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.maps import worded_legend
from tui_deffuant.drawing.network import draw_lattice, draw_network, node_legend, sites_in_view
from tui_deffuant.explorer import keeping
from tui_deffuant.explorer.panels.base import centred, longest_fitting
from tui_deffuant.explorer.panels.main import MainPanel

_NO_NETWORK = (
    "In this model anyone can meet anyone, so there is no network to draw. Choose one among the "
    "parameters, or press p for the preset echo-chambers."
)
_CHARACTERS_PER_NODE = 12  # of the terminal
_FEWEST_NODES = 40


class NetworkMap(MainPanel):
    def wishes(self) -> Wishes:
        room = self.app.size.area // _CHARACTERS_PER_NODE
        return Wishes(network_nodes=max(_FEWEST_NODES, min(room, MOST_NODES)))

    @property
    def _sketch(self) -> NetworkSketch | None:
        return self.model.frame.network if self.model.frame else None

    def _required(self) -> NetworkSketch:
        if self._sketch is None:
            raise InputError("There is no network to save.")
        return self._sketch

    def cautions(self) -> list[str]:
        sketch = self._sketch
        if sketch is None or sketch.is_lattice or not sketch.part:
            return super().cautions()
        caution = (
            f"This is a part of the network: {sketch.part}, without their edges to the rest. "
            "With fewer agents, or on a larger terminal, you see all of it."
        )
        return [caution, *super().cautions()]

    def introduction(self, frame: Frame) -> str:
        if self._sketch is None or not self.is_in_sight:
            return super().introduction(frame)
        if self._sketch.is_lattice:
            return "Each agent has its place, and meets the four around it."
        return "Each dot is an agent. Edges pull neighbours together."

    def _count_shown(self, sketch: NetworkSketch) -> int:
        if sketch.is_lattice:
            return sites_in_view(self.size, sketch.lattice, self.model.look).size
        return len(sketch.nodes)

    def titles(self, width: int) -> tuple[str, Text]:
        sketch = self._sketch
        if sketch is None:
            return "The network", Text()
        name = "lattice" if sketch.is_lattice else "network"
        shown = self._count_shown(sketch)
        if shown < sketch.agents:
            part = f"{shown:,} of {sketch.agents:,} agents"
            title = longest_fitting(width, f"A part of the {name}: {part}", f"A part: {part}")
        elif sketch.is_lattice:
            title = f"The lattice: {shown:,} agents"
        else:
            title = f"The network: {shown:,} agents, {len(sketch.edges):,} edges"
        look = self.model.look
        if sketch.is_lattice:
            return title, worded_legend(look.opinion_levels, width, ("opinion 0", "1"))
        return title, node_legend(look)

    def pictures(self) -> list[Picture]:
        sketch = self._required()
        assert self.model.frame is not None
        return [network_figure(self.model.frame, sketch)]

    def data_writer(self) -> keeping.Writer:
        return keeping.network_writer(self._required(), self.model.parameters)

    def draw(self, width: int, height: int) -> Canvas:
        model = self.model
        sketch = self._sketch
        if sketch is None:
            has_network = (model.frame or model).parameters.has_network
            return centred(width, height, "" if has_network else _NO_NETWORK, model.look.accent)
        if sketch.is_lattice:
            return draw_lattice((width, height), sketch.lattice, model.look)
        return draw_network(
            (width, height), sketch.places, sketch.opinions, sketch.edges, model.look
        )
