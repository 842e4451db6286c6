"""Finds what a raster of speeds holds that is thinner than a cell: fast lines, barriers, and the ways through those."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...base.arrays import Array

_FASTER = 1.5  # a thin feature counts as a fast line if it beats its surroundings by this factor
_LONG = 3  # and if it runs on for this many times its greatest width
_TILE = 6  # widths: the squares within which two banks of a barrier are told apart
_EIGHT = np.ones((3, 3), dtype=bool)


class ThinLines(NamedTuple):
    """Pixels that are kept as they are."""

    places: Array  # (pixels, 2), in cell coordinates
    pace: Array  # seconds a metre
    rigid: Array  # those whose pace ignores slope
    joins: Array  # (2, pairs): those that touch
    pixel: float  # a pixel's width in cells

    def take(self, kept: Array, joined: Array) -> ThinLines:
        """Keep the marked pixels, and those of the marked joins that lie between them."""
        joins = (np.cumsum(kept) - 1)[self.joins[:, joined & kept[self.joins].all(axis=0)]]
        return ThinLines(self.places[kept], self.pace[kept], self.rigid[kept], joins, self.pixel)


def long_features(thin: Array, width: int) -> Array:
    """Keep the connected features that run on for several times their greatest width."""
    labels, _ = ndimage.label(thin, _EIGHT)
    extents = [max(side.stop - side.start for side in box) for box in ndimage.find_objects(labels)]
    return (np.array([0, *extents]) >= _LONG * width)[labels]


def fast_lines(speeds: Array, width: int) -> Array:
    """Mark the long lines under `width` pixels wide that are faster than the ground beside them. Closed ground is 0."""
    return long_features(speeds > _FASTER * ndimage.grey_opening(speeds, width), width)


def faster_than_usual(speeds: Array, width: int) -> Array:
    """Mark the pixels that beat the mean pace round them."""
    passable = (speeds > 0).astype(np.float32)
    pace = np.divide(1, speeds, out=np.zeros_like(speeds), where=speeds > 0)
    return speeds * ndimage.uniform_filter(pace, width) > _FASTER * ndimage.uniform_filter(passable, width)


def passages(shut: Array, width: int) -> Array:
    """Mark the open pixels in and round the gaps under `width` pixels wide in long barriers, such as bridges.

    A gap has two different pieces of barrier close by. They are told apart within tiles, because the two banks of a
    moat's only bridge are joined further round. Three sets of tiles give every gap one that it lies well inside.
    """
    barriers = long_features(shut, width)
    found = np.zeros(shut.shape, dtype=bool)
    side = _TILE * width
    if not barriers.any():
        return found
    flat = np.zeros((3, 3, 3), dtype=bool)
    flat[1] = True
    for shift in (0, side // 3, 2 * side // 3):
        padded = np.pad(barriers, [(shift, -(size + shift) % side) for size in shut.shape])
        tiles = padded.reshape(len(padded) // side, side, -1, side).swapaxes(1, 2)
        mixed = np.nonzero(tiles.any(axis=(2, 3)) & ~tiles.all(axis=(2, 3)))
        labels = ndimage.label(tiles[mixed], flat)[0]
        highest = ndimage.maximum_filter(labels, (1, width, width))
        lowest = ndimage.minimum_filter(np.where(labels, labels, labels.max(initial=0) + 1), (1, width, width))
        between = np.zeros(tiles.shape, dtype=bool)
        between[mixed] = lowest < highest
        found |= between.swapaxes(1, 2).reshape(padded.shape)[shift:, shift:][: shut.shape[0], : shut.shape[1]]
    return ndimage.maximum_filter(found, width) & ~shut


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
    barred = [east | south, west | south] if blocked is None else [east & south, west & south]
    others = padded[1:-1, 2:], padded[2:, 1:-1], padded[2:, 2:] & ~barred[0], padded[2:, :-2] & ~barred[1]
    steps = 1, columns, columns + 1, columns - 1
    pairs = [(np.flatnonzero(marked & other), step) for other, step in zip(others, steps)]
    return np.concatenate([first for first, _ in pairs]), np.concatenate([first + step for first, step in pairs])
