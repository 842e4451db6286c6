"""Smooth polygons off the grid, by marching squares on labelled cells.

A border crosses the line between two centres where the times say that it does, or on the wall that parts
them. Neighbouring regions share their borders exactly, so a partition has neither gaps nor overlaps.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components
from shapely.geometry import MultiPolygon
from shapely.ops import linemerge, polygonize

from ...base.arrays import Array, expand, in_runs
from ...base.segments import cross
from ..vectors.geometry import Geometry, as_lines, from_rings, parts
from .grid import Grid
from .walls import cuts_on_grid

# A square has four centres as its corners, clockwise from the top left. Side k leads from corner k to the next.
_CORNERS = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])  # as (row, column)
_SIDES = np.array([(0, 0, 0), (0, 1, 1), (1, 0, 0), (0, 0, 1)])  # its upper or left end, and whether it runs down
_ACROSS = np.array([(-1, 0), (0, 1), (1, 0), (0, -1)])  # the square on its other side
_TOP = 0
_BOTTOM = 2
_CLEAR = 0.002  # of a side: a border keeps this far from the centres, so that no two touch
_BEYOND = 4  # cells: how far values are carried past the ground, so that outlines reach over its edge

Window = tuple[slice, slice]


class Tracer:
    """Traces regions of the ground's cells. They overshoot its edge, to be cut to its true outline."""

    def __init__(self, grid: Grid, ground: Array, walls: Array) -> None:
        self._grid = grid
        rows, columns = ndimage.distance_transform_edt(~ground, return_distances=False, return_indices=True)
        down, across = (
            np.minimum(np.abs(found - own.astype(np.int32)), _BEYOND + 1)
            for found, own in zip((rows, columns), np.indices(grid.shape, sparse=True))
        )
        self._source = np.where(down**2 + across**2 <= _BEYOND**2, rows * grid.shape[1] + columns, -1)
        self._wall_shares = []
        for move in ((1, 0), (0, 1)):
            cut = cuts_on_grid(walls, move, grid.shape)
            cells, which = np.unique(cut.row * grid.shape[1] + cut.column, return_inverse=True)
            shares = np.full(grid.shape, np.nan, dtype=np.float32)
            shares.flat[cells] = np.bincount(which, cut.share) / np.bincount(which)
            self._wall_shares.append(shares)

    def within(self, times: Array, limit: float) -> Geometry:
        """Outline the ground whose time is no more than the limit."""
        window = _window(times <= limit)
        if window is None:
            return MultiPolygon()
        excess = self._extended(times, window, np.inf) - limit
        return self._trace(np.where(excess <= 0, np.int8(0), np.int8(-1)), np.abs(excess), window).get(
            0, MultiPolygon()
        )

    def partition(self, labels: Array, lead: Array | None = None) -> dict[int, Geometry]:
        """Outline each label from 0 up. `lead` says how far each cell is from changing its label."""
        window = _window(labels >= 0)
        if window is None:
            return {}
        own = self._extended(labels, window, -1)
        return self._trace(own, np.ones(own.shape) if lead is None else self._extended(lead, window, np.inf), window)

    def _extended(self, values: Array, window: Window, outside: float) -> Array:
        """Carry the ground's values a few cells past its edge, and put a rim of `outside` round the window."""
        source = self._source[window]
        return np.pad(np.where(source >= 0, values.ravel()[source], outside), 1, constant_values=outside)

    def _trace(self, labels: Array, lead: Array, window: Window) -> dict[int, Geometry]:
        walls = [np.pad(shares[window], 1, constant_values=np.nan) for shares in self._wall_shares]
        borders = _Borders(labels, lead, walls)
        if not len(borders.label):
            return {}
        ring, order = _cycles(borders.following)
        vertices, counts = borders.rings(ring, order)
        ends = np.cumsum(counts)
        steps = np.append(cross(vertices[:-1], vertices[1:]), 0)
        steps[ends - 1] = 0
        is_hole = np.add.reduceat(steps, ends - counts) < 0
        polygon = borders.polygon_of_rings(ring)
        label = np.empty(len(counts), dtype=np.int64)
        label[ring] = borders.label
        corner = np.array([window[1].start, window[0].start]) - 1
        rings = in_runs(self._grid.to_map(vertices + corner), counts.tolist())
        found: dict[int, list[list[Array]]] = {}
        for each in np.lexsort((is_hole, polygon)).tolist():
            if is_hole[each]:
                found[label[each]][-1].append(rings[each])
            else:
                found.setdefault(int(label[each]), []).append([rings[each]])
        return {each: from_rings(polygons) for each, polygons in found.items()}


def pixel_outline(marked: Array) -> list[Geometry]:
    """Return the polygons of the marked pixels, as (column, row) with pixel corners at the integers."""
    padded = np.pad(marked, 1)
    segments = []
    for edges, step in ((np.diff(padded, axis=0)[:, 1:-1], (1, 0)), (np.diff(padded, axis=1)[1:-1], (0, 1))):
        starts = np.argwhere(edges)[:, ::-1].astype(float)
        segments.append(np.stack([starts, starts + step], axis=1))
    faces = polygonize(parts(linemerge(as_lines(np.concatenate(segments)))))
    inner = ((face, face.representative_point()) for face in faces)
    return [face.simplify(0) for face, point in inner if marked[int(point.y), int(point.x)]]


