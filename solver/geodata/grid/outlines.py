"""Smooth polygons off the grid, by marching squares on labelled cells.

A border crosses the line between two centres where the times say that it does, or on the wall that parts
them. Neighbouring regions share their borders exactly, so a partition has neither gaps nor overlaps.
"""

from __future__ import annotations

from functools import cached_property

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
_TOP = 0  # a side
_BOTTOM = 2  # a side
_CLEAR = 0.002  # of a side: a border keeps this far from the centres, so that no two touch
_BEYOND = 4  # cells: how far values are carried past the ground, so that outlines reach over its edge

Window = tuple[slice, slice]


class Tracer:
    """Traces regions of the ground's cells. They overshoot its edge, to be cut to its true outline."""

    def __init__(self, grid: Grid, ground: Array, walls: Array) -> None:
        self._grid = grid
        self._source = _nearest_ground(ground)
        self._wall_shares = [_wall_shares(walls, move, grid.shape) for move in ((1, 0), (0, 1))]  # across, and down

    def within(self, times: Array, limit: float) -> Geometry:
        """Outline the ground whose time is no more than the limit."""
        return self._within(times, limit, _window(times <= limit))

    def within_cells(self, cells: Array, times: Array, limit: float) -> Geometry:
        """The same, at a cost that goes with the box around these flat indices. All other cells are never reached."""
        window = _window_around(*np.divmod(cells[times <= limit], self._grid.shape[1]))
        self._no_times[cells] = times
        try:
            return self._within(self._no_times, limit, window)
        finally:
            self._no_times[cells] = np.inf

    @cached_property
    def _no_times(self) -> Array:
        return np.full(self._grid.size, np.inf)

    def _within(self, times: Array, limit: float, window: Window | None) -> Geometry:
        if window is None:
            return MultiPolygon()
        excess = self._extended(times, window, np.inf) - limit
        labels = np.where(excess <= 0, np.int8(0), np.int8(-1))
        regions = self._trace(labels, np.abs(excess), window)
        return regions.get(0, MultiPolygon())

    def partition(self, labels: Array, lead: Array | None = None) -> dict[int, Geometry]:
        """Outline each label from 0 up. `lead` says how far each cell is from changing its label."""
        window = _window(labels >= 0)
        if window is None:
            return {}
        own = self._extended(labels, window, -1)
        own_lead = np.ones(own.shape) if lead is None else self._extended(lead, window, np.inf)
        return self._trace(own, own_lead, window)

    def _extended(self, values: Array, window: Window, outside: float) -> Array:
        """Carry the ground's values a few cells past its edge, and put a rim of `outside` around the window."""
        source = self._source[window]
        extended = np.where(source >= 0, values.ravel()[source], outside)
        return np.pad(extended, 1, constant_values=outside)

    def _trace(self, labels: Array, lead: Array, window: Window) -> dict[int, Geometry]:
        walls = [np.pad(shares[window], 1, constant_values=np.nan) for shares in self._wall_shares]
        borders = _Borders(labels, lead, walls)
        if not len(borders.label):
            return {}
        ring, order = _cycles(borders.following)  # the ring of each step, and the steps ring by ring
        vertices, counts = borders.rings(ring, order)
        is_hole = _signed_areas(vertices, counts) < 0
        polygon = borders.polygon_of_rings(ring)
        label = np.empty(len(counts), dtype=np.int64)  # of each ring
        label[ring] = borders.label
        down, across = window
        corner = np.array([across.start, down.start]) - 1  # of the rim around the window
        rings = in_runs(self._grid.to_map(vertices + corner), counts.tolist())
        found: dict[int, list[list[Array]]] = {}  # each label's polygons, as lists of rings
        for each in np.lexsort((is_hole, polygon)).tolist():  # each polygon's shell, and then its holes
            polygons = found.setdefault(int(label[each]), [])
            if is_hole[each]:
                polygons[-1].append(rings[each])
            else:
                polygons.append([rings[each]])
        return {each: from_rings(polygons) for each, polygons in found.items()}


