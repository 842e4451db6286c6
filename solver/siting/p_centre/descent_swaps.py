"""The swaps of a descent. Unlike those of `swaps.py`, they need no set cover: any allowed site can come in.

A place is a position in the list of allowed nodes, and a slot is a position in the list of sites. A witness hangs on
a site if no other covers it.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ..clock import Tick
from .witnesses import WitnessTable

_SLOT_REST = 2  # swaps for which a site that moved stays put
_PLACE_REST = 5  # swaps for which the place that a site left stays empty
_TIE_BREAK = 0.4  # random, and less than the step between two weights
_PROBES = 24  # places near a witness, which show the few sites that could usefully move there


class DescentSwaps:
    """The sites against the witnesses at one radius, with the value of every possible swap kept up to date."""

    def __init__(
        self, table: WitnessTable, sites: Array, *, weights: Array, radius: float, rng: np.random.Generator
    ) -> None:
        """It knows no witness until `take_in_witnesses`. `weights` are those that the first witnesses had before."""
        self._table = table
        self._rng = rng
        self.sites = sites.copy()
        self.weights = weights
        self.radius = radius
        self.made = 0  # swaps so far
        slots = len(sites)
        places = table.site_count
        self._places_of: list[Array] = []  # for each witness, the places that cover it
        self._held = np.zeros((slots, 0), dtype=bool)  # (slots, witnesses): what each site covers
        self._counts = np.zeros(0, dtype=np.int64)  # for each witness, how many sites cover it
        # For each place, the weight of the uncovered witnesses that it covers.
        self._gain = np.zeros(places, dtype=np.float32)
        # For each slot and place, the weight of the witnesses that hang on the slot and that the place covers too.
        self._rescue = np.zeros((slots, places), dtype=np.float32)
        self._slot_free = np.zeros(slots, dtype=np.int64)  # the swap from which each site may move again
        self._place_free = np.zeros(places, dtype=np.int64)  # the swap from which each place may be taken again

    def take_in_witnesses(self, fixed_times: Array) -> None:
        """Add the table's new witnesses. `fixed_times` gives every witness's time from the fixed sites."""
        table = self._table
        first_new = len(self._places_of)
        held = table.lookup(self.sites, slice(first_new, None)) <= self.radius
        # A fixed site counts twice, so that its witnesses hang on no new site.
        fixed_counts = np.where(fixed_times[first_new:] <= self.radius, 2, 0)
        self._held = np.hstack([self._held, held])
        self._counts = np.append(self._counts, held.sum(axis=0) + fixed_counts)
        new_weights = np.ones(len(table) - len(self.weights), dtype=np.float32)
        self.weights = np.append(self.weights, new_weights)
        for witness in range(first_new, len(table)):
            first_place, times = table.stretch(witness)
            self._places_of.append(first_place + np.flatnonzero(times <= self.radius))
            self._add_values(witness, sign=1)

    def swap_until_covered(self, patience: int, tick: Tick) -> int | None:
        """Return the swaps that it took, or None if so many were too few."""
        for swaps in range(patience + 1):
            uncovered = np.flatnonzero(self._counts == 0).tolist()
            if not uncovered:
                return swaps
            tick()
            for witness in uncovered:
                self.weights[witness] += 1
                self._gain[self._places_of[witness]] += 1
            picked = uncovered[self._rng.integers(len(uncovered))]
            places = self._places_of[picked]
            if not len(places):
                break
            self._swap_to_one_of(places)
        return None

    def move_to(self, sites: Array) -> None:
        for slot in np.flatnonzero(sites != self.sites).tolist():
            self._move(slot, sites[slot])

    def _swap_to_one_of(self, places: Array) -> None:
        """Make the best move of a site to one of the places that cover an uncovered witness.

        A site that stood on one of them would already cover that witness, so no place is taken twice.
        """
        self.made += 1
        hanging = self._counts == 1
        loss = self._held @ (self.weights * hanging)  # for each slot, if its site leaves
        loss[self._slot_free > self.made] = np.inf
        gain = self._gain.take(places) + _TIE_BREAK * self._rng.random(len(places), dtype=np.float32)
        gain[self._place_free.take(places) > self.made] = -np.inf
        # Worth trying are the sites nearby, which would keep some of their witnesses, and the one that loses least.
        probes = places[:: len(places) // _PROBES + 1]
        nearby = np.flatnonzero((self._rescue[:, probes] > 0).any(axis=1))
        slots = [*nearby.tolist(), int(loss.argmin())]
        values = [self._rescue[slot].take(places) + gain - loss[slot] for slot in slots]
        best = int(np.argmax([each.max() for each in values]))
        if values[best].max() > -np.inf:
            slot = slots[best]
            self._place_free[self.sites[slot]] = self.made + _PLACE_REST
            self._slot_free[slot] = self.made + _SLOT_REST
            self._move(slot, places[values[best].argmax()])

    def _move(self, slot: int, place: int) -> None:
        held = self._table.lookup(np.array([place]))[0] <= self.radius
        other_sites = self._counts - self._held[slot]  # that cover each witness. With two, it has no value to change
        changed = np.flatnonzero((held != self._held[slot]) & (other_sites <= 1)).tolist()
        for witness in changed:
            self._add_values(witness, sign=-1)
        self._counts = other_sites + held
        self._held[slot] = held
        self.sites[slot] = place
        for witness in changed:
            self._add_values(witness, sign=1)

    def _add_values(self, witness: int, sign: int) -> None:
        """Add a witness's weight to the values that it bears on, or take it out. Whole numbers, so no error builds."""
        count = self._counts[witness]
        if count == 0:
            self._gain[self._places_of[witness]] += sign * self.weights[witness]
        elif count == 1:
            slot = self._held[:, witness].argmax()
            self._rescue[slot][self._places_of[witness]] += sign * self.weights[witness]
