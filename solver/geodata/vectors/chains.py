"""Many points or lines end to end in one array, so that a whole layer is checked and projected in a few calls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array, in_runs, lengths

_VERTEX_BYTES = 16


@dataclass(frozen=True)
class Chains:
    vertices: Array  # (n, 2)
    counts: Array  # of each chain's vertices: at least one
    features: Array  # that each chain is a part of

    @classmethod
    def from_bytes(cls, bodies: Sequence[bytes], features: Sequence[int]) -> Chains:
        """Each body is pairs of little-endian doubles."""
        counts = np.fromiter(map(len, bodies), np.int64, len(bodies)) // _VERTEX_BYTES
        vertices = np.frombuffer(bytearray().join(bodies), "<f8").reshape(-1, 2)
        return cls(vertices, counts[counts > 0], np.array(features, dtype=np.int64)[counts > 0])

    @classmethod
    def of(cls, lines: Sequence[Array]) -> Chains:
        counts = np.fromiter(map(len, lines), np.int64, len(lines))
        return cls(np.concatenate([np.zeros((0, 2)), *lines]), counts, np.arange(len(lines)))

    def __len__(self) -> int:
        return len(self.counts)

    def each(self) -> list[Array]:
        return in_runs(self.vertices, self.counts.tolist())

    def one(self, chain: int) -> Array:
        return self.vertices[self._starts[chain] : self._starts[chain] + self.counts[chain]]

    def take(self, marked: Array) -> Chains:
        if marked.all():
            return self
        return Chains(self.vertices[np.repeat(marked, self.counts)], self.counts[marked], self.features[marked])

    def replaced(self, changes: dict[int, list[Array]]) -> Chains:
        """Put any number of others in the place of some chains."""
        if not changes:
            return self
        pieces = []
        start = 0
        copies = np.ones(len(self), dtype=np.int64)
        for chain in sorted(changes):
            pieces += [self.vertices[start : self._starts[chain]], *changes[chain]]
            start = self._starts[chain] + self.counts[chain]
            copies[chain] = len(changes[chain])
        counts = np.repeat(self.counts, copies)
        counts[np.isin(np.repeat(np.arange(len(self)), copies), list(changes))] = [
            len(each) for chain in sorted(changes) for each in changes[chain]
        ]
        return Chains(np.concatenate([*pieces, self.vertices[start:]]), counts, np.repeat(self.features, copies))

    def reduce(self, function: np.ufunc, values: Array) -> Array:
        """Combine values, given for each vertex, over each chain."""
        return function.reduceat(values, self._starts) if len(self) else values[:0]

    def finite(self) -> Array:
        return self.reduce(np.logical_and, np.isfinite(self.vertices[:, 0]) & np.isfinite(self.vertices[:, 1]))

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
