"""The graph's edges as a sparse matrix, with spare room to add sources without a copy, and waves over them."""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..base.arrays import Array, no_nodes
from ..base.progress import Monitor
from ..spec.options import Direction
from .engine import opposite
from .links import Edges
from .moves import MovePricer, longest_move
from .surface import Surface
from .sweep import Layout, Sweep

LARGE = 250_000  # nodes: from here `Sweep` is quicker than SciPy
_FAR = 1e300  # in place of an infinite limit, within which SciPy would follow closed edges too
_SAMPLES, _USUAL_SPAN = 2000, 60.0  # cells whose moves set the span of a sweep, and the seconds if none is open
_SITE_EDGES = 100_000  # room for the edges of further sites: about 70 each


class Sources(NamedTuple):
    """Edges from nodes that exist for one wave only. They are numbered from 0, and the edges are sorted by them."""

    source: Array = no_nodes()
    head: Array = no_nodes()
    seconds: Array = np.zeros(0)


class Reached(NamedTuple):
    """For each node. The last two are empty unless routes were asked for, and -1 where there is none."""

    times: Array
    before: Array  # the node before it on its route
    source: Array  # that the route starts from


_NO_SOURCES = Sources()


class EdgeList:
    """Every edge has a partner the other way, so all directions share one list of ends and differ in their weights.

    Weights are float32 values, and are summed as float64: the sums come out the same in either order, so a wave and
    its reverse agree. A wave runs `inward` from the points towards the sites, or else outward from the sites.
    """

    def __init__(self, surface: Surface, moves: int, edges: Edges, size: int) -> None:
        self._surface = surface
        self._moves = moves
        self._edges = edges
        self._own_size = size
        self.symmetric = not len(edges.drives.tail) + len(edges.outward.tail)
        self.is_large = size >= LARGE
        self._weights: dict[tuple[Direction, bool], Array] = {}
        self._site_edges = Edges()  # from further sites
        tails, heads = self._sort_links()
        self._edges = Edges(*(links._replace(tail=no_nodes(), head=no_nodes()) for links in edges))  # to save memory
        degree = np.bincount(tails, minlength=size)
        links_so_far = np.cumsum(degree)
        degree[: len(surface.cells)] += moves
        self.size = size
        self._starts = np.concatenate([[0], np.cumsum(degree)]).astype(np.int32)
        self._heads = np.empty(self._starts[-1] + 2 * size + _SITE_EDGES, dtype=np.int32)
        self._link_places = (self._starts[1:] - links_so_far).astype(np.int32)[tails] + np.arange(
            len(tails), dtype=np.int32
        )
        self._heads[self._link_places] = heads

    def _sort_links(self) -> tuple[Array, Array]:
        """Each link is an edge both ways. Return their ends, sorted, so that parallel ones lie together as one."""
        size = self._own_size
        ways = (("tail", "head"), ("head", "tail"))
        keys = np.concatenate(
            [
                getattr(links, tail).astype(np.int64) * size + getattr(links, head)
                for tail, head in ways
                for links in self._edges
            ]
        )
        self._link_order = np.argsort(keys, kind="stable").astype(np.int32)
        keys = keys[self._link_order]
        self._link_firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1])[: len(keys)]).astype(np.int32)
        keys = keys[self._link_firsts]
        return (keys // size).astype(np.int32), (keys % size).astype(np.int32)

    def with_sites(self, edges: Edges) -> EdgeList:
        """Return a list with further nodes, the tails of these edges. Waves start there, and never reach them.

        The two lists share their arrays, so they must not be used at the same time.
        """
        other = copy.copy(self)
        other._site_edges = self._site_edges.joined(edges)
        degree = np.bincount(np.concatenate([each.tail for each in edges]) - self.size)
        other.size = self.size + len(degree)
        other._starts = np.append(self._starts, self._starts[-1] + np.cumsum(degree)).astype(np.int32)
        room = int(other._starts[-1]) + 2 * other.size
        if room > len(self._heads):
            other._heads = np.resize(self._heads, room)
            other._weights = {key: np.resize(weights, room) for key, weights in self._weights.items()}
        return other

    def wave(
        self, direction: Direction, inward: bool, monitor: Monitor, sources: Sources, limit: float, routes: bool
    ) -> Reached:
        monitor.check()
        if self.is_large:
            return _run(self._sweep(direction, inward, monitor, limit, routes), sources, monitor)
        graph = self.graph(direction, inward, monitor, sources)
        found = run_scipy(graph, np.arange(self.size, graph.shape[0]), limit, routes)
        if not routes:
            return Reached(found[: self.size], no_nodes(), no_nodes())
        times, before, source = (each[: self.size] for each in found)
        return Reached(
            times, np.where((before < 0) | (before >= self.size), -1, before), np.maximum(source - self.size, -1)
        )

    def wave_within(
        self, direction: Direction, monitor: Monitor, sources: Sources, regions: Array, border: Array
    ) -> Reached:
        """Run a wave that never passes from one region to another. `border` lists such edges.

        On a large graph, it also gives each node's source.
        """
        if self.is_large:
            return _run(self._sweep(direction, False, monitor, np.inf, True, regions), sources, monitor)
        graph = self.graph(direction, False, monitor, sources._replace(source=np.zeros_like(sources.source)))
        saved = graph.data[border]
        graph.data[border] = np.inf
        try:
            return Reached(run_scipy(graph, [self.size], np.inf)[: self.size], no_nodes(), no_nodes())
        finally:
            graph.data[border] = saved

    def wave_beyond(
        self, direction: Direction, monitor: Monitor, known: Array, sources: Sources, limit: float
    ) -> Array:
        """Complete a wave on a large graph whose times are `known` for some nodes."""
        surface = self._surface
        cells = len(self._surface.cells)
        unknown = np.zeros(surface.open.shape, dtype=bool)
        unknown[surface.open] = np.isinf(known[:cells])
        leads_on = np.ones(self.size, dtype=bool)
        leads_on[:cells] = np.diff(self._starts[: cells + 1]) > self._moves
        leads_on[:cells] |= ndimage.maximum_filter(unknown, 2 * longest_move(self._moves) + 1)[surface.open]
        starts = np.flatnonzero(leads_on & (known <= limit))
        sweep = self._sweep(direction, False, monitor, limit, False)
        sweep.know(known)
        heads = np.append(starts, sources.head)
        return _run(
            sweep, Sources(np.zeros_like(heads), heads, np.append(known[starts], sources.seconds)), monitor
        ).times

    def _sweep(
        self,
        direction: Direction,
        inward: bool,
        monitor: Monitor,
        limit: float,
        routes: bool,
        regions: Array | None = None,
    ) -> Sweep:
        graph = self.graph(direction, inward, monitor)
        cells = len(self._surface.cells)
        sample = self._starts[: cells : cells // _SAMPLES + 1, None] + np.arange(self._moves)
        quickest = graph.data[sample].min(axis=1)
        span = float(np.median(quickest[quickest < np.inf])) if (quickest < np.inf).any() else _USUAL_SPAN
        return Sweep(graph, Layout(cells, self._moves, span), float(limit), routes, regions)

    def graph(self, direction: Direction, inward: bool, monitor: Monitor, sources: Sources = _NO_SOURCES) -> Any:
        """Return a sparse matrix that is good until the next call. `sources` come after all other nodes."""
        key = (opposite(direction), False) if inward and self.symmetric else (direction, inward)
        if key not in self._weights:
            self._weights[key] = self._build(*key, monitor)
        weights = self._weights[key]
        own = self._starts[self._own_size]
        end = int(self._starts[-1])
        # Another list, or another wave, may have used the spare room since the last call.
        if end > own:
            sites = self._site_edges.priced(direction)
            order = np.argsort(sites.tail, kind="stable")
            weights[own:end] = np.inf if inward else sites.ahead[order].astype(np.float32)
            self._heads[own:end] = sites.head[order]
        last = end + len(sources.head)
        weights[end:last] = sources.seconds
        self._heads[end:last] = sources.head
        starts = np.append(self._starts, (end + np.cumsum(np.bincount(sources.source))).astype(np.int32))
        return as_matrix(weights[:last], self._heads[:last], starts)

    def _build(self, direction: Direction, inward: bool, monitor: Monitor) -> Array:
        """Write the edges straight into their final places: each node's moves, then its links."""
        weights = np.empty(len(self._heads), dtype=np.float32 if self.is_large else float)
        node = 0
        moves = MovePricer(self._surface, self._moves)
        for seconds, heads in moves.blocks(opposite(direction) if inward else direction, with_heads=not self._weights):
            monitor.check()
            starts = self._starts[node : node + len(seconds) + 1]
            node += len(seconds)
            for target, values in ((weights, seconds), (self._heads, heads)):
                if values is None:
                    continue
                if starts[-1] - starts[0] == values.size:
                    target[starts[0] : starts[-1]].reshape(values.shape)[:] = values
                else:
                    target[starts[:-1, None] + np.arange(self._moves)] = values
        kinds = self._edges.each_priced(direction)
        ways = ("behind", "ahead") if inward else ("ahead", "behind")
        both = np.concatenate([getattr(links, way) for way in ways for links in kinds], dtype=np.float32)
        if len(both):
            weights[self._link_places] = np.minimum.reduceat(both[self._link_order], self._link_firsts)
        return weights


def _run(sweep: Sweep, sources: Sources, monitor: Monitor) -> Reached:
    sweep.run(*sources, monitor.check)
    return Reached(sweep.times, sweep.before, sweep.source)


class _NeverNegative(np.ndarray):
    """SciPy looks through all weights for a negative one on every call, which takes longer than a short wave."""

    def __lt__(self, other: Any) -> Any:
        return np.False_ if np.isscalar(other) and other == 0 else super().__lt__(other)


def run_scipy(graph: Any, starts: Any, limit: float, routes: bool = False) -> Any:
    graph.data = graph.data.view(_NeverNegative)
    return dijkstra(graph, indices=starts, min_only=True, limit=min(float(limit), _FAR), return_predecessors=routes)


def as_matrix(weights: Array, heads: Array, starts: Array) -> Any:
    matrix = csr_matrix((len(starts) - 1,) * 2)
    matrix.data, matrix.indices, matrix.indptr = weights, heads, starts  # the constructor may copy, and checks much
    return matrix
