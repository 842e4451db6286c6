"""The allowed sites as blocks, which are split only where they matter.

One wave from all of a block's sites at once gives times that none of them beats. So a few thousand waves can stand
for a million sites. A *row* is a point of demand, by its position in the list that the blocks were made for.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, expand, lengths
from ...base.units import ROUNDING
from ...travel.engine import Engine
from ..clock import Tick

_FEW_SITES = 256  # each gets its own wave from the start
_FEW_QUICK_SITES = 6000  # the same, where times need no wave
_LARGEST_ROOT = 1 / 64  # of the sites: a larger block is not worth a wave
_HALVED = 32  # a block of no more sites is only halved, as that is often enough
TABLE_ROWS = 400  # up to this many rows, a reverse wave from each gives the time from every site,
_TABLE_SIZE = 40_000_000  # if those waves pass no more nodes than this in all


class Reach(NamedTuple):
    rows: Array
    times: Array  # seconds

    def within(self, limits: Array) -> Array:
        """Return the rows that are reached within their limits. `limits` has a value for every row."""
        return self.rows[self.times <= limits[self.rows]]


class Blocks(ABC):
    """A block is a number. One that holds a single site also serves as that site's name."""

    quick: bool  # times cost next to nothing

    @property
    def listed(self) -> bool:
        """Whether the sites are so few that each has a column from the start."""
        return all(map(self.is_site, self.roots()))

    @abstractmethod
    def roots(self) -> list[int]:
        """Return blocks that hold every allowed site between them."""

    @abstractmethod
    def split(self, block: int) -> list[int]:
        """Return up to four blocks that hold the same sites."""

    @abstractmethod
    def is_site(self, block: int) -> bool: ...

    @abstractmethod
    def size(self, block: int) -> float:
        """Return a measure of how far the block's times may be below its sites'."""

    @abstractmethod
    def site_in(self, block: int) -> int | None:
        """Return one of the block's sites, if they are all so close together that any will do."""

    @abstractmethod
    def reach(self, blocks: Sequence[int], limit: float) -> list[Reach]:
        """Return the rows that each block reaches within the limit, in times that none of its sites beats."""

    @abstractmethod
    def times(self, sites: Sequence[int], limit: float = np.inf) -> Array:
        """Return each row's true time from the nearest of these sites. Past the limit, it may be infinite."""

    @abstractmethod
    def around(self, rows: Array, seconds: float) -> int | None:
        """Return a block in which to look for a site within this time of all these rows; None if there is none."""

    @abstractmethod
    def nearest(self, row: int, taken: Sequence[int]) -> int:
        """Return an allowed site close to a row, in its piece if possible, other than those taken."""

    @abstractmethod
    def for_rows(self, rows: Array, others: Sequence[int], limits: Array, tick: Tick) -> Blocks:
        """Return quick blocks for a few of the rows, in which these sites and the allowed ones keep their names.

        Each row's times need be known only up to its limit.
        """

    @property
    @abstractmethod
    def most_rows(self) -> int:
        """How many rows `for_rows` can take."""

    def against(self, rivals: Array) -> Blocks:
        """Return blocks with the same sites, whose times may be too long or missing for rows that rivals reach sooner.

        `rivals` is each row's time from some other sites. Whoever is first at a node is first on all that lies behind
        it, so a wave need not go on from there.
        """
        return self

    def piece(self, block: int) -> int:
        """Return the piece of ground that holds all of a root's sites, and those of the blocks split from it."""
        return 0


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
        # For each block that has had a wave: its limit, and the runs of nodes that it reached, as (first, length).
        # The waves of its children need no other nodes.
        self._reached: dict[int, tuple[float, Array, Array]] = {}
        self._rivals: Array | None = None  # for each node

    def on(self, nodes: Array) -> list[int]:
        """Name the sites on these nodes, allowed or not. Two on one node get two names."""
        names: dict[int, None] = {}
        for node in nodes:
            name = self._block(node[None])
            if name in names:
                name = len(self._members)
                self._members.append(node[None])
            names[name] = None
        return list(names)

    def nodes(self, sites: Sequence[int]) -> Array:
        return np.array([self._members[site][0] for site in sites], dtype=np.int64)

    def roots(self) -> list[int]:
        if not self._roots and few(len(self._allowed), self.quick):
            self._roots = self.on(self._allowed)
        elif not self._roots:
            pieces = self._pieces[self._allowed]
            parts = [self._allowed[pieces == piece] for piece in np.unique(pieces)]
            while any(len(part) > len(self._allowed) * _LARGEST_ROOT for part in parts):
                large = [len(part) > len(self._allowed) * _LARGEST_ROOT for part in parts]
                parts = [
                    each
                    for part, split in zip(parts, large)
                    for each in (quarters(part, self._points) if split else [part])
                ]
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
        families: dict[int, list[int]] = {}
        for block in blocks:
            families.setdefault(self._parents.get(block, -1), []).append(block)
        found = {}
        for parent, family in families.items():
            groups = [self._members[block] for block in family]
            for block, (nodes, times) in zip(family, self._engine.soonest(groups, limit, self._within(parent, limit))):
                if not self.is_site(block):
                    self._remember(block, limit, nodes, times)
                rows = self._row_of[nodes]
                found[block] = Reach(rows[rows >= 0], times[rows >= 0])
        return [found[block] for block in blocks]

    def times(self, sites: Sequence[int], limit: float = np.inf) -> Array:
        if not len(sites):
            return np.full(len(self._rows), np.inf)
        return self._engine.from_each(self.nodes(sites), limit)[self._rows]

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

    def for_rows(self, rows: Array, others: Sequence[int], limits: Array, tick: Tick) -> NodeBlocks:
        table = TableBlocks(self._engine, self._points, self._pieces, self._allowed, self._rows[rows])
        table._members = self._members
        table._singles = self._singles
        return table.filled(self.nodes(others), limits, tick)

    def against(self, rivals: Array) -> Blocks:
        if self.quick:
            return self
        blocks = NodeBlocks(*self.parts)
        blocks._members = self._members
        blocks._singles = self._singles
        blocks._rivals = np.full(self._engine.size, np.inf)
        blocks._rivals[self._rows] = rivals
        return blocks

    def is_table_for(self, rows: Array, allowed: Array) -> bool:
        return self.quick and np.array_equal(rows, self._rows) and np.array_equal(allowed, self._allowed)

    @property
    def most_rows(self) -> int:
        return min(TABLE_ROWS, _TABLE_SIZE // self._engine.size)

    def _to_row(self, row: int, sites: Array, limit: float) -> Array:
        return self._engine.to_points(self._rows[[row]], limit)[sites]

    def _remember(self, block: int, limit: float, nodes: Array, times: Array) -> None:
        if self._rivals is not None:
            nodes = nodes[times <= self._rivals[nodes] * ROUNDING]
        firsts = np.flatnonzero(np.diff(nodes, prepend=-2) != 1)
        self._reached[block] = limit, nodes[firsts], np.diff(firsts, append=len(nodes))

    def _within(self, parent: int, limit: float) -> Array | None:
        if parent not in self._reached or self._reached[parent][0] < limit:
            return None
        _, firsts, counts = self._reached[parent]
        run, rank = expand(counts)
        return firsts[run] + rank

    def _block(self, members: Array) -> int:
        if len(members) == 1 and int(members[0]) in self._singles:
            return self._singles[int(members[0])]
        if len(members) == 1:
            self._singles[int(members[0])] = len(self._members)
        self._members.append(members)
        return len(self._members) - 1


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


def few(sites: int, quick: bool) -> bool:
    """Say whether so many sites are best each given a column from the start."""
    return sites <= (_FEW_QUICK_SITES if quick else _FEW_SITES)


def reach_of(times: Array, limit: float) -> Reach:
    rows = np.flatnonzero((times <= limit) & (times < np.inf))
    return Reach(rows, times[rows])


def quarters(members: Array, points: Array) -> list[Array]:
    """Part sites by the largest squares of a quadtree that part them at all."""
    own = points[members]
    extent = np.ptp(own, axis=0).max()
    if not extent:
        return np.array_split(members, min(len(members), 4))
    own = own - np.minimum(own.min(axis=0), 0)  # no square spans zero
    side = 2.0 ** np.floor(np.log2(own.max()))
    while not np.ptp(squares := own // side, axis=0).any():
        side /= 2
    quarter = (squares - squares.min(axis=0)) @ (1, 2)
    if len(members) <= _HALVED and np.ptp(squares[:, 0]):
        quarter %= 2
    return [members[quarter == each] for each in np.unique(quarter)]
