"""How slope changes walking pace. A slope is rise over run, positive uphill."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..base.arrays import Array
from ..spec.options import SlopeModel


def pace_factor(model: SlopeModel, slope: Array) -> Array:
    """Return the pace on these slopes as a multiple of the pace on flat ground.

    Past a critical slope, height is gained or lost most quickly by zigzagging at that slope, so the
    pace grows in proportion from there. The Naismith-Langmuir curve stays as r.walk has it.
    """
    if model == SlopeModel.TOBLER:
        return _exponential(slope, 3.5, 0.05)
    if model == SlopeModel.MARQUEZ_PEREZ:
        return _exponential(slope, 5.3 * 0.7, 0.03 / 0.7)
    if model == SlopeModel.IRMISCHER_CLARKE:
        critical, pace = _irmischer_critical()
        zigzag = np.maximum(np.abs(slope) / critical, 1) * pace
        return np.minimum(_irmischer(slope), zigzag)
    if model == SlopeModel.NAISMITH_LANGMUIR:
        per_metre = np.where(slope >= 0, 6.0, np.where(slope >= -0.2125, 1.9998, -1.9998))
        return (1 + per_metre * slope / 0.72).astype(slope.dtype)
    return np.ones_like(slope)


def steepest_slope(height: Array, cell_m: float) -> Array:
    """Return each cell's steepest slope by central differences, one-sided beside missing heights."""
    square = np.zeros_like(height)
    for heights, total in ((height, square), (height.T, square.T)):
        steps = np.diff(heights, axis=0, prepend=np.float32("nan"), append=np.float32("nan")) / cell_m
        known = np.isfinite(steps)
        steps[~known] = 0
        total += ((steps[:-1] + steps[1:]) / np.where(known[:-1] & known[1:], 2, 1)) ** 2
    return np.sqrt(square)


def cliff_edges(height: Array, passable: Array, rise: float) -> Array:
    """Return the borders between passable cells whose heights differ by more than `rise`, as segments.

    A single step is spread over two cells by `steepest_slope`, which can make it look half as steep.
    """
    edges = []
    for across, down in ((1, 0), (0, 1)):
        near = np.s_[: len(height) - down, : height.shape[1] - across]
        far = np.s_[down:, across:]
        rows, columns = np.nonzero((np.abs(height[far] - height[near]) > rise) & passable[near] & passable[far])
        corner = np.column_stack([columns, rows]) + 0.5
        edges.append(np.stack([corner - (down, across), corner], axis=1))
    return np.concatenate(edges)


def _exponential(slope: Array, rate: float, offset: float) -> Array:
    """Evaluate a speed curve exp(-rate * |slope + offset|), whose critical slope is 1 / rate."""
    scaled = slope * rate
    factor = np.maximum(scaled, -1)
    np.minimum(factor, 1, out=factor)
    factor += rate * offset
    np.abs(factor, out=factor)
    factor -= rate * offset
    np.exp(factor, out=factor)
    factor *= np.maximum(np.abs(scaled, out=scaled), 1, out=scaled)
    return factor


def _irmischer(slope: Array) -> Array:
    flat = 0.11 + 0.67 * float(np.exp(-4 / 1800))
    return flat / (0.11 + 0.67 * np.exp(-((100 * np.abs(slope) + 2) ** 2) / 1800))


@lru_cache(maxsize=1)
def _irmischer_critical() -> tuple[float, float]:
    """Return the first slope at which a metre of height costs least, and the pace there."""
    slopes = np.linspace(0.1, 0.6, 5001)
    paces = _irmischer(slopes)
    best = np.argmin(paces / slopes)
    return float(slopes[best]), float(paces[best])
