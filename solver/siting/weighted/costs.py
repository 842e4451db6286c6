"""What the demand costs, and a block's column in terms of that.

Both goals minimise the sum over rows j of  weight[j] * min(cap[j], price(time to j from its nearest site)):

- For the most weight within T, the price is 0 up to T and 1 beyond, so the sum is the weight that is missed.
- For the least mean time, the price is the time itself. A row's cap is its time from the fixed sites.

Many rows are gathered into a few thousand groups of neighbours, which makes columns short. A column's entries stand
for its rows in a way that never makes the bound too high; see `Costs.column`.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from .blocks import Reach
from .groups import gather

_GROUPS_PER_SITE_FOR_COVER = 800
_GROUPS_PER_SITE_FOR_MEAN = 300  # fewer, because its columns are longer
_FEWEST_GROUPS = 1024
_MOST_GROUPS = 65535  # so that they can be sorted as 16-bit numbers, which is much quicker
FEW_ROWS = 6000  # are not gathered at all


class Column(NamedTuple):
    groups: Array  # those in which the block lowers some row's cost
    savings: Array  # for each of those, by how much in all
    # Entries, each some weight of a group at one price. The bound is made from these.
    entry_groups: Array
    entry_prices: Array  # may be empty for a cover, where all are 0
    entry_weights: Array

    def without_entries(self) -> Column:
        nothing = np.zeros(0)
        return Column(self.groups, self.savings, nothing, nothing, nothing)


class Costs:
    """`weights` and `caps` are those of the groups."""

    def __init__(
        self,
        weights: Array,
        caps: Array,
        points: Array,
        count: int,
        limits: Array | None = None,
        kinds: Array | None = None,
    ) -> None:
        """Give each row its weight, cap and position. `limits` has each row's T, or is None for the mean.

        `count` sizes the groups. Rows of different `kinds` never share a group.
        """
        self._row_weights = weights
        self._row_caps = caps
        self._row_limits = limits
        self.is_cover = limits is not None
        live = np.flatnonzero((weights > 0) & (caps > 0))
        per_site = _GROUPS_PER_SITE_FOR_COVER if self.is_cover else _GROUPS_PER_SITE_FOR_MEAN
        wanted = int(np.clip(per_site * count, _FEWEST_GROUPS, _MOST_GROUPS))
        self.exact = len(live) <= max(wanted, FEW_ROWS)  # each row is a group of its own
        at_stake = (weights * caps)[live]
        groups = np.arange(len(live)) if self.exact else gather(points[live], at_stake, wanted)
        if kinds is not None and not self.exact:
            kind = np.unique(kinds[live], return_inverse=True)[1]
            groups = np.unique(kind * (wanted + 1) + groups, return_inverse=True)[1]
        self._group_of = np.full(len(weights), -1, dtype=np.int32)
        self._group_of[live] = groups
        self.weights = np.bincount(groups, weights[live])
        self.caps = caps[live] if self.exact else np.bincount(groups, at_stake) / self.weights
        self.limit = float(
            caps[live].max(initial=0) if limits is None else limits.max()
        )  # no longer time saves anything

    def first_duals(self, cost: float) -> Array:
        """Guess the duals from the cost of some sites."""
        if self.is_cover or not len(self.caps):
            return self.caps / 2
        return np.minimum(self.caps, cost / self.weights.sum())

    def rows_in(self, groups: Array, rng: np.random.Generator) -> Array:
        """Draw a row of each of these groups, by weight."""
        rows, ends = self._by_group
        before = np.cumsum(self.weights) - self.weights
        picks = before[groups] + rng.random(len(groups)) * self.weights[groups]
        return rows[np.minimum(np.searchsorted(ends, picks), len(rows) - 1)]

    @cached_property
    def _by_group(self) -> tuple[Array, Array]:
        """The rows that are in a group, group by group, and the running sum of their weights."""
        live = np.flatnonzero(self._group_of >= 0)
        rows = live[np.argsort(self._group_of[live], kind="stable")]
        return rows, np.cumsum(self._row_weights[rows])

    def column(self, reach: Reach) -> Column:
        if self._row_limits is None:
            rows, prices = reach
        else:
            rows = reach.within(self._row_limits)
            prices = np.zeros(len(rows))
        useful = (self._group_of[rows] >= 0) & (prices < self._row_caps[rows])
        rows = rows[useful]
        prices = prices[useful]
        groups = self._group_of[rows]
        weights = self._row_weights[rows]
        if self.exact or not len(rows):
            return Column(groups, weights * (self._row_caps[rows] - prices), groups, prices, weights)
        if self.is_cover:
            first = groups.min()
            covered = np.bincount(groups - first, weights)
            some = np.flatnonzero(covered)
            groups = (first + some).astype(np.int32)
            covered = covered[some]
            return Column(groups, covered, groups, np.zeros(0), covered)
        # Each row's price is shifted to its group's cap, which keeps its saving.
        return self._two_entries_a_group(groups, weights, prices + self.caps[groups] - self._row_caps[rows])

    def _two_entries_a_group(self, groups: Array, weights: Array, prices: Array) -> Column:
        """Move each group's weight out to its least and its greatest price, with the same mean.

        A load is convex in the price, so this can only raise it, and that can only lower the bound.
        """
        order = np.argsort(groups.astype(np.uint16), kind="stable")
        weights = weights[order]
        prices = prices[order]
        starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
        groups = groups[order[starts]]
        low = np.minimum.reduceat(prices, starts)
        high = np.maximum.reduceat(prices, starts)
        total = np.add.reduceat(weights, starts)
        paid = np.add.reduceat(weights * prices, starts)
        at_high = np.clip((paid - total * low) / np.where(high > low, high - low, np.inf), 0, total)
        return Column(
            groups=groups,
            savings=total * self.caps[groups] - paid,
            entry_groups=np.tile(groups, 2),
            entry_prices=np.concatenate([low, high]),
            entry_weights=np.concatenate([total - at_high, at_high]),
        )
