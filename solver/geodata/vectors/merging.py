"""Several layers as one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ...base.errors import InputError
from ...base.messages import message
from ...base.packages import require
from ...spec.layers import Field, Layer


def merge_layers(layers: Sequence[Layer]) -> Layer:
    """Return all features in the first layer's CRS. Fields of one name, in any letter case, become one."""
    if len(layers) == 1:
        return layers[0]
    fields = _merged_fields(layers)
    geometries = []
    rows = []
    for layer in layers:
        geometries += _geometries_in(layer, layers[0])
        rows += _rows_with(layer, fields)
    return replace(
        layers[0],
        geometries=geometries,
        fields=fields,
        rows=rows,
        name=" + ".join(_once_each(layer.name for layer in layers)),
        source=" + ".join(_once_each(layer.source for layer in layers)),
        notes=_once_each(note for layer in layers for note in layer.notes),
    )


def _merged_fields(layers: Sequence[Layer]) -> tuple[Field, ...]:
    fields: dict[str, Field] = {}
    for layer in layers:
        for field in layer.fields:
            key = field.name.casefold()
            known = fields.setdefault(key, field)
            if known.kind != field.kind:
                both_numbers = {known.kind, field.kind} == {"integer", "real"}
                fields[key] = Field(known.name, "real" if both_numbers else "text")
    return tuple(fields.values())


def _rows_with(layer: Layer, fields: Sequence[Field]) -> list[tuple[Any, ...]]:
    """Return a layer's rows with a value for each of these fields: None for one that it lacks."""
    positions = [layer.find(field.name) for field in fields]
    rows = layer.rows if layer.fields else [()] * len(layer.geometries)
    return [tuple(None if position is None else row[position] for position in positions) for row in rows]


def _once_each(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(texts))


def _geometries_in(layer: Layer, first: Layer) -> list[Any]:
    if layer.crs == first.crs:
        return list(layer.geometries)
    if not layer.crs or not first.crs:
        without, other = (first, layer) if layer.crs else (layer, first)
        raise InputError(
            message(
                'The layer "{without}" has no CRS, but "{other}" has one. Assign to "{without}" the CRS that its '
                "coordinates are in.",
                without=without.name,
                other=other.name,
            )
        )
    # Imported here, because this module must load without shapely and pyproj.
    require("shapely", "pyproj")
    from ..crs import parse_crs
    from .shapes import geometries_in

    label = message('The layer "{name}"', name=first.name)
    return geometries_in(layer, parse_crs(first.crs, label))
