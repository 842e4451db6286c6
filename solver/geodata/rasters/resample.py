"""Resampling that keeps the meaning of speeds."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...base.arrays import Array, least_per_group
from ...base.errors import InputError
from ...base.messages import joined, message
from ...base.progress import Monitor
from ...base.segments import no_segments
from ...spec import parameters as p
from ..grid.grid import Grid
from .source import Patch, RasterSource
from .thin_lines import ThinLines, fast_lines, faster_than_usual, long_features, passages, touching

_MOST_PIXELS = 30_000_000  # read in full for speeds; past this, pixels are skipped
COARSER = 1.3  # cells count as coarser than a raster's pixels from this factor
_FEW_LINE_PIXELS = 400_000  # up to this many fast pixels are all kept as lines
_MOST_LINE_PIXELS = 8_000_000  # more are refused, because each becomes a node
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
    _, _, width, height = window
    step_that_fits = math.ceil(math.sqrt(width * height / _MOST_PIXELS))
    step_of_a_cell = max(int(source.pixels_per_cell(grid)), 1)
    step = min(step_that_fits, step_of_a_cell)
    if step > 1:
        monitor.warn(
            message(
                "{layer} has so many pixels that only one in {step} was read in each direction. Roads and rivers that "
                "are narrower than {step} pixels can be lost. Give those as line layers.",
                layer=source.label,
                step=step,
            )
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
    shape = patch.grid.shape
    cells = _Cells(speed=np.append(speeds, np.nan)[patch.nearest], pixel=patch.nearest.copy())
    if patch.aligned:
        return Resampled(cells.speed.reshape(shape), cells.pixel.reshape(shape), no_segments())

    pixels = _Pixels(patch, speeds)
    coarser = patch.per_cell > COARSER
    keeps_lines = coarser and keep_lines
    lines = None
    as_lines = np.zeros_like(pixels.fast)  # the pixels that are left out of the cells
    if keeps_lines:
        as_lines = pixels.lines_to_keep()
        lines = _thin_lines(patch, pixels, as_lines | passages(pixels.shut, pixels.width), rigid)

    if coarser and classes is not None:
        _take_commonest_class(patch, speeds.ravel(), classes.ravel(), as_lines.ravel(), cells)
    elif coarser:
        _open_or_close(patch, speeds.ravel(), cells)

    if patch.per_cell > 1:
        averaged = cells.speed > 0
        if classes is not None or not coarser:
            averaged &= _cells_on(patch, pixels.slow_lines(as_lines))
        _average(patch, np.where(as_lines, 0, speeds), averaged, cells)

    near_barrier = pixels.near_thin_barriers()
    if not keeps_lines:
        changed = _draw_fast_lines(patch, pixels.fast, speeds.ravel(), cells)
        if changed and coarser:
            _warn_of_widening(patch, near_barriers=bool((near_barrier & pixels.fast).any()))
    # A wall runs on into the thick ground that it joins, so that no gap opens between the two.
    walls = _walls(patch, near_barrier & pixels.shut)
    return Resampled(cells.speed.reshape(shape), cells.pixel.reshape(shape), walls, lines)


class _Cells(NamedTuple):
    """The flat `speed` and `pixel` of a `Resampled`, which the steps change in place."""

    speed: Array
    pixel: Array


class _Pixels:
    """A patch's speeds, and the features in them that are too thin for the cells."""

    def __init__(self, patch: Patch, speeds: Array) -> None:
        self.speeds = speeds
        self.width = 2 * math.ceil(patch.per_cell) + 1  # a feature of fewer pixels across is thin
        self._level = np.nan_to_num(speeds).astype(np.float32)  # 0 where there are no data
        self.shut = self._level <= 0
        self.fast = fast_lines(self._level, self.width)

    def lines_to_keep(self) -> Array:
        if self.fast.sum() <= _FEW_LINE_PIXELS:
            return self.fast
        # On rough ground most pixels beat the slowest nearby. Where they are too many, only the real lines are kept.
        return long_features(self.fast & faster_than_usual(self._level, self.width), self.width)

    def slow_lines(self, left_out: Array) -> Array:
        # A closing fills what is both thin and lower than its surroundings.
        slower = self._level * _SLOWER < ndimage.grey_closing(self._level, self.width)
        return long_features(slower & ~self.shut & ~left_out, self.width)

    def near_thin_barriers(self) -> Array:
        thin = self.shut > ndimage.grey_opening(self.shut.view(np.uint8), self.width)
        barriers = long_features(thin, self.width)
        return ndimage.maximum_filter(barriers, self.width)


def _in_cell_coordinates(patch: Patch, flat_indices: Array) -> Array:
    rows, columns = np.divmod(flat_indices, patch.stored.shape[1])
    return patch.to_cells(rows, columns)


def _thin_lines(patch: Patch, pixels: _Pixels, kept: Array, rigid: Array | None) -> ThinLines | None:
    indices = np.flatnonzero(kept)
    if len(indices) > _MOST_LINE_PIXELS:
        raise InputError(
            message(
                "{layer} has {count:,} pixels of roads and other thin lines. The limit is {limit:,}. Choose a smaller "
                "area, or remove the roads from the raster and give them as a line layer.",
                layer=patch.source.label,
                count=len(indices),
                limit=_MOST_LINE_PIXELS,
            )
        )
    if not len(indices):
        return None
    lines = ThinLines(
        places=_in_cell_coordinates(patch, indices),
        pace=1 / pixels.speeds.ravel()[indices],
        rigid=np.zeros(len(indices), dtype=bool) if rigid is None else rigid.ravel()[indices],
        joins=np.searchsorted(indices, touching(kept, pixels.shut)),
        pixel=1 / patch.per_cell,
    )
    on_grid = patch.grid.index_of(lines.places) >= 0
    every_join = np.ones(lines.joins.shape[1], dtype=bool)
    return lines.take(on_grid, every_join)


