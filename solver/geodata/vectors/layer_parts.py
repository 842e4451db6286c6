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
from ...base.messages import message, plural
from ...base.progress import Monitor
from ...spec.layers import Layer
from .chains import Chains
from .geometry import LINE, POINT, POLYGON, Geometry, chains, dimension, merge, parts, remap
from .wkb import points_or_lines

_KINDS = {POINT: "points", LINE: "lines", POLYGON: "polygons"}
_BETWEEN_CHECKS = 2000  # features, for Cancel


Polygons = list[tuple[int, Geometry]]  # single polygons, each after the number of its feature


class Parts(NamedTuple):
    points: Chains
    lines: Chains
    polygons: Polygons
    past_180: bool = False  # the layer itself writes longitudes beyond the antimeridian

    def features(self, kind: int) -> list[int] | Array:
        """Return the feature of each part of one kind."""
        if kind == POLYGON:
            return [feature for feature, _ in self.polygons]
        return self.points.features if kind == POINT else self.lines.features


def read_parts(layer: Layer, label: str, kinds: Sequence[int], geographic: bool, monitor: Monitor) -> Parts:
    """Keep the parts of these dimensions."""
    count = len(layer.geometries)
    found = _split(layer, monitor)
    has_other_kind = _features_with(found, [kind for kind in _KINDS if kind not in kinds], count)
    found = _only(found, kinds)
    if geographic:
        found = _across_antimeridian(found)
    found, was_invalid = _repaired(found, count, monitor)
    is_usable = _features_with(found, kinds, count)
    _report(label, kinds, has_other_kind, was_invalid, is_usable, monitor)
    return found


def load(geometry: Any) -> Geometry:
    if not isinstance(geometry, (bytes, bytearray)):
        return geometry
    try:
        return shapely.wkb.loads(bytes(geometry))
    except (ShapelyError, NotImplementedError):  # such as a line of one vertex; counted as unusable
        return None


def _split(layer: Layer, monitor: Monitor) -> Parts:
    """Return the points, lines and polygons whose coordinates are all numbers."""
    bodies: dict[int, list[bytes]] = {POINT: [], LINE: []}  # each part's vertices
    features: dict[int, list[int]] = {POINT: [], LINE: []}
    polygons = []
    for feature, geometry in enumerate(layer.geometries):
        if feature % _BETWEEN_CHECKS == 0:
            monitor.check()
        if plain := _read_directly(geometry):
            kind, members = plain
            bodies[kind].extend(members)
            features[kind].extend([feature] * len(members))
            continue
        for part in parts(load(geometry)):
            rings = chains(part)
            kind = dimension(part)
            if kind != POLYGON:
                bodies[kind].append(rings[0].astype("<f8").tobytes())
                features[kind].append(feature)
            elif np.isfinite(np.concatenate(rings)).all():
                polygons.append((feature, part))
    points = Chains.from_bytes(bodies[POINT], features[POINT])
    lines = Chains.from_bytes(bodies[LINE], features[LINE])
    return Parts(points.take(points.finite()), lines.take(lines.finite()), polygons)


def _read_directly(geometry: Any) -> tuple[int, list[bytes]] | None:
    """Read plain points and lines from their WKB, which is far quicker than shapely is."""
    if hasattr(geometry, "wkb") and geometry.geom_type == "LineString" and not geometry.is_empty:
        geometry = geometry.wkb
    return points_or_lines(geometry) if isinstance(geometry, bytes) else None


def _features_with(found: Parts, kinds: Sequence[int], count: int) -> Array:
    """Mark the features that have a part of one of these kinds."""
    marked = np.zeros(count, dtype=bool)
    for kind in kinds:
        marked[found.features(kind)] = True
    return marked


def _only(found: Parts, kinds: Sequence[int]) -> Parts:
    return Parts(
        points=found.points if POINT in kinds else Chains.of([]),
        lines=found.lines if LINE in kinds else Chains.of([]),
        polygons=found.polygons if POLYGON in kinds else [],
    )


def _across_antimeridian(found: Parts) -> Parts:
    """Give longitudes from 0 to 360 to the parts that jump between 180 and -180, so that they take the short way."""
    lines = found.lines
    shells = [chains(polygon)[0] for _, polygon in found.polygons]
    for vertices in (found.points.vertices, lines.vertices, *shells):
        if (np.abs(vertices[:, 0]) > 180).any():
            return found._replace(past_180=True)

    line_jumps = lines.reduce(np.logical_or, _jumps(lines.steps()[:, 0]))
    if line_jumps.any():
        moved = np.repeat(line_jumps, lines.counts)
        lines = replace(lines, vertices=np.where(moved[:, None], _eastwards(lines.vertices), lines.vertices))
    polygons = []
    for (feature, polygon), shell in zip(found.polygons, shells):
        if _jumps(np.diff(shell[:, 0])).any():
            polygon = remap(polygon, _eastwards)
        polygons.append((feature, polygon))
    return Parts(found.points, lines, polygons)


def _jumps(steps: Array) -> Array:
    """Mark the steps in longitude that jump across the antimeridian. A whole turn is an edge of the world's outline."""
    return (np.abs(steps) > 180) & (np.abs(steps) < 360 - 1e-9)


def _eastwards(vertices: Array) -> Array:
    return np.column_stack([vertices[:, 0] % 360, vertices[:, 1]])


def _repaired(found: Parts, count: int, monitor: Monitor) -> tuple[Parts, Array]:
    """Drop the lines of no length, and make the polygons valid. Also mark the features that needed either."""
    was_invalid = np.zeros(count, dtype=bool)
    has_length = found.lines.lengths() > 0
    was_invalid[found.lines.features[~has_length]] = True
    polygons = []
    for feature, polygon in found.polygons:
        monitor.check()
        if polygon.is_valid:
            polygons.append((feature, polygon))
        else:
            was_invalid[feature] = True
            polygons.extend((feature, piece) for piece in parts(merge([polygon])))
    return found._replace(lines=found.lines.take(has_length), polygons=polygons), was_invalid


def _report(
    label: str, kinds: Sequence[int], has_other_kind: Array, was_invalid: Array, is_usable: Array, monitor: Monitor
) -> None:
    """The arrays have a mark for each feature."""
    wanted = _name_kinds(kinds)
    if has_other_kind.any() and not is_usable.any():
        raise InputError(
            message(
                "{layer} holds no {kinds}. Choose a layer of {kinds}, or convert this one.", layer=label, kinds=wanted
            )
        )
    if blank := int((~is_usable & ~has_other_kind).sum()):
        monitor.warn(
            plural(
                blank,
                "{layer}: 1 feature is skipped, because it has no usable geometry.",
                "{layer}: {count:,} features are skipped, because they have no usable geometry.",
                layer=label,
            )
        )
    if others := int(has_other_kind.sum()):
        monitor.warn(
            plural(
                others,
                "{layer}: 1 feature has shapes that are not {kinds}. Those shapes are skipped.",
                "{layer}: {count:,} features have shapes that are not {kinds}. Those shapes are skipped.",
                layer=label,
                kinds=wanted,
            )
        )
    if repaired := int((is_usable & was_invalid).sum()):
        monitor.warn(
            plural(
                repaired,
                "{layer}: 1 invalid shape was repaired.",
                "{layer}: {count:,} invalid shapes were repaired.",
                layer=label,
            ),
            routine=True,
        )


def _name_kinds(kinds: Sequence[int]) -> str:
    *others, last = [_KINDS[kind] for kind in kinds]
    if not others:
        return last
    return message("{others} or {last}", others=", ".join(others), last=last)
