"""The ground divided into bands of travel time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from shapely.geometry import MultiPolygon

from ..base.messages import message
from ..base.progress import Monitor
from ..base.units import ROUNDING
from ..geodata.vectors.geometry import Geometry, polygonal
from ..model.target import Target
from .coverage import Coverage
from .drawing import Drawing

_USUAL_BANDS = 8
_MOST_BANDS = 100
_TARGET_PARTS = 4, 3, 5, 2  # bands up to a target: the first of these that gives whole minutes
_BEYOND_TARGET = 1.5, 2, 4  # times the target: the ends of the bands beyond it
_CLOCK_STEPS = 10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440  # minutes
_SHORTEST = 1e-6  # seconds, so that there is a band even if every time is 0


class Band(NamedTuple):
    start: float  # seconds
    end: float
    shape: Geometry


def band_outlines(coverage: Coverage, step_min: float, target: Target | None, monitor: Monitor) -> list[Band]:
    """Return for each band all that is reached by its end. Only the last of these is cut to the ground.

    A step of 0 chooses round bands. One band ends at any target.
    """
    ends = _ends(coverage, step_min, target, monitor)
    drawing = coverage.drawing
    outlines = []
    for done, (start, end) in enumerate(zip([0.0, *ends], ends)):
        monitor.advance(done / len(ends))
        shape = drawing.reached if end == ends[-1] else drawing.overshooting(coverage.times, end * 60)
        outlines.append(Band(start * 60, end * 60, shape))
    return outlines


def time_bands(outlines: list[Band], drawing: Drawing, monitor: Monitor) -> list[Band]:
    """Return the bands that hold any ground."""
    bands = []
    inner = MultiPolygon()
    for done, outline in enumerate(outlines):
        monitor.advance(done / len(outlines))
        # The outlines nest, as the times do. They are cut to the ground last, so that no slivers are left at its edge.
        shape = polygonal(outline.shape.difference(inner))
        if outline is not outlines[-1]:
            shape = drawing.clip(shape)
        inner = outline.shape
        if not shape.is_empty:
            bands.append(outline._replace(shape=shape))
    return bands


def stacked_bands(outlines: list[Band], drawing: Drawing) -> list[Band]:
    """Return shapes that look like the bands when each is drawn over the one before. They have half the vertices."""
    *inner, last = outlines
    stack = [last, *(outline._replace(shape=drawing.clip(outline.shape)) for outline in reversed(inner))]
    return [band for band in stack if not band.shape.is_empty]


def round_step(top_min: float, most: int) -> float:
    """Return the least step that is round on a clock and reaches `top_min` in `most` steps."""
    least = top_min / most
    power = 10.0 ** math.floor(math.log10(least))
    steps = _CLOCK_STEPS if 5 < least <= _CLOCK_STEPS[-1] else (power, 2 * power, 5 * power, 10 * power)
    return next(step for step in steps if step * most >= top_min)


def _ends(coverage: Coverage, step_min: float, target: Target | None, monitor: Monitor) -> list[float]:
    """Return the minutes at which the bands end."""
    top = max(coverage.last_cell_time, np.nanmax(coverage.site_radii), _SHORTEST) / 60 / ROUNDING
    if target and not step_min:
        return _around_target(target.minutes, top)
    ends = _even(_step(max(coverage.last_cell_time, _SHORTEST) / 60, step_min, monitor), top)
    if target and target.minutes < ends[-1] and not np.isclose(ends, target.minutes).any():
        return sorted([*ends, target.minutes])
    return ends


def _even(step: float, top: float) -> list[float]:
    return [step * band for band in range(1, max(math.ceil(top / step), 1) + 1)]


def _step(top_min: float, asked: float, monitor: Monitor) -> float:
    if not asked:
        return round_step(top_min, _USUAL_BANDS)
    if top_min / asked <= _MOST_BANDS:
        return asked
    step = round_step(top_min, _MOST_BANDS)
    text = message(
        "There would be more than {most} bands of {asked:g} min, so they are {step:g} min wide.",
        most=_MOST_BANDS,
        asked=asked,
        step=step,
    )
    monitor.warn(text, routine=True)
    return step


def _around_target(target: float, top: float) -> list[float]:
    """Return the ends of a few even bands up to the target, and of ever wider ones beyond it, in minutes."""
    step = round_step(top, _USUAL_BANDS)
    if top < target / 2:
        return _even(step, top)
    parts = next((parts for parts in _TARGET_PARTS if (target / parts) % 1 == 0), 2)
    ends = [target * part / parts for part in range(1, parts + 1)]
    ends += [target * times for times in _BEYOND_TARGET]
    last = next((end for end in ends if end >= top), math.ceil(top / step) * step)
    return [*(end for end in ends if end < top), last]
