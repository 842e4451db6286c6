"""Heights in metres on the grid: units, voids and resampling."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_matrix, identity
from scipy.sparse.linalg import spsolve

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.messages import message, plural
from ...base.progress import Monitor
from ...spec import parameters as p
from ...spec.options import ZUnit
from ..crs import parse_crs
from ..grid.grid import Grid
from .source import Patch, RasterSource

SMALL_VOID = 100  # pixels: a void up to this size is filled
_PAD = 12  # pixels that are read beyond the grid, so that a small void at its edge is seen whole
_SEAM_WIDTH = 2  # pixels, at most
_SEAM_LENGTH = 15  # pixels, at least
_SEAM_DEPTH = 5.0  # metres: a line of 0 is a seam where the ground on both sides is this far from 0
_VOID_MARKS = -32768, -32767, -9999, 32767, 65535  # values that stand for "no data" in files that fail to say so
_IMPOSSIBLE_HEIGHT = 40_000  # in feet or metres, up or down
_HIGHEST_M = 9000  # above every mountain
_FOOT = 0.3048  # metres
# A band's unit: its symbol, the start of its name, and its length in metres
_METRIC_UNITS = ("m", "met", 1.0), ("dm", "dec", 0.1), ("cm", "cen", 0.01), ("mm", "mil", 0.001)
_EIGHT = np.ones((3, 3))  # pixels touch by a side or by a corner


def read_heights(dem: RasterSource, grid: Grid, unit: ZUnit, monitor: Monitor) -> Array:
    """Return each cell's height, NaN where there is none."""
    if dem.file.colour == "palette":
        raise InputError(
            message("{layer} holds colours or classes, not heights. Choose an elevation raster.", layer=dem.label)
        )
    step = max(int(dem.pixels_per_cell(grid) / 2), 1)  # two pixels across a cell are enough
    patch = dem.read(grid, dem.window(grid, pad=_PAD * step), step, monitor)
    heights = _in_metres(patch, unit, monitor)
    _fill_gaps(heights, dem.label, monitor)
    known = np.isfinite(heights)
    present = np.append(known, False)[patch.nearest]  # for each cell; one off the patch takes the added False
    if not present.any():
        raise dem.misses()
    if patch.aligned:
        sampled = heights.ravel()[patch.nearest]
    else:
        heights = extend(heights, known)
        if patch.per_cell > 1:
            weights = _footprint(patch.per_cell)
            for axis in (0, 1):
                heights = ndimage.convolve1d(heights, weights, axis, mode="nearest")
        sampled = ndimage.map_coordinates(heights, patch.under_cells, order=1, mode="nearest")
    return np.where(present, sampled, np.nan).astype(np.float32).reshape(grid.shape)


def extend(values: Array, known: Array) -> Array:
    """Give each unknown cell the value of the nearest known one."""
    if known.all():
        return values
    nearest_known = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return values[tuple(nearest_known)]


def _footprint(per_cell: float) -> Array:
    """Return the weights of a mean over a cell's width. At one pixel a cell, they leave the pixels as they are."""
    offsets = np.arange(-np.ceil(per_cell), np.ceil(per_cell) + 1)
    covered = np.clip(per_cell / 2 + 0.5 - np.abs(offsets), 0, 1)  # the share of each pixel that is in the cell
    return covered / covered.sum()


def _in_metres(patch: Patch, unit: ZUnit, monitor: Monitor) -> Array:
    """Return each pixel's height, NaN where there is none."""
    heights = patch.values()
    heights[np.isin(patch.stored, _VOID_MARKS)] = np.nan
    heights[np.abs(heights) > _IMPOSSIBLE_HEIGHT] = np.nan
    heights *= _metres_per_unit(patch.source, unit, monitor)
    if (heights > _HIGHEST_M).any():
        monitor.warn(
            message(
                "{layer} has heights up to {highest:.0f} m. If its values are feet, choose feet in {setting}.",
                layer=patch.source.label,
                highest=np.nanmax(heights),
                setting=p.Z_UNIT.mention,
            )
        )
    return heights


def _metres_per_unit(dem: RasterSource, unit: ZUnit, monitor: Monitor) -> float:
    if unit != ZUnit.AUTOMATIC:
        return _FOOT if unit == ZUnit.FEET else 1.0
    for find_unit in (_unit_of_band, _unit_of_vertical_crs, _unit_of_projection):  # the most reliable first
        metres = find_unit(dem, monitor)
        if metres is not None:
            return metres
    return 1.0


def _unit_of_band(dem: RasterSource, monitor: Monitor) -> float | None:
    name = dem.file.unit.strip().lower()
    if any(word in name for word in ("ft", "foot", "feet")):
        monitor.note(message("{layer}: the heights are read as feet, because its band has that unit.", layer=dem.label))
        return _FOOT
    for symbol, start, metres in _METRIC_UNITS:
        if name == symbol or name.startswith(start):
            return metres
    return None


