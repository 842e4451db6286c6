"""Vertices into and out of well-known binary, in bulk. shapely 1.8 would make a Python object of every part and ring.

Only plain WKB is read here: little-endian, with no Z or M.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array

# WKB's numbers for the types of geometry
_POINT = 1
_LINE = 2
_POLYGON = 3
_MULTIPOINT = 4
_MULTILINE = 5
_MULTIPOLYGON = 6

_LITTLE_ENDIAN = 1  # a geometry's first byte
_HEADER = 5  # bytes, of the byte order and the type
_COUNT = 4  # bytes, of a number of parts, rings or vertices
_VERTEX = 16  # bytes, of x and y
_TYPES = {struct.pack("<BI", _LITTLE_ENDIAN, kind): kind for kind in range(_POINT, _MULTIPOLYGON + 1)}  # by header


def point(x: float, y: float) -> bytes:
    return struct.pack("<BIdd", _LITTLE_ENDIAN, _POINT, x, y)


def points_or_lines(wkb: bytes) -> tuple[int, list[bytes]] | None:
    """Return the dimension of points or lines, and each part's vertices as bytes. None for all else, and if damaged."""
    kind = _TYPES.get(wkb[:_HEADER])
    if kind == _LINE:  # by far the commonest
        body = wkb[_HEADER + _COUNT :]
        return (1, [body]) if len(body) == _VERTEX * _count(wkb, _HEADER) else None
    if kind == _POINT:
        body = wkb[_HEADER:]
        return (0, [body]) if len(body) == _VERTEX else None
    if kind == _MULTILINE:
        bodies = _members(wkb, _LINE)
        return None if bodies is None else (1, bodies)
    if kind == _MULTIPOINT:
        bodies = _members(wkb, _POINT)
        return None if bodies is None else (0, bodies)
    return None


def _members(wkb: bytes, kind: int) -> list[bytes] | None:
    """Return the vertices of each member of a multipoint or a multiline, or None if it is damaged."""
    bodies = []
    position = _HEADER + _COUNT
    for _ in range(_count(wkb, _HEADER)):
        if _TYPES.get(wkb[position : position + _HEADER]) != kind:
            return None
        position += _HEADER
        vertices = 1
        if kind == _LINE:
            vertices = _count(wkb, position)
            position += _COUNT
        end = position + _VERTEX * vertices
        bodies.append(wkb[position:end])
        position = end
    return bodies if position == len(wkb) else None


def polygon_rings(wkb: bytes) -> list[list[Array]]:
    """Return the rings of each polygon of a multipolygon, the outer one first."""
    polygons = []
    position = _HEADER + _COUNT
    for _ in range(_count(wkb, _HEADER)):
        ring_count = _count(wkb, position + _HEADER)
        position += _HEADER + _COUNT
        rings = []
        for _ in range(ring_count):
            vertices = _count(wkb, position)
            position += _COUNT
            ring = np.frombuffer(wkb, "<f8", count=2 * vertices, offset=position)
            rings.append(ring.reshape(-1, 2))
            position += ring.nbytes
        if rings:
            polygons.append(rings)
    return polygons


def multipolygon(polygons: Sequence[Sequence[Array]]) -> bytes:
    """The reverse of `polygon_rings`. Each ring must end where it starts."""
    pieces = [_opening(_MULTIPOLYGON, len(polygons))]
    for rings in polygons:
        pieces.append(_opening(_POLYGON, len(rings)))
        for ring in rings:
            pieces.append(struct.pack("<I", len(ring)))
            pieces.append(np.asarray(ring, "<f8").tobytes())
    return b"".join(pieces)


def multiline_of_segments(segments: Array) -> bytes:
    records = np.zeros(len(segments), dtype=[("order", "u1"), ("type", "<u4"), ("count", "<u4"), ("xy", "<f8", 4)])
    records["order"] = _LITTLE_ENDIAN
    records["type"] = _LINE
    records["count"] = 2
    records["xy"] = segments.reshape(-1, 4)
    return _opening(_MULTILINE, len(segments)) + records.tobytes()


def _opening(kind: int, count: int) -> bytes:
    """Return a geometry's header, and the number of its parts or rings."""
    return struct.pack("<BII", _LITTLE_ENDIAN, kind, count)


def _count(wkb: bytes, start: int) -> int:
    return int.from_bytes(wkb[start : start + _COUNT], "little")
