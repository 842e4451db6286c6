"""Many short waves at once, each at a cost that goes with the nodes that it reaches and not with the graph.

A short wave alone spends most of its time on setting up, and on array operations that have few edges each. Here the
waves share those operations. Each has a *lane*: its own copy of the times, which is cleaned after use.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ..base.arrays import Array
from .sources import Sources
from .sweep import Layout, Sweep
from .timely_edges import TimelyEdges

_MOST_LABELS = 12_000_000  # lanes times nodes: each takes 14 bytes
_EDGES_AT_ONCE = 520  # lanes times the edges of a usual node: more would leave the processor's cache
_NARROWER = 0.5  # of the usual span, where the lanes fill the batches: less work is then wasted, at no cost
_KEPT_SERIES = 2  # a search alternates between its many short waves and the timing of a whole plan
_WORTH_SORTING = 3  # times the graph's nodes: once waves with the same deadlines have reached so many, it pays
_FILLING = 100_000  # labels that the lanes must reach between them to do so


@dataclass
class _Series:
    """Waves with the same deadlines."""

    limit: float
    ceilings: Array | None
    reached: int = 0  # nodes, by all of them
    edges: TimelyEdges | None = None


class LocalWaves(Sweep):
    """A label is a node in one lane: lane * size + node."""

    def __init__(self, graph: csr_matrix, layout: Layout) -> None:
        self._size = graph.shape[0]
        degree = max(len(graph.indices) / self._size, 1)
        self._lanes = max(int(min(_MOST_LABELS / self._size, _EDGES_AT_ONCE / degree)), 1)
        self._usual_span = layout.span
        super().__init__(graph, layout, np.inf, routes=False, regions=None, labels=self._lanes * self._size)
        self._limit = np.inf
        self._ceilings: Array | None = None
        self._touched: list[Array] = []
        self._graph = graph
        self._series: list[_Series] = []  # the latest first
        self._timely: TimelyEdges | None = None  # for the waves under way

    def each(
        self, sources: Sequence[Sources], limit: float, ceilings: Array | None, check: Callable[[], None]
    ) -> list[tuple[Array, Array]]:
        """Return for each wave the nodes that it reaches, in order, and their times.

        A wave stops at the limit, and at any node that it reaches later than that node's ceiling.
        """
        self._limit = limit
        self._ceilings = ceilings
        series = self._present_series()
        self._timely = series.edges
        self._heads = series.edges.heads if series.edges else self._graph.indices
        self._weights = series.edges.weights if series.edges else self._graph.data
        found: list[tuple[Array, Array]] = []
        for first in range(0, len(sources), self._lanes):
            found += self._together(sources[first : first + self._lanes], check)
        series.reached += sum(len(nodes) for nodes, _ in found)
        return found

    def _present_series(self) -> _Series:
        """Return the series of the present limit and ceilings, with sorted edges once those are worth their making."""
        same = [each for each in self._series if each.limit == self._limit and each.ceilings is self._ceilings]
        series = same[0] if same else _Series(self._limit, self._ceilings)
        self._series = [series, *(each for each in self._series if each is not series)][:_KEPT_SERIES]
        if series.edges is None and series.reached > _WORTH_SORTING * self._size and 0 < self._limit < np.inf:
            for other in self._series[1:]:  # one copy of the graph is enough
                other.edges = None
                other.reached = 0
            deadlines = np.full(self._size, float(self._limit))
            if self._ceilings is not None:
                np.minimum(deadlines, self._ceilings[: self._size], out=deadlines)
            series.edges = TimelyEdges(self._graph, deadlines, self._limit)
        return series

    def _together(self, sources: Sequence[Sources], check: Callable[[], None]) -> Iterator[tuple[Array, Array]]:
        labels = np.concatenate([lane * self._size + each.head for lane, each in enumerate(sources)])
        seconds = np.concatenate([each.seconds for each in sources])
        in_time = self._improving(labels, seconds)
        self._touched = [labels[in_time]]
        try:
            self._settle_all(self._start(labels[in_time], labels[in_time], seconds[in_time]), check)
            reached = np.sort(self._once(np.concatenate(self._touched)))
            times = self.times.take(reached)
        except BaseException:  # a cancelled run must leave the lanes clean for the next
            self.times.fill(np.inf)
            self._waiting.fill(False)
            self._settled.fill(False)
            raise
        self.times[reached] = np.inf
        self._settled[reached] = False
        span = self._usual_span * (_NARROWER if len(reached) >= _FILLING else 1)
        self._layout = self._layout._replace(span=span)
        ends = np.searchsorted(reached, self._size * np.arange(len(sources) + 1))
        for lane, (start, end) in enumerate(zip(ends, ends[1:])):
            yield reached[start:end] - lane * self._size, times[start:end]

    def _nodes_of(self, labels: Array) -> Array:
        return labels % self._size

    def _labels_of(self, heads: Array, tails: Array, edges_each: Array | int) -> Array:
        lane_starts = tails - tails % self._size
        return heads + np.repeat(lane_starts, edges_each)

    def _settle(self, labels: Array) -> tuple[Array, Array]:
        self._touched.append(labels)
        if self._timely is None:
            return super()._settle(labels)
        times = self.times.take(labels)
        self._waiting[labels] = False
        self._settled[labels] = True
        return self._try_links(labels, times, *self._timely.leaving(self._nodes_of(labels), times))

    def _improving(self, heads: Array, arrivals: Array) -> Array:
        edges = ((arrivals < self.times.take(heads)) & (arrivals <= self._limit)).nonzero()[0]
        if self._ceilings is None:
            return edges
        return edges[arrivals.take(edges) <= self._ceilings.take(heads.take(edges) % self._size)]
