"""The demand's features as the report shows them: on its map, and in its list of who is left out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.units import ROUNDING
from ..siting.plan import Placement
from .coverage import Coverage
from .demand_times import demand_times


class DemandFeatures(NamedTuple):
    """One value for each feature that lies in the area. Times are seconds, and NaN where it is not reached."""

    features: Array  # its position in the layer
    names: list[str]
    points: Array  # the middle of a line or a polygon
    is_point: Array
    amounts: Array  # its weight, or NaN where no field gives one
    seconds: Array
    before: Array

    def late(self, target_min: float | None) -> Array:
        """Mark those that are beyond a target, or not reached at all."""
        return ~(self.seconds <= (target_min or np.inf) * 60 * ROUNDING)


def demand_features(coverage: Coverage, before: Placement | None) -> DemandFeatures:
    model = coverage.model
    none = np.zeros(0)
    shapes = model.demand.shapes
    if not shapes.given:
        return DemandFeatures(none.astype(int), [], np.zeros((0, 2)), none.astype(bool), none, none, none)
    samples = model.weights.features[0]
    times = demand_times(coverage, before)
    features, which = np.unique(samples.features, return_inverse=True)
    middles = np.column_stack([np.bincount(which, axis) / np.bincount(which) for axis in samples.places.T])
    amounts = model.weights.of_features
    return DemandFeatures(
        features,
        [shapes.names[feature] for feature in features.tolist()],
        middles,
        np.isin(features, shapes.point_features),
        np.full(len(features), np.nan) if amounts is None else amounts[features],
        times.seconds[features],
        times.before[features],
    )
