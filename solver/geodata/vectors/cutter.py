"""Cuts many small shapes to one large one, each at a cost that goes with its own size."""

from __future__ import annotations

import math

from shapely.geometry import MultiPolygon, box

from .geometry import Bounds, Geometry, polygonal

_SMALL_BYTES = 16_000  # of WKB, about 1,000 vertices: a smaller part is not worth cutting down further
_DEEPEST = 12  # halvings of the large shape's box
_RIM = 0.01  # of a step: so much further a tile reaches, so that no shape touches its edge


class Cutter:
    """An intersection visits every vertex of both shapes, so this keeps the parts of the large one in tiles.

    A tile is two steps wide, and one begins at every step. So a shape no wider than a step lies wholly in one. Each
    level halves the step, and cuts its tiles from those of the level before.
    """

    def __init__(self, polygons: Geometry) -> None:
        self._polygons = polygons
        self._tiles: dict[tuple[int, int, int], tuple[Geometry, bool]] = {}  # by level, column and row
        bounds: Bounds = (0, 0, 0, 0) if polygons.is_empty else polygons.bounds
        self._west, self._south, east, north = bounds
        self._side = max(east - self._west, north - self._south)

    def cut(self, shape: Geometry) -> Geometry:
        """Return the part of a shape that lies in the polygons."""
        if shape.is_empty or not self._side:
            return MultiPolygon()
        west, south, east, north = shape.bounds
        width = max(east - west, north - south, self._side / 2**_DEEPEST)
        level = math.floor(math.log2(self._side / width))
        step = self._side / 2**level
        column = math.floor((west - self._west) / step)
        row = math.floor((south - self._south) / step)
        near, _ = self._tile(level, column, row)
        return polygonal(shape.intersection(near))

    def _tile(self, level: int, column: int, row: int) -> tuple[Geometry, bool]:
        """Return at least the polygons' part in a tile, and whether that has few vertices."""
        key = (level, column, row) if level > 1 else (1, 0, 0)
        if key in self._tiles:
            return self._tiles[key]
        part = self._polygons
        is_small = False
        if level > 1:
            part, is_small = self._tile(level - 1, column // 2, row // 2)
        if level > 1 and not is_small:
            step = self._side / 2**level
            west = self._west + (column - _RIM) * step
            south = self._south + (row - _RIM) * step
            width = (2 + 2 * _RIM) * step
            part = polygonal(part.intersection(box(west, south, west + width, south + width)))
        self._tiles[key] = part, is_small or part.is_empty or len(part.wkb) < _SMALL_BYTES
        return self._tiles[key]
