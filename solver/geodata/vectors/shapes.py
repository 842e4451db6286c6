"""The one place where vector layers enter and leave: checked, repaired, and brought into the working CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from pyproj import CRS
from shapely.affinity import translate
from shapely.geometry import MultiLineString, MultiPolygon, box

from ...base.arrays import Array
from ...base.messages import message
from ...base.progress import Monitor
from ...spec.layers import Layer, describe
from ..crs import Projection, check_coordinates, near_longitude, parse_crs, projection, same_crs, to_degrees
from .chains import Chains
from .clipping import clip, clip_lines, densify, densify_lines, rim_of
from .columns import names_of
from .geometry import (
    LINE,
    POINT,
    POLYGON,
    Bounds,
    Geometry,
    chains,
    collect,
    dimension,
    from_chains,
    merge,
    parts,
    polygonal,
    remap,
    remap_polygons,
)
from .layer_parts import Polygons, load, read_parts

_STEP_DEGREES = 0.01  # the longest edge that is taken to another CRS as a straight line, from a geographic CRS
_STEP_PROJECTED = 1000.0  # the longest such edge from a projected CRS, in its own unit
_TURNS = -360, 0, 360  # degrees that can be added to a longitude and leave it the same place


@dataclass(frozen=True)
class Shapes:
    """A layer's usable parts in the working CRS, with the feature that each point and line came from.

    A layer that was not given is `Shapes()`, which holds nothing.
    """

    label: str = ""  # names the layer in messages
    layer: Layer = field(default_factory=lambda: Layer([]))
    points: Array = field(default_factory=lambda: np.zeros((0, 2)))
    point_features: Sequence[int] = ()
    lines: Sequence[Array] = ()
    line_features: Sequence[int] = ()
    polygons: Geometry = field(default_factory=MultiPolygon)
    clipped: bool = False  # lines or polygons far from the area were cut away
    given: bool = False
    polygon_parts: Sequence[tuple[int, Geometry]] = ()  # each feature's own, before they were merged
    cut_away: dict[int, float] = field(default_factory=dict)  # by feature: the share of its length or area

    @property
    def empty(self) -> bool:
        return not len(self.points) and not self.lines and self.polygons.is_empty

    @cached_property
    def names(self) -> list[str]:
        """Each feature's name, or nothing."""
        return names_of(self.layer)

    def name_feature(self, feature: int) -> str:
        """Name a feature by its number and, if it has one, its name."""
        name = self.names[feature]
        if name:
            return message('"{name}" (feature {number})', name=name, number=feature + 1)
        return message("feature {number}", number=feature + 1)

    def name_point(self, index: int) -> str:
        return self.name_feature(self.point_features[index])


class VectorSource:
    """A layer that has been checked and repaired, still in its own CRS."""

    def __init__(self, role: str, layer: Layer, kinds: Sequence[int], monitor: Monitor) -> None:
        self.label = describe(role, layer)
        self.layer = layer
        self._monitor = monitor
        self.crs = parse_crs(layer.crs, self.label)
        for note in layer.notes:
            monitor.note(message("{layer}: {note}", layer=self.label, note=note))
        self._geographic = self.crs is not None and self.crs.is_geographic
        self._parts = read_parts(layer, self.label, kinds, self._geographic, monitor)
        self.past_180 = self._parts.past_180
        shells = [chains(polygon)[0] for _, polygon in self._parts.polygons]
        self.vertices = np.concatenate([self._parts.points.vertices, self._parts.lines.vertices, *shells])
        check_coordinates(self.vertices, self.crs, self.label)

    def shapes(self, crs: CRS | None, bounds: Bounds | None = None) -> Shapes:
        """Project the parts. Lines and polygons are first cut to `bounds`, far from which `crs` may fail."""
        windows = None if bounds is None else self._windows(crs, bounds)
        lines, polygons, cut_away = self._clipped(windows)
        project = projection(self.crs, crs)
        step = self._longest_edge(crs)
        polygons = self._projected_polygons(polygons, project, step)
        lines = densify_lines(lines, step)
        self._monitor.check()
        if len(lines):
            lines = replace(lines, vertices=project(lines.vertices))
        lines = lines.take(lines.finite())
        points = self._parts.points
        return Shapes(
            label=self.label,
            layer=self.layer,
            points=np.array(project(points.vertices)) if len(points) else np.zeros((0, 2)),
            point_features=points.features.tolist(),
            lines=lines.each(),
            line_features=lines.features.tolist(),
            polygons=merge(polygon for _, polygon in polygons),
            clipped=bool(cut_away),
            given=True,
            polygon_parts=polygons,
            cut_away=cut_away,
        )

    def _longest_edge(self, crs: CRS | None) -> float:
        """An edge that is straight in one CRS bends in another, so long ones are divided first."""
        if same_crs(self.crs, crs):
            return np.inf
        return _STEP_DEGREES if self._geographic else _STEP_PROJECTED

    def _windows(self, crs: CRS | None, bounds: Bounds) -> list[Bounds] | None:
        """Return boxes in the layer's own CRS that cover a box in `crs`, or None if there are no such boxes."""
        rim = projection(crs, self.crs)(rim_of(bounds))
        if not np.isfinite(rim).all():
            return None
        if self._geographic:
            rim[:, 0] = near_longitude(rim[:, 0], rim[0, 0])
        west, south = rim.min(axis=0)
        east, north = rim.max(axis=0)
        if not self._geographic:
            return [(west, south, east, north)]
        if east - west > 180:  # around a pole
            return None
        return [(west + turn, south, east + turn, north) for turn in _TURNS]

    def _clipped(self, windows: list[Bounds] | None) -> tuple[Chains, Polygons, dict[int, float]]:
        """Return the lines and polygons within the windows, and the share that is cut away of each feature."""
        own = self._parts
        if windows is None:
            return own.lines, own.polygons, {}
        lines, was_cut = clip_lines(own.lines, windows)
        cut_features = set(own.lines.features[was_cut].tolist())
        size_before = self._length_by_feature(own.lines)
        size_after = self._length_by_feature(lines)
        polygons: Polygons = []
        for feature, polygon in own.polygons:
            self._monitor.check()
            pieces = clip(polygon, windows)
            is_whole = len(pieces) == 1 and pieces[0] is polygon
            if not is_whole:
                cut_features.add(feature)
            size_before[feature] += polygon.area
            size_after[feature] += sum(piece.area for piece in pieces)
            polygons.extend((feature, piece) for piece in pieces)
        cut_away = {feature: 1 - size_after[feature] / size_before[feature] for feature in cut_features}
        return lines, polygons, cut_away

    def _length_by_feature(self, lines: Chains) -> Array:
        return np.bincount(lines.features, lines.lengths(), len(self.layer.geometries)).astype(float)

    def _projected_polygons(self, polygons: Polygons, project: Projection, step: float) -> Polygons:
        """Those whose outer ring cannot be projected are dropped."""
        projected = []
        for feature, polygon in polygons:
            self._monitor.check()
            rings = [project(densify(ring, step)) for ring in chains(polygon)]
            if np.isfinite(rings[0]).all():
                projected.append((feature, from_chains(POLYGON, rings)))
        return projected


