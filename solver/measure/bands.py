"""The ground divided into bands of travel time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from shapely.geometry import MultiPolygon

from ..base.progress import Monitor
from ..base.units import ROUNDING
from ..geodata.geometry import Geometry, polygonal
from .coverage import Coverage

_USUAL_BANDS, _MOST_BANDS = 8, 100


class Band(NamedTuple):
    start: float  # seconds
    end: float
    shape: Geometry


def time_bands(coverage: Coverage, step_min: float, monitor: Monitor) -> list[Band]:
    """Return the bands that hold any ground. A step of 0 chooses a round one."""
    top_min = max(coverage.longest, 1e-6) / 60
    if not step_min or top_min / step_min > _MOST_BANDS:
        asked, step_min = step_min, round_step(top_min, _MOST_BANDS if step_min else _USUAL_BANDS)
        if asked:
            monitor.warn(
                f"Bands of {asked:g} min would number more than {_MOST_BANDS}, so they are {step_min:g} min wide."
            )
    step, drawing = step_min * 60, coverage.drawing
    count = max(math.ceil(max(coverage.longest, np.nanmax(coverage.worst)) / step / ROUNDING), 1)
    bands, inner = [], MultiPolygon()
    for band in range(1, count + 1):
        monitor.advance((band - 1) / count)
        outer = drawing.reached if band == count else drawing.within(coverage.times, band * step)
        shape = polygonal(outer.difference(inner))
        if not shape.is_empty:
            bands.append(Band((band - 1) * step, band * step, shape))
            inner = polygonal(outer.union(inner))
    return bands


def round_step(top_min: float, most: int) -> float:
    """Return the least step that is round on a clock and reaches `top_min` in `most` steps."""
    power = 10.0 ** math.floor(math.log10(top_min / most))
    steps = (
        [10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440]
        if 5 < top_min / most <= 1440
        else [power * each for each in (1, 2, 5, 10)]
    )
    return next(step for step in steps if step * most >= top_min)
