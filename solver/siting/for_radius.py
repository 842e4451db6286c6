"""Places sites so that everything is within a radius: states the p-centre problem, and times its answer."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import InfeasibleError, InputError
from ..base.messages import joined, listing, message
from ..base.wording import at_least, at_most
from ..model.model import Model
from ..model.sites import Sites
from ..model.target import Target
from ..spec import parameters as p
from ..spec.options import Method
from ..spec.parameters import MOST_SITES
from .budget import Budget, Found
from .coarse_start import Start, coarse_start
from .dead_ends import one_way_only, out_of_reach
from .p_centre.nodes import NodeSpace
from .p_centre.plane import LEAST_GAP, PlaneSpace, bound_off_grid
from .p_centre.problem import Problem, Solution
from .p_centre.restarts import fewest_by_restarts, wave_restarts
from .p_centre.search import Search
from .p_centre.space import Space
from .placement import Placement
from .plane import Plane
from .task import Task

# Sites that end on the edge of the allowed ground are then moved just inside it, which lengthens the radius
# very slightly. So the search in the plane closes a gap that is this much narrower than was asked for.
_ROOM_TO_SETTLE = 1.01
_TIME_ON_NODES = 0.85  # of the limit, for straight lines with a depth. The rest carries the bound off the grid
_GAP_ON_NODES = 0.5  # of the gap, likewise


def least_radius(task: Task, count: int, budget: Budget, start: Sites | None = None) -> Found:
    """Place `count` sites for the least radius. The answer is no worse than any fewer that are given as a `start`."""
    if not count:
        replace(task, rules=replace(task.rules, separation=0)).allowed(task.demand, 0)
        return Found(task.keep())
    return _Run(task, budget, count=count, start=start).solve()


def fewest_sites(task: Task, target: Target, budget: Budget) -> Found:
    """Place as few sites as reach everything in time, for the least radius. The bound is on their number."""
    return _Run(task, budget, target=target).solve()


@dataclass(frozen=True)
class _Answer:
    solution: Solution
    model: Model  # with nodes for the sites
    sites: Sites
    needed: Sites | None = None
    least_count: int | None = None


@dataclass(frozen=True)
class _Run:
    """One search. It has either a `count` or a `target`."""

    task: Task
    budget: Budget
    count: int | None = None
    target: Target | None = None
    start: Sites | None = None

    def solve(self) -> Found:
        task = self.task
        if not len(task.demand):
            return Found(task.placement(task.model, Sites(), 0.0))
        problem = task.p_centre_problem(self.count)
        self._report_unused_candidates(problem)
        answer = self._answer(problem)
        solution = answer.solution
        placement = task.placement(answer.model, answer.sites, solution.bound if len(answer.sites) else None)
        if placement.radius == math.inf:
            raise one_way_only()
        self._report_floor(placement, solution)
        return Found(placement, solution.timed_out, answer.least_count, answer.needed)

    def _answer(self, problem: Problem) -> _Answer:
        plane = self.task.plane
        if self.task.study.method == Method.WAVE_RESTARTS:
            solution = self._by_restarts(problem)
            return _Answer(solution, self.task.model, self.task.sites_on(solution.sites))
        if plane is None:
            return self._on_nodes(problem)
        if problem.depth == 1:
            return self._in_plane(problem, plane)
        return self._on_nodes_of_plane(problem, plane)

    def _on_nodes(self, problem: Problem) -> _Answer:
        task = self.task
        space = self._node_space(problem)
        if self.start:
            start = Start(np.flatnonzero(np.isin(problem.allowed, self.start.nodes)))
        else:
            start = coarse_start(task, problem, space, self.count, self.budget)
        solution, least_count = self._search(space, start.sites, task.study.gap / 100)
        needed = None if solution.needed is None else task.sites_on(problem.allowed[solution.needed])
        sites = task.sites_on(problem.allowed[solution.sites])
        solution = replace(solution, timed_out=solution.timed_out or start.timed_out)
        return _Answer(solution, task.model, sites, needed, least_count)

    def _in_plane(self, problem: Problem, plane: Plane) -> _Answer:
        task = self.task
        space = PlaneSpace(plane.problem(problem.demand, problem.allowed), self.budget.rng)
        self.budget.show_by(task.model, plane.to_map)
        start = plane.seconds(self.start.points) if self.start else None
        gap = max(task.study.gap / (100 * _ROOM_TO_SETTLE), LEAST_GAP)
        solution, least_count = self._search(space, start, gap)
        needed = None
        if solution.needed is not None:
            _, needed = task.sites_at(plane.settle(solution.needed, problem.allowed))
        model, sites = task.sites_at(plane.settle(space.spread_out(solution.sites), problem.allowed))
        return _Answer(solution, model, sites, needed, least_count)

    def _on_nodes_of_plane(self, problem: Problem, plane: Plane) -> _Answer:
        """With a depth above 1 the sites stand on nodes, and the bound is then carried off the grid."""
        task = self.task
        clock = self.budget.clock
        space = self._node_space(problem)
        whole_limit = clock.seconds
        clock.seconds *= _TIME_ON_NODES
        solution, least_count = self._search(space, None, _GAP_ON_NODES * task.study.gap / 100)
        nodes = problem.allowed[solution.sites]
        candidates = task.model.allowed.shapes
        if not candidates.given or candidates.lines or not candidates.polygons.is_empty:
            # The nodes' bound says nothing of the places between them, so the same witnesses are asked again.
            clock.seconds = whole_limit
            witnesses = plane.seconds(task.model.points[space.witness_nodes()])
            free = PlaneSpace(plane.problem(problem.demand, problem.allowed), self.budget.rng, witnesses)
            near = plane.seconds(task.model.points[nodes])
            solution = replace(
                solution, bound=bound_off_grid(free, near, solution.bound or 0.0, self.budget.rng, clock)
            )
        return _Answer(solution, task.model, task.sites_on(nodes), least_count=least_count)

    def _node_space(self, problem: Problem) -> NodeSpace:
        model = self.task.model
        self.budget.show_by(model, lambda sites: model.points[problem.allowed[sites]])
        return NodeSpace(problem, self.budget.rng)

    def _search(self, space: Space, start: Array | None, gap: float) -> tuple[Solution, int | None]:
        """Run the witness search. For a target, also return the proven least count."""
        budget = self.budget
        if self.count is None:
            search = Search(space, self._enough_sites(space, self._seconds), gap, budget.rng, budget.clock)
            least_count = search.fewest(self._seconds)
            return search.minimise(), least_count
        search = Search(space, space.grow(start, self.count), gap, budget.rng, budget.clock)
        solution = search.minimise()
        if self.task.rules.depth == 1 and not solution.timed_out:
            solution = replace(solution, needed=search.fewer_as_good())
        return solution, None

    def _by_restarts(self, problem: Problem) -> Solution:
        task = self.task
        budget = self.budget
        demand = task.model.demand.shapes
        if task.rules.depth > 1 or len(demand.points) or demand.lines:
            raise InputError(
                message(
                    "Wave restarts can only cover ground, with one site for each point. They cannot cover points or "
                    "lines, or give a point several sites. Change {setting} to the method with a proof.",
                    setting=p.METHOD.mention,
                )
            )
        if self.count is not None:
            budget.show_by(task.model, lambda nodes: task.model.points[nodes])
            return wave_restarts(problem, self.count, task.study.restarts, budget.rng, budget.clock)
        space = NodeSpace(problem, budget.rng)
        aim = self._seconds
        if task.plane is not None:  # the exact furthest point may lie between the nodes
            aim = min(aim, max(aim - task.plane.cell_seconds, space.floor()))
        enough = problem.allowed[self._enough_sites(space, aim)]
        return fewest_by_restarts(problem, enough, aim, task.study.restarts, budget.rng, budget.clock)

    @property
    def _seconds(self) -> float:
        """The target, rounded as the times are that it is compared with."""
        return float(np.float32(self.target.general)) if self.target else math.inf

    def _enough_sites(self, space: Space, seconds: float) -> Array:
        """Return some sites, however many, that reach everything within this time."""
        task = self.task
        target = self.target or Target(seconds)
        floor = space.floor()
        if floor > seconds:
            floor_times = task.floor_times(task.allowed(task.demand, None))
            raise out_of_reach(task.model, task.demand, floor_times, target, floor)
        sites = space.grow(None, MOST_SITES, seconds)
        radius = space.measure(sites, np.inf).radius
        if radius > seconds:
            raise InfeasibleError(
                message(
                    "A target time of {target} is too short for this search. It starts from a rough plan with at most "
                    "{most:,} sites, and that plan needs {time} min. A careful plan might do better. Raise the target "
                    "time to {time} min, or plan the area in parts.",
                    target=target.text,
                    most=MOST_SITES,
                    time=at_most(radius),
                )
            )
        return sites

    def _report_unused_candidates(self, problem: Problem) -> None:
        candidates = self.task.model.allowed
        unused = np.setdiff1d(list(candidates.point_of_node), problem.allowed) if problem.depth > 1 else ()
        if len(unused):
            self.budget.monitor.warn(
                message(
                    "{layer}: no new site goes to {places}. These are on an existing site or too near one, or on "
                    "ground that is isolated or closed to sites.",
                    layer=candidates.shapes.label,
                    places=listing([candidates.shapes.name_point(candidates.point_of_node[node]) for node in unused]),
                )
            )

    def _report_floor(self, placement: Placement, solution: Solution) -> None:
        at_floor = solution.floor and solution.radius <= solution.floor * (1 + self.task.study.gap / 100)
        if not at_floor or placement.new <= 1:
            return
        cause = message(
            "One remote point decides the longest time: {place}. It is {time} min from every place where these sites "
            "may stand, so more sites cannot shorten that time. Allow a site nearer to it, or leave it out of the "
            "places to serve.",
            place=self.task.model.place_name(placement.furthest_node),
            time=at_least(solution.floor),
        )
        otherwise = ""
        if self.task.rules.may_lower_percent:
            otherwise = message("You can also set {setting} below 100.", setting=p.PERCENT.mention)
        self.budget.monitor.warn(joined(cause, otherwise))
