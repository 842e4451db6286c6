"""The network of the graph engine: cells, roads, and given points at their exact positions."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.arrays import Array, least_per_group, lengths, no_nodes
from ..base.progress import Monitor
from ..base.units import KMH
from ..geodata.geometry import contains, outline
from ..geodata.roads.network import RoadNetwork, build_network
from ..geodata.walls import WallIndex
from ..travel.engine import Engine
from ..travel.graph import GraphEngine
from ..travel.slope import pace_factor
from ..travel.surface import Links, join_links
from .inputs import Inputs, Roads
from .network import POINT_REACH, SAME, Joined, Network
from .terrain import Terrain

_TAP_STEPS = 4  # the parts in which a walk of up to a cell, from a point to a road, is timed


class GraphNetwork(Network):
    def __init__(self, inputs: Inputs, terrain: Terrain, monitor: Monitor) -> None:
        super().__init__(inputs, terrain, monitor)
        self.note = (
            f"Times are measured between cell centres, on a graph of {inputs.study.directions.moves} moves a cell."
        )
        self._links: list[Links] = []
        self._taps = np.zeros((0, 2)), no_nodes()
        self._roads: tuple[RoadNetwork, Links] | None = None  # and a link for each edge, whose tail is -1 if closed
        if inputs.roads:
            given = np.concatenate([each.points for each in (inputs.existing, inputs.candidates, inputs.demand)])
            points = inputs.grid.to_cells(given)
            self._add_roads(inputs.roads, points[inputs.grid.index_of(points) >= 0])

    def attach(self, points: Array, reach: int) -> Array:
        points, back = np.unique(points, axis=0, return_inverse=True)
        nodes, on_grid = self._on_centres(points)
        point, stop = self._taps_of(points)
        on_stop = (lengths(points[point] - self.positions[stop]) < SAME) & (nodes[point] < 0)
        nodes[point[on_stop]] = stop[on_stop]

        loose, tapped = np.flatnonzero(on_grid & (nodes < 0)), nodes[point] < 0
        to_roads = self._walks_to_roads(points, point[tapped], self.positions[stop[tapped]])
        to_roads = to_roads._replace(head=stop[tapped][to_roads.head])
        links = join_links(self._links_to_cells(points[loose], loose, reach), to_roads)
        linked = np.unique(links.tail)
        nodes[linked] = self._append(points[linked])
        self._links.append(links._replace(tail=nodes[links.tail]))
        return nodes[back.ravel()]

    def engine(self) -> Engine:
        study, links, size = self._inputs.study, join_links(*self._links), len(self.positions)
        return GraphEngine(self._surface, study.directions.moves, links, size, study.direction, self._monitor)

    def join_sites(self, engine: Any, points: Array) -> Joined:
        nodes, on_grid = self._on_centres(points)
        loose = np.flatnonzero(on_grid & (nodes < 0))
        links = join_links(self._links_to_cells(points[loose], loose, POINT_REACH), self._links_to_edges(points, loose))
        first = least_per_group(links.tail, links.ahead)
        added = links.tail[first]
        nodes[added] = engine.size + np.arange(len(added))
        return Joined(engine.with_sites(links._replace(tail=nodes[links.tail])), nodes, added, links.head[first])

    def _walks_to_roads(self, points: Array, point: Array, places: Array) -> Links:
        """Link each `point` to its place on a road, if it can walk there. The heads are positions in `places`."""
        on = lengths(points[point] - places) <= self.snap
        paths, at_once = np.stack([points[point[~on]], places[~on]], axis=1), np.zeros(on.sum())
        walked = self._surface.links(point[~on], np.flatnonzero(~on), paths, _TAP_STEPS)
        return join_links(walked, Links(point[on], np.flatnonzero(on), at_once, at_once))

    def _links_to_edges(self, points: Array, chosen: Array) -> Links:
        """Link the chosen points to both ends of the road edges beside them, which have no stop for them."""
        if self._roads is None:
            return join_links()
        net, edges = self._roads
        point, edge, share, places = net.beside(points[chosen])
        walks = self._walks_to_roads(points, chosen[point], places)
        usable = edges.tail[edge[walks.head]] >= 0
        tail, ahead, behind = walks.tail[usable], walks.ahead[usable], walks.behind[usable]
        edge, share = edge[walks.head[usable]], share[walks.head[usable]]
        along, against = edges.ahead[edge], edges.behind[edge]
        return join_links(
            Links(tail, edges.tail[edge], ahead + share * against, behind + share * along),
            Links(tail, edges.head[edge], ahead + (1 - share) * along, behind + (1 - share) * against),
        )

    def _add_roads(self, roads: Roads, points: Array) -> None:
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
        motor = np.array([each.motor for each in roads.travel])[net.line]
        self.motor_nodes = np.intersect1d(node[np.append(net.tail[motor], net.head[motor])], self.ground_road_nodes)
        leaving = WallIndex(walls).blocked(net.stops[np.column_stack([net.tail, net.head])])
        kept = usable[net.tail] & usable[net.head] & ~leaving
        ahead, behind = self._road_seconds(roads, net)
        self._links.append(Links(node[net.tail[kept]], node[net.head[kept]], ahead[kept], behind[kept]))
        self._roads = net, Links(np.where(kept, node[net.tail], -1), node[net.head], ahead, behind)
        self._links.append(self._links_to_cells(self.positions[self.ground_road_nodes], self.ground_road_nodes, 1))
        self._taps = points[net.tap_point[usable[net.tap_stop]]], node[net.tap_stop[usable[net.tap_stop]]]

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
