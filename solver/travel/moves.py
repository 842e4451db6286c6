"""The moves out of a cell, and their price along their whole length."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..geodata.grid.walls import cuts_on_grid
from ..spec.options import Direction
from .links import oriented
from .slope import pace_factor
from .surface import Surface

_PAD = 4  # the longest move, in cells
_BLOCK = 32_768  # cells priced together: few enough to stay in the processor's cache
_LEAST_BLOCK_ROWS = 8  # each block also prices up to `_PAD` rows before it, which must stay a small part of the work

_Cell = tuple[int, int]  # columns and rows from the cell in which a move starts


def longest_move(count: int) -> int:
    """Return the most rows or columns that any of the 16, 32 or 48 moves spans."""
    return count // 16 + 1


def half_moves(count: int) -> list[tuple[int, int]]:
    """List one of each opposite pair of the 16, 32 or 48 moves, as (columns, rows)."""
    reach = longest_move(count)
    moves = []
    for rows in range(reach + 1):
        for columns in range(-reach, reach + 1):
            leads_forward = rows > 0 or columns > 0
            if leads_forward and math.gcd(columns, rows) == 1:  # the others only repeat a shorter move
                moves.append((columns, rows))
    return moves


class _Run(NamedTuple):
    """Successive cells of a padded and flattened grid, in which a move is a constant offset."""

    first: int
    size: int
    stride: int  # cells in a padded row

    def read(self, values: Array, cell: _Cell = (0, 0)) -> Array:
        """Return for each cell of the run the value so many columns and rows away."""
        columns, rows = cell
        start = self.first + rows * self.stride + columns
        return values[start : start + self.size]


class MovePricer:
    """Prices all moves of a surface. It keeps each of the surface's grids padded and flattened."""

    def __init__(self, surface: Surface, count: int) -> None:
        self._surface = surface
        self._moves = half_moves(count)
        self._stride = surface.open.shape[1] + _PAD
        self._node = _flat(surface.node_of, -1)
        self._closed = _flat(np.isinf(surface.pace), True)
        self._height = None if surface.height is None else _flat(surface.height, 0)
        self._pace = _flat(surface.pace, np.inf)  # of the cells where slope counts, and 0 in the rigid ones
        self._rigid_pace = None  # of the rigid cells, and 0 in the others
        if surface.rigid is not None:
            rigid = _flat(surface.rigid, False)
            self._rigid_pace = np.where(rigid, self._pace, np.float32(0))
            self._pace = np.where(rigid, np.float32(0), self._pace)
        cut = np.zeros(surface.open.shape, dtype=np.uint32)
        for index, move in enumerate(self._moves):
            found = cuts_on_grid(surface.walls, move, cut.shape)
            cut[found.row, found.column] |= np.uint32(1 << index)
        self._cut = _flat(cut, 0)  # for each cell, a bit for each move that a wall cuts

    def blocks(self, direction: Direction, with_heads: bool) -> Iterator[tuple[Array, Array | None]]:
        """Yield the seconds and end nodes of the moves of successive nodes, each of shape (nodes, moves).

        Each move is followed by its opposite. A closed move costs infinity and ends where it starts.
        """
        open_cells = np.flatnonzero(self._node >= 0)
        block_size = max(_BLOCK, _LEAST_BLOCK_ROWS * self._stride)
        done = 0
        while done < len(open_cells):
            end = int(np.searchsorted(open_cells, open_cells[done] + block_size))
            block = open_cells[done:end]
            done = end
            run = _Run(first=int(block[0]), size=int(block[-1] - block[0]) + 1, stride=self._stride)
            seconds = self._seconds(run, direction)
            chosen = slice(None) if len(block) == run.size else block - run.first  # a slice needs no copy
            if with_heads:
                yield seconds.T[chosen], self._heads(run, seconds).T[chosen]
            else:
                yield seconds.T[chosen], None

    def _seconds(self, run: _Run, direction: Direction) -> Array:
        """Return the seconds of all moves from a run of cells: shape (moves, cells)."""
        seconds = np.empty((2 * len(self._moves), run.size), dtype=np.float32)
        for index, (columns, rows) in enumerate(self._moves):
            # A cell's opposite move is the return of this move from an earlier cell, so price those cells too.
            offset = rows * self._stride + columns
            longer_run = _Run(run.first - offset, run.size + offset, self._stride)
            ahead, behind = self._price(index, longer_run)
            ahead, behind = oriented(ahead, behind, direction)
            seconds[2 * index] = ahead[offset:]
            seconds[2 * index + 1] = behind[: run.size]
        return seconds

    def _heads(self, run: _Run, seconds: Array) -> Array:
        """Return the end nodes of all moves from a run of cells: shape (moves, cells)."""
        heads = np.empty(seconds.shape, dtype=self._node.dtype)
        for index, (columns, rows) in enumerate(self._moves):
            heads[2 * index] = run.read(self._node, (columns, rows))
            heads[2 * index + 1] = run.read(self._node, (-columns, -rows))
        np.copyto(heads, run.read(self._node), where=seconds == np.inf)
        return heads

    def _price(self, index: int, run: _Run) -> tuple[Array, Array]:
        """Return the seconds of one move, and of its return, from each of a run of cells."""
        move = self._moves[index]
        length = math.hypot(*move) * self._surface.cell_m
        shares, corners = _cells_crossed(move)
        ahead = _flat_seconds(run, self._pace, shares, length)
        behind = ahead
        if self._height is not None:
            ahead, behind = self._with_slope(ahead, run, self._height, move, length)
        if self._rigid_pace is not None:
            rigid_seconds = _flat_seconds(run, self._rigid_pace, shares, length)
            ahead = ahead + rigid_seconds
            behind = behind + rigid_seconds
        closed = self._is_closed(index, run, corners)
        ahead[closed] = np.inf
        behind[closed] = np.inf
        return ahead, behind

    def _with_slope(
        self, flat_seconds: Array, run: _Run, heights: Array, move: _Cell, length: float
    ) -> tuple[Array, Array]:
        """Scale a move's seconds on the flat by its average pace factor: on the way there, and on the way back."""
        profile = _profile(move)
        factors_ahead = np.zeros(run.size, dtype=np.float32)
        factors_behind = np.zeros(run.size, dtype=np.float32)
        height = run.read(heights)
        for near, far, far_share in profile:
            next_height = run.read(heights, near)
            if far_share:
                next_height = next_height + (run.read(heights, far) - next_height) * far_share
            slope = (next_height - height) * (len(profile) / length)
            factors_ahead += pace_factor(self._surface.model, slope)
            factors_behind += pace_factor(self._surface.model, -slope)
            height = next_height
        step_seconds = flat_seconds * (1 / len(profile))
        return step_seconds * factors_ahead, step_seconds * factors_behind

    def _is_closed(self, index: int, run: _Run, corners: list[tuple[_Cell, _Cell]]) -> Array:
        """Mark where a move meets a wall, has an end that is no node, or passes between two closed cells."""
        closed = (run.read(self._cut) & np.uint32(1 << index)) != 0
        closed |= run.read(self._node) < 0
        closed |= run.read(self._node, self._moves[index]) < 0
        for one, other in corners:
            closed |= run.read(self._closed, one) & run.read(self._closed, other)
        return closed


