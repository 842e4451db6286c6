"""Tiles on one grid of pixels as one raster."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...spec.layers import Raster
from ..crs import parse_crs, same_crs
from ..formats.raster_files import RasterFile, Window, open_raster

_TILE_SUFFIXES = ".tif", ".tiff", ".hgt", ".asc", ".img", ".bil", ".dt1", ".dt2"
_ALIGNED = 0.01  # pixels


def open_tiles(raster: Raster, label: str) -> RasterFile:
    """Open a raster's files as one. Where they overlap, the first with data counts. Raises OSError."""
    sources = [file for source in (raster.source, *raster.tiles) for file in _files_of(source)]
    tiles = [open_raster(source, raster.own_nodata) for source in sources]
    first = tiles[0]
    if len(tiles) == 1 or first.transform is None:
        return first
    corners = np.array([_corner(tile, first, label, source) for tile, source in zip(tiles, sources)])
    origin = corners.min(axis=0)
    ends = corners + [tile.shape[::-1] for tile in tiles]
    west, a, b, north, c, d = first.transform
    transform = west + origin @ (a, b), a, b, north + origin @ (c, d), c, d

    def read(window: Window, shape: tuple[int, int]) -> Array:
        values = np.full(shape, np.nan)
        centres = [window[i] + origin[i] + (np.arange(n) + 0.5) * window[i + 2] / n for i, n in enumerate(shape[::-1])]
        for tile, corner, end in zip(tiles, corners, ends):
            spans = [np.searchsorted(centres[i], (corner[i], end[i])) for i in (0, 1)]
            part = values[slice(*spans[1]), slice(*spans[0])]
            if part.size:
                left, top = (int(centres[i][spans[i][0]] - corner[i]) for i in (0, 1))
                right, bottom = (int(centres[i][spans[i][1] - 1] - corner[i]) + 1 for i in (0, 1))
                own = tile.read((left, top, right - left, bottom - top), (len(part), part.shape[1]))
                np.copyto(part, own, where=np.isnan(part))
        return values

    columns, rows = (ends.max(axis=0) - origin).tolist()
    return replace(first, shape=(rows, columns), transform=tuple(np.array(transform, dtype=float).tolist()), read=read)


def _files_of(source: str) -> list[str]:
    try:
        found = sorted(str(each) for each in Path(source).iterdir() if each.suffix.lower() in _TILE_SUFFIXES)
    except OSError:  # it is no folder
        found = []
    return found or [source]


def _corner(tile: RasterFile, first: RasterFile, label: str, source: str) -> Array:
    """Return the column and row of a tile's corner among the first one's pixels."""
    own, theirs = (np.reshape(each.transform or (np.nan,) * 6, (2, 3)) for each in (tile, first))
    corners = own @ np.array([[1, 1], [0, tile.shape[1]], [0, tile.shape[0]]])
    pixels = np.linalg.solve(theirs[:, 1:], corners - theirs[:, :1])
    corner = np.rint(pixels[:, 0])
    if not same_crs(parse_crs(tile.crs, label), parse_crs(first.crs, label)):
        cause = "has another CRS"
    elif not np.abs(pixels - np.column_stack([corner, corner + tile.shape[::-1]])).max() <= _ALIGNED:
        cause = "has pixels of another size or position"
    elif (tile.scale, tile.offset, tile.unit) != (first.scale, first.offset, first.unit):
        cause = "has another unit or scale"
    else:
        return corner.astype(np.int64)
    raise InputError(
        f'{label}: the tile "{Path(source).name}" {cause} than the first. Merge the tiles into one file, as with '
        "Raster > Miscellaneous > Merge in QGIS."
    )
