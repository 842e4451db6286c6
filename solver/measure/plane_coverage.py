"""Coverage for the straight-line engine: exact furthest points, and true circles."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree
from shapely.geometry import LineString

from ..base.arrays import Array
from ..base.progress import Monitor
from ..base.units import ROUNDING
from ..geodata.vectors.geometry import Geometry, discs, merge
from ..siting.plane import Furthest, Plane
from .coverage import Coverage
from .many_sites import MANY_SITES
from .plane_losses import radii_if_lost


class PlaneCoverage(Coverage):
    @cached_property
    def backup(self) -> Array:
        if len(self.sites) <= MANY_SITES:  # a pass over all nodes for each site
            return super().backup
        points = self._plane.seconds(self.model.points)
        seconds, _ = cKDTree(points[self.sites.nodes]).query(points, [2])
        return np.maximum(seconds[:, 0] + self._plane.call_out, self.assignment.times)  # whatever the rounding

    @property
    def site_radii(self) -> Array:
        return self._exact.times if len(self.demand) else super().site_radii

    @property
    def furthest_place(self) -> str:
        shapes = self.model.demand.shapes
        if shapes.given and not shapes.lines and shapes.polygons.is_empty:
            return super().furthest_place
        return f"({self.model.exporter.where(self._exact.points[self._deciding_site])})"

    def radius_if_lost(self) -> Array:
        if len(self.sites) == 1:
            return super().radius_if_lost()
        plane = self._plane
        sites = plane.seconds(self.sites.points)
        own_radii = self._exact.times - plane.call_out
        return radii_if_lost(sites, plane.demand(self.demand), own_radii, self.model.engine.monitor) + plane.call_out

    def isochrones(self, seconds: float, monitor: Monitor) -> list[Geometry]:
        circles = discs(self.sites.points, self._plane.metres(seconds * ROUNDING), around=True)
        shapes = []
        for site, circle in enumerate(circles):
            monitor.advance(site / len(self.sites))
            shapes.append(self.drawing.clip(circle))
        return shapes

    def longest_routes(self) -> Iterator[tuple[int, Geometry]]:
        for site in np.flatnonzero(self.site_radii > 0).tolist():
            yield site, LineString([self.sites.points[site], self._exact.points[site]])

    def longest_walk(self) -> Array:
        site = self._deciding_site
        return np.array([[self.sites.points[site], self._exact.points[site]]])

    def too_near(self, seconds: float) -> Geometry:
        return self.drawing.clip(merge(discs(self.sites.points, self._plane.one_way_metres(seconds))))

    @cached_property
    def _plane(self) -> Plane:
        return Plane(self.model, self.placement.rules)

    @cached_property
    def _exact(self) -> Furthest:
        return self._plane.furthest(self.sites.points, self.demand)

    @property
    def _deciding_site(self) -> int:
        return int(np.nanargmax(self._exact.times))
