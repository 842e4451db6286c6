"""The times in which each allowed site would serve each witness."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...base.arrays import Array, expand

_FIRST_ROOM = 1 << 16  # times that the table can hold before it first grows
_WORD_BITS = 64  # witnesses that one word of bits stands for


class WitnessTable:
    """Sites are positions in the list of allowed nodes.

    A witness keeps only the stretch of that list which its wave reached, so memory goes with its reach.
    """

    def __init__(self, below: Array) -> None:
        """`below` gives each site the one south of it, or itself."""
        self._below = below
        self._times = np.empty(_FIRST_ROOM, dtype=np.float32)  # all stretches, one after the other
        self._first = np.zeros(0, dtype=np.int64)  # the first site of each witness's stretch
        self._offsets = np.zeros(1, dtype=np.int64)  # where each stretch starts in `_times`, and where the last ends
        self._words: list[Array] = []  # one bit a witness, for each site
        self._marked_radius = np.nan  # the radius that the bits stand for
        self._marked_witnesses = 0  # how many witnesses have their bits

    def __len__(self) -> int:
        return len(self._first)

    @property
    def site_count(self) -> int:
        return len(self._below)

    def add(self, times: Array) -> None:
        """Add a witness, given its time from every allowed site."""
        reached = np.flatnonzero(times < np.inf)
        first = reached[0] if len(reached) else 0
        last = reached[-1] + 1 if len(reached) else 0
        start = self._offsets[-1]
        end = start + last - first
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
        positions = self._offsets[:-1][witnesses] + along
        positions *= known  # any valid position will do for the others
        return np.where(known, self._times[positions], np.float32("inf"))

    def next_above(self, radius: float) -> float:
        """Return the least known time above the radius."""
        least = np.inf
        for witness in range(len(self)):
            _, times = self.stretch(witness)
            least = min(least, float(times.min(where=times > radius, initial=np.inf)))
        return least

    def by_place(self) -> Array:
        """Order the witnesses across the map, so that a site's witnesses lie close together."""
        twice_the_middles = 2 * self._first + np.diff(self._offsets)
        return np.argsort(twice_the_middles, kind="stable")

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
        east, south = self._compare_neighbours(radius)
        patch = _patches(east, south, self._below)
        smaller, larger = _nested_patches(patch, east, south, self._below)
        sizes = np.bincount(patch)
        better_sites = np.zeros(len(sizes), dtype=np.int64)  # for each patch, how many are known to cover more
        better_sites[smaller] = 1
        for _ in range(depth - 1):
            np.maximum.at(better_sites, smaller, (sizes + better_sites)[larger])
        wanted = np.clip(depth - better_sites, 0, sizes)
        return _first_sites(patch, sizes, wanted)

    def _compare_neighbours(self, radius: float) -> tuple[_Comparison, _Comparison]:
        """Compare each site with the next in the list, which mostly lies east of it, and with the one south of it."""
        more = np.zeros((2, len(self._below)), dtype=np.uint64)
        less = np.zeros((2, len(self._below)), dtype=np.uint64)
        for word in self._mark(radius):
            for side, other in enumerate((np.roll(word, -1), word[self._below])):
                differing = word ^ other
                more[side] |= differing & word
                less[side] |= differing & other
        east = _Comparison(more=more[0] != 0, less=less[0] != 0)
        south = _Comparison(more=more[1] != 0, less=less[1] != 0)
        return east, south

    def _mark(self, radius: float) -> list[Array]:
        """Return for every 64 witnesses an array with a word for each site, whose bits say which it covers."""
        if self._marked_radius != radius:
            self._words = []
            self._marked_radius = radius
            self._marked_witnesses = 0
        for witness in range(self._marked_witnesses, len(self)):
            bit = witness % _WORD_BITS
            if bit == 0:
                self._words.append(np.zeros(len(self._below), dtype=np.uint64))
            first, times = self.stretch(witness)
            self._words[-1][first : first + len(times)] |= (times <= radius) * np.uint64(1 << bit)
        self._marked_witnesses = len(self)
        return self._words


class _Comparison(NamedTuple):
    """Each site against one neighbour. Both can be true, and neither is if the two cover the same witnesses."""

    more: Array  # the site covers a witness that its neighbour does not
    less: Array  # its neighbour covers a witness that the site does not


def _patches(east: _Comparison, south: _Comparison, below: Array) -> Array:
    """Number the patches: first the runs of equal sites along the list, which then join those south of them."""
    ends_run = east.more | east.less
    run = np.concatenate([[0], np.cumsum(ends_run[:-1])])
    runs = run[-1] + 1
    same = np.flatnonzero(~(south.more | south.less))
    joins = coo_matrix((np.ones(len(same), dtype=bool), (run[same], run[below[same]])), shape=(runs, runs))
    _, patch_of_run = connected_components(joins, directed=False)
    return patch_of_run[run]


def _nested_patches(patch: Array, east: _Comparison, south: _Comparison, below: Array) -> tuple[Array, Array]:
    """Return the pairs of touching patches of which the second covers all that the first does, and more."""
    smaller = []
    larger = []
    for comparison, neighbour in ((east, np.roll(patch, -1)), (south, patch[below])):
        only_less = comparison.less & ~comparison.more
        only_more = comparison.more & ~comparison.less
        smaller += [patch[only_less], neighbour[only_more]]
        larger += [neighbour[only_less], patch[only_more]]
    return np.concatenate(smaller), np.concatenate(larger)


def _first_sites(patch: Array, sizes: Array, wanted: Array) -> Array:
    """Return, sorted, the first `wanted` sites of each patch."""
    is_wanted = wanted > 0
    sites = np.flatnonzero(is_wanted[patch])
    sites = sites[np.argsort(patch[sites], kind="stable")]
    patch_starts = np.cumsum(sizes[is_wanted]) - sizes[is_wanted]
    owner, rank = expand(wanted[is_wanted])
    return np.sort(sites[patch_starts[owner] + rank])
