"""Places one set of sites for the straight-line engine, whose sites, radius and bound are free of the grid."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..model.model import Model
from ..model.network import SAME
from ..model.sites import Origin, Site, Sites
from ..travel.engine import Wave
from .clock import Tick
from .p_centre.nodes import NodeSpace
from .p_centre.plane import LEAST_GAP, PlaneSpace, bound_off_grid
from .p_centre.problem import Problem, Solution
from .plane import Plane
from .siter import Siter
from .weighted.blocks import Blocks
from .weighted.plane_blocks import PlaneBlocks

# Sites that end on the edge of the allowed ground are then moved just inside it, which lengthens the radius
# very slightly. So the search closes a gap this much narrower than was asked for.
_ROOM_TO_SETTLE = 1.01
# With a depth above 1, the search on the nodes gets these shares. The rest goes to carrying its bound off the grid.
_TIME_ON_NODES, _GAP_ON_NODES = 0.85, 0.5
_FINE = 0.25  # cells: sites are sought no more finely than this, unless a proof calls for it


class PlaneSiter(Siter):
    @cached_property
    def _plane(self) -> Plane:
        return Plane(self.model, self.rules)

    def blocks(self, rows: Array, allowed: Array, others: Sites, limits: Array, tick: Tick) -> Blocks:
        if self.rules.depth > 1:
            return super().blocks(rows, allowed, others, limits, tick)
        self._allowed = allowed
        plane = self._plane
        points = plane.seconds(self.model.points[rows])
        fine = _FINE * plane.cell_seconds
        return PlaneBlocks(plane.allowed(allowed, strictly=False), points, fine, plane.call_out, self.monitor.check)

    def names(self, blocks: Any, sites: Sites) -> list[int]:
        return super().names(blocks, sites) if self.rules.depth > 1 else blocks.at(self._plane.seconds(sites.points))

    def sites(self, blocks: Any, names: list[int]) -> tuple[Model, Sites]:
        if self.rules.depth > 1:
            return super().sites(blocks, names)
        return self._at(self._plane.settle(blocks.points(names), self._allowed))

    def floor_times(self, allowed: Array) -> Array:
        inside = self._plane.allowed(allowed, strictly=False).inside(self._plane.seconds(self.model.points))
        return np.where(inside, self._plane.call_out, super().floor_times(allowed))

    def permits(self, blocks: Any, names: list[int], radius: float) -> bool:
        if self.rules.depth > 1:
            points = self.model.points[blocks.nodes(names)]
        else:
            points = self._plane.settle(blocks.points(names), self._allowed)
        points = np.concatenate([self.rules.fixed.points, points])
        if len(points) < self.rules.depth or self._plane.radius(points, self.demand) > radius * (1 + 1e-12):
            return False
        return self.rules.depth == 1 or super().permits(blocks, names, radius)

    def _with_proof(self, problem: Problem) -> tuple[Solution, Model, Sites]:
        if problem.depth > 1:
            return self._on_nodes(problem)
        space = PlaneSpace(self._plane.problem(problem.demand, problem.allowed), self.rng)
        start = self._plane.seconds(self._start.points) if self._start else None
        solution = self._search(space, start, max(self.study.gap / (100 * _ROOM_TO_SETTLE), LEAST_GAP))
        if solution.needed is not None:
            self.needed = self._at(self._plane.settle(solution.needed, problem.allowed))[1]
        return solution, *self._at(self._plane.settle(space.spread_out(solution.sites), problem.allowed))

    def _at(self, points: Array) -> tuple[Model, Sites]:
        """Make new sites at these map positions, and a model with nodes for them."""
        given = np.full(len(points), -1)
        listed = self.model.allowed.shapes.points
        if len(listed) and len(points):
            distance, nearest = cKDTree(np.nan_to_num(listed)).query(points)
            given = np.where(distance < SAME * self.model.grid.cell_m, nearest, -1)
        model, nodes = self.model.with_sites(points)
        origins = [
            Origin.of_point(self.model.allowed.shapes, index) if index >= 0 else None for index in given.tolist()
        ]
        return model, Sites(
            Site(node, point, self.rules.role, origin) for node, point, origin in zip(nodes.tolist(), points, origins)
        )

    def _on_nodes(self, problem: Problem) -> tuple[Solution, Model, Sites]:
        plane = self._plane
        clock = self.clock
        points = self.model.points
        space = NodeSpace(problem, self.rng)
        seconds = clock.seconds
        clock.seconds *= _TIME_ON_NODES
        solution = self._search(space, None, _GAP_ON_NODES * self.study.gap / 100)
        nodes = problem.allowed[solution.sites]
        candidates = self.model.allowed.shapes
        if not candidates.given or candidates.lines or not candidates.polygons.is_empty:
            # The nodes' bound says nothing of the places between them, so the same witnesses are asked again.
            clock.seconds = seconds
            witnesses = plane.seconds(points[space.witness_nodes()])
            free = PlaneSpace(plane.problem(problem.demand, problem.allowed), self.rng, witnesses)
            bound = bound_off_grid(free, plane.seconds(points[nodes]), solution.bound or 0.0, self.rng, clock)
            solution = replace(solution, bound=bound)
        return solution, self.model, self._on(nodes)

    def _radius(self, model: Model, sites: Sites, wave: Wave) -> float:
        return self._plane.radius(sites.points, self.demand)

    def _target_on_nodes(self, space: NodeSpace) -> float:
        # The exact worst point may lie between the nodes.
        return min(self._target, max(self._target - self._plane.cell_seconds, space.floor()))
