"""Plane geometry on many short segments at once. A segment array has the shape (n, 2 ends, 2)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from .arrays import Array, expand, lengths

_CHUNK = 50_000  # pairs examined together: few enough to stay in the processor's cache


def no_segments() -> Array:
    return np.zeros((0, 2, 2))


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def spans(segments: Array) -> Array:
    # As complex numbers, because NumPy is several times slower along an axis of length 2.
    ends = np.ascontiguousarray(segments, dtype=float).view(complex).reshape(-1, 2)
    return (ends[:, 1] - ends[:, 0]).view(float).reshape(-1, 2)


def point_along(segments: Array, share: Array) -> Array:
    # This form gives the ends exactly, so pieces that met still meet.
    return np.column_stack([segments[:, 0, axis] * (1 - share) + segments[:, 1, axis] * share for axis in (0, 1)])


def middles(segments: Array) -> Array:
    return np.column_stack([(segments[:, 0, axis] + segments[:, 1, axis]) / 2 for axis in (0, 1)])


def split(segments: Array, longest: float) -> tuple[Array, Array]:
    """Cut segments into equal pieces no longer than `longest`; also return each piece's segment."""
    counts = np.maximum(np.ceil(lengths(spans(segments)) / longest), 1).astype(np.int64)
    owner, rank = expand(counts)
    pieces = segments.take(owner, axis=0).astype(float, copy=False)
    cut = np.flatnonzero((counts > 1)[owner])
    whole = pieces[cut]
    rank = rank[cut]
    counts = counts[owner[cut]]
    pieces[cut] = np.stack([point_along(whole, (rank + end) / counts) for end in (0, 1)], axis=1)
    return pieces, owner


def quick_tree(points: Array) -> cKDTree:
    """Make a tree that is a little slower to search, and much quicker to build."""
    return cKDTree(points, balanced_tree=False, compact_nodes=False)


def near_pairs(first: Array, second: Array | cKDTree, distance: float) -> tuple[Array, Array]:
    """Return the index pairs of the points of two sets that lie within `distance`."""
    tree = second if isinstance(second, cKDTree) else cKDTree(second)
    pairs = quick_tree(first).sparse_distance_matrix(tree, distance, output_type="ndarray")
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
        self._segments = segments
        self._middles = quick_tree(middles(segments))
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
        i, j = near_pairs(middles(paths), self._middles, reach * (1 + 1e-9))
        meet, along_i, along_j = _meetings(paths[i], self._segments[j])
        return i[meet], j[meet], along_i, along_j

    def own_crossings(self, wanted: Callable[[Array, Array], Array]) -> tuple[Array, Array, Array, Array]:
        """The same among the segments themselves, each pair once, for the pairs that `wanted` marks."""
        pairs = self._middles.query_pairs(2 * self._half * (1 + 1e-9), output_type="ndarray")
        found = [(pairs[:0, 0], pairs[:0, 1], np.zeros(0), np.zeros(0))]
        for start in range(0, len(pairs), _CHUNK):
            i, j = pairs[start : start + _CHUNK].T
            chosen = wanted(i, j)
            i = i[chosen]
            j = j[chosen]
            meet, along_i, along_j = _meetings(self._segments.take(i, axis=0), self._segments.take(j, axis=0))
            found.append((i[meet], j[meet], along_i, along_j))
        i, j, along_i, along_j = map(np.concatenate, zip(*found))
        return i, j, along_i, along_j


def _meetings(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Mark the pairs of segments that cross or touch, and return the share along each at which those do."""
    a = spans(first)
    b = spans(second)
    gap = second[:, 0] - first[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        along_first = cross(gap, b) / cross(a, b)
        along_second = cross(gap, a) / cross(a, b)
    meet = (np.abs(along_first - 0.5) <= 0.5 + 1e-9) & (np.abs(along_second - 0.5) <= 0.5 + 1e-9)
    return meet, np.clip(along_first[meet], 0, 1), np.clip(along_second[meet], 0, 1)
