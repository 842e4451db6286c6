"""Shortest times on a large graph by delta-stepping, in NumPy.

All nodes within a short span of time are settled together, so each array operation handles thousands of edges. The
times are exactly Dijkstra's. SciPy's own is quicker on a small graph, but on a large one it waits on memory for every
node, checks every edge before it starts, and cannot be cancelled.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array

_AT_ONCE = 1024  # cells whose moves are tried together: few enough to stay in the processor's cache
# The span is halved when more than this share of a batch was settled before, and it is a batch of some size;
_WASTE, _SOME = 0.4, 300
_WIDENING = 1.1  # and after each span it widens by this, up to the usual one.


class Layout(NamedTuple):
    """The first `cells` nodes have `moves` edges each at the start of their rows."""

    cells: int
    moves: int
    span: float  # seconds: about the time of a cell's quickest move


class Sweep:
    """One wave. `before` is the node before each on its route, and `source` the one that the route starts from."""

    def __init__(self, graph: Any, layout: Layout, limit: float, routes: bool, regions: Array | None) -> None:
        """With `regions`, a number for each node, no edge is taken from one region into another."""
        size = graph.shape[0]
        self._layout = layout
        self._regions = regions
        self._weights = graph.data
        self._heads = graph.indices
        self._starts = graph.indptr
        self._move_weights, self._move_heads = (_runs(each, layout.moves) for each in (self._weights, self._heads))
        self._unreached = np.nextafter(limit, np.inf)  # which spares a comparison with the limit for every edge
        self.times = np.full(size, self._unreached)
        self.before, self.source = np.full((2, size if routes else 0), -1, dtype=np.int32)
        self._waiting, self._settled = np.zeros((2, size), dtype=bool)
        self._scratch = np.empty(size, dtype=np.int32)

    def know(self, times: Array) -> None:
        """Take these times as final, where they are finite. The wave goes on only from the nodes that it starts on."""
        np.copyto(self.times, times, where=times < self._unreached)

    def run(self, sources: Array, nodes: Array, seconds: Array, check: Callable[[], None]) -> None:
        """Start each source on its node at its time."""
        in_time = seconds < self._unreached
        self._lower(nodes[in_time], seconds[in_time])
        started = in_time & (self.times[nodes] == seconds)
        if len(self.source):
            self.source[nodes[started][::-1]] = sources[started][::-1]  # of equals, the first
        later = [self._once(nodes[started])]
        span = self._layout.span
        self._waiting[later[0]] = True
        while len(waiting := self._still_waiting(later)):
            check()
            times = self.times.take(waiting)
            start = times.min()
            soon = times < start + span
            batch = self._once(waiting[soon])
            later = [waiting[~soon]]
            while len(batch):
                if len(batch) > _SOME and np.count_nonzero(self._settled.take(batch)) > _WASTE * len(batch):
                    span /= 2
                heads, times = self._settle(batch)
                batch = self._once(heads[times < start + span])
                later.append(self._once(heads[~self._waiting.take(heads)]))
                self._waiting[later[-1]] = True
            span = min(max(span * _WIDENING, 1e-6 * self._layout.span), self._layout.span)
        self.times[self.times == self._unreached] = np.inf

    def _still_waiting(self, lists: list[Array]) -> Array:
        nodes = np.concatenate(lists)
        return nodes[self._waiting.take(nodes)]

    def _settle(self, nodes: Array) -> tuple[Array, Array]:
        """Try all edges out of these nodes. Return the ends and times of those that were an improvement."""
        is_cell = nodes < self._layout.cells
        moves = self._layout.moves
        cells = np.count_nonzero(is_cell)
        if cells < len(nodes):
            nodes = np.concatenate([nodes[is_cell], nodes[~is_cell]])
        times = self.times.take(nodes)
        starts = self._starts.take(nodes)
        found = []
        self._waiting[nodes] = False
        self._settled[nodes] = True
        for first in range(0, cells, _AT_ONCE):
            part = slice(first, min(first + _AT_ONCE, cells))
            arrivals = self._move_weights[starts[part]].view(self._weights.dtype).reshape(-1, moves) + times[part, None]
            heads = self._move_heads[starts[part]].view(np.int32)
            found.append(self._try(heads, arrivals.ravel(), nodes[part], lambda edges: edges // moves))
        starts[:cells] += moves
        counts = self._starts.take(nodes + 1) - starts
        if counts.any():
            owner = np.repeat(np.arange(len(nodes)), counts)
            edges = np.arange(len(owner)) + (starts + counts - counts.cumsum()).take(owner)
            found.append(
                self._try(self._heads.take(edges), self._weights.take(edges) + times.take(owner), nodes, owner.take)
            )
        if len(found) == 1:
            return found[0]
        return np.concatenate([nodes[:0], *(each[0] for each in found)]), np.concatenate(
            [times[:0], *(each[1] for each in found)]
        )

    def _try(
        self, heads: Array, arrivals: Array, nodes: Array, owner_of: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        heads = heads.astype(np.intp)
        edges = (arrivals < self.times.take(heads)).nonzero()[0]
        if self._regions is not None:
            edges = edges[self._regions.take(heads.take(edges)) == self._regions.take(nodes).take(owner_of(edges))]
        heads = heads.take(edges)
        arrivals = arrivals.take(edges)
        self._lower(heads, arrivals)
        if len(self.before):
            best = (self.times.take(heads) == arrivals).nonzero()[0]
            heads = heads.take(best)
            arrivals = arrivals.take(best)
            tails = nodes.take(owner_of(edges.take(best)))
            self.before[heads], self.source[heads] = tails, self.source.take(tails)
        return heads, arrivals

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
    return np.ndarray(max(len(values) - length + 1, 0), f"V{length * values.itemsize}", values, strides=values.strides)
