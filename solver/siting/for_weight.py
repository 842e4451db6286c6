"""Places sites for a weighted goal: states the problem on blocks of allowed sites, and times the answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.arrays import Array, no_nodes
from ..base.errors import InfeasibleError, InputError
from ..base.messages import message
from ..model.sites import Sites
from ..model.target import Target
from ..spec import parameters as p
from ..spec.figures import Measure
from ..spec.options import Method
from ..spec.parameters import MOST_SITES
from .budget import Budget, Found
from .dead_ends import one_way_only, out_of_reach, share_out_of_reach
from .rules import best_pieces, share_in_pieces
from .site_ids import site_ids
from .task import Task
from .weighted.fewest import fewer_as_good, fewest
from .weighted.greedy import Greedy
from .weighted.least_mean import least_mean
from .weighted.least_time import least_time
from .weighted.most_covered import MaximalCover
from .weighted.problem import Problem, Solution

_USUAL_COUNT = 15  # the least that the table is sized for, where the count is what is sought
_TIME_FOR_RADIUS = 0.05  # of the limit, kept for the least time at the fewest sites
_PERCENT_HAIR = 1e-9
_COST_HAIR = 1 + 1e-12


class WeightedSearch:
    """Each public method answers one question. Asked again for a larger count, it starts from its last answer."""

    def __init__(self, task: Task, most: int, move: int, budget: Budget) -> None:
        """`most` is the largest count that will be asked for, and `move` how many of the fixed sites may move."""
        model = task.model
        self._task = task
        self._most = most
        self._move = move
        self._weight = model.weight
        self._movable = task.rules.fixed if move else Sites()
        in_scope = task.scope.served[model.weight.nodes]
        self._rows = model.weight.nodes[in_scope]
        if not len(self._rows):
            raise InfeasibleError(
                message(
                    "No allowed site reaches any of {weight}. Check the possible places and the barriers.",
                    weight=model.weight.name,
                )
            )
        self._allowed = task.allowed(no_nodes(), most)
        everywhere = self._fixed_times()
        fixed = everywhere[self._rows]
        self._ids = site_ids(task, self._rows, self._allowed, self._movable, fixed, budget.monitor.check)
        if np.isfinite(fixed).any():
            self._ids = self._ids.against(everywhere)
        self._problem = Problem(
            blocks=self._ids.blocks,
            weights=model.weight.amounts[in_scope],
            points=model.points[self._rows],
            pieces=model.pieces[self._rows],
            fixed=fixed,
            existing=tuple(self._ids.of(self._movable)),
            move=move,
        )
        self._last: list[int] | None = None
        self._cover: MaximalCover | None = None

    def most_covered(self, count: int, target: Target, budget: Budget) -> Found:
        """The bound is the per cent that no sites can exceed."""
        problem = self._problem
        self._begin(budget)
        if self._cover is None:
            self._cover = MaximalCover(problem, target.limits(self._rows), self._most, budget.rng)
        cover = self._cover
        start = self._last or list(problem.existing)
        total = len(problem.existing) + count
        solution = cover.most(start, total, self._gap, budget.clock, self._share_line)
        needed = None
        if count == self._most and not problem.existing and not solution.timed_out:
            fewer = fewer_as_good(cover, solution.sites, solution.value, budget.clock)
            if len(fewer) < count:
                _, needed = self._ids.sites(fewer)
        found = self._found(self._reopened(solution, cover.missed))
        return replace(found, bound=self._share(solution.bound), needed=needed)

    def least_mean(self, count: int, budget: Budget) -> Found:
        """The bound is the mean, in seconds, that no sites can beat."""
        task = self._task
        task.allowed(self._rows, count)
        self._begin(budget)
        if self._last is None:
            self._ids = self._ids.for_mean()
            self._problem = replace(self._problem, blocks=self._ids.blocks, existing=tuple(self._ids.of(self._movable)))
        problem = self._problem
        total = len(problem.existing) + count
        without_site = np.setdiff1d(problem.pieces, task.model.pieces[task.rules.fixed.nodes])
        start = self._last or [*problem.existing, *problem.in_pieces(without_site)]
        if not task.model.engine.two_way:
            start = self._reaching_all(start, total)
        solution = least_mean(problem, start, total, self._gap, budget.rng, budget.clock)
        found = self._found(self._reopened(solution, problem.cost))
        return replace(found, bound=solution.bound / float(problem.weights.sum()))

    def least_time(self, count: int, budget: Budget) -> Found:
        """Place sites for the least time within which the rules' share is reached."""
        model = self._task.model
        fixed = self._task.rules.fixed
        self._check_method()
        self._begin(budget)
        by_weight = best_pieces(model, fixed.nodes, self._allowed)
        best = by_weight[: len(fixed) + count]
        if not self._is_enough(share_in_pieces(model, best)):
            raise share_out_of_reach(model, best, count, self._task.rules.percent, len(best) < len(by_weight))
        enough = len(fixed)
        while not self._is_enough(share_in_pieces(model, best[:enough])):
            enough += 1
        start = self._problem.in_pieces(model.pieces[best[len(fixed) : enough]])
        return self._quickest(self._problem.seeded(start, count, self._problem.weights, budget.rng), budget)

    def fewest(self, target: Target, budget: Budget) -> Found:
        """Place the fewest sites that reach the rules' share in time. The bound is on their number."""
        task = self._task
        weight = self._weight
        self._check_method()
        self._begin(budget)
        floor = task.floor_times(self._allowed)
        if not self._is_enough(target.share(weight, floor)):
            raise out_of_reach(task.model, weight.nodes, floor, target, weight.time_for(floor, task.rules.percent))
        may_miss = float(self._problem.weights.sum()) - self._need
        limits = target.limits(self._rows)
        greedy = Greedy(self._problem, limits, target.met(floor, self._rows), budget.rng, budget.monitor.check)
        sites = greedy.enough_sites(may_miss, MOST_SITES)
        if sites is None:
            raise InfeasibleError(
                message(
                    "A target time of {target} is too short for this search, which starts from a rough plan with at "
                    "most {most:,} sites. Raise the target time, lower {share}, or plan the area in parts.",
                    target=target.text,
                    most=MOST_SITES,
                    share=p.PERCENT.mention,
                )
            )
        cover = MaximalCover(self._problem, limits, max(len(sites), _USUAL_COUNT), budget.rng)
        clock = budget.clock
        clock.reserve = _TIME_FOR_RADIUS * clock.seconds
        solution, least_count = fewest(cover, sites, may_miss, clock)
        clock.reserve = 0.0
        found = self._quickest(solution.sites, budget)
        return replace(found, timed_out=found.timed_out or solution.timed_out, bound=least_count)

    def _begin(self, budget: Budget) -> None:
        existing = self._problem.existing
        budget.keep_no_time_back()
        budget.show_by(self._task.model, lambda ids: self._ids.points([site for site in ids if site not in existing]))

    @property
    def _gap(self) -> float:
        return self._task.study.gap / 100

    @property
    def _need(self) -> float:
        return self._task.rules.percent / 100 * self._weight.total

    def _is_enough(self, share: float) -> bool:
        return share >= self._task.rules.percent - _PERCENT_HAIR

    def _share(self, missed: float) -> float:
        """Return the per cent of all weight that is in time, if so much of the rows' weight is not."""
        return min(100 * (float(self._problem.weights.sum()) - missed) / self._weight.total, 100.0)

    def _share_line(self, missed: float, bound: float) -> str:
        return message(
            "Best so far: {share}. No plan can reach more than {bound}.",
            share=Measure.SHARE.text(self._share(missed)),
            bound=Measure.SHARE.bound_text(self._share(bound)),
        )

    def _fixed_times(self) -> Array:
        """Return the time that each node has whatever the search does."""
        engine = self._task.model.engine
        nodes = self._task.rules.fixed.nodes
        if len(nodes) and not self._move:
            return engine.from_each(nodes)
        if self._move == 1 and len(nodes) > 1:
            # Of a row's two nearest sites one stays, and knowing so makes the bound far tighter.
            return engine.backup(nodes, engine.nearest(nodes))
        return np.full(engine.size, np.inf)

    def _quickest(self, start: list[int], budget: Budget) -> Found:
        if not start:
            return Found(self._task.keep())
        solution = least_time(self._problem, start, self._need, self._gap, budget.rng, budget.clock)
        if np.isinf(solution.value):
            raise one_way_only()
        return self._found(solution, solution.bound)

    def _reaching_all(self, start: list[int], count: int) -> list[int]:
        """A site in each piece may not do where a one-way road joins it up. Add one near what is still missed."""
        times = self._problem.times(start)
        while np.isinf(times).any():
            if len(start) >= count:
                raise one_way_only()
            start = [*start, self._problem.blocks.nearest(int(times.argmax()), start)]
            times = self._problem.times(start)
        return start

    def _check_method(self) -> None:
        if self._task.rules.depth > 1 or self._task.study.method == Method.WAVE_RESTARTS:
            raise InputError(
                message(
                    "{share} is below 100. That does not work with {depth} above 1, or with wave restarts. "
                    "Set one of them back.",
                    share=p.PERCENT.mention,
                    depth=p.DEPTH.mention,
                )
            )

    def _reopened(self, solution: Solution, cost: Callable[[list[int]], float]) -> Solution:
        """Put back each closed site whose moving gains nothing."""
        existing = self._problem.existing
        sites = solution.sites
        for closed in [site for site in existing if site not in sites]:
            for new in [site for site in sites if site not in existing]:
                swapped = [closed if site == new else site for site in sites]
                if cost(swapped) <= solution.value * _COST_HAIR:
                    sites = swapped
                    break
        return replace(solution, sites=sites)

    def _found(self, solution: Solution, radius_bound: float | None = None) -> Found:
        """Time a solution. The rules of its placement lack any site that has closed."""
        task = self._task
        existing = self._problem.existing
        self._last = solution.sites
        if existing:
            staying = self._movable.take(np.flatnonzero(np.isin(existing, solution.sites)))
            task = replace(task, rules=replace(task.rules, fixed=staying))
        model, new = self._ids.sites([site for site in solution.sites if site not in existing])
        return Found(task.placement(model, new, radius_bound), solution.timed_out, ids=self._ids)
