"""Heights in metres on the grid: units, voids and resampling."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_matrix, identity
from scipy.sparse.linalg import spsolve

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.progress import Monitor
from ...spec.options import ZUnit
from ..crs import parse_crs
from ..grid.grid import Grid
from .source import RasterSource

SMALL_VOID = 100  # pixels
_SEAM_WIDTH, _SEAM_LENGTH = 2, 15  # pixels, at most and at least
_SEAM_DEPTH = 5.0  # metres: a line of 0 is a seam where the ground on both sides is this far from 0
_FOOT = 0.3048
_EIGHT = np.ones((3, 3))


def read_heights(dem: RasterSource, grid: Grid, unit: ZUnit, monitor: Monitor) -> Array:
    """Return each cell's height, NaN where there is none."""
    if dem.file.colour == "palette":
        raise InputError(f"{dem.label} holds colours or classes, not heights. Choose an elevation raster.")
    step = max(int(dem.pixels_per_cell(grid) / 2), 1)
    patch = dem.read(grid, dem.window(grid, pad=12 * step), step, monitor)
    heights = patch.values()
    # Values that stand for "no data" in files that fail to say so.
    heights[np.isin(patch.stored, (-32768, -32767, -9999, 32767, 65535)) | (np.abs(heights) > 40_000)] = np.nan
    heights *= _metres_per_unit(dem, unit, monitor)
    if (heights > 9000).any():
        monitor.warn(
            f"{dem.label} has heights up to {np.nanmax(heights):.0f} m. If they are feet, set the height unit."
        )
    seams = _fill_seams(heights) + _fill_seams(heights.T)
    if seams:
        monitor.warn(
            f"{dem.label}: filled {seams} pixel(s) in seams between tiles from the heights on both sides.", routine=True
        )
    filled = _fill_small_voids(heights)
    if filled:
        monitor.warn(
            f"{dem.label}: filled {filled} pixel(s) in small voids from the heights around them.", routine=True
        )
    known = np.isfinite(heights)
    present = np.append(known, False)[patch.nearest]
    if not present.any():
        raise dem.misses()
    if patch.aligned:
        sampled = heights.ravel()[patch.nearest]
    else:
        heights = extend(heights, known)
        if patch.per_cell > 1:
            # The mean over a cell's footprint; at one pixel a cell, this leaves the pixels as they are.
            offsets = np.arange(-np.ceil(patch.per_cell), np.ceil(patch.per_cell) + 1)
            weights = np.clip(patch.per_cell / 2 + 0.5 - np.abs(offsets), 0, 1)
            for axis in (0, 1):
                heights = ndimage.convolve1d(heights, weights / weights.sum(), axis, mode="nearest")
        sampled = ndimage.map_coordinates(heights, patch.under_cells, order=1, mode="nearest")
    return np.where(present, sampled, np.nan).astype(np.float32).reshape(grid.shape)


def extend(values: Array, known: Array) -> Array:
    """Give each unknown cell the value of the nearest known one."""
    if known.all():
        return values
    return values[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]


def _metres_per_unit(dem: RasterSource, unit: ZUnit, monitor: Monitor) -> float:
    if unit != ZUnit.AUTOMATIC:
        return _FOOT if unit == ZUnit.FEET else 1.0
    name = dem.file.unit.strip().lower()
    if any(word in name for word in ("ft", "foot", "feet")):
        monitor.note(f"{dem.label}: heights are in feet, as its band says.")
        return _FOOT
    for names, metres in ((("m", "met"), 1.0), (("dm", "dec"), 0.1), (("cm", "cen"), 0.01), (("mm", "mil"), 0.001)):
        if name == names[0] or name.startswith(names[1]):
            return metres
    for crs in (dem.crs, parse_crs(dem.file.crs, dem.label)):
        for axis in crs.axis_info if crs else ():
            if axis.direction == "up":
                monitor.note(f'{dem.label}: the unit of height is "{axis.unit_name}", as its vertical CRS says.')
                return float(axis.unit_conversion_factor)
    if dem.crs is not None and dem.crs.is_projected and dem.crs.axis_info[0].unit_conversion_factor != 1:
        axis = dem.crs.axis_info[0]
        monitor.warn(
            f'{dem.label} does not state its unit of height, so that of its CRS is assumed: "{axis.unit_name}". '
            "If the heights are metres, set the height unit."
        )
        return float(axis.unit_conversion_factor)
    return 1.0


def _fill_seams(heights: Array) -> int:
    """Bridge long north-south lines of no data, or of 0 in higher ground, in place; return the pixels filled."""
    gap = np.isnan(heights) | (heights == 0)
    filled = 0
    columns = np.flatnonzero(gap.sum(axis=0) >= _SEAM_LENGTH)
    for width in range(1, _SEAM_WIDTH + 1):
        for column in columns[(columns > 0) & (columns + width < gap.shape[1])].tolist():
            inside = slice(column, column + width)
            (left, right) = heights[:, [column - 1, column + width]].T
            void = np.isnan(heights[:, inside]).all(axis=1) & np.isfinite(left + right)
            seam = void | gap[:, inside].all(axis=1) & (np.minimum(np.abs(left), np.abs(right)) > _SEAM_DEPTH)
            if seam.sum() >= _SEAM_LENGTH:
                # The whole line counts once some of it is unmistakable, since a seam also crosses low ground.
                rows = np.flatnonzero(gap[:, inside].all(axis=1) & ~gap[:, column - 1] & ~gap[:, column + width])
                rows = np.union1d(rows, np.flatnonzero(void))
                if ndimage.binary_erosion(seam, np.ones(_SEAM_LENGTH)).any():
                    shares = np.arange(1, width + 1) / (width + 1)
                    heights[rows, inside] = left[rows, None] + (right - left)[rows, None] * shares
                    gap[rows, inside] = False
                    filled = filled + width * len(rows)
    return filled


def _fill_small_voids(heights: Array) -> int:
    """Stretch a smooth (Laplace) surface over each small inner void, in place; return the pixels filled."""
    labels, count = ndimage.label(np.isnan(heights), _EIGHT)
    small = np.bincount(labels.ravel(), minlength=count + 1) <= SMALL_VOID
    small[np.concatenate([[0], labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = False
    void = np.flatnonzero(small[labels])
    if not len(void):
        return 0
    around = void[:, None] + np.array([1, -1, heights.shape[1], -heights.shape[1]])
    values = heights.ravel()[around]
    pixel, side = np.nonzero(np.isnan(values))
    inner = coo_matrix((np.ones(len(pixel)), (pixel, np.searchsorted(void, around[pixel, side]))), (len(void),) * 2)
    heights.flat[void] = spsolve((4 * identity(len(void)) - inner).tocsc(), np.nansum(values, axis=1))
    return len(void)
