"""The one place where rasters enter: checked, placed in the working CRS, and read by the window."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyproj import CRS
from scipy import ndimage

from ...base.arrays import Array, lengths
from ...base.errors import InputError
from ...base.messages import message
from ...base.progress import Monitor
from ...spec.layers import Raster, describe
from ..crs import check_coordinates, near_longitude, parse_crs, projection, same_crs
from ..formats.raster_files import RasterFile, Window
from ..grid.grid import Grid
from ..vectors.clipping import rim_of
from ..vectors.geometry import in_box
from .lattice import over_grid
from .mosaic import open_tiles

CHUNK = 500_000  # points converted between checks for Cancel
_PLACED_WITHIN = 1e-4  # pixels: about what a float32 position holds
_FLOAT32 = 2e-7  # the relative rounding of a float32
_NOWHERE = 1e30  # a coordinate for points that could not be projected
_FARTHEST = 1e9  # pixels: positions are kept within this, so that they can become integers


class RasterSource:
    """An open raster. Pixel coordinates are (column, row), with pixel corners at the integers."""

    def __init__(self, role: str, raster: Raster, monitor: Monitor) -> None:
        self.label = describe(role, raster)
        self._raster = raster
        self.file, transform = _open_checked(raster, self.label, monitor)
        self.crs = parse_crs(raster.crs or self.file.crs, self.label)
        west, x_per_column, x_per_row, north, y_per_column, y_per_row = transform
        self._origin = np.array([west, north]) + raster.shift
        self._axes = np.array([[x_per_column, y_per_column], [x_per_row, y_per_row]])
        rows, columns = self.file.shape
        corners = self._to_crs(np.array([[0, 0], [0, rows], [columns, 0], [columns, rows]]))
        self._middle = corners.mean(axis=0)
        check_coordinates(corners, self.crs, self.label)

    def cell_m(self, crs: CRS | None, near: Array) -> float:
        """Return the side of a square as large as a pixel near this point of the working CRS."""
        pixel = self._pixels_at(near[None], crs)
        with_neighbours = pixel + np.array([[0, 0], [1, 0], [0, 1]])
        corners = self.from_pixels(with_neighbours, crs)
        if not np.isfinite(corners).all():
            raise self.misses()
        width, height = lengths(corners[1:] - corners[0])
        return math.sqrt(width * height)

    def own_cells(self, crs: CRS | None) -> tuple[float, tuple[float, float]] | None:
        """Return the size and a corner of the pixels, if they can serve as cells in the working CRS."""
        (x_per_column, y_per_column), (x_per_row, y_per_row) = self._axes
        is_upright = x_per_row == 0 and y_per_column == 0
        is_square = math.isclose(abs(x_per_column), abs(y_per_row), rel_tol=1e-6)
        if not (same_crs(self.crs, crs) and is_upright and is_square):
            return None
        west, north = self._origin.tolist()
        return float(abs(x_per_column)), (west, north)

    def misses(self) -> InputError:
        return InputError(
            message(
                "{layer} has no data inside the area. Choose a raster that covers the area, and check the CRS of the "
                "raster and of the area.",
                layer=self.label,
            )
        )

    def to_pixels(self, points: Array) -> Array:
        """Convert points of the raster's own CRS. Those that could not be projected land far outside."""
        points = np.nan_to_num(points, nan=_NOWHERE, posinf=_NOWHERE, neginf=_NOWHERE)
        if self.crs is not None and self.crs.is_geographic:
            points[:, 0] = near_longitude(points[:, 0], self._middle[0])
        pixels = (points - self._origin) @ np.linalg.inv(self._axes)
        return np.clip(pixels, -_FARTHEST, _FARTHEST)

    def spans(self, points: Array, crs: CRS | None) -> Array:
        """Mark the points of the working CRS that lie within the raster's extent."""
        rows, columns = self.file.shape
        return in_box((0, 0, columns, rows), self._pixels_at(points, crs))

    def from_pixels(self, pixels: Array, crs: CRS | None) -> Array:
        return projection(self.crs, crs)(self._to_crs(pixels))

    def window(self, grid: Grid, pad: int = 0) -> Window:
        """Return the pixels under a grid, and `pad` more all around."""
        pixels = self._pixels_at(rim_of(grid.bounds()), grid.crs)
        first = np.maximum(np.floor(pixels.min(axis=0)) - pad - 1, 0).astype(int)
        last = np.minimum(np.ceil(pixels.max(axis=0)) + pad + 1, self.file.shape[::-1]).astype(int)
        if (last <= first).any():
            raise self.misses()
        column, row = first.tolist()
        width, height = (last - first).tolist()
        return column, row, width, height

    def pixels_per_cell(self, grid: Grid) -> float:
        rows, columns = grid.shape
        middle = grid.to_map(np.array([columns, rows]) / 2)
        return grid.cell_m / self.cell_m(grid.crs, middle)

    def read(self, grid: Grid, window: Window, step: int, monitor: Monitor) -> Patch:
        return Patch(self, grid, window, self.stored(window, step), monitor)

    def stored(self, window: Window, step: int) -> Array:
        """Read every `step`-th pixel of a window, before the band's scale and offset. NaN stands for no data."""
        _, _, width, height = window
        shape = math.ceil(height / step), math.ceil(width / step)
        try:
            stored = self.file.read(window, shape)
        except OSError as error:
            raise InputError(
                message(
                    "{layer} cannot be read. Download or export it again. Details: {details}",
                    layer=self.label,
                    details=error,
                )
            ) from error
        stored[np.isinf(stored)] = np.nan
        for least, greatest in self._raster.nodata:
            values = stored * self.file.scale + self.file.offset
            # QGIS shows scaled values as 32-bit floats, and users type what they see.
            least -= _FLOAT32 * abs(least)
            greatest += _FLOAT32 * abs(greatest)
            stored[(values >= least) & (values <= greatest)] = np.nan
        return stored

    def _pixels_at(self, points: Array, crs: CRS | None) -> Array:
        return self.to_pixels(projection(crs, self.crs)(points))

    def _to_crs(self, pixels: Array) -> Array:
        return self._origin + pixels @ self._axes


