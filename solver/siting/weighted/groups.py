"""Gathers points into groups of neighbours."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array

_BY_NUMBER = 0.2  # groups are about equal in cost, but this share of that is measured by their rows, to keep them small
_CURVE_BITS = 14


def gather(points: Array, costs: Array, count: int) -> Array:
    """Cut a space-filling curve through the points into about `count` stretches; return each point's."""
    order = np.argsort(_hilbert(points), kind="stable")
    size = (1 - _BY_NUMBER) * costs[order] / costs.sum() + _BY_NUMBER / len(costs)
    stretch = np.floor((np.cumsum(size) - size / 2) * count)
    groups = np.empty(len(points), dtype=np.int32)
    groups[order] = np.unique(stretch, return_inverse=True)[1]
    return groups


def _hilbert(points: Array) -> Array:
    """Return each point's place along Hilbert's curve, on which neighbours in the list are neighbours on the map."""
    last = (1 << _CURVE_BITS) - 1
    width = max(np.ptp(points, axis=0).max(), 1e-300)
    x, y = ((points - points.min(axis=0)) / width * last).astype(np.int32).T
    place = np.zeros(len(points), dtype=np.int32)
    for bit in reversed(range(_CURVE_BITS)):
        east = (x >> bit) & 1
        north = (y >> bit) & 1
        place = 4 * place + ((3 * east) ^ north)
        # In the southern quarters the curve is turned, and in the south-eastern one it is mirrored too.
        mirror = (east & ~north) * last
        turned_x = np.where(north, x, y ^ mirror)
        y = np.where(north, y, x ^ mirror)
        x = turned_x
    return place
