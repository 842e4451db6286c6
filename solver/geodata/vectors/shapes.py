"""The one place where vector layers enter and leave: checked, repaired, and brought into the working CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from pyproj import CRS
from shapely.affinity import translate
from shapely.geometry import LineString, MultiLineString, MultiPolygon, box

from ...base.arrays import Array, expand, lengths
from ...base.progress import Monitor
from ...base.segments import point_along, spans, split
from ...spec.layers import Layer, describe
from ..crs import Projection, check_coordinates, near_longitude, parse_crs, projection, same_crs, to_degrees
from .chains import Chains
from .columns import names_of
from .geometry import (
    LINE,
    POINT,
    POLYGON,
    Geometry,
    chains,
    collect,
    dimension,
    from_chains,
    in_box,
    merge,
    outline,
    parts,
    polygonal,
    remap,
    remap_polygons,
    segments_of,
)
from .layer_parts import load, read_parts

Bounds = tuple[float, float, float, float]
_UNROUND = (5**0.5 - 1) / 2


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
    cut_away: dict[int, float] = field(default_factory=dict)  # the share of a feature's length or area that was

    @property
    def empty(self) -> bool:
        return not len(self.points) and not self.lines and self.polygons.is_empty

    @cached_property
    def names(self) -> list[str]:
        """Each feature's name, or nothing."""
        return names_of(self.layer)

    def name_feature(self, feature: int) -> str:
        """Name a feature by its number and, if it has one, its name."""
        return f'"{self.names[feature]}" (feature {feature + 1})' if self.names[feature] else f"feature {feature + 1}"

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
            monitor.note(f"{self.label} {note}")
        geographic = self.crs is not None and self.crs.is_geographic
        self._parts = read_parts(layer, self.label, kinds, geographic, monitor)
        self.past_180 = self._parts.past_180
        shells = [chains(polygon)[0] for _, polygon in self._parts.polygons]
        self.vertices = np.concatenate([self._parts.points.vertices, self._parts.lines.vertices, *shells])
        check_coordinates(self.vertices, self.crs, self.label)

    def shapes(self, crs: CRS | None, bounds: Bounds | None = None) -> Shapes:
        """Project the parts. Lines and polygons are first cut to `bounds`, far from which `crs` may fail."""
        project = projection(self.crs, crs)
        own = self._parts
        count = len(self.layer.geometries)
        # An edge that is straight in one CRS bends in another.
        step = np.inf if same_crs(self.crs, crs) else 0.01 if self.crs and self.crs.is_geographic else 1000.0
        windows = None if bounds is None else self._windows(crs, bounds)
        lines, was_cut = (
            (own.lines, np.zeros(len(own.lines), dtype=bool)) if windows is None else _clip_lines(own.lines, windows)
        )
        cut = set(own.lines.features[was_cut].tolist())
        # For each feature, the size of its parts before and after the cut
        whole, kept = (np.bincount(each.features, each.lengths(), count).astype(float) for each in (own.lines, lines))
        polygons = []
        for feature, polygon in own.polygons:
            self._monitor.check()
            pieces = [polygon] if windows is None else _clip(polygon, windows)
            if len(pieces) != 1 or pieces[0] is not polygon:
                cut.add(feature)
            whole[feature] += polygon.area
            kept[feature] += sum(piece.area for piece in pieces)
            for piece in pieces:
                rings = [project(_densify(ring, step)) for ring in chains(piece)]
                if np.isfinite(rings[0]).all():
                    polygons.append((feature, from_chains(POLYGON, rings)))
        long = np.flatnonzero(lines.reduce(np.maximum, np.abs(lines.steps())).max(axis=1) > step)
        lines = lines.replaced({line: [_densify(lines.one(line), step)] for line in long.tolist()})
        self._monitor.check()
        lines = replace(lines, vertices=project(lines.vertices)) if len(lines) else lines
        lines = lines.take(lines.finite())
        return Shapes(
            self.label,
            self.layer,
            np.array(project(own.points.vertices)) if len(own.points) else np.zeros((0, 2)),
            own.points.features.tolist(),
            lines.each(),
            lines.features.tolist(),
            merge(polygon for _, polygon in polygons),
            bool(cut),
            given=True,
            polygon_parts=polygons,
            cut_away={feature: 1 - kept[feature] / whole[feature] for feature in cut},
        )

    def _windows(self, crs: CRS | None, bounds: Bounds) -> list[Bounds] | None:
        rim = projection(crs, self.crs)(rim_of(bounds))
        if not np.isfinite(rim).all():
            return None
        turns = (-360, 0, 360) if self.crs and self.crs.is_geographic else (0,)
        if len(turns) > 1:
            rim[:, 0] = near_longitude(rim[:, 0], rim[0, 0])
        (west, south) = rim.min(axis=0)
        (east, north) = rim.max(axis=0)
        if len(turns) > 1 and east - west > 180:  # round a pole
            return None
        return [(west + turn, south, east + turn, north) for turn in turns]


