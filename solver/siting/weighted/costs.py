"""What the demand costs, and a block's column in terms of that.

Both goals minimise the sum over rows j of  weight[j] * min(cap[j], price(time to j from its nearest site)):

- For the most weight within T, the price is 0 up to T and 1 beyond, so the sum is the weight that is missed.
- For the least mean time, the price is the time itself. A row's cap is its time from the fixed sites.

Many rows are gathered into a few thousand groups of neighbours, which makes columns short. A column's entries stand
for its rows in a way that never makes the bound too high; see `Costs.column`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from .blocks import Reach

_GROUPS_PER_SITE = {True: 800, False: 300}  # for a target time, and for the mean, whose columns are longer
_FEWEST_GROUPS = 1024
_MOST_GROUPS = 16384
FEW_ROWS = 6000  # are not gathered at all
_BY_NUMBER = 0.2  # groups are about equal in cost, but this share of that is measured by their rows, to keep them small
_CURVE_BITS = 14


class Column(NamedTuple):
    groups: Array  # those in which the block lowers some row's cost,
    savings: Array  # and by how much in all
    # Entries, each some weight of a group at one price. The bound is made from these.
    entry_groups: Array
    entry_prices: Array
    entry_weights: Array


class Costs:
    def __init__(
        self,
        weights: Array,
        caps: Array,
        points: Array,
        count: int,
        within: Array | None = None,
        kinds: Array | None = None,
    ) -> None:
        """Give each row its weight, cap and position. `within` is each row's T, or None for the mean.

        `count` sizes the groups. Rows of different `kinds` never share a group.
        """
        self._weights = weights
        self._caps = caps
        self.within = within
        live = np.flatnonzero((weights > 0) & (caps > 0))
        wanted = int(np.clip(_GROUPS_PER_SITE[within is not None] * count, _FEWEST_GROUPS, _MOST_GROUPS))
        self.exact = len(live) <= max(wanted, FEW_ROWS)  # each row is a group of its own
        self._group_of = np.full(len(weights), -1, dtype=np.int32)
        self._group_of[live] = (
            np.arange(len(live)) if self.exact else gather(points[live], (weights * caps)[live], wanted)
        )
        if kinds is not None and not self.exact:
            pairs = np.unique(kinds[live], return_inverse=True)[1] * (wanted + 1) + self._group_of[live]
            self._group_of[live] = np.unique(pairs, return_inverse=True)[1]
        self.weights = np.bincount(self._group_of[live], weights[live])
        self.caps = (
            caps[live] if self.exact else np.bincount(self._group_of[live], (weights * caps)[live]) / self.weights
        )
        self.limit = (
            float(caps[live].max(initial=0)) if within is None else float(within.max())
        )  # no longer time saves anything

    @property
    def ceiling(self) -> float:
        """The cost with no site."""
        return float(self.weights @ self.caps)

    def column(self, reach: Reach) -> Column:
        rows = reach.rows
        prices = reach.times if self.within is None else np.zeros(len(reach.rows))
        useful = (self._group_of[rows] >= 0) & (prices < self._caps[rows])
        if self.within is not None:
            useful &= reach.times <= self.within[rows]
        rows = rows[useful]
        prices = prices[useful]
        groups = self._group_of[rows]
        weights = self._weights[rows]
        if self.exact or not len(rows):
            return Column(groups, weights * (self._caps[rows] - prices), groups, prices, weights)
        if self.within is not None:
            covered = np.bincount(groups, weights)
            groups = np.flatnonzero(covered).astype(np.int32)
            return Column(groups, covered[groups], groups, np.zeros(len(groups)), covered[groups])
        # Each row's price is shifted to its group's cap, which keeps its saving. The bound is convex in the price, so
        # moving the rows' weight out to the group's least and greatest price, with the same mean, only lowers it.
        order = np.argsort(groups.astype(np.uint16), kind="stable")
        groups, weights, prices = groups[order], weights[order], (prices + self.caps[groups] - self._caps[rows])[order]
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        groups = groups[starts]
        low = np.minimum.reduceat(prices, starts)
        high = np.maximum.reduceat(prices, starts)
        total = np.add.reduceat(weights, starts)
        paid = np.add.reduceat(weights * prices, starts)
        at_high = np.clip((paid - total * low) / np.where(high > low, high - low, np.inf), 0, total)
        entries = np.tile(groups, 2), np.concatenate([low, high]), np.concatenate([total - at_high, at_high])
        return Column(groups, total * self.caps[groups] - paid, *entries)


def gather(points: Array, costs: Array, count: int) -> Array:
    """Cut a space-filling curve through the points into about `count` stretches; return each point's."""
    order = np.argsort(_hilbert(points), kind="stable")
    size = (1 - _BY_NUMBER) * costs[order] / costs.sum() + _BY_NUMBER / len(costs)
    groups = np.empty(len(points), dtype=np.int32)
    groups[order] = np.unique(np.floor((np.cumsum(size) - size / 2) * count), return_inverse=True)[1]
    return groups


def _hilbert(points: Array) -> Array:
    """Return each point's place along Hilbert's curve, on which neighbours in the list are neighbours on the map."""
    side = 1 << _CURVE_BITS
    x, y = ((points - points.min(axis=0)) / max(np.ptp(points, axis=0).max(), 1e-300) * (side - 1)).astype(np.int32).T
    place = np.zeros(len(points), dtype=np.int32)
    for bit in reversed(range(_CURVE_BITS)):
        east = (x >> bit) & 1
        north = (y >> bit) & 1
        place = 4 * place + ((3 * east) ^ north)
        mirror = (east & ~north) * (side - 1)
        x, y = np.where(north, x, y ^ mirror), np.where(north, y, x ^ mirror)
    return place
