"""Blocks of sites that may stand anywhere in a region of the plane. Coordinates are seconds of travel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array, lengths, no_nodes
from ...base.segments import cross, spans, split
from ..clock import Tick
from ..p_centre.region import Region
from .blocks import Blocks, Reach, few, quarters, reach_of

_QUICK_ROWS = 6000
_FIRST_LEVELS = 3  # of splitting, whose boxes are too large to be worth timing


class _Block(NamedTuple):
    """A box. It holds the listed points `members`, or if there are none, all of the region that lies in it."""

    low: Array
    high: Array
    members: Array
    edges: Array  # the region's edges that touch it


class PlaneBlocks(Blocks):
    def __init__(self, allowed: Region, rows: Array, fine: float, call_out: float, check: Tick) -> None:
        """`rows` are the points of demand, (rows, 2). Any site of a box smaller than `fine` will do for it."""
        self._allowed = allowed
        self._rows = rows
        self._fine = fine
        self._check = check
        self._call_out = call_out
        self._x, self._y = np.ascontiguousarray(rows.T)
        self.quick = len(rows) <= _QUICK_ROWS
        self._blocks: list[_Block] = []
        self._sites: dict[tuple[float, ...], int] = {}
        self._children: dict[int, list[int]] = {}
        self._roots: list[int] = []

    def at(self, points: Array) -> list[int]:
        """Return the ids of sites at these points, allowed or not. Two on one point get two ids."""
        ids: dict[int, None] = {}
        for point in points:
            site = self._sites.get(tuple(point))
            if site is None or site in ids:
                site = self._add(_Block(point, point, no_nodes(), no_nodes()))
                self._sites.setdefault(tuple(point), site)
            ids[site] = None
        return list(ids)

    def points(self, sites: Sequence[int]) -> Array:
        return np.array([self._blocks[site].low for site in sites]).reshape(-1, 2)

    def roots(self) -> list[int]:
        allowed = self._allowed
        if not self._roots:
            singly = few(len(allowed.points), self.quick)
            blocks = [] if singly else [self._listing(np.arange(len(allowed.points)))]
            if len(allowed.edges):
                ends = allowed.edges[:, 0]
                blocks += self._boxes([(ends.min(axis=0), ends.max(axis=0))], np.arange(len(allowed.edges)))
            for _ in range(_FIRST_LEVELS):
                blocks = [child for block in blocks for child in self.split(block)]
            self._roots = blocks + (self.at(np.unique(allowed.points, axis=0)) if singly else [])
        return self._roots

    def split(self, block: int) -> list[int]:
        low, high, members, edges = self._blocks[block]
        if self.is_site(block):
            return [block]
        if block not in self._children and len(members):
            self._children[block] = [self._listing(part) for part in quarters(members, self._allowed.points)]
        elif block not in self._children:
            self._children[block] = self._boxes([each for half in _halves(low, high) for each in _halves(*half)], edges)
        return self._children[block]

    def is_site(self, block: int) -> bool:
        return bool((self._blocks[block].low == self._blocks[block].high).all())

    def size(self, block: int) -> float:
        return float((self._blocks[block].high - self._blocks[block].low).sum())

    def site_in(self, block: int) -> int | None:
        low, high, members, edges = self._blocks[block]
        if self.is_site(block):
            return block
        if len(members) or lengths(high - low) > self._fine:
            return None
        # The least mean is often found right on a point of demand.
        held = self._rows[((self._rows >= low) & (self._rows <= high)).all(axis=1)] if self.quick else self._rows[:0]
        middle = held[:1] if len(held) else (low + high)[None] / 2
        if not len(edges):
            return self.at(middle)[0]
        return self.at(Region(np.zeros((0, 2)), self._allowed.edges[edges], self._allowed.contains).nearest(middle))[0]

    def reach(self, blocks: Sequence[int], limit: float) -> list[Reach]:
        found = []
        for low, high, *_ in (self._blocks[block] for block in blocks):
            self._check()
            east = self._x - np.clip(self._x, low[0], high[0])
            north = self._y - np.clip(self._y, low[1], high[1])
            found.append(reach_of(np.sqrt(east**2 + north**2) + self._call_out, limit))
        return found

    def times(self, sites: Sequence[int], limit: float = np.inf) -> Array:
        if not len(sites):
            return np.full(len(self._rows), np.inf)
        distances, _ = cKDTree(self.points(sites)).query(self._rows)
        return distances + self._call_out

    def around(self, rows: Array, seconds: float) -> int | None:
        allowed = self._allowed
        points = self._rows[rows]
        seconds = seconds - self._call_out
        if not len(allowed.edges):
            able = np.flatnonzero((lengths(allowed.points[:, None] - points) <= seconds).all(axis=1))
            return self._listing(able) if len(able) else None
        low = np.maximum(points.max(axis=0, initial=-np.inf) - seconds, allowed.vertices.min(axis=0))
        high = np.minimum(points.min(axis=0, initial=np.inf) + seconds, allowed.vertices.max(axis=0))
        if (low > high).any():
            return None
        boxes = self._boxes([(low, high)], np.arange(len(allowed.edges)))
        return boxes[0] if boxes else None

    def nearest(self, row: int, taken: Sequence[int]) -> int:
        allowed = self._allowed
        (site,) = self.at(allowed.nearest(self._rows[[row]]))
        if site not in taken:
            return site
        places = np.concatenate([allowed.points, split(allowed.edges, self._fine)[0][:, 0]])
        by_distance = places[np.argsort(lengths(places - self._rows[row]), kind="stable")]
        return next(site for point in by_distance if (site := self.at(point[None])[0]) not in taken)

    def sites_near(self, rows: Array) -> list[int]:
        return self._nearest_to(self._rows[rows])

    def sites_towards(self, sites: Sequence[int], rows: Array, shares: Array) -> list[int]:
        starts = self.points(sites)
        return self._nearest_to(starts + shares[:, None] * (self._rows[rows] - starts))

    def for_rows(self, rows: Array, others: Sequence[int], limits: Array, tick: Tick) -> PlaneBlocks:
        sample = PlaneBlocks(self._allowed, self._rows[rows], self._fine, self._call_out, self._check)
        sample._blocks = self._blocks
        sample._sites = self._sites
        return sample

    @property
    def most_rows(self) -> int:
        return _QUICK_ROWS

    def _nearest_to(self, points: Array) -> list[int]:
        return [self.at(point[None])[0] for point in self._allowed.nearest(points)]

    def _listing(self, members: Array) -> int:
        points = self._allowed.points[members]
        low = points.min(axis=0)
        high = points.max(axis=0)
        return self.at(points[:1])[0] if (low == high).all() else self._add(_Block(low, high, members, no_nodes()))

    def _boxes(self, boxes: list[tuple[Array, Array]], edges: Array) -> list[int]:
        """Make blocks of those boxes that hold any of the region. No edge but these touches them."""
        kept = []
        for low, high in boxes:
            touching = edges[_touch(self._allowed.edges[edges], low, high)]
            if len(touching) or self._allowed.inside((low + high)[None] / 2)[0]:
                kept.append(self._add(_Block(low, high, no_nodes(), touching)))
        return kept

    def _add(self, block: _Block) -> int:
        self._blocks.append(block)
        return len(self._blocks) - 1


def _halves(low: Array, high: Array) -> list[tuple[Array, Array]]:
    longer = np.arange(2) == (high - low).argmax()
    middle = (low + high) / 2
    return [(low, np.where(longer, middle, high)), (np.where(longer, middle, low), high)]


def _touch(edges: Array, low: Array, high: Array) -> Array:
    """Mark the edges that touch a box: neither its sides nor their own line keep them apart."""
    overlap = ((edges.max(axis=1) >= low) & (edges.min(axis=1) <= high)).all(axis=1)
    direction = spans(edges)
    half = (high - low) / 2 * (1 + 1e-9) + 1e-12 * np.abs(high).max()
    return overlap & (np.abs(cross(direction, (low + high) / 2 - edges[:, 0])) <= np.abs(direction) @ half[::-1])