class Exporter:
    """Takes results from the working CRS to that of the area."""

    def __init__(self, working: CRS | None, area: VectorSource, centre: Array) -> None:
        self.crs = area.layer.crs  # as the user spelt it
        self._project: Projection = projection(working, area.crs)
        self._working = working
        self._area_crs = area.crs
        self._same = same_crs(working, area.crs)
        self._longitude: float | None = None
        self._split = False
        if area.crs is not None and area.crs.is_geographic:
            first = float(area.vertices[0, 0])
            self._longitude = float(near_longitude(self._project(centre[None])[:, 0], first)[0])
            self._split = not area.past_180

    def geometry(self, geometry: Geometry) -> Geometry:
        """Return a point, a multiline or a valid multipolygon."""
        if geometry.is_empty or geometry.geom_type.endswith("Polygon"):
            whole = polygonal(geometry) if self._same else remap_polygons(geometry, self._points)
            whole = whole if whole.is_valid else merge([whole])
            if not self._split or whole.is_empty or max(-whole.bounds[0], whole.bounds[2]) <= 180:
                return whole
            members = parts(whole)
        else:
            members = [part if self._same else remap(part, self._points) for part in parts(geometry)]
        kind = dimension(members[0])
        if self._split and any(max(-part.bounds[0], part.bounds[2]) > 180 for part in members):
            world = box(-180, -90, 180, 90)
            turned = (translate(part, turn) for part in members for turn in (-360, 0, 360))
            members = [piece for part in turned for piece in parts(part.intersection(world), kind)]
        return members[0] if kind == POINT else (MultiLineString if kind == LINE else MultiPolygon)(members)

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

    def _points(self, points: Array) -> Array:
        points = self._project(points)
        if self._longitude is not None:
            points[:, 0] = near_longitude(points[:, 0], self._longitude)
        return points


def geometries_in(layer: Layer, crs: CRS | None) -> list[Geometry]:
    project = projection(parse_crs(layer.crs, layer.name), crs)
    moved = ([remap(part, project) for part in parts(load(geometry))] for geometry in layer.geometries)
    return [collect(members) for members in moved]


def rim_of(bounds: Bounds) -> Array:
    """Return points all round a box, close enough together to survive a change of CRS."""
    return split(outline(box(*bounds)), max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / 40)[0][:, 0]


def _clip_lines(lines: Chains, windows: list[Bounds]) -> tuple[Chains, Array]:
    """Also mark those that are not kept whole."""
    low, high = (lines.reduce(function, lines.vertices) for function in (np.minimum, np.maximum))
    inside = np.any([in_box(window, low) & in_box(window, high) for window in windows], axis=0)
    touching = np.any([((low <= window[2:]) & (high >= window[:2])).all(axis=1) for window in windows], axis=0)
    near = lines.take(touching)
    crossing = np.flatnonzero(~inside[touching]).tolist()
    pieces = {line: [chains(each)[0] for each in _clip(LineString(near.one(line)), windows)] for line in crossing}
    return near.replaced(pieces), ~inside


def _clip(part: Geometry, windows: list[Bounds]) -> list[Geometry]:
    west, south, east, north = part.bounds
    pieces = []
    for left, bottom, right, top in windows:
        if left <= west and east <= right and bottom <= south and north <= top:
            return [part]
        if west <= right and east >= left and south <= top and north >= bottom:
            pieces += parts(part.intersection(box(left, bottom, right, top)), dimension(part))
    return pieces


def _densify(chain: Array, step: float) -> Array:
    if len(chain) < 2 or np.abs(np.diff(chain, axis=0)).max() <= step:
        return chain
    # The new vertices avoid round fractions of a segment: two lines that shared one by chance would have a junction.
    segments = segments_of([chain])
    counts = np.ceil(lengths(spans(segments)) / step).astype(np.int64)
    owner, rank = expand(np.where(counts > 1, counts + 1, 1))
    shares = np.maximum(rank - _UNROUND, 0) / np.maximum(counts, 1)[owner]
    return np.vstack([point_along(segments[owner], shares), chain[-1:]])
