"""The demand layer's features as samples: points that each stand for a part of one feature, and have a node."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, lengths, no_nodes
from ..base.segments import spans, split
from ..geodata.grid.walls import enclosed
from ..geodata.vectors.geometry import Geometry, contains, outline, segments_of
from .inputs import Inputs
from .joining import Selection

# What a sample has in place of a node. Their order matters: all from UNREACHED up count as weight.
UNREACHED = -1  # in the area, but with no node near it
OUTSIDE = -2  # outside the area
IN_OBSTACLE = -3

_LINE_REACH = 1.0  # cells from a sample of a line to its node
_POLYGON_REACH = 2.5  # cells from a sample of a polygon to its node; the polygon's edge may lie between centres


@dataclass(frozen=True)
class Samples:
    features: Array  # the feature that each sample is a part of
    places: Array  # (samples, 2), on the map
    sizes: Array  # 1 for a point, and metres or square metres for a piece of a line or a polygon
    nodes: Array

    @classmethod
    def joined(cls, *groups: Samples) -> Samples:
        return cls(
            features=np.concatenate([group.features for group in groups]),
            places=np.concatenate([group.places for group in groups]),
            sizes=np.concatenate([group.sizes for group in groups]),
            nodes=np.concatenate([group.nodes for group in groups]),
        )


class Sampler:
    def __init__(self, inputs: Inputs, demand: Selection, points: Array) -> None:
        """`points` are the map positions of all nodes."""
        self._inputs = inputs
        self._demand = demand
        self._points = points

    def of_points(self) -> Samples:
        demand = self._demand
        points = demand.shapes.points
        nodes = np.full(len(points), OUTSIDE)
        nodes[demand.point_indices] = demand.point_nodes
        features = np.array(demand.shapes.point_features, dtype=np.int64)
        return Samples(features, points, np.ones(len(points)), nodes)

    def of_lines(self) -> Samples:
        shapes = self._demand.shapes
        segment_counts = [len(line) - 1 for line in shapes.lines]
        feature_of_segment = np.repeat(np.array(shapes.line_features, dtype=np.int64), segment_counts)
        pieces, segment = split(segments_of(shapes.lines), self._inputs.grid.cell_m / 2)
        middles = pieces.mean(axis=1)
        return self._with_nodes(feature_of_segment[segment], middles, lengths(spans(pieces)), _LINE_REACH)

    def of_polygons(self, polygons: Sequence[tuple[int, Geometry]]) -> Samples:
        """Sample single polygons, each given with its feature."""
        features = [no_nodes()]
        places = [np.zeros((0, 2))]
        sizes = [np.zeros(0)]
        for feature, polygon in polygons:
            own_places, own_sizes = self._in_polygon(polygon)
            features.append(np.full(len(own_sizes), feature, dtype=np.int64))
            places.append(own_places)
            sizes.append(own_sizes)
        return self._with_nodes(np.concatenate(features), np.concatenate(places), np.concatenate(sizes), _POLYGON_REACH)

    def of_features(self) -> tuple[Samples, Array]:
        """Sample every feature. The sizes are shares of it; also return each feature's share outside the area.

        Nobody lives in an obstacle, so a feature's other samples share its part there, if it has any.
        """
        shapes = self._demand.shapes
        count = len(shapes.layer.geometries)
        every = Samples.joined(self.of_points(), self.of_lines(), self.of_polygons(shapes.polygon_parts))
        in_obstacle = every.nodes == IN_OBSTACLE
        has_other_samples = np.bincount(every.features, every.sizes * ~in_obstacle, count) > 0
        sizes = np.where(in_obstacle & has_other_samples[every.features], 0, every.sizes)
        feature_size = np.bincount(every.features, sizes, count)
        # What lay far from the area was cut away as the layer was read, and has no samples.
        share_sampled = np.ones(count)
        for feature, share in shapes.cut_away.items():
            share_sampled[feature] -= share

        kept = (every.nodes != OUTSIDE) & (sizes > 0)
        features = every.features[kept]
        shares = sizes[kept] * share_sampled[features] / feature_size[features]
        nodes = np.maximum(every.nodes[kept], UNREACHED)  # a feature that lies wholly in an obstacle is not reached
        share_outside = np.maximum(1 - np.bincount(features, shares, count), 0)
        return Samples(features, every.places[kept], shares, nodes), share_outside

    def _in_polygon(self, polygon: Geometry) -> tuple[Array, Array]:
        """Return places and their sizes: the centres of its cells, or if it is too thin for that, its outline."""
        grid = self._inputs.grid
        rim = outline(polygon)
        if polygon.area < polygon.length * grid.cell_m:
            pieces = split(rim, grid.cell_m / 2)[0]
            return pieces.mean(axis=1), lengths(spans(pieces)) * polygon.area / polygon.length
        # Only the polygon's own box of cells is looked at, which may reach beyond the grid.
        rim = grid.to_cells(rim)
        corner = np.floor(rim.min(axis=(0, 1)))
        columns, rows = np.ceil(rim.max(axis=(0, 1)) - corner).astype(int) + 1
        inside = enclosed(rim - corner, (rows, columns))
        centres = np.argwhere(inside)[:, ::-1] + corner
        return grid.to_map(centres), np.full(len(centres), polygon.area / max(len(centres), 1))

    def _with_nodes(self, features: Array, places: Array, sizes: Array, reach: float) -> Samples:
        """Give each place the nearest node of the demand within `reach` cells."""
        if not len(places):
            return Samples(features, places, sizes, no_nodes())
        inputs = self._inputs
        demand_nodes = self._demand.nodes
        tree = cKDTree(self._points[demand_nodes])
        nearest = tree.query(places, distance_upper_bound=reach * inputs.grid.cell_m)[1]
        nodes = np.append(demand_nodes, UNREACHED)[nearest]  # the tree gives its size where it finds no neighbour
        off_ground = np.flatnonzero(~contains(inputs.closed_ground, places))
        in_area = contains(inputs.area.polygons, places[off_ground])
        nodes[off_ground] = np.where(in_area, IN_OBSTACLE, OUTSIDE)
        return Samples(features, places, sizes, nodes)
