"""The graph engine: SciPy's Dijkstra over the moves of a surface and any further links."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from ..base.arrays import Array, least_per_group
from ..base.progress import Monitor
from ..spec.options import Direction
from .engine import Engine, Wave
from .moves import MovePricer, oriented
from .surface import Links, Surface, join_links

_CHUNK = 50_000  # nodes whose edges are examined together
_SMALL_PART = 0.4  # of the nodes: a larger part is not worth copying
_KEPT_WAVES = 3
_SITE_EDGES = 100_000  # room for the edges of further sites: about 70 each


class GraphEngine(Engine):
    """Nodes past the surface's cells are roads and given points, joined by `links`.

    Every edge has a partner the other way, so all directions share one list of edge ends and differ in
    their weights alone. Weights are float32 values held as float64: their sums come out the same in
    either order, so a wave and its reverse agree.
    """

    def __init__(
        self, surface: Surface, moves: int, links: Links, size: int, direction: Direction, monitor: Monitor
    ) -> None:
        self.size, self.direction, self.monitor = size, direction, monitor
        self._surface, self._moves, self._links = surface, moves, links
        self._weights: dict[Direction, Array] = {}
        self._graphs: dict[Direction, Any] = {}
        self._waves: dict[bytes, Wave] = {}  # the latest full ones, which several stages ask for
        self._site_links = join_links()  # from further sites, sorted by their tails
        degree = np.bincount(self._link_edges(direction)[0], minlength=size)
        degree[: len(surface.cells)] += moves
        self._starts = np.concatenate([[0], np.cumsum(degree)]).astype(np.int32)
        self._own_edges = int(self._starts[-1])
        # The spare room holds the edges of further sites, and of the source that `backup` adds, which saves a copy.
        self._heads = np.empty(self._own_edges + size + _SITE_EDGES, dtype=np.int32)
        self._graph(direction)

    def with_sites(self, links: Links) -> GraphEngine:
        """Return an engine with further nodes, the tails of these links. Trips start there but never pass through.

        The two engines share their arrays, so they must not run at the same time.
        """
        other, order = copy.copy(self), np.argsort(links.tail, kind="stable")
        degree = np.bincount(links.tail - self.size)
        other.size, other._graphs, other._waves = self.size + len(degree), {}, {}
        other._site_links = join_links(self._site_links, Links(*(part[order] for part in links)))
        other._starts = np.append(self._starts, self._starts[-1] + np.cumsum(degree)).astype(np.int32)
        room = int(other._starts[-1]) + other.size
        if room > len(self._heads):
            other._heads = np.resize(self._heads, room)
            other._weights = {way: np.resize(weights, room) for way, weights in self._weights.items()}
        return other

    def spread(self, sources: Array, limit: float, direction: Direction) -> Array:
        self.monitor.check()
        return dijkstra(self._graph(direction), indices=np.unique(sources), min_only=True, limit=limit)

    def from_each(self, sites: Array, limit: float = np.inf) -> Array:
        return self.from_sites(sites, limit) if limit < np.inf else self.nearest(sites).times

    def soonest(self, groups: Sequence[Array], limit: float, within: Array | None) -> Iterator[tuple[Array, Array]]:
        """SciPy checks the whole graph on every call, so short waves run on a copy of the part in reach."""
        if within is None or len(within) > _SMALL_PART * self.size:
            yield from super().soonest(groups, limit, within)
            return
        rows = self._graph(self.direction)[within]
        place = np.full(self.size, len(within), dtype=np.int32)  # every other node becomes one dead end
        place[within] = np.arange(len(within))
        part = _wrap(rows.data, place.take(rows.indices), np.append(rows.indptr, rows.indptr[-1]))
        for sites in groups:
            self.monitor.check()
            times = dijkstra(part, indices=place[sites], min_only=True, limit=limit)[:-1]
            reached = np.flatnonzero(times < np.inf)
            yield within[reached], times[reached]

    def apart(self, sites: Array, limit: float = np.inf) -> Array:
        return np.minimum(*(self.spread(sites, limit, way) for way in (Direction.FROM_SITES, Direction.TO_SITES)))

    def nearest(self, sites: Array) -> Wave:
        key = sites.tobytes()
        if key not in self._waves:
            self._waves = dict([*self._waves.items(), (key, self._nearest(sites))][-_KEPT_WAVES:])
        return self._waves[key]

    def _nearest(self, sites: Array) -> Wave:
        times, _, source = self._search(sites)
        position = np.full(self.size + 1, -1, dtype=np.int32)
        position[sites[::-1]] = np.arange(len(sites))[::-1]
        return Wave(times, position[np.maximum(source, -1)])

    def backup(self, sites: Array, wave: Wave) -> Array:
        """Find all second-nearest times in one wave.

        The quickest route from another site enters a service area for the last time from a node that
        its own site serves best. So the wave starts at those entries and never leaves a service area.
        """
        self._graph(self.direction)
        weights, edges = self._weights[self.direction], int(self._starts[-1])
        entry = np.full(self.size, np.inf)
        nodes, copies = np.unique(sites, return_counts=True)
        entry[nodes[copies > 1]] = 0
        borders = []
        for first in range(0, self.size, _CHUNK):
            self.monitor.check()
            starts = self._starts[first : first + _CHUNK + 1]
            own = np.repeat(wave.nearest[first : first + _CHUNK], np.diff(starts))
            border = starts[0] + np.flatnonzero(own != wave.nearest[self._heads[starts[0] : starts[-1]]])
            tails = first + np.searchsorted(starts, border, side="right") - 1
            np.minimum.at(entry, self._heads[border], wave.times[tails] + weights[border])
            borders.append(border)
        border = np.concatenate(borders)
        entries = np.flatnonzero(np.isfinite(entry))
        end = edges + len(entries)
        self._heads[edges:end], weights[edges:end] = entries, entry[entries]
        saved, weights[border] = weights[border], np.inf
        try:
            graph = _wrap(weights, self._heads, np.append(self._starts, np.int32(end)))
            return dijkstra(graph, indices=[self.size], min_only=True)[:-1]
        finally:
            weights[border] = saved

    def pieces(self) -> Array:
        pieces = connected_components(self._graph(self.direction), connection="strong")[1]
        pieces[self._site_links.tail] = pieces[self._site_links.head]
        return pieces

    def routes(self, sites: Array, owners: Array, ends: Array) -> list[Array]:
        before = self._search(sites)[1]
        routes = []
        for end in ends:
            route = [end]
            while before[route[-1]] >= 0:
                route.append(before[route[-1]])
            routes.append(np.array(route[::-1]))
        return routes

    def _search(self, sites: Array) -> tuple[Array, Array, Array]:
        self.monitor.check()
        graph = self._graph(self.direction)
        return dijkstra(graph, indices=np.unique(sites), min_only=True, return_predecessors=True)

    def _graph(self, direction: Direction) -> Any:
        if direction not in self._weights:
            self._weights[direction] = self._build(direction, with_heads=not self._weights)
        # Another engine may have used the spare room since the last wave.
        weights, sites, room = self._weights[direction], self._site_links, slice(self._own_edges, self._starts[-1])
        weights[room] = oriented(sites.ahead, sites.behind, direction)[0].astype(np.float32)
        self._heads[room] = sites.head
        if direction not in self._graphs:
            self._graphs[direction] = _wrap(weights, self._heads, self._starts)
        return self._graphs[direction]

    def _build(self, direction: Direction, with_heads: bool) -> Array:
        """Write the edges straight into their final places: each node's moves, then its links."""
        weights = np.empty(len(self._heads))
        node = 0
        for seconds, heads in MovePricer(self._surface, self._moves).blocks(direction, with_heads):
            self.monitor.check()
            starts = self._starts[node : node + len(seconds) + 1]
            node += len(seconds)
            for target, values in ((weights, seconds), (self._heads, heads)):
                if values is None:
                    continue
                if starts[-1] - starts[0] == values.size:
                    target[starts[0] : starts[-1]].reshape(values.shape)[:] = values
                else:
                    target[starts[:-1, None] + np.arange(self._moves)] = values
        tails, ends, seconds = self._link_edges(direction)
        places = self._starts[tails + 1] - (np.searchsorted(tails, tails, side="right") - np.arange(len(tails)))
        weights[places], self._heads[places] = seconds, ends
        return weights

    def _link_edges(self, direction: Direction) -> tuple[Array, Array, Array]:
        """Return the links as edges sorted by their start, with only the quickest of parallel ones."""
        links = self._links
        seconds = np.concatenate(oriented(links.ahead, links.behind, direction)).astype(np.float32)
        tails, heads = np.concatenate([links.tail, links.head]), np.concatenate([links.head, links.tail])
        kept = least_per_group(tails.astype(np.int64) * self.size + heads, seconds)
        return tails[kept], heads[kept], seconds[kept]


def _wrap(weights: Array, heads: Array, starts: Array) -> Any:
    size = len(starts) - 1
    return csr_matrix((weights[: starts[-1]], heads[: starts[-1]], starts), shape=(size, size), copy=False)
