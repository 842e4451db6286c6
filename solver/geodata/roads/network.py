"""Road lines as a network of stops, at most a cell apart, that keeps their true lengths and junctions.

The lines are laid end to end, so that one number, the measure, names any place on any of them. A junction is a pair of
measures. A mark is a measure at which a line is cut into edges, and the marks that junctions join are one stop.
"""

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
_REACH = 1.0  # cells: a given point gets on the roads within this distance
_TAPS = 3  # a given point is joined to this many roads at most


class Taps(NamedTuple):
    """Places on the roads at which points get on or off."""

    point: Array
    measure: Array
    direct: Array  # the point lies right on a road that is otherwise entered only at its ends


@dataclass(frozen=True)
class RoadNetwork:
    """All in cell coordinates. An edge joins two successive stops of one line."""

    stops: Array  # (stops, 2)
    tail: Array  # each edge's first stop
    head: Array  # each edge's second stop
    length: Array  # of each edge
    line: Array  # that each edge is a part of
    taps: Taps  # of the given points
    tap_stop: Array  # the stop at each tap
    _start: Array  # the measure at which each edge begins
    _finder: _TapFinder

    def beside(self, points: Array) -> tuple[Taps, Array, Array, Array]:
        """Find where further points would get on the roads: the taps, and each one's edge, share of it and place."""
        taps = self._finder.of(points)
        edge = np.maximum(np.searchsorted(self._start, taps.measure + _SAME, side="right") - 1, 0)
        share = (taps.measure - self._start[edge]) / self.length[edge]
        kept = np.abs(share - 0.5) <= 0.5 + _SAME / self.length[edge]  # not on a loop too small for an edge
        taps = Taps(taps.point[kept], taps.measure[kept], taps.direct[kept])
        places = self._finder.roads.place(taps.measure)
        return taps, edge[kept], np.clip(share[kept], 0, 1), places


class _Lines:
    """The lines laid end to end, and cut into short straight pieces."""

    def __init__(self, lines: Chains) -> None:
        self.count = len(lines)
        step_lengths = lengths(lines.steps())
        starts = np.flatnonzero(step_lengths > 0)  # the vertices at which a segment starts
        segments = lines.vertices.take(np.column_stack([starts, starts + 1]), axis=0)
        # Pieces about as long as the usual segment keep the searches for neighbours small.
        longest_piece = min(1.0, 2 * float(step_lengths[starts].mean()))
        self.pieces, segment_of_piece = split(segments, longest_piece)
        self.line = lines.chain_of_vertices()[starts][segment_of_piece]  # of each piece
        self.length = lengths(spans(self.pieces))  # of each piece
        self.start = np.cumsum(self.length) - self.length + _GAP * self.line  # each piece's first measure
        first_piece = np.searchsorted(self.line, np.arange(self.count))
        self.first = self.start[first_piece]  # each line's first measure
        self.last = self.first + np.bincount(self.line, self.length)  # each line's last measure
        self.index = SegmentIndex(self.pieces)

    def measure(self, piece: Array, share: Array) -> Array:
        return self.start[piece] + share * self.length[piece]

    def piece_at(self, measure: Array) -> Array:
        return np.searchsorted(self.start, measure + _SAME, side="right") - 1

    def line_at(self, measure: Array) -> Array:
        return self.line[self.piece_at(measure)]

    def place(self, measure: Array) -> Array:
        piece = self.piece_at(measure)
        share = np.clip((measure - self.start[piece]) / self.length[piece], 0, 1)
        return point_along(self.pieces[piece], share)

    def nearest_of_each_line(self, point: Array, line: Array, distance: Array, among: Array) -> Array:
        """Of some matches between points and pieces, choose the nearest for each pair of a point and a line."""
        pair = point[among] * self.count + line[among]
        return among[least_per_group(pair, distance[among])]


class _TapFinder:
    """A point gets on at the nearest place of a few lines on the ground, at a portal, or where it lies on any road.

    A portal is a loose end of a line that is not on the ground, such as a bridge.
    """

    def __init__(self, roads: _Lines, ways: Ways, portals: Array, snap: float) -> None:
        self.roads = roads
        self._portals = portals  # as measures
        self._snap = snap
        self._on_ground = ways.on_ground

    def of(self, points: Array) -> Taps:
        roads = self.roads
        # One match for each piece within reach of a point
        point, piece, share, distance = roads.index.within(points, _REACH)
        line = roads.line[piece]
        on_ground = self._on_ground[line]

        beside = roads.nearest_of_each_line(point, line, distance, among=np.flatnonzero(on_ground))
        beside = beside[np.lexsort((distance[beside], point[beside]))]
        _, rank = expand(np.bincount(point[beside]))  # 0 for a point's nearest line
        beside = beside[rank < _TAPS]

        # A tie goes to a line on the ground.
        nearest = least_per_group(point, np.where(on_ground, distance, distance + _SAME))
        direct = nearest[~on_ground[nearest] & (distance[nearest] <= self._snap)]

        at_portal, portal = near_pairs(points, roads.place(self._portals), _REACH)
        chosen = np.concatenate([direct, beside])
        measures = np.concatenate([roads.measure(piece[chosen], share[chosen]), self._portals[portal]])
        return Taps(
            point=np.concatenate([point[chosen], at_portal]),
            measure=measures,
            direct=np.arange(len(measures)) < len(direct),
        )


