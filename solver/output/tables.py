"""Coverages as the output layers: the fields that users rely on, in minutes and km², in the area's CRS."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from shapely.geometry import Point

from ..geodata.geometry import Geometry
from ..geodata.shapes import Exporter
from ..measure.bands import Band
from ..measure.coverage import Coverage
from ..spec.layers import Field, Layer

_ID, _ROLE = Field("site_id", "integer"), Field("role", "text")
_MINUTES, _AREA = Field("minutes", "real"), Field("area_km2", "real")
Feature = tuple[Geometry, Sequence[Any]]


def layer(exporter: Exporter, fields: Sequence[Field], features: Iterable[Feature]) -> Layer:
    features = list(features)
    geometries = [exporter.geometry(geometry) for geometry, _ in features]
    return Layer(geometries, exporter.crs, fields=tuple(fields), rows=[tuple(row) for _, row in features])


def in_minutes(seconds: float | None) -> float | None:
    return None if seconds is None or not math.isfinite(seconds) else float(seconds) / 60


def sites(coverage: Coverage, first_id: int, further: Sequence[str] = ()) -> Layer:
    """List the sites with their figures. Those that were given keep their own attributes."""
    inputs, found = coverage.model.inputs, coverage.sites
    figures = {"worst_min": coverage.worst, "mean_min": coverage.mean}
    fields = [_ID, _ROLE, *(Field(name, "real") for name in figures), _AREA]
    rows: list[list[Any]] = [
        [first_id + site, role, *(in_minutes(each[site]) for each in figures.values()), area.area / 1e6]
        for site, (role, area) in enumerate(zip(found.roles, coverage.service_areas))
    ]
    if "if_lost_min" in further:
        fields.append(Field("if_lost_min", "real"))
        for row, seconds in zip(rows, coverage.radius_if_lost()):
            row.append(in_minutes(seconds))
    own = len(fields)
    for shapes, existing in ((inputs.existing, True), (inputs.candidates, False)):
        members = [
            site for site, role in enumerate(found.roles) if (role == "existing") == existing and found.given[site] >= 0
        ]
        if not members:
            continue
        columns = _add_fields(fields, own, shapes.layer.fields)
        for row in rows:
            row += [None] * (len(fields) - len(row))
        for site in members if columns else ():
            for column, value in zip(columns, shapes.layer.rows[shapes.point_features[found.given[site]]]):
                rows[site][column] = value
    return layer(coverage.model.exporter, fields, zip(map(Point, found.points), rows))


def isochrones(coverage: Coverage, shapes: Sequence[Geometry], first_id: int) -> Layer:
    rows = [(first_id + site, role, coverage.radius / 60) for site, role in enumerate(coverage.sites.roles)]
    return layer(coverage.model.exporter, (_ID, _ROLE, _MINUTES), zip(shapes, rows))


def service_areas(coverage: Coverage) -> Layer:
    shapes = enumerate(coverage.service_areas, 1)
    return layer(coverage.model.exporter, (_ID,), ((shape, (site,)) for site, shape in shapes if not shape.is_empty))


def bands(exporter: Exporter, found: Iterable[Band]) -> Layer:
    fields = Field("from_min", "real"), Field("to_min", "real")
    return layer(exporter, fields, ((shape, (round(low / 60, 9), round(high / 60, 9))) for low, high, shape in found))


def worst_routes(coverage: Coverage) -> Layer:
    features = ((line, (int(site) + 1, in_minutes(coverage.worst[site]))) for site, line in coverage.worst_routes())
    return layer(coverage.model.exporter, (_ID, _MINUTES), features)


def unreached(coverage: Coverage) -> Layer:
    features = ((shape, (shape.area / 1e6, reason.text)) for reason, shape in coverage.drawing.unreached.items())
    return layer(coverage.model.exporter, (_AREA, Field("reason", "text")), features)


def zone(exporter: Exporter, shape: Geometry, seconds: float) -> Layer:
    return layer(exporter, (_MINUTES, _AREA), [] if shape.is_empty else [(shape, (seconds / 60, shape.area / 1e6))])


def _add_fields(fields: list[Field], own: int, given: Sequence[Field]) -> list[int]:
    """Append a layer's fields and return their columns. Layers share a like field, and a clash gets a prefix."""
    columns: list[int] = []
    for field in given:
        while True:
            names = [each.name.casefold() for each in fields]
            column = names.index(field.name.casefold()) if field.name.casefold() in names else len(fields)
            # GeoPackage keeps "fid" and "geom" for itself.
            reserved = field.name.casefold() in ("fid", "geom") or column < own or column in columns
            if not reserved and (column == len(fields) or fields[column].kind == field.kind):
                break
            field = replace(field, name=f"in_{field.name}")
        if column == len(fields):
            fields.append(field)
        columns.append(column)
    return columns
