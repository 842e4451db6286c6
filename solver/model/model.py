"""The travel model: built once from a study's layers, it then serves any number of questions."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, lengths, no_nodes
from ..base.messages import message
from ..base.progress import Monitor
from ..geodata.grid.grid import Grid
from ..geodata.vectors.shapes import Exporter, Shapes
from ..spec.options import EngineKind, Vehicle
from ..travel.engine import Engine
from .call_outs import calling_out, with_call_outs
from .graph_network import GraphNetwork
from .inputs import Inputs
from .joining import Joiner, Selection
from .network import POINT_REACH, MarchingNetwork, Network, StraightNetwork
from .sites import Sites
from .terrain import Terrain, build_terrain
from .weights import Weight, Weights

_EVEN = 3  # on even ground, the speeds lie within this factor of each other
_EXTREME = 1  # per cent of the cells, at each end of the speeds, that need not do so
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
    weights: Weights

    @property
    def grid(self) -> Grid:
        return self.inputs.grid

    @property
    def exporter(self) -> Exporter:
        return self.inputs.exporter

    @property
    def weight(self) -> Weight:
        return self.weights.counted

    @property
    def open_ground(self) -> bool:
        """Whether times follow shortest paths over ground of a fairly even speed, with no roads."""
        if self.inputs.engine != EngineKind.GRAPH or self.inputs.roads or self.terrain.lines is not None:
            return False
        surface = self.terrain.surface
        quick, slow = np.percentile(surface.pace[surface.open], (_EXTREME, 100 - _EXTREME))
        return bool(slow <= _EVEN * quick)

    def place_name(self, node: int) -> str:
        """Name a node by its point of demand, if that has a name, and by its position."""
        index = self.demand.point_of_node.get(node)
        shapes = self.demand.shapes
        if index is not None and shapes.names[shapes.point_features[index]]:
            return message("{name} at ({position})", name=shapes.name_point(index), position=self.where(node))
        return message("({position})", position=self.where(node))

    def where(self, node: int) -> str:
        return self.exporter.where(self.points[node])

    def metres_to_vehicle(self, sites: Sites) -> Array:
        """Return each site's distance from where its vehicle waits; infinite if it has none."""
        if self.inputs.study.vehicle == Vehicle.AT_HAND:
            return self.metres_to(self.network.motor_nodes, sites)
        places = self.engine.vehicle_places(sites.nodes)
        return np.where(places >= 0, lengths(self.points[places] - sites.points), np.inf)

    def metres_to(self, nodes: Array, sites: Sites) -> Array:
        """Return each site's distance from the nearest of these nodes; infinite if there are none."""
        if not len(nodes):
            return np.full(len(sites), np.inf)
        return cKDTree(self.points[nodes]).query(sites.points)[0]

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
        existing = Joiner(self.inputs, self.terrain, self.network, monitor).existing(shapes, nodes)
        existing = with_call_outs(existing, shapes, self.inputs.study, monitor)
        engine = calling_out(model.engine, existing, self.inputs.study)
        return replace(model, inputs=replace(self.inputs, existing=shapes), existing=existing, engine=engine)


def build_model(inputs: Inputs, places_sites: bool, monitor: Monitor) -> Model:
    """Build the model. Without `places_sites`, no place is open to new sites."""
    terrain = build_terrain(inputs, monitor)
    monitor.advance(0.3)
    network = _NETWORKS[inputs.engine](inputs, terrain, monitor)
    joiner = Joiner(inputs, terrain, network, monitor)
    existing_nodes = network.attach(inputs.site_cells(inputs.existing), POINT_REACH, sites=True)
    existing = joiner.existing(inputs.existing, existing_nodes)
    demand = joiner.demand()
    allowed = joiner.allowed() if places_sites else Selection(inputs.candidates, no_nodes())
    monitor.advance(0.6)
    existing = with_call_outs(existing, inputs.existing, inputs.study, monitor)
    engine = calling_out(network.engine(), existing, inputs.study)
    monitor.note(network.note)
    points = inputs.grid.to_map(network.positions)
    pieces = engine.pieces()
    monitor.advance(0.9)
    weights = Weights(
        inputs, terrain, demand, points=points, pieces=pieces, line_nodes=network.line_nodes, monitor=monitor
    )
    return Model(
        inputs=inputs,
        terrain=terrain,
        network=network.finished(),
        engine=engine,
        points=points,
        pieces=pieces,
        existing=existing,
        demand=demand,
        allowed=allowed,
        weights=weights,
    )
