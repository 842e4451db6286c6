"""Each feature of the demand with its site and its times. A line or a polygon gets its mean."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, least_per_group
from ..model.target import Target
from ..siting.assignment import NO_SITE
from ..siting.placement import Placement


class FeatureTimes:
    """Each array has a value for every feature of the layer. Times are seconds, and NaN where none of it is reached."""

    def __init__(self, placement: Placement) -> None:
        samples, _ = placement.model.weights.features
        placed = samples.nodes >= 0
        self._placement = placement
        self._count = len(placement.model.demand.shapes.layer.geometries)
        self._features = samples.features[placed]
        self._nodes = samples.nodes[placed]
        self._sizes = samples.sizes[placed]
        self.seconds = self.mean_of(placement.times)

    def mean_of(self, times: Array) -> Array:
        """`times` has a value for every node."""
        own = times[self._nodes]
        reached = np.isfinite(own)
        features = self._features[reached]
        sizes = np.bincount(features, self._sizes[reached], self._count)
        return np.bincount(features, (self._sizes * own)[reached], self._count) / np.where(sizes, sizes, np.nan)

    def before(self, today: Placement | None) -> Array:
        return self.mean_of(today.times) if today else np.full(self._count, np.nan)

    def in_time(self, target: Target) -> Array:
        limits = np.zeros(len(self._placement.times))
        limits[self._nodes] = target.limits(self._nodes)
        return self.seconds <= self.mean_of(limits)

    def sites(self) -> Array:
        """Return the position of the site that serves most of each feature, or NO_SITE."""
        count = len(self._placement.sites)
        site = self._placement.assignment.site[self._nodes]
        served = site != NO_SITE
        # Each pair of a feature and a site is one number, so that its sizes can be summed.
        pairs, pair = np.unique((self._features * count + site)[served], return_inverse=True)
        sizes = np.bincount(pair, self._sizes[served])
        largest = pairs[least_per_group(pairs // count, -sizes)]
        sites = np.full(self._count, NO_SITE)
        sites[largest // count] = largest % count
        return sites


class DemandFeatures(NamedTuple):
    """The features that lie in the area, as the report shows them: on its map, and in its list of who is left out."""

    features: Array  # each one's position in the layer
    names: list[str]
    points: Array  # the middle of a line or a polygon
    is_point: Array
    amounts: Array  # its weight, or NaN where no field gives one
    seconds: Array  # NaN where it is not reached
    before: Array
    late: Array  # marks those that are beyond the target, or not reached at all

    def by_importance(self) -> Array:
        """Order them: the heaviest first, and then the furthest."""
        return np.lexsort((-np.nan_to_num(self.seconds, nan=np.inf), -np.nan_to_num(self.amounts)))


def demand_features(placement: Placement, today: Placement | None, target: Target | None) -> DemandFeatures | None:
    """Return None if no layer of demand was given."""
    model = placement.model
    shapes = model.demand.shapes
    if not shapes.given:
        return None
    samples, _ = model.weights.features
    times = FeatureTimes(placement)
    features, which = np.unique(samples.features, return_inverse=True)
    middles = np.column_stack([np.bincount(which, axis) / np.bincount(which) for axis in samples.places.T])
    amounts = model.weights.of_features
    in_time = times.in_time(target) if target else np.isfinite(times.seconds)
    return DemandFeatures(
        features=features,
        names=[shapes.names[feature] for feature in features.tolist()],
        points=middles,
        is_point=np.isin(features, shapes.point_features),
        amounts=np.full(len(features), np.nan) if amounts is None else amounts[features],
        seconds=times.seconds[features],
        before=times.before(today)[features],
        late=~in_time[features],
    )
