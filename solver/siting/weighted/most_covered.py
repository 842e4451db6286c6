"""The maximal covering problem: choose n sites to minimise the weight that none reaches within a time."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from enum import Enum
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ...base.messages import message
from ..clock import Clock, OutOfTime, Tick
from .costs import Costs
from .entries import Entries
from .incumbent import Incumbent
from .problem import Problem, Solution
from .relaxation import least_count
from .sampling import Sampler, samplers_for
from .search import Search
from .table import Table

_FIRST_STRIDE = 0.2  # the share of the sites that one attempt tries to do without; it halves on each failure
_ROUNDS = 6  # that an attempt may spend at first; doubled whenever taking out a single site stalls
_HAIR = 1e-9  # of the whole weight: sums of the same weights in another order can differ by less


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
        self._hair = _HAIR * float(problem.weights.sum())
        reaching, which = _reached_by_existing(problem, limits)
        at_stake = late & (reaching <= problem.move)
        # Were rows of different sites to share a group, the bound would count their overlaps as covering more.
        kinds = which if problem.existing else None
        costs = Costs(problem.weights, at_stake.astype(float), problem.points, count, limits, kinds)
        self._table = Table(problem.blocks, costs, problem.existing)
        self._duals: Array | None = None
        self.latest: list[int] = []  # the best sites of the last attempt, even if it was cut short

    def missed(self, sites: list[int]) -> float:
        return float(self._open @ (self._problem.blocks.times(sites, self._longest) > self._limits))

    def most(
        self, start: list[int], count: int, gap: float, clock: Clock, say: Callable[[float, float], str]
    ) -> Solution:
        """Add to `start` until there are `count` sites, and improve them until the gain is within `gap` of its bound.

        The value is the weight that is missed. `say` words that and its bound for the log.
        """
        before = self.missed(list(self._problem.existing))
        best = self._incumbent(self._problem.seeded(start, count, self._open, self._rng))
        search = Search(self._table, best, self._duals)

        def tick() -> None:
            clock.tick()
            if clock.may_say:
                clock.say(say(best.cost, search.bound))

        timed_out = True
        with contextlib.suppress(OutOfTime):
            for sampler in self._samplers:
                sampler.run(best, tick)
            search.run(lambda cost: cost - gap * (before - cost) - self._hair, tick)
            search.refine(tick)
            timed_out = False
        self._duals = search.duals
        return Solution(search.best.sites, search.best.cost, search.bound, timed_out)

    def attempt(self, start: list[int], may_miss: float, rounds: float, tick: Tick) -> Verdict:
        """Ask whether as many sites can miss no more than this. The best that were found are left in `latest`."""
        search = Search(self._table, self._incumbent(start), self._duals)
        enough = may_miss + self._hair
        try:
            settled = search.run(lambda _: enough + self._hair, tick, enough, rounds)
        finally:
            self._duals = search.duals
            self.latest = search.best.sites
        if not settled:
            return Verdict.UNKNOWN
        return Verdict.POSSIBLE if search.best.cost <= enough else Verdict.IMPOSSIBLE

    def fewest(self, sites: list[int], may_miss: float, clock: Clock, patient: bool) -> tuple[Solution, int]:
        """Take out sites while no more than this is missed. Also return the proven least count.

        Unless it is `patient`, it gives up at the first stall.
        """
        least = 1
        if self.missed([]) <= may_miss + self._hair:
            least = 0
            sites = []
        stride = _FIRST_STRIDE if patient else 0.0
        rounds = _ROUNDS
        timed_out = True
        with contextlib.suppress(OutOfTime):
            self._table.fill(clock.tick)
            while (least := max(least, self._least_count(may_miss))) < len(sites):
                if patient:
                    clock.say(
                        message(
                            "Best so far: {count} sites. At least {least} are needed.", count=len(sites), least=least
                        )
                    )
                count = max(len(sites) - max(int(len(sites) * stride), 1), least)
                verdict = self.attempt(self._without_weakest(sites, count, clock.tick), may_miss, rounds, clock.tick)
                if verdict == Verdict.POSSIBLE:
                    sites = self.latest
                    continue
                stride /= 2
                if verdict == Verdict.IMPOSSIBLE:
                    least = count + 1
                elif count == len(sites) - 1:
                    if not patient:
                        break
                    rounds *= 2
            timed_out = False
        return Solution(sites, self.missed(sites), 0.0, timed_out), min(least, len(sites))

    def enough_sites(self, may_miss: float, reachable: Array, most: int, tick: Tick) -> list[int] | None:
        """Add sites by the heaviest row that is still missed; None if `most` are too few.

        `reachable` marks the rows that some allowed site reaches in time.
        """
        blocks = self._problem.blocks
        sites: list[int] = []
        missed = self._open.copy()
        untried = reachable.copy()
        while missed.sum() > may_miss + self._hair:
            row = int((missed * untried).argmax())
            if len(sites) == most or not missed[row] * untried[row]:
                return None
            untried[row] = False
            for site in (self._best_around(row, missed, tick), blocks.nearest(row, sites)):
                if site is None or site in sites:
                    continue
                reached = blocks.reach([site], self._longest)[0].within(self._limits)
                if row in reached:
                    sites.append(site)
                    missed[reached] = 0
                    break
        return sites

    def _best_around(self, row: int, missed: Array, tick: Tick) -> int | None:
        """Follow the blocks that reach a row, and most of the missed weight, down to a site."""
        blocks = self._problem.blocks
        block = blocks.around(np.array([row]), self._limits[row])
        while block is not None and blocks.site_in(block) is None:
            tick()
            parts = blocks.split(block)
            reached = [each.within(self._limits) for each in blocks.reach(parts, self._longest)]
            gains = [missed[rows].sum() if row in rows else 0.0 for rows in reached]
            block = parts[int(np.argmax(gains))]
        return None if block is None else blocks.site_in(block)

    def _incumbent(self, start: list[int]) -> Incumbent:
        return Incumbent(self._table, start, self._problem.kept, self.missed, self._rng)

    @cached_property
    def _samplers(self) -> list[Sampler]:
        return samplers_for(self._table, self._rng)

    def _least_count(self, may_miss: float) -> int:
        table = self._table
        if self._duals is None or not len(self._duals):
            return 0
        entries = Entries.of(list(table.columns.values()), table.costs)
        return least_count(entries, table.costs, self._duals, may_miss + self._hair)

    def _without_weakest(self, sites: list[int], count: int, tick: Tick) -> list[int]:
        self._table.add(sites, tick)
        _, swaps = self._table.swaps([], sites, 0)
        dropped = {swaps.drop_weakest()[0] for _ in range(len(sites) - count)}
        return [site for slot, site in enumerate(sites) if slot not in dropped]


def _reached_by_existing(problem: Problem, limits: Array) -> tuple[Array, Array]:
    """Of the sites that may close, return how many reach each row in time, and a number that stands for which do."""
    reaching = np.zeros(len(limits), dtype=np.int64)
    which = np.zeros(len(limits), dtype=np.int64)
    for site in problem.existing:
        rows = problem.blocks.reach([site], float(limits.max()))[0].within(limits)
        reaching[rows] += 1
        which[rows] = np.unique(which[rows], return_inverse=True)[1] + which.max() + 1
    return reaching, which
