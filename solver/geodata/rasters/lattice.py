"""A smooth but slow function, such as a change of CRS, at every cell of a grid: computed at a few, and interpolated."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array

_STEPS = 32, 8  # cells between the computed ones, to be tried in turn
_ROWS = 64  # computed together where nothing can be interpolated


def over_grid(function: Callable[[Array], Array], shape: tuple[int, int], tolerance: float) -> Array:
    """Return float32 of shape (2, rows, columns). `function` takes and gives points of shape (n, 2), columns first."""
    rows, columns = (np.arange(size, dtype=float) for size in shape)

    def exact(rows: Array, columns: Array) -> Array:
        return function(np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)).T.reshape(2, len(rows), -1)

    for step in _STEPS:
        knots = [np.arange(0, size + step, step, dtype=float) for size in shape]
        known = exact(*knots)
        middles = [each[:-1] + step / 2 for each in knots]
        # A bend shows most half way between knots, and along one axis it could be hidden by the other.
        trials = (middles[0], knots[1][:-1]), (knots[0][:-1], middles[1])
        if all(np.abs(_between(known, step, *trial) - exact(*trial)).max() <= tolerance / 2 for trial in trials):
            return np.concatenate(
                [_between(known, step, part, columns).astype(np.float32) for part in _parts(rows)], axis=1
            )
    return np.concatenate([exact(part, columns).astype(np.float32) for part in _parts(rows)], axis=1)


def _parts(rows: Array) -> list[Array]:
    return [rows[start : start + _ROWS] for start in range(0, len(rows), _ROWS)]


def _between(known: Array, step: int, rows: Array, columns: Array) -> Array:
    for axis, places in ((1, rows), (2, columns)):
        first = (places // step).astype(np.int64)
        share = places % step / step
        low = known.take(first, axis)
        change = np.diff(known, axis=axis).take(first, axis)
        known = low + change * (share[:, None] if axis == 1 else share)
    return known
