"""The entries of many columns in flat arrays, and the two sums over them that the relaxation needs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from ...base.arrays import Array, expand
from .costs import Column, Costs


class Entries:
    """Each entry is some weight of one group at one price. Those of a column lie together."""

    def __init__(self, groups: Array, prices: Array | None, weights: Array, starts: Array, size: int) -> None:
        """`starts` has each column's first entry, and then their number. `size` is the number of groups.

        `prices` is None where all are 0, which makes the loads linear in the duals.
        """
        self._groups = groups
        self._prices = prices
        self._weights = weights
        self._starts = starts
        self._size = size
        columns = len(starts) - 1
        if prices is None:
            self._by_group = csr_matrix((weights, groups, starts), shape=(columns, size))
        else:
            each_entry = np.arange(len(groups), dtype=np.int32)
            self._by_entry = csr_matrix((weights, each_entry, starts), shape=(columns, len(groups)))

    @classmethod
    def of(cls, columns: Sequence[Column], costs: Costs) -> Entries:
        return cls(
            groups=np.concatenate([column.entry_groups for column in columns]).astype(np.int32),
            prices=None if costs.is_cover else np.concatenate([column.entry_prices for column in columns]),
            weights=np.concatenate([column.entry_weights for column in columns]),
            starts=np.cumsum([0, *(len(column.entry_groups) for column in columns)]).astype(np.int32),
            size=len(costs.caps),
        )

    def sizes(self, highest: Array) -> Array:
        """Count each column's entries that matter up to these duals."""
        if self._prices is None:
            return np.diff(self._starts)
        matter = np.flatnonzero(self._prices < highest.take(self._groups))
        return np.diff(np.searchsorted(matter, self._starts))

    def part(self, columns: Array, highest: Array) -> Entries:
        """Return these columns, with the entries that matter up to these duals."""
        owner, entries = self._entries(columns)
        if self._prices is not None:
            matter = self._prices[entries] < highest[self._groups[entries]]
            owner = owner[matter]
            entries = entries[matter]
        starts = np.searchsorted(owner, np.arange(len(columns) + 1)).astype(np.int32)
        prices = None if self._prices is None else self._prices[entries]
        return Entries(self._groups[entries], prices, self._weights[entries], starts, self._size)

    def loads(self, duals: Array) -> Array:
        """Return for each column the sum over its entries of weight * max(0, dual - price)."""
        if self._prices is None:
            return self._by_group @ duals
        gains = duals.take(self._groups)
        gains -= self._prices
        return self._by_entry @ np.maximum(gains, 0, out=gains)

    def served(self, duals: Array, shares: Array) -> Array:
        """Return the weight in each group that these shares of the columns take on at these duals."""
        if self._prices is None:
            return self._by_group.T @ shares
        used = np.flatnonzero(shares)
        owner, entries = self._entries(used)
        groups = self._groups[entries]
        gaining = duals[groups] > self._prices[entries]
        return np.bincount(groups, self._weights[entries] * shares[used][owner] * gaining, self._size)

    def _entries(self, columns: Array) -> tuple[Array, Array]:
        """List the entries of these columns, and for each its column's position among them."""
        owner, rank = expand(np.diff(self._starts)[columns])
        return owner, self._starts[columns][owner] + rank
