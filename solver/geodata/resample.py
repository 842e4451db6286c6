"""Resampling that keeps the meaning of speeds and of head counts."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, least_per_group
from ..base.errors import InputError
from ..base.progress import Monitor
from ..base.segments import no_segments
from .geometry import Geometry, contains, outline
from .grid import Grid
from .rasters import CHUNK, Patch, RasterSource

_MOST_PIXELS = 30_000_000  # read in full for speeds; past this, pixels are skipped
COARSER = 1.3  # cells count as coarser than a raster's pixels from this factor
_FASTER = 1.5  # a thin feature counts as a fast line if it beats its surroundings by this factor
_SLOWER = 3  # and as a slow line if they beat it by this one
_SLIVER = 1e-3  # of a pixel: less is rounding
_HIGHEST_MARK = -99
_CRAWL = 1e-5  # m/s: slower pixels would swamp the running sums of pace


class Resampled(NamedTuple):
    speed: Array  # for each cell: 0 where impassable, NaN where there are no data
    pixel: Array  # the flat index of a pixel that stands for the cell, or -1
    walls: Array  # impassable lines too thin for the cells, as segments in cell coordinates


def read_speed_patch(source: RasterSource, grid: Grid, monitor: Monitor) -> Patch:
    window = source.window(grid)
    step = min(math.ceil(math.sqrt(window[2] * window[3] / _MOST_PIXELS)), max(int(source.pixels_per_cell(grid)), 1))
    if step > 1:
        monitor.warn(
            f"{source.label} is so fine that one pixel in {step} was read each way, which can lose narrower "
            "roads and rivers. Give those as line layers."
        )
    return source.read(grid, window, step, monitor)


def resample_speeds(patch: Patch, speeds: Array, classes: Array | None = None) -> Resampled:
    """Bring the patch's speeds onto the grid.

    A cell takes the mean pace of its pixels, which keeps the time to cross it; with `classes` (small
    whole numbers), the speed of the commonest one. Either would erase what is thinner than a cell, so
    long fast lines are then drawn back in, cells on a long slow one take the mean pace after all, and long
    impassable ones become walls.
    """
    flat = np.append(speeds.ravel(), np.nan)
    pixel, walls = patch.nearest.copy(), no_segments()
    speed = flat[pixel]
    if not patch.aligned:
        width = 2 * math.ceil(patch.per_cell) + 1
        level = np.nan_to_num(speeds).astype(np.float32)
        if patch.per_cell > COARSER:
            _summarise(patch, flat[:-1], classes, speed, pixel)
        if patch.per_cell > 1:
            averaged = speed > 0
            if classes is not None or patch.per_cell <= COARSER:
                slow = _long((level > 0) & (level * _SLOWER < ndimage.grey_closing(level, width)), width)
                averaged &= patch.sum_over_cells(slow) > _SLIVER if slow.any() else False
            _average(patch, speeds, averaged, speed)
        fast = _long(level > _FASTER * ndimage.grey_opening(level, width), width)
        widened = _draw_fast_lines(patch, fast, flat, speed, pixel)
        shut = (level <= 0).view(np.uint8)
        near_thin = ndimage.maximum_filter(_long(shut > ndimage.grey_opening(shut, width), width), width)
        if widened and patch.per_cell > COARSER:
            _warn_of_widening(patch, (near_thin & fast).any())
        # A wall runs on into the thick ground that it joins, so that no gap opens between the two.
        ends = _joins(near_thin & (shut > 0))
        walls = np.stack([patch.to_cells(*np.divmod(end, speeds.shape[1])) for end in ends], axis=1)
        walls = walls[np.isfinite(walls).all(axis=(1, 2))]
    return Resampled(speed.reshape(patch.grid.shape), pixel.reshape(patch.grid.shape), walls)


def read_totals(source: RasterSource, grid: Grid, area: Geometry, monitor: Monitor) -> Array:
    """Share out each pixel's count among the cells that it covers, keeping the total that lies in the area."""
    edge = np.append(ndimage.maximum_filter(grid.touched(outline(area)), 3), False)
    inside = np.append(grid.inside(area), False)
    column, row, width, height = source.window(grid)
    parts = min(math.ceil(2 / source.pixels_per_cell(grid)), 1000)
    offsets = (np.arange(parts) + 0.5) / parts - 0.5
    down, across = (each.ravel() for each in np.meshgrid(offsets, offsets))
    totals, batch = np.zeros(grid.size + 1), max(CHUNK // parts**2, 1)
    negative: set[float] = set()
    strip = max(4 * CHUNK // width, 1)
    for top in range(row, row + height, strip):
        patch = source.read(grid, (column, top, width, min(strip, row + height - top)), 1, monitor)
        counts = patch.values()
        negative |= set(np.unique(counts[counts < 0])[:3].tolist())
        rows, columns = np.nonzero(counts > 0)
        for start in range(0, len(rows), batch):
            r, c = rows[start : start + batch, None], columns[start : start + batch, None]
            places = patch.to_cells((r + down).ravel(), (c + across).ravel())
            cells = grid.index_of(places)
            kept, doubtful = inside[cells], edge[cells]
            kept[doubtful] = contains(area, grid.to_map(places[doubtful]))
            totals += np.bincount(cells + 1, kept * np.repeat(counts[r, c] / parts**2, parts**2), grid.size + 1)
    _check_negative(source, negative, monitor)
    return totals[1:].reshape(grid.shape)


def _check_negative(source: RasterSource, values: set[float], monitor: Monitor) -> None:
    """Many files mark "no data" with one negative value and fail to say so. Any other is an error."""
    if len(values) > 1 or any(value > _HIGHEST_MARK and value != -1 for value in values):
        raise InputError(
            f"{source.label} has negative values, such as {max(values):g}, which cannot be people. Choose a raster of "
            "counts, or set those values as no data."
        )
    for value in values:
        monitor.warn(f"{source.label}: pixels of {value:g} are taken as empty, and count as 0.")


def _warn_of_widening(patch: Patch, by_walls: bool) -> None:
    lost = (
        " Where they cross or follow a thin impassable line, such as a river, a bridge or the road itself can be lost, "
        "and times be far too long."
    )
    patch.monitor.warn(
        f"{patch.source.label} is finer than the cells. Its thin fast lines, such as roads, are widened to whole "
        f"cells, so times near them come out too short.{lost if by_walls else ''} Choose cells nearer to its own "
        f"{patch.grid.cell_m / patch.per_cell:.3g} m, or give the roads as lines."
    )


def _average(patch: Patch, speeds: Array, chosen: Array, speed: Array) -> None:
    """Give the chosen cells the mean pace of their passable ground."""
    if chosen.any():
        ground = patch.sum_over_cells(speeds > 0)
        pace = patch.sum_over_cells(
            np.divide(1, np.maximum(speeds, _CRAWL), out=np.zeros(speeds.shape), where=speeds > 0)
        )
        np.divide(ground, pace, out=speed, where=chosen & (ground > _SLIVER) & (pace > 0))


def _summarise(patch: Patch, speeds: Array, classes: Array | None, speed: Array, pixel: Array) -> None:
    """Give each cell its commonest class, or else open or close it as most of its pixels are."""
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
            tally = count(members)
            tally = tally + 0.5 * (tally > 0) * (classes.ravel()[patch.nearest] == each)
            pixel[(tally > most) & (patch.nearest >= 0)] = members[0]
            most = np.maximum(most, tally)
        speed[pixel >= 0] = speeds[pixel[pixel >= 0]]
        return
    passable = speeds > 0
    passing, closed, void = count(passable), count(speeds <= 0), count(np.isnan(speeds))
    lead = 2 * passing - (passing + closed + void)
    opened = (lead > 0) & (patch.nearest >= 0)
    speed[opened] = count(passable, speeds[passable])[opened] / passing[opened]  # until they are averaged by area
    speed[lead < 0] = np.where(closed > void, 0, np.nan)[lead < 0]


def _long(thin: Array, width: int) -> Array:
    """Keep the connected features that run on for several times their greatest width."""
    labels, _ = ndimage.label(thin, np.ones((3, 3)))
    extents = [max(side.stop - side.start for side in box) for box in ndimage.find_objects(labels)]
    return (np.array([0, *extents]) >= 3 * width)[labels]


def _joins(marked: Array) -> tuple[Array, Array]:
    """Return the flat indices of the pairs of marked pixels that touch, by a side or only by a corner."""
    padded, columns = np.pad(marked, 1), marked.shape[1]
    east, west, south = padded[1:-1, 2:], padded[1:-1, :-2], padded[2:, 1:-1]
    others = east, south, padded[2:, 2:] & ~east & ~south, padded[2:, :-2] & ~west & ~south
    steps = 1, columns, columns + 1, columns - 1
    pairs = [(np.flatnonzero(marked & other), step) for other, step in zip(others, steps)]
    return np.concatenate([first for first, _ in pairs]), np.concatenate([first + step for first, step in pairs])


def _draw_fast_lines(patch: Patch, fast: Array, speeds: Array, speed: Array, pixel: Array) -> int:
    """Give each cell on a fast line the speed of that line's fastest pixel in it, and count the cells changed."""
    first, second = _joins(fast)
    slower = np.where(speeds[first] < speeds[second], first, second)
    centres = np.flatnonzero(fast)
    # The points between pixels close the gaps that a turned grid would leave.
    middles = (np.array(np.divmod(first, fast.shape[1])) + np.array(np.divmod(second, fast.shape[1]))) / 2
    places = np.concatenate([np.divmod(centres, fast.shape[1]), middles], axis=1)
    cells, pixels = patch.grid.index_of(patch.to_cells(*places)), np.concatenate([centres, slower])
    best = least_per_group(cells, -speeds[pixels])
    best = best[(cells[best] >= 0) & ~(speed[cells[best]] >= speeds[pixels[best]])]
    speed[cells[best]], pixel[cells[best]] = speeds[pixels[best]], pixels[best]
    return len(best)
