"""Moves sites one at a time to cut the weighted mean time, without worsening what they already achieve.

A site's new place is sought depth first through blocks. A block is passed over if even its best times would break
the standard, or would not beat the best place so far.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array, lengths, no_nodes, weighted_quantile
from ...base.units import ROUNDING
from ..clock import Tick
from .blocks import Blocks, Reach
from .problem import Problem

_PASSES = 4
_WORTH_A_PASS = 2e-3  # of the cost: the gain since a site's last try from which it gets another
_WORTH_MORE_WAVES = 1e-2  # the same where a radius pins it down, and each try takes waves
_WORTH_A_MOVE = 1e-7  # of the cost
_BLOCKS = 16  # that are timed for one site, beyond those on the way to the first place that is tried
_QUICK_BLOCKS = 600  # the same, where they need no wave
_PINNED_BLOCKS = 4  # the same, where a radius leaves little to gain
_PINS = 4  # far rows that pin down where a site may go
_FAR = 0.7  # of the site's longest time: how far away a pin is, at least
_NEARBY = 0.3  # of the mean time: how far a site looks when nothing pins it down
_FEW_BEYOND = 0.99  # the sites' waves take in this share of the weight
_HORIZON = 1.25  # and run on to this many times the time for that
_PAST_TARGET = 1.5  # but no further than this many times a target for a share
_HAIR = 1e-9


@dataclass(frozen=True)
class Standard:
    """The rows that have `depth` sites within their `limits` must hold at least `need` of the `amounts`."""

    amounts: Array
    need: float
    limits: Array  # for each row
    fixed: Array  # for each row, the fixed sites within that time
    depth: int = 1
    permits: Callable[[list[int]], bool] = lambda sites: True  # has the last word on any sites

    @cached_property
    def seconds(self) -> float:
        """The longest of the limits."""
        return float(self.limits.max())

    @property
    def takes_all(self) -> bool:
        return self.need >= self.amounts.sum() * (1 - _HAIR)


class Slack:
    """A slot is a site's position in `sites`."""

    def __init__(self, problem: Problem, sites: list[int], standard: Standard | None) -> None:
        self._problem = problem
        self._blocks = problem.blocks
        self._standard = standard
        self.sites = list(sites)
        times = problem.times(sites)
        self._horizon = _horizon(problem, times, standard)
        self._mean = float(problem.weights @ np.minimum(times, self._horizon)) / max(problem.weights.sum(), 1e-300)
        self._pinned = standard is not None and standard.takes_all and not self._blocks.quick
        self._reaches: list[Reach] = []  # of each slot

    def needed(self, tick: Tick) -> list[int]:
        """Return the sites that remain once those that the standard can do without are taken out, one by one."""
        self._time_sites(tick)
        kept = list(range(len(self.sites)))
        for slot in reversed(range(len(self.sites))):
            tick()
            others = [each for each in kept if each != slot]
            _, shortfall = self._shortfall(others)
            if shortfall <= 0 and self._permits([self.sites[each] for each in others]):
                kept = others
        return [self.sites[slot] for slot in kept]

    def moves(self, tick: Tick) -> Iterator[list[int]]:
        """Yield the sites after each move. Existing ones stay."""
        self._time_sites(tick)
        worthwhile = _WORTH_MORE_WAVES if self._pinned else _WORTH_A_PASS
        enough = worthwhile * self._mean * self._problem.weights.sum()
        gained = np.full(len(self.sites), np.inf)  # since each site's last try
        for _ in range(_PASSES):
            for slot, site in enumerate(self.sites):
                if gained[slot] <= enough or site in self._problem.existing:
                    continue
                gain = self._move(slot, tick)
                gained += gain
                gained[slot] = 0.0 if self._pinned else gain  # a site that is not pinned has only looked nearby
                if gain:
                    yield list(self.sites)

    def _time_sites(self, tick: Tick) -> None:
        for site in self.sites[len(self._reaches) :]:
            tick()
            self._reaches += self._blocks.reach([site], self._horizon)

    def _move(self, slot: int, tick: Tick) -> float:
        """Move one site to the best place found for it, and return the gain."""
        weights = self._problem.weights
        others = [each for each in range(len(self.sites)) if each != slot]
        without = np.minimum(self._problem.fixed, self._horizon)
        for rows, times in (self._reaches[each] for each in others):
            without[rows] = np.minimum(without[rows], times)
        wanted, shortfall = self._shortfall(others)

        def worth(reach: Reach) -> float:
            """Return what a site with this reach saves; minus infinity if it breaks the standard."""
            if shortfall > 0 and wanted[self._in_time(reach)].sum() < shortfall:
                return -np.inf
            return float(weights[reach.rows] @ np.maximum(without[reach.rows] - reach.times, 0))

        # With a depth, a row that another site reaches sooner may still need this one.
        deep = self._standard is not None and self._standard.depth > 1
        blocks = self._blocks if deep else self._blocks.against(without)
        now = max(worth(self._reaches[slot]), 0)
        to_beat = now + _WORTH_A_MOVE * self._mean * weights.sum()
        best = self._take_best_place(slot, blocks, self._where_to_look(slot, wanted), worth, to_beat, tick)
        if best == to_beat:
            return 0.0
        # The other sites' moves need its whole reach, also where they are nearer today.
        (self._reaches[slot],) = self._blocks.reach([self.sites[slot]], self._horizon)
        return best - now

    def _take_best_place(
        self, slot: int, blocks: Blocks, first: int | None, worth: Callable[[Reach], float], best: float, tick: Tick
    ) -> float:
        """Search the block `first` for a place that is worth more than `best`. Return the worth of the best one."""
        if first is None:
            return best
        others = self.sites[:slot] + self.sites[slot + 1 :]
        budget = _PINNED_BLOCKS if self._pinned else _BLOCKS
        if blocks.quick:
            budget = _QUICK_BLOCKS
        stack = [(worth(blocks.reach([first], self._horizon)[0]), first)]
        spending = False  # the way down to the first place is free
        while stack and budget > 0:
            tick()
            promise, block = stack.pop()
            site = blocks.site_in(block) if promise > best else None
            spending = spending or site is not None or promise <= best
            if site is not None and site not in self.sites:
                own = worth(blocks.reach([site], self._horizon)[0])
                budget -= 1
                if own > best and self._permits([*others, site]):
                    best = own
                    self.sites[slot] = site
            elif site is None and promise > best:
                parts = blocks.split(block)
                budget -= len(parts) if spending else 0
                stack += sorted(zip(map(worth, blocks.reach(parts, self._horizon)), parts))
        return best

    def _shortfall(self, slots: list[int]) -> tuple[Array, float]:
        """Return the amounts that one more site could add to these, and how much of that the standard needs."""
        standard = self._standard
        if standard is None:
            return np.zeros(0), 0.0
        in_time = standard.fixed.copy()  # each row's number of sites
        for slot in slots:
            in_time[self._in_time(self._reaches[slot])] += 1
        have = float(standard.amounts @ (in_time >= standard.depth))
        return standard.amounts * (in_time == standard.depth - 1), standard.need * (1 - _HAIR) - have

    def _where_to_look(self, slot: int, wanted: Array) -> int | None:
        rows, times = self._reaches[slot]
        standard = self._standard
        if standard is not None and standard.takes_all and (wanted[rows] > 0).any():
            own = wanted[rows] > 0
            return self._blocks.around(self._pins(rows[own], times[own]), standard.seconds * ROUNDING)
        if self._blocks.quick or not len(rows):
            return self._blocks.around(no_nodes(), np.inf)
        return self._blocks.around(rows[[times.argmin()]], times.min() + _NEARBY * self._mean)

    def _pins(self, rows: Array, times: Array) -> Array:
        """Of the rows that only one site reaches, return a few far ones that lie far from each other."""
        points = self._problem.points
        far = rows[times >= _FAR * times.max()]
        pins = [rows[times.argmax()]]
        while len(pins) < min(_PINS, len(far)):
            from_pins = lengths(points[far, None] - points[pins]).min(axis=1)
            pins.append(far[from_pins.argmax()])
        return np.array(pins)

    def _in_time(self, reach: Reach) -> Array:
        if self._standard is None:
            return reach.rows
        return reach.rows[reach.times.astype(np.float32) <= self._standard.limits[reach.rows].astype(np.float32)]

    def _permits(self, sites: list[int]) -> bool:
        return self._standard is None or self._standard.permits(sites)


def _horizon(problem: Problem, times: Array, standard: Standard | None) -> float:
    """Return the time up to which the sites' waves run. `times` are those of the present sites."""
    reached = np.isfinite(times)
    if problem.blocks.quick:
        horizon = _HORIZON * float(times[reached].max(initial=0))
    else:
        horizon = _HORIZON * weighted_quantile(times, problem.weights, _FEW_BEYOND * float(problem.weights @ reached))
    if standard is None:
        return horizon
    if not problem.blocks.quick:
        horizon = min(horizon, _PAST_TARGET * standard.seconds)
    return max(horizon, standard.seconds * ROUNDING)
