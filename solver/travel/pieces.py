"""The groups of nodes that are joined, found without following every move of every cell."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array, expand
from .moves import half_moves

_CHUNK = 100_000  # nodes whose edges are examined together
_MOST_PAIRS = 2_000_000  # held at once, to save memory


def pieces_of(graph: Any, size: int, cells: int, moves: int) -> Array:
    """Number the pieces of the first `size` nodes, among which every edge has a partner the other way.

    Moves east and south join nearly all that is joined. Any further join has an end outside the largest piece so far.
    """
    starts = graph.indptr
    heads = graph.indices
    east, south = (heads[starts[:cells] + 2 * half_moves(moves).index(move)] for move in ((1, 0), (0, 1)))
    begins_run = np.ones(size, dtype=bool)
    begins_run[1:cells] = east[:-1] != np.arange(1, cells)
    piece = np.cumsum(begins_run) - 1
    piece = _joined(piece, [_between(piece, np.arange(cells), south)])
    others = np.flatnonzero(piece != np.bincount(piece).argmax())
    pairs = []
    for first in range(0, len(others), _CHUNK):
        nodes = others[first : first + _CHUNK]
        owner, rank = expand(starts[nodes + 1] - starts[nodes])
        pairs.append(_between(piece, nodes[owner], heads[starts[nodes][owner] + rank]))
        if sum(each.shape[1] for each in pairs) > _MOST_PAIRS:
            piece = _joined(piece, pairs)
            pairs = []
    return _joined(piece, pairs) if pairs else piece


def _between(piece: Array, tails: Array, heads: Array) -> Array:
    """Return the pairs of pieces that these edges join, without the repeats that follow each other."""
    one = piece[tails]
    other = piece[heads]
    new = one != other
    new[1:] &= (one[1:] != one[:-1]) | (other[1:] != other[:-1])
    return np.stack([one[new], other[new]]).astype(np.int32)


def _joined(piece: Array, pairs: list[Array]) -> Array:
    ends = np.concatenate(pairs, axis=1)
    count = piece.max() + 1
    joins = coo_matrix((np.ones(ends.shape[1], dtype=bool), tuple(ends)), shape=(count, count))
    return connected_components(joins, directed=False)[1][piece]
