"""The columns that stand for all allowed sites: one for each block that has not been split."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..clock import Tick
from .blocks import Blocks, Reach
from .costs import Column, Costs
from .swaps import Swaps

_BATCH = 32  # blocks timed between ticks
_SKETCHED_BATCH = 64


class ExtraRows(NamedTuple):
    """Rows of the costs that the blocks lack. They come after the real ones."""

    added_to: Callable[[int, Reach], Reach]  # takes a block and its reach
    real_row: Array  # for every row, real or extra: a real one in the same place


class Table:
    """At any moment, every allowed site has a column in `columns` that is at least as good as its own."""

    def __init__(self, blocks: Blocks, costs: Costs, existing: Sequence[int], extra: ExtraRows | None = None) -> None:
        """`existing` are the sites that stand today but may close."""
        self.blocks = blocks
        self.costs = costs
        self.existing = list(existing)
        self._extra = extra
        self.columns: dict[int, Column] = {}
        self._known: dict[int, Column] = {}  # also those that another stands for
        self._twins: dict[bytes, list[int]] = {}  # blocks with the same column. If there is a site, it is the first
        self.is_filled = False
        self.timed_by_samples = 0  # of the blocks that have been timed

    @property
    def quick(self) -> bool:
        """Whether columns are exact, and cost next to nothing."""
        return self.costs.exact and self.blocks.quick

    def fill(self, tick: Tick) -> None:
        """Make the first columns. If `tick` raises, the table is not yet usable, and this can be called again."""
        if not self.is_filled:
            self.add([*self.existing, *self.blocks.roots()], tick)
            self.is_filled = True

    def column(self, block: int) -> Column:
        return self._known[block]

    def add(self, blocks: Sequence[int], tick: Tick) -> None:
        new = [block for block in dict.fromkeys(blocks) if block not in self._known]
        size = _SKETCHED_BATCH if self.blocks.sketched else _BATCH
        for start in range(0, len(new), size):
            tick()
            batch = new[start : start + size]
            for block, reach in zip(batch, self.blocks.reach(batch, self.costs.limit)):
                self._known[block] = self.costs.column(self._extra.added_to(block, reach) if self._extra else reach)
                self._enter(block)

    @property
    def timed(self) -> int:
        """How many blocks have been timed."""
        return len(self._known)

    def with_blocks(self, blocks: Blocks) -> Table:
        """Return an empty table like this one, for other blocks of the same sites."""
        return Table(blocks, self.costs, self.existing, self._extra)

    def rows_in(self, groups: Array, rng: np.random.Generator) -> Array:
        """Draw a real row from each of these groups."""
        rows = self.costs.rows_in(groups, rng)
        return self._extra.real_row[rows] if self._extra else rows

    def swaps(self, favoured: Sequence[int], start: list[int], kept: int) -> tuple[list[int], Swaps]:
        """Set up swaps among these timed blocks, in which `kept` existing sites stay. Also return each column's id."""
        self.add(start, lambda: None)
        ids = list(dict.fromkeys([*favoured, *start, *self.existing]))
        column_of = {block: column for column, block in enumerate(ids)}
        swaps = Swaps(
            columns=[self._known[block] for block in ids],
            groups=len(self.costs.caps),
            start=[column_of[site] for site in start],
            new=~np.isin(ids, self.existing),
            most_new=len(start) - kept,
        )
        return ids, swaps

    def split(self, block: int, tick: Tick) -> list[int]:
        """Put a block's parts in its place, and return them."""
        parts = self.blocks.split(block)
        self.add(parts, tick)
        if block not in parts:
            self.columns.pop(block, None)
            # It will not enter a bound again, so its entries can go.
            self._known[block] = self._known[block].without_entries()
        return parts

    def descend(self, block: int, saved: Array, tick: Tick) -> int:
        """Follow the most promising parts of a block down to one site. `saved` is each group's saving without it."""
        while (site := self.blocks.site_in(block)) is None:
            parts = self.split(block, tick)
            gains = [gain(self._known[part], saved) for part in parts]
            block = parts[int(np.argmax(gains))]
        self.add([site], tick)
        return self.stand_in(site)

    def stand_in(self, site: int) -> int:
        """Return the site whose column in the table is this one's."""
        return site if site in self.columns else self._twins[_key(self._known[site])][0]

    def _enter(self, block: int) -> None:
        """Where a site does all that a block does, it stands for the block. That keeps ties from multiplying."""
        column = self._known[block]
        if not self.costs.exact or block in self.existing:
            self.columns[block] = column
            return
        twins = self._twins.setdefault(_key(column), [])
        if twins and self.blocks.is_site(twins[0]):
            return
        self.columns[block] = column
        if self.blocks.is_site(block):
            for twin in twins:
                self.columns.pop(twin, None)
            twins.clear()
        twins.append(block)


def gain(column: Column, saved: Array) -> float:
    """Return what a column saves beyond what each group has saved already."""
    return float(np.maximum(column.savings - saved[column.groups], 0).sum())


def _key(column: Column) -> bytes:
    return hashlib.blake2b(column.groups.tobytes() + column.savings.tobytes()).digest()
