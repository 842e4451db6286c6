"""The ground that the engines travel over, and walks across it to points off the cell centres."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, lengths
from ..base.segments import point_along, spans
from ..geodata.grid.walls import WallIndex, cuts_on_grid
from ..spec.options import SlopeModel
from .links import Links
from .slope import pace_factor

_SHORTEST_STEP = 1e-9  # metres: even a walk of no length must cost infinity on closed ground
_SHORTEST_RUN = 1e-3  # metres: the least distance over which a slope is measured
_STEPS_PER_CELL = 4  # in a walk from a point to a cell's centre


@dataclass(frozen=True)
class Surface:
    """A grid of square cells. Points are (column, row), with cell centres at the integers.

    The first nodes of every engine are the `open` cells, row by row.
    """

    cell_m: float
    pace: Array  # seconds a metre on the flat, float32; infinite where nothing may cross the cell
    open: Array  # cells whose centre one may stand on
    walls: Array  # segments that no walk crosses
    height: Array | None = None  # metres, float32, finite throughout; None where slope plays no part
    model: SlopeModel = SlopeModel.IGNORE
    rigid: Array | None = None  # cells whose pace ignores slope

    @cached_property
    def cells(self) -> Array:
        """The flat index of each node's cell."""
        return np.flatnonzero(self.open)

    @cached_property
    def node_of(self) -> Array:
        """Each cell's node, or -1."""
        nodes = np.full(self.open.shape, -1, dtype=np.int32)
        nodes[self.open] = np.arange(len(self.cells), dtype=np.int32)
        return nodes

    @cached_property
    def _wall_index(self) -> WallIndex:
        return WallIndex(self.walls)

    def centres(self) -> Array:
        rows, columns = np.divmod(self.cells, self.open.shape[1])
        return np.column_stack([columns, rows]).astype(float)

    def neighbours(self, size: int) -> Array:
        """Return the nodes east, south, west and north of each of `size` nodes, or -1: shape (4, size)."""
        padded = np.pad(self.node_of, 1, constant_values=-1)
        table = np.full((4, size), -1, dtype=np.int32)
        east = padded[1:-1, 2:]
        south = padded[2:, 1:-1]
        west = padded[1:-1, :-2]
        north = padded[:-2, 1:-1]
        table[:, : len(self.cells)] = [beside[self.open] for beside in (east, south, west, north)]
        return table

    def parted(self) -> Iterator[tuple[Array, Array]]:
        """Yield the nodes that a wall parts from their eastern neighbour, and then from their southern one.

        With each comes the one of the pair nearer to the wall, which is closed where walls cannot be lines.
        """
        for move, beside in zip(((1, 0), (0, 1)), self.neighbours(len(self.cells))):
            cut = cuts_on_grid(self.walls, move, self.open.shape)
            first = self.node_of[cut.row, cut.column]
            second = beside[first]
            both_open = (first >= 0) & (second >= 0)
            nearer = np.where(cut.share < 0.5, first, second)
            yield first[both_open], nearer[both_open]

    def height_at(self, points: Array) -> Array:
        if self.height is None:
            return np.zeros(len(points))
        return ndimage.map_coordinates(self.height, points.T[::-1], output=float, order=1, mode="nearest")

    def walk(self, paths: Array, steps: int) -> tuple[Array, Array]:
        """Time straight walks of a few cells, each way, in `steps` parts; infinite where closed."""
        count = len(paths)
        run = np.maximum(lengths(spans(paths)) * self.cell_m / steps, _SHORTEST_STEP)  # metres in each step
        ahead = np.zeros(count)
        behind = np.zeros(count)
        previous_cell = _cell_at(paths[:, 0])
        height = self.height_at(paths[:, 0])
        closed = self._wall_index.blocked(paths)
        closed |= self._is_closed(previous_cell)
        for step in range(steps):
            # A step has the pace of the cell at its middle, and the slope between its ends.
            cell = _cell_at(point_along(paths, np.full(count, (step + 0.5) / steps)))
            closed |= self._squeezes(previous_cell, cell)
            next_height = self.height_at(point_along(paths, np.full(count, (step + 1) / steps)))
            slope = (next_height - height) / np.maximum(run, _SHORTEST_RUN)
            if self.rigid is not None:
                slope[lookup(self.rigid, cell, False)] = 0
            flat_seconds = run * lookup(self.pace, cell, np.inf)
            ahead += flat_seconds * pace_factor(self.model, slope)
            behind += flat_seconds * pace_factor(self.model, -slope)
            previous_cell = cell
            height = next_height
        closed |= self._squeezes(previous_cell, _cell_at(paths[:, 1]))
        return np.where(closed, np.inf, ahead), np.where(closed, np.inf, behind)

    def links_to_cells(self, points: Array, nodes: Array, reach: int) -> Links:
        """Link the nodes at these points to the centres within `reach` cells that they can walk to."""
        offsets = np.mgrid[1 - reach : reach + 1, 1 - reach : reach + 1].reshape(2, -1).T
        north_west = np.floor(points).astype(np.int64)  # of the four centres around each point
        centres = (north_west[:, None] + offsets).reshape(-1, 2)
        heads = lookup(self.node_of, centres, -1)
        is_open = heads >= 0
        owner = np.repeat(np.arange(len(points)), len(offsets))[is_open]
        paths = np.stack([points[owner], centres[is_open]], axis=1)
        return self.links(nodes[owner], heads[is_open], paths, steps=_STEPS_PER_CELL * reach)

    def links(self, tail: Array, head: Array, paths: Array, steps: int) -> Links:
        """Link pairs of nodes by straight walks, leaving out those that are closed."""
        ahead, behind = self.walk(paths, steps)
        kept = np.isfinite(ahead)
        return Links(tail[kept], head[kept], ahead[kept], behind[kept])

    def _squeezes(self, first: Array, second: Array) -> Array:
        """Mark the steps that pass between two closed cells which touch at a corner."""
        one_side = np.column_stack([first[:, 0], second[:, 1]])
        other_side = np.column_stack([second[:, 0], first[:, 1]])
        return self._is_closed(one_side) & self._is_closed(other_side)

    def _is_closed(self, cells: Array) -> Array:
        return np.isinf(lookup(self.pace, cells, np.inf))


def _cell_at(points: Array) -> Array:
    """Return the (column, row) of the cell that holds each point."""
    return np.rint(points).astype(np.int64)


def lookup(values: Array, cells: Array, outside: float) -> Array:
    """Read a grid at whole (column, row) positions, giving `outside` beyond its edge."""
    column, row = cells.T
    inside = (row >= 0) & (row < values.shape[0]) & (column >= 0) & (column < values.shape[1])
    found = np.full(len(cells), outside, dtype=values.dtype)
    found[inside] = values[row[inside], column[inside]]
    return found
