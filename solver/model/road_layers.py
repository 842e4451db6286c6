"""The roads as two layers of nodes, one walked and one driven, and the places where a trip changes between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.progress import Monitor
from ..base.units import KMH
from ..geodata.grid.grid import Grid
from ..geodata.grid.walls import WallIndex
from ..geodata.roads.network import RoadNetwork, build_network
from ..geodata.roads.ways import Ways
from ..geodata.vectors.chains import Chains
from ..geodata.vectors.geometry import Geometry, contains, outline
from ..spec.options import Vehicle
from ..travel.links import Edges, Links, free_links
from ..travel.slope import pace_factor
from .inputs import Inputs
from .terrain import Terrain

_LEAST_RUN_M = 1.0  # of a slope. Ends that were snapped together can make a very short edge look steep


class RoadLayers:
    """Every usable stop has a walking node, which is also what stands for it as demand."""

    def __init__(
        self,
        inputs: Inputs,
        terrain: Terrain,
        ways: Ways,
        *,
        points: Array,
        snap: float,
        append: Callable[[Array], Array],
        monitor: Monitor,
    ) -> None:
        """`points` get stops beside them. `append` makes nodes at positions."""
        self.ways = ways
        self._study = inputs.study
        self._surface = terrain.surface
        self.net = _network_of(ways, inputs.grid, points, snap, monitor)
        line = self.net.line

        # For each edge
        self.open = np.ones(len(line), dtype=bool)
        if terrain.fence is not None:
            self.open = _inside(terrain.fence, self.net, inputs.grid) | ways.ferry[line]
        self.driven = self.open & (ways.drive_kmh[line] > 0)
        self._walked = self.open & (ways.walk_kmh[line] > 0)

        # For each stop
        self.node = self._nodes_for(self.open, append)  # the walking node, or -1
        self.car = self._nodes_for(self.driven, append)  # the driving node, or -1
        loose_end = self._count_ends(self.open) == 1
        # A bridge, a motorway or a ferry that leads nowhere is left at its end, wherever that is.
        self.on_ground = self._is_end(self.open & ways.on_ground[line]) | loose_end
        self.landings = loose_end & self._is_end(self.open & ways.ferry[line])  # of ferries that end at no road
        self.can_stop = self._where_vehicles_stop()
        self._arrives = self._where_drives_arrive()

        self.walks = self._walks()
        self.drives = self._drives()

    @property
    def motor_ends(self) -> Array:
        """The walking nodes of all motor roads, driven or not."""
        motor_on_ground = self.ways.motor & self.ways.on_ground
        return self.node[self._is_end(self.open & motor_on_ground[self.net.line])]

    def metres(self) -> Array:
        """Return each edge's length."""
        return self.net.length * self._surface.cell_m

    def edges(self) -> Edges:
        gets_out = self._arrives
        gets_in = self.can_stop & (self._study.vehicle == Vehicle.AT_HAND)
        before = np.append(self.car[gets_out], self.node[gets_in])
        after = np.append(self.node[gets_out], self.car[gets_in])
        return Edges(
            walks=self.walks.take(self._walked),
            drives=self.drives.take(self.driven),
            outward=free_links(before, after),
        )

    def _nodes_for(self, edges: Array, append: Callable[[Array], Array]) -> Array:
        """Make a node at each stop of these edges. Return each stop's new node, or -1."""
        used = self._is_end(edges)
        nodes = np.full(len(used), -1)
        nodes[used] = append(self.net.stops[used])
        return nodes

    def _where_vehicles_stop(self) -> Array:
        """Mark the stops on motor roads on the ground, and those where another motor road ends on the ground."""
        line = self.net.line
        on_ground_road = self._is_end(self.driven & self.ways.on_ground[line])
        road_end = (self._count_ends(self.driven) == 1) & self.on_ground
        ferry_end = self._is_end(self.driven & self.ways.ferry[line])
        return on_ground_road | (road_end & ~ferry_end)

    def _where_drives_arrive(self) -> Array:
        """Mark the stops at which a vehicle's time passes to the walking node.

        It also does so where the vehicle cannot stop, since that node then leads on along the same way at most.
        Only a trail that touches a motorway would make that a way off it.
        """
        motorways = self.driven & self.ways.motorway[self.net.line]
        motorway_only = self._count_ends(motorways) == self._count_ends(self.driven)
        trail_at_motorway = motorway_only & self._is_end(self._walked)
        return (self.car >= 0) & (self.can_stop | ~trail_at_motorway)

    def _count_ends(self, edges: Array) -> Array:
        """Count for each stop how many of the marked edges end there."""
        ends = np.append(self.net.tail[edges], self.net.head[edges])
        return np.bincount(ends, minlength=len(self.net.stops))

    def _is_end(self, edges: Array) -> Array:
        """Mark the stops at which any of the marked edges ends."""
        return self._count_ends(edges) > 0

    def _seconds(self, kmh: Array, usable: Array) -> Array:
        """Time each edge at its line's speed. Those that are not `usable` take for ever."""
        seconds = np.full(len(usable), np.inf)
        return np.divide(self.metres(), kmh[self.net.line] * KMH, out=seconds, where=usable)

    def _walks(self) -> Links:
        """Return a link for each edge, which is infinite both ways if it cannot be walked."""
        net = self.net
        flat = self._seconds(self.ways.walk_kmh, self._walked)
        height = self._surface.height_at(net.stops)
        slope = (height[net.head] - height[net.tail]) / np.maximum(self.metres(), _LEAST_RUN_M)
        slope[~self.ways.on_ground[net.line]] = 0
        ahead = flat * pace_factor(self._study.slope_model, slope)
        behind = flat * pace_factor(self._study.slope_model, -slope)
        return Links(self.node[net.tail], self.node[net.head], ahead, behind)

    def _drives(self) -> Links:
        """Return a link for each edge, which is infinite in each direction that cannot be driven."""
        net = self.net
        one_way = self.ways.one_way[net.line]  # 1 along the line, -1 against it, 0 for both ways
        ahead = self._seconds(self.ways.drive_kmh, self.driven & (one_way != -1))
        behind = self._seconds(self.ways.drive_kmh, self.driven & (one_way != 1))
        return Links(self.car[net.tail], self.car[net.head], ahead, behind)


def _network_of(ways: Ways, grid: Grid, points: Array, snap: float, monitor: Monitor) -> RoadNetwork:
    """The copy of the lines is as large as all the roads, so it must not outlive this step."""
    lines = Chains.of(ways.lines)
    lines = replace(lines, vertices=grid.to_cells(lines.vertices))
    columns_and_rows = np.array(grid.shape[::-1])
    return build_network(lines, ways, points, snap, columns_and_rows, monitor)


def _inside(fence: Geometry, net: RoadNetwork, grid: Grid) -> Array:
    """Mark the edges that have both ends inside the fence, and do not cross it in between."""
    stop_inside = contains(fence, grid.to_map(net.stops))
    ends = np.column_stack([net.tail, net.head])
    inside = stop_inside[ends].all(axis=1)
    walls = WallIndex(grid.to_cells(outline(fence)))
    inside[inside] = ~walls.blocked(net.stops[ends[inside]])
    return inside
