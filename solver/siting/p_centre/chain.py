"""Products with a table of covers, in a fraction of the work that its entries would take.

Options that stand close together cover nearly the same rows. With such options next to each other, each is stored
as its difference from the one before, and a running sum gives the product.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from ...base.arrays import Array

_SORTING_ROWS = 512  # more hardly bring like options closer


def alike_together(covers: Array) -> Array:
    """Return an order of the options, given as a bool array of (options, rows), in which neighbours are alike."""
    rows = np.random.default_rng(0).permutation(covers.shape[1])[:_SORTING_ROWS]
    if not len(rows):
        return np.arange(len(covers))
    return np.lexsort(np.packbits(covers.take(rows, axis=1), axis=1).T)


def sparse_of(table: Array) -> Any:
    """Return a table of bools, or of small whole numbers, as a sparse matrix of float32."""
    entries = np.flatnonzero(table if table.dtype == bool else table != 0)
    starts = np.searchsorted(entries, np.arange(len(table) + 1) * table.shape[1]).astype(np.int32)
    columns = (entries % table.shape[1]).astype(np.int32)
    return csr_matrix((table.ravel()[entries].astype(np.float32), columns, starts), shape=table.shape)


class Chain:
    """The sums are of float32 and gather rounding errors, so they may guide a proof but never be part of one."""

    def __init__(self, covers: Array) -> None:
        steps = covers.astype(np.int8)
        steps[1:] -= covers[:-1].view(np.int8)
        self._by_option = sparse_of(steps)
        self._by_row = self._by_option.T.tocsr()

    def loads(self, weights: Array) -> Array:
        """Return for each option the sum of the weights of the rows that it covers."""
        return np.cumsum(self._by_option @ weights)

    def cover(self, shares: Array) -> Array:
        """Return for each row the sum of the shares of the options that cover it."""
        return self._by_row @ np.cumsum(shares[::-1])[::-1]
