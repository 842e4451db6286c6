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
from ...base.progress import Monitor
from ...spec.layers import Raster, describe
from ..crs import check_coordinates, near_longitude, parse_crs, projection, same_crs
from ..formats.raster_files import Window
from ..grid.grid import Grid
from ..vectors.geometry import in_box
from ..vectors.shapes import rim_of
from .lattice import over_grid
from .mosaic import open_tiles

CHUNK = 500_000  # points converted between checks for Cancel
_PLACED_WITHIN = 1e-4  # pixels: about what a float32 position holds
_FLOAT32 = 2e-7  # its relative rounding


class RasterSource:
    """An open raster. Pixel coordinates are (column, row), with pixel corners at the integers."""

    def __init__(self, role: str, raster: Raster, monitor: Monitor) -> None:
        self.label = describe(role, raster)
        self._raster = raster
        try:
            self.file = file = open_tiles(raster, self.label)
        except OSError as error:
            raise InputError(f"{self.label} cannot be opened as a raster ({error}). Choose a raster file.") from error
        if file.bands >= 3 and file.colour in ("red", "blue"):
            raise InputError(f"{self.label} is a colour picture, not measured values. Choose a single-band raster.")
        if file.transform is None:
            raise InputError(f"{self.label} has no position on the map. Georeference it first.")
        if file.bands > 1:
            monitor.warn(f"{self.label} has {file.bands} bands; only the first is used.")
        self.crs = parse_crs(raster.crs or file.crs, self.label)
        west, a, b, north, c, d = file.transform
        self._origin = np.array([west, north]) + raster.shift
        self._axes = np.array([[a, c], [b, d]])
        corners = self._to_crs(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * file.shape[::-1])
        self._middle = corners.mean(axis=0)
        check_coordinates(corners, self.crs, self.label)

    def cell_m(self, crs: CRS | None, near: Array) -> float:
        """Return the side of a square as large as a pixel near this point of the working CRS."""
        pixel = self.to_pixels(projection(crs, self.crs)(near[None]))
        corners = projection(self.crs, crs)(self._to_crs(pixel + np.array([[0, 0], [1, 0], [0, 1]])))
        if not np.isfinite(corners).all():
            raise self.misses()
        return math.sqrt(lengths(corners[1:] - corners[0]).prod())

    def own_cells(self, crs: CRS | None) -> tuple[float, tuple[float, float]] | None:
        """Return the size and a corner of the pixels, if they can serve as cells in the working CRS."""
        (a, c), (b, d) = self._axes
        if same_crs(self.crs, crs) and b == c == 0 and math.isclose(abs(a), abs(d), rel_tol=1e-6):
            return float(abs(a)), (float(self._origin[0]), float(self._origin[1]))
        return None

    def misses(self) -> InputError:
        return InputError(
            f"{self.label} has no data inside the area. Choose a raster that covers the area, and check both CRSs."
        )

    def to_pixels(self, points: Array) -> Array:
        """Convert points of the raster's own CRS. Those that could not be projected land far outside."""
        points = np.nan_to_num(points, nan=1e30, posinf=1e30, neginf=1e30)
        if self.crs is not None and self.crs.is_geographic:
            points[:, 0] = near_longitude(points[:, 0], self._middle[0])
        return np.clip((points - self._origin) @ np.linalg.inv(self._axes), -1e9, 1e9)

    def spans(self, points: Array, crs: CRS | None) -> Array:
        """Mark the points of the working CRS that lie within the raster's extent."""
        pixels = self.to_pixels(projection(crs, self.crs)(points))
        return in_box((0, 0, *self.file.shape[::-1]), pixels)

    def from_pixels(self, pixels: Array, crs: CRS | None) -> Array:
        return projection(self.crs, crs)(self._to_crs(pixels))

    def window(self, grid: Grid, pad: int = 0) -> Window:
        """Return the pixels under a grid, and `pad` more all round."""
        pixels = self.to_pixels(projection(grid.crs, self.crs)(rim_of(grid.bounds())))
        first = np.maximum(np.floor(pixels.min(axis=0)) - pad - 1, 0).astype(int)
        last = np.minimum(np.ceil(pixels.max(axis=0)) + pad + 1, self.file.shape[::-1]).astype(int)
        if (last <= first).any():
            raise self.misses()
        return int(first[0]), int(first[1]), int(last[0] - first[0]), int(last[1] - first[1])

    def pixels_per_cell(self, grid: Grid) -> float:
        return grid.cell_m / self.cell_m(grid.crs, grid.to_map(np.array(grid.shape[::-1]) / 2))

    def read(self, grid: Grid, window: Window, step: int, monitor: Monitor) -> Patch:
        return Patch(self, grid, window, self.stored(window, step), monitor)

    def stored(self, window: Window, step: int) -> Array:
        """Read every `step`-th pixel of a window, before the band's scale and offset. NaN stands for no data."""
        shape = math.ceil(window[3] / step), math.ceil(window[2] / step)
        try:
            stored = self.file.read(window, shape)
        except OSError as error:
            raise InputError(f"{self.label} cannot be read ({error}). Fetch or export it again.") from error
        stored[np.isinf(stored)] = np.nan
        for least, greatest in self._raster.nodata:
            values = stored * self.file.scale + self.file.offset
            # QGIS shows scaled values as 32-bit floats, and users type what they see.
            stored[(values >= least - _FLOAT32 * abs(least)) & (values <= greatest + _FLOAT32 * abs(greatest))] = np.nan
        return stored

    def _to_crs(self, pixels: Array) -> Array:
        return self._origin + pixels @ self._axes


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
            return ((pixels - self.window[:2]) / self._step - 0.5)[:, ::-1]

        return over_grid(exact, self.grid.shape, _PLACED_WITHIN).reshape(2, -1)

    @cached_property
    def nearest(self) -> Array:
        """The flat index of the pixel under each cell's centre, or -1."""
        row, column = (np.floor(each + 0.5).astype(np.int64) for each in self.under_cells)
        rows, columns = self.stored.shape
        return np.where((row >= 0) & (row < rows) & (column >= 0) & (column < columns), row * columns + column, -1)

    @cached_property
    def aligned(self) -> bool:
        """Whether the pixels are the cells."""
        own = self.source.own_cells(self.grid.crs)
        if own is None or abs(self.per_cell - 1) > 1e-6:
            return False
        corner = self.grid.to_cells(np.array(own[1])) + 0.5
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
        running = np.zeros(np.add(values.shape, 1))
        np.cumsum(values, axis=0, out=running[1:, 1:])
        np.cumsum(running, axis=1, out=running)
        centres = self.under_cells.astype(float) + 0.5
        rows, columns = self.grid.shape
        middle = rows // 2 * columns + columns // 2
        half = np.hypot(*(centres[:, middle + step] - centres[:, middle] for step in (1, columns))) / 2
        total = np.zeros(self.grid.size)
        for down, across in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            self.monitor.check()
            corners = centres + (half * (down, across))[:, None]
            total += down * across * ndimage.map_coordinates(running, corners, order=1, mode="nearest")
        return total

    @property
    def _step(self) -> Array:
        return np.array(self.window[2:]) / self.stored.shape[::-1]

    def _chunks(self, size: int) -> Iterator[slice]:
        for start in range(0, size, CHUNK):
            self.monitor.check()
            yield slice(start, min(start + CHUNK, size))
