"""Coverage for the straight-line engine: exact worst points, and true circles."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from shapely.geometry import LineString

from ..base.arrays import Array
from ..base.progress import Monitor
from ..base.units import ROUNDING
from ..geodata.vectors.geometry import Geometry, discs, merge
from ..siting.plane import Plane
from .coverage import Coverage


class PlaneCoverage(Coverage):
    @property
    def worst(self) -> Array:
        return self._exact[0] if len(self.demand) else super().worst

    @property
    def hardest_place(self) -> str:
        shapes = self.model.demand.shapes
        if shapes.given and not shapes.lines and shapes.polygons.is_empty:
            return super().hardest_place
        return f"({self.model.exporter.where(self._exact[1][np.nanargmax(self._exact[0])])})"

    def radius_if_lost(self) -> Array:
        if len(self.sites) == 1:
            return super().radius_if_lost()
        others = (np.delete(self.sites.points, site, axis=0) for site in range(len(self.sites)))
        return np.array([self._plane.radius(points, self.demand) for points in others])

    def isochrones(self, seconds: float, monitor: Monitor) -> list[Geometry]:
        shapes = []
        for site, circle in enumerate(discs(self.sites.points, self._plane.metres(seconds * ROUNDING), around=True)):
            monitor.advance(site / len(self.sites))
            shapes.append(self.drawing.clip(circle))
        return shapes

    def worst_routes(self) -> Iterator[tuple[int, Geometry]]:
        for site in np.flatnonzero(self.worst > 0).tolist():
            yield site, LineString([self.sites.points[site], self._exact[1][site]])

    def hardest_walk(self) -> Array:
        site = np.nanargmax(self._exact[0])
        return np.array([[self.sites.points[site], self._exact[1][site]]])

    def too_near(self, seconds: float) -> Geometry:
        return self.drawing.clip(merge(discs(self.sites.points, self._plane.one_way_metres(seconds))))

    @cached_property
    def _plane(self) -> Plane:
        return Plane(self.model, self.placement.rules)

    @cached_property
    def _exact(self) -> tuple[Array, Array]:
        return self._plane.hardest(self.sites.points, self.demand)
