"""Tiles on one grid of pixels as one raster."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.messages import joined, message
from ...spec.layers import Raster
from ..crs import parse_crs, same_crs
from ..formats.raster_files import RasterFile, Window, open_raster

_TILE_SUFFIXES = ".tif", ".tiff", ".hgt", ".asc", ".img", ".bil", ".dt1", ".dt2"
_ALIGNED = 0.01  # pixels: how far a tile's corners may lie from the first tile's grid
_MERGE_TILES = "Merge the tiles into one file. In QGIS, use Raster > Miscellaneous > Merge."


class _Overlap(NamedTuple):
    """Where a tile and the pixels that are asked for overlap, along one axis."""

    asked: slice  # of the pixels that are asked for
    first: int  # of the tile's own pixels
    size: int  # in the tile's own pixels


def open_tiles(raster: Raster, label: str) -> RasterFile:
    """Open a raster's files as one. Where they overlap, the first with data counts. Raises OSError."""
    sources = [file for source in (raster.source, *raster.tiles) for file in _files_of(source)]
    tiles = [open_raster(source, raster.own_nodata) for source in sources]
    first = tiles[0]
    if len(tiles) == 1 or first.transform is None:
        return first
    # Positions are (column, row) among the first tile's pixels.
    corners = np.array([_corner(tile, first, label, source) for tile, source in zip(tiles, sources)])
    ends = corners + [tile.shape[::-1] for tile in tiles]
    origin = corners.min(axis=0)

    def read(window: Window, shape: tuple[int, int]) -> Array:
        column, row, width, height = window
        column_centres = _centres(column + origin[0], width, count=shape[1])
        row_centres = _centres(row + origin[1], height, count=shape[0])
        values = np.full(shape, np.nan)
        for tile, corner, end in zip(tiles, corners, ends):
            across = _overlap(column_centres, corner[0], end[0])
            down = _overlap(row_centres, corner[1], end[1])
            if across is None or down is None:
                continue
            part = values[down.asked, across.asked]
            own = tile.read((across.first, down.first, across.size, down.size), (part.shape[0], part.shape[1]))
            np.copyto(part, own, where=np.isnan(part))
        return values

    columns, rows = (ends.max(axis=0) - origin).tolist()
    return replace(first, shape=(rows, columns), transform=_moved(first.transform, origin), read=read)


def _moved(transform: tuple[float, ...], origin: Array) -> tuple[float, ...]:
    """Return the geotransform of the same pixels, counted from another column and row."""
    west, x_per_column, x_per_row, north, y_per_column, y_per_row = transform
    west += float(origin @ (x_per_column, x_per_row))
    north += float(origin @ (y_per_column, y_per_row))
    return west, x_per_column, x_per_row, north, y_per_column, y_per_row


def _centres(start: int, size: int, count: int) -> Array:
    """Return the middles of `count` equal parts of a run of pixels."""
    return start + (np.arange(count) + 0.5) * size / count


def _overlap(centres: Array, tile_start: int, tile_end: int) -> _Overlap | None:
    start, stop = np.searchsorted(centres, (tile_start, tile_end))
    if start == stop:
        return None
    first = int(centres[start] - tile_start)
    last = int(centres[stop - 1] - tile_start)
    return _Overlap(asked=slice(start, stop), first=first, size=last - first + 1)


def _files_of(source: str) -> list[str]:
    try:
        found = sorted(str(each) for each in Path(source).iterdir() if each.suffix.lower() in _TILE_SUFFIXES)
    except OSError:  # it is no folder
        found = []
    return found or [source]


def _corner(tile: RasterFile, first: RasterFile, label: str, source: str) -> Array:
    """Return the column and row of a tile's corner among the first one's pixels."""
    rows, columns = tile.shape
    on_map = _matrix(tile) @ np.array([[1, 1], [0, columns], [0, rows]])  # its first and last corner, as columns
    reference = _matrix(first)
    pixels = np.linalg.solve(reference[:, 1:], on_map - reference[:, :1])
    corner = np.rint(pixels[:, 0])
    if_aligned = np.column_stack([corner, corner + np.array([columns, rows])])
    is_aligned = np.abs(pixels - if_aligned).max() <= _ALIGNED
    name = Path(source).name
    if not same_crs(parse_crs(tile.crs, label), parse_crs(first.crs, label)):
        fault = message('{layer}: the tile "{tile}" has a different CRS from the first tile.', layer=label, tile=name)
    elif not is_aligned:
        fault = message(
            '{layer}: the tile "{tile}" has pixels of a different size or position from those of the first tile.',
            layer=label,
            tile=name,
        )
    elif (tile.scale, tile.offset, tile.unit) != (first.scale, first.offset, first.unit):
        fault = message(
            '{layer}: the tile "{tile}" has a different unit or scale from the first tile.', layer=label, tile=name
        )
    else:
        return corner.astype(np.int64)
    raise InputError(joined(fault, _MERGE_TILES))


def _matrix(tile: RasterFile) -> Array:
    """Return the matrix that takes (1, column, row) to (x, y). It is NaN for a tile with no position."""
    if tile.transform is None:
        return np.full((2, 3), np.nan)
    return np.reshape(tile.transform, (2, 3))