def _unit_of_vertical_crs(dem: RasterSource, monitor: Monitor) -> float | None:
    # A CRS that the user assigned may lack the vertical part that the file's own has.
    systems = [crs for crs in (dem.crs, parse_crs(dem.file.crs, dem.label)) if crs is not None]
    upwards = [axis for crs in systems for axis in crs.axis_info if axis.direction == "up"]
    if not upwards:
        return None
    monitor.note(
        message(
            '{layer}: the unit of height is "{unit}", because its vertical CRS has that unit.',
            layer=dem.label,
            unit=upwards[0].unit_name,
        )
    )
    return float(upwards[0].unit_conversion_factor)


def _unit_of_projection(dem: RasterSource, monitor: Monitor) -> float | None:
    if dem.crs is None or not dem.crs.is_projected:
        return None
    axis = dem.crs.axis_info[0]
    if axis.unit_conversion_factor != 1:
        monitor.warn(
            message(
                '{layer} does not state its unit of height, so the unit of its CRS is used: "{unit}". If the heights '
                "are metres, choose metres in {setting}.",
                layer=dem.label,
                unit=axis.unit_name,
                setting=p.Z_UNIT.mention,
            )
        )
    return float(axis.unit_conversion_factor)


def _fill_gaps(heights: Array, label: str, monitor: Monitor) -> None:
    """Fill seams and small voids, in place."""
    in_seams = _fill_seams(heights) + _fill_seams(heights.T)
    if in_seams:
        monitor.warn(
            plural(
                in_seams,
                "{layer}: 1 pixel in the seams between tiles had no height. It was filled from the heights on both "
                "sides.",
                "{layer}: {count:,} pixels in the seams between tiles had no height. They were filled from the heights "
                "on both sides.",
                layer=label,
            ),
            routine=True,
        )
    in_voids = _fill_small_voids(heights)
    if in_voids:
        monitor.warn(
            plural(
                in_voids,
                "{layer}: 1 pixel had no height. It was filled from the heights around it.",
                "{layer}: {count:,} pixels in small gaps had no height. They were filled from the heights around them.",
                layer=label,
            ),
            routine=True,
        )


def _fill_seams(heights: Array) -> int:
    """Bridge long north-south lines of no data, or of 0 in higher ground, in place; return the pixels filled."""
    gap = np.isnan(heights) | (heights == 0)
    columns = np.flatnonzero(gap.sum(axis=0) >= _SEAM_LENGTH)
    filled = 0
    for width in range(1, _SEAM_WIDTH + 1):
        has_both_sides = (columns > 0) & (columns + width < gap.shape[1])
        for column in columns[has_both_sides].tolist():
            filled += _fill_seam(heights, gap, column, width)
    return filled


def _fill_seam(heights: Array, gap: Array, column: int, width: int) -> int:
    """Fill `width` columns from `column` on, if they hold a seam, and update `gap`; return the pixels filled."""
    inside = slice(column, column + width)
    left = heights[:, column - 1]
    right = heights[:, column + width]
    # A mark for each row
    is_gap = gap[:, inside].all(axis=1)
    is_void = np.isnan(heights[:, inside]).all(axis=1) & np.isfinite(left + right)
    is_deep = np.minimum(np.abs(left), np.abs(right)) > _SEAM_DEPTH
    unmistakable = is_void | (is_gap & is_deep)
    if unmistakable.sum() < _SEAM_LENGTH:
        return 0
    has_long_run = ndimage.binary_erosion(unmistakable, np.ones(_SEAM_LENGTH)).any()
    if not has_long_run:
        return 0
    # The whole line counts once some of it is unmistakable, since a seam also crosses low ground.
    between_heights = is_gap & ~gap[:, column - 1] & ~gap[:, column + width]
    rows = np.flatnonzero(between_heights | is_void)
    shares = np.arange(1, width + 1) / (width + 1)
    heights[rows, inside] = left[rows, None] + (right - left)[rows, None] * shares
    gap[rows, inside] = False
    return width * len(rows)


def _fill_small_voids(heights: Array) -> int:
    """Stretch a smooth (Laplace) surface over each small inner void, in place; return the pixels filled."""
    labels, count = ndimage.label(np.isnan(heights), _EIGHT)
    is_filled = np.bincount(labels.ravel(), minlength=count + 1) <= SMALL_VOID  # for each label
    is_filled[0] = False  # the pixels that have a height
    at_edge = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    is_filled[at_edge] = False
    void = np.flatnonzero(is_filled[labels])
    if not len(void):
        return 0
    # Each void pixel is the mean of its four neighbours: 4 * itself - the void ones = the sum of the known ones.
    columns = heights.shape[1]
    neighbours = void[:, None] + np.array([1, -1, columns, -columns])
    neighbour_heights = heights.ravel()[neighbours]
    pixel, side = np.nonzero(np.isnan(neighbour_heights))
    void_neighbour = np.searchsorted(void, neighbours[pixel, side])
    touching = coo_matrix((np.ones(len(pixel)), (pixel, void_neighbour)), shape=(len(void), len(void)))
    equations = (4 * identity(len(void)) - touching).tocsc()
    heights.flat[void] = spsolve(equations, np.nansum(neighbour_heights, axis=1))
    return len(void)