def _open_checked(raster: Raster, label: str, monitor: Monitor) -> tuple[RasterFile, tuple[float, ...]]:
    """Return the open raster and its geotransform, or raise InputError."""
    try:
        file = open_tiles(raster, label)
    except OSError as error:
        raise InputError(
            message(
                "{layer} cannot be opened as a raster. Choose a raster file. Details: {details}",
                layer=label,
                details=error,
            )
        ) from error
    if file.bands >= 3 and file.colour in ("red", "blue"):
        raise InputError(
            message(
                "{layer} is a colour picture, and holds no measured values. Choose a raster with one band.", layer=label
            )
        )
    if file.transform is None:
        raise InputError(message("{layer} has no position on the map. Georeference it first.", layer=label))
    if file.bands > 1:
        monitor.warn(message("{layer} has {count} bands. Only the first is used.", layer=label, count=file.bands))
    return file, file.transform


@dataclass(frozen=True)
class Patch:
    """Pixels read from a raster, and how they lie on the grid. Positions have the centres at the integers."""

    source: RasterSource
    grid: Grid
    window: Window
    stored: Array  # before the band's scale and offset
    monitor: Monitor

    def values(self) -> Array:
        return self.stored * self.source.file.scale + self.source.file.offset

    @cached_property
    def per_cell(self) -> float:
        """How many of these pixels span a cell."""
        return self.source.pixels_per_cell(self.grid) / math.sqrt(self._step.prod())

    @cached_property
    def under_cells(self) -> Array:
        """The (row, column) in the patch of each cell's centre: shape (2, cells)."""
        project = projection(self.grid.crs, self.source.crs)

        def exact(cells: Array) -> Array:
            self.monitor.check()
            pixels = self.source.to_pixels(project(self.grid.to_map(cells)))
            positions = (pixels - self.window[:2]) / self._step - 0.5
            return positions[:, ::-1]

        return over_grid(exact, self.grid.shape, _PLACED_WITHIN).reshape(2, -1)

    @cached_property
    def nearest(self) -> Array:
        """The flat index of the pixel under each cell's centre, or -1."""
        row = np.floor(self.under_cells[0] + 0.5).astype(np.int64)
        column = np.floor(self.under_cells[1] + 0.5).astype(np.int64)
        rows, columns = self.stored.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, row * columns + column, -1)

    @cached_property
    def aligned(self) -> bool:
        """Whether the pixels are the cells."""
        own = self.source.own_cells(self.grid.crs)
        if own is None or abs(self.per_cell - 1) > 1e-6:
            return False
        _, origin = own
        corner = self.grid.to_cells(np.array(origin)) + 0.5  # whole numbers at a cell's corner
        return bool(np.abs(corner - np.rint(corner)).max() < 1e-3)

    def to_cells(self, rows: Array, columns: Array) -> Array:
        """Convert positions in the patch to cell coordinates."""
        cells = np.empty((len(rows), 2))
        for part in self._chunks(len(rows)):
            pixels = (np.column_stack([columns[part], rows[part]]) + 0.5) * self._step + self.window[:2]
            cells[part] = self.grid.to_cells(self.source.from_pixels(pixels, self.grid.crs))
        return cells

    def cell_of_pixels(self) -> Array:
        """Return the flat index of the cell that each pixel's centre falls in, or -1."""
        found = np.empty(self.stored.size, dtype=np.int32)
        for part in self._chunks(len(found)):
            rows, columns = np.divmod(np.arange(part.start, part.stop), self.stored.shape[1])
            found[part] = self.grid.index_of(self.to_cells(rows, columns))
        return found

    def sum_over_cells(self, values: Array) -> Array:
        """Sum the pixels' values under each cell, each by the share of it that lies there.

        A turned cell is taken as an upright one of its size.
        """
        # At each pixel corner, the sum of all above it and to its left. A box's sum then follows from four corners.
        running = np.zeros(np.add(values.shape, 1))
        np.cumsum(values, axis=0, out=running[1:, 1:])
        np.cumsum(running, axis=1, out=running)
        centres = self.under_cells.astype(float) + 0.5
        rows, columns = self.grid.shape
        middle = rows // 2 * columns + columns // 2
        to_next_column = centres[:, middle + 1] - centres[:, middle]
        to_next_row = centres[:, middle + columns] - centres[:, middle]
        half = np.hypot(to_next_column, to_next_row) / 2  # of a cell's height and width, in pixels
        total = np.zeros(self.grid.size)
        for down, across in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            self.monitor.check()
            corners = centres + (half * (down, across))[:, None]
            total += down * across * ndimage.map_coordinates(running, corners, order=1, mode="nearest")
        return total

    @property
    def _step(self) -> Array:
        """How many of the file's columns and rows one pixel of the patch stands for."""
        return np.array(self.window[2:]) / self.stored.shape[::-1]

    def _chunks(self, size: int) -> Iterator[slice]:
        for start in range(0, size, CHUNK):
            self.monitor.check()
            yield slice(start, min(start + CHUNK, size))
