"""A first set of sites, however many, that brings enough weight within the target."""

from __future__ import annotations

import heapq

import numpy as np

from ...base.arrays import Array, picked
from ..clock import Tick
from .most_covered import HAIR
from .problem import Problem

_FEWEST_DRAWS = 48  # in a batch. It has at least twice as many as there are sites already
_TAKEN = 0.25  # of a batch: the most that are taken, so that each is the best of several


class Greedy:
    """Each step adds a site that reaches much of what is still missed."""

    def __init__(self, problem: Problem, limits: Array, reachable: Array, rng: np.random.Generator, tick: Tick) -> None:
        """`limits` has each row's target. `reachable` marks the rows that some allowed site reaches in time."""
        self._problem = problem
        self._limits = limits
        self._longest = float(limits.max())
        self._rng = rng
        self._tick = tick
        self._missed = problem.weights * (problem.fixed > limits)
        self._untried = reachable.copy()
        self._sites: list[int] = []

    def enough_sites(self, may_miss: float, most: int) -> list[int] | None:
        """Return sites that miss no more than this, or None if `most` are too few."""
        blocks = self._problem.blocks
        enough = may_miss + HAIR * float(self._problem.weights.sum())
        in_batches = not blocks.quick and not blocks.listed
        while (excess := self._missed.sum() - enough) > 0:
            hopeful = self._missed * self._untried
            if len(self._sites) >= most or not hopeful.any():
                return None
            if not (in_batches and self._add_batch(hopeful, excess, most)):
                self._add_for(int(hopeful.argmax()))
        return self._sites

    def _add_batch(self, odds: Array, excess: float, most: int) -> bool:
        """Draw sites by the missed weight, and take the best of them. Return whether any gained."""
        blocks = self._problem.blocks
        count = max(_FEWEST_DRAWS, 2 * len(self._sites))
        rows = picked(odds, self._rng.random(count))
        drawn = list(dict.fromkeys(blocks.sites_near(rows)))
        self._tick()
        reached = [reach.within(self._limits) for reach in blocks.reach(drawn, self._longest)]
        # A site's gain only falls as others are taken, so one that still leads after a new look is the best.
        heap = [(-self._missed[rows].sum(), place) for place, rows in enumerate(reached)]
        heapq.heapify(heap)
        had = len(self._sites)
        while heap and excess > 0 and len(self._sites) < min(had + _TAKEN * count, most):
            _, place = heapq.heappop(heap)
            gain = self._missed[reached[place]].sum()
            if heap and gain < -heap[0][0]:
                heapq.heappush(heap, (-gain, place))
            elif gain > 0:
                self._take(drawn[place], reached[place])
                excess -= gain
        return len(self._sites) > had

    def _add_for(self, row: int) -> None:
        """Add a site that reaches this row, if one is found."""
        blocks = self._problem.blocks
        self._untried[row] = False
        for site in (self._best_around(row), blocks.nearest(row, self._sites)):
            if site is None or site in self._sites:
                continue
            reached = blocks.reach([site], self._longest)[0].within(self._limits)
            if row in reached:
                self._take(site, reached)
                return

    def _best_around(self, row: int) -> int | None:
        """Follow the blocks that reach a row, and most of the missed weight, down to a site."""
        blocks = self._problem.blocks
        block = blocks.around(np.array([row]), self._limits[row])
        while block is not None and blocks.site_in(block) is None:
            self._tick()
            parts = blocks.split(block)
            reached = [each.within(self._limits) for each in blocks.reach(parts, self._longest)]
            gains = [self._missed[rows].sum() if row in rows else 0.0 for rows in reached]
            block = parts[int(np.argmax(gains))]
        return None if block is None else blocks.site_in(block)

    def _take(self, site: int, reached: Array) -> None:
        self._sites.append(site)
        self._missed[reached] = 0
