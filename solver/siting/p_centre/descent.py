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
from .space import Measured
from .witnesses import WitnessTable

# The stride is a share of the best radius. It halves whenever the swaps run out of patience.
_FIRST_STRIDE, _NEAR_THE_END, _LAST_STRIDE = 0.3, 0.03, 0.003
_PATIENCE = 3  # swaps for each site
_STALL = 40  # swaps for each site and unit of effort with no better radius, at the last stride
_TURN = 4000  # swaps for each unit of effort, after which the bound has its turn
_ONLY_JUST = 0.99  # of the trial radius: points beyond this become witnesses, if a whole radius apart
_REST, _SITE_REST = 2, 5  # swaps for which a site that moved stays put, and the place that it left stays empty
_TIE_BREAK = 0.4  # random, and less than the step between two weights
_PROBES = 24  # places near a witness, which show the few sites that could usefully move there
_KEPT_WAVES = 4  # for each site


class Ground(Protocol):
    """What the descent needs of its space."""

    table: WitnessTable

    def fixed_times(self) -> tuple[Array, Array]:
        """Return the time from the fixed sites of all demand, and of the witnesses."""

    def site_times(self, site: int, limit: float) -> Array: ...

    def add_far_points(
        self, far: Array, badness: Array, apart: float, most: int, horizon: float, tick: Tick
    ) -> int: ...

    def centre_some(self, sites: Array, places: list[int]) -> Array: ...


class Descent:
    def __init__(self, ground: Ground, size: int, best: Measured, rng: np.random.Generator) -> None:
        """`size` is the number of allowed sites."""
        self._ground = ground
        self._size = size
        self._rng = rng
        self._best = best
        self._sites = best.sites.copy()
        self._stride = _FIRST_STRIDE
        self._weights = np.zeros(0, dtype=np.float32)
        self._swaps = 0
        self._reach = lru_cache(maxsize=_KEPT_WAVES * len(best.sites))(self._time_site)

    def run(self, best: Measured, latest: Array, bound: float, effort: int, tick: Tick) -> Iterator[Measured]:
        """Yield ever better sites. Stop when that stalls, and once before, when the end comes near.

        `latest` are the sites that were last found. If they are not the descent's own, it goes on from them.
        """
        if latest is not self._best.sites:
            self._sites = latest.copy()
        self._best = best
        count = len(self._sites)
        end = self._swaps + _TURN * effort
        while self._swaps < end or self._stride > _NEAR_THE_END:
            radius = max(self._best.radius * (1 - self._stride), (bound + self._best.radius) / 2)
            cover = _Cover(self._ground, self._size, self._sites, self._weights, radius, self._rng)
            last = self._stride == _LAST_STRIDE
            before = self._best
            self._work_at(cover, _STALL * count * effort if last else _PATIENCE * count, last, tick)
            self._sites = cover.sites
            self._weights = cover.weights
            self._swaps = self._swaps + cover.swaps
            if self._best is not before:
                yield self._best
            elif last:
                return
            else:
                stride = self._stride
                self._stride = max(self._stride / 2, _LAST_STRIDE)
                if self._stride <= _NEAR_THE_END < stride:
                    return

    def _work_at(self, cover: _Cover, patience: int, in_all: bool, tick: Tick) -> None:
        """Cover the witnesses and learn more, until the radius falls. The patience is for each round, or `in_all`."""
        best = self._best
        while self._best is best:
            before = cover.sites.copy()
            swaps = cover.swap_until_covered(patience, tick)
            if swaps is None:
                return
            # A swap takes any place that covers the witnesses. The middle one leaves the fewest gaps between them.
            cover.move_to(self._ground.centre_some(cover.sites, np.flatnonzero(cover.sites != before).tolist()))
            measured = self._measure(cover.sites.copy(), tick)
            if measured.radius < self._best.radius:
                self._best = measured
            far = np.flatnonzero(measured.times > _ONLY_JUST * cover.radius)
            # Of points beyond every wave, any is as good as another.
            badness = np.where(
                np.isinf(measured.times[far]), self._best.radius * (2 + self._rng.random(len(far))), measured.times[far]
            )
            learnt = self._ground.add_far_points(far, badness, cover.radius, 2 * len(before), self._best.radius, tick)
            patience -= (swaps + 1) * in_all
            if not learnt:
                return
            cover.take_in_witnesses()

    def _measure(self, sites: Array, tick: Tick) -> Measured:
        """Few sites move in a round, so each keeps its own wave. Times well past the best radius are infinite."""
        times = self._ground.fixed_times()[0].copy()
        nearest = np.full(len(times), len(sites))
        for place, site in enumerate(sites.tolist()):
            tick()
            points, own = self._reach(site)
            nearer = own < times[points]
            times[points[nearer]] = own[nearer]
            nearest[points[nearer]] = place
        return Measured(sites, float(times.max()), self._best.points, times, nearest)

    def _time_site(self, site: int) -> tuple[Array, Array]:
        times = self._ground.site_times(site, self._best.radius * ROUNDING)
        points = np.flatnonzero(times < np.inf)
        return points, times[points].astype(np.float32)


