"""Places sites for a weighted goal: states the problem on a siter's blocks, and times the answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.errors import InfeasibleError, InputError
from ..base.units import ROUNDING
from ..base.wording import counted, highest_percent, percent
from ..model.sites import Sites
from ..spec.options import Method
from ..spec.parameters import MOST_SITES
from .dead_ends import one_way_only, out_of_reach, places_beyond
from .plan import Placement
from .rules import allowed_for, best_pieces, share_in_pieces
from .siter import Siter
from .weighted.least_mean import least_mean
from .weighted.least_time import least_time
from .weighted.most_covered import MaximalCover
from .weighted.problem import Problem, Solution

_USUAL_COUNT = 15  # sizes the table while the count is not yet known
_TIME_FOR_RADIUS = 0.35  # of the limit, kept for the least time at the fewest sites


class WeightSiter:
    """Each method answers one question, and may be asked again for a larger count: it then starts from the last."""

    def __init__(self, siter: Siter, count: int, move: int = 0) -> None:
        """`count` is the most that will be placed."""
        self.siter = siter
        self._weight = siter.model.weight
        model = siter.model
        rules = siter.rules
        weight = siter.model.weight
        self._existing = rules.fixed if move else Sites()
        in_scope = siter.scope.served[weight.nodes]
        self._rows = weight.nodes[in_scope]
        amounts = weight.amounts[in_scope]
        if not len(amounts):
            raise InfeasibleError(
                f"No allowed site reaches any of {weight.name}. Check the possible places and the barriers."
            )
        self._allowed = allowed_for(model, siter.scope, rules, self._rows[:0], count)
        staying = rules.fixed.nodes[: 0 if move else None]
        fixed = model.engine.from_each(staying)[self._rows] if len(staying) else np.full(len(self._rows), np.inf)
        if move == 1 and len(rules.fixed) > 1:
            # Of a row's two nearest sites one stays, and knowing so makes the bound far tighter.
            fixed = model.engine.backup(rules.fixed.nodes, model.engine.nearest(rules.fixed.nodes))[self._rows]
        blocks = siter.blocks(self._rows, self._allowed, self._existing, fixed, siter.monitor.check)
        self._problem = Problem(blocks, amounts, model.points[self._rows], model.pieces[self._rows], fixed)
        self._move = move
        self._most = count
        self._problem = self._with_existing(self._problem)
        self._last: list[int] | None = None
        self._covering: MaximalCover | None = None

    def most_covered(self, count: int, seconds: float) -> tuple[Placement, float]:
        """Also return the per cent that no sites can pass."""
        problem = self._problem
        siter = self.siter
        clock = self.siter.clock

        def share(missed: float) -> float:
            return min(100 * (float(problem.weights.sum()) - missed) / self._weight.total, 100.0)

        def say(missed: float, bound: float) -> str:
            return f"best {percent(share(missed))}, none can pass {percent(share(bound), math.ceil)}"

        self._covering = covering = self._covering or MaximalCover(problem, seconds * ROUNDING, self._most, siter.rng)
        start = self._last or list(problem.existing)
        solution = covering.most(start, len(problem.existing) + count, siter.study.gap / 100, clock, say)
        if count == self._most and not problem.existing and not solution.timed_out:
            fewer = covering.fewest(solution.sites, solution.value, clock, patient=False)[0].sites
            if len(fewer) < count:
                siter.needed = siter.sites(problem.blocks, fewer)[1]
        return self._placement(self._reopened(solution, covering.missed)), share(solution.bound)

    def least_mean(self, count: int) -> tuple[Placement, float]:
        """Also return the mean, in seconds, that no sites can beat."""
        siter = self.siter
        allowed_for(siter.model, siter.scope, siter.rules, self._rows, count)
        siter.clock.seconds = siter.study.time_limit  # the mean leaves no freedom to keep time for
        if self._last is None:
            self._problem = self._with_existing(replace(self._problem, blocks=siter.for_mean(self._problem.blocks)))
        problem = self._problem
        lone = np.setdiff1d(problem.pieces, siter.model.pieces[siter.rules.fixed.nodes])
        start = self._last or [*problem.existing, *problem.in_pieces(lone)]
        if not siter.model.engine.two_way:
            start = self._reaching_all(start, len(problem.existing) + count)
        solution = least_mean(
            problem, start, len(problem.existing) + count, siter.study.gap / 100, siter.rng, siter.clock
        )
        return self._placement(self._reopened(solution, problem.cost)), solution.bound / float(problem.weights.sum())

    def least_time(self, count: int) -> Placement:
        """Place sites for the least time within which the rules' share is reached."""
        siter = self.siter
        problem = self._problem
        model = siter.model
        fixed = siter.rules.fixed
        self._check_method()
        best = best_pieces(model, fixed.nodes, self._allowed)[: len(fixed) + count]
        if (share := share_in_pieces(model, best)) < siter.rules.percent - 1e-9:
            beyond = places_beyond(
                model, self._weight.nodes, np.where(np.isin(model.pieces, model.pieces[best]), 0, np.inf), 0
            )
            more = len(best) < len(best_pieces(model, fixed.nodes, self._allowed))
            raise InfeasibleError(
                f"With {counted(count, 'new site')}, {siter.rules.percent:g} % of {self._weight.name} cannot be "
                f"reached in any time. Cut off: {beyond}. Lower PERCENT to {highest_percent(share)}, or "
                f"{'ask for more sites' if more else 'allow sites there'}."
            )
        enough = next(
            n
            for n in range(len(fixed), len(best) + 1)
            if share_in_pieces(model, best[:n]) >= siter.rules.percent - 1e-9
        )
        start = problem.seeded(
            problem.in_pieces(model.pieces[best[len(fixed) : enough]]), count, problem.weights, siter.rng
        )
        return self._quickest(start)

    def fewest(self, seconds: float) -> tuple[Placement, int]:
        """Place the fewest sites that reach the rules' share in time. Also return the proven least count."""
        siter = self.siter
        problem = self._problem
        clock = self.siter.clock
        weight = self._weight
        self._check_method()
        floor = siter.floor_times(self._allowed)
        limit = seconds * ROUNDING
        if weight.share(floor, seconds) < siter.rules.percent - 1e-9:
            raise out_of_reach(siter.model, weight.nodes, floor, seconds, weight.time_for(floor, siter.rules.percent))
        may_miss = float(problem.weights.sum()) - self._need
        covering = MaximalCover(problem, limit, _USUAL_COUNT, siter.rng)
        sites = covering.enough_sites(may_miss, floor[self._rows] <= limit, MOST_SITES, siter.monitor.check)
        if sites is None:
            raise InfeasibleError(
                f"A target of {seconds / 60:g} min is too short for this search, which starts from a rough placement "
                f"of at most {MOST_SITES:,} sites. Raise the target, lower PERCENT, or plan the area in parts."
            )
        clock.reserve = _TIME_FOR_RADIUS * clock.seconds
        solution, least = covering.fewest(sites, may_miss, clock, patient=True)
        clock.reserve = 0.0
        siter.timed_out = solution.timed_out
        return self._quickest(solution.sites), least

    @property
    def _need(self) -> float:
        return self.siter.rules.percent / 100 * self._weight.total

    def _quickest(self, start: list[int]) -> Placement:
        siter = self.siter
        if not start:
            return siter.keep()
        solution = least_time(self._problem, start, self._need, siter.study.gap / 100, siter.rng, siter.clock)
        return self._placement(solution, solution.bound)

    def _reaching_all(self, start: list[int], count: int) -> list[int]:
        """A site in each piece may not do where a one-way road joins it up. Add one near what is still missed."""
        problem = self._problem
        while np.isinf(times := problem.times(start)).any():
            if len(start) >= count:
                raise one_way_only()
            start = [*start, problem.blocks.nearest(int(times.argmax()), start)]
        return start

    def _check_method(self) -> None:
        if self.siter.rules.depth > 1 or self.siter.study.method == Method.WAVE_RESTARTS:
            raise InputError(
                "A share below 100 % (PERCENT) goes with neither several sites for every point (DEPTH) nor wave "
                "restarts. Set one of them back."
            )

    def _with_existing(self, problem: Problem) -> Problem:
        return replace(problem, existing=tuple(self.siter.names(problem.blocks, self._existing)), move=self._move)

    def _reopened(self, solution: Solution, cost: Callable[[list[int]], float]) -> Solution:
        """Put back each closed site whose moving gains nothing."""
        existing = self._problem.existing
        sites = solution.sites
        for closed in [site for site in existing if site not in sites]:
            swaps = ([closed if site == new else site for site in sites] for new in sites if new not in existing)
            sites = next((swap for swap in swaps if cost(swap) <= solution.value * (1 + 1e-12)), sites)
        return replace(solution, sites=sites)

    def _placement(self, solution: Solution, bound: float | None = None) -> Placement:
        """Time a solution. If any site has closed, the siter's rules lose it from their fixed ones."""
        siter = self.siter
        existing = self._problem.existing
        self._last = solution.sites
        siter.timed_out |= solution.timed_out
        if existing:
            staying = np.flatnonzero(np.isin(existing, solution.sites))
            siter.rules = replace(siter.rules, fixed=self._existing.take(staying))
        new = [site for site in solution.sites if site not in existing]
        return siter.placement(*siter.sites(self._problem.blocks, new), bound)
