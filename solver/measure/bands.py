"""The ground divided into bands of travel time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from shapely.geometry import MultiPolygon

from ..base.progress import Monitor
from ..base.units import ROUNDING
from ..geodata.vectors.geometry import Geometry, polygonal
from .coverage import Coverage

_USUAL_BANDS = 8
_MOST_BANDS = 100
_TARGET_PARTS = 4, 3, 5, 2  # the first that gives whole minutes
_BEYOND_TARGET = 1.5, 2, 4


class Band(NamedTuple):
    start: float  # seconds
    end: float
    shape: Geometry


def time_bands(coverage: Coverage, step_min: float, target_min: float | None, monitor: Monitor) -> list[Band]:
    """Return the bands that hold any ground. A step of 0 chooses round ones. One band ends at any target."""
    top_min = max(coverage.longest, np.nanmax(coverage.worst), 1e-6) / 60 / ROUNDING
    if target_min and not step_min:
        ends = _round_target(target_min, top_min)
    else:
        step = _step(max(coverage.longest, 1e-6) / 60, step_min, monitor)
        ends = [step * band for band in range(1, max(math.ceil(top_min / step), 1) + 1)]
        if target_min and target_min < ends[-1] and not np.isclose(ends, target_min).any():
            ends = sorted([*ends, target_min])
    bands = []
    inner = MultiPolygon()
    drawing = coverage.drawing
    for done, (start, end) in enumerate(zip([0.0, *ends], ends)):
        monitor.advance(done / len(ends))
        # The outlines nest, as the times do. They are cut to the ground last, so that no slivers are left at its edge.
        outer = drawing.reached if end == ends[-1] else drawing.overshooting(coverage.times, end * 60)
        shape = polygonal(outer.difference(inner))
        inner = outer
        shape = shape if end == ends[-1] else drawing.clip(shape)
        if not shape.is_empty:
            bands.append(Band(start * 60, end * 60, shape))
    return bands


def _step(top_min: float, asked: float, monitor: Monitor) -> float:
    if asked and top_min / asked <= _MOST_BANDS:
        return asked
    step = round_step(top_min, _MOST_BANDS if asked else _USUAL_BANDS)
    if asked:
        monitor.warn(
            f"Bands of {asked:g} min would number more than {_MOST_BANDS}, so they are {step:g} min wide.", routine=True
        )
    return step


def _round_target(target: float, top: float) -> list[float]:
    """Return the ends of a few even bands up to the target, and of ever wider ones beyond it, in minutes."""
    if top < target / 2:
        step = round_step(top, _USUAL_BANDS)
        return [step * band for band in range(1, math.ceil(top / step) + 1)]
    parts = next((parts for parts in _TARGET_PARTS if (target / parts) % 1 == 0), 2)
    ends = [target * part / parts for part in range(1, parts + 1)] + [target * times for times in _BEYOND_TARGET]
    step = round_step(top, _USUAL_BANDS)
    return [end for end in ends if end < top] + [
        next((end for end in ends if end >= top), math.ceil(top / step) * step)
    ]


def round_step(top_min: float, most: int) -> float:
    """Return the least step that is round on a clock and reaches `top_min` in `most` steps."""
    power = 10.0 ** math.floor(math.log10(top_min / most))
    steps = (
        [10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440]
        if 5 < top_min / most <= 1440
        else [power * each for each in (1, 2, 5, 10)]
    )
    return next(step for step in steps if step * most >= top_min)
