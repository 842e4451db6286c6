"""The graph engine: shortest times over the moves of a surface and any further links.

Roads that can be driven are a second layer of nodes. Edges lead down from it to the walking layer, and none back up,
so a trip from a site is a walk to its vehicle, a drive and a walk; or a walk alone.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array, least_per_group, no_nodes
from ..base.progress import Monitor
from ..spec.options import Direction
from .edge_list import EdgeList, Reached, Sources, as_matrix, run_scipy
from .engine import Engine, Wave
from .links import Edges
from .parking import ParkedVehicles, Parking, Vehicles
from .pieces import pieces_of
from .surface import Surface

_CHUNK = 50_000  # nodes whose edges are examined together
_SMALL_PART = 0.4  # of the nodes: a larger part is not worth copying
_KEPT_WAVES = 3


class GraphEngine(Engine):
    """Nodes past the surface's cells are roads and given points, joined by `edges`."""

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
        self._grid_part = (len(surface.cells), moves)
        self._vehicles = ParkedVehicles(self._edges, parking or Parking())
        self._further_places = no_nodes()  # of the vehicles of further sites, whose own edges lead to them
        self._waves: dict[bytes, tuple[Wave, Array]] = {}  # the latest full ones, which several stages ask for
        self._second: tuple[Wave, Wave] | None = None  # the latest such wave to be asked for its second-nearest sites

    def with_sites(self, edges: Edges, places: Array) -> GraphEngine:
        """Return an engine with further nodes, the tails of these edges, which include those to their vehicles."""
        other = copy.copy(self)
        other._edges = self._edges.with_sites(edges)
        other._waves = {}
        other.size = other._edges.size
        other._further_places = np.append(self._further_places, places)
        return other

    def calling_out(self, seconds: float, own: Mapping[int, float]) -> Engine:
        other: Any = super().calling_out(seconds, own)
        other._waves = {}
        return other

    @property
    def two_way(self) -> bool:
        return self._edges.symmetric

    def vehicles(self, direction: Direction) -> Vehicles:
        return self._vehicles.of_all(direction, self.monitor)

    def vehicle_places(self, sites: Array) -> Array:
        own = sites < self._own_size
        places = np.empty(len(sites), dtype=np.int64)
        places[own] = self._vehicles.of(sites[own], self.direction, self.monitor).car
        places[~own] = self._further_places[sites[~own] - self._own_size]
        return places

    def trip_times(self, sources: Array, limit: float, direction: Direction) -> Array:
        return self._from(sources, np.zeros(len(sources)), limit, direction)

    def from_sites(self, sites: Array, limit: float = np.inf) -> Array:
        return self._from(sites, self.call_outs(sites), limit, self.direction)

    def from_each(self, sites: Array, limit: float = np.inf) -> Array:
        return self.from_sites(sites, limit) if limit < np.inf else self.nearest(sites).times

    def soonest(self, groups: Sequence[Array], limit: float, within: Array | None) -> Iterator[tuple[Array, Array]]:
        """SciPy sets up every node on every call, so short waves run on a copy of the part in reach."""
        if within is None or len(within) > _SMALL_PART * self.size:
            yield from super().soonest(groups, limit, within)
            return
        seeds = [_merged(self._seeds(sites, self.call_outs(sites), self.direction)) for sites in groups]
        rows = self._graph(self.direction)[within]
        place = np.full(self.size, len(within), dtype=np.int32)  # every other node becomes one dead end
        place[within] = np.arange(len(within))
        weights = np.concatenate([rows.data, *(each.seconds for each in seeds)])
        heads = place.take(np.concatenate([rows.indices, *(each.head for each in seeds)]))
        starts = np.append(rows.indptr, rows.nnz + np.cumsum([0, *(len(each.head) for each in seeds)]))
        part = as_matrix(weights, heads, starts.astype(np.int32))
        for source in range(len(groups)):
            self.monitor.check()
            times = run_scipy(part, [len(within) + 1 + source], limit)
            reached = np.flatnonzero(times[: len(within)] < np.inf)
            yield within[reached], times[reached]

    def apart(self, sites: Array, limit: float = np.inf) -> Array:
        one_way = Direction.FROM_SITES if self.direction == Direction.THERE_AND_BACK else self.direction
        # An inward wave cannot start from a further site, so it starts from the nodes beside it.
        return np.minimum(
            self.trip_times(sites, limit, one_way), self._inwards(self._on_own_nodes(sites, one_way), limit, one_way)
        )

    def nearest(self, sites: Array) -> Wave:
        return self._search(sites)[0]

    def backup(self, sites: Array, wave: Wave) -> Array:
        return self._second_nearest(sites, wave).times

    def each_alone(self, sites: Array, wave: Wave, limit: float) -> Iterator[Array]:
        """On a large graph, a site's wave skips the nodes to which it is known to be the nearest or the next."""
        if not self._edges.is_large:
            yield from super().each_alone(sites, wave, limit)
            return
        second = self._second_nearest(sites, wave)
        seeds = self._seeds(sites, self.call_outs(sites), self.direction)
        for site in range(len(sites)):
            known = np.where(wave.nearest == site, wave.times, np.where(second.nearest == site, second.times, np.inf))
            own = seeds.source == site
            yield self._edges.wave_beyond(
                self.direction, self.monitor, known, Sources(*(each[own] for each in seeds)), limit
            )

    def _second_nearest(self, sites: Array, wave: Wave) -> Wave:
        """Find all second-nearest times in one wave, and on a large graph their sites too.

        The quickest route from another site enters a service area for the last time from a node that its own site
        serves best, or starts in it. So the wave starts at those entries and never leaves a service area.
        """
        if self._second is not None and self._second[0] is wave:
            return self._second[1]
        seeds = self._seeds(sites, self.call_outs(sites), self.direction)
        foreign = wave.nearest[seeds.head] != seeds.source
        graph = self._graph(self.direction)
        borders = []
        entries = [Sources(*(each[foreign] for each in seeds))]
        for first in range(0, self.size, _CHUNK) if len(sites) > 1 else ():
            self.monitor.check()
            starts = graph.indptr[first : first + _CHUNK + 1]
            own = np.repeat(wave.nearest[first : first + _CHUNK], np.diff(starts))
            border = starts[0] + np.flatnonzero(own != wave.nearest[graph.indices[starts[0] : starts[-1]]])
            tails = first + np.searchsorted(starts, border, side="right") - 1
            entries.append(
                _earliest(Sources(wave.nearest[tails], graph.indices[border], wave.times[tails] + graph.data[border]))
            )
            borders.append(border)
        sources = _earliest(Sources(*map(np.concatenate, zip(*entries))))
        second = Wave(np.full(self.size, np.inf), np.full(self.size, -1, dtype=np.int32))
        if len(sources.head):
            border = np.concatenate([no_nodes(), *borders])
            found = self._edges.wave_within(self.direction, self.monitor, sources, wave.nearest, border)
            second = Wave(found.times, found.source)
        self._second = wave, second
        return second

    def pieces(self) -> Array:
        graph = self._graph(self.direction)
        pieces = pieces_of(graph, self._own_size, *self._grid_part)
        return np.append(pieces, pieces[graph.indices[graph.indptr[self._own_size : -1]]])

    def routes(self, sites: Array, owners: Array, ends: Array) -> list[Array]:
        before = self._search(sites)[1]
        routes = []
        for site, end in zip(sites[owners], ends):
            route = [end]
            while before[route[-1]] >= 0:
                route.append(before[route[-1]])
            routes.append(np.array([site] * int(route[-1] != site) + route[::-1]))
        return routes

    def _towards(self, points: Array, limit: float) -> Array:
        return self._inwards(Sources(np.zeros_like(points), points, np.zeros(len(points))), limit, self.direction)

    def _inwards(self, seeds: Sources, limit: float, direction: Direction) -> Array:
        """Return the time in which a site on each node, with its vehicle, would serve the nearest seed."""
        times = self._run(_merged(seeds), direction, inward=True, limit=limit).times
        if not self._vehicles.is_empty:
            car, seconds = self.vehicles(direction)
            driven = np.where(car >= 0, times[car] + seconds, np.inf)
            np.minimum(times[: self._own_size], np.where(driven <= limit, driven, np.inf), out=times[: self._own_size])
        if self.size > self._own_size:
            graph = self._graph(direction)
            starts = graph.indptr[self._own_size :]
            through = graph.data[starts[0] :] + times[graph.indices[starts[0] :]]
            best = np.minimum.reduceat(through, starts[:-1] - starts[0])
            np.minimum(times[self._own_size :], np.where(best <= limit, best, np.inf), out=times[self._own_size :])
        return times

    def _on_own_nodes(self, sites: Array, direction: Direction) -> Sources:
        rows = self._graph(direction)[sites[sites >= self._own_size]]
        own = sites[sites < self._own_size]
        heads = np.append(own, rows.indices)
        return Sources(np.zeros_like(heads), heads, np.append(np.zeros(len(own)), rows.data))

    def _seeds(self, sites: Array, call_outs: Array, direction: Direction) -> Sources:
        """Return where each site's wave starts, and when: on its own node, and at its vehicle."""
        own = np.flatnonzero(sites < self._own_size)
        car, seconds = self._vehicles.of(sites[own], direction, self.monitor)
        driving, car, seconds = own[car >= 0], car[car >= 0], seconds[car >= 0]
        source = np.append(np.arange(len(sites)), driving)
        order = np.argsort(source, kind="stable")
        return Sources(
            source[order], np.append(sites, car)[order], np.append(call_outs, call_outs[driving] + seconds)[order]
        )

    def _from(self, sites: Array, call_outs: Array, limit: float, direction: Direction) -> Array:
        return self._run(_merged(self._seeds(sites, call_outs, direction)), direction, limit=limit).times

    def _search(self, sites: Array) -> tuple[Wave, Array]:
        """Run a full wave, and also return the node before each on its route."""
        key = sites.tobytes()
        if key not in self._waves:
            seeds = self._seeds(sites, self.call_outs(sites), self.direction)
            times, before, source = self._run(seeds, self.direction, routes=True)
            # Of several sites on one node, the first serves.
            _, first, same = np.unique(sites, return_index=True, return_inverse=True)
            wave = Wave(times, np.append(first[same], -1).astype(np.int32)[source])
            self._waves = dict([*self._waves.items(), (key, (wave, before))][-_KEPT_WAVES:])
        return self._waves[key]

    def _run(
        self, sources: Sources, direction: Direction, inward: bool = False, limit: float = np.inf, routes: bool = False
    ) -> Reached:
        return self._edges.wave(direction, inward, self.monitor, sources, limit, routes)

    def _graph(self, direction: Direction) -> Any:
        return self._edges.graph(direction, False, self.monitor)


def _earliest(seeds: Sources) -> Sources:
    """Keep the earliest start on each node, if it ever comes."""
    first = least_per_group(seeds.head, seeds.seconds)
    return Sources(*(each[first[seeds.seconds[first] < np.inf]] for each in seeds))


def _merged(seeds: Sources) -> Sources:
    """Make one source of all."""
    first = least_per_group(seeds.head, seeds.seconds)
    return Sources(np.zeros_like(first), seeds.head[first], seeds.seconds[first])
