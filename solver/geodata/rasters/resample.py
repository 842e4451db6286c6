"""Resampling that keeps the meaning of speeds."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...base.arrays import Array, least_per_group
from ...base.errors import InputError
from ...base.progress import Monitor
from ...base.segments import no_segments
from ..grid.grid import Grid
from .source import Patch, RasterSource
from .thin_lines import ThinLines, fast_lines, faster_than_usual, long_features, passages, touching

_MOST_PIXELS = 30_000_000  # read in full for speeds; past this, pixels are skipped
COARSER = 1.3  # cells count as coarser than a raster's pixels from this factor
_FEW_LINE_PIXELS, _MOST_LINE_PIXELS = 400_000, 8_000_000  # each becomes a node
_SLOWER = 3  # a thin feature counts as a slow line if its surroundings beat it by this factor
_SLIVER = 1e-3  # of a pixel: less is rounding
_CRAWL = 1e-5  # m/s: slower pixels would swamp the running sums of pace


class Resampled(NamedTuple):
    speed: Array  # for each cell: 0 where impassable, NaN where there are no data
    pixel: Array  # the flat index of a pixel that stands for the cell, or -1
    walls: Array  # impassable lines too thin for the cells, as segments in cell coordinates
    lines: ThinLines | None = None


def read_speed_patch(source: RasterSource, grid: Grid, monitor: Monitor) -> Patch:
    window = source.window(grid)
    step = min(math.ceil(math.sqrt(window[2] * window[3] / _MOST_PIXELS)), max(int(source.pixels_per_cell(grid)), 1))
    if step > 1:
        monitor.warn(
            f"{source.label} is so fine that one pixel in {step} was read each way, which can lose narrower "
            "roads and rivers. Give those as line layers."
        )
    return source.read(grid, window, step, monitor)


def resample_speeds(
    patch: Patch, speeds: Array, keep_lines: bool, classes: Array | None = None, rigid: Array | None = None
) -> Resampled:
    """Bring the patch's speeds onto the grid.

    A cell takes the mean pace of its pixels, which keeps the time to cross it; with `classes` (small whole numbers),
    the speed of the commonest one, unless a long slow line runs through it. Long impassable lines become walls. On
    coarser cells, `keep_lines` hands on the pixels of fast lines and of bridges as they are, and leaves them out of
    the cells. Otherwise each cell on a fast line takes its speed. `rigid` marks the pixels that ignore slope.
    """
    flat = np.append(speeds.ravel(), np.nan)
    shape = patch.grid.shape
    pixel = patch.nearest.copy()
    speed = flat[patch.nearest]
    if patch.aligned:
        return Resampled(speed.reshape(shape), pixel.reshape(shape), no_segments())
    width = 2 * math.ceil(patch.per_cell) + 1
    coarser = patch.per_cell > COARSER
    level = np.nan_to_num(speeds).astype(np.float32)
    shut = level <= 0
    fast = fast_lines(level, width)
    lines = None
    as_lines = np.zeros_like(fast)
    if coarser and keep_lines:
        # On rough ground most pixels beat the slowest nearby. Where they are too many, only the real lines are kept.
        as_lines = (
            fast if fast.sum() <= _FEW_LINE_PIXELS else long_features(fast & faster_than_usual(level, width), width)
        )
        lines = _thin_lines(patch, speeds, as_lines | passages(shut, width), shut, rigid)
    if coarser:
        _summarise(patch, flat[:-1], classes, as_lines.ravel(), speed, pixel)
    if patch.per_cell > 1:
        averaged = speed > 0
        if classes is not None or not coarser:
            slow = long_features(~shut & (level * _SLOWER < ndimage.grey_closing(level, width)) & ~as_lines, width)
            averaged &= patch.sum_over_cells(slow) > _SLIVER if slow.any() else False
        _average(patch, np.where(as_lines, 0, speeds), averaged, speed)
    near_thin = ndimage.maximum_filter(
        long_features(shut > ndimage.grey_opening(shut.view(np.uint8), width), width), width
    )
    if not (coarser and keep_lines) and _draw_fast_lines(patch, fast, flat, speed, pixel) and coarser:
        _warn_of_widening(patch, (near_thin & fast).any())
    # A wall runs on into the thick ground that it joins, so that no gap opens between the two.
    walls = np.stack([patch.to_cells(*np.divmod(end, speeds.shape[1])) for end in touching(near_thin & shut)], axis=1)
    return Resampled(speed.reshape(shape), pixel.reshape(shape), walls[np.isfinite(walls).all(axis=(1, 2))], lines)


def _thin_lines(patch: Patch, speeds: Array, kept: Array, shut: Array, rigid: Array | None) -> ThinLines | None:
    pixels = np.flatnonzero(kept)
    if len(pixels) > _MOST_LINE_PIXELS:
        raise InputError(
            f"{patch.source.label} has {len(pixels):,} pixels of roads and other thin lines, more than the limit of "
            f"{_MOST_LINE_PIXELS:,}. Choose a smaller area, or give the roads as a line layer and leave them out of it."
        )
    if not len(pixels):
        return None
    places = patch.to_cells(*np.divmod(pixels, speeds.shape[1]))
    stiff = np.zeros(len(pixels), dtype=bool) if rigid is None else rigid.ravel()[pixels]
    joins = np.searchsorted(pixels, touching(kept, shut))
    lines = ThinLines(places, 1 / speeds.ravel()[pixels], stiff, joins, 1 / patch.per_cell)
    return lines.take(patch.grid.index_of(places) >= 0, np.ones(joins.shape[1], dtype=bool))


def _warn_of_widening(patch: Patch, by_walls: bool) -> None:
    lost = (
        " Where they cross or follow a thin impassable line, such as a river, a bridge or the road itself can be lost, "
        "and times be far too long."
    )
    patch.monitor.warn(
        f"{patch.source.label} is finer than the cells. Its thin fast lines, such as roads, are widened to whole "
        f"cells, so times near them come out too short.{lost if by_walls else ''} Choose cells nearer to its own "
        f"{patch.grid.cell_m / patch.per_cell:.3g} m, or use the raster itself with the graph engine."
    )


def _average(patch: Patch, speeds: Array, chosen: Array, speed: Array) -> None:
    """Give the chosen cells the mean pace of their passable ground."""
    if chosen.any():
        ground = patch.sum_over_cells(speeds > 0)
        pace = patch.sum_over_cells(
            np.divide(1, np.maximum(speeds, _CRAWL), out=np.zeros(speeds.shape), where=speeds > 0)
        )
        np.divide(ground, pace, out=speed, where=chosen & (ground > _SLIVER) & (pace > 0))


def _summarise(patch: Patch, speeds: Array, classes: Array | None, as_lines: Array, speed: Array, pixel: Array) -> None:
    """Give each cell its commonest class, or else open or close it as most of its pixels are.

    The pixels that are kept `as_lines` decide a class only where there is no other.
    """
    size = patch.grid.size
    cell = patch.cell_of_pixels()
    cell[cell < 0] = size

    def count(chosen: Array, weights: Array | None = None) -> Array:
        return np.bincount(cell[chosen], weights, size + 1)[:size]

    if classes is not None:
        most = np.zeros(size)
        for each in np.flatnonzero(np.bincount(classes.ravel())):
            patch.monitor.check()
            members = np.flatnonzero(classes.ravel() == each)
            # A tie goes to the class under the centre.
            tally = count(members, np.where(as_lines[members], _SLIVER, 1))
            tally = tally + 0.5 * (tally >= 1) * (classes.ravel()[patch.nearest] == each)
            pixel[(tally > most) & (patch.nearest >= 0)] = members[0]
            most = np.maximum(most, tally)
        speed[pixel >= 0] = speeds[pixel[pixel >= 0]]
        return
    passable = speeds > 0
    passing = count(passable)
    closed = count(speeds <= 0)
    void = count(np.isnan(speeds))
    lead = 2 * passing - (passing + closed + void)
    opened = (lead > 0) & (patch.nearest >= 0)
    speed[opened] = count(passable, speeds[passable])[opened] / passing[opened]  # until they are averaged by area
    speed[lead < 0] = np.where(closed > void, 0, np.nan)[lead < 0]


def _draw_fast_lines(patch: Patch, fast: Array, speeds: Array, speed: Array, pixel: Array) -> int:
    """Give each cell on a fast line the speed of that line's fastest pixel in it, and count the cells changed."""
    first, second = touching(fast)
    slower = np.where(speeds[first] < speeds[second], first, second)
    centres = np.flatnonzero(fast)
    # The points between pixels close the gaps that a turned grid would leave.
    middles = (np.array(np.divmod(first, fast.shape[1])) + np.array(np.divmod(second, fast.shape[1]))) / 2
    places = np.concatenate([np.divmod(centres, fast.shape[1]), middles], axis=1)
    cells = patch.grid.index_of(patch.to_cells(*places))
    pixels = np.concatenate([centres, slower])
    best = least_per_group(cells, -speeds[pixels])
    best = best[(cells[best] >= 0) & ~(speed[cells[best]] >= speeds[pixels[best]])]
    speed[cells[best]] = speeds[pixels[best]]
    pixel[cells[best]] = pixels[best]
    return len(best)
