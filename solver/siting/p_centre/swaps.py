"""Weighted swap search for a set cover: n options that cover each row `need` times. It proves nothing."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ..clock import Tick
from .set_cover import SetCover

_REST = 2  # steps for which an option that moved stays put, so that a swap is not undone at once
_EXTRA_REST = 3  # one that left rests up to this many more, at random, which breaks longer cycles
_TIE_BREAK = 0.5  # random, and less than the step between two weights
_FEW_CHOSEN = 2  # up to this many chosen options, one that has just come in may leave again at once


class SwapSearch:
    """Swaps one chosen option at a time. Rows that stay uncovered gain weight until a swap takes them in.

    A slot is a position in the list of chosen options. A row hangs on the options that cover it if none can be spared.
    """

    def __init__(self, set_cover: SetCover, count: int, start: Array, rng: np.random.Generator) -> None:
        """Begin with the options most like `start`, a bool array of (sites, rows), topped up greedily."""
        self._set_cover = set_cover
        self._rng = rng
        covers = set_cover.covers
        options = len(covers)
        self._options_of = [np.flatnonzero(row) for row in np.ascontiguousarray(covers.T)]  # that cover each row
        self._chosen: list[int] = []
        self._clashes = np.zeros(options, dtype=np.int32)  # for each option, how many chosen ones rule it out
        self._short = set_cover.need.astype(np.int64)  # how many more times each row must be covered
        self._choose_first(min(count, options), start)
        self._complete = set_cover.clashes is None or len(self._chosen) == count
        self._held = covers[self._chosen]  # (slots, rows): what each chosen option covers
        self._weight = np.ones(len(self._short))
        # For each option, the weight of the uncovered rows that it covers.
        self._gain = self._tally(np.flatnonzero(self._short > 0))
        # For each slot and option, the weight of the rows that hang on the slot and that the option covers too.
        self._rescue = np.zeros((len(self._chosen), options))
        for row in np.flatnonzero(self._short == 0).tolist():
            self._add_rescue(row, 1.0)
        self._rested = np.zeros(options, dtype=np.int64)  # the step from which an option may move again
        self._step = 0

    def run(self, steps: int, tick: Tick) -> Array | None:
        """Go on for so many steps; return the chosen options as soon as they cover every row."""
        if not self._complete:
            return None
        for _ in range(steps):
            uncovered = np.flatnonzero(self._short > 0)
            if not len(uncovered) or not self._chosen:
                break
            tick()
            self._step += 1
            for row in uncovered:
                self._weight[row] += 1
                self._gain[self._options_of[row]] += 1
            self._swap_for(uncovered[self._rng.integers(len(uncovered))])
        if (self._short > 0).any():
            return None
        return np.array(self._chosen, dtype=np.int64)

    def _choose_first(self, count: int, start: Array) -> None:
        """Fill each slot with the option that covers most of what its site in `start` did, or else most of the rest."""
        for slot in range(count):
            wanted = self._short > 0
            if slot < len(start) and (start[slot] & wanted).any():
                wanted &= start[slot]
            score = self._tally(np.flatnonzero(wanted))
            score[self._clashes > 0] = -1
            if score.max() < 0:
                break
            option = int(score.argmax())
            self._chosen.append(option)
            self._clashes += self._ruled_out_by(option)
            self._short -= self._set_cover.covers[option]

    def _swap_for(self, row: int) -> None:
        """Make the best swap that brings in an option which covers this row."""
        options = self._options_of[row]
        options = options[self._rested[options] <= self._step]
        if not len(options):
            return
        none_to_spare = self._short >= 0
        loss = self._held @ (self._weight * none_to_spare)  # for each slot, if its option leaves
        if len(loss) > _FEW_CHOSEN:
            loss[self._rested[self._chosen] > self._step] = np.inf
        value = self._rescue.take(options, axis=1)  # (slots, options)
        value += self._gain[options] + self._rng.random(len(options)) * _TIE_BREAK
        value -= loss[:, None]
        clashes = self._clashes[options]
        if self._set_cover.clashes is None:
            value[:, clashes > 0] = -np.inf
        else:
            for slot, leaving in enumerate(self._chosen):
                clashes_with_others = clashes > self._ruled_out_by(leaving)[options]
                value[slot, clashes_with_others] = -np.inf
        slot, best = divmod(int(value.argmax()), len(options))
        if value[slot, best] > -np.inf:
            self._swap(slot, int(options[best]))

    def _swap(self, slot: int, entering: int) -> None:
        leaving = self._chosen[slot]
        held = self._set_cover.covers[entering]
        changed = np.flatnonzero(self._held[slot] != held)
        short_before = self._short[changed]
        short_after = short_before + np.where(held[changed], -1, 1)
        for row in changed[short_before == 0]:
            self._add_rescue(row, -self._weight[row])
        self._held[slot] = held
        self._short[changed] = short_after
        self._chosen[slot] = entering
        for row in changed[short_after == 0]:
            self._add_rescue(row, self._weight[row])
        for row in changed[(short_before > 0) != (short_after > 0)]:
            if self._short[row] > 0:
                self._gain[self._options_of[row]] += self._weight[row]
            else:
                self._gain[self._options_of[row]] -= self._weight[row]
        if self._set_cover.clashes is None:  # each rules out only itself
            self._clashes[leaving] = 0
            self._clashes[entering] = 1
        else:
            self._clashes += self._ruled_out_by(entering)
            self._clashes -= self._ruled_out_by(leaving)
        self._rested[leaving] = self._step + _REST + self._rng.integers(_EXTRA_REST)
        self._rested[entering] = self._step + _REST

    def _add_rescue(self, row: int, weight: float) -> None:
        """Add to `_rescue` a row that is only just covered, or with a negative weight take it out."""
        for slot in self._held[:, row].nonzero()[0]:
            self._rescue[slot][self._options_of[row]] += weight

    def _tally(self, rows: Array) -> Array:
        """Count how many of these rows each option covers."""
        tally = np.zeros(len(self._set_cover.covers))
        for row in rows:
            tally[self._options_of[row]] += 1
        return tally

    def _ruled_out_by(self, option: int) -> Array:
        """Mark the options that choosing this one rules out, itself included."""
        if self._set_cover.clashes is not None:
            return self._set_cover.clashes(option)
        return np.arange(len(self._set_cover.covers)) == option
