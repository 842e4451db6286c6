"""Finds good sites quickly, before any proof: draw sites, time them, swap, and draw again near the chosen.

It proves nothing. Its effort is counted in rounds, so a run that gets more time takes the same steps and then more.
"""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array, in_runs, picked
from ..clock import Tick
from .incumbent import Incumbent
from .swaps import Swaps
from .table import Table

_DRAWS_PER_SITE = 4  # in a round
_FEWEST_DRAWS = 60
_FEWEST_SKETCHED = 200  # draws, where short waves are only sketched and a true timing of the chosen costs as many
_FEWEST_SKETCHED_FOR_MEAN = 120  # its waves are longer
_FAR_SHARE = 0.3  # of the draws, after the first round: where the most is still to be gained. The rest are near a site
_RUNNERS_UP = 0.4  # for each site
_SLOWED = 0.012  # of what the sites save: after a round that gains less, the runners-up get draws too
_SHORTEST_STEP = 0.04  # of the way from a site to a row that it serves
_POOLED_PER_SITE = 6  # columns that stay on for the next round
_FEWEST_POOLED = 700
_KICKS = 6  # in a round
_KICKS_WHEN_STALLED = 20
_STALLED = 0.002  # of what the sites save: a round that gains less has stalled
_PATIENCE = 2  # such rounds in a row


def sampler_for(table: Table, rng: np.random.Generator) -> Sampler | None:
    """Return None where all times are cheap, since the search itself is then quicker."""
    if table.blocks.listed or table.quick:
        return None
    sketch = table.blocks.sketch()
    return Sampler(table if sketch is None else table.with_blocks(sketch), rng)


class Sampler:
    """Improves sites on the columns of a table. Those may be sketched, because the true cost has the last word."""

    def __init__(self, table: Table, rng: np.random.Generator) -> None:
        self._table = table
        self._rng = rng
        self._pool: list[int] = []  # the most promising of the sites that were drawn before
        self._runners_up: list[int] = []  # draws are made near these too, so that they can overtake a chosen site

    def run(self, best: Incumbent, tick: Tick, enough: float = 0.0, rounds: float = np.inf) -> None:
        """Work until the cost is `enough`, the rounds are done, or they have stalled."""
        idle = 0
        while best.cost > enough and idle < _PATIENCE and rounds > 0 and len(self._table.costs.caps):
            before = best.cost
            saved = self._round(best, _KICKS_WHEN_STALLED if idle else _KICKS, tick)
            idle = idle + 1 if before - best.cost <= _STALLED * saved else 0
            rounds -= 1

    def thin(self, sites: list[int], spare: float, tick: Tick) -> list[list[int]]:
        """Make one round, and spend what it gains, and `spare`, on doing without sites.

        Return ever fewer sites. By the columns, none of these sets costs over `spare` more than the given one.
        """
        ids, swaps = self._swaps(sites, 0, tick)
        needed = swaps.saving - spare
        self._improve(ids, swaps, _KICKS, tick)
        found = [[ids[column] for column in swaps.chosen]]
        while len(swaps.chosen) > 1 and swaps.saving >= needed:
            swaps.drop_weakest()
            while len(swaps.chosen) > 1 and swaps.saving - swaps.least_loss >= needed:
                swaps.drop_weakest()
            swaps.descend(tick)
            if swaps.saving >= needed:
                found.append([ids[column] for column in swaps.chosen])
        return found

    def _round(self, best: Incumbent, kicks: int, tick: Tick) -> float:
        """Return what the sites save after it."""
        ids, swaps = self._swaps(best.sites, best.kept, tick)
        self._improve(ids, swaps, kicks, tick)
        best.consider([ids[column] for column in swaps.chosen])
        return swaps.saving

    def _swaps(self, sites: list[int], kept: int, tick: Tick) -> tuple[list[int], Swaps]:
        """Draw and time new sites, and set up swaps among them and the pool."""
        table = self._table
        timed = table.timed
        table.add([*sites, *table.existing], tick)
        drawn = self._draw(sites)
        table.add(drawn, tick)
        table.timed_by_samples += table.timed - timed
        return table.swaps([*self._pool, *drawn], sites, kept)

    def _improve(self, ids: list[int], swaps: Swaps, kicks: int, tick: Tick) -> None:
        """Make the swaps, and keep the most promising of the other sites in the pool."""
        before = swaps.saving
        swaps.descend(tick)
        by_promise = np.argsort(-swaps.promise(), kind="stable")
        promising = _POOLED_PER_SITE * len(swaps.chosen)
        odds = np.zeros(len(ids))
        odds[by_promise[:promising]] = 1
        swaps.explore(kicks, odds, self._rng, tick)
        self._pool = [ids[column] for column in by_promise[: max(promising, _FEWEST_POOLED)]]
        has_slowed = swaps.saving - before < _SLOWED * swaps.saving
        count = math.ceil(_RUNNERS_UP * len(swaps.chosen)) if has_slowed else 0
        self._runners_up = [ids[column] for column in swaps.runners_up(count)]

    def _draw(self, sites: list[int]) -> list[int]:
        table = self._table
        rng = self._rng
        movable = [
            site
            for site in [*sites, *self._runners_up]
            if site not in table.existing and len(table.column(site).groups)
        ]
        fewest = _FEWEST_DRAWS
        if table.blocks.sketched:
            fewest = _FEWEST_SKETCHED if table.costs.is_cover else _FEWEST_SKETCHED_FOR_MEAN
        count = max(_DRAWS_PER_SITE * len(movable), fewest)
        near = round((1 - _FAR_SHARE) * count) if self._pool and movable else 0
        far_rows = table.rows_in(self._far_groups(sites, count - near), rng)
        drawn = table.blocks.sites_near(far_rows)
        if near:
            counts = np.bincount(rng.permutation(len(movable))[np.arange(near) % len(movable)], minlength=len(movable))
            groups = []
            for site, picks in zip(movable, in_runs(rng.random(near), counts)):
                column = table.column(site)
                groups.append(column.groups[picked(column.savings, picks)])
            rows = table.rows_in(np.concatenate(groups), rng)
            steps = _SHORTEST_STEP ** rng.random(near)
            drawn += table.blocks.sites_towards(np.repeat(movable, counts).tolist(), rows, steps)
        return list(dict.fromkeys(drawn))

    def _far_groups(self, sites: list[int], count: int) -> Array:
        """Draw groups by the cost that the sites leave there."""
        table = self._table
        whole = table.costs.weights * table.costs.caps
        saved = np.zeros(len(whole))
        # At first the sites are a guess, so the draws ignore all but those that exist.
        for site in sites if self._pool else table.existing:
            column = table.column(site)
            saved[column.groups] = np.maximum(saved[column.groups], column.savings)
        left = np.maximum(whole - saved, 0)
        # Evenly spaced picks spread the draws along the curve on which the groups lie.
        return picked(left if left.any() else whole, (np.arange(count) + self._rng.random(count)) / count)
