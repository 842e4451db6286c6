"""The travel model: built once from a study's layers, it then serves any number of questions."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, no_nodes
from ..base.progress import Monitor
from ..geodata.grid import Grid
from ..geodata.shapes import Exporter, Shapes
from ..spec.options import EngineKind
from ..travel.engine import Engine
from .graph_network import GraphNetwork
from .inputs import Inputs
from .network import POINT_REACH, MarchingNetwork, Network, StraightNetwork
from .places import Placer, Selection, Sites
from .population import read_people
from .terrain import Terrain, build_terrain

_NETWORKS: dict[EngineKind, type[Network]] = {
    EngineKind.GRAPH: GraphNetwork,
    EngineKind.FAST_MARCHING: MarchingNetwork,
    EngineKind.STRAIGHT_LINE: StraightNetwork,
}


@dataclass(frozen=True)
class Model:
    """An engine, and which of its nodes are what. It knows nothing of any goal."""

    inputs: Inputs
    terrain: Terrain
    network: Network
    engine: Engine
    points: Array  # (nodes, 2): each node's map position
    pieces: Array  # each node's group of nodes that can reach each other
    existing: Sites
    demand: Selection  # all that is to be served, reachable or not
    allowed: Selection  # where new sites may go
    people: Array | None  # in each cell

    @property
    def grid(self) -> Grid:
        return self.inputs.grid

    @property
    def exporter(self) -> Exporter:
        return self.inputs.exporter

    def where(self, node: int) -> str:
        return self.exporter.where(self.points[node])

    def watched(self, monitor: Monitor) -> Model:
        """Return this model for another run, which has its own Cancel."""
        return replace(self, engine=self.engine.watched(monitor))

    def with_sites(self, points: Array) -> tuple[Model, Array]:
        """Return a model on which sites can stand at these map positions, and their nodes; -1 where none can."""
        joined = self.network.join_sites(self.engine, self.grid.to_cells(points))
        every = np.concatenate([self.points, points[joined.added]])
        pieces = np.concatenate([self.pieces, self.pieces[joined.beside]])
        return replace(self, engine=joined.engine, points=every, pieces=pieces), joined.nodes

    def with_existing(self, shapes: Shapes, monitor: Monitor) -> Model:
        """Return this model with other existing sites."""
        model, nodes = self.with_sites(shapes.points)
        existing = Placer(self.inputs, self.terrain, self.network, monitor).existing(shapes, nodes)
        return replace(model, inputs=replace(self.inputs, existing=shapes), existing=existing)


def build_model(inputs: Inputs, places_sites: bool, monitor: Monitor) -> Model:
    """Build the model. Without `places_sites`, no place is open to new sites."""
    terrain = build_terrain(inputs, monitor)
    monitor.advance(0.3)
    network = _NETWORKS[inputs.engine](inputs, terrain, monitor)
    placer = Placer(inputs, terrain, network, monitor)
    existing = placer.existing(
        inputs.existing, network.attach(inputs.grid.to_cells(inputs.existing.points), POINT_REACH)
    )
    demand = placer.demand()
    allowed = placer.allowed() if places_sites else Selection(inputs.candidates, no_nodes())
    monitor.advance(0.6)
    engine = network.engine()
    monitor.note(network.note)
    monitor.advance(0.9)
    points, people = inputs.grid.to_map(network.positions), read_people(inputs, terrain, monitor)
    return Model(
        inputs, terrain, network.finished(), engine, points, engine.pieces(), existing, demand, allowed, people
    )
