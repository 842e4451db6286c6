"""The graph's edges as a sparse matrix, with spare room to add sources without a copy, and waves over them."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..base.arrays import Array, no_nodes, run_starts
from ..base.progress import Monitor
from ..spec.options import Direction
from .engine import opposite
from .links import Edges
from .local_waves import LocalWaves
from .moves import MovePricer, longest_move
from .sources import Sources, one_source
from .surface import Surface
from .sweep import Layout, Sweep

LARGE = 250_000  # nodes: from here `Sweep` is quicker than SciPy
_FAR = 1e300  # in place of an infinite limit, within which SciPy would follow closed edges too
_SPAN_SAMPLES = 2000  # cells whose moves set the span of a sweep
_USUAL_SPAN = 60.0  # seconds: the span if none of those cells has an open move
_SITE_EDGES = 100_000  # room for the edges of further sites: about 70 each
_SOURCE_EDGES = 2  # for each node, room for the edges of sources: one to a site, and one to its vehicle
_NO_SOURCES = Sources()


class Reached(NamedTuple):
    """For each node. The last two are empty unless routes were asked for, and -1 where there is none."""

    times: Array
    before: Array  # the node before it on its route
    source: Array  # that the route starts from


class EdgeList:
    """Every edge has a partner the other way, so all directions share one list of ends and differ in their weights.

    Weights are float32 values, and are summed as float64: the sums come out the same in either order, so a wave and
    its reverse agree. A wave runs `inward` from the points towards the sites, or else outward from the sites.

    The arrays of edges hold each node's moves and then its links, node by node. The spare room after those is for the
    edges of further sites, and then for those of one wave's sources.
    """

    def __init__(self, surface: Surface, moves: int, edges: Edges, size: int) -> None:
        self.size = size
        self.symmetric = len(edges.drives.tail) == 0 and len(edges.outward.tail) == 0
        self.is_large = size >= LARGE
        self._surface = surface
        self._moves = moves
        self._own_size = size
        self._weights: dict[tuple[Direction, bool], Array] = {}  # by direction, and by whether the wave runs inward
        self._site_edges = Edges()  # from further sites
        self._local: tuple[Direction, LocalWaves] | None = None  # kept, because its lanes are large
        tails, heads = self._sort_links(edges)
        # Only the links' seconds are needed again, so their ends are dropped to save memory.
        self._edges = Edges(*(links._replace(tail=no_nodes(), head=no_nodes()) for links in edges))
        degree = np.bincount(tails, minlength=size)
        links_so_far = np.cumsum(degree)
        degree[: len(surface.cells)] += moves
        self._starts = np.concatenate([[0], np.cumsum(degree)]).astype(np.int32)
        self._heads = np.empty(self._starts[-1] + _SOURCE_EDGES * size + _SITE_EDGES, dtype=np.int32)
        moves_so_far = (self._starts[1:] - links_so_far).astype(np.int32)
        self._link_places = moves_so_far[tails] + np.arange(len(tails), dtype=np.int32)
        self._heads[self._link_places] = heads

    def _sort_links(self, edges: Edges) -> tuple[Array, Array]:
        """Each link is an edge both ways. Return their ends, sorted, so that parallel ones lie together as one."""
        size = self._own_size
        forwards = [(links.tail, links.head) for links in edges]
        backwards = [(links.head, links.tail) for links in edges]
        keys = np.concatenate([tail.astype(np.int64) * size + head for tail, head in forwards + backwards])
        self._link_order = np.argsort(keys, kind="stable").astype(np.int32)
        keys = keys[self._link_order]
        self._link_firsts = run_starts(keys).astype(np.int32)  # of each group of parallel edges
        keys = keys[self._link_firsts]
        return (keys // size).astype(np.int32), (keys % size).astype(np.int32)

    def with_sites(self, edges: Edges) -> EdgeList:
        """Return a list with further nodes, the tails of these edges. Waves start there, and never reach them.

        The two lists share their arrays, so they must not be used at the same time.
        """
        other = copy.copy(self)
        other._local = None
        other._site_edges = self._site_edges.joined(edges)
        tails = np.concatenate([links.tail for links in edges])
        degree = np.bincount(tails - self.size)
        other.size = self.size + len(degree)
        other._starts = np.append(self._starts, self._starts[-1] + np.cumsum(degree)).astype(np.int32)
        room = int(other._starts[-1]) + _SOURCE_EDGES * other.size
        if room > len(self._heads):
            other._heads = np.resize(self._heads, room)
            other._weights = {key: np.resize(weights, room) for key, weights in self._weights.items()}
        return other

    def wave(
        self,
        direction: Direction,
        monitor: Monitor,
        sources: Sources,
        *,
        inward: bool = False,
        limit: float = np.inf,
        routes: bool = False,
    ) -> Reached:
        """Find the time of every node within `limit` of the sources."""
        monitor.check()
        if self.is_large:
            sweep = self._sweep(direction, monitor, inward=inward, limit=limit, routes=routes)
            return _run(sweep, sources, monitor)
        size = self.size
        graph = self.graph(direction, monitor, sources, inward=inward)
        source_nodes = np.arange(size, graph.shape[0])
        if not routes:
            times = run_scipy(graph, source_nodes, limit)
            return Reached(times[:size], no_nodes(), no_nodes())
        times, before, source_node = _run_scipy_with_routes(graph, source_nodes, limit)
        before = before[:size]
        has_none_before = (before < 0) | (before >= size)
        return Reached(
            times=times[:size],
            before=np.where(has_none_before, -1, before),
            source=np.maximum(source_node[:size] - size, -1),
        )

    def local_waves(
        self, direction: Direction, monitor: Monitor, sources: Sequence[Sources], limit: float, ceilings: Array | None
    ) -> list[tuple[Array, Array]]:
        """Run a wave from each of the sources alone. See `LocalWaves.each`."""
        graph = self.graph(direction, monitor)
        if self._local is None or self._local[0] != direction:
            self._local = direction, LocalWaves(graph, self._layout(graph))
        return self._local[1].each(sources, limit, ceilings, monitor.check)

    def wave_within(
        self, direction: Direction, monitor: Monitor, sources: Sources, regions: Array, border: Array
    ) -> Reached:
        """Run a wave that never passes from one region to another. `border` lists such edges.

        On a large graph, it also gives each node's source.
        """
        if self.is_large:
            sweep = self._sweep(direction, monitor, routes=True, regions=regions)
            return _run(sweep, sources, monitor)
        graph = self.graph(direction, monitor, one_source(sources.head, sources.seconds))
        saved = graph.data[border]
        graph.data[border] = np.inf
        try:
            times = run_scipy(graph, [self.size], np.inf)
        finally:
            graph.data[border] = saved
        return Reached(times[: self.size], no_nodes(), no_nodes())

    def wave_beyond(
        self, direction: Direction, monitor: Monitor, known: Array, sources: Sources, limit: float
    ) -> Array:
        """Complete a wave on a large graph whose times are `known` for some nodes."""
        frontier = np.flatnonzero(self._may_lead_to_unknown(known) & (known <= limit))
        sweep = self._sweep(direction, monitor, limit=limit)
        sweep.know(known)
        nodes = np.append(frontier, sources.head)
        seconds = np.append(known[frontier], sources.seconds)
        return _run(sweep, one_source(nodes, seconds), monitor).times

    def _may_lead_to_unknown(self, known: Array) -> Array:
        """Mark all nodes, except the cells that have no link and no cell of unknown time within one move."""
        is_open = self._surface.open
        cells = len(self._surface.cells)
        unknown = np.zeros(is_open.shape, dtype=bool)
        unknown[is_open] = np.isinf(known[:cells])
        window = 2 * longest_move(self._moves) + 1
        near_unknown = ndimage.maximum_filter(unknown, window)[is_open]
        has_links = np.diff(self._starts[: cells + 1]) > self._moves
        marked = np.ones(self.size, dtype=bool)
        marked[:cells] = has_links | near_unknown
        return marked

    def _sweep(
        self,
        direction: Direction,
        monitor: Monitor,
        *,
        inward: bool = False,
        limit: float = np.inf,
        routes: bool = False,
        regions: Array | None = None,
    ) -> Sweep:
        graph = self.graph(direction, monitor, inward=inward)
        return Sweep(graph, self._layout(graph), float(limit), routes, regions)

    def _layout(self, graph: csr_matrix) -> Layout:
        cells = len(self._surface.cells)
        sampled_rows = self._starts[: cells : cells // _SPAN_SAMPLES + 1]
        sampled_moves = sampled_rows[:, None] + np.arange(self._moves)
        quickest = graph.data[sampled_moves].min(axis=1)
        quickest = quickest[quickest < np.inf]
        span = float(np.median(quickest)) if len(quickest) else _USUAL_SPAN
        return Layout(cells, self._moves, span)

    def graph(
        self, direction: Direction, monitor: Monitor, sources: Sources = _NO_SOURCES, *, inward: bool = False
    ) -> csr_matrix:
        """Return a sparse matrix that is good until the next call. `sources` come after all other nodes."""
        weights = self._weights_for(direction, inward, monitor)
        own_end = self._starts[self._own_size]
        sites_end = int(self._starts[-1])
        sources_end = sites_end + len(sources.head)
        # Another list, or another wave, may have used the spare room since the last call.
        if sites_end > own_end:
            site_links = self._site_edges.priced(direction)
            order = np.argsort(site_links.tail, kind="stable")
            weights[own_end:sites_end] = np.inf if inward else site_links.ahead[order].astype(np.float32)
            self._heads[own_end:sites_end] = site_links.head[order]
        weights[sites_end:sources_end] = sources.seconds
        self._heads[sites_end:sources_end] = sources.head
        source_row_ends = sites_end + np.cumsum(np.bincount(sources.source))
        starts = np.append(self._starts, source_row_ends.astype(np.int32))
        return as_matrix(weights[:sources_end], self._heads[:sources_end], starts)

    def _weights_for(self, direction: Direction, inward: bool, monitor: Monitor) -> Array:
        """Return the seconds of every edge, which are worked out on first use."""
        if inward and self.symmetric:  # the outward weights of the opposite direction are the same, so share them
            direction = opposite(direction)
            inward = False
        if (direction, inward) not in self._weights:
            weights = np.empty(len(self._heads), dtype=np.float32 if self.is_large else float)
            self._write_moves(weights, opposite(direction) if inward else direction, monitor)
            self._write_links(weights, direction, inward)
            self._weights[direction, inward] = weights
        return self._weights[direction, inward]

    def _write_moves(self, weights: Array, direction: Direction, monitor: Monitor) -> None:
        """Write the moves' seconds straight into their final places, and the first time also their ends."""
        pricer = MovePricer(self._surface, self._moves)
        node = 0
        for seconds, heads in pricer.blocks(direction, with_heads=not self._weights):
            monitor.check()
            row_starts = self._starts[node : node + len(seconds) + 1]
            node += len(seconds)
            _write_rows(weights, row_starts, seconds)
            if heads is not None:
                _write_rows(self._heads, row_starts, heads)

    def _write_links(self, weights: Array, direction: Direction, inward: bool) -> None:
        """Write the links' seconds. Of parallel links, the quickest counts."""
        kinds = self._edges.each_priced(direction)
        ahead = [links.ahead for links in kinds]
        behind = [links.behind for links in kinds]
        both_ways = behind + ahead if inward else ahead + behind
        seconds = np.concatenate(both_ways, dtype=np.float32)
        if len(seconds):
            weights[self._link_places] = np.minimum.reduceat(seconds[self._link_order], self._link_firsts)