class _Cover:
    """The sites against the witnesses at one radius, with the value of every possible swap kept up to date."""

    def __init__(
        self, ground: Ground, size: int, sites: Array, weights: Array, radius: float, rng: np.random.Generator
    ) -> None:
        self._ground = ground
        self._table = ground.table
        self._rng = rng
        self.sites = sites.copy()
        self.weights = weights
        self.radius = radius
        self._near: list[Array] = []  # for each witness, the places that cover it
        self._held = np.zeros((len(sites), 0), dtype=bool)  # the witnesses that each site covers
        self._counts = np.zeros(0, dtype=np.int64)  # of the sites that cover each
        # For each place, the weight that it covers of the uncovered witnesses, and of those that hang on each site
        self._gain = np.zeros(size, dtype=np.float32)
        self._rescue = np.zeros((len(sites), size), dtype=np.float32)
        self.swaps = 0
        # The swap from which each site may move again, and each place may be taken again
        self._site_free = np.zeros(len(sites), dtype=np.int64)
        self._place_free = np.zeros(size, dtype=np.int64)
        self.take_in_witnesses()

    def take_in_witnesses(self) -> None:
        first = len(self._near)
        table = self._table
        held = table.lookup(self.sites, slice(first, None)) <= self.radius
        by_fixed = self._ground.fixed_times()[1][first:] <= self.radius  # these count twice, so as to hang on no site
        self._held = np.hstack([self._held, held])
        self._counts = np.append(self._counts, held.sum(axis=0) + 2 * by_fixed)
        self.weights = np.append(self.weights, np.ones(len(table) - len(self.weights), dtype=np.float32))
        for witness in range(first, len(table)):
            start, times = table.stretch(witness)
            self._near.append(start + np.flatnonzero(times <= self.radius))
            self._book(witness, 1)

    def swap_until_covered(self, patience: int, tick: Tick) -> int | None:
        """Return the swaps that it took, or None if so many were too few."""
        for swaps in range(patience + 1):
            uncovered = np.flatnonzero(self._counts == 0).tolist()
            if not uncovered:
                return swaps
            tick()
            for witness in uncovered:
                self.weights[witness] += 1
                self._gain[self._near[witness]] += 1
            places = self._near[uncovered[self._rng.integers(len(uncovered))]]
            if not len(places):
                break
            self._swap_to_one_of(places)
        return None

    def move_to(self, sites: Array) -> None:
        for slot in np.flatnonzero(sites != self.sites).tolist():
            self._move(slot, sites[slot])

    def _swap_to_one_of(self, places: Array) -> None:
        self.swaps += 1
        loss = self._held @ (self.weights * (self._counts == 1))
        loss[self._site_free > self.swaps] = np.inf
        gain = self._gain.take(places) + _TIE_BREAK * self._rng.random(len(places), dtype=np.float32)
        gain[self._place_free.take(places) > self.swaps] = -np.inf
        # A site that stands on one of these places would already cover the witness, so none is taken twice.
        probed = self._rescue[:, places[:: len(places) // _PROBES + 1]]
        slots = [*np.flatnonzero((probed > 0).any(axis=1)).tolist(), int(loss.argmin())]
        values = [self._rescue[slot].take(places) + gain - loss[slot] for slot in slots]
        which = int(np.argmax([each.max() for each in values]))
        if values[which].max() > -np.inf:
            slot = slots[which]
            self._place_free[self.sites[slot]] = self.swaps + _SITE_REST
            self._site_free[slot] = self.swaps + _REST
            self._move(slot, places[values[which].argmax()])

    def _move(self, slot: int, place: int) -> None:
        held = self._table.lookup(np.array([place]))[0] <= self.radius
        changed = np.flatnonzero((held != self._held[slot]) & (self._counts - self._held[slot] <= 1)).tolist()
        for witness in changed:
            self._book(witness, -1)
        self._counts += held.astype(np.int64) - self._held[slot]
        self._held[slot] = held
        self.sites[slot] = place
        for witness in changed:
            self._book(witness, 1)

    def _book(self, witness: int, sign: int) -> None:
        """Add a witness's weight to the values that it bears on, or take it out. Whole numbers, so no error builds."""
        count = self._counts[witness]
        if count <= 1:
            values = self._rescue[self._held[:, witness].argmax()] if count else self._gain
            values[self._near[witness]] += sign * self.weights[witness]
