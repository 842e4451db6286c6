"""Which cells lie in the sea, judged by OpenStreetMap's coastline. That line has the water on its right."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, least_per_group, lengths
from ..base.segments import SegmentIndex, spans, split
from ..geodata.grid.grid import Grid

_SEA_VOTES = 0.8  # where a gap in the coastline joins land and sea, the votes are split and nothing is closed
_VOTING_REACH = 2.0  # cells: a cell this close to the coast has a vote


def sea_cells(coast: Array, grid: Grid) -> Array:
    """Mark the cells in the sea. `coast` is segments on the map.

    The coast cuts the grid into regions, and the cells along each region's shore vote on which side it lies.
    """
    shore = grid.touched(coast)
    regions, count = ndimage.label(~shore)  # the cells of the shore are region 0
    beside_shore = np.flatnonzero(ndimage.maximum_filter(shore, 3))
    if not len(beside_shore):
        return shore
    voters, wet = _sides(beside_shore, coast, grid)
    region = regions.ravel()[voters]
    votes = np.bincount(region, minlength=count + 1)
    votes_for_sea = np.bincount(region, wet, count + 1)
    is_sea = votes_for_sea > _SEA_VOTES * votes
    sea = is_sea[regions] & ~shore
    sea.ravel()[voters[wet & (region == 0)]] = True  # a cell of the shore decides for itself
    return sea


def _sides(cells: Array, coast: Array, grid: Grid) -> tuple[Array, Array]:
    """Return those of these cells that are close to the coast, and mark the ones on its right. Indices are flat."""
    rows, columns = np.divmod(cells, grid.shape[1])
    centres = np.column_stack([columns, rows]).astype(float)
    pieces = _pieces_near_grid(coast, grid)
    cell, piece, _, distance = SegmentIndex(pieces).within(centres, _VOTING_REACH)
    nearest = least_per_group(cell, distance)
    cell = cell[nearest]
    pieces = pieces[piece[nearest]]
    along = spans(pieces)
    across = centres[cell] - pieces[:, 0]
    on_right = along[:, 0] * across[:, 1] > along[:, 1] * across[:, 0]  # rows run southwards
    return cells[cell], on_right


def _pieces_near_grid(coast: Array, grid: Grid) -> Array:
    """Return the coast in cell coordinates, in pieces of at most a cell."""
    segments = grid.to_cells(coast)
    size = np.array(grid.shape[::-1])
    past_first_cell = (segments.max(axis=1) > -_VOTING_REACH).all(axis=1)
    before_last_cell = (segments.min(axis=1) < size + _VOTING_REACH).all(axis=1)
    segments = segments[past_first_cell & before_last_cell]
    has_length = lengths(spans(segments)) > 0
    return split(segments[has_length], 1.0)[0]
