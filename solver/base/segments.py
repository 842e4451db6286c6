"""Plane geometry on many short segments at once. A segment array has the shape (n, 2 ends, 2)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from .arrays import Array, expand, lengths

_CHUNK = 50_000  # pairs examined together: few enough to stay in the processor's cache
_SLACK = 1e-9  # a share of a length, so that rounding does not part segments that only just touch
_TINY_SQUARE = 1e-300  # in place of a squared length of zero, which is divided by


def no_segments() -> Array:
    return np.zeros((0, 2, 2))


def cross(a: Array, b: Array) -> Array:
    """Return the cross products of vectors in the plane: positive where `b` points to the left of `a`."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def spans(segments: Array) -> Array:
    """Return the vector from each segment's start to its end."""
    # As complex numbers, because NumPy is several times slower along an axis of length 2.
    ends = np.ascontiguousarray(segments, dtype=float).view(complex).reshape(-1, 2)
    return (ends[:, 1] - ends[:, 0]).view(float).reshape(-1, 2)


def point_along(segments: Array, share: Array) -> Array:
    """Return the point at this share of the way along each segment."""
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
    pieces[cut, 0] = point_along(whole, rank / counts)
    pieces[cut, 1] = point_along(whole, (rank + 1) / counts)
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
    squared_length = np.maximum((span**2).sum(axis=1), _TINY_SQUARE)
    share = np.clip(along / squared_length, 0, 1)
    return share, lengths(points - point_along(segments, share))


class SegmentIndex:
    """Short segments, made ready to be searched many times."""

    def __init__(self, segments: Array) -> None:
        self._segments = segments
        self._middles = quick_tree(middles(segments))
        self._half_longest = _half_longest(segments)

    def within(self, points: Array, distance: float) -> tuple[Array, Array, Array, Array]:
        """Find the segments within `distance` of points: (point, segment, share along it, distance)."""
        reach = distance + self._half_longest
        point, segment = near_pairs(points, self._middles, reach * (1 + _SLACK))
        share, apart = project(points[point], self._segments[segment])
        near = apart <= distance
        return point[near], segment[near], share[near], apart[near]

    def crossings(self, paths: Array) -> tuple[Array, Array, Array, Array]:
        """Find where short paths cross or touch the segments: (path, segment, share along each of the two)."""
        reach = _half_longest(paths) + self._half_longest
        path, segment = near_pairs(middles(paths), self._middles, reach * (1 + _SLACK))
        meet, along_path, along_segment = _meetings(paths[path], self._segments[segment])
        return path[meet], segment[meet], along_path, along_segment

    def own_crossings(self, wanted: Callable[[Array, Array], Array]) -> tuple[Array, Array, Array, Array]:
        """The same among the segments themselves, each pair once, for the pairs that `wanted` marks."""
        reach = 2 * self._half_longest
        pairs = self._middles.query_pairs(reach * (1 + _SLACK), output_type="ndarray")
        found = [(pairs[:0, 0], pairs[:0, 1], np.zeros(0), np.zeros(0))]
        for start in range(0, len(pairs), _CHUNK):
            first, second = pairs[start : start + _CHUNK].T
            chosen = wanted(first, second)
            first = first[chosen]
            second = second[chosen]
            first_segments = self._segments.take(first, axis=0)
            second_segments = self._segments.take(second, axis=0)
            meet, along_first, along_second = _meetings(first_segments, second_segments)
            found.append((first[meet], second[meet], along_first, along_second))
        first, second, along_first, along_second = map(np.concatenate, zip(*found))
        return first, second, along_first, along_second


def _half_longest(segments: Array) -> float:
    """Return the greatest distance of any point of a segment from that segment's middle."""
    return lengths(spans(segments)).max(initial=0) / 2


def _meetings(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Mark the pairs of segments that cross or touch, and return the share along each at which those do."""
    first_span = spans(first)
    second_span = spans(second)
    between_starts = second[:, 0] - first[:, 0]
    turn = cross(first_span, second_span)  # zero for parallel segments, which never count as meeting
    with np.errstate(divide="ignore", invalid="ignore"):
        along_first = cross(between_starts, second_span) / turn
        along_second = cross(between_starts, first_span) / turn
    on_first = np.abs(along_first - 0.5) <= 0.5 + _SLACK
    on_second = np.abs(along_second - 0.5) <= 0.5 + _SLACK
    meet = on_first & on_second
    return meet, np.clip(along_first[meet], 0, 1), np.clip(along_second[meet], 0, 1)
