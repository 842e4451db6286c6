"""Lowers the radius of many sites by one long run of swaps over all allowed sites. It proves nothing.

The sites are swapped until they cover the witnesses at a trial radius a stride below the best. They are then timed
against all demand: what they miss becomes witnesses, and a better radius lowers the trial. A witness that stays
uncovered gains weight, and the weights last from one trial to the next, so the search keeps what it has learnt of
the hard places. Sites are positions in the list of allowed nodes.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Protocol

import numpy as np

from ...base.arrays import Array
from ...base.units import ROUNDING
from ..clock import Tick
from .descent_swaps import DescentSwaps
from .space import Measured
from .witnesses import WitnessTable

_FIRST_STRIDE = 0.3  # of the best radius: how far below it the trial lies. It halves whenever the patience runs out
_NEAR_THE_END = 0.03  # the stride at which the bound has its first turn
_LAST_STRIDE = 0.003  # the shortest stride
_PATIENCE = 3  # swaps for each site, in each round before the last stride
_STALL = 40  # swaps for each site and unit of effort with no better radius, at the last stride
_TURN = 4000  # swaps for each unit of effort, after which the bound has its turn
_ONLY_JUST = 0.99  # of the trial radius: points beyond this become witnesses, if a whole radius apart
_NEW_WITNESSES = 2  # for each site: the most that one round adds
_KEPT_WAVES = 4  # for each site


class DescentSpace(Protocol):
    """What the descent needs of `NodeSpace`, which describes each of these."""

    table: WitnessTable

    def fixed_times(self) -> Array: ...

    def fixed_witness_times(self) -> Array: ...

    def site_times(self, site: int, limit: float) -> Array: ...

    def add_far_points(
        self, far: Array, times: Array, *, apart: float, most: int, horizon: float, tick: Tick
    ) -> int: ...

    def centre_some(self, sites: Array, slots: list[int]) -> Array: ...


class Descent:
    """One descent for `count` sites, which goes on where it stopped each time that it is run."""

    def __init__(self, space: DescentSpace, best: Measured, rng: np.random.Generator) -> None:
        self.count = len(best.sites)
        self._space = space
        self._rng = rng
        self._best = best
        self._sites = best.sites.copy()
        self._stride = _FIRST_STRIDE
        self._weights = np.zeros(0, dtype=np.float32)  # of the witnesses
        self._swaps_made = 0
        self._reach = lru_cache(maxsize=_KEPT_WAVES * self.count)(self._find_reach)

    def run(self, best: Measured, latest: Array, bound: float, effort: int, tick: Tick) -> Iterator[Measured]:
        """Yield ever better sites. Stop when that stalls, and once before, when the end comes near.

        `latest` are the sites that were last found. If they are not the descent's own, it goes on from them.
        """
        if latest is not self._best.sites:
            self._sites = latest.copy()
        self._best = best
        end_of_turn = self._swaps_made + _TURN * effort
        while self._swaps_made < end_of_turn or self._stride > _NEAR_THE_END:
            before = self._best
            one_stride_down = before.radius * (1 - self._stride)
            halfway_to_bound = (bound + before.radius) / 2
            self._try(max(one_stride_down, halfway_to_bound), effort, tick)
            if self._best is not before:
                yield self._best
            elif self._stride == _LAST_STRIDE:
                return
            else:
                was_far_from_end = self._stride > _NEAR_THE_END
                self._stride = max(self._stride / 2, _LAST_STRIDE)
                if was_far_from_end and self._stride <= _NEAR_THE_END:
                    return

    def _try(self, radius: float, effort: int, tick: Tick) -> None:
        """Work at one trial radius, and keep the sites and the weights for the next."""
        swaps = DescentSwaps(self._space.table, self._sites, weights=self._weights, radius=radius, rng=self._rng)
        self._swap_and_learn(swaps, effort, tick)
        self._sites = swaps.sites
        self._weights = swaps.weights
        self._swaps_made += swaps.made

    def _swap_and_learn(self, swaps: DescentSwaps, effort: int, tick: Tick) -> None:
        """In each round, cover the witnesses and learn more, until the radius falls or the patience runs out."""
        at_last_stride = self._stride == _LAST_STRIDE
        patience = _STALL * self.count * effort if at_last_stride else _PATIENCE * self.count
        best = self._best
        swaps.take_in_witnesses(self._space.fixed_witness_times())
        while self._best is best:
            before = swaps.sites.copy()
            used = swaps.swap_until_covered(patience, tick)
            if used is None:
                return
            # A swap takes any place that covers the witnesses. The middle one leaves the fewest gaps between them.
            moved = np.flatnonzero(swaps.sites != before)
            swaps.move_to(self._space.centre_some(swaps.sites, moved.tolist()))
            measured = self._measure(swaps.sites.copy(), tick)
            if measured.radius < self._best.radius:
                self._best = measured
            if not self._learn(measured, swaps.radius, tick):
                return
            swaps.take_in_witnesses(self._space.fixed_witness_times())
            if at_last_stride:  # here the patience is for all rounds together
                patience -= used + 1

    def _learn(self, measured: Measured, radius: float, tick: Tick) -> int:
        """Make witnesses of points that are beyond the trial radius, or nearly so. Return how many."""
        far = np.flatnonzero(measured.times > _ONLY_JUST * radius)
        times = measured.times[far]
        # Of points beyond every wave, any is as good as another, so they get long times at random.
        random_times = self._best.radius * (2 + self._rng.random(len(far)))
        times = np.where(np.isinf(times), random_times, times)
        most = _NEW_WITNESSES * self.count
        return self._space.add_far_points(far, times, apart=radius, most=most, horizon=self._best.radius, tick=tick)

    def _measure(self, sites: Array, tick: Tick) -> Measured:
        """Few sites move in a round, so each keeps its own wave. Times well past the best radius are infinite."""
        times = self._space.fixed_times().copy()
        nearest = np.full(len(times), len(sites))
        for slot, site in enumerate(sites.tolist()):
            tick()
            points, own_times = self._reach(site)
            nearer = own_times < times[points]
            times[points[nearer]] = own_times[nearer]
            nearest[points[nearer]] = slot
        return Measured(sites, float(times.max()), self._best.points, times, nearest)

    def _find_reach(self, site: int) -> tuple[Array, Array]:
        """Return the points that a site reaches within the best radius, and its times to them."""
        times = self._space.site_times(site, self._best.radius * ROUNDING)
        points = np.flatnonzero(times < np.inf)
        return points, times[points].astype(np.float32)
