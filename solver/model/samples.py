"""The demand layer's features as samples: points that each stand for a part of one feature, and have a node."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, lengths
from ..base.segments import spans, split
from ..geodata.grid.walls import enclosed
from ..geodata.vectors.geometry import Geometry, contains, outline, segments_of
from .inputs import Inputs
from .joining import Selection

UNREACHED, OUTSIDE, IN_OBSTACLE = -1, -2, -3  # in place of a node
_LINE_REACH, _POLYGON_REACH = 1.0, 2.5  # cells from a sample to its node; a polygon's edge may lie between centres


@dataclass(frozen=True)
class Samples:
    features: Array
    places: Array  # (samples, 2), on the map
    sizes: Array  # 1 for a point, and metres or square metres for a piece of a line or a polygon
    nodes: Array


class Sampler:
    def __init__(self, inputs: Inputs, demand: Selection, points: Array) -> None:
        """`points` are the map positions of all nodes."""
        self._inputs = inputs
        self._demand = demand
        self._points = points

    def of_points(self) -> Samples:
        shapes = self._demand.shapes
        demand = self._demand
        nodes = np.full(len(shapes.points), OUTSIDE)
        nodes[demand.point_indices] = demand.point_nodes
        return Samples(np.array(shapes.point_features, dtype=np.int64), shapes.points, np.ones(len(nodes)), nodes)

    def of_lines(self) -> Samples:
        shapes = self._demand.shapes
        features = np.repeat(np.array(shapes.line_features, dtype=np.int64), [len(line) - 1 for line in shapes.lines])
        pieces, segment = split(segments_of(shapes.lines), self._inputs.grid.cell_m / 2)
        return self._placed(features[segment], pieces.mean(axis=1), lengths(spans(pieces)), _LINE_REACH)

    def of_polygons(self, polygons: Sequence[tuple[int, Geometry]]) -> Samples:
        """Sample single polygons, each given with its feature."""
        found = [self._in_polygon(polygon) for _, polygon in polygons]
        features = np.repeat(
            np.array([feature for feature, _ in polygons], dtype=np.int64), [len(each[1]) for each in found]
        )
        places, sizes = (np.concatenate(part) for part in zip((np.zeros((0, 2)), np.zeros(0)), *found))
        return self._placed(features, places, sizes, _POLYGON_REACH)

    def of_features(self) -> tuple[Samples, Array]:
        """Sample every feature. The sizes are shares of it; also return each feature's share outside the area.

        Nobody lives in an obstacle, so a feature's other samples share its part there, if it has any.
        """
        shapes = self._demand.shapes
        kinds = self.of_points(), self.of_lines(), self.of_polygons(shapes.polygon_parts)
        features, places, sizes, nodes = (
            np.concatenate([getattr(each, name) for each in kinds]) for name in vars(kinds[0])
        )
        count = len(shapes.layer.geometries)
        dry = np.bincount(features, sizes * (nodes != IN_OBSTACLE), count) > 0
        sizes = sizes * ((nodes != IN_OBSTACLE) | ~dry[features])
        near = np.ones(count)
        near[list(shapes.cut_away)] -= list(shapes.cut_away.values())
        kept = (nodes != OUTSIDE) & (sizes > 0)
        shares = sizes[kept] * near[features[kept]] / np.bincount(features, sizes, count)[features[kept]]
        samples = Samples(features[kept], places[kept], shares, np.maximum(nodes[kept], UNREACHED))
        return samples, np.maximum(1 - np.bincount(samples.features, shares, count), 0)

    def _in_polygon(self, polygon: Geometry) -> tuple[Array, Array]:
        """Return places and their sizes: the centres of its cells, or if it is too thin for that, its outline."""
        grid = self._inputs.grid
        rim = outline(polygon)
        if polygon.area >= polygon.length * grid.cell_m:
            cells = grid.to_cells(rim)
            corner = np.floor(cells.min(axis=(0, 1)))
            columns, rows = np.ceil(cells.max(axis=(0, 1)) - corner).astype(int) + 1
            inside = np.argwhere(enclosed(cells - corner, (rows, columns)))[:, ::-1]
            return grid.to_map(inside + corner), np.full(len(inside), polygon.area / max(len(inside), 1))
        pieces = split(rim, grid.cell_m / 2)[0]
        return pieces.mean(axis=1), lengths(spans(pieces)) * polygon.area / polygon.length

    def _placed(self, features: Array, places: Array, sizes: Array, reach: float) -> Samples:
        inputs = self._inputs
        own = self._demand.nodes
        if not len(places):
            return Samples(features, places, sizes, features)
        nearest = cKDTree(self._points[own]).query(places, distance_upper_bound=reach * inputs.grid.cell_m)[1]
        nodes = np.append(own, UNREACHED)[nearest]
        off = np.flatnonzero(~contains(inputs.closed_ground, places))
        nodes[off] = np.where(contains(inputs.area.polygons, places[off]), IN_OBSTACLE, OUTSIDE)
        return Samples(features, places, sizes, nodes)
