"""The type of geometry that an output layer is written with, by its name in OGC's Simple Features."""

from __future__ import annotations

from .layers import Layer
from .parameters import Kind

_FIXED = {Kind.POINTS: "Point", Kind.LINES: "MultiLineString", Kind.POLYGONS: "MultiPolygon", Kind.ROWS: None}


def geometry_type(kind: Kind, layer: Layer) -> str | None:
    """Return None for a table with no shapes, and "Unknown" for a mix."""
    if kind in _FIXED:
        return _FIXED[kind]
    types = {shape.geom_type for shape in layer.geometries if shape is not None} or {"Point"}
    if types == {"Point", "MultiPoint"}:
        return "MultiPoint"
    return types.pop() if len(types) == 1 else "Unknown"
