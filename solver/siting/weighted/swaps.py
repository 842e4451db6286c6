"""Local search for the columns that save most between them, where each group takes the best of those chosen.

It keeps the effect of every possible swap up to date (Resende and Werneck 2007), and proves nothing.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from ...base.arrays import Array, expand
from ..clock import Tick
from .costs import Column

_NOISE = 1e-12  # of the total saving: a smaller gain is rounding
_SETBACK = 0.02  # of one site's mean loss: the usual size of a setback that a kick may keep
_MOST_KICKED = 3  # columns forced in at once


class Swaps:
    """Columns are positions in the list given. `chosen` has one for each slot."""

    def __init__(self, columns: Sequence[Column], groups: int, start: Sequence[int], new: Array, most_new: int) -> None:
        """`new` marks the columns of which no more than `most_new` may be chosen."""
        self._columns = columns
        self._new = new
        self._most_new = most_new
        starts = np.cumsum([0, *(len(column.groups) for column in columns)])
        entries = np.concatenate([each.savings for each in columns]), np.concatenate([each.groups for each in columns])
        self._by_group = csr_matrix((*entries, starts), shape=(len(columns), groups)).tocsc()
        self.chosen = np.array(start, dtype=np.int64)
        self._held = np.zeros((len(start) + 1, groups))  # each slot's savings; the last row is for no site at all
        for slot, column in enumerate(start):
            self._held[slot, columns[column].groups] = columns[column].savings
        self._first = np.zeros(groups)
        self._second = np.zeros(groups)
        self._slot = np.zeros(groups, dtype=np.int64)
        self._gain = np.zeros(len(columns))  # from adding a column
        self._loss = np.zeros(len(start) + 1)  # from emptying a slot
        self._rescue = np.zeros((len(start) + 1, len(columns)))  # of that loss, by each column
        self._rank(np.arange(groups))
        self._book(np.arange(groups), 1)

    @property
    def saving(self) -> float:
        return float(self._first.sum())

    @property
    def weakest(self) -> int:
        """The slot that would be missed least."""
        return int(self._loss[:-1].argmin())

    def saved_without(self, slot: int) -> Array:
        return np.where(self._slot == slot, self._second, self._first)

    def descend(self, tick: Tick, locked: Sequence[int] = ()) -> list[tuple[int, int]]:
        """Make the best swap while one helps. Return the (slot, column) pairs that were swapped out."""
        undo: list[tuple[int, int]] = []
        while True:
            tick()
            value = self._values()
            value[list(locked)] = -np.inf
            slot, column = divmod(int(value.argmax()), value.shape[1])
            if value[slot, column] <= _NOISE * self.saving:
                return undo
            undo.append(self._swap(slot, column))

    def explore(self, kicks: int, odds: Array, rng: np.random.Generator, tick: Tick) -> None:
        """Force in columns drawn by their odds, mend the rest, and go on from there if little is lost.

        It ends on the best choice that was met.
        """
        self.descend(tick)
        best = self.chosen.copy()
        most = self.saving
        for _ in range(kicks):
            before = self.saving
            undo: list[tuple[int, int]] = []
            for column in rng.choice(len(odds), rng.integers(1, _MOST_KICKED + 1), p=odds / odds.sum()):
                value = self._values()[:, column]
                value[[slot for slot, _ in undo]] = -np.inf
                if np.isfinite(value.max()):
                    undo.append(self._swap(int(value.argmax()), int(column)))
            undo += self.descend(tick, [slot for slot, _ in undo])
            undo += self.descend(tick)
            if self.saving > most * (1 + _NOISE):
                best = self.chosen.copy()
                most = self.saving
            if self.saving < before - _SETBACK * np.median(self._loss[:-1]) * rng.exponential():
                self._place(dict(reversed(undo)))
        self._place(dict(enumerate(best)))

    def _values(self) -> Array:
        """Return what each swap would gain, of shape (slots, columns)."""
        value = self._rescue[:-1] + self._gain
        value -= self._loss[:-1, None]
        value[:, self.chosen] = -np.inf
        if self._new[self.chosen].sum() >= self._most_new and not self._new[self.chosen].all():
            value[np.ix_(~self._new[self.chosen], self._new)] = -np.inf
        return value

    def _swap(self, slot: int, column: int) -> tuple[int, int]:
        old = int(self.chosen[slot])
        self._place({slot: column})
        return slot, old

    def _place(self, columns: dict[int, int]) -> None:
        """Put these columns in these slots."""
        changed = np.zeros(len(self._first), dtype=bool)
        for slot, column in columns.items():
            savings = np.zeros(len(changed))
            savings[self._columns[column].groups] = self._columns[column].savings
            changed |= (savings != self._held[slot]) & (np.maximum(savings, self._held[slot]) >= self._second)
            self._held[slot] = savings
            self.chosen[slot] = column
        groups = np.flatnonzero(changed)
        self._book(groups, -1)
        self._rank(groups)
        self._book(groups, 1)

    def _rank(self, groups: Array) -> None:
        held = self._held[:, groups]
        each = np.arange(len(groups))
        self._slot[groups] = slot = held.argmax(axis=0)
        self._first[groups] = held[slot, each]
        held[slot, each] = 0
        self._second[groups] = held.max(axis=0)

    def _book(self, groups: Array, sign: int) -> None:
        """Add these groups' part in the gains, losses and rescues, or take it out."""
        matrix = self._by_group
        size = len(self._gain)
        self._loss += sign * np.bincount(self._slot[groups], (self._first - self._second)[groups], len(self._loss))
        owner, rank = expand(matrix.indptr[groups + 1] - matrix.indptr[groups])
        entries = matrix.indptr[groups][owner] + rank
        group = groups[owner]
        matters = np.flatnonzero(matrix.data[entries] > self._second[group])
        entries = entries[matters]
        group = group[matters]
        column = matrix.indices[entries]
        saving = matrix.data[entries]
        first = self._first[group]
        self._gain += sign * np.bincount(column, np.maximum(saving - first, 0), size)
        slots = np.unique(self._slot[groups])
        place = np.searchsorted(slots, self._slot[group]) * size + column
        rescue = np.bincount(place, np.minimum(saving, first) - self._second[group], len(slots) * size)
        self._rescue[slots] += sign * rescue.reshape(-1, size)