def pixel_outline(marked: Array) -> list[Geometry]:
    """Return the polygons of the marked pixels, as (column, row) with pixel corners at the integers."""
    padded = np.pad(marked, 1)
    top_edges = np.diff(padded, axis=0)[:, 1:-1]  # a pixel differs from the one above it
    left_edges = np.diff(padded, axis=1)[1:-1]  # a pixel differs from the one to its left
    segments = []
    for edges, step in ((top_edges, (1, 0)), (left_edges, (0, 1))):
        starts = np.argwhere(edges)[:, ::-1].astype(float)
        segments.append(np.stack([starts, starts + step], axis=1))
    lines = linemerge(as_lines(np.concatenate(segments)))
    polygons = []
    for face in polygonize(parts(lines)):
        inner = face.representative_point()
        if marked[int(inner.y), int(inner.x)]:
            polygons.append(face.simplify(0))
    return polygons


def _nearest_ground(ground: Array) -> Array:
    """Return for each cell the flat index of the nearest cell of ground, or -1 if that is too far."""
    rows, columns = ndimage.distance_transform_edt(~ground, return_distances=False, return_indices=True)
    own_rows = np.arange(ground.shape[0], dtype=np.int32)[:, None]
    own_columns = np.arange(ground.shape[1], dtype=np.int32)
    # Capped, so that the squares fit in 32 bits
    down = np.minimum(np.abs(rows - own_rows), _BEYOND + 1)
    across = np.minimum(np.abs(columns - own_columns), _BEYOND + 1)
    is_near = down**2 + across**2 <= _BEYOND**2
    return np.where(is_near, rows * ground.shape[1] + columns, -1)


def _wall_shares(walls: Array, move: tuple[int, int], shape: tuple[int, int]) -> Array:
    """Return how far along each cell's move a wall crosses it: the mean if several do, and NaN if none does."""
    cut = cuts_on_grid(walls, move, shape)
    cells, which = np.unique(cut.row * shape[1] + cut.column, return_inverse=True)
    shares = np.full(shape, np.nan, dtype=np.float32)
    shares.flat[cells] = np.bincount(which, cut.share) / np.bincount(which)
    return shares


def _signed_areas(vertices: Array, counts: Array) -> Array:
    """Return twice the area of each closed ring, by the shoelace formula. The sign tells which way it turns."""
    ends = np.cumsum(counts)
    terms = np.append(cross(vertices[:-1], vertices[1:]), 0)
    terms[ends - 1] = 0  # from one ring to the next
    return np.add.reduceat(terms, ends - counts)


def _window(marked: Array) -> Window | None:
    """Return the cells that the outline of the marked ones can touch."""
    return _window_around(np.flatnonzero(marked.any(axis=1)), np.flatnonzero(marked.any(axis=0)))


def _window_around(rows: Array, columns: Array) -> Window | None:
    if not len(rows):
        return None
    reach = _BEYOND + 1
    down = slice(max(rows.min() - reach, 0), rows.max() + reach + 1)
    across = slice(max(columns.min() - reach, 0), columns.max() + reach + 1)
    return down, across


class _Borders:
    """The borders of all regions, as steps through squares, in the order of the squares.

    A step starts on a side at which its label ends, going clockwise, and leads to one at which it begins.
    """

    def __init__(self, labels: Array, lead: Array, walls: list[Array]) -> None:
        squares = _mixed_squares(labels)
        # For each square and each of its four corners or sides: the label, whether a border crosses, and where
        corners = np.column_stack([labels[tuple((squares + corner).T)] for corner in _CORNERS])
        crossed = corners != np.roll(corners, -1, axis=1)
        places = np.stack([_crossings(squares + side[:2], side[2], lead, walls) for side in _SIDES], axis=1)

        # From here on, there is one entry for each step.
        square, side = np.nonzero(crossed & (corners >= 0))
        self._side = side
        self._start = places[square, side]
        self.label = corners[square, side]
        end, self._has_hub = _ends(corners[square], crossed[square], side)

        # A hub is the point at which three or four labels meet: the mean of its square's crossings.
        meeting = square[self._has_hub]
        crossings = places[meeting] * crossed[meeting, :, None]
        self._hubs = crossings.sum(axis=1) / crossed[meeting].sum(axis=1, keepdims=True)

        def key(position: Array, sides: Array) -> Array:
            """Number the sides of squares, in the order of the steps."""
            return 4 * (position[:, 0] * labels.shape[1] + position[:, 1]) + sides

        next_square = squares[square] + _ACROSS[end]
        next_side = (end + 2) % 4  # the same side, as that square numbers it
        self.following = np.searchsorted(key(squares[square], side), key(next_square, next_side))

    def rings(self, ring: Array, order: Array) -> tuple[Array, Array]:
        """Return the vertices of all rings as (column, row), each closed, and how many each has."""
        # A step gives its start, then any hub. A ring's last step gives one more vertex, which closes it.
        is_last = np.append(np.diff(ring[order]) != 0, True)
        position, rank = expand(1 + self._has_hub[order] + is_last)
        step = order[position]  # of each vertex
        vertices = self._start[step]
        is_hub = (rank == 1) & self._has_hub[step]
        hub_of_step = np.cumsum(self._has_hub) - 1
        vertices[is_hub] = self._hubs[hub_of_step[step[is_hub]]]
        counts = np.bincount(ring[step])
        ends = np.cumsum(counts)
        vertices[ends - 1] = vertices[ends - counts]
        return vertices, counts

    def polygon_of_rings(self, ring: Array) -> Array:
        """A run of like cells along a row has the rings at its two ends in one polygon, and that links all of them."""
        one_end = ring[self._side == _BOTTOM]
        other_end = ring[self._side == _TOP]
        count = ring.max() + 1
        links = csr_matrix((np.ones(len(one_end)), (one_end, other_end)), shape=(count, count))
        _, polygon = connected_components(links, directed=False)
        return polygon


