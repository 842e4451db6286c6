"""What one placement achieves: the figures and shapes that follow from its wave."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from shapely.geometry import LineString, MultiPolygon

from ..base.arrays import Array, least_per_group, lengths
from ..base.progress import Monitor
from ..base.units import ROUNDING
from ..geodata.vectors.geometry import Geometry, contains, discs, merge, polygonal
from ..model.scope import Scope
from ..siting.plan import Placement
from .drawing import Drawing

# An isochrone's border is interpolated towards the cells beyond it, so its wave runs on by a share of its limit,
_WAVE_BEYOND = 1.03
_CELLS_BEYOND = 12  # and by the usual time to cross this many cells.


class Coverage:
    """Times are seconds, and shapes are in the working CRS. Nothing is computed until it is asked for."""

    def __init__(self, placement: Placement, scope: Scope, drawing: Drawing) -> None:
        self.placement = placement
        self.scope = scope
        self.drawing = drawing
        self.model = placement.model
        self.sites = placement.sites
        self.demand = placement.demand
        self.wave = placement.wave
        self.radius = placement.radius
        self._engine = placement.model.engine

    @cached_property
    def backup(self) -> Array:
        """Each node's time once its nearest site is lost."""
        return self._engine.backup(self.sites.nodes, self.wave)

    @cached_property
    def times(self) -> Array:
        """Each cell's time; infinite outside the reached ground."""
        return self.scope.on_grid(self.wave.times)

    @cached_property
    def longest(self) -> float:
        """The longest time to any reached cell, be it demand or not."""
        return float(self.times[np.isfinite(self.times)].max(initial=0))

    @property
    def worst(self) -> Array:
        """Each site's longest time to the demand that it serves; NaN if it serves none."""
        return np.where(self._hardest >= 0, self.wave.times[self._hardest], np.nan)

    @property
    def mean(self) -> Array:
        """Each site's mean time to the demand that it serves, weighted by the demand's own field if it has one."""
        if self.model.inputs.study.weight_field:
            return self.weighted_mean
        counted = self.demand
        if not self.model.demand.shapes.given:
            counted = counted[counted < len(self.scope.terrain.surface.cells)]
        nearest = self.wave.nearest[counted]
        size = len(self.sites)
        numbers = np.bincount(nearest, minlength=size)
        return np.bincount(nearest, self.wave.times[counted], size) / np.where(numbers, numbers, np.nan)

    @property
    def served(self) -> Array:
        """The weight nearest to each site."""
        return self._sum_by_site(1.0)

    @property
    def weighted_mean(self) -> Array:
        served = self.served
        return self._sum_by_site(self.wave.times[self.model.weight.nodes]) / np.where(served, served, np.nan)

    def covered_if_lost(self, target: float) -> Array:
        """The per cent of the weight within the target without each site in turn."""
        weight = self.model.weight
        limit = target * ROUNDING
        only = (self.wave.times[weight.nodes] <= limit) & (self.backup[weight.nodes] > limit)
        return np.maximum(weight.share(self.wave.times, target) - 100 * self._sum_by_site(only) / weight.total, 0)

    @property
    def hardest_place(self) -> str:
        """Where the longest time to any demand is."""
        return self.model.place_name(int(self.demand[self.wave.times[self.demand].argmax()]))

    def nearest_names(self) -> list[str | None]:
        """For each site, the name of the nearest feature of the demand that has one."""
        names, places = self.model.weights.named_places
        if not names:
            return [None] * len(self.sites)
        return [names[lengths(places - point).argmin()] for point in self.sites.points]

    def radius_if_lost(self) -> Array:
        """The radius without each site in turn; infinite where some demand would have no site at all."""
        lost = np.full(len(self.sites), self.radius)
        np.maximum.at(lost, self.wave.nearest[self.demand], self.backup[self.demand])
        return lost

    @cached_property
    def service_areas(self) -> list[Geometry]:
        lead = np.full(self._engine.size, np.inf)
        np.subtract(self.backup, self.wave.times, out=lead, where=np.isfinite(self.wave.times))
        areas = [MultiPolygon()] * len(self.sites)
        for site, shape in self.drawing.partition(self.scope.on_grid(self.wave.nearest, -1), self.scope.on_grid(lead)):
            self._engine.monitor.check()
            areas[site] = shape
        return areas

    def isochrones(self, seconds: float, monitor: Monitor) -> list[Geometry]:
        """Outline all that each site reaches within this time."""
        limit = seconds * ROUNDING
        surface = self.scope.terrain.surface
        # A border drawn between two centres may fall short of a neighbour's, so each site keeps its own ground.
        reached = None if self.longest <= limit else self.drawing.within(self.times, limit)
        spots = self.demand if self.model.demand.shapes.given else self.demand[:0]
        beyond = _WAVE_BEYOND * limit + _CELLS_BEYOND * float(np.median(surface.pace[surface.open])) * surface.cell_m
        shapes = []
        alone = self._engine.each_alone(self.sites.nodes, self.wave, beyond)
        for site, (own, times) in enumerate(zip(self.service_areas, alone)):
            monitor.advance(site / len(self.sites))
            shape = self.drawing.within(self.scope.on_grid(times), limit)
            shape = polygonal(shape.union(own if reached is None else polygonal(own.intersection(reached))))
            # A village on a road is reached before the cell centres around it are.
            points = self.model.points[spots[times[spots] <= limit]]
            missed = points[~contains(shape, points)]
            if len(missed):
                shape = merge([shape, self.drawing.clip(merge(discs(missed, surface.cell_m / 2, quarter=4)))])
            shapes.append(shape)
        return shapes

    def worst_routes(self) -> Iterator[tuple[int, Geometry]]:
        """Yield each site's way to its hardest point."""
        sites: Array = np.flatnonzero(self.worst > 0)
        routes = self._engine.routes(self.sites.nodes, sites, self._hardest[sites])
        for site, route in zip(sites, routes):
            yield site, LineString([self.sites.points[site], *self.model.points[route[1:]]])

    def hardest_walk(self) -> Array:
        """Return the steps off the roads of the route to the worst point, as segments."""
        end = self.demand[[self.wave.times[self.demand].argmax()]]
        (route,) = self._engine.routes(self.sites.nodes, self.wave.nearest[end], end)
        steps = np.column_stack([route[:-1], route[1:]])
        return self.model.points[steps[(steps < len(self.scope.terrain.surface.cells)).any(axis=1)]]

    def too_near(self, seconds: float) -> Geometry:
        """Outline the ground nearer to a site than this, in either direction."""
        return self.drawing.within(self.scope.on_grid(self._engine.apart(self.sites.nodes)), seconds * (1 - 1e-9))

    def single_cover(self) -> Geometry:
        """Outline the ground within exactly one isochrone."""
        both = self.times, self.scope.on_grid(self.backup)
        once, twice = (self.drawing.within(times, self.radius * ROUNDING) for times in both)
        return polygonal(once.difference(twice))

    def _sum_by_site(self, values: Array | float) -> Array:
        """Sum weight times a value, given for each of the weight's nodes, over those nearest to each site."""
        weight = self.model.weight
        nearest = self.wave.nearest[weight.nodes]
        return np.bincount(nearest[nearest >= 0], (weight.amounts * values)[nearest >= 0], len(self.sites))

    @cached_property
    def _hardest(self) -> Array:
        """Each site's furthest node of the demand that it serves, or -1."""
        nearest = self.wave.nearest[self.demand]
        worst = least_per_group(nearest, -self.wave.times[self.demand])
        hardest = np.full(len(self.sites), -1)
        hardest[nearest[worst]] = self.demand[worst]
        return hardest
