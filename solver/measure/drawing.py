"""Draws regions of cells as smooth polygons, cut to the true outline of the ground."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from shapely.geometry import MultiPolygon

from ..base.arrays import Array
from ..geodata.grid.grid import Grid
from ..geodata.grid.outlines import Tracer
from ..geodata.vectors.geometry import Geometry, merge, polygonal
from ..model.scope import Scope
from ..model.terrain import Reason


class Drawing:
    """`reached` is the ground in scope, and `unreached` the rest by its reason. All is in the working CRS."""

    def __init__(self, grid: Grid, ground: Geometry, remote: Geometry, scope: Scope) -> None:
        self._grid = grid
        self._scope = scope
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
        return polygonal(shape.intersection(self.reached))

    def within(self, times: Array, limit: float) -> Geometry:
        """Outline the reached ground whose time, given for each cell, is within the limit."""
        return self.clip(self.overshooting(times, limit))

    def overshooting(self, times: Array, limit: float) -> Geometry:
        """The same, not yet cut to the ground."""
        return self._tracer.within(times, limit)

    def partition(self, labels: Array, lead: Array) -> Iterator[tuple[int, Geometry]]:
        """Divide all reached ground by label. Cells that are left out have the label -1."""
        return ((label, self.clip(shape)) for label, shape in self._tracer.partition(labels, lead).items())

    @cached_property
    def _tracer(self) -> Tracer:
        terrain = self._scope.terrain
        return Tracer(self._grid, terrain.ground & (self._scope.left_out == 0), terrain.surface.walls)
