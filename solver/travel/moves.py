"""The moves out of a cell, and their price along their whole length."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..base.arrays import Array
from ..geodata.grid.walls import cuts_on_grid
from ..spec.options import Direction
from .links import oriented
from .slope import pace_factor
from .surface import Surface

_PAD = 4  # the longest move, in cells
_BLOCK = 32_768  # cells priced together: few enough to stay in the processor's cache


def longest_move(count: int) -> int:
    """Return the most rows or columns that any of the 16, 32 or 48 moves spans."""
    return count // 16 + 1


def half_moves(count: int) -> list[tuple[int, int]]:
    """List one of each opposite pair of the 16, 32 or 48 moves, as (columns, rows)."""
    reach = longest_move(count)
    every = ((dc, dr) for dr in range(reach + 1) for dc in range(-reach, reach + 1))
    return [(dc, dr) for dc, dr in every if math.gcd(dc, dr) == 1 and (dr > 0 or dc > 0)]


class MovePricer:
    """Prices all moves of a surface. Grids are padded and flattened, so a move is a constant offset."""

    def __init__(self, surface: Surface, count: int) -> None:
        self._surface = surface
        self._moves = half_moves(count)
        self._stride = surface.open.shape[1] + _PAD
        self._node = self._flat(surface.node_of, -1)
        self._closed = self._flat(np.isinf(surface.pace), True)
        self._height = None if surface.height is None else self._flat(surface.height, 0)
        self._pace = self._flat(surface.pace, np.inf)
        self._rigid_pace = None
        if surface.rigid is not None:
            self._rigid_pace = np.where(self._flat(surface.rigid, False), self._pace, np.float32(0))
            self._pace = np.where(self._flat(surface.rigid, False), np.float32(0), self._pace)
        cut = np.zeros(surface.open.shape, dtype=np.uint32)
        for bit, move in enumerate(self._moves):
            found = cuts_on_grid(surface.walls, move, cut.shape)
            cut[found.row, found.column] |= np.uint32(1 << bit)
        self._cut = self._flat(cut, 0)

    def blocks(self, direction: Direction, with_heads: bool) -> Iterator[tuple[Array, Array | None]]:
        """Yield the seconds and end nodes of the moves of successive nodes, each of shape (nodes, moves).

        A closed move costs infinity and ends where it starts.
        """
        places = np.flatnonzero(self._node >= 0)
        size = max(_BLOCK, 8 * self._stride)
        offsets = np.array([sign * self._offset(*move) for move in self._moves for sign in (1, -1)])
        done = 0
        while done < len(places):
            block = places[done : np.searchsorted(places, places[done] + size)]
            done += len(block)
            first = int(block[0])
            count = int(block[-1] - block[0]) + 1
            seconds = np.empty((len(offsets), count), dtype=np.float32)
            for bit, offset in enumerate(offsets[::2]):
                ahead, behind = oriented(*self._price(bit, first - offset, count + offset), direction)
                seconds[2 * bit] = ahead[offset:]
                seconds[2 * bit + 1] = behind[:count]
            heads = None
            if with_heads:
                heads = np.stack([self._node[first + offset : first + offset + count] for offset in offsets])
                np.copyto(heads, self._node[first : first + count], where=seconds == np.inf)
            chosen = slice(None) if len(block) == count else block - first
            yield seconds.T[chosen], None if heads is None else heads.T[chosen]

    def _price(self, bit: int, first: int, count: int) -> tuple[Array, Array]:
        """Return the seconds of one move, and of its return, from each of a run of cells."""
        dc, dr = move = self._moves[bit]
        length = math.hypot(dc, dr) * self._surface.cell_m

        def at(values: Array, column: int, row: int) -> Array:
            start = first + self._offset(column, row)
            return values[start : start + count]

        def along(pace: Array) -> Array:
            total = np.zeros(count, dtype=np.float32)
            for cell, share in crossed.items():
                total += at(pace, *cell) * (share * length)
            return total

        crossed, corners = _cells_crossed(move)
        closed = (at(self._cut, 0, 0) & np.uint32(1 << bit)) != 0
        closed |= (at(self._node, 0, 0) < 0) | (at(self._node, dc, dr) < 0)
        for one, other in corners:
            closed |= at(self._closed, *one) & at(self._closed, *other)
        ahead = behind = along(self._pace)
        if self._height is not None:
            profile = _profile(move)
            up = np.zeros(count, dtype=np.float32)
            down = np.zeros(count, dtype=np.float32)
            height = at(self._height, 0, 0)
            for near, far, share in profile:
                following = at(self._height, *near)
                if share:
                    following = following + (at(self._height, *far) - following) * share
                slope = (following - height) * (len(profile) / length)
                up += pace_factor(self._surface.model, slope)
                down += pace_factor(self._surface.model, -slope)
                height = following
            flat = ahead * (1 / len(profile))
            ahead = flat * up
            behind = flat * down
        if self._rigid_pace is not None:
            rigid = along(self._rigid_pace)
            ahead = ahead + rigid
            behind = behind + rigid
        ahead[closed] = behind[closed] = np.inf
        return ahead, behind

    def _offset(self, columns: int, rows: int) -> int:
        return rows * self._stride + columns

    @staticmethod
    def _flat(values: Array, fill: float) -> Array:
        return np.pad(values, ((_PAD + 2, _PAD + 2), (0, _PAD)), constant_values=fill).ravel()


_Cell = tuple[int, int]


def _cells_crossed(move: _Cell) -> tuple[dict[_Cell, float], list[tuple[_Cell, _Cell]]]:
    """Return the share of a move in each cell, and the pairs of cells between whose corners it passes."""
    borders = {Fraction(2 * i + 1, 2 * abs(span)) for span in move for i in range(abs(span))}
    stops = [Fraction(0), *sorted(borders), Fraction(1)]
    crossed = {}
    for start, end in zip(stops, stops[1:]):
        middle = float(start + end) / 2
        crossed[round(move[0] * middle), round(move[1] * middle)] = float(end - start)
    cells = list(crossed)
    corners = [((a[0], b[1]), (b[0], a[1])) for a, b in zip(cells, cells[1:]) if a[0] != b[0] and a[1] != b[1]]
    return crossed, corners


def _profile(move: _Cell) -> list[tuple[_Cell, _Cell, float]]:
    """List where a move meets each line of centres: the two cells there, and the second one's weight."""
    steps = max(abs(move[0]), abs(move[1]))
    stops = []
    for step in range(1, steps + 1):
        (column, extra_c), (row, extra_r) = (divmod(span * step, steps) for span in move)
        stops.append(((column, row), (column + (extra_c > 0), row + (extra_r > 0)), (extra_c + extra_r) / steps))
    return stops
