"""The times in which each allowed site would serve each witness."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...base.arrays import Array, expand


class WitnessTable:
    """Sites are positions in the list of allowed nodes.

    A witness keeps only the stretch of that list which its wave reached, so memory goes with its reach.
    """

    def __init__(self, below: Array) -> None:
        """`below` gives each site the one south of it, or itself."""
        self._below = below
        self._times = np.empty(1 << 16, dtype=np.float32)
        self._first = np.zeros(0, dtype=np.int64)
        self._offsets = np.zeros(1, dtype=np.int64)
        self._words: list[Array] = []  # one bit a witness, for each site
        self._marked = (np.nan, 0)  # the radius and the number of witnesses that the bits stand for

    def __len__(self) -> int:
        return len(self._first)

    def add(self, times: Array) -> None:
        reached = np.flatnonzero(times < np.inf)
        first, last = (reached[0], reached[-1] + 1) if len(reached) else (0, 0)
        start = self._offsets[-1]
        end = self._offsets[-1] + last - first
        if end >= len(self._times):
            grown = np.empty(2 * end, dtype=np.float32)
            grown[:start] = self._times[:start]
            self._times = grown
        self._times[start:end] = times[first:last]
        self._first = np.append(self._first, first)
        self._offsets = np.append(self._offsets, end)

    def stretch(self, witness: int) -> tuple[int, Array]:
        """Return the first site of a witness's stretch, and the times from there on."""
        return int(self._first[witness]), self._times[self._offsets[witness] : self._offsets[witness + 1]]

    def lookup(self, sites: Array, witnesses: Array | slice = slice(None)) -> Array:
        """Return the times of shape (sites, witnesses)."""
        along = sites[:, None] - self._first[witnesses]
        known = (along >= 0) & (along < np.diff(self._offsets)[witnesses])
        return np.where(known, self._times[(self._offsets[:-1][witnesses] + along) * known], np.float32("inf"))

    def next_above(self, radius: float) -> float:
        """Return the least known time above the radius."""
        stretches = (self.stretch(witness)[1] for witness in range(len(self)))
        return float(min((times.min(where=times > radius, initial=np.inf) for times in stretches), default=np.inf))

    def by_place(self) -> Array:
        """Order the witnesses across the map, so that a site's witnesses lie close together."""
        return np.argsort(2 * self._first + np.diff(self._offsets), kind="stable")

    def covers(self, sites: Array, witnesses: Array, radius: float) -> Array:
        """Return which of these witnesses each of these sorted sites covers, of shape (sites, witnesses)."""
        covers = np.zeros((len(witnesses), len(sites)), dtype=bool)
        for row, witness in zip(covers, witnesses):
            first, times = self.stretch(witness)
            start, end = np.searchsorted(sites, (first, first + len(times)))
            row[start:end] = times[sites[start:end] - first] <= radius
        return covers.T

    def peaks(self, radius: float, depth: int) -> Array:
        """Return enough sites to stand for all: a site goes if `depth` others nearby cover all that it does."""
        # Sites that cover the same witnesses and touch form a patch. A patch beside one that covers more is spare.
        below = self._below
        size = len(self._below)
        extra = np.zeros((4, size), dtype=np.uint64)  # what a site covers and its neighbour does not, and back
        for word in self._mark(radius):
            for row, other in ((0, np.roll(word, -1)), (2, word[below])):
                differ = word ^ other
                extra[row] |= differ & word
                extra[row + 1] |= differ & other
        more_east, less_east, more_south, less_south = extra != 0
        run = np.concatenate([[0], np.cumsum((more_east | less_east)[:-1])])
        same = np.flatnonzero(~(more_south | less_south))
        joins = coo_matrix((np.ones(len(same), dtype=bool), (run[same], run[below[same]])), shape=(run[-1] + 1,) * 2)
        patch = connected_components(joins, directed=False)[1][run]
        inner = []
        outer = []
        for more, less, other in ((more_east, less_east, np.roll(patch, -1)), (more_south, less_south, patch[below])):
            inner += [patch[less & ~more], other[more & ~less]]
            outer += [other[less & ~more], patch[more & ~less]]
        smaller = np.concatenate(inner)
        larger = np.concatenate(outer)
        members = np.bincount(patch)
        above = np.zeros(len(members), dtype=np.int64)  # how many sites are known to cover more
        above[smaller] = 1
        for _ in range(depth - 1):
            np.maximum.at(above, smaller, (members + above)[larger])
        wanted = np.clip(depth - above, 0, members)
        sites = np.flatnonzero(wanted[patch] > 0)
        sites = sites[np.argsort(patch[sites], kind="stable")]
        counts = members[wanted > 0]
        owner, rank = expand(wanted[wanted > 0])
        return np.sort(sites[(np.cumsum(counts) - counts)[owner] + rank])

    def _mark(self, radius: float) -> list[Array]:
        """Return for every 64 witnesses an array with a word for each site, whose bits say which it covers."""
        if self._marked[0] != radius:
            self._words = []
            self._marked = (radius, 0)
        for witness in range(self._marked[1], len(self)):
            if witness % 64 == 0:
                self._words.append(np.zeros(len(self._below), dtype=np.uint64))
            first, times = self.stretch(witness)
            self._words[-1][first : first + len(times)] |= (times <= radius) * np.uint64(1 << witness % 64)
        self._marked = (radius, len(self))
        return self._words
