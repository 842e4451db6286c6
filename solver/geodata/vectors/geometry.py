"""Geometry helpers that behave alike on shapely 1.8 and 2."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import shapely
import shapely.wkb
from scipy.spatial import cKDTree
from shapely.geometry import GeometryCollection, LineString, MultiLineString, MultiPoint, MultiPolygon, Point, Polygon
from shapely.ops import unary_union
from shapely.validation import make_valid

from ...base.arrays import Array, in_runs
from ...base.segments import no_segments
from . import wkb

Geometry = Any
Bounds = tuple[float, float, float, float]  # west, south, east, north

# The kinds of single parts, which are their dimensions
POINT = 0
LINE = 1
POLYGON = 2
_DIMENSION = {"Point": POINT, "LineString": LINE, "LinearRing": LINE, "Polygon": POLYGON}
_MULTI = {POINT: MultiPoint, LINE: MultiLineString, POLYGON: MultiPolygon}


def dimension(part: Geometry) -> int:
    return _DIMENSION[part.geom_type]


def parts(geometry: Geometry, only: int | None = None) -> list[Geometry]:
    """List the single, non-empty parts of a geometry, or those of one dimension."""
    if geometry is None or geometry.is_empty:
        return []
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in parts(member, only)]
    return [geometry] if only in (None, dimension(geometry)) else []


def polygonal(geometry: Geometry) -> Geometry:
    """Return a geometry's polygons alone, as a multipolygon."""
    return geometry if geometry.geom_type == "MultiPolygon" else MultiPolygon(parts(geometry, POLYGON))


def collect(members: Sequence[Geometry]) -> Geometry:
    """Make one geometry of single parts: a lone point stays one, and no parts make None."""
    if not members:
        return None
    kinds = {dimension(member) for member in members}
    if len(kinds) > 1:
        return GeometryCollection(list(members))
    kind = kinds.pop()
    if kind == POINT and len(members) == 1:
        return members[0]
    return _MULTI[kind](list(members))


def merge(polygons: Iterable[Geometry]) -> Geometry:
    """Unite polygons, repairing each part on its own so that overlaps do not cancel out."""
    singles = (part for each in polygons for part in parts(each, POLYGON))
    sound = [part if part.is_valid else polygonal(make_valid(part)) for part in singles]
    return polygonal(unary_union(sound)) if sound else MultiPolygon()


def chains(part: Geometry) -> list[Array]:
    """Return the vertices of a point, of a line, or of each ring of a polygon, without Z."""
    members = [part.exterior, *part.interiors] if part.geom_type == "Polygon" else [part]
    if hasattr(shapely, "get_coordinates"):
        return [shapely.get_coordinates(member) for member in members]
    return [_vertices_from_wkb(member) for member in members]


def _vertices_from_wkb(chain: Geometry) -> Array:
    """shapely 1.8 hands coordinates over one by one; its WKB holds them as a block, behind a short header."""
    header_bytes = 5 if chain.geom_type == "Point" else 9
    axes = 3 if chain.has_z else 2
    coordinates = np.frombuffer(chain.wkb, float, offset=header_bytes).reshape(-1, axes)
    return coordinates[:, :2].copy()


def from_chains(kind: int, vertices: Sequence[Array]) -> Geometry:
    if kind == POLYGON:
        return Polygon(vertices[0], vertices[1:])
    return LineString(vertices[0]) if kind == LINE else Point(vertices[0][0])


def remap(part: Geometry, change: Callable[[Array], Array]) -> Geometry:
    return from_chains(dimension(part), [change(chain) for chain in chains(part)])


def rings_of(polygons: Geometry) -> list[list[Array]]:
    """Return the rings of each polygon, the outer one first."""
    return [] if polygons.is_empty else wkb.polygon_rings(polygonal(polygons).wkb)


def from_rings(polygons: Sequence[Sequence[Array]]) -> Geometry:
    return shapely.wkb.loads(wkb.multipolygon(polygons)) if polygons else MultiPolygon()


def remap_polygons(polygons: Geometry, change: Callable[[Array], Array]) -> Geometry:
    """Change all vertices in one call."""
    own = rings_of(polygons)
    rings = [ring for polygon in own for ring in polygon]
    if not rings:
        return MultiPolygon()
    vertices = change(np.concatenate(rings))
    changed = iter(in_runs(vertices, [len(ring) for ring in rings]))
    return from_rings([[next(changed) for _ in polygon] for polygon in own])


def vertices_of(geometry: Geometry) -> Array:
    every_chain = [chain for part in parts(geometry) for chain in chains(part)]
    return np.concatenate([np.zeros((0, 2)), *every_chain])


def segments_of(lines: Iterable[Array]) -> Array:
    """Return the straight segments of lines: shape (segments, 2 ends, x and y)."""
    lines = list(lines)
    if not lines:
        return no_segments()
    vertices = np.concatenate(lines)
    last_vertices = np.cumsum([len(line) for line in lines]) - 1
    starts = np.delete(np.arange(len(vertices)), last_vertices)
    return np.stack([vertices[starts], vertices[starts + 1]], axis=1)


def outline(polygons: Geometry) -> Array:
    """Return the segments of all rings, each with the inside on its left."""
    rings = []
    for shell, *holes in rings_of(polygons):
        rings.append(shell if _is_anticlockwise(shell) else shell[::-1])
        rings.extend(hole[::-1] if _is_anticlockwise(hole) else hole for hole in holes)
    return segments_of(rings)


def _is_anticlockwise(ring: Array) -> bool:
    """Say whether the ring's signed area, by the shoelace formula, is not negative."""
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] >= x[1:] @ y[:-1])


def as_lines(segments: Array) -> Geometry:
    return shapely.wkb.loads(wkb.multiline_of_segments(segments))


def contains(polygons: Geometry, points: Array) -> Array:
    """Mark the points strictly inside."""
    if polygons.is_empty or not len(points):
        return np.zeros(len(points), dtype=bool)
    x, y = np.ascontiguousarray(points.T, dtype=float)
    if hasattr(shapely, "contains_xy"):
        shapely.prepare(polygons)
        return shapely.contains_xy(polygons, x, y)
    from shapely import vectorized

    return vectorized.contains(polygons, x, y)


def nearest_of(places: Array, points: Array) -> Array:
    """Return for each point the position of the nearest place. Of places in one spot, the first counts."""
    known = np.flatnonzero(np.isfinite(places).all(axis=1))
    spots, first = np.unique(places[known], axis=0, return_index=True)
    _, nearest = cKDTree(spots).query(points)
    return known[first[nearest]]


def in_box(bounds: tuple[float, ...], points: Array) -> Array:
    """Mark the points in or on a box. Their last axis holds x and y."""
    within = (points >= bounds[:2]) & (points <= bounds[2:])
    return np.asarray(within.all(axis=-1))


def discs(centres: Array, radius: float, around: bool = False, quarter: int = 64) -> list[Geometry]:
    """Return polygons just inside these circles, or just `around` them, with `quarter` sides to a quarter turn."""
    if around:
        # The middles of the sides must lie outside the circle, also after rounding.
        half_side_angle = np.pi / (4 * quarter)
        radius = radius / np.cos(half_side_angle) * (1 + 1e-7)
    return [Point(centre).buffer(radius, quarter) for centre in centres]