def build_network(lines: Chains, ways: Ways, points: Array, snap: float, size: Array, monitor: Monitor) -> RoadNetwork:
    """Join lines where they meet. An end that misses a road by no more than `snap` meets it.

    `lines` are those of `ways` in cell coordinates. Beyond the grid, whose columns and rows `size` gives, nobody gets
    off, so a line that never enters it has stops at its junctions alone.
    """
    shared = _shared_vertices(lines, snap * _COINCIDENT)
    monitor.check()
    roads = _Lines(lines)
    junctions = np.concatenate([shared, _crossings(roads, ways)], axis=1)  # (2, junctions)
    monitor.check()
    landings, loose_ends = _dangling_ends(roads, ways, junctions, snap)
    junctions = np.concatenate([junctions, landings], axis=1)

    portals = loose_ends[~ways.on_ground[roads.line_at(loose_ends)]]
    finder = _TapFinder(roads, ways, portals, snap)
    taps = finder.of(points)

    marks = np.sort(np.concatenate([_regular_marks(roads, size), junctions.ravel(), taps.measure]))
    marks = marks[np.diff(marks, prepend=-1) > _SAME]
    count, stop = _stops_of_marks(marks, junctions)
    stops = np.zeros((count, 2))
    stops[stop] = roads.place(marks)

    line = roads.line_at(marks)
    edge = np.flatnonzero((line[:-1] == line[1:]) & (stop[:-1] != stop[1:]))  # the mark at which each begins
    return RoadNetwork(
        stops=stops,
        tail=stop[edge],
        head=stop[edge + 1],
        length=np.diff(marks)[edge],
        line=line[edge],
        taps=taps,
        tap_stop=stop[_mark_at(marks, taps.measure)],
        _start=marks[edge],
        _finder=finder,
    )


def _regular_marks(roads: _Lines, size: Array) -> Array:
    """Return the measures that cut each line into equal parts of at most a cell. A line off the grid is one part."""
    x, y = middles(roads.pieces).T
    piece_on_grid = (x > -1) & (y > -1) & (x < size[0]) & (y < size[1])
    line_on_grid = np.bincount(roads.line, piece_on_grid, roads.count) > 0
    length = roads.last - roads.first
    parts = np.maximum(np.ceil(length - _SAME), 1).astype(np.int64)
    parts[~line_on_grid] = 1
    line, rank = expand(parts + 1)
    return roads.first[line] + length[line] * rank / parts[line]


def _mark_at(marks: Array, measure: Array) -> Array:
    return np.searchsorted(marks, measure + _SAME / 2, side="right") - 1


def _stops_of_marks(marks: Array, junctions: Array) -> tuple[int, Array]:
    """Return the number of stops, and the stop of each mark."""
    one, other = _mark_at(marks, junctions)
    joined = coo_matrix((np.ones(len(one)), (one, other)), shape=(len(marks), len(marks)))
    count, stop = connected_components(joined, directed=False)
    return count, stop.astype(np.int64)


def _shared_vertices(lines: Chains, tolerance: float) -> Array:
    """Return the pairs of measures at which lines share a vertex, which is a junction whatever the lines are."""
    measures = np.append(0, np.cumsum(lengths(lines.steps()))[:-1])  # of each vertex
    measures += _GAP * lines.chain_of_vertices()
    vertex_pairs = quick_tree(lines.vertices).query_pairs(tolerance, output_type="ndarray")
    pairs = measures[vertex_pairs.T]
    # Two vertices that follow each other closely on one line are no junction.
    apart = np.abs(pairs[1] - pairs[0]) > 2 * tolerance + _SAME
    return pairs[:, apart]


def _crossings(roads: _Lines, ways: Ways) -> Array:
    """Return the pairs of measures at which lines cross on the ground and in one layer."""
    level = np.where(ways.on_ground, ways.layer, np.nan)[roads.line]  # of each piece; NaN equals no other

    def may_join(first: Array, second: Array) -> Array:
        follows = (second == first + 1) & (roads.line[first] == roads.line[second])
        return (level[first] == level[second]) & ~follows

    first, second, first_share, second_share = roads.index.own_crossings(may_join)
    pairs = np.stack([roads.measure(first, first_share), roads.measure(second, second_share)])
    return pairs[:, pairs[1] - pairs[0] > _SAME]


def _dangling_ends(roads: _Lines, ways: Ways, junctions: Array, snap: float) -> tuple[Array, Array]:
    """Join the ends that have no junction yet to the lines within `snap`.

    Return the new junctions, and the measures of the ends that stay loose.
    """
    ends = np.concatenate([roads.first, roads.last])
    met = np.sort(np.append(junctions, np.inf))
    next_junction = met[np.searchsorted(met, ends - _SAME)]
    ends = ends[next_junction > ends + _SAME]

    # One match for each piece within `snap` of an end
    end, piece, share, distance = roads.index.within(roads.place(ends), snap)
    landing = roads.measure(piece, share)
    line = roads.line[piece]
    is_elsewhere = np.abs(landing - ends[end]) > 2 * snap  # and not just the last bit of the end's own line
    # A road that ends under a bridge, or on a ferry's course, does not join it.
    only_at_ends = (ways.elevated | ways.ferry)[line]
    at_its_end = np.minimum(landing - roads.first[line], roads.last[line] - landing) <= snap
    meets = is_elsewhere & (at_its_end | ~only_at_ends)
    best = roads.nearest_of_each_line(end, line, distance, among=np.flatnonzero(meets))
    return np.stack([ends[end[best]], landing[best]]), np.delete(ends, end[best])
