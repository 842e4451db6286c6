"""The nodes of a run and the links between them: cells, then road stops, then given points."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, least_per_group, lengths, no_nodes
from ..base.progress import Monitor
from ..base.units import KMH
from ..geodata.geometry import contains, outline
from ..geodata.road_network import RoadNetwork, build_network
from ..geodata.walls import blocked
from ..spec.options import EngineKind
from ..travel.engine import Engine
from ..travel.graph import GraphEngine
from ..travel.slope import pace_factor
from ..travel.straight import StraightEngine
from ..travel.surface import Links, join_links, lookup
from .inputs import Inputs, Roads
from .terrain import Terrain

_SAME = 1e-4  # cells: a point this close to a node is that node
_BATCH = 5000  # points linked between checks for Cancel


class Network:
    """Collects nodes and links, and then makes the engine. Positions are cell coordinates."""

    def __init__(self, inputs: Inputs, terrain: Terrain, monitor: Monitor) -> None:
        self._inputs, self._terrain, self._surface, self._monitor = inputs, terrain, terrain.surface, monitor
        self.snap = min(2 / inputs.grid.cell_m, 0.1)  # what lies this close to a road is on it
        self.positions = self._surface.centres()
        self.road_nodes = self.ground_road_nodes = no_nodes()
        self._links: list[Links] = []
        self._taps = np.zeros((0, 2)), no_nodes()

    def add_roads(self, roads: Roads, points: Array) -> None:
        """Add the roads, with a stop beside each of the points that will be attached later."""
        grid, fence = self._inputs.grid, self._terrain.fence
        lines = [grid.to_cells(line) for line in roads.lines]
        net = build_network(lines, roads.elevated, points, self.snap, self._monitor)
        usable = grid.index_of(net.stops) >= 0
        walls = np.zeros((0, 2, 2))
        if fence is not None:
            usable &= contains(fence, grid.to_map(net.stops))
            walls = grid.to_cells(outline(fence))
        node = np.full(len(net.stops), -1)
        node[usable] = self.road_nodes = self._append(net.stops[usable])
        self.ground_road_nodes = node[usable & net.on_ground]
        kept = usable[net.tail] & usable[net.head] & ~blocked(net.stops[np.column_stack([net.tail, net.head])], walls)
        ahead, behind = self._road_seconds(roads, net)
        self._links.append(Links(node[net.tail[kept]], node[net.head[kept]], ahead[kept], behind[kept]))
        self._links.append(self._links_to_cells(self.positions[self.ground_road_nodes], self.ground_road_nodes, 1))
        self._taps = points[net.tap_point[usable[net.tap_stop]]], node[net.tap_stop[usable[net.tap_stop]]]

    def attach(self, points: Array, reach: int) -> Array:
        """Return a node for each point, or -1 where it cannot be stood on.

        A point keeps its exact position, and walks to the centres within `reach` cells and to roads nearby.
        """
        points, back = np.unique(points, axis=0, return_inverse=True)
        if self._inputs.engine == EngineKind.STRAIGHT_LINE:
            return self._append(points)[back.ravel()]
        nodes = np.full(len(points), -1)
        on_grid = self._inputs.grid.index_of(points) >= 0
        centred = on_grid & (lengths(points - np.rint(points)) < _SAME)
        nodes[centred] = lookup(self._surface.node_of, np.rint(points[centred]).astype(np.int64), -1)
        point, stop = self._taps_of(points)
        apart = lengths(points[point] - self.positions[stop])
        on_stop = (apart < _SAME) & (nodes[point] < 0)
        nodes[point[on_stop]] = stop[on_stop]

        loose = np.flatnonzero(on_grid & (nodes < 0))
        to_cells = self._links_to_cells(points[loose], loose, reach)
        if self._inputs.engine == EngineKind.FAST_MARCHING:  # it knows only cells
            best = least_per_group(to_cells.tail, lengths(points[to_cells.tail] - self.positions[to_cells.head]))
            nodes[to_cells.tail[best]] = to_cells.head[best]
            return nodes[back.ravel()]
        on, off = (nodes[point] < 0) & (apart <= self.snap), (nodes[point] < 0) & (apart > self.snap)
        paths = np.stack([points[point[off]], self.positions[stop[off]]], axis=1)
        at_once = np.zeros(on.sum())
        to_roads = self._surface.links(point[off], stop[off], paths, 4), Links(point[on], stop[on], at_once, at_once)
        links = join_links(to_cells, *to_roads)
        linked = np.unique(links.tail)
        nodes[linked] = self._append(points[linked])
        self._links.append(links._replace(tail=nodes[links.tail]))
        return nodes[back.ravel()]

    def engine(self) -> Engine:
        study, surface = self._inputs.study, self._surface
        if self._inputs.engine == EngineKind.STRAIGHT_LINE:
            return straight_engine(self._inputs, self._inputs.grid.to_map(self.positions), self._monitor)
        if self._inputs.engine == EngineKind.FAST_MARCHING:
            from ..travel.marching import MarchingEngine  # scikit-fmm is optional

            return MarchingEngine(surface, study.direction, self._monitor)
        links, size = join_links(*self._links), len(self.positions)
        return GraphEngine(surface, study.directions.moves, links, size, study.direction, self._monitor)

    def _append(self, points: Array) -> Array:
        self.positions = np.concatenate([self.positions, points])
        return np.arange(len(self.positions) - len(points), len(self.positions))

    def _links_to_cells(self, points: Array, nodes: Array, reach: int) -> Links:
        batches, size = [], _BATCH * 9 // reach**2
        for start in range(0, len(points), size):
            self._monitor.check()
            batches.append(
                self._surface.links_to_cells(points[start : start + size], nodes[start : start + size], reach)
            )
        return join_links(*batches)

    def _taps_of(self, points: Array) -> tuple[Array, Array]:
        """Return the pairs of one of these sorted points and a road node beside it."""
        places, stops = self._taps
        keys, wanted = points @ np.array([1, 1j]), places @ np.array([1, 1j])
        among = np.isin(wanted, keys)
        return np.searchsorted(keys, wanted[among]), stops[among]

    def _road_seconds(self, roads: Roads, net: RoadNetwork) -> tuple[Array, Array]:
        run = net.length * self._surface.cell_m
        flat = run / (np.array([each.speed_kmh for each in roads.travel])[net.line] * KMH)
        level = (np.array([each.motor for each in roads.travel]) | roads.elevated)[net.line]
        height = self._surface.height_at(net.stops)
        # Ends that were snapped together can make a very short edge look steep.
        slope = np.where(level, 0, (height[net.head] - height[net.tail]) / np.maximum(run, 1.0))
        model = self._inputs.study.slope_model
        return flat * pace_factor(model, slope), flat * pace_factor(model, -slope)


def straight_engine(inputs: Inputs, points: Array, monitor: Monitor) -> StraightEngine:
    """Make the straight-line engine for nodes at these map positions."""
    seconds = (points - [inputs.grid.west, inputs.grid.north]) / (inputs.study.base_speed * KMH)
    return StraightEngine(seconds, inputs.study.direction, monitor)