def _mixed_squares(labels: Array) -> Array:
    """Return the top left (row, column) of each square whose corners do not all have one label."""
    differs_across = labels[:, :-1] != labels[:, 1:]
    differs_down = labels[:-1] != labels[1:]
    return np.argwhere(differs_across[:-1] | differs_across[1:] | differs_down[:, :-1] | differs_down[:, 1:])


def _ends(corners: Array, crossed: Array, side: Array) -> tuple[Array, Array]:
    """Return the side at which each step ends, and mark the steps that pass a hub.

    `corners` and `crossed` describe each step's square, with shape (steps, 4). `side` is where it starts.
    """

    def at(values: Array, turn: int) -> Array:
        """Pick the corner or side that lies `turn` places clockwise from the start."""
        return values[np.arange(len(side)), (side + turn) % 4]

    crossings = crossed.sum(axis=1)
    # Where like corners face each other, they are joined. If both pairs do, the greater label is.
    facing = at(corners, 0) == at(corners, 2)
    others_facing = at(corners, 1) == at(corners, 3)
    others_win = others_facing & (at(corners, 1) > at(corners, 0))
    joined = (crossings == 4) & facing & ~others_win
    # A joined corner leads on to the next side. Any other leads back to the nearest side that is crossed.
    turn = np.select([joined, at(crossed, -1), at(crossed, -2)], [1, -1, -2], default=-3)
    has_hub = (crossings == 3) | ((crossings == 4) & ~facing & ~others_facing)
    return (side + turn) % 4, has_hub


def _crossings(first: Array, down: int, lead: Array, walls: list[Array]) -> Array:
    """Return where a border would cross the way from these centres to the next across, or down."""
    row, column = first.T
    near = lead[row, column]
    far = lead[row + down, column + 1 - down]
    wall = walls[down][row, column]
    known = np.isfinite(near + far) & (near + far > 0)
    share = np.divide(near, near + far, out=np.full(len(row), 0.5), where=known)
    places = first[:, ::-1].astype(float)
    share = np.where(np.isnan(wall), share, wall)
    places[:, down] += np.clip(share, _CLEAR, 1 - _CLEAR)
    return places


def _cycles(following: Array) -> tuple[Array, Array]:
    """Number the cycles of a permutation, and list its members cycle by cycle, each in its own order."""

    def graph(heads: Array) -> csr_matrix:
        """Make the graph with one edge from each member to its head."""
        count = len(heads)
        return csr_matrix((np.ones(count), heads, np.arange(count + 1)), shape=(count, count))

    _, cycle = connected_components(graph(following), connection="strong")
    _, firsts = np.unique(cycle, return_index=True)
    # Each cycle's last member leads on to the next cycle, which makes one path of them all.
    is_last = following == firsts[cycle]
    next_first = np.roll(firsts, -1)[cycle]
    path = np.where(is_last, next_first, following)
    return cycle, breadth_first_order(graph(path), firsts[0], return_predecessors=False)
