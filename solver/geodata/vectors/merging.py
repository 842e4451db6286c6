"""Several layers as one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...base.errors import InputError
from ...base.packages import require
from ...spec.layers import Field, Layer


def merge_layers(layers: Sequence[Layer]) -> Layer:
    """Return all features in the first layer's CRS. Fields of one name, in any letter case, become one."""
    if len(layers) == 1:
        return layers[0]
    fields: dict[str, Field] = {}
    for field in (field for layer in layers for field in layer.fields):
        known = fields.setdefault(field.name.casefold(), field)
        if known.kind != field.kind:
            numeric = {known.kind, field.kind} == {"integer", "real"}
            fields[field.name.casefold()] = Field(known.name, "real" if numeric else "text")
    geometries = []
    rows = []
    for layer in layers:
        geometries += _geometries_in(layer, layers[0])
        places = [layer.find(field.name) for field in fields.values()]
        own = layer.rows if layer.fields else [()] * len(layer.geometries)
        rows += [tuple(None if place is None else row[place] for place in places) for row in own]
    return replace(
        layers[0],
        geometries=geometries,
        fields=tuple(fields.values()),
        rows=rows,
        name=" + ".join(dict.fromkeys(layer.name for layer in layers)),
        source=" + ".join(dict.fromkeys(layer.source for layer in layers)),
        notes=tuple(dict.fromkeys(note for layer in layers for note in layer.notes)),
    )


def _geometries_in(layer: Layer, first: Layer) -> list[Any]:
    if layer.crs == first.crs:
        return list(layer.geometries)
    if not layer.crs or not first.crs:
        without, other = (first, layer) if layer.crs else (layer, first)
        raise InputError(f'The layer "{without.name}" has no CRS, though "{other.name}" has one. Assign it its own.')
    require("shapely", "pyproj")
    from ..crs import parse_crs
    from .shapes import geometries_in

    return geometries_in(layer, parse_crs(first.crs, f'The layer "{first.name}"'))
