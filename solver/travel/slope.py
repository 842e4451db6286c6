"""How slope changes walking pace. A slope is rise over run, positive uphill."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..base.arrays import Array
from ..spec.options import SlopeModel

# Naismith's rule with Langmuir's corrections, as r.walk has it
_FLAT_PACE = 0.72  # seconds for each metre of distance
_CLIMB_SECONDS = 6.0  # added for each metre of ascent
_DESCENT_SECONDS = 1.9998  # for each metre of descent: saved on a gentle one, and added on a steep one
_STEEP_DESCENT = -0.2125  # the slope below which a descent is steep: 12 degrees


def pace_factor(model: SlopeModel, slope: Array) -> Array:
    """Return the pace on these slopes as a multiple of the pace on flat ground.

    Past a critical slope, height is gained or lost most quickly by zigzagging at that slope, so the
    pace grows in proportion from there. The Naismith-Langmuir curve stays as r.walk has it.
    """
    if model == SlopeModel.TOBLER:
        return _exponential(slope, rate=3.5, offset=0.05)
    if model == SlopeModel.MARQUEZ_PEREZ:
        return _exponential(slope, rate=5.3 * 0.7, offset=0.03 / 0.7)
    if model == SlopeModel.IRMISCHER_CLARKE:
        critical_slope, critical_pace = _irmischer_critical()
        zigzag = np.maximum(np.abs(slope) / critical_slope, 1) * critical_pace
        return np.minimum(_irmischer(slope), zigzag)
    if model == SlopeModel.NAISMITH_LANGMUIR:
        per_metre_of_rise = np.where(slope >= _STEEP_DESCENT, _DESCENT_SECONDS, -_DESCENT_SECONDS)
        np.copyto(per_metre_of_rise, _CLIMB_SECONDS, where=slope >= 0)
        return (1 + per_metre_of_rise * slope / _FLAT_PACE).astype(slope.dtype)
    return np.ones_like(slope)


def steepest_slope(height: Array, cell_m: float) -> Array:
    """Return each cell's steepest slope by central differences, one-sided beside missing heights."""
    square = np.zeros_like(height)
    for heights, total in ((height, square), (height.T, square.T)):  # down the columns, then along the rows
        steps = np.diff(heights, axis=0, prepend=np.float32("nan"), append=np.float32("nan")) / cell_m
        known = np.isfinite(steps)
        steps[~known] = 0
        both_known = known[:-1] & known[1:]
        total += ((steps[:-1] + steps[1:]) / np.where(both_known, 2, 1)) ** 2
    return np.sqrt(square)


def cliff_edges(height: Array, passable: Array, rise: float) -> Array:
    """Return the borders between passable cells whose heights differ by more than `rise`, as segments.

    `steepest_slope` averages a single step over two cells, which can make it look half as steep.
    """
    edges = []
    for across, down in ((1, 0), (0, 1)):
        near = np.s_[: len(height) - down, : height.shape[1] - across]
        far = np.s_[down:, across:]
        too_steep = np.abs(height[far] - height[near]) > rise
        rows, columns = np.nonzero(too_steep & passable[near] & passable[far])
        corner = np.column_stack([columns, rows]) + 0.5
        edges.append(np.stack([corner - (down, across), corner], axis=1))
    return np.concatenate(edges)


def _exponential(slope: Array, rate: float, offset: float) -> Array:
    """Return the pace factor of a speed curve exp(-rate * |slope + offset|), whose critical slope is 1 / rate.

    Every move of every cell comes through here, so the steps reuse their arrays.
    """
    scaled = slope * rate  # in critical slopes
    # The curve itself, up to the critical slope: exp(|scaled + rate * offset| - rate * offset).
    factor = np.maximum(scaled, -1)
    np.minimum(factor, 1, out=factor)
    factor += rate * offset
    np.abs(factor, out=factor)
    factor -= rate * offset
    np.exp(factor, out=factor)
    # Past it, the zigzag is longer than the straight way by this factor.
    zigzag = np.abs(scaled, out=scaled)
    np.maximum(zigzag, 1, out=zigzag)
    factor *= zigzag
    return factor


def _irmischer(slope: Array) -> Array:
    """Return the pace factor of Irmischer and Clarke's speed curve, with no zigzag."""
    flat_speed = 0.11 + 0.67 * float(np.exp(-4 / 1800))
    return flat_speed / (0.11 + 0.67 * np.exp(-((100 * np.abs(slope) + 2) ** 2) / 1800))


@lru_cache(maxsize=1)
def _irmischer_critical() -> tuple[float, float]:
    """Return the first slope at which a metre of height costs least, and the pace there."""
    slopes = np.linspace(0.1, 0.6, 5001)
    paces = _irmischer(slopes)
    best = np.argmin(paces / slopes)
    return float(slopes[best]), float(paces[best])
