"""Road lines as a network of stops, at most a cell apart, that keeps their true lengths and junctions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...base.arrays import Array, expand, least_per_group, lengths
from ...base.progress import Monitor
from ...base.segments import SegmentIndex, middles, near_pairs, point_along, quick_tree, spans, split
from ..vectors.chains import Chains
from .ways import Ways

_GAP = 10.0  # between one line's end and the next one's start, on the common measure
_SAME = 1e-5  # cells: marks this close along a line are one stop
_COINCIDENT = 0.01  # of the distance within which ends are joined: vertices this close are one
_TAPS = 3  # a given point is joined to this many roads at most


class Taps(NamedTuple):
    """Places on the roads at which points get on or off."""

    point: Array
    measure: Array
    direct: Array  # the point lies right on a road that is otherwise entered only at its ends


@dataclass(frozen=True)
class RoadNetwork:
    """All in cell coordinates. An edge joins two successive stops of one line."""

    stops: Array
    tail: Array
    head: Array
    length: Array
    line: Array
    taps: Taps  # of the given points,
    tap_stop: Array  # and the stop at each
    _start: Array  # the measure at which each edge begins
    _finder: _TapFinder

    def beside(self, points: Array) -> tuple[Taps, Array, Array, Array]:
        """Find where further points would get on the roads: the taps, and each one's edge, share of it and place."""
        taps = self._finder.of(points)
        edge = np.maximum(np.searchsorted(self._start, taps.measure + _SAME, side="right") - 1, 0)
        share = (taps.measure - self._start[edge]) / self.length[edge]
        kept = np.abs(share - 0.5) <= 0.5 + _SAME / self.length[edge]  # not on a loop too small for an edge
        taps = Taps(*(part[kept] for part in taps))
        return taps, edge[kept], np.clip(share[kept], 0, 1), self._finder.roads.place(taps.measure)


class _Lines:
    """The lines laid end to end, so that one number, the measure, names any place on any of them."""

    def __init__(self, lines: Chains) -> None:
        along = lengths(lines.steps())
        vertex_line = np.repeat(np.arange(len(lines)), lines.counts)
        starts = np.flatnonzero(along > 0)
        whole = lines.vertices.take(np.column_stack([starts, starts + 1]), axis=0)
        # Pieces about as long as the usual segment keep the searches for neighbours small.
        self.pieces, owner = split(whole, min(1.0, 2 * float(along[starts].mean())))
        self.line = vertex_line[starts][owner]
        self.length = lengths(spans(self.pieces))
        self.start = np.cumsum(self.length) - self.length + _GAP * self.line
        total = np.bincount(self.line, self.length)
        self.first = self.start[np.searchsorted(self.line, np.arange(len(lines)))]
        self.last = self.first + total
        self.index = SegmentIndex(self.pieces)

    def measure(self, piece: Array, share: Array) -> Array:
        return self.start[piece] + share * self.length[piece]

    def piece_at(self, measure: Array) -> Array:
        return np.searchsorted(self.start, measure + _SAME, side="right") - 1

    def place(self, measure: Array) -> Array:
        piece = self.piece_at(measure)
        return point_along(self.pieces[piece], np.clip((measure - self.start[piece]) / self.length[piece], 0, 1))


class _TapFinder:
    """A point gets on at the nearest place of a few lines on the ground, at a portal, or where it lies on any road."""

    def __init__(self, roads: _Lines, ways: Ways, portals: Array, snap: float) -> None:
        self.roads = roads
        self._portals = portals
        self._snap = snap
        self._on_ground = ways.on_ground
        self._index = roads.index

    def of(self, points: Array) -> Taps:
        roads = self.roads
        point, piece, share, distance = self._index.within(points, 1.0)
        line = roads.line[piece]
        ground = np.flatnonzero(self._on_ground[line])
        best = ground[least_per_group((point * len(roads.first) + line)[ground], distance[ground])]
        best = best[np.lexsort((distance[best], point[best]))]
        best = best[expand(np.bincount(point[best]))[1] < _TAPS]
        nearest = least_per_group(point, distance + _SAME * ~self._on_ground[line])
        direct = nearest[~self._on_ground[line[nearest]] & (distance[nearest] <= self._snap)]
        at_portal, portal = near_pairs(points, roads.place(self._portals), 1.0)
        chosen = np.concatenate([direct, best])
        measures = np.concatenate([roads.measure(piece[chosen], share[chosen]), self._portals[portal]])
        return Taps(np.concatenate([point[chosen], at_portal]), measures, np.arange(len(measures)) < len(direct))


