"""How large a study may be: a stated limit, and an estimate of memory made before anything large is allocated."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.messages import joined, message
from ..geodata.grid.grid import Grid, round_up
from ..geodata.vectors.chains import Chains
from ..geodata.vectors.geometry import in_box
from .free_memory import free_memory

MOST_CELLS = 25_000_000  # keeps the edges of a 48-move graph countable in SciPy's 32-bit indices
_LEAST_ROOM = 0.05  # of the free memory: what the cells are taken to have, however much the roads need
_SPARE = 1.05  # the cell size that is advised is this much larger than the least that fits
_GB = 1e9  # bytes
_BYTES_A_CELL = 110  # whether it is passable or not
_BYTES_A_NODE = 130  # besides its moves
_BYTES_A_MOVE = 12  # from one node
_BYTES_A_MOVE_IN_SEARCH = 20  # a search holds the graph's weights both ways
_BYTES_OF_WITNESSES = 900  # for each node: the times that a search keeps
_BYTES_A_VERTEX = 250  # of the roads, measured on a city's
_BYTES_A_STOP = 1000  # measured likewise. A stop is a line's end or a cell on it


def memory_needed(cells: int, nodes: float, moves: int, places_sites: bool) -> float:
    """Estimate the peak in bytes."""
    if places_sites:
        for_each_node = _BYTES_A_NODE + moves * _BYTES_A_MOVE_IN_SEARCH + _BYTES_OF_WITNESSES
    else:
        for_each_node = _BYTES_A_NODE + moves * _BYTES_A_MOVE
    return _BYTES_A_CELL * cells + nodes * for_each_node


def check_roads(lines: Sequence[Array], label: str, grid: Grid) -> float:
    """Refuse roads that are too many at any cell size. Return the bytes that they need."""
    chains = Chains.of(lines)
    free = free_memory()
    line_ends = 2 * len(chains)
    least = _BYTES_A_VERTEX * len(chains.vertices) + _BYTES_A_STOP * line_ends
    if least > free:
        raise InputError(
            message(
                "{layer} has {count:,} lines in and around the area. They need about {needed:.1f} GB of memory, but "
                "only {free:.1f} GB are free. Filter out footways and service roads, or choose a smaller area.",
                layer=label,
                count=len(chains),
                needed=least / _GB,
                free=free / _GB,
            )
        )
    middles = chains.reduce(np.add, chains.vertices) / chains.counts[:, None]
    metres_on_grid = float(chains.lengths()[in_box(grid.bounds(), middles)].sum())
    return least + _BYTES_A_STOP / 2 * metres_on_grid / grid.cell_m


def check_size(
    grid: Grid, *, passable_share: float, moves: int, places_sites: bool, for_roads: float, far_warning: str
) -> None:
    """Refuse a grid that is too large, naming a cell size that is not.

    `for_roads` is in bytes. Distant sites are often the cause, so any `far_warning` about them opens the error.
    """
    for_cells = memory_needed(grid.size, grid.size * passable_share, moves, places_sites)
    needed = for_cells + for_roads
    free = free_memory()
    # Coarser cells save little on the roads, so the cells must fit in what those leave.
    room_for_cells = max(free - for_roads, _LEAST_ROOM * free)
    excess = max(grid.size / MOST_CELLS, for_cells / room_for_cells, needed / free)
    if excess <= 1:
        return
    if grid.size > MOST_CELLS:
        cause = message(
            "A cell size of {metres:g} m gives {count:,} cells, which is more than the limit of {most:,}.",
            metres=grid.cell_m,
            count=grid.size,
            most=MOST_CELLS,
        )
    else:
        cause = message(
            "A cell size of {metres:g} m gives {count:,} cells. They need about {needed:.1f} GB of memory, and "
            "{free:.1f} GB are free.",
            metres=grid.cell_m,
            count=grid.size,
            needed=needed / _GB,
            free=free / _GB,
        )
    advised_m = round_up(_SPARE * grid.cell_m * math.sqrt(excess))
    remedy = message("Choose a cell size of {metres:g} m or more, or a smaller area.", metres=advised_m)
    raise InputError(joined(far_warning, cause, remedy))
