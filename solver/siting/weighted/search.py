"""The search for n sites of least cost (see `costs`), with a proven bound.

Each round takes the branch with the lowest bound, and:

1. raises that bound on the present table (`relaxation`);
2. looks for better sites among the columns that the relaxation favours (`swaps`), following blocks down to sites;
3. splits the blocks that hold the bound down. Once only single sites do, it branches on one of them: in or out.

Effort is counted in rounds, never in seconds, so a run that meets no time limit repeats exactly. The numbers
below decide how soon it ends, and none bears on the proof.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..clock import Tick
from .relaxation import Cardinality, Entries, relax
from .swaps import Swaps
from .table import Table

_EQUAL = 1e-9  # of the best cost: a bound this close has met it
_LEAST_BATCH, _BATCH_SHARE = 12, 0.08  # of the table: how many blocks one round may split
_QUICK_BATCH = 100
_ALL_BUT_SITES = 0.05  # the blocks' share of the fractional answer from which a site is branched on,
_STALLED = 0.05  # if the round closed no more than this share of the gap
_LEANING = 1.2  # the site to branch on has a share nearest half of this: forcing it in then gains about as much as not
_FAVOURED_PER_SITE, _FEWEST_FAVOURED = 6, 600  # the most loaded columns, among which swaps are sought
_SWAP_TABLE = 500_000  # slots times columns: with quick blocks and short columns, swaps take in this many
_DIVE_EVERY = {True: 2, False: 4}  # rounds, for a target time and for the mean, which starts from good sites
_KICKS, _KICKS_PER_SITE = 8, 2  # in a round; the second where all columns are exact and quick to come by
_PATIENCE, _NEAR = 4, 0.004  # tries in vain at the end, where the cost is more than this share above the bound
_ANY_COLUMN = 0.2  # the odds of a kick from outside the fractional answer, against 1 for one from it


class _Branch(NamedTuple):
    bound: float
    number: int  # breaks ties
    forced: tuple[int, ...]
    banned: tuple[int, ...]
    duals: Array


class Search:
    """`sites` are the best so far, at the true cost `cost`."""

    def __init__(
        self,
        table: Table,
        start: Sequence[int],
        kept: int,
        true_cost: Callable[[list[int]], float],
        rng: np.random.Generator,
        duals: Array | None = None,
    ) -> None:
        """Choose as many sites as `start` has, at least `kept` of them among the table's existing ones."""
        self._table = table
        self._kept = kept
        self._true_cost = true_cost
        self._rng = rng
        self.sites = list(start)
        self.cost = true_cost(list(start))
        costs = table.costs
        if duals is None:
            mean = self.cost / costs.weights.sum() if len(costs.caps) else 0.0
            duals = costs.caps / 2 if costs.within is not None else np.minimum(costs.caps, mean)
        self.duals = duals  # the latest for the whole problem, from which a like one can start
        self._branches = [_Branch(0.0, 0, (), (), duals)]
        self._rounds = 0
        self._last: tuple[list[int], Array] | None = None  # the latest round's sites by load, and their shares
        self._tried: set[frozenset[int]] = set()

    @property
    def bound(self) -> float:
        """No sites cost less."""
        bound = min(self.cost, self._branches[0].bound if self._branches else math.inf)
        return self.cost if bound >= self.cost * (1 - _EQUAL) else bound

    def run(self, closing: Callable[[float], float], tick: Tick, enough: float = 0.0, rounds: float = math.inf) -> bool:
        """Work until the cost is `enough`, or the bound reaches `closing` of it. Return False if rounds ran out."""
        last = self._rounds + rounds
        while self.cost > enough and self.bound < min(closing(self.cost), self.cost):
            if self._rounds >= last:
                return False
            self._table.fill(tick)
            self._round(closing, tick)
            self._rounds += 1
        return True

    def refine(self, tick: Tick) -> None:
        """Where swaps are cheap, go on with them while they help: a closed gap still leaves room for better sites."""
        idle = 0
        while self._quick and self._last is not None and self.bound < self.cost and idle < _PATIENCE:
            before = self.cost
            far = self.cost > self.bound * (1 + _NEAR)
            self._swap_sites(*self._last, self._drawn(*self._last) if idle else self.sites, tick)
            idle = 0 if self.cost < before else idle + 1 if far else _PATIENCE

    def _drawn(self, names: list[int], shares: Array) -> list[int]:
        """Draw a fresh start from the fractional answer, which may share the sites out among clusters otherwise."""
        if self._kept:
            return self.sites
        odds = shares + _NEAR / len(shares)
        drawn = self._rng.choice(names, min(len(names), len(self.sites)), replace=False, p=odds / odds.sum())
        return self._filled_up(drawn.tolist())

    @property
    def _quick(self) -> bool:
        return self._table.costs.exact and self._table.blocks.quick

    def _round(self, closing: Callable[[float], float], tick: Tick) -> None:
        # The branch is replaced only by what has been proven of it: an interruption must not lose it.
        table = self._table
        branch = self._branches[0]
        count = len(self.sites)
        table.add(self.sites, tick)
        names = np.array([name for name in table.columns if name not in branch.banned])
        cardinality = Cardinality(count, np.isin(names, table.existing), self._kept, np.isin(names, branch.forced))
        sites = np.array([table.blocks.is_site(name) for name in names.tolist()])
        if len(branch.forced) == count or (len(names) <= count and sites.all()):
            self._offer(list(branch.forced) if len(branch.forced) == count else names.tolist())
            heapq.heappop(self._branches)  # it leaves no other choice
            return
        entries = Entries.of([table.columns[name] for name in names.tolist()], table.costs)
        goal = min(closing(self.cost), self.cost * (1 - _EQUAL))
        relaxed = relax(entries, table.costs, cardinality, branch.duals, self.cost, goal, tick)
        risen = relaxed.bound - branch.bound
        branch = branch._replace(bound=max(branch.bound, relaxed.bound), duals=relaxed.duals)
        heapq.heapreplace(self._branches, branch)
        if not branch.forced and not branch.banned:
            self.duals = relaxed.duals
        order = np.argsort(-relaxed.loads, kind="stable")
        names = names[order]
        sites = sites[order]
        shares = relaxed.shares[order]
        forced = cardinality.forced[order]
        self._last = names[sites].tolist(), shares[sites]
        if branch.bound >= goal:
            return
        # With many branches, most rounds would only find the same sites again.
        if self._rounds % math.isqrt(len(self._branches)) == 0:
            diving = shares[~sites].any() and (self._rounds + 1) % _DIVE_EVERY[table.costs.within is not None] == 0
            self._swap_sites(*self._last, self._dive(names, shares, tick) if diving else self.sites, tick)
        self._split(names[~sites], shares[~sites], tick)
        doubt = np.where(sites & ~forced, np.minimum(shares, _LEANING - shares), -1)
        if shares[~sites].sum() < _ALL_BUT_SITES and risen <= _STALLED * (goal - branch.bound) and doubt.max() >= 0:
            self._branch(branch, int(names[doubt.argmax()]))

    def _split(self, blocks: Array, shares: Array, tick: Tick) -> None:
        """Split some of these blocks, which come most loaded first."""
        table = self._table
        covering = self._table.costs.within is not None
        batch = max(_LEAST_BATCH, 2 * len(self.sites), int(_BATCH_SHARE * len(table.columns)))
        chosen = blocks[shares > 0][:batch]
        if self._quick and not covering and len(chosen):  # a split then costs far less than a round
            chosen = blocks[: max(batch, _QUICK_BATCH)]
        for block in chosen.tolist():
            if block in table.columns and self._quick and covering:
                # Among few rows, many blocks cover just the same. One site that does so too stands for them all.
                table.descend(block, np.zeros(len(table.costs.caps)), tick)
            elif block in table.columns:
                table.split(block, tick)

    def _branch(self, branch: _Branch, site: int) -> None:
        """Replace a branch by one with this site and one without."""
        existing = set(self._table.existing)
        most_new = len(self.sites) - self._kept
        branches = [each for each in self._branches if each.number != branch.number]
        for side, (forced, banned) in enumerate(
            [((*branch.forced, site), branch.banned), (branch.forced, (*branch.banned, site))]
        ):
            if len(existing - set(banned)) >= self._kept and len(set(forced) - existing) <= most_new:
                branches.append(_Branch(branch.bound, side - 2 * self._rounds - 2, forced, banned, branch.duals))
        heapq.heapify(branches)
        self._branches = branches

    def _dive(self, names: Array, shares: Array, tick: Tick) -> list[int]:
        """Choose among the blocks, which come most loaded first, and follow each chosen one down to a site."""
        table = self._table
        # A larger block flatters its sites more, so the largest would always win.
        sizes = np.array([table.blocks.size(name) for name in names.tolist()])
        fair = names[sizes <= np.median(sizes[shares > 0])]
        favoured, swaps = self._swaps(fair[: self._favoured].tolist(), self.sites)
        swaps.explore(_KICKS, np.ones(len(favoured)), self._rng, tick)
        found = [
            table.descend(favoured[column], swaps.saved_without(slot), tick) for slot, column in enumerate(swaps.chosen)
        ]
        return self._filled_up(found)

    def _swap_sites(self, names: list[int], shares: Array, start: list[int], tick: Tick) -> None:
        """Look for better sites among these, which come most loaded first."""
        many = self._favoured
        if self._quick and self._table.costs.within is not None:
            many = max(many, _SWAP_TABLE // len(start))
        favoured, swaps = self._swaps([*names[:many], *self.sites], start)
        odds = np.full(len(favoured), _ANY_COLUMN * len(start) / len(favoured))
        odds[: len(shares[:many])] += shares[:many]
        many_sites = self._quick and len(favoured) > _KICKS * len(start)
        swaps.explore(_KICKS_PER_SITE * len(start) if many_sites else 1, odds, self._rng, tick)
        self._offer([favoured[column] for column in swaps.chosen])

    @property
    def _favoured(self) -> int:
        return max(_FAVOURED_PER_SITE * len(self.sites), _FEWEST_FAVOURED)

    def _swaps(self, favoured: list[int], start: list[int]) -> tuple[list[int], Swaps]:
        table = self._table
        table.add(start, lambda: None)
        favoured = list(dict.fromkeys([*favoured, *start, *table.existing]))
        place = {name: column for column, name in enumerate(favoured)}
        columns = [table.column(name) for name in favoured]
        new = ~np.isin(favoured, table.existing)
        slots = [place[name] for name in start]
        return favoured, Swaps(columns, len(table.costs.caps), slots, new, len(start) - self._kept)

    def _filled_up(self, sites: list[int]) -> list[int]:
        """Make up for any sites that are missing or the same with some of the best, existing ones first."""
        spare = [*self._table.existing, *self.sites]
        return list(dict.fromkeys([*sites, *spare]))[: len(self.sites)]

    def _offer(self, sites: list[int]) -> None:
        """Take these sites if they are better."""
        sites = self._filled_up(sites)
        if frozenset(sites) not in self._tried:
            self._tried.add(frozenset(sites))
            cost = self._true_cost(sites)
            if cost < self.cost:
                self.sites = sites
                self.cost = cost
