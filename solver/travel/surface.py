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
        shifts = padded[1:-1, 2:], padded[2:, 1:-1], padded[1:-1, :-2], padded[:-2, 1:-1]
        table[:, : len(self.cells)] = [shifted[self.open] for shifted in shifts]
        return table

    def parted(self) -> Iterator[tuple[Array, Array]]:
        """Yield the nodes that a wall parts from their eastern neighbour, and then from their southern one.

        With each comes the one of the pair nearer to the wall, which is closed where walls cannot be lines.
        """
        for move, beside in zip(((1, 0), (0, 1)), self.neighbours(len(self.cells))):
            cut = cuts_on_grid(self.walls, move, self.open.shape)
            first = self.node_of[cut.row, cut.column]
            both = (first >= 0) & (beside[first] >= 0)
            yield first[both], np.where(cut.share < 0.5, first, beside[first])[both]

    def height_at(self, points: Array) -> Array:
        if self.height is None:
            return np.zeros(len(points))
        return ndimage.map_coordinates(self.height, points.T[::-1], output=float, order=1, mode="nearest")

    def walk(self, paths: Array, steps: int) -> tuple[Array, Array]:
        """Time straight walks of a few cells, each way, in `steps` parts; infinite where closed."""
        count = len(paths)
        run = np.maximum(lengths(spans(paths)) * self.cell_m / steps, 1e-9)  # so that closed ground stays closed
        ahead = np.zeros(count)
        behind = np.zeros(count)
        closed = self._wall_index.blocked(paths)
        was = np.rint(paths[:, 0]).astype(np.int64)
        height = self.height_at(paths[:, 0])
        closed |= np.isinf(lookup(self.pace, was, np.inf))
        for step in range(steps):
            cell = np.rint(point_along(paths, np.full(count, (step + 0.5) / steps))).astype(np.int64)
            closed |= self._squeezes(was, cell)
            following = self.height_at(point_along(paths, np.full(count, (step + 1) / steps)))
            slope = (following - height) / np.maximum(run, 1e-3)
            if self.rigid is not None:
                slope[lookup(self.rigid, cell, False)] = 0
            flat = run * lookup(self.pace, cell, np.inf)
            ahead += flat * pace_factor(self.model, slope)
            behind += flat * pace_factor(self.model, -slope)
            was = cell
            height = following
        closed |= self._squeezes(was, np.rint(paths[:, 1]).astype(np.int64))
        return np.where(closed, np.inf, ahead), np.where(closed, np.inf, behind)

    def links_to_cells(self, points: Array, nodes: Array, reach: int) -> Links:
        """Link the nodes at these points to the centres within `reach` cells that they can walk to."""
        around = np.mgrid[1 - reach : reach + 1, 1 - reach : reach + 1].reshape(2, -1).T
        centres = (np.floor(points).astype(np.int64)[:, None] + around).reshape(-1, 2)
        heads = lookup(self.node_of, centres, -1)
        owner = np.repeat(np.arange(len(points)), len(around))[heads >= 0]
        paths = np.stack([points[owner], centres[heads >= 0]], axis=1)
        return self.links(nodes[owner], heads[heads >= 0], paths, 4 * reach)

    def links(self, tail: Array, head: Array, paths: Array, steps: int) -> Links:
        """Link pairs of nodes by straight walks, leaving out those that are closed."""
        ahead, behind = self.walk(paths, steps)
        kept = np.isfinite(ahead)
        return Links(tail[kept], head[kept], ahead[kept], behind[kept])

    def _squeezes(self, first: Array, second: Array) -> Array:
        """Mark the steps that pass between two closed cells which touch at a corner."""
        sides = np.column_stack([first[:, 0], second[:, 1]]), np.column_stack([second[:, 0], first[:, 1]])
        return np.isinf(lookup(self.pace, sides[0], np.inf)) & np.isinf(lookup(self.pace, sides[1], np.inf))


def lookup(values: Array, cells: Array, outside: float) -> Array:
    """Read a grid at whole (column, row) positions, giving `outside` beyond its edge."""
    column, row = cells.T
    inside = (row >= 0) & (row < values.shape[0]) & (column >= 0) & (column < values.shape[1])
    found = np.full(len(cells), outside, dtype=values.dtype)
    found[inside] = values[row[inside], column[inside]]
    return found
