"""Blocks of sites that stand on the nodes of an engine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array, lengths
from ...base.segments import quick_tree
from ...base.units import ROUNDING
from ...travel.engine import Engine, Sketch
from ..clock import Tick
from .blocks import Blocks, Reach, few, quarters, reach_of

_LARGEST_ROOT = 1 / 64  # of the sites: a larger block is not worth a wave
TABLE_ROWS = 400  # up to this many rows, a reverse wave from each gives the time from every site
_TABLE_SIZE = 40_000_000  # nodes that those waves may pass in all

_Kind = TypeVar("_Kind", bound="NodeBlocks")


class NodeBlocks(Blocks):
    """Sites on the nodes of an engine."""

    quick = False

    def __init__(self, engine: Engine, points: Array, pieces: Array, allowed: Array, rows: Array) -> None:
        """`points` and `pieces` are those of every node; `allowed` and `rows` are nodes.

        Blocks are tightest if the points are in cells, so that they are squares of whole cells.
        """
        self._engine = engine
        self._points = points
        self._pieces = pieces
        self._allowed = allowed
        self._rows = rows
        self.parts = engine, points, pieces, allowed, rows
        self._row_of = np.full(engine.size, -1, dtype=np.int32)
        self._row_of[rows] = np.arange(len(rows))
        self._members: list[Array] = []
        self._singles: dict[int, int] = {}
        self._children: dict[int, list[int]] = {}
        self._parents: dict[int, int] = {}
        self._roots: list[int] = []
        # Each of these gets one item when that is first needed. They are lists so that twins can share them.
        self._trees: list[cKDTree] = []  # of the allowed sites
        self._sketches: list[Sketch | None] = []
        self._ceilings: Array | None = None  # for each node: no wave needs to arrive later

    def on(self, nodes: Array) -> list[int]:
        """Return the ids of sites on these nodes, allowed or not. Two on one node get two ids."""
        ids: dict[int, None] = {}
        for node in nodes:
            site = self._block(node[None])
            if site in ids:
                site = len(self._members)
                self._members.append(node[None])
            ids[site] = None
        return list(ids)

    def nodes(self, sites: Sequence[int]) -> Array:
        return np.array([self._members[site][0] for site in sites], dtype=np.int64)

    @property
    def listed(self) -> bool:
        return few(len(self._allowed), self.quick)

    def roots(self) -> list[int]:
        if not self._roots and self.listed:
            self._roots = self.on(self._allowed)
        elif not self._roots:
            pieces = self._pieces[self._allowed]
            parts = [part for piece in np.unique(pieces) for part in self._small_parts(self._allowed[pieces == piece])]
            self._roots = [self._block(part) for part in parts]
        return self._roots

    def split(self, block: int) -> list[int]:
        if block not in self._children:
            self._children[block] = [self._block(part) for part in quarters(self._members[block], self._points)]
            self._parents.update(dict.fromkeys(self._children[block], block))
        return self._children[block]

    def is_site(self, block: int) -> bool:
        return len(self._members[block]) == 1

    def size(self, block: int) -> float:
        return len(self._members[block]) - 1

    def site_in(self, block: int) -> int | None:
        return block if self.is_site(block) else None

    def piece(self, block: int) -> int:
        return int(self._pieces[self._members[block][0]])

    def reach(self, blocks: Sequence[int], limit: float) -> list[Reach]:
        groups = [self._members[block] for block in blocks]
        found = []
        for block, (nodes, times) in zip(blocks, self._engine.reaches(groups, limit, self._ceilings)):
            self._remember(block, limit, nodes, times)
            rows = self._row_of[nodes]
            found.append(Reach(rows[rows >= 0], times[rows >= 0]))
        return found

    def times(self, sites: Sequence[int], limit: float = np.inf) -> Array:
        if not len(sites):
            return np.full(len(self._rows), np.inf)
        if self._ceilings is None or not self._engine.reversible:
            return self._engine.from_each(self.nodes(sites), limit)[self._rows]
        ((nodes, seconds),) = self._engine.reaches([self.nodes(sites)], limit, self._ceilings)
        times = np.full(self._engine.size, np.inf)
        times[nodes] = seconds
        return times[self._rows]

    def around(self, rows: Array, seconds: float) -> int | None:
        able = self._allowed
        for row in rows:
            able = able[self._to_row(row, able, seconds) <= seconds]
        return self._block(able) if len(able) else None

    def nearest(self, row: int, taken: Sequence[int]) -> int:
        node = self._rows[row]
        free = self._allowed[~np.isin(self._allowed, self.nodes(taken))]
        own = free[self._pieces[free] == self._pieces[node]]
        free = own if len(own) else free
        return self._block(free[[lengths(self._points[free] - self._points[node]).argmin()]])

    def sites_near(self, rows: Array) -> list[int]:
        return self._nearest_to(self._points[self._rows[rows]])

    def sites_towards(self, sites: Sequence[int], rows: Array, shares: Array) -> list[int]:
        starts = self._points[self.nodes(sites)]
        return self._nearest_to(starts + shares[:, None] * (self._points[self._rows[rows]] - starts))

    def for_rows(self, rows: Array, others: Sequence[int], limits: Array, tick: Tick) -> NodeBlocks:
        table = TableBlocks(self._engine, self._points, self._pieces, self._allowed, self._rows[rows])
        return self._twin(table).filled(self.nodes(others), limits, tick)

    def against(self, rivals: Array) -> Blocks:
        if self.quick:
            return self
        ceilings = np.full(self._engine.size, np.inf)
        ceilings[self._rows] = rivals
        return self.below(ceilings)

    def below(self, ceilings: Array) -> NodeBlocks:
        """As `against`, with the rivals' time for every node, which stops the waves sooner."""
        blocks = self._twin(NodeBlocks(*self.parts))
        ceilings = ceilings * ROUNDING
        blocks._ceilings = ceilings if self._ceilings is None else np.minimum(ceilings, self._ceilings)
        return blocks

    def near_to(self, sites: Sequence[int], margin: float, least: float) -> tuple[Blocks, Array]:
        ceilings = np.maximum(self._engine.from_each(self.nodes(sites)) + margin, least)
        return self.below(ceilings), ceilings[self._rows]

    def sketch(self) -> Blocks | None:
        if self.quick:
            return None
        if not self._sketches:
            self._sketches.append(self._engine.sketch(self._rows))
        (sketch,) = self._sketches
        if sketch is None:
            return None
        blocks = self._twin(_SketchedBlocks(*self.parts))
        blocks.sketch_of = sketch
        return blocks

    def is_table_for(self, rows: Array, allowed: Array) -> bool:
        return self.quick and np.array_equal(rows, self._rows) and np.array_equal(allowed, self._allowed)

    @property
    def most_rows(self) -> int:
        return min(TABLE_ROWS, _TABLE_SIZE // self._engine.size)

    def _twin(self, other: _Kind) -> _Kind:
        """Give other blocks of the same sites the ids that they have here."""
        other._members = self._members
        other._singles = self._singles
        other._trees = self._trees
        other._sketches = self._sketches
        other._ceilings = self._ceilings
        return other

    def _nearest_to(self, points: Array) -> list[int]:
        if not self._trees:
            self._trees.append(quick_tree(self._points[self._allowed]))
        _, nearest = self._trees[0].query(points)
        return [self._block(node[None]) for node in self._allowed[nearest]]

    def _small_parts(self, members: Array) -> list[Array]:
        """Quarter these sites until each part is small enough for a root."""
        if len(members) <= len(self._allowed) * _LARGEST_ROOT:
            return [members]
        return [small for part in quarters(members, self._points) for small in self._small_parts(part)]

    def _to_row(self, row: int, sites: Array, limit: float) -> Array:
        return self._engine.to_points(self._rows[[row]], limit)[sites]

    def _remember(self, block: int, limit: float, nodes: Array, times: Array) -> None:
        """Take note of a block's wave, if a subclass needs it again."""

    def _block(self, members: Array) -> int:
        if len(members) == 1 and int(members[0]) in self._singles:
            return self._singles[int(members[0])]
        if len(members) == 1:
            self._singles[int(members[0])] = len(self._members)
        self._members.append(members)
        return len(self._members) - 1


class _SketchedBlocks(NodeBlocks):
    """Only for single sites. One that the sketch cannot time gets a true wave."""

    sketched = True
    sketch_of: Sketch

    def reach(self, blocks: Sequence[int], limit: float) -> list[Reach]:
        sketches = self.sketch_of(self.nodes(blocks), limit)
        waved = iter(super().reach([block for block, each in zip(blocks, sketches) if each is None], limit))
        return [next(waved) if each is None else Reach(*each) for each in sketches]


class TableBlocks(NodeBlocks):
    """For few rows: a reverse wave from each gives its time from every node, and no further wave is needed."""

    quick = True

    def filled(self, others: Array, limits: Array, tick: Tick) -> TableBlocks:
        """Run the waves, each up to its row's limit. `others` are the nodes of sites that are not among the allowed."""
        self._sites = np.union1d(self._allowed, others)
        self._table = np.empty((len(self._sites), len(self._rows)), dtype=np.float32)
        for row, limit in enumerate(limits):
            tick()
            self._table[:, row] = self._engine.to_points(self._rows[[row]], limit)[self._sites]
        return self

    def reach(self, blocks: Sequence[int], limit: float) -> list[Reach]:
        return [reach_of(self._least(self._members[block]), limit) for block in blocks]

    def times(self, sites: Sequence[int], limit: float = np.inf) -> Array:
        return self._least(self.nodes(sites))

    def _to_row(self, row: int, sites: Array, limit: float) -> Array:
        return self._table[np.searchsorted(self._sites, sites), row]

    def _least(self, nodes: Array) -> Array:
        return self._table[np.searchsorted(self._sites, nodes)].min(axis=0, initial=np.inf).astype(float)
