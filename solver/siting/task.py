"""One set of sites that is to be placed: where they may stand, and how an answer is timed. It runs no search."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..model.model import Model
from ..model.network import SAME
from ..model.scope import Scope
from ..model.sites import Origin, Site, Sites
from ..spec.study import Study
from .assignment import Assignment
from .p_centre.problem import Problem
from .placement import Placement
from .plane import Plane
from .rules import Rules, allowed_for, demand_of

NOISE = 1 + 1e-5  # two ways of timing the same sites can differ by this factor


@dataclass(frozen=True)
class Task:
    model: Model
    scope: Scope
    rules: Rules
    study: Study

    @cached_property
    def demand(self) -> Array:
        """The nodes that these sites must cover."""
        return demand_of(self.model, self.scope, self.rules)

    @cached_property
    def plane(self) -> Plane | None:
        """The shapes in which sites stand and times are exact, for the straight-line engine only."""
        return Plane(self.model, self.rules) if self.model.inputs.off_grid else None

    def allowed(self, demand: Array, count: int | None) -> Array:
        """Return the nodes open to new sites, or raise if no choice of `count` among them reaches this demand."""
        return allowed_for(self.model, self.scope, self.rules, demand, count)

    def p_centre_problem(self, count: int | None) -> Problem:
        model = self.model
        rules = self.rules
        return Problem(
            engine=model.engine,
            demand=self.demand,
            allowed=self.allowed(self.demand, count),
            neighbours=model.terrain.surface.neighbours(model.engine.size),
            fixed=rules.fixed.nodes,
            depth=rules.depth,
            separation=rules.separation if rules.depth > 1 else 0.0,
        )

    def floor_times(self, allowed: Array) -> Array:
        """Return each node's time if a site stood in every allowed place."""
        engine = self.model.engine
        sites = np.append(allowed, self.rules.fixed.nodes)
        times = engine.from_sites(sites) if len(sites) else np.full(engine.size, np.inf)
        if self.plane is None:
            return times
        inside = self.plane.allowed(allowed, strictly=False).inside(self.plane.seconds(self.model.points))
        return np.where(inside, self.plane.call_out, times)

    def sites_on(self, nodes: Array) -> Sites:
        """Make new sites on these nodes. One on a candidate point takes that point's exact position."""
        candidates = self.model.allowed
        sites = []
        for node in nodes.tolist():
            index = candidates.point_of_node.get(node)
            if index is None:
                sites.append(Site(node, self.model.points[node], self.rules.role))
            else:
                origin = Origin.of_point(candidates.shapes, index)
                sites.append(Site(node, candidates.shapes.points[index], self.rules.role, origin))
        return Sites(sites)

    def sites_at(self, points: Array) -> tuple[Model, Sites]:
        """Make new sites at these map positions, and a model that has nodes for them."""
        model, nodes = self.model.with_sites(points)
        origins = self._candidates_at(points)
        sites = (
            Site(node, point, self.rules.role, origin) for node, point, origin in zip(nodes.tolist(), points, origins)
        )
        return model, Sites(sites)

    def keep(self) -> Placement:
        """Place no site, and time the fixed ones."""
        return self.placement(self.model, Sites(), None)

    def placement(self, model: Model, new: Sites, bound: float | None) -> Placement:
        """Time the fixed sites and these by a full wave. `bound` is on their radius."""
        sites = self.rules.fixed + new.north_to_south()
        assignment = Assignment(model.engine, sites)
        radius = self._radius(model, sites, assignment)
        return Placement(model, self.rules, sites, self.demand, assignment, radius, _checked_bound(bound, radius))

    def _radius(self, model: Model, sites: Sites, assignment: Assignment) -> float:
        """On nodes it is rounded to float32, which is the precision that the optimiser compares in."""
        rules = self.rules
        if rules.percent < 100:
            return float(np.float32(model.weight.time_for(assignment.times, rules.percent)))
        if not len(self.demand):
            return 0.0
        if self.plane is not None:
            return self.plane.radius(sites.points, self.demand)
        deepest = assignment.times if rules.depth == 1 else model.engine.ranked(sites.nodes, rules.depth)[-1]
        return float(np.float32(deepest[self.demand].max()))

    def _candidates_at(self, points: Array) -> list[Origin | None]:
        """Return the candidate point that lies at each of these positions, if one does."""
        shapes = self.model.allowed.shapes
        if not len(shapes.points) or not len(points):
            return [None] * len(points)
        metres, nearest = cKDTree(np.nan_to_num(shapes.points)).query(points)
        on_it = metres < SAME * self.model.grid.cell_m
        return [Origin.of_point(shapes, index) if same else None for index, same in zip(nearest.tolist(), on_it)]


def _checked_bound(bound: float | None, radius: float) -> float | None:
    """A bound may pass the radius by rounding alone. Anything more would be no proof, and 0 proves nothing."""
    if bound is None or bound > radius * NOISE or bound == 0 < radius:
        return None
    return min(bound, radius)
