"""Road lines as a network of stops, at most a cell apart, that keeps their true lengths and junctions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...base.arrays import Array, expand, least_per_group, lengths
from ...base.progress import Monitor
from ...base.segments import SegmentIndex, near_pairs, point_along, spans, split
from ..geometry import segments_of

_GAP = 10.0  # between one line's end and the next one's start, on the common measure
_SAME = 1e-5  # cells: marks this close along a line are one stop
_TAPS = 3  # a given point is joined to this many roads at most


@dataclass(frozen=True)
class RoadNetwork:
    """All in cell coordinates. An edge joins two successive stops of one line."""

    stops: Array
    on_ground: Array  # the stops at which one may get on and off
    tail: Array
    head: Array
    length: Array
    line: Array
    tap_point: Array  # pairs of a given point and
    tap_stop: Array  # the stop nearest to it on a road within a cell
    _start: Array  # the measure at which each edge begins
    _taps: _Taps

    def beside(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """Find where further points would get on the roads: (point, edge, share along it, position)."""
        point, measure = self._taps.of(points)
        edge = np.maximum(np.searchsorted(self._start, measure + _SAME, side="right") - 1, 0)
        share = (measure - self._start[edge]) / self.length[edge]
        on_edge = np.abs(share - 0.5) <= 0.5 + _SAME / self.length[edge]  # not on a loop too small for an edge
        return point[on_edge], edge[on_edge], np.clip(share[on_edge], 0, 1), self._taps.roads.place(measure[on_edge])


class _Lines:
    """The lines laid end to end, so that one number, the measure, names any place on any of them."""

    def __init__(self, lines: Sequence[Array]) -> None:
        whole = segments_of(lines)
        self.vertex_line = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
        self.vertices = np.concatenate(lines)
        line = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])
        real = lengths(spans(whole)) > 0
        # Pieces about as long as the usual segment keep the searches for neighbours small.
        self.pieces, owner = split(whole[real], min(1.0, 2 * float(lengths(spans(whole[real])).mean())))
        self.line = line[real][owner]
        self.length = lengths(spans(self.pieces))
        self.start = np.cumsum(self.length) - self.length + _GAP * self.line
        total = np.bincount(self.line, self.length)
        self.first = self.start[np.searchsorted(self.line, np.arange(len(lines)))]
        self.last = self.first + total

    def measure(self, piece: Array, share: Array) -> Array:
        return self.start[piece] + share * self.length[piece]

    def piece_at(self, measure: Array) -> Array:
        return np.searchsorted(self.start, measure + _SAME, side="right") - 1

    def place(self, measure: Array) -> Array:
        piece = self.piece_at(measure)
        return point_along(self.pieces[piece], np.clip((measure - self.start[piece]) / self.length[piece], 0, 1))


class _Taps:
    """Finds where points get on the roads: the nearest place of a few lines on the ground, or a portal."""

    def __init__(self, roads: _Lines, ground: Array, portals: Array) -> None:
        self.roads, self._ground, self._portals = roads, ground, portals
        self._index = SegmentIndex(roads.pieces[ground])

    def of(self, points: Array) -> tuple[Array, Array]:
        """Return pairs of a point and a measure within a cell of it."""
        roads, ground = self.roads, self._ground
        point, piece, share, distance = self._index.within(points, 1.0)
        best = least_per_group(point * len(roads.first) + roads.line[ground[piece]], distance)
        best = best[np.lexsort((distance[best], point[best]))]
        best = best[expand(np.bincount(point[best]))[1] < _TAPS]
        at_portal, portal = near_pairs(points, roads.place(self._portals), 1.0)
        measures = np.concatenate([roads.measure(ground[piece[best]], share[best]), self._portals[portal]])
        return np.concatenate([point[best], at_portal]), measures


def build_network(lines: Sequence[Array], elevated: Array, points: Array, snap: float, monitor: Monitor) -> RoadNetwork:
    """Join lines where they meet. An end that misses a road by no more than `snap` meets it."""
    roads = _Lines(lines)
    ground = np.flatnonzero(~elevated[roads.line])
    i, j, along_i, along_j = SegmentIndex(roads.pieces[ground]).crossings(roads.pieces[ground])
    monitor.check()
    crossing = np.stack([roads.measure(ground[i], along_i), roads.measure(ground[j], along_j)])
    meeting, portals = _end_junctions(roads, elevated, snap)
    junctions = np.concatenate([crossing[:, crossing[1] - crossing[0] > _SAME], meeting], axis=1)

    finder = _Taps(roads, ground, portals)
    tapped, taps = finder.of(points)

    counts = np.ceil(roads.last - roads.first).astype(np.int64)
    line, rank = expand(counts + 1)
    regular = roads.first[line] + (roads.last - roads.first)[line] * rank / counts[line]
    marks = np.sort(np.concatenate([regular, junctions.ravel(), taps]))
    marks = marks[np.diff(marks, prepend=-1) > _SAME]

    def mark_at(measure: Array) -> Array:
        return np.searchsorted(marks, measure + _SAME / 2, side="right") - 1

    joined = coo_matrix((np.ones(junctions.shape[1]), tuple(mark_at(junctions))), shape=(len(marks),) * 2)
    count, stop = connected_components(joined, directed=False)
    stop = stop.astype(np.int64)
    line = roads.line[roads.piece_at(marks)]
    stops, on_ground = np.zeros((count, 2)), np.zeros(count, dtype=bool)
    stops[stop] = roads.place(marks)
    on_ground[stop[~elevated[line]]] = on_ground[stop[mark_at(portals)]] = True
    edge = np.flatnonzero((line[:-1] == line[1:]) & (stop[:-1] != stop[1:]))
    edges = stop[edge], stop[edge + 1], np.diff(marks)[edge], line[edge]
    return RoadNetwork(stops, on_ground, *edges, tapped, stop[mark_at(taps)], marks[edge], finder)


def _end_junctions(roads: _Lines, elevated: Array, snap: float) -> tuple[Array, Array]:
    """Return the pairs of measures at which a line's end meets a line, and the loose ends of elevated ones."""
    ends = np.concatenate([roads.first, roads.last])
    places, raised = roads.place(ends), np.tile(elevated, 2)
    end, piece, share, distance = SegmentIndex(roads.pieces).within(places, snap)
    target, line = roads.measure(piece, share), roads.line[piece]
    elsewhere = np.flatnonzero(np.abs(target - ends[end]) > 2 * snap)
    best = elsewhere[least_per_group((end * len(elevated) + line)[elsewhere], distance[elsewhere])]
    end, target, line = end[best], target[best], line[best]

    def on_vertex(of_lines: Array) -> Array:
        return cKDTree(roads.vertices[of_lines[roads.vertex_line]]).query(places)[0] <= snap / 100

    at_its_end = np.minimum(target - roads.first[line], roads.last[line] - target) <= snap
    # A tunnel may branch off another, at a vertex of both.
    branches = (cKDTree(roads.vertices[elevated[roads.vertex_line]]).query(places, k=2)[0][:, 1] <= snap / 100)[end]
    continues = raised[end] & elevated[line] & (at_its_end | branches)
    # Where a tunnel's pieces meet below ground, a road that merely passes overhead must not join them.
    buried = np.isin(end, end[continues]) & ~on_vertex(~elevated)[end]
    meets = continues | (~elevated[line] & ~buried)
    loose = raised & ~np.isin(np.arange(len(ends)), end[meets])
    return np.stack([ends[end[meets]], target[meets]]), ends[loose]
