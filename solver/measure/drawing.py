"""Draws regions of a scene's cells as smooth polygons, cut to the true outline of the ground."""

from __future__ import annotations

import numpy as np
from shapely.geometry import MultiPolygon

from ..base.arrays import Array
from ..geodata.geometry import Geometry, polygonal
from ..geodata.outlines import Tracer
from ..model.model import Scene
from ..model.terrain import Reason


class Drawing:
    def __init__(self, scene: Scene) -> None:
        grid, terrain, self._monitor = scene.inputs.grid, scene.terrain, scene.engine.monitor
        self._tracer = Tracer(grid, terrain.ground & (scene.left_out == 0), terrain.surface.walls)
        self.reached = ground = scene.inputs.ground
        self.unreached: dict[Reason, Geometry] = {}
        if scene.left_out[terrain.ground].any():
            regions = Tracer(grid, terrain.ground, terrain.surface.walls).partition(scene.left_out.astype(np.int8))
            shapes = {Reason(reason): polygonal(shape.intersection(ground)) for reason, shape in regions.items()}
            self.reached = shapes.pop(Reason.REACHED, MultiPolygon())
            self.unreached = {reason: shapes[reason] for reason in sorted(shapes) if not shapes[reason].is_empty}

    def clip(self, shape: Geometry) -> Geometry:
        self._monitor.check()
        return polygonal(shape.intersection(self.reached))

    def within(self, times: Array, limit: float) -> Geometry:
        """Outline the reached ground whose time, given for each cell, is within the limit."""
        return self.clip(self._tracer.within(times, limit))

    def partition(self, labels: Array, lead: Array) -> dict[int, Geometry]:
        """Divide all reached ground by label. Cells that are left out have the label -1."""
        return {label: self.clip(shape) for label, shape in self._tracer.partition(labels, lead).items()}
