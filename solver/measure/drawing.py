"""Draws regions of cells as smooth polygons, cut to the true outline of the ground."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from shapely.geometry import MultiPolygon

from ..base.arrays import Array
from ..geodata.grid.grid import Grid
from ..geodata.grid.outlines import Tracer
from ..geodata.vectors.cutter import Cutter
from ..geodata.vectors.geometry import Geometry, merge, polygonal
from ..model.scope import Scope
from ..model.terrain import Reason
from ..spec.options import Direction
from ..travel.engine import opposite
from ..travel.moves import MovePricer, half_moves
from ..travel.surface import Surface

_FEWEST_MOVES = 16


class Drawing:
    """`reached` is the ground in scope, and `unreached` the rest by its reason. All is in the working CRS."""

    def __init__(self, grid: Grid, ground: Geometry, remote: Geometry, scope: Scope) -> None:
        self._grid = grid
        self._scope = scope
        self._slowest_steps: dict[Direction, Array] = {}
        terrain = scope.terrain
        self.reached = self.ground = ground
        self.unreached: dict[Reason, Geometry] = {}
        if scope.left_out[terrain.ground].any():
            regions = Tracer(grid, terrain.ground, terrain.surface.walls).partition(scope.left_out.astype(np.int8))
            shapes = {Reason(reason): polygonal(shape.intersection(ground)) for reason, shape in regions.items()}
            self.reached = shapes.pop(Reason.REACHED, MultiPolygon())
            self.unreached = {reason: shapes[reason] for reason in sorted(shapes) if not shapes[reason].is_empty}
        if not remote.is_empty:
            self.unreached[Reason.CUT_OFF] = merge([self.unreached.get(Reason.CUT_OFF, MultiPolygon()), remote])
        self.whole_m2 = ground.area + remote.area

    @cached_property
    def unreached_m2(self) -> float:
        return float(sum(shape.area for shape in self.unreached.values()))

    def clip(self, shape: Geometry) -> Geometry:
        return self._cutter.cut(shape)

    def within(self, times: Array, limit: float) -> Geometry:
        """Outline the reached ground whose time, given for each cell, is within the limit."""
        return self.clip(self.overshooting(times, limit))

    def within_nodes(self, nodes: Array, times: Array, limit: float) -> Geometry:
        """The same, for times that are given at these nodes only."""
        cells = self._scope.terrain.surface.cells
        is_cell = nodes < len(cells)
        return self.clip(self._tracer.within_cells(cells[nodes[is_cell]], times[is_cell], limit))

    def overshooting(self, times: Array, limit: float) -> Geometry:
        """As `within`, but not yet cut to the ground."""
        return self._tracer.within(times, limit)

    def partition(self, labels: Array, lead: Array | None) -> Iterator[tuple[int, Geometry]]:
        """Divide all reached ground by label. Cells that are left out have the label -1."""
        return ((label, self.clip(shape)) for label, shape in self._tracer.partition(labels, lead).items())

    def slowest_steps(self, direction: Direction) -> Array:
        """Return for each cell's node the seconds of the slowest open move into it from the four cells beside it."""
        if direction not in self._slowest_steps:
            self._slowest_steps[direction] = _slowest_steps(self._scope.terrain.surface, direction)
        return self._slowest_steps[direction]

    @cached_property
    def _cutter(self) -> Cutter:
        return Cutter(self.reached)

    @cached_property
    def _tracer(self) -> Tracer:
        terrain = self._scope.terrain
        return Tracer(self._grid, terrain.ground & (self._scope.left_out == 0), terrain.surface.walls)


def _slowest_steps(surface: Surface, direction: Direction) -> Array:
    moves = half_moves(_FEWEST_MOVES)
    east = 2 * moves.index((1, 0))
    south = 2 * moves.index((0, 1))
    sideways = [east, east + 1, south, south + 1]  # each move is followed by its opposite
    slowest = []
    for seconds, _ in MovePricer(surface, _FEWEST_MOVES).blocks(opposite(direction), with_heads=False):
        slowest.append(np.nan_to_num(seconds[:, sideways], posinf=0).max(axis=1))
    return np.concatenate(slowest)
