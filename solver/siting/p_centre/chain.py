"""Products with a table of covers, in a fraction of the work that its entries would take.

Options that stand close together cover nearly the same rows. With such options next to each other, each is stored
as its difference from the one before, and a running sum gives the product.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ...base.arrays import Array

_SORTING_ROWS = 512  # rows by which the options are sorted: more hardly bring similar ones closer


def alike_together(covers: Array) -> Array:
    """Return an order of the options, given as a bool array of (options, rows), in which neighbours are alike."""
    rows = np.random.default_rng(0).permutation(covers.shape[1])[:_SORTING_ROWS]
    if not len(rows):
        return np.arange(len(covers))
    keys = np.packbits(covers.take(rows, axis=1), axis=1)
    return np.lexsort(keys.T)


def sparse_of(table: Array) -> csr_matrix:
    """Return a table of bools, or of small whole numbers, as a sparse matrix of float32."""
    entries = np.flatnonzero(table if table.dtype == bool else table != 0)
    height, width = table.shape
    starts = np.searchsorted(entries, np.arange(height + 1) * width).astype(np.int32)
    columns = (entries % width).astype(np.int32)
    values = table.ravel()[entries].astype(np.float32)
    return csr_matrix((values, columns, starts), shape=table.shape)


class Chain:
    """The sums are of float32 and gather rounding errors, so they may guide a proof but never be part of one."""

    def __init__(self, covers: Array) -> None:
        differences = covers.astype(np.int8)
        differences[1:] -= covers[:-1].view(np.int8)
        self._by_option = sparse_of(differences)
        self._by_row = self._by_option.T.tocsr()

    def loads(self, weights: Array) -> Array:
        """Return for each option the sum of the dual weights of the rows that it covers."""
        return np.cumsum(self._by_option @ weights)

    def cover(self, shares: Array) -> Array:
        """Return for each row the sum of the shares of the options that cover it."""
        shares_from_here_on = np.cumsum(shares[::-1])[::-1]
        return self._by_row @ shares_from_here_on
