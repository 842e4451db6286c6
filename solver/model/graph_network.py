"""The network of the graph engine: cells, roads, a raster's thin lines, and given points at their exact positions."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..base.arrays import Array, least_per_group, lengths, no_nodes
from ..base.progress import Monitor
from ..spec.options import Direction, Vehicle
from ..travel.engine import Engine
from ..travel.graph import GraphEngine
from ..travel.links import Edges, Links, free_links, join_links, oriented
from ..travel.parking import Parking
from ..travel.straight import trips
from ..travel.surface import lookup
from .inputs import Inputs
from .network import POINT_REACH, SAME, Joined, Network
from .raster_lines import RasterLines
from .road_layers import RoadLayers
from .terrain import Terrain

_TAP_STEPS = 4  # the parts in which a walk of about a cell is timed
_NEIGHBOURS, _NEIGHBOUR_REACH = 4, 1.5  # a site walks straight to this many points of demand within this many cells
_LANDING_REACH = 4  # cells: a ferry that ends at no road is left for the nearest ground within this
_VEHICLE_NOTES = {
    Vehicle.ONE_AT_EACH_SITE: "Each site has one vehicle, which waits at the nearest place on the connected motor "
    "roads. A trip is a walk to it, a drive and a walk, or a walk alone.",
    Vehicle.AT_HAND: "A vehicle is at hand on every motor road, also after a stretch on foot.",
    Vehicle.NONE: "There is no vehicle, so roads are walked.",
}


class GraphNetwork(Network):
    def __init__(self, inputs: Inputs, terrain: Terrain, monitor: Monitor) -> None:
        super().__init__(inputs, terrain, monitor)
        study = inputs.study
        self.note = f"Times are measured between cell centres, on a graph of {study.directions.moves} moves a cell."
        self._edges: list[Edges] = []
        self._roads: RoadLayers | None = None
        self._lines: RasterLines | None = None
        self._taps = np.zeros((0, 2)), no_nodes(), np.zeros(0, dtype=bool)  # a given point, its stop, and if direct
        self._parked = np.zeros(0, dtype=bool)  # for each stop, whether a site's vehicle may wait there
        self._own_vehicles = [(no_nodes(), no_nodes())]  # of sites that stand on a motorway or the like
        self._sites, self._demand = no_nodes(), no_nodes()  # the given points that got nodes of their own
        if terrain.lines is not None:
            self._lines = RasterLines(terrain.lines, self._surface, self._append, monitor)
            self.line_nodes = self._lines.nodes
            self._edges.append(Edges(self._lines.links))
        if inputs.roads:
            given = np.concatenate(
                [
                    inputs.site_cells(inputs.existing),
                    *(inputs.grid.to_cells(each.points) for each in (inputs.candidates, inputs.demand)),
                ]
            )
            self._add_roads(given[inputs.grid.index_of(given) >= 0])

    def attach(self, points: Array, reach: int, sites: bool) -> Array:
        points, back = np.unique(points, axis=0, return_inverse=True)
        nodes, on_grid = self._on_centres(points)
        point, stop, direct = self._taps_of(points)
        road = no_nodes() if self._roads is None else self._roads.node[stop]
        # A point on a motorway, a bridge or the like always gets its own node, so that it is no way on or off that.
        nodes[point[direct]] = -1
        on_stop = (
            (lengths(points[point] - self.positions[road]) < SAME) & (nodes[point] < 0) & ~np.isin(point, point[direct])
        )
        nodes[point[on_stop]] = road[on_stop]

        loose = np.flatnonzero(on_grid & (nodes < 0))
        tapped = nodes[point] < 0
        to_roads = self._walks_to_roads(points, point[tapped], self.positions[road[tapped]], direct[tapped])
        to_roads = to_roads._replace(head=road[tapped][to_roads.head])
        links = join_links(self._to_ground(points, loose, reach), to_roads)
        linked = np.unique(links.tail)
        nodes[linked] = self._append(points[linked])
        one_way = np.isin(links.tail, point[direct])
        links = links._replace(tail=nodes[links.tail])
        outward = links.take(one_way)
        if not sites:
            outward = Links(outward.head, outward.tail, outward.behind, outward.ahead)
        self._edges.append(Edges(links.take(~one_way), outward=outward))
        if sites and self._roads is not None:
            driven = direct & (self._roads.car[stop] >= 0)
            self._own_vehicles.append((nodes[point[driven]], self._roads.car[stop[driven]]))
        if reach == POINT_REACH:
            own = nodes[np.setdiff1d(linked, point[direct])]
            self._sites, self._demand = (
                (np.append(self._sites, own), self._demand) if sites else (self._sites, np.append(self._demand, own))
            )
        return nodes[back.ravel()]

    def engine(self) -> Engine:
        study = self._inputs.study
        roads = self._roads
        to_demand = self._to_demand(self.positions[self._sites], self._sites)
        edges = Edges(*(join_links(*kind) for kind in zip(Edges(to_demand), *self._edges)))
        parking = Parking(no_nodes(), no_nodes(), *(np.concatenate(part) for part in zip(*self._own_vehicles)))
        if roads is not None and study.vehicle == Vehicle.ONE_AT_EACH_SITE:
            parking = parking._replace(places=roads.node[self._parked], cars=roads.car[self._parked])
        self._edges = []
        size = len(self.positions)
        return GraphEngine(self._surface, study.directions.moves, edges, size, study.direction, self._monitor, parking)

    def join_sites(self, engine: Any, points: Array) -> Joined:
        on_grid = np.flatnonzero(self._inputs.grid.index_of(points) >= 0)
        along, drives, boarding = self._to_edges(points, on_grid)
        walks = join_links(
            self._to_ground(points, on_grid, POINT_REACH), along, self._to_demand(points[on_grid], on_grid)
        )
        drives, places = self._to_vehicles(engine, walks, drives, boarding, len(points))
        every = join_links(walks, drives)
        first = least_per_group(every.tail, every.ahead)
        added = every.tail[first]
        nodes = np.full(len(points), -1)
        nodes[added] = engine.size + np.arange(len(added))
        edges = Edges(outward=walks._replace(tail=nodes[walks.tail]), drives=drives._replace(tail=nodes[drives.tail]))
        return Joined(engine.with_sites(edges, places[added]), nodes, added, every.head[first])

    def _add_roads(self, points: Array) -> None:
        """Add the roads, with a stop beside each of the points that will be attached later."""
        inputs = self._inputs
        surface = self._surface
        ways = self._inputs.roads
        if ways is None:
            return
        self._roads = roads = RoadLayers(inputs, self._terrain, ways, points, self.snap, self._append, self._monitor)
        stops = roads.net.stops
        on_grid = (roads.node >= 0) & (inputs.grid.index_of(stops) >= 0)
        ground = on_grid & roads.on_ground
        self.road_nodes = roads.node[on_grid]
        self.ground_road_nodes = roads.node[ground]
        self.motor_nodes = roads.node[ground & roads.can_stop]
        if inputs.study.vehicle == Vehicle.NONE:
            self.motor_nodes = np.intersect1d(roads.motor_ends, self.ground_road_nodes)
        to_cells = self._links_to_cells(stops[ground], self.ground_road_nodes, 1)
        stranded = roads.node[ground & roads.landings & ~np.isin(roads.node, to_cells.tail)]
        self._edges += [roads.edges(), Edges(join_links(to_cells, self._ashore(stranded)))]
        islands = ndimage.label(surface.open, np.ones((3, 3)))[0]
        self._parked = roads.parking(lookup(islands, np.rint(stops).astype(np.int64), 0))
        usable = roads.node[roads.net.tap_stop] >= 0
        taps = roads.net.taps
        self._taps = points[taps.point[usable]], roads.net.tap_stop[usable], taps.direct[usable]
        if (ways.drive_kmh > 0).any() or inputs.study.vehicle == Vehicle.NONE:
            self._monitor.note(_VEHICLE_NOTES[inputs.study.vehicle])
        if inputs.study.direction == Direction.THERE_AND_BACK and (ways.one_way * ways.drive_kmh).any():
            self._monitor.note("The drive out obeys one-way roads, and the drive back is taken to be as long.")

    def _ashore(self, landings: Array) -> Links:
        """Link the ends of ferries, which often lie at a pier or just off a rough shore, to the nearest open cell."""
        surface = self._surface
        around = np.mgrid[-_LANDING_REACH : _LANDING_REACH + 1, -_LANDING_REACH : _LANDING_REACH + 1].reshape(2, -1).T
        landing = np.repeat(landings, len(around))
        cells = (np.rint(self.positions[landings]).astype(np.int64)[:, None] + around).reshape(-1, 2)
        heads = lookup(surface.node_of, cells, -1)
        apart = lengths(cells - self.positions[landing])
        best = least_per_group(landing, np.where(heads >= 0, apart, np.inf))
        best = best[heads[best] >= 0]
        seconds = apart[best] * surface.cell_m * lookup(surface.pace, cells[best], np.inf)
        return Links(landing[best], heads[best], seconds, seconds)

    def _to_ground(self, points: Array, chosen: Array, reach: int) -> Links:
        """Link the chosen points to the cells round them, and to any of a raster's thin lines."""
        to_cells = self._links_to_cells(points[chosen], chosen, reach)
        return to_cells if self._lines is None else join_links(to_cells, self._lines.links_from(points[chosen], chosen))

    def _to_demand(self, points: Array, tails: Array) -> Links:
        """Link sites to the points of demand close by, so that the walk between them need not go by a cell's centre."""
        if not len(self._demand) or not len(points):
            return join_links()
        tree = cKDTree(self.positions[self._demand])
        near = tree.query(points, range(1, _NEIGHBOURS + 1), distance_upper_bound=_NEIGHBOUR_REACH)[1]
        site, rank = np.nonzero(near < len(self._demand))
        heads = self._demand[near[site, rank]]
        links = self._surface.links(
            tails[site], heads, np.stack([points[site], self.positions[heads]], axis=1), _TAP_STEPS
        )
        same = lengths(points[site] - self.positions[heads]) < SAME
        return join_links(links, free_links(tails[site[same]], heads[same]))

    def _walks_to_roads(self, points: Array, point: Array, places: Array, direct: Array) -> Links:
        """Link each `point` to its place on a road, if it can walk there. The heads are positions in `places`."""
        on = direct | (lengths(points[point] - places) <= self.snap)
        paths = np.stack([points[point[~on]], places[~on]], axis=1)
        walked = self._surface.links(point[~on], np.flatnonzero(~on), paths, _TAP_STEPS)
        return join_links(walked, free_links(point[on], np.flatnonzero(on)))

    def _to_edges(self, points: Array, chosen: Array) -> tuple[Links, Links, Array]:
        """Link further sites to both ends of the road edges beside them, which have no stop for them.

        Return the walks, the drives of a vehicle that waits beside the site, and the walk to it for each drive. That
        walk is 0 or more; -1 marks a site that stands on a motorway or the like, whose vehicle is there whatever else.
        """
        roads = self._roads
        if roads is None:
            return join_links(), join_links(), np.zeros(0)
        taps, edge, share, places = roads.net.beside(points[chosen])
        walks = self._walks_to_roads(points, chosen[taps.point], places, taps.direct)
        edge = edge[walks.head]
        share = share[walks.head]
        direct = taps.direct[walks.head]

        def to_ends(links: Links, before: Links) -> Links:
            with np.errstate(invalid="ignore"):  # no part of a closed edge is no time
                back = [np.nan_to_num(share * each[edge], nan=0, posinf=np.inf) for each in (links.behind, links.ahead)]
                on = [
                    np.nan_to_num((1 - share) * each[edge], nan=0, posinf=np.inf)
                    for each in (links.ahead, links.behind)
                ]
            return join_links(
                Links(walks.tail, links.tail[edge], before.ahead + back[0], before.behind + back[1]),
                Links(walks.tail, links.head[edge], before.ahead + on[0], before.behind + on[1]),
            )

        along = to_ends(roads.walks, walks)
        drives = to_ends(roads.drives, free_links(walks.tail, walks.head))
        parks = self._parked if self._inputs.study.vehicle == Vehicle.ONE_AT_EACH_SITE else roads.can_stop
        waits = parks[roads.net.tail[edge]] & parks[roads.net.head[edge]]
        walk = np.where(
            direct, -1, np.where(waits, oriented(walks.ahead, walks.behind, self._inputs.study.direction)[0], np.inf)
        )
        driven = np.tile(np.isfinite(walk) & roads.driven[edge], 2)
        return along.take((along.head >= 0) & np.isfinite(along.ahead)), drives.take(driven), np.tile(walk, 2)[driven]

    def _to_vehicles(
        self, engine: Any, walks: Links, drives: Links, boarding: Array, count: int
    ) -> tuple[Links, Array]:
        """Give each further site its nearest vehicle: beside it, or that of a node to which it walks.

        Return the drives from it, with the walk to it included, and for each site a node at that vehicle or -1.
        """
        direction = self._inputs.study.direction
        car, seconds = engine.vehicles(direction)
        through = oriented(walks.ahead, walks.behind, direction)[0] + seconds[walks.head]
        afar = Links(walks.tail, car[walks.head], *[np.zeros(len(through))] * 2)
        options = join_links(drives, afar)
        walk = np.append(boarding, through)
        least = np.full(count, np.inf)
        np.minimum.at(least, options.tail, walk)
        chosen = np.flatnonzero(np.isfinite(walk) & (walk == least[options.tail]))
        # A drive is priced one way and doubled for a round trip, where the walk to the vehicle already counts twice.
        options = options.take(chosen)
        walk = np.maximum(walk[chosen], 0) / trips(direction)
        places = np.full(count, -1)
        nearest = least_per_group(options.tail, np.minimum(options.ahead, options.behind))
        places[options.tail[nearest]] = options.head[nearest]
        return options._replace(ahead=options.ahead + walk, behind=options.behind + walk), places

    def _taps_of(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the pairs of one of these sorted points and a stop beside it, and mark those that are direct."""
        places, stops, direct = self._taps
        keys = points @ np.array([1, 1j])
        wanted = places @ np.array([1, 1j])
        among = np.isin(wanted, keys)
        return np.searchsorted(keys, wanted[among]), stops[among], direct[among]
