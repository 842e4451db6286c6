"""The lower bound on the cost, by Lagrangian duality.

Give each group any dual up to its cap. A column's load is what its entries would gain at those duals:

    load = sum over its entries of weight * max(0, the group's dual - price).

Then no n columns cost less than  sum(weight * dual) - the n largest loads.  The proof rests on this sum alone,
never on how the duals were found. Good ones are found by accelerated ascent on a smoothed form of that sum.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ...base.arrays import Array, expand
from ..clock import Tick
from .costs import Column, Costs

_MARGIN = 1e-12  # of the terms of the sum: far above its rounding error
_LOOKS = 3  # at all columns, in one call
_STEPS = 30  # between those looks
_WORKING_ENTRIES = 400_000  # the steps see only the most loaded columns: as many as have this many entries,
_WORKING_PER_SITE = 4  # and at least this many for each site
_TRUST = 0.25  # of a dual: how far it may move between looks. Entries priced above that are left out
_LEAST_DUAL = 0.2  # of the mean cost: added to each dual's scale, so that one of 0 can still move
_LONGER_STEP = 1.1  # after each step; it is halved whenever it overshoots
_MOST_HALVINGS = 8
_OVERSHOOT = 1e-3  # of the softness: how much is put down to the kinks of the loads, and let pass
_LEAST_SOFTNESS = 1e-9  # of the best cost


@dataclass(frozen=True)
class Cardinality:
    """How many columns are chosen: `count` in all, of which at least `kept` are `existing` and all are `forced`."""

    count: int
    existing: Array  # a mark for each column
    kept: int
    forced: Array  # likewise

    def among(self, columns: Array) -> Cardinality:
        return Cardinality(self.count, self.existing[columns], self.kept, self.forced[columns])

    def best(self, loads: Array) -> Array:
        """Return the choice with the greatest load."""
        order = np.lexsort((-loads, ~self.forced))
        kept = order[self.existing[order]][: self.kept]
        return np.concatenate([kept, order[~np.isin(order, kept)][: self.count - len(kept)]])

    def shares(self, loads: Array, softness: float) -> Array:
        """Return a fractional choice, in which columns within `softness` of the last chosen one get a part."""
        shares = self.forced.astype(float)
        free = ~self.forced
        shares[free] = _fill(loads[free] / softness, self.count - int(self.forced.sum()))
        if shares[self.existing].sum() < self.kept:
            for kind, count in ((self.existing, self.kept), (~self.existing, self.count - self.kept)):
                shares[free & kind] = _fill(loads[free & kind] / softness, count - int((self.forced & kind).sum()))
        return shares


class Relaxed(NamedTuple):
    bound: float
    duals: Array  # for each group; the next call starts from them
    loads: Array  # for each column, at those duals
    shares: Array  # each column's part in the fractional answer


class Entries:
    """The entries of some columns, end to end."""

    def __init__(self, groups: Array, prices: Array | None, weights: Array, starts: Array, size: int) -> None:
        """`prices` is None where all are 0, which makes the loads linear in the duals."""
        self._groups = groups
        self._prices = prices
        self._weights = weights
        self._size = size
        self._starts = starts
        if prices is None:
            self._matrix = csr_matrix((weights, groups, starts), shape=(len(starts) - 1, size))
        else:
            self._sums = csr_matrix(
                (weights, np.arange(len(groups), dtype=np.int32), starts), shape=(len(starts) - 1, len(groups))
            )

    @classmethod
    def of(cls, columns: Sequence[Column], costs: Costs) -> Entries:
        groups, prices, weights = (np.concatenate(part) for part in list(zip(*columns))[2:])
        starts = np.cumsum([0, *(len(column.entry_groups) for column in columns)]).astype(np.int32)
        return cls(groups.astype(np.int32), prices if costs.within is None else None, weights, starts, len(costs.caps))

    def sizes(self, highest: Array) -> Array:
        """Count each column's entries that matter up to these duals."""
        if self._prices is None:
            return np.diff(self._starts)
        return np.diff(np.searchsorted(np.flatnonzero(self._prices < highest.take(self._groups)), self._starts))

    def part(self, columns: Array, highest: Array) -> Entries:
        """Return these columns, with the entries that matter up to these duals."""
        owner, entries = self._entries(columns)
        if self._prices is not None:
            matter = self._prices[entries] < highest[self._groups[entries]]
            owner = owner[matter]
            entries = entries[matter]
        starts = np.searchsorted(owner, np.arange(len(columns) + 1)).astype(np.int32)
        prices = None if self._prices is None else self._prices[entries]
        return Entries(self._groups[entries], prices, self._weights[entries], starts, self._size)

    def loads(self, duals: Array) -> Array:
        if self._prices is None:
            return self._matrix @ duals
        gains = duals.take(self._groups)
        gains -= self._prices
        return self._sums @ np.maximum(gains, 0, out=gains)

    def served(self, duals: Array, shares: Array) -> Array:
        """Return the weight in each group that these shares of the columns take on at these duals."""
        if self._prices is None:
            return self._matrix.T @ shares
        used = np.flatnonzero(shares)
        owner, entries = self._entries(used)
        groups = self._groups[entries]
        return np.bincount(
            groups, self._weights[entries] * shares[used][owner] * (duals[groups] > self._prices[entries]), self._size
        )

    def _entries(self, columns: Array) -> tuple[Array, Array]:
        owner, rank = expand(np.diff(self._starts)[columns])
        return owner, self._starts[columns][owner] + rank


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
        scale = costs.caps
        lowest = np.zeros(len(duals))
        highest = costs.caps
        if costs.within is None:
            scale = np.abs(duals) + _LEAST_DUAL * best / costs.weights.sum()
            lowest = duals - _TRUST * scale
            highest = np.minimum(duals + _TRUST * scale, costs.caps)
        first = np.union1d(chosen, np.flatnonzero(cardinality.existing))
        rest = np.setdiff1d(np.argsort(-loads, kind="stable"), first, assume_unique=True)
        fitting = np.searchsorted(np.cumsum(entries.sizes(highest)[rest]), _WORKING_ENTRIES)
        working = np.concatenate([first, rest[: max(fitting, _WORKING_PER_SITE * cardinality.count)]])
        ascent.climb(
            entries.part(working, highest), cardinality.among(working), softness, scale, (lowest, highest), tick
        )
    return Relaxed(bound, duals, loads, cardinality.shares(loads, softness))


