"""Places one set of sites on a model's nodes: states the problem, runs an optimiser, and times its answer."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import InfeasibleError, InputError
from ..base.progress import Monitor
from ..base.wording import at_least, at_most, counted
from ..model.extent import SITING_CELLS
from ..model.model import Model, build_model
from ..model.places import Sites
from ..model.scope import Scope, siting_scope
from ..spec.layers import listing
from ..spec.options import Method
from ..spec.parameters import MOST_SITES
from ..spec.study import Study
from ..travel.engine import Wave
from .clock import Clock, OutOfTime
from .covering.nodes import NodeSpace
from .covering.problem import Problem, Solution
from .covering.restarts import fewest_by_restarts, wave_restarts
from .covering.search import Search
from .covering.space import Space
from .plan import Placement
from .rules import Rules, allowed_for, demand_of

_LARGE = 3 * SITING_CELLS  # from this many cells, a copy of
_COARSE_CELLS = 50_000  # this many is solved first,
_COARSE_GAP = 0.01  # and no more closely than this
_AROUND = 1.5  # coarse cells: where a coarse witness's counterpart is sought
_NOISE = 1 + 1e-5  # two ways of timing the same sites can differ by this factor
_SHOWN = 0.05  # per cent: a smaller excess over GAP would not show in one decimal


class Siter:
    """Serves one search. `count_bound` is the least count that `fewest` has proven."""

    def __init__(self, model: Model, scope: Scope, rules: Rules, study: Study, monitor: Monitor) -> None:
        self._model, self._scope, self._rules, self._study, self._monitor = model, scope, rules, study, monitor
        self._demand = demand_of(model, scope, rules)
        self._rng = np.random.default_rng(study.seed)
        self._clock = Clock(study.time_limit, monitor)
        self._count: int | None = None
        self._target = math.inf
        self.count_bound: int | None = None
        self.timed_out = False

    def keep(self) -> Placement:
        """Place no site, and time the fixed ones."""
        return self._placement(self._model, Sites(), None)

    def place(self, count: int) -> Placement:
        """Place `count` sites for the least radius."""
        if not count:
            allowed_for(self._model, self._scope, replace(self._rules, separation=0), self._demand, 0)
            return self.keep()
        self._count = count
        return self._run()

    def fewest(self, target: float) -> Placement:
        """Place as few sites as reach everything within `target` seconds, for the least radius."""
        self._target = float(np.float32(target))  # rounded as the times that it is compared with are
        return self._run()

    def sketch(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Search briefly, for a start on a finer grid. Return the map positions of sites and of decisive witnesses."""
        self._count, points = count, self._model.points
        problem = self._problem()
        space = NodeSpace(problem, rng)
        solution = self._search(space, None, max(self._study.gap / 100, _COARSE_GAP), most_effort=1)
        self.timed_out = solution.timed_out
        return points[problem.allowed[solution.sites]], points[
            space.decisive_nodes(solution.radius, self._monitor.check)
        ]

    def _run(self) -> Placement:
        if not len(self._demand):
            return self._placement(self._model, Sites(), 0.0)
        problem = self._problem()
        if self._study.method == Method.WAVE_RESTARTS:
            solution = self._by_restarts(problem)
            model, sites = self._model, self._on(solution.sites)
        else:
            solution, model, sites = self._with_proof(problem)
        placement = self._placement(model, sites.north_to_south(), solution.bound if len(sites) else None)
        self._report(placement, solution)
        return placement

    def _problem(self) -> Problem:
        model, rules = self._model, self._rules
        allowed, candidates = allowed_for(model, self._scope, rules, self._demand, self._count), model.allowed
        if rules.depth > 1 and (taken := np.setdiff1d(list(candidates.point_of_node), allowed)).size:
            names = listing([candidates.shapes.name_point(candidates.point_of_node[node]) for node in taken.tolist()])
            self._monitor.warn(
                f"{candidates.shapes.label}: no new site goes to {names}. They are on or too near an existing "
                "site, or on ground that is closed to sites or cut off."
            )
        neighbours = model.terrain.surface.neighbours(model.engine.size)
        separation = rules.separation if rules.depth > 1 else 0.0
        return Problem(model.engine, self._demand, allowed, neighbours, rules.fixed.nodes, rules.depth, separation)

    def _with_proof(self, problem: Problem) -> tuple[Solution, Model, Sites]:
        """Run the witness search. Return its solution, and its sites with the model that has nodes for them."""
        space = NodeSpace(problem, self._rng)
        solution = self._search(space, self._warm_start(problem, space), self._study.gap / 100)
        return solution, self._model, self._on(problem.allowed[solution.sites])

    def _on(self, nodes: Array) -> Sites:
        """Make new sites on these nodes. One on a candidate point takes that point's exact position."""
        candidates = self._model.allowed
        given = np.array([candidates.point_of_node.get(node, -1) for node in nodes.tolist()], dtype=np.int64)
        points = self._model.points[nodes]
        points[given >= 0] = candidates.shapes.points[given[given >= 0]]
        return Sites(nodes, points, (self._rules.role,) * len(nodes), given)

    def _placement(self, model: Model, new: Sites, bound: float | None) -> Placement:
        sites = self._rules.fixed + new
        wave = model.engine.nearest(sites.nodes)
        radius = self._radius(model, sites, wave) if len(self._demand) else 0.0
        if bound is not None:
            # A bound may pass the radius by rounding alone. Anything more would be no proof, and 0 proves nothing.
            bound = None if bound > radius * _NOISE or bound == 0 < radius else min(bound, radius)
        return Placement(model, self._rules, sites, self._demand, wave, radius, bound)

    def _radius(self, model: Model, sites: Sites, wave: Wave) -> float:
        """Return the worst time, in the precision that the optimiser compares in."""
        depth = self._rules.depth
        deepest = wave.times if depth == 1 else model.engine.ranked(sites.nodes, depth)[-1]
        return float(np.float32(deepest[self._demand].max()))

    def _search(self, space: Space, start: Array | None, gap: float, most_effort: float = math.inf) -> Solution:
        if self._count is not None:
            return Search(space, space.grow(start, self._count), gap, self._rng, self._clock).minimise(most_effort)
        search = Search(space, self._meet_target(space, self._target), gap, self._rng, self._clock)
        self.count_bound = search.fewest(self._target)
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

    def _by_restarts(self, problem: Problem) -> Solution:
        demand, restarts = self._model.demand.shapes, self._study.restarts
        if self._rules.depth > 1 or len(demand.points) or demand.lines:
            raise InputError(
                "Wave restarts cover ground once: they cannot give a depth above 1 or cover demand points and lines. "
                "Choose the method with a proven bound."
            )
        if self._count is not None:
            return wave_restarts(problem, self._count, restarts, self._rng, self._clock)
        space = NodeSpace(problem, self._rng)
        aim = self._target_on_nodes(space)
        enough = problem.allowed[self._meet_target(space, aim)]
        return fewest_by_restarts(problem, enough, aim, restarts, self._rng, self._clock)

    def _target_on_nodes(self, space: NodeSpace) -> float:
        """Return the time within which the demand's nodes must lie for the target to be met."""
        return self._target

    def _warm_start(self, problem: Problem, space: NodeSpace) -> Array | None:
        """On a large grid, solve a coarse copy first and bring its sites and its decisive witnesses over."""
        model, rules, monitor = self._model, self._rules, self._monitor
        cells = len(model.terrain.surface.cells)
        if cells < _LARGE or not self._count or problem.separation:
            return None
        monitor.status("Looking for a first placement on a coarser grid")
        try:
            coarse = build_model(model.inputs.rescaled(math.sqrt(cells / _COARSE_CELLS)), True, monitor.muted())
            tree = cKDTree(coarse.points)
            fixed, avoid = (replace(sites, nodes=tree.query(sites.points)[1]) for sites in (rules.fixed, rules.avoid))
            study = replace(self._study, time_limit=self._clock.seconds / 2 - self._clock.elapsed)
            scope = siting_scope(coarse, study.min_piece, monitor.muted())
            rough = Siter(coarse, scope, replace(rules, fixed=fixed, avoid=avoid), study, monitor.muted())
            places, hard = rough.sketch(self._count, self._rng)
            self.timed_out = rough.timed_out
        except (InputError, InfeasibleError):  # coarse cells can close a passage or miss a plot
            return None
        sites = np.unique(cKDTree(model.points[problem.allowed]).query(places)[1])
        measured = space.measure(sites, np.inf)
        if len(sites) < self._count or not np.isfinite(measured.radius):
            return None
        around = cKDTree(model.points[problem.demand]).query_ball_point(hard, _AROUND * coarse.grid.cell_m)
        with contextlib.suppress(OutOfTime):
            for point in sorted({near[measured.times[near].argmax()] for near in around if near}):
                self._clock.tick()
                space.add_witness(point, measured.radius)
        return sites

    def _report(self, placement: Placement, solution: Solution) -> None:
        """Say where the search ended short of what was asked, and what a planner should know of its answer."""
        rules, study, warn = self._rules, self._study, self._monitor.warn
        if solution.floor and solution.radius <= solution.floor * (1 + study.gap / 100) and placement.new > 1:
            warn(
                f"One remote point decides the worst time: it is {at_least(solution.floor)} min from every place open "
                f"to a {rules.role} site, so more sites cannot shorten that, and some of these could stand elsewhere. "
                f"{'The worst routes show where it is. ' if rules.role == 'new' else ''}Allow a site nearer to it, or "
                "narrow the demand."
            )
        short = []
        if solution.timed_out or self.timed_out:
            short.append(f"The search reached its time limit of {study.time_limit:g} s; more time may do better.")
        if self.count_bound and self.count_bound < placement.new:
            short.append(f"As few as {counted(self.count_bound, 'site')} might do.")
        gap = 100 * (placement.radius / placement.bound - 1) if placement.bound else 0
        if gap > study.gap + _SHOWN:
            short.append(f"The worst time is proven within {gap:.1f} % of the best, not the {study.gap:g} % asked for.")
        if placement.radius > self._target * _NOISE:
            short.append("Between the cell centres, the target is missed. Choose smaller cells.")
        if short:
            warn(" ".join(short))
        if (rules.depth > 1 or len(rules.avoid)) and placement.new and not rules.separation:
            warn(
                "No least time between sites was asked for, so a site and its backup may stand on the same spot or "
                "side by side, where one event strikes both. Set that time (SEPARATION) to keep them apart."
            )