class Exporter:
    """Takes results from the working CRS to that of the area."""

    def __init__(self, working: CRS | None, area: VectorSource, centre: Array) -> None:
        self.crs = area.layer.crs  # as the user spelt it
        self._project: Projection = projection(working, area.crs)
        self._working = working
        self._area_crs = area.crs
        self._same = same_crs(working, area.crs)
        self._longitude: float | None = None  # of the centre, as the area writes it; None unless that is in degrees
        self._split = False  # whether shapes are cut at the antimeridian
        if area.crs is not None and area.crs.is_geographic:
            area_longitude = float(area.vertices[0, 0])
            centre_longitude = self._project(centre[None])[:, 0]
            self._longitude = float(near_longitude(centre_longitude, area_longitude)[0])
            self._split = not area.past_180

    def geometry(self, geometry: Geometry) -> Geometry:
        """Return a point, a multiline or a valid multipolygon."""
        if geometry.is_empty or geometry.geom_type.endswith("Polygon"):
            return self._polygons(geometry)
        members = parts(geometry)
        if not self._same:
            members = [remap(member, self._points) for member in members]
        kind = dimension(members[0])
        if self._split and any(map(_is_past_180, members)):
            members = _split_at_antimeridian(members, kind)
        if kind == POINT:
            return members[0]
        return MultiLineString(members) if kind == LINE else MultiPolygon(members)

    def points(self, points: Array) -> Array:
        """Return many points at once, of shape (points, 2)."""
        return points if self._same or not len(points) else self._points(points)

    def from_layer(self, layer: Layer) -> list[Geometry]:
        """Return a given layer's shapes, whole and unrepaired, in the area's CRS; None for those that have none."""
        return geometries_in(layer, self._area_crs)

    def degrees(self, points: Array) -> Array:
        """Return longitudes and latitudes on WGS 84, or NaN where the study has no CRS."""
        return np.full(points.shape, np.nan) if self._working is None else to_degrees(points, self._working)

    def where(self, point: Array) -> str:
        """Say where a point is, in the area's own coordinates."""
        x, y = self._points(point[None])[0]
        return f"{x:.5f}, {y:.5f}" if self._longitude is not None else f"{x:.8g}, {y:.8g}"

    def _polygons(self, geometry: Geometry) -> Geometry:
        polygons = polygonal(geometry) if self._same else remap_polygons(geometry, self._points)
        if not polygons.is_valid:
            polygons = merge([polygons])
        if self._split and not polygons.is_empty and _is_past_180(polygons):
            return MultiPolygon(_split_at_antimeridian(parts(polygons), POLYGON))
        return polygons

    def _points(self, points: Array) -> Array:
        points = self._project(points)
        if self._longitude is not None:
            points[:, 0] = near_longitude(points[:, 0], self._longitude)
        return points


def geometries_in(layer: Layer, crs: CRS | None) -> list[Geometry]:
    project = projection(parse_crs(layer.crs, layer.name), crs)
    geometries = []
    for geometry in layer.geometries:
        members = [remap(part, project) for part in parts(load(geometry))]
        geometries.append(collect(members))
    return geometries


def _is_past_180(geometry: Geometry) -> bool:
    west, _, east, _ = geometry.bounds
    return bool(west < -180 or east > 180)


def _split_at_antimeridian(members: list[Geometry], kind: int) -> list[Geometry]:
    """Return pieces whose longitudes are all from -180 to 180."""
    world = box(-180, -90, 180, 90)
    pieces = []
    for member in members:
        for turn in _TURNS:
            pieces += parts(translate(member, turn).intersection(world), kind)
    return pieces
