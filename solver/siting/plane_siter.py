"""Places one set of sites for the straight-line engine, whose sites, radius and bound are free of the grid."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..model.model import Model
from ..model.network import SAME
from ..model.places import Sites
from ..travel.engine import Wave
from .covering.nodes import NodeSpace
from .covering.plane import LEAST_GAP, PlaneSpace, bound_off_grid
from .covering.problem import Problem, Solution
from .plane import Plane
from .siter import Siter

# Sites that end on the edge of the allowed ground are then moved just inside it, which lengthens the radius
# very slightly. So the search closes a gap this much narrower than was asked for.
_ROOM_TO_SETTLE = 1.01
# With a depth above 1, the search on the nodes gets these shares. The rest goes to carrying its bound off the grid.
_TIME_ON_NODES, _GAP_ON_NODES = 0.85, 0.5


class PlaneSiter(Siter):
    @cached_property
    def _plane(self) -> Plane:
        return Plane(self._model, self._rules)

    def _with_proof(self, problem: Problem) -> tuple[Solution, Model, Sites]:
        if problem.depth > 1:
            return self._on_nodes(problem)
        space = PlaneSpace(self._plane.problem(problem.demand, problem.allowed), self._rng)
        solution = self._search(space, None, max(self._study.gap / (100 * _ROOM_TO_SETTLE), LEAST_GAP))
        return solution, *self._at(self._plane.settle(space.spread_out(solution.sites), problem.allowed))

    def _at(self, points: Array) -> tuple[Model, Sites]:
        """Make new sites at these map positions, and a model with nodes for them."""
        given, listed = np.full(len(points), -1), self._model.allowed.shapes.points
        if len(listed) and len(points):
            distance, nearest = cKDTree(np.nan_to_num(listed)).query(points)
            given = np.where(distance < SAME * self._model.grid.cell_m, nearest, -1)
        model, nodes = self._model.with_sites(points)
        return model, Sites(nodes, points, (self._rules.role,) * len(nodes), given)

    def _on_nodes(self, problem: Problem) -> tuple[Solution, Model, Sites]:
        plane, clock, points = self._plane, self._clock, self._model.points
        space, seconds = NodeSpace(problem, self._rng), clock.seconds
        clock.seconds *= _TIME_ON_NODES
        solution = self._search(space, None, _GAP_ON_NODES * self._study.gap / 100)
        nodes, candidates = problem.allowed[solution.sites], self._model.allowed.shapes
        if not candidates.given or candidates.lines or not candidates.polygons.is_empty:
            # The nodes' bound says nothing of the places between them, so the same witnesses are asked again.
            clock.seconds, witnesses = seconds, plane.seconds(points[space.witness_nodes()])
            free = PlaneSpace(plane.problem(problem.demand, problem.allowed), self._rng, witnesses)
            bound = bound_off_grid(free, plane.seconds(points[nodes]), solution.bound or 0.0, self._rng, clock)
            solution = replace(solution, bound=bound)
        return solution, self._model, self._on(nodes)

    def _radius(self, model: Model, sites: Sites, wave: Wave) -> float:
        return self._plane.radius(sites.points, self._demand)

    def _target_on_nodes(self, space: NodeSpace) -> float:
        # The exact worst point may lie between the nodes.
        return min(self._target, max(self._target - self._plane.cell_seconds, space.floor()))
