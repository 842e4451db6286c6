"""A smooth but slow function, such as a change of CRS, at every cell of a grid: computed at a few, and interpolated."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array

_STEPS = 32, 8  # cells between the computed ones, to be tried in turn
_ROWS = 64  # computed together where nothing can be interpolated

Function = Callable[[Array], Array]  # takes and gives points of shape (n, 2), columns first


def over_grid(function: Function, shape: tuple[int, int], tolerance: float) -> Array:
    """Return the function's value at each cell, to within `tolerance`, as float32 of shape (2, rows, columns)."""
    rows = np.arange(shape[0], dtype=float)
    columns = np.arange(shape[1], dtype=float)
    strips = [rows[start : start + _ROWS] for start in range(0, len(rows), _ROWS)]
    for step in _STEPS:
        known = _at_knots(function, shape, step, tolerance)
        if known is not None:
            values = [_between(known, step, strip, columns).astype(np.float32) for strip in strips]
            return np.concatenate(values, axis=1)
    values = [_exact(function, strip, columns).astype(np.float32) for strip in strips]
    return np.concatenate(values, axis=1)


def _at_knots(function: Function, shape: tuple[int, int], step: int, tolerance: float) -> Array | None:
    """Compute every `step`-th row and column. Return None if the function bends too much between them."""
    rows = np.arange(0, shape[0] + step, step, dtype=float)
    columns = np.arange(0, shape[1] + step, step, dtype=float)
    known = _exact(function, rows, columns)
    # A bend shows most half way between knots, and along one axis it could be hidden by the other.
    between_rows = rows[:-1] + step / 2, columns[:-1]
    between_columns = rows[:-1], columns[:-1] + step / 2
    for trial in (between_rows, between_columns):
        errors = np.abs(_between(known, step, *trial) - _exact(function, *trial))
        if not errors.max() <= tolerance / 2:  # also if it is NaN
            return None
    return known


def _exact(function: Function, rows: Array, columns: Array) -> Array:
    points = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
    return function(points).T.reshape(2, len(rows), len(columns))


def _between(known: Array, step: int, rows: Array, columns: Array) -> Array:
    """Interpolate linearly between the knots: first down, then across."""
    for axis, places in ((1, rows), (2, columns)):
        knot = (places // step).astype(np.int64)  # the one before each place
        share = places % step / step
        if axis == 1:
            share = share[:, None]
        change = np.diff(known, axis=axis).take(knot, axis)
        known = known.take(knot, axis) + change * share
    return known
