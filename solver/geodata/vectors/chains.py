"""Many points or lines end to end in one array, so that a whole layer is checked and projected in a few calls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array, in_runs, lengths

_VERTEX_BYTES = 16  # two doubles


@dataclass(frozen=True)
class Chains:
    """A chain is the vertices of one point or of one line."""

    vertices: Array  # (n, 2)
    counts: Array  # of each chain's vertices: at least one
    features: Array  # that each chain is a part of

    @classmethod
    def from_bytes(cls, bodies: Sequence[bytes], features: Sequence[int]) -> Chains:
        """Each body is pairs of little-endian doubles."""
        counts = np.fromiter(map(len, bodies), np.int64, len(bodies)) // _VERTEX_BYTES
        vertices = np.frombuffer(bytearray().join(bodies), "<f8").reshape(-1, 2)
        kept = counts > 0
        return cls(vertices, counts[kept], np.array(features, dtype=np.int64)[kept])

    @classmethod
    def of(cls, lines: Sequence[Array]) -> Chains:
        counts = np.fromiter(map(len, lines), np.int64, len(lines))
        vertices = np.concatenate([np.zeros((0, 2)), *lines])
        return cls(vertices, counts, features=np.arange(len(lines)))

    def __len__(self) -> int:
        return len(self.counts)

    def each(self) -> list[Array]:
        return in_runs(self.vertices, self.counts.tolist())

    def one(self, chain: int) -> Array:
        start = self._starts[chain]
        return self.vertices[start : start + self.counts[chain]]

    def chain_of_vertices(self) -> Array:
        return np.repeat(np.arange(len(self)), self.counts)

    def take(self, marked: Array) -> Chains:
        if marked.all():
            return self
        vertices = self.vertices[np.repeat(marked, self.counts)]
        return Chains(vertices, self.counts[marked], self.features[marked])

    def replaced(self, changes: dict[int, list[Array]]) -> Chains:
        """Put any number of others in the place of some chains."""
        if not changes:
            return self
        pieces = []  # of the new vertices
        new_counts: list[int] = []  # of the chains that are put in
        copies = np.ones(len(self), dtype=np.int64)  # how many chains take the place of each
        start = 0
        for chain in sorted(changes):
            pieces.append(self.vertices[start : self._starts[chain]])
            pieces.extend(changes[chain])
            new_counts.extend(map(len, changes[chain]))
            copies[chain] = len(changes[chain])
            start = self._starts[chain] + self.counts[chain]
        pieces.append(self.vertices[start:])
        origin = np.repeat(np.arange(len(self)), copies)  # the old chain of each new one
        counts = self.counts[origin]
        counts[np.isin(origin, list(changes))] = new_counts
        return Chains(np.concatenate(pieces), counts, self.features[origin])

    def reduce(self, function: np.ufunc, values: Array) -> Array:
        """Combine values, given for each vertex, over each chain."""
        return function.reduceat(values, self._starts) if len(self) else values[:0]

    def finite(self) -> Array:
        """Mark the chains whose coordinates are all numbers."""
        x, y = self.vertices.T
        return self.reduce(np.logical_and, np.isfinite(x) & np.isfinite(y))

    def steps(self) -> Array:
        """Return the way from each vertex to the next of its chain; none from the last."""
        steps = np.roll(self.vertices, -1, axis=0) - self.vertices
        steps[self._starts + self.counts - 1] = 0
        return steps

    def lengths(self) -> Array:
        return self.reduce(np.add, lengths(self.steps()))

    @cached_property
    def _starts(self) -> Array:
        return np.cumsum(self.counts) - self.counts
