"""The best sites so far, and the ways to look for better ones among the columns of a table. They prove nothing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..clock import Tick
from .table import Table

_FAVOURED_PER_SITE = 6  # of the most loaded columns, among which swaps are sought
_FEWEST_FAVOURED = 600
_SWAP_TABLE = 500_000  # slots times columns: with quick blocks and short columns, swaps take in this many
_KICKS = 8  # in a dive
_KICKS_PER_SITE = 2  # in a round, where all columns are exact and quick to come by
_ANY_COLUMN = 0.2  # the odds of a kick from outside the fractional answer, against 1 for one from it
_PATIENCE = 4  # tries in vain at the end
_NEAR = 0.004  # of the bound: a cost that is closer gets only one such try


class Ranking(NamedTuple):
    """Columns as the relaxation favours them, the most loaded first."""

    ids: Array
    shares: Array  # each one's part in the fractional answer
    is_site: Array

    def take(self, chosen: Array) -> Ranking:
        return Ranking(self.ids[chosen], self.shares[chosen], self.is_site[chosen])


class Incumbent:
    """`sites` are the best so far, at the true cost `cost`."""

    def __init__(
        self,
        table: Table,
        start: Sequence[int],
        kept: int,
        true_cost: Callable[[list[int]], float],
        rng: np.random.Generator,
    ) -> None:
        """At least `kept` of the sites must be among the table's existing ones."""
        self._table = table
        self._true_cost = true_cost
        self._rng = rng
        self._tried: set[frozenset[int]] = set()
        self.kept = kept
        self.sites = list(start)
        self.cost = true_cost(self.sites)

    def consider(self, sites: list[int]) -> None:
        """Take these sites if they are better."""
        sites = self._filled_up(sites)
        if frozenset(sites) in self._tried:
            return
        self._tried.add(frozenset(sites))
        cost = self._true_cost(sites)
        if cost < self.cost:
            self.sites = sites
            self.cost = cost

    def swap(self, sites: Ranking, start: list[int], tick: Tick) -> None:
        """Look for better sites by swaps from `start`, among the first of these."""
        table = self._table
        many = self._favoured
        if table.quick and table.costs.is_cover:
            many = max(many, _SWAP_TABLE // len(start))
        shares = sites.shares[:many]
        ids, swaps = table.swaps([*sites.ids[:many].tolist(), *self.sites], start, self.kept)
        odds = np.full(len(ids), _ANY_COLUMN * len(start) / len(ids))
        odds[: len(shares)] += shares
        wide_choice = table.quick and len(ids) > _KICKS * len(start)
        swaps.explore(_KICKS_PER_SITE * len(start) if wide_choice else 1, odds, self._rng, tick)
        self.consider([ids[column] for column in swaps.chosen])

    def dive(self, ranking: Ranking, tick: Tick) -> list[int]:
        """Choose among the blocks as if they were sites, and follow each chosen one down to a site."""
        table = self._table
        # The larger a block, the more its column exceeds those of its sites, so the largest would always win.
        sizes = np.array([table.blocks.size(block) for block in ranking.ids.tolist()])
        small = ranking.ids[sizes <= np.median(sizes[ranking.shares > 0])]
        ids, swaps = table.swaps(small[: self._favoured].tolist(), self.sites, self.kept)
        swaps.explore(_KICKS, np.ones(len(ids)), self._rng, tick)
        sites = [
            table.descend(ids[column], swaps.saved_without(slot), tick) for slot, column in enumerate(swaps.chosen)
        ]
        return self._filled_up(sites)

    def refine(self, sites: Ranking, bound: Callable[[], float], tick: Tick) -> None:
        """Go on with swaps while they help, from fresh starts once the best sites lead nowhere."""
        idle = 0
        while bound() < self.cost and idle < _PATIENCE:
            before = self.cost
            is_near = self.cost <= bound() * (1 + _NEAR)
            self.swap(sites, self._drawn(sites) if idle else self.sites, tick)
            if self.cost < before:
                idle = 0
            elif is_near:
                return
            else:
                idle += 1

    @property
    def _favoured(self) -> int:
        return max(_FAVOURED_PER_SITE * len(self.sites), _FEWEST_FAVOURED)

    def _drawn(self, sites: Ranking) -> list[int]:
        """Draw a fresh start from the fractional answer, which may share the sites out among clusters otherwise."""
        if self.kept:
            return self.sites
        odds = sites.shares + _NEAR / len(sites.shares)
        count = min(len(sites.ids), len(self.sites))
        return self._filled_up(self._rng.choice(sites.ids, count, replace=False, p=odds / odds.sum()).tolist())

    def _filled_up(self, sites: list[int]) -> list[int]:
        """Make up for any sites that are missing or the same with some of the best, existing ones first."""
        spare = [*self._table.existing, *self.sites]
        return list(dict.fromkeys([*sites, *spare]))[: len(self.sites)]