def least_count(entries: Entries, costs: Costs, duals: Array, enough: float) -> int:
    """Return a number of sites such that fewer cannot bring the cost down to `enough`."""
    paid = float(costs.weights @ duals)
    largest = np.cumsum(np.append(0, np.sort(entries.loads(duals))[::-1]))
    return int((paid - largest - _MARGIN * abs(paid) > enough).sum())


class _Ascent:
    """Projected gradient ascent with Nesterov's momentum, backtracking and restarts (FISTA)."""

    def __init__(self, duals: Array, weights: Array) -> None:
        self.duals = self._previous = duals
        self._weights = weights
        self._momentum = 1.0
        self._step = 0.0

    def climb(
        self,
        entries: Entries,
        cardinality: Cardinality,
        softness: float,
        scale: Array,
        limits: tuple[Array, Array],
        tick: Tick,
    ) -> None:
        """Take some steps. each dual moves in proportion to its `scale`, and stays within its limits."""
        weights = self._weights

        def smoothed(duals: Array) -> tuple[float, Array]:
            loads = entries.loads(duals)
            shares = cardinality.shares(loads, softness)
            return float(weights @ duals - shares @ loads + softness / 2 * (shares @ shares)), shares

        self._step = self._step or softness * cardinality.count / float(weights @ scale)
        for _ in range(_STEPS):
            tick()
            following = (1 + (1 + 4 * self._momentum**2) ** 0.5) / 2
            ahead = np.clip(self.duals + (self._momentum - 1) / following * (self.duals - self._previous), *limits)
            value, shares = smoothed(ahead)
            slope = weights - entries.served(ahead, shares)
            for _ in range(_MOST_HALVINGS):
                moved = np.clip(ahead + self._step * scale * slope / weights, *limits)
                promised = slope @ (moved - ahead) - (weights / scale) @ (moved - ahead) ** 2 / (2 * self._step)
                if smoothed(moved)[0] >= value + promised - _OVERSHOOT * softness:
                    break
                self._step /= 2
            self._momentum = following if slope @ (moved - self.duals) > 0 else 1.0
            self._previous = self.duals
            self.duals = moved
            self._step = self._step * _LONGER_STEP


def _fill(levels: Array, count: float) -> Array:
    """Return clip(levels - shift, 0, 1) for the shift at which that sums to `count`."""
    if count <= 0 or count >= len(levels):
        return np.full(len(levels), float(count > 0))
    # The shift lies within 1 of the last level that a whole choice would take, and the sum is piecewise linear in it.
    levels = levels - np.partition(levels, -int(count))[-int(count)]
    near = np.sort(levels[(levels > -1) & (levels < 2)])
    bends = np.concatenate([near - 1, near])
    order = np.argsort(bends, kind="stable")
    sloping = np.cumsum(np.where(order < len(near), 1, -1))[:-1]
    sums = (levels > -1).sum() - np.concatenate([[0], np.cumsum(sloping * np.diff(bends[order]))])
    return np.clip(levels - np.interp(-count, -sums, bends[order]), 0, 1)