def _flat(values: Array, fill: float) -> Array:
    """Pad a grid so that no move leaves it or wraps into the next row, and flatten it."""
    return np.pad(values, ((_PAD + 2, _PAD + 2), (0, _PAD)), constant_values=fill).ravel()


def _flat_seconds(run: _Run, pace: Array, shares: dict[_Cell, float], length: float) -> Array:
    """Return the seconds on the flat of a move of `length` metres, which has these shares in the cells it crosses."""
    seconds = np.zeros(run.size, dtype=np.float32)
    for cell, share in shares.items():
        seconds += run.read(pace, cell) * (share * length)
    return seconds


def _cells_crossed(move: _Cell) -> tuple[dict[_Cell, float], list[tuple[_Cell, _Cell]]]:
    """Return the share of a move in each cell, and the pairs of cells between whose corners it passes."""
    columns, rows = move
    borders = set()  # the shares of the way at which it enters another cell. Fractions, so that a corner counts once
    for cells_spanned in (abs(columns), abs(rows)):
        borders |= {Fraction(2 * passed + 1, 2 * cells_spanned) for passed in range(cells_spanned)}
    stops = [Fraction(0), *sorted(borders), Fraction(1)]
    shares = {}
    for start, end in zip(stops, stops[1:]):
        middle = float(start + end) / 2
        cell = (round(columns * middle), round(rows * middle))
        shares[cell] = float(end - start)
    cells = list(shares)
    corners = []
    for (column, row), (next_column, next_row) in zip(cells, cells[1:]):
        if column != next_column and row != next_row:
            corners.append(((column, next_row), (next_column, row)))
    return shares, corners


def _profile(move: _Cell) -> list[tuple[_Cell, _Cell, float]]:
    """List where a move meets each line of centres: the two cells there, and the second one's share in the height."""
    columns, rows = move
    steps = max(abs(columns), abs(rows))
    stops = []
    for step in range(1, steps + 1):
        # The longer side of the move advances by whole cells, so at most one of these has a remainder.
        column, column_remainder = divmod(columns * step, steps)
        row, row_remainder = divmod(rows * step, steps)
        far_column = column + 1 if column_remainder else column
        far_row = row + 1 if row_remainder else row
        far_share = (column_remainder + row_remainder) / steps
        stops.append(((column, row), (far_column, far_row), far_share))
    return stops
