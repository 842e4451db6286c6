"""Finds what a raster of speeds holds that is thinner than a cell: fast lines, barriers, and the ways through those."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...base.arrays import Array

_FASTER = 1.5  # a thin feature counts as a fast line if it beats its surroundings by this factor
_LONG = 3  # a thin feature counts as a line if it runs on for this many times its greatest width
_TILE = 6  # widths: the squares within which two banks of a barrier are told apart
_EIGHT = np.ones((3, 3), dtype=bool)  # pixels touch by a side or by a corner


class ThinLines(NamedTuple):
    """Pixels that are kept as they are."""

    places: Array  # (pixels, 2), in cell coordinates
    pace: Array  # seconds a metre
    rigid: Array  # those whose pace ignores slope
    joins: Array  # (2, pairs): those that touch
    pixel: float  # a pixel's width in cells

    def take(self, kept: Array, joined: Array) -> ThinLines:
        """Keep the marked pixels, and those of the marked joins that lie between them."""
        new_number = np.cumsum(kept) - 1
        both_kept = kept[self.joins].all(axis=0)
        joins = new_number[self.joins[:, joined & both_kept]]
        return ThinLines(self.places[kept], self.pace[kept], self.rigid[kept], joins, self.pixel)


def long_features(thin: Array, width: int) -> Array:
    """Keep the connected features that run on for several times their greatest width."""
    labels, _ = ndimage.label(thin, _EIGHT)
    extents = [max(side.stop - side.start for side in box) for box in ndimage.find_objects(labels)]
    is_long = np.array([0, *extents]) >= _LONG * width  # for each label; 0 is the background
    return is_long[labels]


def fast_lines(speeds: Array, width: int) -> Array:
    """Mark the long lines under `width` pixels wide that are faster than the ground beside them. Closed ground is 0."""
    # An opening removes what is both thinner than `width` and higher than its surroundings.
    faster = speeds > _FASTER * ndimage.grey_opening(speeds, width)
    return long_features(faster, width)


def faster_than_usual(speeds: Array, width: int) -> Array:
    """Mark the pixels that beat the mean pace around them."""
    passable = (speeds > 0).astype(np.float32)
    pace = np.divide(1, speeds, out=np.zeros_like(speeds), where=speeds > 0)
    # The mean pace of the passable pixels is the ratio of the two filters. Multiplying avoids a division by 0.
    return speeds * ndimage.uniform_filter(pace, width) > _FASTER * ndimage.uniform_filter(passable, width)


def passages(shut: Array, width: int) -> Array:
    """Mark the open pixels in and around the gaps under `width` pixels wide in long barriers, such as bridges.

    A gap has two different pieces of barrier close by. They are told apart within tiles, because the two banks of a
    moat's only bridge are joined further round. Three sets of tiles give every gap one that it lies well inside.
    """
    barriers = long_features(shut, width)
    found = np.zeros(shut.shape, dtype=bool)
    if not barriers.any():
        return found
    side = _TILE * width
    for shift in (0, side // 3, 2 * side // 3):
        found |= _between_pieces(barriers, width, side, shift)
    return ndimage.maximum_filter(found, width) & ~shut


def _between_pieces(barriers: Array, width: int, side: int, shift: int) -> Array:
    """Mark the pixels with two pieces of barrier close by, within square tiles that start `shift` pixels outside."""
    rows, columns = barriers.shape
    to_whole_tiles = [(shift, -(size + shift) % side) for size in barriers.shape]
    padded = np.pad(barriers, to_whole_tiles)
    tiles = padded.reshape(len(padded) // side, side, -1, side).swapaxes(1, 2)  # (down, across, side, side)
    mixed = np.nonzero(tiles.any(axis=(2, 3)) & ~tiles.all(axis=(2, 3)))
    # The mixed tiles are labelled as one stack, in which no tile touches the next.
    within_tile = np.zeros((3, 3, 3), dtype=bool)
    within_tile[1] = True
    labels, count = ndimage.label(tiles[mixed], within_tile)
    nearby = 1, width, width
    highest = ndimage.maximum_filter(labels, nearby)
    lowest = ndimage.minimum_filter(np.where(labels > 0, labels, count + 1), nearby)
    between = np.zeros(tiles.shape, dtype=bool)
    between[mixed] = lowest < highest
    untiled = between.swapaxes(1, 2).reshape(padded.shape)
    return untiled[shift : shift + rows, shift : shift + columns]


def touching(marked: Array, blocked: Array | None = None) -> tuple[Array, Array]:
    """Return the flat indices of the pairs of marked pixels that touch, by a side or by a corner.

    Given `blocked`, they touch by every corner but one between two such pixels; otherwise only where no side links
    them.
    """
    padded = np.pad(marked, 1)
    columns = marked.shape[1]
    sides = padded if blocked is None else np.pad(blocked, 1)
    east = sides[1:-1, 2:]
    west = sides[1:-1, :-2]
    south = sides[2:, 1:-1]
    if blocked is None:
        south_east_barred = east | south
        south_west_barred = west | south
    else:
        south_east_barred = east & south
        south_west_barred = west & south
    # For each direction: the pixels whose neighbour there counts, and the step to it in flat indices
    directions = (
        (padded[1:-1, 2:], 1),
        (padded[2:, 1:-1], columns),
        (padded[2:, 2:] & ~south_east_barred, columns + 1),
        (padded[2:, :-2] & ~south_west_barred, columns - 1),
    )
    firsts = []
    seconds = []
    for has_neighbour, step in directions:
        first = np.flatnonzero(marked & has_neighbour)
        firsts.append(first)
        seconds.append(first + step)
    return np.concatenate(firsts), np.concatenate(seconds)
