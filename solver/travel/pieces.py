"""The groups of nodes that are joined, found without following every move of every cell."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array, expand
from .moves import half_moves

_CHUNK = 100_000  # nodes whose edges are examined together
_MOST_PAIRS = 2_000_000  # held at once, to save memory


def pieces_of(graph: csr_matrix, size: int, cells: int, moves: int) -> Array:
    """Number the pieces of the first `size` nodes, among which every edge has a partner the other way.

    Moves east and south join nearly all that is joined. Any further join has an end outside the largest piece so far.
    """
    starts = graph.indptr
    heads = graph.indices
    east = _ends_of_move(graph, cells, moves, (1, 0))
    south = _ends_of_move(graph, cells, moves, (0, 1))
    # Each run of joined cells along a row starts as one piece.
    begins_run = np.ones(size, dtype=bool)
    begins_run[1:cells] = east[:-1] != np.arange(1, cells)
    piece = np.cumsum(begins_run) - 1
    piece = _joined(piece, [_between(piece, np.arange(cells), south)])
    largest = np.bincount(piece).argmax()
    others = np.flatnonzero(piece != largest)
    pairs = []
    for first in range(0, len(others), _CHUNK):
        nodes = others[first : first + _CHUNK]
        degree = starts[nodes + 1] - starts[nodes]
        owner, rank = expand(degree)
        ends = heads[starts[nodes][owner] + rank]
        pairs.append(_between(piece, nodes[owner], ends))
        if sum(each.shape[1] for each in pairs) > _MOST_PAIRS:
            piece = _joined(piece, pairs)
            pairs = []
    return _joined(piece, pairs) if pairs else piece


def _ends_of_move(graph: csr_matrix, cells: int, moves: int, move: tuple[int, int]) -> Array:
    """Return the node to which this move leads from each cell. That is the cell itself if the move is closed."""
    place_in_row = 2 * half_moves(moves).index(move)  # each move is followed by its opposite
    return graph.indices[graph.indptr[:cells] + place_in_row]


def _between(piece: Array, tails: Array, heads: Array) -> Array:
    """Return the pairs of pieces that these edges join, without the repeats that follow each other."""
    one = piece[tails]
    other = piece[heads]
    new = one != other
    new[1:] &= (one[1:] != one[:-1]) | (other[1:] != other[:-1])
    return np.stack([one[new], other[new]]).astype(np.int32)


def _joined(piece: Array, pairs: list[Array]) -> Array:
    """Number the pieces again, with each of these pairs made one."""
    one, other = np.concatenate(pairs, axis=1)
    count = piece.max() + 1
    joins = coo_matrix((np.ones(len(one), dtype=bool), (one, other)), shape=(count, count))
    _, new_number = connected_components(joins, directed=False)
    return new_number[piece]
