"""Quick times that are never too short, for finding good sites where trips are drives.

A true wave spends nearly all its work on the ground between the roads. Here that ground is crossed only once: each
point gets the stop from which it is the shortest walk, and every trip is a drive to that stop and that walk.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_matrix

from ..base.arrays import Array, expand
from .edge_list import Reached, as_matrix
from .local_waves import LocalWaves
from .sources import one_source
from .sweep import Layout

_SPAN_EDGES = 8  # usual edges: the span of time that is settled together


class DriveSketch:
    """A *stop* is a driving node, by its position among those."""

    def __init__(self, graph: csr_matrix, driving: Array, last_walks: Reached, points: Array) -> None:
        """`last_walks` is a wave with a source on each of the `driving` nodes. `points` are the nodes to be timed."""
        self._stop_of = np.full(graph.shape[0] + 1, -1, dtype=np.int32)  # the last entry is for the node -1
        self._stop_of[driving] = np.arange(len(driving))
        roads = self._roads(graph, driving)
        span = _SPAN_EDGES * float(np.mean(roads.data)) if roads.nnz else 1.0
        self._waves = LocalWaves(roads, Layout(cells=0, moves=1, span=max(span, 1e-6)))
        stops = last_walks.source[points]
        reached = np.flatnonzero(stops >= 0)
        self._points = reached[np.argsort(stops[reached], kind="stable")]  # positions in `points`, stop by stop
        self._walks = last_walks.times[points[self._points]]
        self._counts = np.bincount(stops[reached], minlength=len(driving))
        self._firsts = np.cumsum(self._counts) - self._counts

    def reaches(
        self, cars: Array, starts: Array, limit: float, check: Callable[[], None]
    ) -> Iterator[tuple[Array, Array]]:
        """For vehicles that leave these driving nodes at these times, yield the points in reach and their times."""
        sources = [one_source(self._stop_of[[car]], np.array([start])) for car, start in zip(cars, starts)]
        for stops, times in self._waves.each(sources, limit, None, check):
            owner, rank = expand(self._counts[stops])
            places = self._firsts[stops][owner] + rank
            arrivals = times[owner] + self._walks[places]
            in_time = arrivals <= limit
            yield self._points[places[in_time]], arrivals[in_time]

    def _roads(self, graph: csr_matrix, driving: Array) -> csr_matrix:
        """Return the open edges between driving nodes."""
        tails, rank = expand(graph.indptr[driving + 1] - graph.indptr[driving])
        edges = graph.indptr[driving][tails] + rank
        heads = self._stop_of[graph.indices[edges]]
        seconds = np.asarray(graph.data)[edges]
        kept = (heads >= 0) & (seconds < np.inf)
        starts = np.searchsorted(tails[kept], np.arange(len(driving) + 1)).astype(np.int32)
        return as_matrix(seconds[kept], heads[kept], starts)
