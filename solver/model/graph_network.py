"""The network of the graph engine: cells, roads, a raster's thin lines, and given points at their exact positions."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..base.arrays import Array, least_per_group, lengths, no_nodes
from ..base.messages import message
from ..base.progress import Monitor
from ..geodata.roads.ways import Ways
from ..spec.options import Direction, Vehicle
from ..travel.engine import Engine
from ..travel.graph import GraphEngine
from ..travel.links import Edges, Links, free_links, join_links
from ..travel.parking import Parking
from ..travel.surface import lookup
from .further_sites import RoadAccess, WalksToEdges, nearest_vehicles, no_road_access, road_access
from .inputs import Inputs
from .network import POINT_REACH, SAME, Joined, Network, offsets_within
from .parking_stops import parking_stops
from .raster_lines import RasterLines
from .road_layers import RoadLayers
from .terrain import Terrain

_TAP_STEPS = 4  # the parts in which a walk of about a cell is timed
_NEIGHBOURS = 4  # a site walks straight to at most this many points of demand
_NEIGHBOUR_REACH = 1.5  # cells: how far it walks to them
_LANDING_REACH = 4  # cells: a ferry that ends at no road is left for the nearest ground within this
_VEHICLE_NOTES = {
    Vehicle.ONE_AT_EACH_SITE: "Each site has one vehicle, which waits at the nearest place on the connected motor "
    "roads. A team walks to the vehicle, drives, and walks the rest. Or it walks the whole way, if that is quicker.",
    Vehicle.AT_HAND: "A vehicle is available on every motor road, also after a part of the trip on foot.",
    Vehicle.NONE: "There is no vehicle, so people walk on the roads.",
}


class _Taps(NamedTuple):
    """Pairs of a given point and a stop beside it, at which it gets on the roads."""

    point: Array  # the point's position in some list of points
    stop: Array
    direct: Array  # the point lies right on a motorway, a bridge or the like, which is otherwise entered at its ends

    def take(self, chosen: Array) -> _Taps:
        return _Taps(self.point[chosen], self.stop[chosen], self.direct[chosen])


class GraphNetwork(Network):
    def __init__(self, inputs: Inputs, terrain: Terrain, monitor: Monitor) -> None:
        super().__init__(inputs, terrain, monitor)
        self.note = message(
            "Times are measured between cell centres, on a graph with {moves} moves from each cell.",
            moves=inputs.study.directions.moves,
        )
        self._edges: list[Edges] = []
        self._roads: RoadLayers | None = None
        self._lines: RasterLines | None = None
        self._given = np.zeros((0, 2))  # the points for which the roads have stops
        self._taps = _Taps(no_nodes(), no_nodes(), np.zeros(0, dtype=bool))  # of those points
        self._parked = np.zeros(0, dtype=bool)  # for each stop, whether a site's vehicle may wait there
        self._own_places = no_nodes()  # the sites that stand on a motorway or the like
        self._own_cars = no_nodes()  # the driving node of each of them
        self._site_nodes = no_nodes()  # of the given sites that got nodes of their own
        self._demand_nodes = no_nodes()  # of the given points of demand that got nodes of their own
        if terrain.lines is not None:
            self._lines = RasterLines(terrain.lines, self._surface, self._append, monitor)
            self.line_nodes = self._lines.nodes
            self._edges.append(Edges(self._lines.links))
        if inputs.roads:
            self._add_roads(inputs.roads)
            self._note_driving_rules(inputs.roads)

    def attach(self, points: Array, reach: int, sites: bool) -> Array:
        points, as_given = np.unique(points, axis=0, return_inverse=True)
        taps = self._taps_of(points)
        direct_points = taps.point[taps.direct]
        nodes, on_grid = self._nodes_under(points, taps)

        # Each of the other points gets a node of its own, if it can walk anywhere.
        loose = np.flatnonzero(on_grid & (nodes < 0))
        to_stops = self._to_stops(points, taps.take(nodes[taps.point] < 0))
        links = join_links(self._to_ground(points, loose, reach), to_stops)
        linked = np.unique(links.tail)
        nodes[linked] = self._append(points[linked])

        # A wave only leaves a site on a motorway, and only arrives at demand there, so it cannot pass through either.
        of_direct = np.isin(links.tail, direct_points)
        links = links._replace(tail=nodes[links.tail])
        outward = links.take(of_direct)
        if not sites:
            outward = Links(tail=outward.head, head=outward.tail, ahead=outward.behind, behind=outward.ahead)
        self._edges.append(Edges(walks=links.take(~of_direct), outward=outward))

        if sites:
            self._add_own_vehicles(nodes, taps)
        if reach == POINT_REACH:  # given points, and not samples of lines or polygons
            own_nodes = nodes[np.setdiff1d(linked, direct_points)]
            if sites:
                self._site_nodes = np.append(self._site_nodes, own_nodes)
            else:
                self._demand_nodes = np.append(self._demand_nodes, own_nodes)
        return nodes[as_given.ravel()]

    def engine(self) -> Engine:
        study = self._inputs.study
        to_demand = self._to_demand(self.positions[self._site_nodes], self._site_nodes)
        edges = Edges(
            walks=join_links(to_demand, *(each.walks for each in self._edges)),
            drives=join_links(*(each.drives for each in self._edges)),
            outward=join_links(*(each.outward for each in self._edges)),
        )
        self._edges = []  # frees them before the engine makes its own copy
        parking = Parking(own_places=self._own_places, own_cars=self._own_cars)
        if self._roads is not None and study.vehicle == Vehicle.ONE_AT_EACH_SITE:
            parking = parking._replace(places=self._roads.node[self._parked], cars=self._roads.car[self._parked])
        return GraphEngine(
            surface=self._surface,
            moves=study.directions.moves,
            edges=edges,
            size=len(self.positions),
            direction=study.direction,
            monitor=self._monitor,
            parking=parking,
        )

    def join_sites(self, engine: Engine, points: Array) -> Joined:
        graph = cast(GraphEngine, engine)
        on_grid = np.flatnonzero(self._inputs.grid.index_of(points) >= 0)
        access = self._road_access(points, on_grid)
        to_ground = self._to_ground(points, on_grid, POINT_REACH)
        to_demand = self._to_demand(points[on_grid], on_grid)
        walks = join_links(to_ground, access.walks, to_demand)
        drives, vehicle_places = nearest_vehicles(graph, walks, access, len(points), self._inputs.study.direction)

        # A site gets a node if it has any link.
        links = join_links(walks, drives)
        shortest = least_per_group(links.tail, links.ahead)
        added = links.tail[shortest]
        nodes = np.full(len(points), -1)
        nodes[added] = graph.size + np.arange(len(added))
        edges = Edges(outward=walks._replace(tail=nodes[walks.tail]), drives=drives._replace(tail=nodes[drives.tail]))
        larger = graph.with_sites(edges, vehicle_places[added])
        return Joined(engine=larger, nodes=nodes, added=added, beside=links.head[shortest])

    def _add_roads(self, ways: Ways) -> None:
        """Add the roads, with a stop beside each of the points that will be attached later."""
        inputs = self._inputs
        self._given = _given_points(inputs)
        roads = RoadLayers(
            inputs, self._terrain, ways, points=self._given, snap=self.snap, append=self._append, monitor=self._monitor
        )
        self._roads = roads
        stops = roads.net.stops
        on_grid = (roads.node >= 0) & (inputs.grid.index_of(stops) >= 0)
        on_ground = on_grid & roads.on_ground
        self.road_nodes = roads.node[on_grid]
        self.ground_road_nodes = roads.node[on_ground]
        if inputs.study.vehicle == Vehicle.NONE:
            self.motor_nodes = np.intersect1d(roads.motor_ends, self.ground_road_nodes)
        else:
            self.motor_nodes = roads.node[on_ground & roads.can_stop]

        to_cells = self._links_to_cells(stops[on_ground], self.ground_road_nodes, reach=1)
        stranded = on_ground & roads.landings & ~np.isin(roads.node, to_cells.tail)
        self._edges.append(roads.edges())
        self._edges.append(Edges(join_links(to_cells, self._ashore(roads.node[stranded]))))

        islands = ndimage.label(self._surface.open, np.ones((3, 3)))[0]
        island_of_stop = lookup(islands, np.rint(stops).astype(np.int64), 0)
        self._parked = parking_stops(roads, island_of_stop)
        taps = _Taps(roads.net.taps.point, roads.net.tap_stop, roads.net.taps.direct)
        self._taps = taps.take(roads.node[taps.stop] >= 0)

    def _note_driving_rules(self, ways: Ways) -> None:
        study = self._inputs.study
        driven = ways.drive_kmh > 0
        if driven.any() or study.vehicle == Vehicle.NONE:
            self._monitor.note(_VEHICLE_NOTES[study.vehicle])
        if study.direction == Direction.THERE_AND_BACK and ways.one_way[driven].any():
            self._monitor.note("The drive out obeys one-way roads. The drive back is assumed to take the same time.")

    def _ashore(self, landings: Array) -> Links:
        """Link the ends of ferries, which often lie at a pier or just off a rough shore, to the nearest open cell."""
        surface = self._surface
        offsets = offsets_within(_LANDING_REACH)
        # One row for each pair of a landing and a cell near it
        landing = np.repeat(landings, len(offsets))
        own_cells = np.rint(self.positions[landings]).astype(np.int64)
        cells = (own_cells[:, None] + offsets).reshape(-1, 2)
        heads = lookup(surface.node_of, cells, -1)
        apart = lengths(cells - self.positions[landing])
        nearest = least_per_group(landing, np.where(heads >= 0, apart, np.inf))
        nearest = nearest[heads[nearest] >= 0]
        seconds = apart[nearest] * surface.cell_m * lookup(surface.pace, cells[nearest], np.inf)
        return Links(landing[nearest], heads[nearest], seconds, seconds)

    def _taps_of(self, points: Array) -> _Taps:
        """Return the taps of these points, which must be sorted and distinct."""
        keys = _as_keys(points)
        tap_keys = _as_keys(self._given[self._taps.point])
        among = np.isin(tap_keys, keys)
        return self._taps.take(among)._replace(point=np.searchsorted(keys, tap_keys[among]))

    def _walking_nodes(self, stops: Array) -> Array:
        return no_nodes() if self._roads is None else self._roads.node[stops]

    def _nodes_under(self, points: Array, taps: _Taps) -> tuple[Array, Array]:
        """Return the node of each point that is on a cell's centre or a stop, or -1; also mark those on the grid."""
        nodes, on_grid = self._on_centres(points)
        # A point on a motorway, a bridge or the like always gets its own node, so that it is no way on or off that.
        direct_points = taps.point[taps.direct]
        nodes[direct_points] = -1
        stop_nodes = self._walking_nodes(taps.stop)
        on_stop = lengths(points[taps.point] - self.positions[stop_nodes]) < SAME
        on_stop &= (nodes[taps.point] < 0) & ~np.isin(taps.point, direct_points)
        nodes[taps.point[on_stop]] = stop_nodes[on_stop]
        return nodes, on_grid

    def _add_own_vehicles(self, nodes: Array, taps: _Taps) -> None:
        """Give each site that stands on a motorway or the like a vehicle right there."""
        if self._roads is None:
            return
        cars = self._roads.car[taps.stop]
        driven = taps.direct & (cars >= 0)
        self._own_places = np.append(self._own_places, nodes[taps.point[driven]])
        self._own_cars = np.append(self._own_cars, cars[driven])

    def _to_ground(self, points: Array, chosen: Array, reach: int) -> Links:
        """Link the chosen points to the cells around them, and to any of a raster's thin lines."""
        to_cells = self._links_to_cells(points[chosen], chosen, reach)
        if self._lines is None:
            return to_cells
        return join_links(to_cells, self._lines.links_from(points[chosen], chosen))

    def _to_demand(self, points: Array, tails: Array) -> Links:
        """Link sites to the points of demand close by, so that the walk between them need not go by a cell's centre."""
        demand = self._demand_nodes
        if not len(demand) or not len(points):
            return join_links()
        tree = cKDTree(self.positions[demand])
        near = tree.query(points, range(1, _NEIGHBOURS + 1), distance_upper_bound=_NEIGHBOUR_REACH)[1]
        site, rank = np.nonzero(near < len(demand))  # the tree gives its size where it finds no neighbour
        heads = demand[near[site, rank]]
        paths = np.stack([points[site], self.positions[heads]], axis=1)
        walks = self._surface.links(tails[site], heads, paths, _TAP_STEPS)
        same = lengths(points[site] - self.positions[heads]) < SAME
        return join_links(walks, free_links(tails[site[same]], heads[same]))

    def _to_stops(self, points: Array, taps: _Taps) -> Links:
        """Link points to the walking nodes of their stops."""
        stop_nodes = self._walking_nodes(taps.stop)
        walks = self._walks_to_roads(points, taps.point, self.positions[stop_nodes], taps.direct)
        return walks._replace(head=stop_nodes[walks.head])

    def _walks_to_roads(self, points: Array, point: Array, places: Array, direct: Array) -> Links:
        """Link each `point` to its place on a road, if it can walk there. The heads are positions in `places`."""
        on_road = direct | (lengths(points[point] - places) <= self.snap)
        beside = np.flatnonzero(~on_road)
        paths = np.stack([points[point[beside]], places[beside]], axis=1)
        walks = self._surface.links(point[beside], beside, paths, _TAP_STEPS)
        return join_links(walks, free_links(point[on_road], np.flatnonzero(on_road)))

    def _road_access(self, points: Array, chosen: Array) -> RoadAccess:
        """Link the chosen further sites to the roads beside them."""
        roads = self._roads
        if roads is None:
            return no_road_access()
        study = self._inputs.study
        taps, edge, share, places = roads.net.beside(points[chosen])
        walks = self._walks_to_roads(points, chosen[taps.point], places, taps.direct)
        tap = walks.head
        to_edges = WalksToEdges(walks, edge=edge[tap], share=share[tap], direct=taps.direct[tap])
        may_wait = self._parked if study.vehicle == Vehicle.ONE_AT_EACH_SITE else roads.can_stop
        return road_access(roads, to_edges, may_wait, study.direction)


def _given_points(inputs: Inputs) -> Array:
    """Return the cell coordinates of all existing sites, candidates and points of demand that lie on the grid."""
    grid = inputs.grid
    existing = inputs.site_cells(inputs.existing)
    candidates = grid.to_cells(inputs.candidates.points)
    demand = grid.to_cells(inputs.demand.points)
    points = np.concatenate([existing, candidates, demand])
    return points[grid.index_of(points) >= 0]


def _as_keys(points: Array) -> Array:
    """Return one complex number for each point. These sort as the points do, and can be searched."""
    return points @ np.array([1, 1j])
