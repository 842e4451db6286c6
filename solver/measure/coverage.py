"""What a set of sites achieves: its full wave, and the figures and shapes that follow from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from shapely.geometry import LineString, MultiPolygon

from ..base.arrays import Array, least_per_group
from ..base.units import ROUNDING
from ..geodata.geometry import Geometry, contains, discs, merge, polygonal
from ..model.model import Scene
from ..model.places import Sites
from ..siting.plane import Plane
from ..siting.rules import Task
from ..travel.engine import Wave
from .drawing import Drawing


class Coverage:
    """Times are seconds, and shapes are in the working CRS. Nothing is computed until it is asked for."""

    def __init__(self, scene: Scene, drawing: Drawing, sites: Sites, demand: Array, task: Task) -> None:
        self.scene, self.drawing, self.sites, self.demand, self.task = scene, drawing, sites, demand, task
        self._engine = scene.engine
        self.monitor = scene.engine.monitor.muted()  # whoever asks for the isochrones may lend a span of the bar

    @cached_property
    def wave(self) -> Wave:
        return self._engine.nearest(self.sites.nodes)

    @cached_property
    def backup(self) -> Array:
        return self._engine.backup(self.sites.nodes, self.wave)

    @cached_property
    def times(self) -> Array:
        return self.scene.on_grid(self.wave.times)

    @cached_property
    def radius(self) -> float:
        """The worst time, always from a full wave, in the precision that the optimiser compares in."""
        if not len(self.demand):
            return 0.0
        if self.scene.straight:
            return self._exact[0]
        depth = self.task.depth
        deepest = self.wave.times if depth == 1 else self._engine.ranked(self.sites.nodes, depth)[-1]
        return float(np.float32(deepest[self.demand].max()))

    @property
    def worst(self) -> Array:
        """Each site's longest time to the demand that it serves; NaN if it serves none."""
        if self.scene.straight and len(self.demand):
            return self._exact[1]
        return np.where(self._hardest >= 0, self.wave.times[self._hardest], np.nan)

    @property
    def mean(self) -> Array:
        counted = self.demand
        if not self.scene.inputs.demand.label:
            counted = counted[counted < len(self.scene.terrain.surface.cells)]
        nearest, size = self.wave.nearest[counted], len(self.sites)
        numbers = np.bincount(nearest, minlength=size)
        return np.bincount(nearest, self.wave.times[counted], size) / np.where(numbers, numbers, np.nan)

    def radius_if_lost(self) -> Array:
        """The radius without each site in turn; infinite where some demand would have no site at all."""
        size = len(self.sites)
        if self.scene.straight and size > 1:
            plane = Plane(self.scene, self.task)
            others = (np.delete(self.sites.points, site, axis=0) for site in range(size))
            return np.array([plane.radius(points, self.demand) for points in others])
        lost = np.full(size, self.radius)
        np.maximum.at(lost, self.wave.nearest[self.demand], self.backup[self.demand])
        return lost

    @cached_property
    def service_areas(self) -> list[Geometry]:
        lead = np.full(self._engine.size, np.inf)
        np.subtract(self.backup, self.wave.times, out=lead, where=np.isfinite(self.wave.times))
        regions = self.drawing.partition(self.scene.on_grid(self.wave.nearest, -1), self.scene.on_grid(lead))
        return [regions.get(site, MultiPolygon()) for site in range(len(self.sites))]

    @cached_property
    def isochrones(self) -> list[Geometry]:
        limit, grid = self.radius * ROUNDING, self.scene.inputs.grid
        if self.scene.straight:
            circles = discs(self.sites.points, Plane(self.scene, self.task).metres(limit), around=True)
            return [self.drawing.clip(circle) for circle in circles]
        # A border drawn between two centres may fall short of a neighbour's, so each site keeps its own ground.
        everything = self.times[np.isfinite(self.times)].max(initial=0) <= limit
        reached = None if everything else self.drawing.within(self.times, limit)
        spots = self.demand if self.scene.inputs.demand.label else self.demand[:0]
        shapes = []
        for site, own in enumerate(self.service_areas):
            self.monitor.advance(site / len(self.sites))
            beyond = 1.2 * limit + 3 * self._usual_crossing
            times = self._engine.from_sites(self.sites.nodes[[site]], beyond)
            shape = self.drawing.within(self.scene.on_grid(times), limit)
            shape = polygonal(shape.union(own if reached is None else polygonal(own.intersection(reached))))
            # A village on a road is reached before the cell centres around it are.
            points = self.scene.points[spots[times[spots] <= limit]]
            missed = points[~contains(shape, points)]
            if len(missed):
                shape = merge([shape, self.drawing.clip(merge(discs(missed, grid.cell_m / 2, quarter=4)))])
            shapes.append(shape)
        return shapes

    def bands(self, step: float) -> Iterator[tuple[float, float, Geometry]]:
        """Yield (from, to, shape) for each band that holds any ground."""
        top = self.times[np.isfinite(self.times)].max(initial=0)
        count = max(math.ceil(max(top, np.nanmax(self.worst)) / step / ROUNDING), 1)
        inner = MultiPolygon()
        for band in range(1, count + 1):
            self._engine.monitor.check()
            outer = self.drawing.reached if band == count else self.drawing.within(self.times, band * step)
            shape = polygonal(outer.difference(inner))
            if not shape.is_empty:
                yield (band - 1) * step, band * step, shape
                inner = polygonal(outer.union(inner))

    def worst_routes(self) -> Iterator[tuple[int, Geometry]]:
        """Yield each site's way to its hardest point."""
        sites: Array = np.flatnonzero(self.worst > 0)
        if self.scene.straight:
            yield from ((site, LineString([self.sites.points[site], self._exact[2][site]])) for site in sites)
            return
        routes = self._engine.routes(self.sites.nodes, sites, self._hardest[sites])
        for site, route in zip(sites, routes):
            yield site, LineString([self.sites.points[site], *self.scene.points[route[1:]]])

    @cached_property
    def _hardest(self) -> Array:
        nearest = self.wave.nearest[self.demand]
        worst = least_per_group(nearest, -self.wave.times[self.demand])
        hardest = np.full(len(self.sites), -1)
        hardest[nearest[worst]] = self.demand[worst]
        return hardest

    @cached_property
    def _usual_crossing(self) -> float:
        surface = self.scene.terrain.surface
        return float(np.median(surface.pace[surface.open])) * surface.cell_m * 4

    @cached_property
    def _exact(self) -> tuple[float, Array, Array]:
        plane = Plane(self.scene, self.task)
        return plane.radius(self.sites.points, self.demand), *plane.hardest(self.sites.points, self.demand)
