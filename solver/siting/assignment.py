"""Which site serves each place, and how soon. Every figure that is given site by site is summed here."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..base.arrays import Array, least_per_group
from ..model.sites import Sites
from ..model.weights import Weight
from ..travel.engine import Engine

NO_SITE = -1
_WAVES_AT_ONCE = 32  # whose nodes and times are held together


class Assignment:
    """Each node is served by its nearest site. A site is its position in the list, and times are seconds."""

    def __init__(self, engine: Engine, sites: Sites) -> None:
        self._engine = engine
        self._sites = sites
        self._wave = engine.nearest(sites.nodes)
        self.times = self._wave.times  # for each node; infinite where no site reaches
        self.site = self._wave.nearest  # for each node, or NO_SITE

    @cached_property
    def backup(self) -> Array:
        """Each node's time if its own site is lost."""
        return self._engine.backup(self._sites.nodes, self._wave)

    def served(self, weight: Weight) -> Array:
        """Return the weight that each site serves."""
        return self.sum_by_site(weight, 1.0)

    def mean_times(self, weight: Weight) -> Array:
        """Return each site's weighted mean time; NaN for one that serves no weight."""
        served = self.served(weight)
        return self.sum_by_site(weight, self.times[weight.nodes]) / np.where(served, served, np.nan)

    def sum_by_site(self, weight: Weight, values: Array | float) -> Array:
        """Sum weight times a value over what each site serves. There is a value for each of the weight's nodes."""
        site = self.site[weight.nodes]
        reached = site != NO_SITE
        return np.bincount(site[reached], (weight.amounts * values)[reached], len(self._sites))

    def furthest(self, nodes: Array) -> Array:
        """Return for each site the furthest of these nodes that it serves, or -1. All of them must be reached."""
        site = self.site[nodes]
        last = least_per_group(site, -self.times[nodes])
        furthest = np.full(len(self._sites), -1)
        furthest[site[last]] = nodes[last]
        return furthest

    def routes(self, ends: Array) -> list[Array]:
        """Return the nodes on the way to each of these from the site that serves it."""
        return self._engine.routes(self._sites.nodes, self.site[ends], ends)

    def each_alone(self, limit: float) -> Iterator[Array]:
        """Yield the times from each site if there were no other, up to this limit."""
        return self._engine.each_alone(self._sites.nodes, self._wave, limit)

    def each_nearby(self, limit: float, ceilings: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the nodes that each site alone reaches, and their times, at a cost that goes with that reach.

        A wave ends at the limit, and may end at any node that it reaches later than that node's ceiling.
        """
        groups = list(self._sites.nodes[:, None])
        for first in range(0, len(groups), _WAVES_AT_ONCE):
            yield from self._engine.reaches(groups[first : first + _WAVES_AT_ONCE], limit, ceilings)
