"""The analysis grid: square cells in the working CRS."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from ...base.arrays import Array
from ...base.segments import split
from ...spec.layers import RasterData
from ..vectors.geometry import Bounds, Geometry, outline
from .walls import enclosed

_MARGIN = 3  # cells around the box, so that outlines traced on the grid reach past the area's edge


@dataclass(frozen=True)
class Grid:
    """Cell coordinates are (column, row), with the centres at the integers and row 0 in the north."""

    west: float
    north: float
    cell_m: float
    shape: tuple[int, int]  # rows, columns
    crs: CRS | None

    @classmethod
    def over(cls, bounds: Bounds, cell_m: float, anchor: tuple[float, float], crs: CRS | None) -> Grid:
        """Lay cells over a box so that a corner of one lies at `anchor`."""
        left, bottom, right, top = bounds
        anchor_x, anchor_y = anchor
        cells_to_west_edge = math.floor((left - anchor_x) / cell_m) - _MARGIN
        cells_to_north_edge = math.ceil((top - anchor_y) / cell_m) + _MARGIN
        west = anchor_x + cells_to_west_edge * cell_m
        north = anchor_y + cells_to_north_edge * cell_m
        rows = math.ceil((north - bottom) / cell_m) + _MARGIN
        columns = math.ceil((right - west) / cell_m) + _MARGIN
        return cls(west, north, cell_m, (rows, columns), crs)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def bounds(self, margin: float = 0.0) -> Bounds:
        """Return the grid's box, widened on each side by a share of its longer side."""
        extra = margin * max(self.shape) * self.cell_m
        south = self.north - self.shape[0] * self.cell_m
        east = self.west + self.shape[1] * self.cell_m
        return self.west - extra, south - extra, east + extra, self.north + extra

    def to_cells(self, points: Array) -> Array:
        return (points - [self.west, self.north]) / [self.cell_m, -self.cell_m] - 0.5

    def to_map(self, cells: Array) -> Array:
        return (cells + 0.5) * [self.cell_m, -self.cell_m] + [self.west, self.north]

    def index_of(self, cells: Array) -> Array:
        """Return the flat index of the cell under each point given in cell coordinates, or -1."""
        rows, columns = self.shape
        # Points that are far away or NaN stay off the grid, but come near enough to be made integers.
        near = np.clip(np.nan_to_num(cells, nan=-2), -2, max(self.shape))
        column, row = np.floor(near + 0.5).astype(np.int64).T
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, row * columns + column, -1)

    def inside(self, polygons: Geometry) -> Array:
        """Mark the cells whose centre lies in the polygons."""
        return enclosed(self.to_cells(outline(polygons)), self.shape)

    def touched(self, segments: Array) -> Array:
        """Mark the cells that segments run through."""
        pieces, _ = split(self.to_cells(segments), 0.5)
        index = self.index_of(pieces.mean(axis=1))
        marked = np.zeros(self.shape, dtype=bool)
        marked.flat[index[index >= 0]] = True
        return marked

    def raster(self, values: Array) -> RasterData:
        values = np.where(np.isfinite(values), values, np.nan).astype(np.float32)
        transform = (self.west, self.cell_m, 0.0, self.north, 0.0, -self.cell_m)
        return RasterData(values, transform, self.crs.to_wkt() if self.crs else None)


def round_up(value: float) -> float:
    """Round up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    rounded = math.ceil(value / unit - 1e-9) * unit
    return float(f"{rounded:.2g}")  # without the noise that the product leaves
