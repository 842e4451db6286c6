"""Plane geometry on many short segments at once. A segment array has the shape (n, 2 ends, 2)."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .arrays import Array, expand, lengths


def no_segments() -> Array:
    return np.zeros((0, 2, 2))


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def spans(segments: Array) -> Array:
    return segments[:, 1] - segments[:, 0]


def point_along(segments: Array, share: Array) -> Array:
    # This form gives the ends exactly, so pieces that met still meet.
    return segments[:, 0] * (1 - share[:, None]) + segments[:, 1] * share[:, None]


def split(segments: Array, longest: float) -> tuple[Array, Array]:
    """Cut segments into equal pieces no longer than `longest`; also return each piece's segment."""
    counts = np.maximum(np.ceil(lengths(spans(segments)) / longest), 1).astype(np.int64)
    owner, rank = expand(counts)
    ends = [point_along(segments[owner], (rank + end) / counts[owner]) for end in (0, 1)]
    return np.stack(ends, axis=1), owner


def near_pairs(first: Array, second: Array | cKDTree, distance: float) -> tuple[Array, Array]:
    """Return the index pairs of the points of two sets that lie within `distance`."""
    tree = second if isinstance(second, cKDTree) else cKDTree(second)
    pairs = cKDTree(first).sparse_distance_matrix(tree, distance, output_type="ndarray")
    order = np.lexsort((pairs["j"], pairs["i"]))
    return pairs["i"][order], pairs["j"][order]


def project(points: Array, segments: Array) -> tuple[Array, Array]:
    """Return, pair by pair, the share along the segment of its nearest point, and the distance."""
    span = spans(segments)
    along = ((points - segments[:, 0]) * span).sum(axis=1)
    share = np.clip(along / np.maximum((span**2).sum(axis=1), 1e-300), 0, 1)
    return share, lengths(points - point_along(segments, share))


class SegmentIndex:
    """Short segments, made ready to be searched many times."""

    def __init__(self, segments: Array) -> None:
        self._segments, self._middles = segments, cKDTree(segments.mean(axis=1))
        self._half = lengths(spans(segments)).max(initial=0) / 2

    def within(self, points: Array, distance: float) -> tuple[Array, Array, Array, Array]:
        """Find the segments within `distance` of points: (point, segment, share along it, distance)."""
        point, segment = near_pairs(points, self._middles, (distance + self._half) * (1 + 1e-9))
        share, apart = project(points[point], self._segments[segment])
        near = apart <= distance
        return point[near], segment[near], share[near], apart[near]

    def crossings(self, paths: Array) -> tuple[Array, Array, Array, Array]:
        """Find where short paths cross or touch the segments: (path, segment, share along each of the two)."""
        reach = lengths(spans(paths)).max(initial=0) / 2 + self._half
        i, j = near_pairs(paths.mean(axis=1), self._middles, reach * (1 + 1e-9))
        a, b, gap = spans(paths[i]), spans(self._segments[j]), self._segments[j, 0] - paths[i, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            along_i, along_j = cross(gap, b) / cross(a, b), cross(gap, a) / cross(a, b)
        meet = (np.abs(along_i - 0.5) <= 0.5 + 1e-9) & (np.abs(along_j - 0.5) <= 0.5 + 1e-9)
        return i[meet], j[meet], np.clip(along_i[meet], 0, 1), np.clip(along_j[meet], 0, 1)
