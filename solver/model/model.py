"""Everything that a question needs, ready to use: the engine, and which of its nodes are what."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, no_nodes
from ..base.errors import InfeasibleError
from ..base.progress import Monitor
from ..spec.layers import listing
from ..spec.options import EngineKind
from ..travel.engine import Engine
from .inputs import Inputs
from .network import straight_engine
from .places import MOST_NAMED, Placer, Selection, Sites
from .terrain import Reason, Terrain, build_terrain

_ENGINE_NOTES = {
    EngineKind.GRAPH: "Times are measured between cell centres, on a graph of {moves} moves a cell.",
    EngineKind.FAST_MARCHING: "Times are measured between cell centres by fast marching. Its waves out and back differ "
    "slightly, so a lower bound holds only to within that error.",
    EngineKind.STRAIGHT_LINE: "Times are exact straight lines at one speed; the cells serve to draw the maps.",
}


@dataclass(frozen=True)
class Scene:
    inputs: Inputs
    terrain: Terrain
    engine: Engine
    points: Array  # each node's map position
    pieces: Array  # each node's group of nodes that can reach each other
    existing: Sites
    demand: Array  # the nodes to be covered
    allowed: Selection  # where new sites may go
    left_out: Array  # each cell's Reason
    given_demand: Selection  # with what is left out

    @property
    def straight(self) -> bool:
        return self.inputs.engine == EngineKind.STRAIGHT_LINE

    @property
    def demand_left_out(self) -> bool:
        return self.given_demand.incomplete or len(self.demand) < len(self.given_demand.nodes)

    def on_grid(self, values: Array, outside: float = np.inf) -> Array:
        """Lay the nodes' values out on the ground's reached cells."""
        surface = self.terrain.surface
        grid = np.full(surface.open.shape, outside, dtype=values.dtype)
        grid[surface.open] = values[: len(surface.cells)]
        grid[~self.terrain.ground | (self.left_out > 0)] = outside
        return grid

    def where(self, node: int) -> str:
        return self.inputs.exporter.where(self.points[node])

    def with_points(self, points: Array) -> tuple[Scene, Array]:
        """Add nodes at these map positions, for the straight-line engine; also return the new nodes."""
        every = np.concatenate([self.points, points])
        engine = straight_engine(self.inputs, every, self.engine.monitor)
        scene = replace(self, engine=engine, points=every, pieces=engine.pieces())
        return scene, np.arange(len(self.points), len(every))


def build_scene(inputs: Inputs, siting: bool, monitor: Monitor) -> Scene:
    terrain = build_terrain(inputs, monitor)
    monitor.advance(0.3)
    placer = Placer(inputs, terrain, monitor)
    existing, demand = placer.existing(), placer.demand()
    allowed = placer.allowed() if siting else Selection(no_nodes())
    monitor.advance(0.6)
    engine = placer.network.engine()
    monitor.note(_ENGINE_NOTES[inputs.engine].format(moves=inputs.study.directions.moves))
    monitor.advance(0.9)
    pieces = engine.pieces()
    points = inputs.grid.to_map(placer.network.positions)

    surface = terrain.surface
    sizes = np.bincount(pieces[: len(surface.cells)], terrain.whole[surface.open], pieces.max() + 1)
    served = sizes >= inputs.study.min_piece / 100 * sizes.sum() if siting else np.zeros(len(sizes), dtype=bool)
    served[pieces[existing.nodes]] = True
    if inputs.demand.label:  # a piece with no demand gets no site
        served &= np.isin(np.arange(len(served)), pieces[np.concatenate([demand.nodes, existing.nodes])])
    if not served[pieces[demand.nodes]].any():
        raise InfeasibleError(
            "All that needs covering lies in cut-off pieces, each smaller than the share that is left out (MIN_PIECE). "
            "Lower that share, or check the barriers and the slope limit."
            if siting
            else f"{inputs.existing.label} reaches nothing that needs covering. Check the sites and the barriers."
        )
    _report_lost_demand(inputs, demand, served[pieces], monitor)
    left_out = terrain.closed.copy()
    left_out.flat[surface.cells[~served[pieces[: len(surface.cells)]]]] = Reason.CUT_OFF
    allowed = replace(allowed, nodes=allowed.nodes[served[pieces[allowed.nodes]]])
    kept = demand.nodes[served[pieces[demand.nodes]]]
    return Scene(inputs, terrain, engine, points, pieces, existing, kept, allowed, left_out, demand)


def _report_lost_demand(inputs: Inputs, demand: Selection, served: Array, monitor: Monitor) -> None:
    shapes, lost = inputs.demand, demand.nodes[~served[demand.nodes]]
    if shapes.label and len(lost):
        names = [shapes.name_point(demand.points[node]) for node in lost.tolist() if node in demand.points]
        which = listing(names, MOST_NAMED) if names else f"{len(lost) / len(demand.nodes):.1%} of it"
        monitor.warn(f"{shapes.label}: left out what lies on cut-off ground with no site: {which}.")
