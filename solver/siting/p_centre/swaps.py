"""Weighted swap search for a set cover: n options that cover each row `need` times. It proves nothing."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ..clock import Tick
from .set_cover import SetCover

_REST = 2  # steps for which an option that moved stays put, so that a swap is not undone at once
_EXTRA_REST = 3  # one that left rests up to this many more, at random, which breaks longer cycles
_TIE_BREAK = 0.5  # random, and less than the step between two weights


class SwapSearch:
    """Swaps one chosen option at a time. Rows that stay uncovered gain weight until a swap takes them in."""

    def __init__(self, set_cover: SetCover, count: int, start: Array, rng: np.random.Generator) -> None:
        """Begin with the options most like `start`, a bool array of (sites, rows), topped up greedily."""
        self._set_cover = set_cover
        self._rng = rng
        covers = set_cover.covers
        self._options_of = [np.flatnonzero(row) for row in np.ascontiguousarray(covers.T)]
        self._clashes = np.zeros(len(covers), dtype=np.int32)
        self._chosen: list[int] = []
        short = set_cover.need.astype(np.int64)
        for place in range(min(count, len(covers))):
            wanted = start[place] & (short > 0) if place < len(start) else short > 0
            score = self._tally(np.flatnonzero(wanted if wanted.any() else short > 0))
            score[self._clashes > 0] = -1
            if score.max() < 0:
                break
            self._chosen.append(int(score.argmax()))
            self._clashes += self._bars(self._chosen[-1])
            short -= covers[self._chosen[-1]]
        self._complete = set_cover.clashes is None or len(self._chosen) == count
        self._short = short  # how many more times each row must be covered
        self._held = covers[self._chosen]
        self._weight = np.ones(len(short))
        self._gain = self._tally(np.flatnonzero(short > 0))
        # For each chosen option, the weight of the rows that hang on it and that each other option covers too.
        self._rescue = np.zeros((len(self._chosen), len(covers)))
        for row in np.flatnonzero(short == 0).tolist():
            self._book(row, 1.0)
        self._rested = np.zeros(len(covers), dtype=np.int64)  # the step from which an option may move again
        self._step = 0

    def run(self, steps: int, tick: Tick) -> Array | None:
        """Go on for so many steps; return the chosen options as soon as they cover every row."""
        for _ in range(steps):
            open_rows = np.flatnonzero(self._short > 0)
            if not len(open_rows) or not self._chosen or not self._complete:
                break
            tick()
            self._step += 1
            for row in open_rows:
                self._weight[row] += 1
                self._gain[self._options_of[row]] += 1
            self._swap_for(open_rows[self._rng.integers(len(open_rows))])
        return None if (self._short > 0).any() or not self._complete else np.array(self._chosen, dtype=np.int64)

    def _swap_for(self, row: int) -> None:
        """Make the best swap that brings in an option which covers this row."""
        options = self._options_of[row]
        options = options[self._rested[options] <= self._step]
        if not len(options):
            return
        loss = self._held @ (self._weight * (self._short >= 0))
        if len(loss) > 2:
            loss[self._rested[self._chosen] > self._step] = np.inf
        value = self._rescue.take(options, axis=1)
        value += self._gain[options] + self._rng.random(len(options)) * _TIE_BREAK
        value -= loss[:, None]
        barred = self._clashes[options] > 0
        if self._set_cover.clashes is None:
            value[:, barred] = -np.inf
        else:
            for place, option in enumerate(self._chosen):
                value[place, self._clashes[options] > self._bars(option)[options]] = -np.inf
        place, best = divmod(int(value.argmax()), len(options))
        if value[place, best] > -np.inf:
            self._swap(place, int(options[best]))

    def _swap(self, place: int, option: int) -> None:
        old = self._chosen[place]
        entering = self._set_cover.covers[option]
        changed = np.flatnonzero(self._held[place] != entering)
        before = self._short[changed]
        after = before + np.where(entering[changed], -1, 1)
        for row in changed[before == 0]:
            self._book(row, -self._weight[row])
        self._held[place] = entering
        self._short[changed] = after
        self._chosen[place] = option
        for row in changed[after == 0]:
            self._book(row, self._weight[row])
        for row in changed[(before > 0) != (after > 0)]:
            self._gain[self._options_of[row]] += self._weight[row] if self._short[row] > 0 else -self._weight[row]
        if self._set_cover.clashes is None:
            self._clashes[old] = 0
            self._clashes[option] = 1
        else:
            self._clashes += self._bars(option)
            self._clashes -= self._bars(old)
        self._rested[old] = self._step + _REST + self._rng.integers(_EXTRA_REST)
        self._rested[option] = self._step + _REST

    def _book(self, row: int, weight: float) -> None:
        """Add to `_rescue` a row that is only just covered, or with a negative weight take it out."""
        for place in self._held[:, row].nonzero()[0]:
            self._rescue[place][self._options_of[row]] += weight

    def _tally(self, rows: Array) -> Array:
        """Count how many of these rows each option covers."""
        tally = np.zeros(len(self._set_cover.covers))
        for row in rows:
            tally[self._options_of[row]] += 1
        return tally

    def _bars(self, option: int) -> Array:
        """Mark the options that choosing this one rules out, itself included."""
        if self._set_cover.clashes is not None:
            return self._set_cover.clashes(option)
        return np.arange(len(self._set_cover.covers)) == option