def _write_rows(target: Array, row_starts: Array, values: Array) -> None:
    """Write values of shape (nodes, moves) at the start of successive nodes' rows."""
    rows = target[row_starts[0] : row_starts[-1]]
    if len(rows) == values.size:  # no links lie between the moves, so one plain copy is enough
        rows.reshape(values.shape)[:] = values
    else:
        target[row_starts[:-1, None] + np.arange(values.shape[1])] = values


def _run(sweep: Sweep, sources: Sources, monitor: Monitor) -> Reached:
    sweep.run(sources.source, sources.head, sources.seconds, monitor.check)
    return Reached(sweep.times, sweep.before, sweep.source)


class _NeverNegative(np.ndarray):
    """SciPy looks through all weights for a negative one on every call, which takes longer than a short wave."""

    def __lt__(self, other: Any) -> Any:  # NumPy's own signature has many overloads
        if np.isscalar(other) and other == 0:
            return np.False_
        return super().__lt__(other)


def run_scipy(graph: csr_matrix, starts: Array | list[int], limit: float) -> Array:
    """Return each node's time from the nearest of the starts, by SciPy's Dijkstra."""
    graph.data = graph.data.view(_NeverNegative)
    return dijkstra(graph, indices=starts, min_only=True, limit=min(float(limit), _FAR))


def _run_scipy_with_routes(graph: csr_matrix, starts: Array, limit: float) -> tuple[Array, Array, Array]:
    """As `run_scipy`, and also return the node before each and the start of its route. Those are negative if none."""
    graph.data = graph.data.view(_NeverNegative)
    return dijkstra(graph, indices=starts, min_only=True, limit=min(float(limit), _FAR), return_predecessors=True)


def as_matrix(weights: Array, heads: Array, starts: Array) -> csr_matrix:
    """Wrap the arrays as a sparse matrix. Its constructor is avoided, because that may copy, and checks much."""
    size = len(starts) - 1
    matrix = csr_matrix((size, size))
    matrix.data = weights
    matrix.indices = heads
    matrix.indptr = starts
    return matrix
