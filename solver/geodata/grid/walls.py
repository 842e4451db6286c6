"""Which moves between cell centres a set of walls cuts, found exactly.

Coordinates are (column, row), with cell centres at the integers.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, expand
from ...base.segments import SegmentIndex, split

# Walls are shifted by this hair, so that a centre never lies on one and every test puts it on the same side.
NUDGE = np.array([1.0e-6, 2.718281828e-6])
_CHUNK = 100_000  # paths that are tested at a time
_LONGEST_MOVE = 4  # columns or rows


class Cuts(NamedTuple):
    """One entry for each crossing of a wall with a move."""

    row: Array
    column: Array
    share: Array  # how far along the move
    sense: Array  # +1 or -1, by the side from which the wall crosses


def cuts(walls: Array, move: tuple[int, int]) -> Cuts:
    """Find the start of every (columns, rows) move that a wall crosses, on an endless grid."""
    move_columns, move_rows = move
    side_columns, side_rows = _sidestep(move)
    # With the sidestep, the move is a basis of the grid: in it, moves are unit steps `along` whole-numbered lines.
    column, row = np.moveaxis(walls + NUDGE, -1, 0)  # each (walls, 2 ends)
    along = column * side_rows - row * side_columns
    line = row * move_columns - column * move_rows
    first_line = np.floor(line.min(axis=1)).astype(np.int64)
    last_line = np.floor(line.max(axis=1)).astype(np.int64)

    # One entry for each line that a wall crosses
    wall, rank = expand(last_line - first_line)
    crossed = first_line[wall] + rank + 1
    rise = line[wall, 1] - line[wall, 0]
    share_of_wall = (crossed - line[wall, 0]) / rise
    at = along[wall, 0] + share_of_wall * (along[wall, 1] - along[wall, 0])
    step = np.floor(at).astype(np.int64)
    return Cuts(
        row=step * move_rows + crossed * side_rows,
        column=step * move_columns + crossed * side_columns,
        share=at - step,
        sense=np.sign(rise),
    )


def _sidestep(move: tuple[int, int]) -> tuple[int, int]:
    """Return a (columns, rows) step that, repeated and combined with the move, reaches every cell."""
    move_columns, move_rows = move
    steps = itertools.product(range(-_LONGEST_MOVE, _LONGEST_MOVE + 1), repeat=2)
    return next((columns, rows) for columns, rows in steps if move_columns * rows - move_rows * columns == 1)


def cuts_on_grid(walls: Array, move: tuple[int, int], shape: tuple[int, ...]) -> Cuts:
    """Find the cut moves that start on a grid of this shape."""
    found = cuts(walls, move)
    inside = (found.row >= 0) & (found.row < shape[0]) & (found.column >= 0) & (found.column < shape[1])
    return Cuts._make(part[inside] for part in found)


def enclosed(rings: Array, shape: tuple[int, int]) -> Array:
    """Mark the centres inside polygons, given as ring segments with holes wound against shells."""
    # Going east along a row, each crossing enters or leaves a polygon. Those west of the grid count at its first cell.
    found = cuts(rings, (1, 0))
    keep = (found.row >= 0) & (found.row < shape[0]) & (found.column < shape[1] - 1)
    next_column = np.maximum(found.column[keep] + 1, 0)
    winding = np.zeros(shape, dtype=np.int16)
    np.add.at(winding, (found.row[keep], next_column), found.sense[keep].astype(np.int16))
    return np.cumsum(winding, axis=1, dtype=np.int16) != 0


class WallIndex:
    """Walls, made ready to test many paths against."""

    def __init__(self, walls: Array) -> None:
        self._pieces: SegmentIndex | None = None
        if len(walls):
            pieces, _ = split(walls + NUDGE, 1.0)
            self._pieces = SegmentIndex(pieces)

    def blocked(self, paths: Array) -> Array:
        """Mark the short straight paths that a wall crosses."""
        hit = np.zeros(len(paths), dtype=bool)
        if self._pieces is not None:
            for start in range(0, len(paths), _CHUNK):
                crossed = self._pieces.crossings(paths[start : start + _CHUNK])[0]
                hit[start + crossed] = True
        return hit
