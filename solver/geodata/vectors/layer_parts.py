"""A layer's geometries as single points, lines and polygons that are fit for use. What is not fit is reported."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely.wkb
from shapely.errors import ShapelyError

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.progress import Monitor
from ...spec.layers import Layer
from .chains import Chains
from .geometry import LINE, POINT, POLYGON, Geometry, chains, dimension, merge, parts, remap
from .wkb import points_or_lines

_KINDS = {POINT: "points", LINE: "lines", POLYGON: "polygons"}
_BETWEEN_CHECKS = 2000  # features, for Cancel


class Parts(NamedTuple):
    points: Chains
    lines: Chains
    polygons: list[tuple[int, Geometry]]  # each with its feature
    past_180: bool  # the layer itself writes longitudes beyond the antimeridian


def read_parts(layer: Layer, label: str, kinds: Sequence[int], geographic: bool, monitor: Monitor) -> Parts:
    """Keep the parts of these dimensions."""
    points, lines, polygons = _split(layer, monitor)
    # A mark for each feature that has a part of another kind, an invalid part, or a usable one
    other, invalid, usable = np.zeros((3, len(layer.geometries)), dtype=bool)
    if POLYGON not in kinds:
        other[[feature for feature, _ in polygons]] = True
        polygons = []
    for kind, found in ((POINT, points), (LINE, lines)):
        other[found.features] |= kind not in kinds
    points, lines = (found.take(np.full(len(found), kind in kinds)) for kind, found in ((POINT, points), (LINE, lines)))
    shells = [chains(polygon)[0] for _, polygon in polygons] if geographic else []
    past_180 = geographic and any(
        (np.abs(each[:, 0]) > 180).any() for each in (points.vertices, lines.vertices, *shells)
    )
    if geographic and not past_180:
        jumping = np.repeat(lines.reduce(np.logical_or, _jumps(lines.steps()[:, 0])), lines.counts)
        lines = (
            replace(lines, vertices=np.where(jumping[:, None], _eastwards(lines.vertices), lines.vertices))
            if jumping.any()
            else lines
        )
        polygons = [
            (feature, remap(polygon, _eastwards) if _jumps(np.diff(shell[:, 0])).any() else polygon)
            for (feature, polygon), shell in zip(polygons, shells)
        ]
    long = lines.lengths() > 0
    invalid[lines.features[~long]] = True
    lines = lines.take(long)
    sound = []
    for feature, polygon in polygons:
        monitor.check()
        valid = polygon.is_valid
        invalid[feature] |= not valid
        sound += [(feature, piece) for piece in ([polygon] if valid else parts(merge([polygon])))]
    usable[points.features] = usable[lines.features] = usable[[feature for feature, _ in sound]] = True
    _report(label, " or ".join(_KINDS[kind] for kind in kinds), other, invalid, usable, monitor)
    return Parts(points, lines, sound, past_180)


def load(geometry: Any) -> Geometry:
    if not isinstance(geometry, (bytes, bytearray)):
        return geometry
    try:
        return shapely.wkb.loads(bytes(geometry))
    except (ShapelyError, NotImplementedError):  # such as a line of one vertex; counted as unusable
        return None


def _split(layer: Layer, monitor: Monitor) -> tuple[Chains, Chains, list[tuple[int, Geometry]]]:
    """Return the points, lines and polygons whose coordinates are all numbers."""
    bodies: tuple[list[bytes], ...] = [], []  # of the points, and of the lines
    features: tuple[list[int], ...] = [], []
    polygons = []
    for feature, geometry in enumerate(layer.geometries):
        if not feature % _BETWEEN_CHECKS:
            monitor.check()
        is_plain = hasattr(geometry, "wkb") and geometry.geom_type == "LineString" and not geometry.is_empty
        wkb = geometry.wkb if is_plain else geometry
        if isinstance(wkb, bytes) and (found := points_or_lines(wkb)):
            bodies[found[0]].extend(found[1])
            features[found[0]].extend([feature] * len(found[1]))
            continue
        for part in parts(load(geometry)):
            rings = chains(part)
            kind = dimension(part)
            if kind != POLYGON:
                bodies[kind].append(rings[0].astype("<f8").tobytes())
                features[kind].append(feature)
            elif np.isfinite(np.concatenate(rings)).all():
                polygons.append((feature, part))
    points, lines = map(Chains.from_bytes, bodies, features)
    return points.take(points.finite()), lines.take(lines.finite()), polygons


def _jumps(longitudes: Array) -> Array:
    """Mark the steps that jump across the antimeridian, which are to be taken the short way round."""
    return (np.abs(longitudes) > 180) & (np.abs(longitudes) < 360 - 1e-9)


def _eastwards(vertices: Array) -> Array:
    return np.column_stack([vertices[:, 0] % 360, vertices[:, 1]])


def _report(label: str, names: str, other: Array, invalid: Array, usable: Array, monitor: Monitor) -> None:
    if other.any() and not usable.any():
        raise InputError(f"{label} holds no {names}. Choose a layer of {names}, or convert this one.")
    if blank := (~usable & ~other).sum():
        monitor.warn(f"{label}: skipped {blank} feature(s) with no usable geometry.")
    if other.any():
        monitor.warn(f"{label}: skipped the shapes in {other.sum()} feature(s) that are not {names}.")
    if repaired := (usable & invalid).sum():
        monitor.warn(f"{label}: repaired {repaired} invalid shape(s).", routine=True)
