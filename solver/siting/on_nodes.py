"""Hands a task to the optimiser that suits it, and turns the answer into sites."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import InfeasibleError, InputError
from ..base.progress import Monitor
from ..base.wording import at_least, at_most
from ..model.inputs import SITING_CELLS
from ..model.model import Scene, build_scene
from ..model.places import Sites
from ..spec.layers import listing
from ..spec.options import Method
from ..spec.parameters import MOST_SITES
from .clock import Clock, OutOfTime
from .covering.nodes import NodeSpace
from .covering.plane import LEAST_GAP, PlaneSpace, bound_off_grid
from .covering.problem import Problem, Solution
from .covering.restarts import fewest_by_restarts, wave_restarts
from .covering.search import Search
from .covering.space import Space
from .plane import Plane
from .rules import Task, allowed_for, demand_of

_COARSE_CELLS = 50_000


@dataclass(frozen=True)
class Placement:
    scene: Scene  # with nodes for any sites off the grid
    sites: Sites
    demand: Array
    bound: float | None  # on the radius, in seconds
    count_bound: int | None = None
    timed_out: bool = False


def place(scene: Scene, task: Task, monitor: Monitor, count: int | None = None, target: float = -1.0) -> Placement:
    """Place `count` sites, or else as few as reach everything within `target` seconds."""
    demand = demand_of(scene, task)
    if not len(demand):
        return Placement(scene, Sites(), demand, 0.0)
    siting = _Siting(scene, task, demand, count, target, Clock(scene.inputs.study.time_limit, monitor))
    return siting.run()


class _Siting:
    def __init__(self, scene: Scene, task: Task, demand: Array, count: int | None, target: float, clock: Clock) -> None:
        self._scene, self._task, self._count, self._clock = scene, task, count, clock
        self._target = float(np.float32(target))  # rounded as the times that it is compared with are
        self._study = scene.inputs.study
        self._rng = np.random.default_rng(self._study.seed)
        allowed = allowed_for(scene, task, demand, count)
        if task.depth > 1 and (taken := np.setdiff1d(list(scene.allowed.points), allowed)).size:
            names = listing([scene.inputs.candidates.name_point(scene.allowed.points[node]) for node in taken.tolist()])
            clock.monitor.warn(
                f"{scene.inputs.candidates.label}: no new site goes to {names}. They are on or too near an existing "
                "site, or on ground that is closed to sites or cut off."
            )
        neighbours = scene.terrain.surface.neighbours(scene.engine.size)
        self._problem = Problem(scene.engine, demand, allowed, neighbours, task.fixed.nodes, task.depth, task.spacing)
        self._count_bound: int | None = None

    def run(self) -> Placement:
        scene, task, problem = self._scene, self._task, self._problem
        candidates = scene.inputs.candidates
        points = None
        if self._study.method == Method.WAVE_RESTARTS:
            covering = self._by_restarts()
        elif scene.straight and task.depth == 1:
            plane = Plane(scene, task)
            space = PlaneSpace(plane.problem(problem.demand, problem.allowed), self._rng)
            #
            covering = self._search(space, None, max(self._study.gap / 101, LEAST_GAP))
            points = plane.settle(space.spread_out(covering.sites), problem.allowed)
        else:
            covering = self._on_nodes()
        if points is None:
            nodes = covering.sites
            given = np.array([scene.allowed.points.get(node, -1) for node in nodes.tolist()], dtype=np.int64)
            points = scene.points[nodes]
            points[given >= 0] = candidates.points[given[given >= 0]]
        else:
            given = np.full(len(points), -1)
            if len(candidates.points) and len(points):
                distance, nearest = cKDTree(np.nan_to_num(candidates.points)).query(points)
                given = np.where(distance < 1e-4 * scene.inputs.grid.cell_m, nearest, -1)
            scene, nodes = scene.with_points(points)
        if covering.floor and covering.radius <= covering.floor * (1 + self._study.gap / 100) and len(points) > 1:
            self._clock.monitor.warn(
                f"One remote point decides the worst time: it is {at_least(covering.floor)} min from every place open "
                f"to a {task.role} site, so more sites cannot shorten that, and some of these could stand elsewhere. "
                f"{'The worst routes show where it is. ' if task.role == 'new' else ''}Allow a site nearer to it, or "
                "narrow the demand."
            )
        order = np.lexsort((points[:, 0], -points[:, 1]))  # sites are numbered from north to south
        sites = Sites(nodes[order], points[order], (task.role,) * len(nodes), given[order])
        bound = covering.bound if len(sites) else None
        return Placement(scene, sites, problem.demand, bound, self._count_bound, covering.timed_out)

    def _on_nodes(self) -> Solution:
        scene, problem, clock = self._scene, self._problem, self._clock
        space, seconds = NodeSpace(problem, self._rng), clock.seconds
        clock.seconds *= 0.85 if scene.straight else 1
        covering = self._search(space, self._warm_start(space), self._study.gap / (200 if scene.straight else 100))
        covering = replace(covering, sites=problem.allowed[covering.sites])
        candidates = scene.inputs.candidates
        if scene.straight and (not candidates.label or candidates.lines or not candidates.polygons.is_empty):
            # The nodes' bound says nothing of the places between them, so the same witnesses are asked again.
            plane, clock.seconds = Plane(scene, self._task), seconds
            witnesses = plane.seconds(scene.points[space.witness_nodes()])
            free = PlaneSpace(plane.problem(problem.demand, problem.allowed), self._rng, witnesses)
            near = plane.seconds(scene.points[covering.sites])
            covering = replace(covering, bound=bound_off_grid(free, near, covering.bound or 0.0, self._rng, clock))
        return covering

    def _search(self, space: Space, start: Array | None, gap: float, most_effort: float = math.inf) -> Solution:
        if self._count is not None:
            return Search(space, space.grow(start, self._count), gap, self._rng, self._clock).minimise(most_effort)
        search = Search(space, self._meet_target(space, self._target), gap, self._rng, self._clock)
        self._count_bound = search.fewest(self._target)
        return search.minimise()

    def _meet_target(self, space: Space, target: float) -> Array:
        """Return some sites, however many, that meet the target."""
        best = space.floor()
        if best > target:
            raise InfeasibleError(
                f"A target of {self._target / 60:g} min cannot be met however many sites are placed. The shortest "
                f"that can is {at_most(best)} min. Raise the target, or allow sites in more places."
            )
        sites = space.grow(None, MOST_SITES, target)
        best = space.measure(sites, np.inf).radius
        if best > target:
            raise InfeasibleError(
                f"A target of {self._target / 60:g} min is too short for this search. It starts from a rough placement "
                f"of at most {MOST_SITES:,} sites, which only reaches {at_most(best)} min; a careful one might do "
                "better. Raise the target to that, or plan the area in parts."
            )
        return sites

    def _by_restarts(self) -> Solution:
        demand, restarts = self._scene.inputs.demand, self._study.restarts
        if self._task.depth > 1 or len(demand.points) or demand.lines:
            raise InputError(
                "Wave restarts cover ground once: they cannot give a depth above 1 or cover demand points and lines. "
                "Choose the method with a proven bound."
            )
        if self._count is not None:
            return wave_restarts(self._problem, self._count, restarts, self._rng, self._clock)
        space, aim = NodeSpace(self._problem, self._rng), self._target
        if self._scene.straight:  # the exact worst point may lie between the nodes
            aim = min(aim, max(aim - Plane(self._scene, self._task).cell_seconds, space.floor()))
        enough = self._problem.allowed[self._meet_target(space, aim)]
        return fewest_by_restarts(self._problem, enough, aim, restarts, self._rng, self._clock)

    def _warm_start(self, space: NodeSpace) -> Array | None:
        """On a large grid, solve a coarse copy first and bring its sites and its decisive witnesses over."""
        scene, task, problem = self._scene, self._task, self._problem
        cells = len(scene.terrain.surface.cells)
        if cells < 3 * SITING_CELLS or not self._count or scene.straight or task.spacing:
            return None
        monitor = self._clock.monitor
        monitor.status("Looking for a first placement on a coarser grid")
        try:
            coarse = build_scene(scene.inputs.rescaled(math.sqrt(cells / _COARSE_CELLS)), True, monitor.muted())
            tree = cKDTree(coarse.points)
            moved = [replace(sites, nodes=tree.query(sites.points)[1]) for sites in (task.fixed, task.avoid)]
            copy = replace(task, fixed=moved[0], avoid=moved[1])
            clock = Clock(self._clock.seconds / 2 - self._clock.elapsed, monitor.muted())
            rough = _Siting(coarse, copy, demand_of(coarse, copy), self._count, -1.0, clock)
            rough_space = NodeSpace(rough._problem, self._rng)
            covering = rough._search(rough_space, None, max(self._study.gap / 100, 0.01), most_effort=1)
        except (InputError, InfeasibleError):  # coarse cells can close a passage or miss a plot
            return None
        sites = np.unique(
            cKDTree(scene.points[problem.allowed]).query(coarse.points[rough._problem.allowed[covering.sites]])[1]
        )
        trial = space.measure(sites, np.inf)
        if len(sites) < self._count or not np.isfinite(trial.radius):
            return None
        hard = coarse.points[rough_space.decisive_nodes(covering.radius, monitor.check)]
        around = cKDTree(scene.points[problem.demand]).query_ball_point(hard, 1.5 * coarse.inputs.grid.cell_m)
        with contextlib.suppress(OutOfTime):
            for point in sorted({near[trial.times[near].argmax()] for near in around if near}):
                self._clock.tick()
                space.add_witness(point, trial.radius)
        return sites
