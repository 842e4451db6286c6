"""Each feature of the demand with its site and its times. A line or a polygon gets its mean."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, least_per_group
from ..siting.plan import Placement
from .coverage import Coverage


class DemandTimes(NamedTuple):
    """One value for each feature: seconds, NaN where none of it is reached; and a site's position, or -1."""

    site: Array  # the one that serves most of it
    seconds: Array
    backup: Array
    before: Array


def demand_times(coverage: Coverage, before: Placement | None) -> DemandTimes:
    model = coverage.model
    sites = len(coverage.sites)
    samples = model.weights.features[0]
    count = len(model.demand.shapes.layer.geometries)
    placed = samples.nodes >= 0
    features = samples.features[placed]
    nodes = samples.nodes[placed]
    sizes = samples.sizes[placed]

    def mean(times: Array) -> Array:
        reached = np.isfinite(times[nodes])
        total = np.bincount(features[reached], sizes[reached], count)
        return np.bincount(features[reached], (sizes * times[nodes])[reached], count) / np.where(total, total, np.nan)

    served = coverage.wave.nearest[nodes] >= 0
    pairs, pair = np.unique((features * sites + coverage.wave.nearest[nodes])[served], return_inverse=True)
    largest = pairs[least_per_group(pairs // sites, -np.bincount(pair, sizes[served]))]
    site = np.full(count, -1)
    site[largest // sites] = largest % sites
    earlier = mean(before.wave.times) if before else np.full(count, np.nan)
    return DemandTimes(site, mean(coverage.wave.times), mean(coverage.backup), earlier)
