"""Head counts from a raster onto the grid, with their total kept."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.progress import Monitor
from ..grid.grid import Grid
from ..vectors.geometry import Geometry, contains, outline
from .source import CHUNK, RasterSource

_HIGHEST_MARK = -99


def read_totals(
    source: RasterSource, grid: Grid, area: Geometry, spots: Array, reach: float, monitor: Monitor
) -> tuple[Array, Array]:
    """Share out each pixel's count among the cells that it covers, keeping the total that lies in the area.

    What lies within `reach` of one of the `spots`, both in cells, goes to that. Return the totals of cells and of
    spots.
    """
    tree = cKDTree(spots) if len(spots) else None
    edge = np.append(ndimage.maximum_filter(grid.touched(outline(area)), 3), False)
    inside = np.append(grid.inside(area), False)
    column, row, width, height = source.window(grid)
    finest = min(0.5, 2 * reach) if len(spots) else 0.5  # cells: the parts into which a pixel is cut
    parts = min(math.ceil(1 / finest / source.pixels_per_cell(grid) - 1e-3), 1000)
    offsets = (np.arange(parts) + 0.5) / parts - 0.5
    down, across = (each.ravel() for each in np.meshgrid(offsets, offsets))
    totals = np.zeros(grid.size + 1 + len(spots))
    batch = max(CHUNK // parts**2, 1)
    negative: set[float] = set()
    strip = max(4 * CHUNK // width, 1)
    for top in range(row, row + height, strip):
        patch = source.read(grid, (column, top, width, min(strip, row + height - top)), 1, monitor)
        counts = patch.values()
        negative |= set(np.unique(counts[counts < 0])[:3].tolist())
        rows, columns = np.nonzero(counts > 0)
        for start in range(0, len(rows), batch):
            r = rows[start : start + batch, None]
            c = columns[start : start + batch, None]
            places = patch.to_cells((r + down).ravel(), (c + across).ravel())
            cells = grid.index_of(places)
            kept = inside[cells]
            doubtful = edge[cells]
            kept[doubtful] = contains(area, grid.to_map(places[doubtful]))
            if tree is not None:
                spot = tree.query(places, p=np.inf, distance_upper_bound=reach)[1]
                cells = np.where(spot < len(spots), grid.size + spot, cells)
            totals += np.bincount(cells + 1, kept * np.repeat(counts[r, c] / parts**2, parts**2), len(totals))
    _check_negative(source, negative, monitor)
    return totals[1 : grid.size + 1].reshape(grid.shape), totals[grid.size + 1 :]


def _check_negative(source: RasterSource, values: set[float], monitor: Monitor) -> None:
    """Many files mark "no data" with one negative value and fail to say so. Any other is an error."""
    if len(values) > 1 or any(value > _HIGHEST_MARK and value != -1 for value in values):
        raise InputError(
            f"{source.label} has negative values, such as {max(values):g}, which cannot be people. Choose a raster of "
            "counts, or set those values as no data."
        )
    for value in values:
        monitor.warn(f"{source.label}: pixels of {value:g} are taken as empty, and count as 0.", routine=True)
