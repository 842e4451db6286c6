"""The maximal covering problem: choose n sites to minimise the weight that none reaches within a time."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from ...base.arrays import Array, no_nodes
from ..clock import Clock, OutOfTime, Tick
from .costs import Costs
from .problem import Problem, Solution
from .relaxation import Entries, least_count
from .search import Search
from .swaps import Swaps
from .table import Table

_FIRST_STRIDE = 0.2  # the share of the sites that one attempt tries to do without; it halves on each failure
_ROUNDS = 6  # that an attempt may spend at first; doubled whenever taking out a single site stalls
_HAIR = 1e-9  # of the whole weight: sums of the same weights in another order can differ by less


class MaximalCover:
    """The problem at one target time. Its table serves any number of searches, for any count."""

    def __init__(self, problem: Problem, limits: Array, count: int, rng: np.random.Generator) -> None:
        """`count` is about as many sites as will be asked for."""
        self._problem = problem
        self._limits = limits
        self._seconds = float(limits.max())
        self._rng = rng
        self._open = problem.weights * (problem.fixed > limits)
        reaching, which = _reached_by_existing(problem, limits)
        at_stake = (problem.fixed > limits) & (reaching <= problem.move)
        # Were rows of different sites to share a group, the bound would count their overlaps as covering more.
        kinds = which if problem.existing else None
        costs = Costs(problem.weights, 1.0 * at_stake, problem.points, count, limits, kinds)
        self._table = Table(problem.blocks, costs, problem.existing)
        self._duals: Array | None = None
        self.latest: list[int] = []  # the best sites of the last attempt, even if it was cut short
        self._hair = _HAIR * float(problem.weights.sum())

    def missed(self, sites: list[int]) -> float:
        return float(self._open @ (self._problem.blocks.times(sites, self._seconds) > self._limits))

    def most(
        self, start: list[int], count: int, gap: float, clock: Clock, say: Callable[[float, float], str]
    ) -> Solution:
        """Add to `start` until there are `count` sites, and improve them until the gain is within `gap` of its bound.

        The value is the weight that is missed. `say` words that and its bound for the log.
        """
        problem = self._problem
        before = self.missed(list(problem.existing))
        search = self._search(problem.seeded(start, count, self._open, self._rng))

        def tick() -> None:
            clock.tick()
            if clock.may_say:
                clock.say(say(search.cost, search.bound))

        try:
            search.run(lambda cost: cost - gap * (before - cost) - self._hair, tick)
            search.refine(tick)
        except OutOfTime:
            return Solution(search.sites, search.cost, search.bound, timed_out=True)
        finally:
            self._duals = search.duals
        return Solution(search.sites, search.cost, search.bound)

    def attempt(self, start: list[int], may_miss: float, rounds: float, tick: Tick) -> tuple[bool | None, list[int]]:
        """Ask whether as many sites can miss no more than this. Return yes, no or unknown, and the best found."""
        search = self._search(start)
        enough = may_miss + self._hair
        try:
            settled = search.run(lambda _: enough + self._hair, tick, enough, rounds)
        finally:
            self._duals = search.duals
            self.latest = search.sites
        return bool(search.cost <= enough) if settled else None, search.sites

    def fewest(self, sites: list[int], may_miss: float, clock: Clock, patient: bool) -> tuple[Solution, int]:
        """Take out sites while no more than this is missed. Also return the proven least count.

        Unless it is `patient`, it gives up at the first stall.
        """
        least = int(self.missed([]) > may_miss + self._hair)
        stride = _FIRST_STRIDE * patient
        rounds = _ROUNDS
        sites = sites if least else []
        timed_out = True
        with contextlib.suppress(OutOfTime):
            self._table.fill(clock.tick)
            while (least := max(least, self._least_count(may_miss))) < len(sites):
                if patient:
                    clock.say(f"best {len(sites)} sites, fewer than {least} cannot do")
                count = max(len(sites) - max(int(len(sites) * stride), 1), least)
                possible, found = self.attempt(
                    self._without_weakest(sites, count, clock.tick), may_miss, rounds, clock.tick
                )
                if possible:
                    sites = found
                    continue
                stride /= 2
                if possible is not None:
                    least = count + 1
                elif count == len(sites) - 1 and not patient:
                    break
                elif count == len(sites) - 1:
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
        hopeful = reachable.copy()
        while missed.sum() > may_miss + self._hair:
            row = int((missed * hopeful).argmax())
            if len(sites) == most or not (missed * hopeful)[row]:
                return None
            hopeful[row] = False
            for site in (self._best_round(row, missed, tick), blocks.nearest(row, sites)):
                reached = (
                    no_nodes()
                    if site is None or site in sites
                    else blocks.reach([site], self._seconds)[0].within(self._limits)
                )
                if site is not None and row in reached:
                    sites.append(site)
                    missed[reached] = 0
                    break
        return sites

    def _best_round(self, row: int, missed: Array, tick: Tick) -> int | None:
        """Follow the blocks that reach a row, and most of the missed weight, down to a site."""
        blocks = self._problem.blocks
        block = blocks.around(np.array([row]), self._limits[row])
        while block is not None and blocks.site_in(block) is None:
            tick()
            parts = blocks.split(block)
            reached = [each.within(self._limits) for each in blocks.reach(parts, self._seconds)]
            gains = [missed[rows].sum() if row in rows else 0.0 for rows in reached]
            block = parts[int(np.argmax(gains))]
        return None if block is None else blocks.site_in(block)

    def _search(self, start: list[int]) -> Search:
        return Search(self._table, start, self._problem.kept, self.missed, self._rng, self._duals)

    def _least_count(self, may_miss: float) -> int:
        table = self._table
        if self._duals is None or not len(self._duals):
            return 0
        entries = Entries.of(list(table.columns.values()), table.costs)
        return least_count(entries, table.costs, self._duals, may_miss + self._hair)

    def _without_weakest(self, sites: list[int], count: int, tick: Tick) -> list[int]:
        table = self._table
        sites = list(sites)
        table.add(sites, tick)
        while len(sites) > count:
            tick()
            columns = [table.column(site) for site in sites]
            every = np.ones(len(sites), dtype=bool)
            del sites[Swaps(columns, len(table.costs.caps), range(len(sites)), every, len(sites)).weakest]
        return sites


def _reached_by_existing(problem: Problem, limits: Array) -> tuple[Array, Array]:
    """Of the sites that may close, return how many reach each row in time, and a number that stands for which do."""
    reaching, which = np.zeros((2, len(problem.weights)), dtype=np.int64)
    for site in problem.existing:
        rows = problem.blocks.reach([site], float(limits.max()))[0].within(limits)
        reaching[rows] += 1
        which[rows] = np.unique(which[rows], return_inverse=True)[1] + which.max() + 1
    return reaching, which