def _walls(patch: Patch, marked: Array) -> Array:
    """Return a segment in cell coordinates between each two marked pixels that touch."""
    first, second = touching(marked)
    walls = np.stack([_in_cell_coordinates(patch, first), _in_cell_coordinates(patch, second)], axis=1)
    return walls[np.isfinite(walls).all(axis=(1, 2))]


def _warn_of_widening(patch: Patch, near_barriers: bool) -> None:
    sentences: list[str] = [
        message(
            "{layer} has pixels that are smaller than the cells. Its thin fast lines, such as roads, are widened to "
            "whole cells, so the times near them are too short.",
            layer=patch.source.label,
        )
    ]
    if near_barriers:
        sentences.append(
            "Some of them cross or follow a thin impassable line, such as a river. There, a bridge or the road itself "
            "can be lost, and the times can be far too long."
        )
    sentences.append(
        message(
            "Set {setting} closer to the pixel size of {size:.3g} m, or use the raster itself with the graph engine.",
            setting=p.CELL_SIZE.mention,
            size=patch.grid.cell_m / patch.per_cell,
        )
    )
    patch.monitor.warn(joined(*sentences))


def _cells_on(patch: Patch, marked: Array) -> Array:
    """Mark the cells that cover a part of a marked pixel."""
    if not marked.any():
        return np.zeros(patch.grid.size, dtype=bool)
    return patch.sum_over_cells(marked) > _SLIVER


def _average(patch: Patch, speeds: Array, chosen: Array, cells: _Cells) -> None:
    """Give the chosen cells the mean pace of their passable ground."""
    if not chosen.any():
        return
    passable = speeds > 0
    ground = patch.sum_over_cells(passable)
    paces = np.divide(1, np.maximum(speeds, _CRAWL), out=np.zeros(speeds.shape), where=passable)
    total_pace = patch.sum_over_cells(paces)
    np.divide(ground, total_pace, out=cells.speed, where=chosen & (ground > _SLIVER) & (total_pace > 0))


class _PixelCounter:
    """Counts pixels by the cell that their centre falls in."""

    def __init__(self, patch: Patch) -> None:
        self._size = patch.grid.size
        self._cell = patch.cell_of_pixels()
        self._cell[self._cell < 0] = self._size  # one more cell takes those off the grid

    def count(self, chosen: Array, weights: Array | None = None) -> Array:
        return np.bincount(self._cell[chosen], weights, self._size + 1)[: self._size]


def _take_commonest_class(patch: Patch, speeds: Array, classes: Array, as_lines: Array, cells: _Cells) -> None:
    """The arrays are flat. The pixels that are kept `as_lines` decide a class only where there is no other."""
    counter = _PixelCounter(patch)
    on_patch = patch.nearest >= 0
    class_at_centre = classes[patch.nearest]
    most = np.zeros(patch.grid.size)
    for each in np.flatnonzero(np.bincount(classes)):
        patch.monitor.check()
        members = np.flatnonzero(classes == each)
        votes = counter.count(members, weights=np.where(as_lines[members], _SLIVER, 1))
        # A tie goes to the class under the centre.
        votes = np.where((votes >= 1) & (class_at_centre == each), votes + 0.5, votes)
        cells.pixel[(votes > most) & on_patch] = members[0]
        most = np.maximum(most, votes)
    has_pixel = cells.pixel >= 0
    cells.speed[has_pixel] = speeds[cells.pixel[has_pixel]]


def _open_or_close(patch: Patch, speeds: Array, cells: _Cells) -> None:
    """Open or close each cell as most of its pixels are. With a tie it stays as the pixel under its centre is."""
    counter = _PixelCounter(patch)
    is_passable = speeds > 0
    passable = counter.count(is_passable)
    closed = counter.count(speeds <= 0)
    void = counter.count(np.isnan(speeds))
    opened = (passable > closed + void) & (patch.nearest >= 0)
    total_speed = counter.count(is_passable, weights=speeds[is_passable])
    cells.speed[opened] = total_speed[opened] / passable[opened]  # until they are averaged by area
    shut = passable < closed + void
    cells.speed[shut] = np.where(closed[shut] > void[shut], 0, np.nan)


def _draw_fast_lines(patch: Patch, fast: Array, speeds: Array, cells: _Cells) -> int:
    """Give each cell on a fast line the speed of that line's fastest pixel in it, and count the cells changed."""
    columns = fast.shape[1]

    def positions(flat_indices: Array) -> Array:
        return np.array(np.divmod(flat_indices, columns))  # rows and columns

    centres = np.flatnonzero(fast)
    # The points between pixels close the gaps that a turned grid would leave. Each stands for the slower of its two.
    first, second = touching(fast)
    middles = (positions(first) + positions(second)) / 2
    slower = np.where(speeds[first] < speeds[second], first, second)
    row, column = np.concatenate([positions(centres), middles], axis=1)
    cell = patch.grid.index_of(patch.to_cells(row, column))
    pixel = np.concatenate([centres, slower])

    fastest = least_per_group(cell, -speeds[pixel])
    cell = cell[fastest]
    pixel = pixel[fastest]
    fast_enough = cells.speed[cell] >= speeds[pixel]  # not so a cell with no data
    changed = (cell >= 0) & ~fast_enough
    cells.speed[cell[changed]] = speeds[pixel[changed]]
    cells.pixel[cell[changed]] = pixel[changed]
    return int(changed.sum())
