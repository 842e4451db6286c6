"""A graph's edges, arranged so that a wave with a deadline skips those that would end too late.

Most nodes of a wave are reached shortly before its deadline, and most of their edges are then too long. So each
node's edges are sorted by the latest time at which they can be entered, in a few *levels* from late to early.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ..base.arrays import Array

_LEVELS = 16
_NODES_AT_ONCE = 2**16 // _LEVELS  # their sort keys then fit 16 bits, which NumPy sorts in linear time
_HAIR = 1e-9  # of the last deadline: keeps an edge that rounding might let through


class TimelyEdges:
    """`heads` and `weights` hold the edges that can be taken at all, node by node."""

    def __init__(self, graph: csr_matrix, deadlines: Array, last: float) -> None:
        """`deadlines` has the latest time at which each node may be reached. None is after `last`, which is above 0."""
        self._last = last
        self._deadlines = deadlines + _HAIR * self._last
        size = graph.shape[0]
        firsts = range(0, size, _NODES_AT_ONCE)
        parts = [self._sorted(graph, first, min(first + _NODES_AT_ONCE, size)) for first in firsts]
        edges, counts = zip(*parts)
        self.heads = np.concatenate([graph.indices.take(part) for part in edges])
        self.weights = np.concatenate([graph.data.take(part) for part in edges])
        self._ends = np.zeros(size * _LEVELS + 1, dtype=np.int32)  # of each level of each node, after a first 0
        np.cumsum(np.concatenate(counts), out=self._ends[1:])

    def leaving(self, nodes: Array, times: Array) -> tuple[Array, Array]:
        """Return the first of each node's edges, and how many may still be in time. Some of those may not be."""
        first_levels = nodes * _LEVELS
        starts = self._ends.take(first_levels)
        return starts, self._ends.take(first_levels + self._level(times) + 1) - starts

    def _level(self, times: Array) -> Array:
        """An earlier time never has a lower level."""
        return ((self._last - times) * (_LEVELS / self._last)).astype(np.intp).clip(0, _LEVELS - 1)

    def _sorted(self, graph: csr_matrix, first: int, end: int) -> tuple[Array, Array]:
        """Return the useful edges of a range of nodes in order, and how many each level of each node has."""
        edges = slice(graph.indptr[first], graph.indptr[end])
        latest = self._deadlines.take(graph.indices[edges]) - graph.data[edges]
        useful = np.flatnonzero(latest >= 0)
        tails = np.repeat(np.arange(end - first), np.diff(graph.indptr[first : end + 1]))
        keys = (tails.take(useful) * _LEVELS + self._level(latest.take(useful))).astype(np.uint16)
        in_order = edges.start + useful.take(np.argsort(keys, kind="stable"))
        return in_order.astype(np.int32), np.bincount(keys, minlength=(end - first) * _LEVELS).astype(np.int32)
