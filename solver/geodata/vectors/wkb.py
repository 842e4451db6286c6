"""Vertices into and out of well-known binary, in bulk. shapely 1.8 would make a Python object of every part and ring.

Only plain WKB is read here: little-endian, with no Z or M.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array

_POINT, _LINE, _POLYGON, _MULTI = 1, 2, 3, 3  # a multi-type's number is its members' plus the last
_HEADER, _COUNT, _VERTEX = 5, 4, 16  # bytes
_HEADERS = {struct.pack("<BI", 1, kind): kind for kind in range(1, 7)}


def points_or_lines(wkb: bytes) -> tuple[int, list[bytes]] | None:
    """Return the dimension of points or lines, and each part's vertices as bytes. None for all else, and if damaged."""
    kind = _HEADERS.get(wkb[:_HEADER])
    if kind == _LINE:  # by far the commonest
        body = wkb[_HEADER + _COUNT :]
        return (1, [body]) if len(body) == _VERTEX * _count(wkb, _HEADER) else None
    if kind == _POINT:
        return (0, [wkb[_HEADER:]]) if len(wkb) == _HEADER + _VERTEX else None
    if kind not in (_POINT + _MULTI, _LINE + _MULTI):
        return None
    found = []
    start = _HEADER + _COUNT
    lines = kind == _LINE + _MULTI
    for _ in range(_count(wkb, _HEADER)):
        if _HEADERS.get(wkb[start : start + _HEADER]) != kind - _MULTI:
            return None
        first = start + _HEADER + _COUNT * lines
        start = first + _VERTEX * (_count(wkb, start + _HEADER) if lines else 1)
        found.append(wkb[first:start])
    return (int(lines), found) if start == len(wkb) else None


def polygon_rings(wkb: bytes) -> list[list[Array]]:
    """Return the rings of each polygon of a multipolygon, the outer one first."""
    polygons = []
    start = _HEADER + _COUNT
    for _ in range(_count(wkb, _HEADER)):
        rings = []
        count = _count(wkb, start + _HEADER)
        start += _HEADER + _COUNT
        for _ in range(count):
            rings.append(np.frombuffer(wkb, "<f8", 2 * _count(wkb, start), start + _COUNT).reshape(-1, 2))
            start += _COUNT + rings[-1].nbytes
        polygons += [rings] if rings else []
    return polygons


def multipolygon(polygons: Sequence[Sequence[Array]]) -> bytes:
    """The reverse of `polygon_rings`. Each ring must end where it starts."""
    pieces = [struct.pack("<BII", 1, _POLYGON + _MULTI, len(polygons))]
    for rings in polygons:
        pieces.append(struct.pack("<BII", 1, _POLYGON, len(rings)))
        for ring in rings:
            pieces += struct.pack("<I", len(ring)), np.asarray(ring, "<f8").tobytes()
    return b"".join(pieces)


def multiline_of_segments(segments: Array) -> bytes:
    records = np.zeros(len(segments), dtype=[("order", "u1"), ("type", "<u4"), ("count", "<u4"), ("xy", "<f8", 4)])
    records["order"] = 1
    records["type"] = _LINE
    records["count"] = 2
    records["xy"] = segments.reshape(-1, 4)
    return struct.pack("<BII", 1, _LINE + _MULTI, len(segments)) + records.tobytes()


def _count(wkb: bytes, start: int) -> int:
    return int.from_bytes(wkb[start : start + _COUNT], "little")
