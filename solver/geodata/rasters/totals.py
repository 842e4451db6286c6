"""Head counts from a raster onto the grid, with their total kept."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.messages import message
from ...base.progress import Monitor
from ..formats.raster_files import Window
from ..grid.grid import Grid
from ..vectors.geometry import Geometry, contains, outline
from .source import CHUNK, Patch, RasterSource

_HIGHEST_MARK = -99  # a negative value up to this can be a mark for no data, and so can -1
_LARGEST_PART = 0.5  # cells: a pixel is cut into parts no wider than this
_MOST_PARTS = 1000  # along a side of a pixel
_STRIP_PIXELS = 4 * CHUNK  # read at a time


def read_totals(
    source: RasterSource, grid: Grid, area: Geometry, spots: Array, reach: float, monitor: Monitor
) -> tuple[Array, Array]:
    """Share out each pixel's count among the cells that it covers, keeping the total that lies in the area.

    What lies within `reach` of one of the `spots`, both in cells, goes to that. Return the totals of cells and of
    spots.
    """
    window = source.window(grid)
    totals = _Totals(grid, area, spots, reach)
    largest_part = min(_LARGEST_PART, 2 * reach) if len(spots) else _LARGEST_PART
    parts = math.ceil(1 / largest_part / source.pixels_per_cell(grid) - 1e-3)  # rounding must not add a part
    parts = min(parts, _MOST_PARTS)
    negative: set[float] = set()
    for patch in _strips(source, window, grid, monitor):
        counts = patch.values()
        negative.update(np.unique(counts[counts < 0])[:3].tolist())  # a few are enough to judge by
        for places, shares in _parts_of_pixels(patch, counts, parts):
            totals.add(places, shares)
    _check_negative(source, negative, monitor)
    return totals.of_cells(), totals.of_spots()


class _Totals:
    """Adds up counts by the cell or the spot that they fall on."""

    def __init__(self, grid: Grid, area: Geometry, spots: Array, reach: float) -> None:
        self._grid = grid
        self._area = area
        self._reach = reach
        self._tree = cKDTree(spots) if len(spots) else None
        # A mark for each cell. A place off the grid has the index -1, and takes the added False.
        self._near_edge = np.append(ndimage.maximum_filter(grid.touched(outline(area)), 3), False)
        self._inside = np.append(grid.inside(area), False)
        self._sums = np.zeros(1 + grid.size + len(spots))  # off the grid, then the cells, then the spots

    def add(self, places: Array, counts: Array) -> None:
        """`places` are in cell coordinates. Those outside the area add nothing."""
        grid = self._grid
        index = grid.index_of(places)
        in_area = self._inside[index]
        doubtful = self._near_edge[index]
        in_area[doubtful] = contains(self._area, grid.to_map(places[doubtful]))
        if self._tree is not None:
            _, spot = self._tree.query(places, p=np.inf, distance_upper_bound=self._reach)
            has_spot = spot < self._tree.n
            index = np.where(has_spot, grid.size + spot, index)
        self._sums += np.bincount(index + 1, np.where(in_area, counts, 0), len(self._sums))

    def of_cells(self) -> Array:
        return self._sums[1 : 1 + self._grid.size].reshape(self._grid.shape)

    def of_spots(self) -> Array:
        return self._sums[1 + self._grid.size :]


def _strips(source: RasterSource, window: Window, grid: Grid, monitor: Monitor) -> Iterator[Patch]:
    """Read every pixel of the window, some rows at a time."""
    column, row, width, height = window
    strip_rows = max(_STRIP_PIXELS // width, 1)
    for top in range(row, row + height, strip_rows):
        rows = min(strip_rows, row + height - top)
        yield source.read(grid, (column, top, width, rows), step=1, monitor=monitor)


def _parts_of_pixels(patch: Patch, counts: Array, parts: int) -> Iterator[tuple[Array, Array]]:
    """Cut each pixel that has a count into `parts` by `parts` squares. Yield their centres and counts, in batches."""
    offsets = (np.arange(parts) + 0.5) / parts - 0.5
    down = np.tile(offsets, parts)
    across = np.repeat(offsets, parts)
    per_pixel = parts**2
    batch = max(CHUNK // per_pixel, 1)
    rows, columns = np.nonzero(counts > 0)
    for start in range(0, len(rows), batch):
        row = rows[start : start + batch, None]
        column = columns[start : start + batch, None]
        places = patch.to_cells((row + down).ravel(), (column + across).ravel())
        yield places, np.repeat(counts[row, column] / per_pixel, per_pixel)


def _check_negative(source: RasterSource, values: set[float], monitor: Monitor) -> None:
    """Many files mark "no data" with one negative value and fail to say so. Any other is an error."""
    if not values:
        return
    value = max(values)
    is_mark = len(values) == 1 and (value <= _HIGHEST_MARK or value == -1)
    if not is_mark:
        raise InputError(
            message(
                "{layer} has negative values, such as {value:g}. These cannot be numbers of people. Choose a raster of "
                'counts, or declare those values as "no data".',
                layer=source.label,
                value=value,
            )
        )
    monitor.warn(
        message("{layer}: pixels of {value:g} are taken as empty, and count as 0.", layer=source.label, value=value),
        routine=True,
    )
