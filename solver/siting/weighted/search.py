"""The search for n sites of least cost (see `costs`), with a proven bound: branch and bound on a table of blocks.

Each round takes the branch with the lowest bound, and:

1. raises that bound on the present table (`relaxation`);
2. looks for better sites among the columns that the relaxation favours (`incumbent`);
3. splits the blocks that hold the bound down. Once only single sites do, it branches on one of them: in or out.

Effort is counted in rounds, never in seconds, so a run that meets no time limit repeats exactly. The numbers
below decide how soon it ends, and none bears on the proof.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..clock import Tick
from .entries import Entries
from .incumbent import Incumbent, Ranking
from .relaxation import Cardinality, relax
from .table import Table

_EQUAL = 1e-9  # of the best cost: a bound this close has met it
_LEAST_BATCH = 12  # blocks that one round may split, or else
_BATCH_SHARE = 0.08  # this share of the table
_QUICK_BATCH = 100  # blocks, where a split costs far less than a round
_ALL_BUT_SITES = 0.05  # a site is branched on once the blocks' share of the fractional answer is below this
_STALLED = 0.05  # and a round has closed no more than this share of the gap
_LEANING = 1.2  # the site to branch on has a share nearest half of this: forcing it in then gains about as much as not
_DIVE_EVERY_FOR_COVER = 2  # rounds
_DIVE_EVERY_FOR_MEAN = 4  # rounds; it starts from good sites
_FOR_SITES = 0.3  # of the waves: the most that go to finding sites, and not to the bound

Closing = Callable[[float], float]  # gives the bound at which the gap to a cost is closed


class _Branch(NamedTuple):
    bound: float
    number: int  # breaks ties
    forced: tuple[int, ...]  # sites that must be chosen
    banned: tuple[int, ...]  # and those that may not be
    duals: Array


class Search:
    """`best` holds the best sites so far, and `bound` the cost that no sites beat."""

    def __init__(self, table: Table, best: Incumbent, duals: Array | None = None) -> None:
        """Choose as many sites as `best` has. `duals` may come from a search on the same table."""
        self._table = table
        self.best = best
        self.duals = table.costs.first_duals(best.cost) if duals is None else duals  # the latest, of the whole problem
        self._branches = [_Branch(0.0, 0, (), (), self.duals)]  # a heap
        self._rounds = 0
        self._timed_by_dives = 0
        self._last_sites: Ranking | None = None

    @property
    def bound(self) -> float:
        lowest = self._branches[0].bound if self._branches else math.inf
        return self.best.cost if lowest >= self.best.cost * (1 - _EQUAL) else lowest

    @property
    def has_branched(self) -> bool:
        return len(self._branches) != 1 or bool(self._branches[0].forced or self._branches[0].banned)

    def run(self, closing: Closing, tick: Tick, enough: float = 0.0, rounds: float = math.inf) -> bool:
        """Work until the cost is `enough`, or the gap is closed. Return False if the rounds ran out first."""
        last_round = self._rounds + rounds
        while self.best.cost > enough and self.bound < min(closing(self.best.cost), self.best.cost):
            if self._rounds >= last_round:
                return False
            self._table.fill(tick)
            self._round(closing, tick)
            self._rounds += 1
        return True

    def refine(self, tick: Tick) -> None:
        """Where swaps are cheap, go on with them: a closed gap still leaves room for better sites."""
        if self._table.quick and self._last_sites is not None:
            self.best.refine(self._last_sites, lambda: self.bound, tick)

    def _round(self, closing: Closing, tick: Tick) -> None:
        # A branch is replaced only by what has been proven of it: an interruption must not lose it.
        branch = self._branches[0]
        self._table.add(self.best.sites, tick)
        ids = np.array([block for block in self._table.columns if block not in branch.banned])
        if (only := self._only_choice(branch, ids)) is not None:
            self.best.consider(only)
            heapq.heappop(self._branches)
            return

        goal = min(closing(self.best.cost), self.best.cost * (1 - _EQUAL))
        raised, ranking = self._raise_bound(branch, ids, goal, tick)
        sites = self._last_sites = ranking.take(ranking.is_site)
        blocks = ranking.take(~ranking.is_site)
        if raised.bound >= goal:
            return

        self._look_for_sites(ranking, tick)
        self._split(blocks, tick)
        stalled = raised.bound - branch.bound <= _STALLED * (goal - raised.bound)
        if stalled and blocks.shares.sum() < _ALL_BUT_SITES:
            self._branch(raised, sites.take(~np.isin(sites.ids, branch.forced)))

    def _only_choice(self, branch: _Branch, ids: Array) -> list[int] | None:
        """Return the sites of a branch that leaves no choice."""
        count = len(self.best.sites)
        if len(branch.forced) == count:
            return list(branch.forced)
        if len(ids) <= count and all(map(self._table.blocks.is_site, ids.tolist())):
            return ids.tolist()
        return None

    def _raise_bound(self, branch: _Branch, ids: Array, goal: float, tick: Tick) -> tuple[_Branch, Ranking]:
        """Step 1. Return the branch with its new bound, and its columns as the relaxation ranks them."""
        table = self._table
        cardinality = Cardinality(
            count=len(self.best.sites),
            existing=np.isin(ids, table.existing),
            kept=self.best.kept,
            forced=np.isin(ids, branch.forced),
        )
        entries = Entries.of([table.columns[block] for block in ids.tolist()], table.costs)
        relaxed = relax(entries, table.costs, cardinality, branch.duals, self.best.cost, goal, tick)
        raised = branch._replace(bound=max(branch.bound, relaxed.bound), duals=relaxed.duals)
        heapq.heapreplace(self._branches, raised)
        if not branch.forced and not branch.banned:
            self.duals = relaxed.duals
        is_site = np.array([table.blocks.is_site(block) for block in ids.tolist()])
        by_load = np.argsort(-relaxed.loads, kind="stable")
        return raised, Ranking(ids, relaxed.shares, is_site).take(by_load)

    def _look_for_sites(self, ranking: Ranking, tick: Tick) -> None:
        """Step 2. With many branches most rounds skip it, as they would only find the same sites again."""
        if self._rounds % math.isqrt(len(self._branches)):
            return
        table = self._table
        dive_every = _DIVE_EVERY_FOR_COVER if table.costs.is_cover else _DIVE_EVERY_FOR_MEAN
        start = self.best.sites
        may_dive = table.blocks.quick or self._timed_by_dives + table.timed_by_samples <= _FOR_SITES * table.timed
        if may_dive and ranking.shares[~ranking.is_site].any() and (self._rounds + 1) % dive_every == 0:
            timed = table.timed
            start = self.best.dive(ranking, tick)
            self._timed_by_dives += table.timed - timed
        self.best.swap(ranking.take(ranking.is_site), start, tick)

    def _split(self, blocks: Ranking, tick: Tick) -> None:
        """Step 3. Split the most loaded of the blocks that the fractional answer uses."""
        table = self._table
        batch = max(_LEAST_BATCH, 2 * len(self.best.sites), int(_BATCH_SHARE * len(table.columns)))
        chosen = blocks.ids[blocks.shares > 0][:batch]
        if table.quick and not table.costs.is_cover and len(chosen):
            chosen = blocks.ids[: max(batch, _QUICK_BATCH)]
        if not table.quick:  # many waves together cost less
            table.add([part for block in chosen.tolist() for part in table.blocks.split(block)], tick)
        for block in chosen.tolist():
            if block not in table.columns:
                continue
            if table.quick and table.costs.is_cover:
                # Among few rows, many blocks cover just the same. One site that does so too stands for them all.
                table.descend(block, np.zeros(len(table.costs.caps)), tick)
            else:
                table.split(block, tick)

    def _branch(self, branch: _Branch, free: Ranking) -> None:
        """Replace a branch by one with the most doubtful of its free sites, and one without."""
        if not len(free.ids):
            return
        site = int(free.ids[np.minimum(free.shares, _LEANING - free.shares).argmax()])
        number = -2 * self._rounds - 2  # of two with the same bound, the newer comes first
        with_it = branch._replace(number=number, forced=(*branch.forced, site))
        without_it = branch._replace(number=number + 1, banned=(*branch.banned, site))
        self._branches = [each for each in self._branches if each.number != branch.number]
        self._branches += filter(self._keeps_enough, (with_it, without_it))
        heapq.heapify(self._branches)

    def _keeps_enough(self, branch: _Branch) -> bool:
        """Say whether a branch can still keep as many of the existing sites as must stay."""
        existing = set(self._table.existing)
        most_new = len(self.best.sites) - self.best.kept
        return len(existing - set(branch.banned)) >= self.best.kept and len(set(branch.forced) - existing) <= most_new