def _window(marked: Array) -> Window | None:
    """Return the cells that the outline of the marked ones can touch."""
    rows, columns = (np.flatnonzero(marked.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return None
    down, across = (slice(max(each[0] - _BEYOND - 1, 0), each[-1] + _BEYOND + 2) for each in (rows, columns))
    return down, across


class _Borders:
    """The borders of all regions, as steps through squares, in the order of the squares.

    A step starts on a side at which its label ends, going clockwise, and leads to one at which it begins.
    """

    def __init__(self, labels: Array, lead: Array, walls: list[Array]) -> None:
        across = labels[:, :-1] != labels[:, 1:]
        down = labels[:-1] != labels[1:]
        squares = np.argwhere(across[:-1] | across[1:] | down[:, :-1] | down[:, 1:])
        corners = np.column_stack([labels[tuple((squares + corner).T)] for corner in _CORNERS])
        crossed = corners != np.roll(corners, -1, axis=1)
        places = np.stack([_crossings(squares + side[:2], side[2], lead, walls) for side in _SIDES], axis=1)
        square, self._side = np.nonzero(crossed & (corners >= 0))
        side = self._side
        own = corners[square]
        count = crossed.sum(axis=1)[square]

        def at(rows: Array, turn: int) -> Array:
            return rows[np.arange(len(side)), (side + turn) % 4]

        self.label = at(own, 0)
        self._start = places[square, side]
        # Where like corners face each other, they are joined. If both pairs do, the greater label is.
        facing, others_facing = (at(own, turn) == at(own, turn + 2) for turn in (0, 1))
        joined = (count == 4) & facing & ~(others_facing & (at(own, 1) > self.label))
        back = np.where(at(crossed[square], -1), -1, np.where(at(crossed[square], -2), -2, -3))
        end = (side + np.where(joined, 1, back)) % 4
        self._has_hub = (count == 3) | ((count == 4) & ~facing & ~others_facing)  # where three or four labels meet
        meeting = square[self._has_hub]
        self._hubs = (places[meeting] * crossed[meeting, :, None]).sum(axis=1) / count[self._has_hub, None]

        def key(places: Array, sides: Array) -> Array:
            return 4 * (places[:, 0] * labels.shape[1] + places[:, 1]) + sides

        self.following = np.searchsorted(key(squares[square], side), key(squares[square] + _ACROSS[end], (end + 2) % 4))

    def rings(self, ring: Array, order: Array) -> tuple[Array, Array]:
        """Return the vertices of all rings as (column, row), each closed, and how many each has."""
        last = np.append(np.diff(ring[order]) != 0, True)
        step, rank = expand(1 + self._has_hub[order] + last)
        vertices = self._start[order[step]]
        hub = (rank == 1) & self._has_hub[order[step]]
        vertices[hub] = self._hubs[(np.cumsum(self._has_hub) - 1)[order[step[hub]]]]
        counts = np.bincount(ring[order[step]])
        vertices[np.cumsum(counts) - 1] = vertices[np.cumsum(counts) - counts]
        return vertices, counts

    def polygon_of_rings(self, ring: Array) -> Array:
        """A run of like cells along a row has the rings at its two ends in one polygon, and that links all of them."""
        ends = (ring[self._side == _BOTTOM], ring[self._side == _TOP])
        count = ring.max() + 1
        return connected_components(csr_matrix((np.ones(len(ends[0])), ends), shape=(count, count)), directed=False)[1]


def _crossings(first: Array, down: int, lead: Array, walls: list[Array]) -> Array:
    """Return where a border would cross the way from these centres to the next across, or down."""
    row, column = first.T
    near = lead[row, column]
    far = lead[row + down, column + 1 - down]
    wall = walls[down][row, column]
    known = np.isfinite(near + far) & (near + far > 0)
    share = np.divide(near, near + far, out=np.full(len(row), 0.5), where=known)
    places = first[:, ::-1].astype(float)
    places[:, down] += np.clip(np.where(np.isnan(wall), share, wall), _CLEAR, 1 - _CLEAR)
    return places


def _cycles(following: Array) -> tuple[Array, Array]:
    """Number the cycles of a permutation, and list its members cycle by cycle, each in its own order."""

    def graph(heads: Array) -> csr_matrix:
        return csr_matrix((np.ones(len(heads)), heads, np.arange(len(heads) + 1)), shape=(len(heads),) * 2)

    cycle = connected_components(graph(following), connection="strong")[1]
    firsts = np.unique(cycle, return_index=True)[1]
    # Each cycle's last member leads on to the next cycle, which makes one path of them all.
    path = np.where(following == firsts[cycle], np.roll(firsts, -1)[cycle], following)
    return cycle, breadth_first_order(graph(path), firsts[0], return_predecessors=False)
