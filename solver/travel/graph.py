"""The graph engine: shortest times over the moves of a surface and any further links.

Roads that can be driven are a second layer of nodes. Edges lead down from it to the walking layer, and none back up,
so a trip from a site is a walk to its vehicle, a drive and a walk; or a walk alone.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import cast

import numpy as np
from scipy.sparse import csr_matrix

from ..base.arrays import Array, no_nodes
from ..base.progress import Monitor
from ..spec.options import Direction
from .drive_sketch import DriveSketch
from .edge_list import EdgeList
from .engine import Engine, Sketch, Wave
from .links import Edges
from .parking import ParkedVehicles, Parking, Vehicles
from .pieces import pieces_of
from .second_nearest import second_nearest
from .sources import Sources, one_source
from .surface import Surface

_FEW_NODES = 5000  # below this, setting up a whole wave costs next to nothing
_SHORT_WAVE = 0.02  # of the nodes: a wave that reaches fewer is quicker by `LocalWaves` than by SciPy
_KEPT_WAVES = 3  # the latest full waves, which several stages ask for


class GraphEngine(Engine):
    """Nodes past the surface's cells are roads and given points, joined by `edges`.

    All of those are the graph's own nodes. `with_sites` adds further sites after them, which no wave reaches.
    """

    def __init__(
        self,
        surface: Surface,
        moves: int,
        edges: Edges,
        size: int,
        direction: Direction,
        monitor: Monitor,
        parking: Parking | None = None,
    ) -> None:
        self.size = size
        self.direction = direction
        self.monitor = monitor
        self._edges = EdgeList(surface, moves, edges, size)
        self._own_size = size
        self._cells = len(surface.cells)
        self._moves = moves
        self._driving = np.union1d(edges.drives.tail, edges.drives.head)  # the nodes of the driving layer
        self._reached_share = 1.0  # by the latest short waves. It decides only how the next are run, not their times
        self._vehicles = ParkedVehicles(self._edges, parking or Parking())
        self._further_places = no_nodes()  # of the vehicles of further sites, whose own edges lead to them
        self._waves: dict[bytes, tuple[Wave, Array]] = {}  # the answers of `_full_wave`, by its sites
        self._second: tuple[Wave, Wave] | None = None  # the latest wave given to `_second_nearest`, and the answer

    def with_sites(self, edges: Edges, places: Array) -> GraphEngine:
        """Return an engine with further nodes, the tails of these edges, which include those to their vehicles."""
        other = copy.copy(self)
        other._edges = self._edges.with_sites(edges)
        other._waves = {}
        other.size = other._edges.size
        other._further_places = np.append(self._further_places, places)
        return other

    def calling_out(self, seconds: float, own: Mapping[int, float]) -> Engine:
        other = cast(GraphEngine, super().calling_out(seconds, own))
        other._waves = {}
        return other

    @property
    def two_way(self) -> bool:
        return self._edges.symmetric

    def vehicles(self, direction: Direction) -> Vehicles:
        """Return where the vehicle of a site on each of the graph's own nodes would be parked."""
        return self._vehicles.for_all_nodes(direction, self.monitor)

    def vehicle_places(self, sites: Array) -> Array:
        own = sites < self._own_size
        places = np.empty(len(sites), dtype=np.int64)
        places[own] = self._vehicles.for_nodes(sites[own], self.direction, self.monitor).driving_node
        places[~own] = self._further_places[sites[~own] - self._own_size]
        return places

    def trip_times(self, sources: Array, limit: float, direction: Direction) -> Array:
        no_call_outs = np.zeros(len(sources))
        return self._outwards(sources, no_call_outs, limit, direction)

    def from_sites(self, sites: Array, limit: float = np.inf) -> Array:
        return self._outwards(sites, self.call_outs(sites), limit, self.direction)

    def from_each(self, sites: Array, limit: float = np.inf) -> Array:
        if limit < np.inf:
            return self.from_sites(sites, limit)
        return self.nearest(sites).times

    def reaches(
        self, groups: Sequence[Array], limit: float, ceilings: Array | None = None
    ) -> Iterable[tuple[Array, Array]]:
        if not len(groups):
            return []
        pays = self._edges.is_large or ceilings is not None or self._reached_share < _SHORT_WAVE
        if self.size >= _FEW_NODES and pays:
            found = self._local_waves(groups, limit, ceilings)
        else:
            found = list(super().reaches(groups, limit, ceilings))
        self._reached_share = sum(len(nodes) for nodes, _ in found) / (len(found) * self.size)
        return found

    def sketch(self, points: Array) -> Sketch | None:
        if self._vehicles.is_empty or not len(self._driving):
            return None
        count = len(self._driving)
        sources = Sources(np.arange(count), self._driving, np.zeros(count))
        last_walks = self._edges.wave(self.direction, self.monitor, sources, routes=True)
        drives = DriveSketch(self._graph(self.direction), self._driving, last_walks, points)

        def sketched(sites: Array, limit: float) -> list[tuple[Array, Array] | None]:
            own = np.flatnonzero(sites < self._own_size)
            cars, walks = self._vehicles.for_nodes(sites[own], self.direction, self.monitor)
            driven = own[cars >= 0]
            starts = self.call_outs(sites[driven]) + walks[cars >= 0]
            found = dict(zip(driven.tolist(), drives.reaches(cars[cars >= 0], starts, limit, self.monitor.check)))
            return [found.get(site) for site in range(len(sites))]

        return sketched

    def _local_waves(self, groups: Sequence[Array], limit: float, ceilings: Array | None) -> list[tuple[Array, Array]]:
        every = self._site_sources(np.concatenate(groups))
        first_sites = np.cumsum([0, *map(len, groups)])
        ends = np.searchsorted(every.source, first_sites)
        sources = [every.take(np.arange(start, end)) for start, end in zip(ends, ends[1:])]
        return self._edges.local_waves(self.direction, self.monitor, sources, limit, ceilings)

    def apart(self, sites: Array, limit: float = np.inf) -> Array:
        one_way = Direction.FROM_SITES if self.direction == Direction.THERE_AND_BACK else self.direction
        outwards = self.trip_times(sites, limit, one_way)
        inwards = self._inwards(self._on_own_nodes(sites, one_way), limit, one_way)
        return np.minimum(outwards, inwards)

    def nearest(self, sites: Array) -> Wave:
        wave, _ = self._full_wave(sites)
        return wave

    def backup(self, sites: Array, wave: Wave) -> Array:
        return self._second_nearest(sites, wave).times

    def each_alone(self, sites: Array, wave: Wave, limit: float) -> Iterator[Array]:
        """On a large graph, a site's wave skips the nodes to which it is known to be the nearest or the next."""
        if not self._edges.is_large:
            yield from super().each_alone(sites, wave, limit)
            return
        second = self._second_nearest(sites, wave)
        sources = self._site_sources(sites)
        for site in range(len(sites)):
            known = np.where(second.nearest == site, second.times, np.inf)
            np.copyto(known, wave.times, where=wave.nearest == site)
            own_sources = sources.take(sources.source == site)
            yield self._edges.wave_beyond(self.direction, self.monitor, known, own_sources, limit)

    def pieces(self) -> Array:
        graph = self._graph(self.direction)
        pieces = pieces_of(graph, size=self._own_size, cells=self._cells, moves=self._moves)
        # A further site belongs to the piece that its first edge leads to.
        first_edges = graph.indptr[self._own_size : -1]
        return np.append(pieces, pieces[graph.indices[first_edges]])

    def routes(self, sites: Array, owners: Array, ends: Array) -> list[Array]:
        _, before = self._full_wave(sites)
        routes = []
        for site, end in zip(sites[owners], ends):
            backwards = [end]
            while before[backwards[-1]] >= 0:
                backwards.append(before[backwards[-1]])
            if backwards[-1] != site:  # the route starts at the site's vehicle
                backwards.append(site)
            routes.append(np.array(backwards[::-1]))
        return routes

    def _towards(self, points: Array, limit: float) -> Array:
        return self._inwards(one_source(points, np.zeros(len(points))), limit, self.direction)

    def _outwards(self, sites: Array, call_outs: Array, limit: float, direction: Direction) -> Array:
        sources = self._sources(sites, call_outs, direction).merged()
        return self._edges.wave(direction, self.monitor, sources, limit=limit).times

    def _inwards(self, points: Sources, limit: float, direction: Direction) -> Array:
        """Return the time in which a site on each node, with its vehicle, would serve the nearest of the points."""
        times = self._edges.wave(direction, self.monitor, points.merged(), inward=True, limit=limit).times
        if not self._vehicles.is_empty:
            driving_node, walk_seconds = self.vehicles(direction)
            driven = np.where(driving_node >= 0, times[driving_node] + walk_seconds, np.inf)
            _lower_within(times[: self._own_size], driven, limit)
        if self.size > self._own_size:
            # The wave does not reach a further site, which takes the best of its own edges.
            graph = self._graph(direction)
            row_starts = graph.indptr[self._own_size :]
            first_edge = row_starts[0]
            by_edge = graph.data[first_edge:] + times[graph.indices[first_edge:]]
            by_best_edge = np.minimum.reduceat(by_edge, row_starts[:-1] - first_edge)
            _lower_within(times[self._own_size :], by_best_edge, limit)
        return times

    def _on_own_nodes(self, sites: Array, direction: Direction) -> Sources:
        """An inward wave cannot start from a further site, so it starts from the nodes beside it."""
        own_sites = sites[sites < self._own_size]
        further_sites = sites[sites >= self._own_size]
        rows = self._graph(direction)[further_sites]
        nodes = np.append(own_sites, rows.indices)
        seconds = np.append(np.zeros(len(own_sites)), rows.data)
        return one_source(nodes, seconds)

    def _site_sources(self, sites: Array) -> Sources:
        """As `_sources`, with the engine's call-out times and direction."""
        return self._sources(sites, self.call_outs(sites), self.direction)

    def _sources(self, sites: Array, call_outs: Array, direction: Direction) -> Sources:
        """Return where each site's wave starts, and when: on its own node, and at its vehicle."""
        own = np.flatnonzero(sites < self._own_size)
        driving_node, walk_seconds = self._vehicles.for_nodes(sites[own], direction, self.monitor)
        has_vehicle = driving_node >= 0
        driving = own[has_vehicle]
        sources = Sources(
            source=np.append(np.arange(len(sites)), driving),
            head=np.append(sites, driving_node[has_vehicle]),
            seconds=np.append(call_outs, call_outs[driving] + walk_seconds[has_vehicle]),
        )
        return sources.take(np.argsort(sources.source, kind="stable"))

    def _full_wave(self, sites: Array) -> tuple[Wave, Array]:
        """Run a wave with no limit, and also return the node before each on its route."""
        key = sites.tobytes()
        if key not in self._waves:
            found = self._edges.wave(self.direction, self.monitor, self._site_sources(sites), routes=True)
            # Of several sites on one node, the first serves. The last entry keeps -1 for a node that none reaches.
            _, first, same = np.unique(sites, return_index=True, return_inverse=True)
            serving = np.append(first[same], -1).astype(np.int32)
            wave = Wave(found.times, serving[found.source])
            # A new dictionary, because copies of this engine share the old one.
            waves = [*self._waves.items(), (key, (wave, found.before))]
            self._waves = dict(waves[-_KEPT_WAVES:])
        return self._waves[key]

    def _second_nearest(self, sites: Array, wave: Wave) -> Wave:
        if self._second is None or self._second[0] is not wave:
            second = second_nearest(self._edges, self.direction, self.monitor, self._site_sources(sites), wave)
            self._second = (wave, second)
        return self._second[1]

    def _graph(self, direction: Direction) -> csr_matrix:
        return self._edges.graph(direction, self.monitor)


def _lower_within(times: Array, others: Array, limit: float) -> None:
    """Lower `times` in place to those of the others that are within the limit."""
    np.minimum(times, np.where(others <= limit, others, np.inf), out=times)
