"""What one placement achieves site by site: the figures and shapes that follow from its assignment."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from shapely.geometry import LineString, MultiPolygon

from ..base.arrays import Array
from ..base.progress import Monitor
from ..base.units import ROUNDING
from ..geodata.vectors.cutter import Cutter
from ..geodata.vectors.geometry import Geometry, contains, discs, merge, nearest_of, polygonal
from ..model.scope import Scope
from ..model.target import Target
from ..siting.assignment import NO_SITE
from ..siting.placement import Placement
from .drawing import Drawing
from .many_sites import MANY_SITES

# An isochrone's border is interpolated towards the cells beyond it, so its wave must run on past its limit.
_WAVE_BEYOND = 1.03  # times the limit
_CELLS_BEYOND = 12  # and for the usual time that it takes to cross this many cells


class Coverage:
    """Times are seconds, and shapes are in the working CRS. Nothing is computed until it is asked for."""

    def __init__(self, placement: Placement, scope: Scope, drawing: Drawing) -> None:
        self.placement = placement
        self.scope = scope
        self.drawing = drawing
        self.model = placement.model
        self.sites = placement.sites
        self.demand = placement.demand
        self.assignment = placement.assignment
        self.radius = placement.radius

    @cached_property
    def times(self) -> Array:
        """Each cell's time; infinite outside the reached ground."""
        return self.scope.on_grid(self.assignment.times)

    @property
    def backup(self) -> Array:
        """Each node's time if its own site is lost."""
        return self.assignment.backup

    @cached_property
    def last_cell_time(self) -> float:
        """The time at which every cell in scope has been reached, be it demand or not."""
        return float(self.times[np.isfinite(self.times)].max(initial=0))

    @property
    def site_radii(self) -> Array:
        """Each site's longest time to the demand that it serves; NaN if it serves none."""
        return np.where(self._furthest >= 0, self.assignment.times[self._furthest], np.nan)

    @property
    def site_means(self) -> Array:
        """Each site's mean time to the weight that it serves; NaN if it serves none."""
        return self.assignment.mean_times(self.model.weight)

    @property
    def served(self) -> Array:
        """The weight that each site serves."""
        return self.assignment.served(self.model.weight)

    @property
    def furthest_place(self) -> str:
        """Where the longest time to any demand is."""
        return self.model.place_name(self.placement.furthest_node)

    def covered_if_lost(self, target: Target) -> Array:
        """Return the per cent of the weight that is in time without each site in turn."""
        weight = self.model.weight
        assignment = self.assignment
        only_by_it = target.met(assignment.times, weight.nodes) & ~target.met(self.backup, weight.nodes)
        lost = 100 * assignment.sum_by_site(weight, only_by_it) / weight.total
        return np.maximum(self.placement.share(target) - lost, 0)

    def radius_if_lost(self) -> Array:
        """Return the radius without each site in turn; infinite where some demand would have no site at all."""
        lost = np.full(len(self.sites), self.radius)
        np.maximum.at(lost, self.assignment.site[self.demand], self.backup[self.demand])
        return lost

    def nearest_names(self) -> list[str | None]:
        """Return for each site the name of the nearest feature of the demand that has one."""
        names, points = self.model.weights.named_places
        if not names:
            return [None] * len(self.sites)
        return [names[place] for place in nearest_of(points, self.sites.points).tolist()]

    @cached_property
    def service_areas(self) -> list[Geometry]:
        assignment = self.assignment
        # A border is drawn where a site's lead over the next one falls to 0.
        lead = np.full(len(assignment.times), np.inf)
        np.subtract(self.backup, assignment.times, out=lead, where=np.isfinite(assignment.times))
        return self._areas(self.scope.on_grid(lead))

    def rough_service_areas(self) -> list[Geometry]:
        """Draw each border halfway between two cells, which needs no backup times."""
        return self._areas(None)

    def isochrones(self, seconds: float, monitor: Monitor) -> list[Geometry]:
        """Outline all that each site reaches within this time."""
        limit = seconds * ROUNDING
        reached = None if self.last_cell_time <= limit else Cutter(self.drawing.within(self.times, limit))
        is_demand = np.zeros(len(self.assignment.times), dtype=bool)
        is_demand[self.demand] = self.model.demand.shapes.given
        shapes = []
        for site, (area, (nodes, times)) in enumerate(zip(self.service_areas, self._waves_alone(seconds))):
            monitor.advance(site / len(self.sites))
            shape = self.drawing.within_nodes(nodes, times, limit)
            # A border drawn between two centres may fall short of a neighbour's, so each site keeps its own ground.
            own = area if reached is None else reached.cut(area)
            places = nodes[is_demand[nodes] & (times <= limit)]
            shapes.append(self._with_places(polygonal(shape.union(own)), self.model.points[places]))
        return shapes

    def longest_routes(self) -> Iterator[tuple[int, Geometry]]:
        """Yield each site's way to the furthest point that it serves."""
        sites: Array = np.flatnonzero(self.site_radii > 0)
        for site, route in zip(sites, self.assignment.routes(self._furthest[sites])):
            yield site, LineString([self.sites.points[site], *self.model.points[route[1:]]])

    def longest_walk(self) -> Array:
        """Return the steps off the roads of the route that decides the radius, as segments."""
        (route,) = self.assignment.routes(np.array([self.placement.furthest_node]))
        steps = np.column_stack([route[:-1], route[1:]])
        on_cells = steps < len(self.scope.terrain.surface.cells)
        return self.model.points[steps[on_cells.any(axis=1)]]

    def too_near(self, seconds: float) -> Geometry:
        """Outline the ground nearer to a site than this, in either direction."""
        apart = self.scope.on_grid(self.model.engine.apart(self.sites.nodes))
        return self.drawing.within(apart, seconds * (1 - 1e-9))

    def single_cover(self) -> Geometry:
        """Outline the ground within exactly one isochrone."""
        limit = self.radius * ROUNDING
        once = self.drawing.within(self.times, limit)
        twice = self.drawing.within(self.scope.on_grid(self.backup), limit)
        return polygonal(once.difference(twice))

    def _areas(self, lead: Array | None) -> list[Geometry]:
        areas = [MultiPolygon()] * len(self.sites)
        site_of_cell = self.scope.on_grid(self.assignment.site, NO_SITE)
        for site, shape in self.drawing.partition(site_of_cell, lead):
            self.model.engine.monitor.check()
            areas[site] = shape
        return areas

    def _waves_alone(self, seconds: float) -> Iterator[tuple[Array, Array]]:
        """Yield for each site the nodes that it reaches in this time or a little later, and their times."""
        surface = self.scope.terrain.surface
        just_beyond = _WAVE_BEYOND * seconds * ROUNDING
        beyond = just_beyond + _CELLS_BEYOND * float(np.median(surface.pace[surface.open])) * surface.cell_m
        if seconds == self.radius and len(self.sites) <= MANY_SITES:  # each wave then covers much of the ground
            for times in self.assignment.each_alone(beyond):
                nodes = np.flatnonzero(times < np.inf)
                yield nodes, times[nodes]
            return
        # A vehicle goes far in the time of a few cells' walk. So these waves end one step past the isochrone.
        ceilings = np.full(len(self.assignment.times), just_beyond)
        ceilings[: len(surface.cells)] += self.drawing.slowest_steps(self.model.engine.direction)
        yield from self.assignment.each_nearby(beyond, ceilings)

    def _with_places(self, shape: Geometry, points: Array) -> Geometry:
        """Add the demand that is in time. A village on a road is reached before the cell centres around it are."""
        missed = points[~contains(shape, points)]
        if not len(missed):
            return shape
        spots = merge(discs(missed, self.model.grid.cell_m / 2, quarter=4))
        return merge([shape, self.drawing.clip(spots)])

    @cached_property
    def _furthest(self) -> Array:
        return self.assignment.furthest(self.demand)
