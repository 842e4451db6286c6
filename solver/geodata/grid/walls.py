"""Which moves between cell centres a set of walls cuts, found exactly.

Coordinates are (column, row), with cell centres at the integers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, expand
from ...base.segments import SegmentIndex, split

# Walls are shifted by this hair, so that a centre never lies on one and every test puts it on the same side.
NUDGE = np.array([1.0e-6, 2.718281828e-6])
_CHUNK = 100_000


class Cuts(NamedTuple):
    """One entry for each crossing of a wall with a move."""

    row: Array
    column: Array
    share: Array  # how far along the move
    sense: Array  # +1 or -1, by the side from which the wall crosses


def cuts(walls: Array, move: tuple[int, int]) -> Cuts:
    """Find the start of every (columns, rows) move that a wall crosses, on an endless grid."""
    dc, dr = move
    # With `side`, the move is a basis of the grid: in it, moves are unit steps along whole-numbered lines.
    side = next((c, r) for c in range(-4, 5) for r in range(-4, 5) if dc * r - dr * c == 1)
    column, row = np.moveaxis(walls + NUDGE, -1, 0)
    along = column * side[1] - row * side[0]
    line = row * dc - column * dr
    first = np.floor(line.min(axis=1)).astype(np.int64)
    wall, rank = expand(np.floor(line.max(axis=1)).astype(np.int64) - first)
    crossed = first[wall] + rank + 1
    rise = line[wall, 1] - line[wall, 0]
    at = along[wall, 0] + (crossed - line[wall, 0]) / rise * (along[wall, 1] - along[wall, 0])
    step = np.floor(at).astype(np.int64)
    return Cuts(step * dr + crossed * side[1], step * dc + crossed * side[0], at - step, np.sign(rise))


def cuts_on_grid(walls: Array, move: tuple[int, int], shape: tuple[int, ...]) -> Cuts:
    """Find the cut moves that start on a grid of this shape."""
    found = cuts(walls, move)
    inside = (found.row >= 0) & (found.row < shape[0]) & (found.column >= 0) & (found.column < shape[1])
    return Cuts(*(part[inside] for part in found))


def enclosed(rings: Array, shape: tuple[int, int]) -> Array:
    """Mark the centres inside polygons, given as ring segments with holes wound against shells."""
    found = cuts(rings, (1, 0))
    keep = (found.row >= 0) & (found.row < shape[0]) & (found.column < shape[1] - 1)
    winding = np.zeros(shape, dtype=np.int16)
    where = found.row[keep], np.maximum(found.column[keep] + 1, 0)
    np.add.at(winding, where, found.sense[keep].astype(np.int16))
    return np.cumsum(winding, axis=1, dtype=np.int16) != 0


class WallIndex:
    """Walls, made ready to test many paths against."""

    def __init__(self, walls: Array) -> None:
        self._pieces = SegmentIndex(split(walls + NUDGE, 1.0)[0]) if len(walls) else None

    def blocked(self, paths: Array) -> Array:
        """Mark the short straight paths that a wall crosses."""
        hit = np.zeros(len(paths), dtype=bool)
        if self._pieces is not None:
            for start in range(0, len(paths), _CHUNK):
                hit[start + self._pieces.crossings(paths[start : start + _CHUNK])[0]] = True
        return hit