def build_network(lines: Chains, ways: Ways, points: Array, snap: float, size: Array, monitor: Monitor) -> RoadNetwork:
    """Join lines where they meet. An end that misses a road by no more than `snap` meets it.

    `lines` are those of `ways` in cell coordinates. Beyond the grid, whose columns and rows `size` gives, nobody gets
    off, so a line that never enters it has stops at its junctions alone.
    """
    shared = _shared_vertices(lines, snap * _COINCIDENT)
    monitor.check()
    roads = _Lines(lines)
    junctions = np.concatenate([shared, _crossings(roads, ways)], axis=1)
    monitor.check()
    landings, loose = _dangling_ends(roads, ways, junctions, snap)
    junctions = np.concatenate([junctions, landings], axis=1)
    finder = _TapFinder(roads, ways, loose[~ways.on_ground[roads.line[roads.piece_at(loose)]]], snap)
    taps = finder.of(points)

    x, y = middles(roads.pieces).T
    on_grid = np.bincount(roads.line, (x > -1) & (y > -1) & (x < size[0]) & (y < size[1]), len(lines)) > 0
    counts = np.where(on_grid, np.maximum(np.ceil(roads.last - roads.first - _SAME), 1), 1).astype(np.int64)
    line, rank = expand(counts + 1)
    regular = roads.first[line] + (roads.last - roads.first)[line] * rank / counts[line]
    marks = np.sort(np.concatenate([regular, junctions.ravel(), taps.measure]))
    marks = marks[np.diff(marks, prepend=-1) > _SAME]

    def mark_at(measure: Array) -> Array:
        return np.searchsorted(marks, measure + _SAME / 2, side="right") - 1

    joined = coo_matrix((np.ones(junctions.shape[1]), tuple(mark_at(junctions))), shape=(len(marks),) * 2)
    count, stop = connected_components(joined, directed=False)
    stop = stop.astype(np.int64)
    line = roads.line[roads.piece_at(marks)]
    stops = np.zeros((count, 2))
    stops[stop] = roads.place(marks)
    edge = np.flatnonzero((line[:-1] == line[1:]) & (stop[:-1] != stop[1:]))
    edges = stop[edge], stop[edge + 1], np.diff(marks)[edge], line[edge]
    return RoadNetwork(stops, *edges, taps, stop[mark_at(taps.measure)], marks[edge], finder)


def _shared_vertices(lines: Chains, tolerance: float) -> Array:
    """Return the pairs of measures at which lines share a vertex, which is a junction whatever the lines are."""
    measures = np.append(0, np.cumsum(lengths(lines.steps()))[:-1]) + _GAP * np.repeat(
        np.arange(len(lines)), lines.counts
    )
    pairs = measures[quick_tree(lines.vertices).query_pairs(tolerance, output_type="ndarray").T]
    return pairs[:, np.abs(pairs[1] - pairs[0]) > 2 * tolerance + _SAME]


def _crossings(roads: _Lines, ways: Ways) -> Array:
    """Return the pairs of measures at which lines cross on the ground and in one layer."""
    level = np.where(ways.on_ground, ways.layer, np.nan)[roads.line]

    def may_join(first: Array, second: Array) -> Array:
        follows = (second == first + 1) & (roads.line[first] == roads.line[second])
        return (level[first] == level[second]) & ~follows

    i, j, along_i, along_j = roads.index.own_crossings(may_join)
    pairs = np.stack([roads.measure(i, along_i), roads.measure(j, along_j)])
    return pairs[:, pairs[1] - pairs[0] > _SAME]


def _dangling_ends(roads: _Lines, ways: Ways, junctions: Array, snap: float) -> tuple[Array, Array]:
    """Join the ends that have no junction yet to the lines within `snap`; also return those that stay loose."""
    ends = np.concatenate([roads.first, roads.last])
    met = np.sort(np.append(junctions, np.inf))
    ends = ends[met[np.searchsorted(met, ends - _SAME)] > ends + _SAME]
    end, piece, share, distance = roads.index.within(roads.place(ends), snap)
    target = roads.measure(piece, share)
    line = roads.line[piece]
    # A road that ends under a bridge, or on a ferry's course, does not join it.
    at_its_end = np.minimum(target - roads.first[line], roads.last[line] - target) <= snap
    meets = np.flatnonzero((np.abs(target - ends[end]) > 2 * snap) & (at_its_end | ~(ways.elevated | ways.ferry)[line]))
    best = meets[least_per_group((end * len(roads.first) + line)[meets], distance[meets])]
    return np.stack([ends[end[best]], target[best]]), np.delete(ends, end[best])
