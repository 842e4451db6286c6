"""Coverages as the output layers: the fields that users rely on, in minutes and km², in the area's CRS."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from shapely.geometry import Point

from ..base.arrays import Array
from ..geodata.vectors.geometry import Geometry
from ..geodata.vectors.shapes import Exporter
from ..measure.bands import Band
from ..measure.coverage import Coverage
from ..measure.demand_features import FeatureTimes
from ..measure.findings import Isochrones
from ..model.model import Model
from ..model.sites import Sites
from ..model.target import Target
from ..siting.assignment import NO_SITE
from ..siting.claims import Curve
from ..siting.placement import Placement
from ..spec.layers import Field, Layer
from ..spec.roles import Role
from ..spec.site_fields import figure_fields

_ID = Field("site_id", "integer")
_ROLE = Field("role", "text")
_MINUTES = Field("minutes", "real")
_AREA = Field("area_km2", "real")
_RESERVED = "fid", "geom"  # GeoPackage keeps these names for itself
Feature = tuple[Geometry, Sequence[Any]]


def layer(exporter: Exporter, fields: Sequence[Field], features: Iterable[Feature]) -> Layer:
    features = list(features)
    geometries = [exporter.geometry(geometry) for geometry, _ in features]
    return Layer(geometries, exporter.crs, fields=tuple(fields), rows=[tuple(row) for _, row in features])


def sites(coverage: Coverage, first_id: int, target: Target | None, further: Sequence[str] = ()) -> Layer:
    """List the sites with their figures. Those that were given keep their own attributes."""
    model = coverage.model
    found = coverage.sites
    columns: dict[Field, Sequence[Any]] = {
        _ID: range(first_id, first_id + len(found)),
        _ROLE: [site.role.value for site in found],
        _real("worst_min"): _minutes(coverage.site_radii),
        _real("mean_min"): _minutes(coverage.site_means),
        _AREA: [area.area / 1e6 for area in coverage.service_areas],
    }
    if "if_lost_min" in further:
        columns[_real("if_lost_min")] = _minutes(coverage.radius_if_lost())
    columns |= _position(model.exporter, found)
    columns[_real("served")] = _reals(coverage.served)
    columns[_real("if_lost_covered")] = _reals(coverage.covered_if_lost(target)) if target else [None] * len(found)
    columns[_real("road_m")] = _reals(model.metres_to_vehicle(found))
    columns[Field("near", "text")] = coverage.nearest_names()
    return _with_attributes(model, found, columns)


def bare_sites(coverage: Coverage, first_id: int) -> Layer:
    """List the sites with only what a map shows of them."""
    numbered = enumerate(coverage.sites, first_id)
    features = ((Point(site.point), (number, site.role.value, site.name or None)) for number, site in numbered)
    return layer(coverage.model.exporter, (_ID, _ROLE, Field("name", "text")), features)


def closed_sites(model: Model, closed: Sites) -> Layer:
    columns: dict[Field, Sequence[Any]] = {_ROLE: [Role.CLOSED.value] * len(closed)}
    return _with_attributes(model, closed, columns | _position(model.exporter, closed))


def demand_times(placement: Placement, backup: Array | None, today: Placement | None, target: Target | None) -> Layer:
    """With no `backup` times, their field is left empty."""
    shapes = placement.model.demand.shapes
    exporter = placement.model.exporter
    fields = [_ID, _MINUTES, Field("within", "integer"), _real("backup_min"), _real("before_min")]
    if not shapes.given:
        return Layer([], exporter.crs, fields=tuple(fields))
    given = shapes.layer
    times = FeatureTimes(placement)
    columns: list[Sequence[Any]] = [
        [None if site == NO_SITE else site + 1 for site in times.sites().tolist()],
        _minutes(times.seconds),
        times.in_time(target).astype(int).tolist() if target else [None] * len(times.seconds),
        [None] * len(times.seconds) if backup is None else _minutes(times.mean_of(backup)),
        _minutes(times.before(today)),
    ]
    carried = _carried(given)
    _add_fields(fields, len(fields), [given.fields[each] for each in carried])
    columns += [[row[each] for row in given.rows] for each in carried]
    return Layer(exporter.from_layer(given), exporter.crs, fields=tuple(fields), rows=list(zip(*columns)))


def curve(found: Curve) -> Layer:
    as_output = found.measure.as_output
    rows = []
    for count, (value, bound) in enumerate(zip(found.values, found.bounds), 1):
        rows.append((count, as_output(value), as_output(bound)))
    return Layer([None] * len(rows), fields=(Field("count", "integer"), _real("value"), _real("bound")), rows=rows)


def isochrones(coverage: Coverage, drawn: Isochrones, first_id: int) -> Layer:
    rows = [(number, site.role.value, drawn.seconds / 60) for number, site in enumerate(coverage.sites, first_id)]
    return layer(coverage.model.exporter, (_ID, _ROLE, _MINUTES), zip(drawn.shapes, rows))


def service_areas(exporter: Exporter, areas: Sequence[Geometry]) -> Layer:
    shapes = enumerate(areas, 1)
    return layer(exporter, (_ID,), ((shape, (site,)) for site, shape in shapes if not shape.is_empty))


def bands(exporter: Exporter, found: Iterable[Band]) -> Layer:
    fields = Field("from_min", "real"), Field("to_min", "real")
    return layer(exporter, fields, ((shape, (round(low / 60, 9), round(high / 60, 9))) for low, high, shape in found))


def longest_routes(coverage: Coverage) -> Layer:
    minutes = _minutes(coverage.site_radii)
    features = ((line, (int(site) + 1, minutes[site])) for site, line in coverage.longest_routes())
    return layer(coverage.model.exporter, (_ID, _MINUTES), features)


def unreached(coverage: Coverage) -> Layer:
    features = ((shape, (shape.area / 1e6, reason.text)) for reason, shape in coverage.drawing.unreached.items())
    return layer(coverage.model.exporter, (_AREA, Field("reason", "text")), features)


def zone(exporter: Exporter, shape: Geometry, seconds: float) -> Layer:
    return layer(exporter, (_MINUTES, _AREA), [] if shape.is_empty else [(shape, (seconds / 60, shape.area / 1e6))])


def _real(name: str) -> Field:
    return Field(name, "real")


def _reals(values: Array) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _minutes(seconds: Array) -> list[float | None]:
    return _reals(seconds / 60)


def _position(exporter: Exporter, found: Sites) -> dict[Field, Sequence[Any]]:
    longitudes, latitudes = exporter.degrees(found.points).T
    return {_real("lat"): _reals(latitudes), _real("lon"): _reals(longitudes)}


def _with_attributes(model: Model, found: Sites, columns: dict[Field, Sequence[Any]]) -> Layer:
    """Make a layer of sites with these columns, and then those of the features that they stand for."""
    fields = list(columns)
    rows = [list(row) for row in zip(*columns.values())]
    for shapes in (model.inputs.existing, model.inputs.candidates):
        origins = [(row, site.origin) for row, site in zip(rows, found) if site.origin and site.origin.shapes is shapes]
        if not origins:
            continue
        given = shapes.layer
        carried = _carried(given)
        places = _add_fields(fields, len(columns), [given.fields[each] for each in carried])
        for row in rows:
            row += [None] * (len(fields) - len(row))
        for row, origin in origins:
            for place, source in zip(places, carried):
                row[place] = given.rows[origin.feature][source]
    return layer(model.exporter, fields, zip(map(Point, found.points), rows))


def _carried(given: Layer) -> list[int]:
    """Return the columns that go on. Of an earlier output, a stale figure gives way, so that no prefixes pile up."""
    stale = {name for name in figure_fields(given) if given.find(f"in_{name}") is not None}
    return [column for column, field in enumerate(given.fields) if field.name.casefold() not in stale]


def _add_fields(fields: list[Field], own: int, given: Sequence[Field]) -> list[int]:
    """Append a layer's fields and return their columns. Layers share a like field, and a clash gets a prefix.

    The first `own` of `fields` are the run's, which no given field may share.
    """
    columns: list[int] = []
    for field in given:
        while (column := _column_for(field, fields, taken=[*range(own), *columns])) is None:
            field = replace(field, name=f"in_{field.name}")
        if column == len(fields):
            fields.append(field)
        columns.append(column)
    return columns


def _column_for(field: Field, fields: list[Field], taken: list[int]) -> int | None:
    """Return a like field's column, or the next free one; None if the name clashes."""
    name = field.name.casefold()
    if name in _RESERVED:
        return None
    names = [each.name.casefold() for each in fields]
    if name not in names:
        return len(fields)
    column = names.index(name)
    return column if column not in taken and fields[column].kind == field.kind else None
