"""The maximal covering problem: choose n sites to minimise the weight that none reaches within a time."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from enum import Enum
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ..clock import Clock, OutOfTime, Tick
from .costs import Costs
from .entries import Entries
from .incumbent import Incumbent
from .problem import Problem, Solution
from .relaxation import least_count
from .sampling import Sampler, sampler_for
from .search import Search
from .table import Table

HAIR = 1e-9  # of the whole weight: sums of the same weights in another order can differ by less


class Verdict(Enum):
    POSSIBLE = 0
    IMPOSSIBLE = 1  # a proof
    UNKNOWN = 2  # the rounds ran out, which proves nothing


class MaximalCover:
    """The problem at one target. Its table serves any number of searches, for any count."""

    def __init__(self, problem: Problem, limits: Array, count: int, rng: np.random.Generator) -> None:
        """`limits` has each row's target in seconds. `count` is about as many sites as will be asked for."""
        self._problem = problem
        self._limits = limits
        self._longest = float(limits.max())
        self._rng = rng
        late = problem.fixed > limits
        self._open = problem.weights * late  # the weight that the fixed sites miss
        self._hair = HAIR * float(problem.weights.sum())
        reaching, which = _reached_by_existing(problem, limits)
        # A row that more existing sites reach than may close is safe, whatever the search does.
        at_stake = late & (reaching <= problem.move)
        caps = at_stake.astype(float)  # a missed row costs its whole weight, and a safe one nothing
        # Were rows of different sites to share a group, the bound would count their overlaps as covering more.
        kinds = which if problem.existing else None
        costs = Costs(problem.weights, caps, problem.points, count, limits, kinds)
        self._table = Table(problem.blocks, costs, problem.existing)
        self._duals: Array | None = None
        self._missed: dict[frozenset[int], float] = {}
        self.latest: list[int] = []  # the best sites of the last attempt, even if it was cut short

    def missed(self, sites: list[int]) -> float:
        key = frozenset(sites)
        if key not in self._missed:
            late = self._problem.blocks.times(sites, self._longest) > self._limits
            self._missed[key] = float(self._open @ late)
        return self._missed[key]

    def most(
        self, start: list[int], count: int, gap: float, clock: Clock, say: Callable[[float, float], str]
    ) -> Solution:
        """Add to `start` until there are `count` sites, and improve them until the gain is within `gap` of its bound.

        The value is the weight that is missed. `say` words that and its bound for the log.
        """
        before = self.missed(list(self._problem.existing))
        best = self._incumbent(self._problem.seeded(start, count, self._open, self._rng))
        search = Search(self._table, best, self._duals)
        clock.follow(lambda: best.sites)

        def tick() -> None:
            clock.tick()
            if clock.may_say:
                clock.say(say(best.cost, search.bound))

        def closing_bound(missed: float) -> float:
            gain = before - missed
            return missed - gap * gain - self._hair

        timed_out = True
        with contextlib.suppress(OutOfTime):
            if self._sampler:
                self._sampler.run(best, tick)
            search.run(closing_bound, tick)
            search.refine(tick)
            timed_out = False
        self._duals = search.duals
        return Solution(best.sites, best.cost, search.bound, timed_out)

    def sample(self, start: list[int], may_miss: float, rounds: float, tick: Tick) -> bool:
        """Look for as many sites that miss no more than this, and prove nothing. The best are left in `latest`."""
        best = self._incumbent(start)
        try:
            if self._sampler:
                self._sampler.run(best, tick, may_miss + self._hair, rounds)
        finally:
            self.latest = best.sites
        return best.cost <= may_miss + self._hair

    def thin(self, sites: list[int], may_miss: float, tick: Tick) -> list[int]:
        """Sample once, for as few sites as miss no more than this. The given ones do so, and may come back."""
        missed = self.missed(sites)
        found = self._sampler.thin(sites, may_miss - missed, tick) if self._sampler else []
        for fewer in reversed(found):
            if self.meets(fewer, may_miss) and (len(fewer) < len(sites) or self.missed(fewer) < missed):
                return fewer
        return sites

    def attempt(self, start: list[int], may_miss: float, rounds: float, tick: Tick) -> Verdict:
        """Ask whether as many sites can miss no more than this. The best that were found are left in `latest`."""
        search = Search(self._table, self._incumbent(start), self._duals)
        enough = may_miss + self._hair
        too_much = enough + self._hair  # a bound that only equals what is enough would rule nothing out
        try:
            settled = search.run(lambda _: too_much, tick, enough, rounds)
        finally:
            self._duals = search.duals
            self.latest = search.best.sites
        if not settled:
            return Verdict.UNKNOWN
        return Verdict.POSSIBLE if search.best.cost <= enough else Verdict.IMPOSSIBLE

    @property
    def is_sampled(self) -> bool:
        """Whether waves cost so much that sampling finds good sites sooner than attempts do."""
        return self._sampler is not None

    def meets(self, sites: list[int], may_miss: float) -> bool:
        return self.missed(sites) <= may_miss + self._hair

    def least_count(self, may_miss: float) -> int:
        """Return how many sites it takes at least, by the duals of the last attempt."""
        table = self._table
        if self._duals is None or not len(self._duals) or not table.is_filled:
            return 0
        entries = Entries.of(list(table.columns.values()), table.costs)
        return least_count(entries, table.costs, self._duals, may_miss + self._hair)

    def without_weakest(self, sites: list[int], count: int, tick: Tick) -> list[int]:
        """Keep `count` of the sites."""
        self._table.add(sites, tick)
        ids, swaps = self._table.swaps([], sites, 0)
        while len(swaps.chosen) > count:
            swaps.drop_weakest()
        return [ids[column] for column in swaps.chosen]

    def _incumbent(self, start: list[int]) -> Incumbent:
        return Incumbent(self._table, start, self._problem.kept, self.missed, self._rng)

    @cached_property
    def _sampler(self) -> Sampler | None:
        return sampler_for(self._table, self._rng)


def _reached_by_existing(problem: Problem, limits: Array) -> tuple[Array, Array]:
    """Of the sites that may close, return how many reach each row in time, and a number that stands for which do."""
    reaching = np.zeros(len(limits), dtype=np.int64)
    which = np.zeros(len(limits), dtype=np.int64)
    for site in problem.existing:
        rows = problem.blocks.reach([site], float(limits.max()))[0].within(limits)
        reaching[rows] += 1
        which[rows] = np.unique(which[rows], return_inverse=True)[1] + which.max() + 1
    return reaching, which
