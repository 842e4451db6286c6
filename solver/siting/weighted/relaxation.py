"""The lower bound on the cost, by Lagrangian duality.

Give each group any dual up to its cap. A column's load is what its entries would gain at those duals:

    load = sum over its entries of weight * max(0, the group's dual - price).

Then no n columns cost less than  sum(weight * dual) - the n largest loads.  That is because each group
costs at least its dual, less what the column that serves it gains there, and those gains are part of the loads.

The proof rests on this sum alone, never on how the duals were found. A plan may have several sites in one block. That
block's column is at least as good as all of them together, so it need count only once.

Good duals are found by accelerated ascent on a smoothed form of that sum.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..clock import Tick
from .costs import Costs
from .entries import Entries

_MARGIN = 1e-12  # of the terms of the sum: far above its rounding error
_LOOKS = 3  # at all columns, in one call
_STEPS = 30  # between those looks
_WORKING_ENTRIES = 400_000  # the steps see only the most loaded columns: as many as have this many entries
_WORKING_PER_SITE = 4  # and at least this many columns for each site
_TRUST = 0.25  # of a dual: how far it may move between looks. Entries priced above that are left out
_LEAST_DUAL = 0.2  # of the mean cost: added to each dual's scale, so that one of 0 can still move
_LONGER_STEP = 1.1  # after each step; it is halved whenever it overshoots
_MOST_HALVINGS = 8
_OVERSHOOT = 1e-3  # of the softness: how much is put down to the kinks of the loads, and let pass
_LEAST_SOFTNESS = 1e-9  # of the best cost


@dataclass(frozen=True)
class Cardinality:
    """How many columns are chosen: `count` in all, with at least `kept` of the `existing`, and all of the `forced`."""

    count: int
    existing: Array  # a mark for each column
    kept: int
    forced: Array  # likewise

    def among(self, columns: Array) -> Cardinality:
        return Cardinality(self.count, self.existing[columns], self.kept, self.forced[columns])

    def best(self, loads: Array) -> Array:
        """Return the choice of columns with the greatest load."""
        order = np.lexsort((-loads, ~self.forced))
        kept = order[self.existing[order]][: self.kept]
        others = order[~np.isin(order, kept)]
        return np.concatenate([kept, others[: self.count - len(kept)]])

    def shares(self, loads: Array, softness: float) -> Array:
        """Return a fractional choice, in which columns within `softness` of the last chosen one get a part."""
        shares = self.forced.astype(float)
        free = ~self.forced
        shares[free] = _fill(loads[free] / softness, self.count - int(self.forced.sum()))
        if shares[self.existing].sum() < self.kept:  # so the existing and the others each get their own number
            for kind, count in ((self.existing, self.kept), (~self.existing, self.count - self.kept)):
                shares[free & kind] = _fill(loads[free & kind] / softness, count - int((self.forced & kind).sum()))
        return shares


class Relaxed(NamedTuple):
    bound: float
    duals: Array  # for each group; the next call starts from them
    loads: Array  # for each column, at those duals
    shares: Array  # each column's part in the fractional answer


class _Box(NamedTuple):
    """For each dual, how fast it moves and where it must stay until the next look."""

    scale: Array
    lowest: Array
    highest: Array


def relax(
    entries: Entries, costs: Costs, cardinality: Cardinality, duals: Array, best: float, enough: float, tick: Tick
) -> Relaxed:
    """Raise the bound from these duals for a while, or until it is `enough`. `best` is a cost that is attained."""
    bound = 0.0
    ascent = _Ascent(duals, costs.weights)
    for look in range(_LOOKS + 1):
        duals = ascent.duals
        loads = entries.loads(duals)
        paid = float(costs.weights @ duals)
        chosen = cardinality.best(loads)
        bound = max(bound, paid - loads[chosen].sum() - _MARGIN * abs(paid))
        # Smoothing costs the bound about this much for each site, so it fades as the gap closes.
        softness = max(best - bound, _LEAST_SOFTNESS * best) / cardinality.count
        if look == _LOOKS or bound >= enough:
            break
        box = _box_around(duals, costs, best)
        working = _working_columns(entries.sizes(box.highest), loads, chosen, cardinality)
        ascent.climb(entries.part(working, box.highest), cardinality.among(working), softness, box, tick)
    return Relaxed(bound, duals, loads, cardinality.shares(loads, softness))


def least_count(entries: Entries, costs: Costs, duals: Array, enough: float) -> int:
    """Return a number of sites such that fewer cannot bring the cost down to `enough`."""
    paid = float(costs.weights @ duals)
    largest_first = np.sort(entries.loads(duals))[::-1]
    bounds = paid - np.cumsum(np.append(0, largest_first)) - _MARGIN * abs(paid)  # for 0 sites, for 1, and so on
    return int((bounds > enough).sum())


def _box_around(duals: Array, costs: Costs, best: float) -> _Box:
    if costs.is_cover:
        return _Box(costs.caps, np.zeros(len(duals)), costs.caps)
    scale = np.abs(duals) + _LEAST_DUAL * best / costs.weights.sum()
    return _Box(scale, duals - _TRUST * scale, np.minimum(duals + _TRUST * scale, costs.caps))


def _working_columns(sizes: Array, loads: Array, chosen: Array, cardinality: Cardinality) -> Array:
    """Return the chosen and the existing columns, and then the most loaded of the rest."""
    first = np.union1d(chosen, np.flatnonzero(cardinality.existing))
    rest = np.setdiff1d(np.argsort(-loads, kind="stable"), first, assume_unique=True)
    fitting = np.searchsorted(np.cumsum(sizes[rest]), _WORKING_ENTRIES)
    return np.concatenate([first, rest[: max(fitting, _WORKING_PER_SITE * cardinality.count)]])


class _Ascent:
    """Projected gradient ascent with Nesterov's momentum, backtracking and restarts (FISTA)."""

    def __init__(self, duals: Array, weights: Array) -> None:
        self.duals = duals
        self._previous = duals
        self._weights = weights
        self._momentum = 1.0
        self._step = 0.0

    def climb(self, entries: Entries, cardinality: Cardinality, softness: float, box: _Box, tick: Tick) -> None:
        weights = self._weights

        def smoothed(duals: Array) -> tuple[float, Array]:
            """Return the smoothed bound, and the fractional choice that it rests on."""
            loads = entries.loads(duals)
            shares = cardinality.shares(loads, softness)
            return float(weights @ duals - shares @ loads + softness / 2 * (shares @ shares)), shares

        self._step = self._step or softness * cardinality.count / float(weights @ box.scale)
        for _ in range(_STEPS):
            tick()
            next_momentum = (1 + (1 + 4 * self._momentum**2) ** 0.5) / 2
            carried_on = self.duals + (self._momentum - 1) / next_momentum * (self.duals - self._previous)
            ahead = np.clip(carried_on, box.lowest, box.highest)
            value, shares = smoothed(ahead)
            slope = weights - entries.served(ahead, shares)
            for _ in range(_MOST_HALVINGS):
                moved = np.clip(ahead + self._step * box.scale * slope / weights, box.lowest, box.highest)
                change = moved - ahead
                promised = slope @ change - (weights / box.scale) @ change**2 / (2 * self._step)
                if smoothed(moved)[0] >= value + promised - _OVERSHOOT * softness:
                    break
                self._step /= 2
            went_uphill = slope @ (moved - self.duals) > 0
            self._momentum = next_momentum if went_uphill else 1.0
            self._previous = self.duals
            self.duals = moved
            self._step *= _LONGER_STEP


def _fill(levels: Array, count: float) -> Array:
    """Return clip(levels - shift, 0, 1) for the shift at which that sums to `count`."""
    if count <= 0 or count >= len(levels):
        return np.full(len(levels), float(count > 0))
    # The shift lies within 1 of the last level that a whole choice would take, and the sum is piecewise linear in it.
    levels = levels - np.partition(levels, -int(count))[-int(count)]
    near = np.sort(levels[(levels > -1) & (levels < 2)])
    bends = np.concatenate([near - 1, near])  # the shifts at which a share starts to fall from 1, and reaches 0
    order = np.argsort(bends, kind="stable")
    falling = np.cumsum(np.where(order < len(near), 1, -1))[:-1]  # how many shares fall, between two bends
    sums = (levels > -1).sum() - np.concatenate([[0], np.cumsum(falling * np.diff(bends[order]))])
    shift = np.interp(-count, -sums, bends[order])
    return np.clip(levels - shift, 0, 1)
