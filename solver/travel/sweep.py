"""Shortest times on a large graph by delta-stepping, in NumPy.

All nodes within a short span of time are settled together, so each array operation handles thousands of edges. The
times are exactly Dijkstra's. SciPy's own is quicker on a small graph, but on a large one it waits on memory for every
node, checks every edge before it starts, and cannot be cancelled.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ..base.arrays import Array

_AT_ONCE = 1024  # cells whose moves are tried together: few enough to stay in the processor's cache
_MOST_WASTE = 0.4  # the span is halved when more than this share of a batch was settled before
_SMALL_BATCH = 300  # nodes: up to here, a batch is too small for its waste to matter
_WIDENING = 1.1  # after each span, the next is wider by this factor, up to the usual span
_NARROWEST = 1e-6  # of the usual span: the least that a new span starts with


class Layout(NamedTuple):
    """The first `cells` nodes have `moves` edges each at the start of their rows."""

    cells: int
    moves: int
    span: float  # seconds: about the time of a cell's quickest move


class Sweep:
    """One wave. `before` is the node before each on its route, and `source` the one that the route starts from."""

    def __init__(
        self, graph: csr_matrix, layout: Layout, limit: float, routes: bool, regions: Array | None, labels: int = 0
    ) -> None:
        """With `regions`, a number for each node, no edge is taken from one region into another.

        Times are kept for `labels`, which are the nodes unless a subclass has more.
        """
        size = labels or graph.shape[0]
        self._layout = layout
        self._regions = regions
        self._weights = graph.data
        self._heads = graph.indices
        self._starts = graph.indptr
        self._move_weights = _runs(self._weights, layout.moves)
        self._move_heads = _runs(self._heads, layout.moves)
        self._unreached = np.nextafter(limit, np.inf)  # which spares a comparison with the limit for every edge
        self.times = np.full(size, self._unreached)
        self._with_routes = routes
        self.before = np.full(size if routes else 0, -1, dtype=np.int32)
        self.source = np.full(size if routes else 0, -1, dtype=np.int32)
        self._waiting = np.zeros(size, dtype=bool)  # its edges have not been tried since its time last fell
        self._settled = np.zeros(size, dtype=bool)  # its edges have been tried at least once
        self._scratch = np.empty(size, dtype=np.int32)

    def know(self, times: Array) -> None:
        """Take these times as final, where they are finite. The wave goes on only from the nodes that it starts on."""
        np.copyto(self.times, times, where=times < self._unreached)

    def run(self, sources: Array, nodes: Array, seconds: Array, check: Callable[[], None]) -> None:
        """Start each source on its node at its time."""
        self._settle_all(self._start(sources, nodes, seconds), check)
        self.times[self.times == self._unreached] = np.inf

    def _settle_all(self, waiting: Array, check: Callable[[], None]) -> None:
        usual_span = self._layout.span
        span = usual_span
        while len(waiting):
            check()
            waiting, span = self._settle_one_span(waiting, span)
            span = max(span * _WIDENING, _NARROWEST * usual_span)
            span = min(span, usual_span)

    def _start(self, sources: Array, nodes: Array, seconds: Array) -> Array:
        """Give the starting nodes their times, and return those that now wait."""
        in_time = seconds < self._unreached
        self._lower(nodes[in_time], seconds[in_time])
        started = in_time & (self.times[nodes] == seconds)
        if self._with_routes:
            # In reverse, so that the first of equal sources is written last and stays.
            self.source[nodes[started][::-1]] = sources[started][::-1]
        waiting = self._once(nodes[started])
        self._waiting[waiting] = True
        return waiting

    def _settle_one_span(self, waiting: Array, span: float) -> tuple[Array, float]:
        """Settle all nodes within `span` of the earliest that waits. Return those that still wait, and the new span."""
        times = self.times.take(waiting)
        earliest = times.min()
        soon = times < earliest + span
        batch = self._once(waiting[soon])
        later = [waiting[~soon]]
        while len(batch):
            if self._is_wasteful(batch):
                span /= 2
            heads, times = self._settle(batch)
            batch = self._once(heads[times < earliest + span])
            newly_waiting = self._once(heads[~self._waiting.take(heads)])
            self._waiting[newly_waiting] = True
            later.append(newly_waiting)
        nodes = np.concatenate(later)
        return nodes[self._waiting.take(nodes)], span

    def _is_wasteful(self, batch: Array) -> bool:
        if len(batch) <= _SMALL_BATCH:
            return False
        settled_before = np.count_nonzero(self._settled.take(batch))
        return bool(settled_before > _MOST_WASTE * len(batch))

    def _settle(self, labels: Array) -> tuple[Array, Array]:
        """Try all edges out of these. Return the ends and times of those that were an improvement."""
        nodes = self._nodes_of(labels)
        is_cell = nodes < self._layout.cells
        cells = np.count_nonzero(is_cell)
        if 0 < cells < len(labels):  # put the cells first
            labels = np.concatenate([labels[is_cell], labels[~is_cell]])
            nodes = self._nodes_of(labels)
        times = self.times.take(labels)
        starts = self._starts.take(nodes)
        self._waiting[labels] = False
        self._settled[labels] = True
        found = []
        for first in range(0, cells, _AT_ONCE):
            part = slice(first, min(first + _AT_ONCE, cells))
            found.append(self._try_moves(labels[part], times[part], starts[part]))
        starts[:cells] += self._layout.moves  # a cell's links follow its moves
        link_counts = self._starts.take(nodes + 1) - starts
        if link_counts.any():
            found.append(self._try_links(labels, times, starts, link_counts))
        if not found:
            return labels[:0], times[:0]
        if len(found) == 1:
            return found[0]
        heads, arrivals = zip(*found)
        return np.concatenate(heads), np.concatenate(arrivals)

    def _try_moves(self, cells: Array, times: Array, starts: Array) -> tuple[Array, Array]:
        moves = self._layout.moves
        seconds = self._move_weights[starts].view(self._weights.dtype).reshape(-1, moves)
        arrivals = seconds + times[:, None]
        heads = self._labels_of(self._move_heads[starts].view(np.int32), cells, moves)
        return self._try(heads, arrivals.ravel(), cells, owner_of=lambda edges: edges // moves)

    def _try_links(self, nodes: Array, times: Array, starts: Array, counts: Array) -> tuple[Array, Array]:
        owner = np.repeat(np.arange(len(nodes)), counts)
        links_before = counts.cumsum() - counts
        edges = np.arange(len(owner)) + (starts - links_before).take(owner)
        arrivals = self._weights.take(edges) + times.take(owner)
        heads = self._labels_of(self._heads.take(edges), nodes, counts)
        return self._try(heads, arrivals, nodes, owner_of=owner.take)

    def _try(
        self, heads: Array, arrivals: Array, nodes: Array, owner_of: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """Take the edges that arrive sooner than any before. `owner_of` gives edges' tails, as positions in `nodes`."""
        edges = self._improving(heads, arrivals)
        if self._regions is not None:
            head_regions = self._regions.take(heads.take(edges))
            tail_regions = self._regions.take(nodes).take(owner_of(edges))
            edges = edges[head_regions == tail_regions]
        heads = heads.take(edges)
        arrivals = arrivals.take(edges)
        self._lower(heads, arrivals)
        if self._with_routes:
            best = (self.times.take(heads) == arrivals).nonzero()[0]
            heads = heads.take(best)
            arrivals = arrivals.take(best)
            tails = nodes.take(owner_of(edges.take(best)))
            self.before[heads] = tails
            self.source[heads] = self.source.take(tails)
        return heads, arrivals

    def _nodes_of(self, labels: Array) -> Array:
        return labels

    def _labels_of(self, heads: Array, tails: Array, edges_each: Array | int) -> Array:
        """Return the labels at the ends of edges that leave these labels, with so many edges from each in turn."""
        return heads.astype(np.intp)

    def _improving(self, heads: Array, arrivals: Array) -> Array:
        """List the edges that are worth taking."""
        return (arrivals < self.times.take(heads)).nonzero()[0]

    def _lower(self, nodes: Array, times: Array) -> None:
        """Give each node the least of these times for it. `np.minimum.at` is far slower before NumPy 1.25."""
        while len(nodes):
            self.times[nodes] = times
            left = (times < self.times.take(nodes)).nonzero()[0]
            nodes = nodes.take(left)
            times = times.take(left)

    def _once(self, nodes: Array) -> Array:
        """Drop repeats, with no sorting."""
        places = np.arange(len(nodes), dtype=np.int32)
        self._scratch[nodes] = places
        return nodes[self._scratch.take(nodes) == places]


def _runs(values: Array, length: int) -> Array:
    """View an array so that item i is the run of values from i on, which is then copied in one go."""
    count = max(len(values) - length + 1, 0)
    run_type = f"V{length * values.itemsize}"  # so many raw bytes
    return np.ndarray(count, dtype=run_type, buffer=values, strides=values.strides)
