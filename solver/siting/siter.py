"""Places one set of sites on a model's nodes: states the problem, runs an optimiser, and times its answer."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import InfeasibleError, InputError
from ..base.messages import listing
from ..base.progress import Monitor
from ..base.wording import at_least, at_most
from ..model.extent import SITING_CELLS
from ..model.model import Model, build_model
from ..model.scope import Scope, siting_scope
from ..model.sites import Origin, Site, Sites
from ..spec.options import Method
from ..spec.parameters import MOST_SITES
from ..spec.study import Study
from ..travel.engine import Wave
from .clock import Clock, OutOfTime, Tick
from .dead_ends import one_way_only, out_of_reach
from .p_centre.nodes import NodeSpace
from .p_centre.problem import Problem, Solution
from .p_centre.restarts import fewest_by_restarts, wave_restarts
from .p_centre.search import Search
from .p_centre.space import Space
from .plan import Placement
from .rules import Rules, allowed_for, demand_of
from .weighted.blocks import Blocks, NodeBlocks
from .weighted.landmarks import LandmarkBlocks

FOR_FREEDOM = 0.1  # of the time limit: kept for using the freedom that the goal leaves
_LARGE = 3 * SITING_CELLS  # from this many cells, a copy of
_COARSE_CELLS = 50_000  # this many is solved first,
_COARSE_GAP = 0.01  # and no more closely than this
_AROUND = 1.5  # coarse cells: where a coarse witness's counterpart is sought
NOISE = 1 + 1e-5  # two ways of timing the same sites can differ by this factor


class Siter:
    """Serves one set of sites. It runs the search for the worst time itself, and gives the others their blocks.

    `count_bound` is the least count that `fewest` has proven.
    """

    def __init__(self, model: Model, scope: Scope, rules: Rules, study: Study, monitor: Monitor) -> None:
        self.model = model
        self.scope = scope
        self.rules = rules
        self.study = study
        self.monitor = monitor
        self.demand = demand_of(model, scope, rules)
        self.rng = np.random.default_rng(study.seed)
        self.restart(monitor)
        self._tables: dict[tuple[bytes, bytes], Blocks] = {}
        self._start: Sites | None = None
        self._count: int | None = None
        self._target = math.inf
        self.count_bound: int | None = None
        self.timed_out = False
        self.needed: Sites | None = None  # fewer sites that were found to do as well

    def restart(self, monitor: Monitor) -> None:
        """Give the next search the whole time limit, and this span of the bar."""
        self.monitor = monitor
        self.clock = Clock(self.study.time_limit * (1 - FOR_FREEDOM), monitor.span(0, 1 - FOR_FREEDOM))

    def keep(self) -> Placement:
        """Place no site, and time the fixed ones."""
        return self.placement(self.model, Sites(), None)

    def place(self, count: int, start: Sites | None = None) -> Placement:
        """Place `count` sites for the least radius, and no worse than any fewer that are given as a `start`."""
        self._start = start
        if not count:
            allowed_for(self.model, self.scope, replace(self.rules, separation=0), self.demand, 0)
            return self.keep()
        self._count = count
        return self._run()

    def fewest(self, target: float) -> Placement:
        """Place as few sites as reach everything within `target` seconds, for the least radius."""
        self._target = float(np.float32(target))  # rounded as the times that it is compared with are
        return self._run()

    def sketch(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Search briefly, for a start on a finer grid. Return the map positions of sites and of decisive witnesses."""
        self._count = count
        points = self.model.points
        problem = self._problem()
        space = NodeSpace(problem, rng)
        solution = self._search(space, None, max(self.study.gap / 100, _COARSE_GAP), most_effort=1)
        self.timed_out = solution.timed_out
        return points[problem.allowed[solution.sites]], points[
            space.decisive_nodes(solution.radius, self.monitor.check)
        ]

    def blocks(self, rows: Array, allowed: Array, others: Sites, limits: Array, tick: Tick) -> Blocks:
        """Make the blocks of the allowed nodes for these nodes of demand, whose times matter up to `limits`.

        `others` are any sites to be named that are not among the allowed.
        """
        model = self.model
        cells = model.grid.to_cells(model.points) + 0.5
        blocks = NodeBlocks(model.engine, cells, model.pieces, allowed, rows)
        if len(rows) <= min(blocks.most_rows, len(allowed)) and model.engine.reversible:
            key = rows.tobytes(), allowed.tobytes()
            if key not in self._tables:  # the use of the freedom mostly asks for the same as the search did
                self._tables[key] = blocks.for_rows(np.arange(len(rows)), blocks.on(others.nodes), limits, tick)
            return self._tables[key]
        return blocks

    def for_mean(self, blocks: Any) -> Blocks:
        """Return blocks like these that suit a bound on the mean time."""
        return LandmarkBlocks(*blocks.parts) if not blocks.quick and self.model.open_ground else blocks

    def names(self, blocks: Any, sites: Sites) -> list[int]:
        """Name sites as the blocks do."""
        return blocks.on(sites.nodes)

    def sites(self, blocks: Any, names: list[int]) -> tuple[Model, Sites]:
        """Make new sites of these names, and a model with nodes for them."""
        return self.model, self._on(blocks.nodes(names))

    def floor_times(self, allowed: Array) -> Array:
        """Return each node's time if a site stood in every allowed place."""
        sites = np.append(allowed, self.rules.fixed.nodes)
        return self.model.engine.from_sites(sites) if len(sites) else np.full(self.model.engine.size, np.inf)

    def permits(self, blocks: Any, names: list[int], radius: float) -> bool:
        """Say whether these new sites obey what the demand's nodes cannot show of the rules and of this radius."""
        rules = self.rules
        nodes = blocks.nodes(names)
        if rules.depth == 1 or not rules.separation or len(nodes) < 2:
            return True
        return bool(self.model.engine.apart(nodes[-1:], rules.separation)[nodes[:-1]].min() >= rules.separation)

    def _run(self) -> Placement:
        if not len(self.demand):
            return self.placement(self.model, Sites(), 0.0)
        problem = self._problem()
        if self.study.method == Method.WAVE_RESTARTS:
            solution = self._by_restarts(problem)
            model = self.model
            sites = self._on(solution.sites)
        else:
            solution, model, sites = self._with_proof(problem)
        placement = self.placement(model, sites, solution.bound if len(sites) else None)
        if placement.radius == math.inf:
            raise one_way_only()
        self.timed_out |= solution.timed_out
        self._report_floor(placement, solution)
        return placement

    def _problem(self) -> Problem:
        model = self.model
        rules = self.rules
        allowed = allowed_for(model, self.scope, rules, self.demand, self._count)
        candidates = model.allowed
        if rules.depth > 1 and (taken := np.setdiff1d(list(candidates.point_of_node), allowed)).size:
            names = listing([candidates.shapes.name_point(candidates.point_of_node[node]) for node in taken.tolist()])
            self.monitor.warn(
                f"{candidates.shapes.label}: no new site goes to {names}. They are on or too near an existing "
                "site, or on ground that is closed to sites or cut off."
            )
        neighbours = model.terrain.surface.neighbours(model.engine.size)
        separation = rules.separation if rules.depth > 1 else 0.0
        return Problem(model.engine, self.demand, allowed, neighbours, rules.fixed.nodes, rules.depth, separation)

    def _with_proof(self, problem: Problem) -> tuple[Solution, Model, Sites]:
        """Run the witness search. Return its solution, and its sites with the model that has nodes for them."""
        space = NodeSpace(problem, self.rng)
        start = np.flatnonzero(np.isin(problem.allowed, self._start.nodes)) if self._start else None
        solution = self._search(
            space, self._warm_start(problem, space) if start is None else start, self.study.gap / 100
        )
        if solution.needed is not None:
            self.needed = self._on(problem.allowed[solution.needed])
        return solution, self.model, self._on(problem.allowed[solution.sites])

    def _on(self, nodes: Array) -> Sites:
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

    def placement(self, model: Model, new: Sites, bound: float | None) -> Placement:
        """Time the fixed sites and these by a full wave. `bound` is on their radius."""
        sites = self.rules.fixed + new.north_to_south()
        wave = model.engine.nearest(sites.nodes)
        if self.rules.percent < 100:
            radius = float(np.float32(model.weight.time_for(wave.times, self.rules.percent)))
        else:
            radius = self._radius(model, sites, wave) if len(self.demand) else 0.0
        if bound is not None:
            # A bound may pass the radius by rounding alone. Anything more would be no proof, and 0 proves nothing.
            bound = None if bound > radius * NOISE or bound == 0 < radius else min(bound, radius)
        return Placement(model, self.rules, sites, self.demand, wave, radius, bound)

    def _radius(self, model: Model, sites: Sites, wave: Wave) -> float:
        """Return the worst time, in the precision that the optimiser compares in."""
        depth = self.rules.depth
        deepest = wave.times if depth == 1 else model.engine.ranked(sites.nodes, depth)[-1]
        return float(np.float32(deepest[self.demand].max()))

    def _search(self, space: Space, start: Array | None, gap: float, most_effort: float = math.inf) -> Solution:
        if self._count is not None:
            search = Search(space, space.grow(start, self._count), gap, self.rng, self.clock)
            solution = search.minimise(most_effort)
            if most_effort == math.inf and self.rules.depth == 1 and not solution.timed_out:
                solution = replace(solution, needed=search.fewer_as_good())
            return solution
        search = Search(space, self._meet_target(space, self._target), gap, self.rng, self.clock)
        self.count_bound = search.fewest(self._target)
        return search.minimise()

    def _meet_target(self, space: Space, target: float) -> Array:
        """Return some sites, however many, that meet the target."""
        best = space.floor()
        if best > target:
            allowed = allowed_for(self.model, self.scope, self.rules, self.demand, None)
            raise out_of_reach(self.model, self.demand, self.floor_times(allowed), self._target, best)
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
        demand = self.model.demand.shapes
        restarts = self.study.restarts
        if self.rules.depth > 1 or len(demand.points) or demand.lines:
            raise InputError(
                "Wave restarts cover ground once: they cannot give a depth above 1 or cover demand points and lines. "
                "Choose the method with a proven bound."
            )
        if self._count is not None:
            return wave_restarts(problem, self._count, restarts, self.rng, self.clock)
        space = NodeSpace(problem, self.rng)
        aim = self._target_on_nodes(space)
        enough = problem.allowed[self._meet_target(space, aim)]
        return fewest_by_restarts(problem, enough, aim, restarts, self.rng, self.clock)

    def _target_on_nodes(self, space: NodeSpace) -> float:
        """Return the time within which the demand's nodes must lie for the target to be met."""
        return self._target

    def _warm_start(self, problem: Problem, space: NodeSpace) -> Array | None:
        """On a large grid, solve a coarse copy first and bring its sites and its decisive witnesses over."""
        model = self.model
        rules = self.rules
        monitor = self.monitor
        cells = len(model.terrain.surface.cells)
        if cells < _LARGE or not self._count or problem.separation:
            return None
        monitor.status("Looking for a first placement on a coarser grid")
        try:
            coarse = build_model(model.inputs.rescaled(math.sqrt(cells / _COARSE_CELLS)), True, monitor.muted())
            stands = np.append(coarse.existing.nodes, coarse.allowed.nodes)
            tree = cKDTree(coarse.points[stands])
            fixed, avoid = (
                Sites(replace(site, node=int(stands[tree.query(site.point)[1]])) for site in sites)
                for sites in (rules.fixed, rules.avoid)
            )
            study = replace(self.study, time_limit=self.clock.seconds / 2 - self.clock.elapsed)
            scope = siting_scope(coarse, study.min_piece, monitor.muted())
            rough = Siter(coarse, scope, replace(rules, fixed=fixed, avoid=avoid), study, monitor.muted())
            places, hard = rough.sketch(self._count, self.rng)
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
                self.clock.tick()
                space.add_witness(point, measured.radius)
        return sites

    def _report_floor(self, placement: Placement, solution: Solution) -> None:
        if solution.floor and solution.radius <= solution.floor * (1 + self.study.gap / 100) and placement.new > 1:
            hardest = int(self.demand[placement.wave.times[self.demand].argmax()])
            share = ", ask for a share below 100 % (PERCENT)," if self.rules.may_lower_percent else ""
            self.monitor.warn(
                f"One remote point decides the worst time, {self.model.place_name(hardest)}: it is "
                f"{at_least(solution.floor)} min from every place open to a {self.rules.role.value} site, so more "
                f"sites cannot shorten that. Allow a site nearer to it{share} or narrow the demand."
            )
