"""Local search for the columns that save most between them, where each group takes the best of those chosen.

It keeps the effect of every possible swap up to date (Resende and Werneck 2007), and proves nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ...base.arrays import Array, expand, least_per_group
from ..clock import Tick
from .costs import Column

_NOISE = 1e-12  # of the total saving: a smaller gain is rounding
_SETBACK = 0.02  # of one site's mean loss: the usual size of a setback that a kick may keep
_MOST_KICKED = 3  # columns forced in at once
_LARGE = 600_000  # slots times columns: from here, one look at all swaps is followed by many of them


class _Entries(NamedTuple):
    """What every column saves in some groups."""

    group: Array
    column: Array
    saving: Array


class Swaps:
    """Columns are positions in the list given. `chosen` has one for each slot."""

    def __init__(self, columns: Sequence[Column], groups: int, start: Sequence[int], new: Array, most_new: int) -> None:
        """`new` marks the columns of which no more than `most_new` may be chosen."""
        self._columns = columns
        self._new = new
        self._most_new = most_new
        starts = np.cumsum([0, *(len(column.groups) for column in columns)])
        savings = np.concatenate([column.savings for column in columns])
        in_groups = np.concatenate([column.groups for column in columns])
        self._by_group = csr_matrix((savings, in_groups, starts), shape=(len(columns), groups)).tocsc()
        self.chosen = np.array(start, dtype=np.int64)
        self._no_slot = len(start)
        self._slot_of = np.full(len(columns), self._no_slot)
        self._slot_of[self.chosen] = np.arange(len(start))
        # For each group: the most that a chosen column saves, the next most, and the slot of the first
        self._first = np.zeros(groups)
        self._second = np.zeros(groups)
        self._slot = np.full(groups, self._no_slot)
        self._gain = np.zeros(len(columns))  # from adding a column
        self._loss = np.zeros(len(start) + 1)  # from emptying a slot
        self._rescue = np.zeros((len(start) + 1, len(columns)))  # of that loss, by each column
        every = np.arange(groups)
        entries = self._entries(every)
        self._rank(every, entries)
        self._book(every, entries, 1)

    @property
    def saving(self) -> float:
        return float(self._first.sum())

    def saved_without(self, slot: int) -> Array:
        return np.where(self._slot == slot, self._second, self._first)

    def promise(self) -> Array:
        """Return what each column's best swap would gain; 0 for a chosen one."""
        best = self._values().max(axis=0)
        best[self.chosen] = 0
        return best

    def runners_up(self, count: int) -> list[int]:
        """Return the columns that would be added next, one after the other, if there were more slots."""
        saved = self._first.copy()
        gains = self._gain.copy()  # each only falls, so a column that still leads after a new look is the best
        found: list[int] = []
        while len(found) < count and gains.max() > _NOISE * self.saving:
            column = int(gains.argmax())
            groups, savings = self._columns[column][:2]
            gains[column] = np.maximum(savings - saved[groups], 0).sum()
            if gains[column] >= gains.max() and gains[column] > 0:
                found.append(column)
                saved[groups] = np.maximum(saved[groups], savings)
                gains[column] = 0
        return found

    @property
    def least_loss(self) -> float:
        """The saving that `drop_weakest` would lose."""
        return float(self._loss[:-1].min())

    def drop_weakest(self) -> None:
        """Take away the slot that is missed least. The later slots move up."""
        slot = int(self._loss[:-1].argmin())
        column = self.chosen[slot]
        self._slot_of[column] = self._no_slot
        self._update(self._columns[column].groups)
        self.chosen = np.delete(self.chosen, slot)
        self._loss = np.delete(self._loss, slot)
        self._rescue = np.delete(self._rescue, slot, axis=0)
        self._slot[self._slot > slot] -= 1
        self._slot_of[self._slot_of > slot] -= 1
        self._no_slot -= 1

    def descend(self, tick: Tick, locked: Sequence[int] = ()) -> list[tuple[int, int]]:
        """Make the best swap while one helps. Return the (slot, column) pairs that were swapped out."""
        undo: list[tuple[int, int]] = []
        while True:
            tick()
            value = self._values()
            value[list(locked)] = -np.inf
            slot, column = divmod(int(value.argmax()), value.shape[1])
            least = _NOISE * self.saving
            if value[slot, column] <= least:
                return undo
            undo.append(self._swap(slot, column))
            if value.size >= _LARGE:
                undo += self._more_swaps(value.max(axis=0), least, locked, tick)

    def explore(self, kicks: int, odds: Array, rng: np.random.Generator, tick: Tick) -> None:
        """Force in columns drawn by their odds, mend the rest, and go on from there if little is lost.

        It ends on the best choice that was met.
        """
        self.descend(tick)
        best = self.chosen.copy()
        most = self.saving
        for _ in range(kicks):
            before = self.saving
            undo = self._kick(rng.choice(len(odds), rng.integers(1, _MOST_KICKED + 1), p=odds / odds.sum()))
            undo += self.descend(tick, locked=[slot for slot, _ in undo])
            undo += self.descend(tick)
            if self.saving > most * (1 + _NOISE):
                best = self.chosen.copy()
                most = self.saving
            if self.saving < before - _SETBACK * np.median(self._loss[:-1]) * rng.exponential():
                self._place(dict(reversed(undo)))
        self._place(dict(enumerate(best)))

    def _kick(self, columns: Array) -> list[tuple[int, int]]:
        undo: list[tuple[int, int]] = []
        for column in columns.tolist():
            value = self._values_of(column)
            value[[slot for slot, _ in undo]] = -np.inf
            if np.isfinite(value.max()):
                undo.append(self._swap(int(value.argmax()), column))
        return undo

    def _more_swaps(self, promise: Array, least: float, locked: Sequence[int], tick: Tick) -> list[tuple[int, int]]:
        """Swap in those of the columns that had a gain, the greatest first, which still have one."""
        undo = []
        for column in np.argsort(-promise, kind="stable")[: np.count_nonzero(promise > least)].tolist():
            value = self._values_of(column)
            value[list(locked)] = -np.inf
            if value.max() > max(least, promise[column] / 2):
                tick()
                undo.append(self._swap(int(value.argmax()), column))
        return undo

    def _values(self) -> Array:
        """Return what each swap would gain, of shape (slots, columns)."""
        value = self._rescue[:-1] + self._gain
        value -= self._loss[:-1, None]
        value[:, self.chosen] = -np.inf
        if self._no_more_new():
            value[np.ix_(~self._new[self.chosen], self._new)] = -np.inf
        return value

    def _values_of(self, column: int) -> Array:
        """The same for one column."""
        value = self._rescue[:-1, column] + self._gain[column] - self._loss[:-1]
        if self._slot_of[column] != self._no_slot:
            value[:] = -np.inf
        elif self._new[column] and self._no_more_new():
            value[~self._new[self.chosen]] = -np.inf
        return value

    def _no_more_new(self) -> bool:
        is_new = self._new[self.chosen]
        return bool(is_new.sum() >= self._most_new and not is_new.all())

    def _swap(self, slot: int, column: int) -> tuple[int, int]:
        old = int(self.chosen[slot])
        self._place({slot: column})
        return slot, old

    def _place(self, columns: dict[int, int]) -> None:
        """Put these columns in these slots."""
        slots = [slot for slot, column in columns.items() if self.chosen[slot] != column]
        changed = np.zeros(len(self._first), dtype=bool)
        for column in [*self.chosen[slots], *(columns[slot] for slot in slots)]:
            groups, savings = self._columns[column][:2]
            changed[groups[savings >= self._second[groups]]] = True
        self._slot_of[self.chosen[slots]] = self._no_slot
        self.chosen[slots] = [columns[slot] for slot in slots]
        self._slot_of[self.chosen[slots]] = slots
        self._update(np.flatnonzero(changed))

    def _update(self, groups: Array) -> None:
        entries = self._entries(groups)
        self._book(groups, entries, -1)
        self._rank(groups, entries)
        self._book(groups, entries, 1)

    def _entries(self, groups: Array) -> _Entries:
        matrix = self._by_group
        owner, rank = expand(matrix.indptr[groups + 1] - matrix.indptr[groups])
        places = matrix.indptr[groups][owner] + rank
        return _Entries(groups[owner], matrix.indices[places], matrix.data[places])

    def _rank(self, groups: Array, entries: _Entries) -> None:
        """Find the first and the second saving of these groups anew."""
        self._first[groups] = 0
        self._second[groups] = 0
        self._slot[groups] = self._no_slot
        held = np.flatnonzero((self._slot_of[entries.column] != self._no_slot) & (entries.saving > 0))
        best = least_per_group(entries.group[held], -entries.saving[held])
        first = held[best]
        self._first[entries.group[first]] = entries.saving[first]
        self._slot[entries.group[first]] = self._slot_of[entries.column[first]]
        others = np.delete(held, best)
        second = others[least_per_group(entries.group[others], -entries.saving[others])]
        self._second[entries.group[second]] = entries.saving[second]

    def _book(self, groups: Array, entries: _Entries, sign: int) -> None:
        """Add these groups' part in the gains, losses and rescues, or take it out."""
        size = len(self._gain)
        lead = self._first[groups] - self._second[groups]
        self._loss += sign * np.bincount(self._slot[groups], lead, len(self._loss))
        matter = np.flatnonzero(entries.saving > self._second[entries.group])
        group, column, saving = (part[matter] for part in entries)
        first = self._first[group]
        self._gain += sign * np.bincount(column, np.maximum(saving - first, 0), size)
        slots = np.flatnonzero(np.bincount(self._slot[groups], minlength=len(self._loss)))
        row_of = np.zeros(len(self._loss), dtype=np.int64)
        row_of[slots] = np.arange(len(slots))
        rescued = np.minimum(saving, first) - self._second[group]
        rescue = np.bincount(row_of[self._slot[group]] * size + column, rescued, len(slots) * size)
        self._rescue[slots] += sign * rescue.reshape(-1, size)
