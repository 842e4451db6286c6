"""The allowed sites as blocks, which are split only where they matter.

One wave from all of a block's sites at once gives times that none of them beats. So a few thousand waves can stand
for a million sites. A *row* is a point of demand, by its position in the list that the blocks were made for.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..clock import Tick

_FEW_SITES = 256  # each gets its own wave from the start
_FEW_QUICK_SITES = 6000  # the same, where times need no wave
_HALVED = 32  # a block of no more sites is only halved, as that is often enough


class Reach(NamedTuple):
    rows: Array
    times: Array  # seconds

    def within(self, limits: Array) -> Array:
        """Return the rows that are reached within their limits. `limits` has a value for every row."""
        return self.rows[self.times <= limits[self.rows]]


class Blocks(ABC):
    """A block is known by its id. The id of one that holds a single site also stands for that site."""

    quick: bool  # times cost next to nothing
    infers = False  # small blocks get no waves, which works only if no wave stops early
    sketched = False  # times may be too long, so they serve no proof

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
    def sites_near(self, rows: Array) -> list[int]:
        """Return an allowed site close to each of these rows. Some may be the same."""

    @abstractmethod
    def sites_towards(self, sites: Sequence[int], rows: Array, shares: Array) -> list[int]:
        """Return allowed sites close to the points that lie these shares of the way from each site to its row."""

    @abstractmethod
    def for_rows(self, rows: Array, others: Sequence[int], limits: Array, tick: Tick) -> Blocks:
        """Return quick blocks for a few of the rows, in which these sites and the allowed ones keep their ids.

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

    def sketch(self) -> Blocks | None:
        """Return blocks with the same sites, whose single sites are timed much more quickly, if there are any."""
        return None

    def near_to(self, sites: Sequence[int], margin: float, least: float) -> tuple[Blocks, Array]:
        """Return a cap for each row, and blocks with the same sites whose waves stop at those caps.

        A cap is the row's time from these sites plus the margin, and at least `least`.
        """
        return self, np.maximum(self.times(sites) + margin, least)

    def piece(self, block: int) -> int:
        """Return the piece of ground that holds all of a root's sites, and those of the blocks split from it."""
        return 0


def few(sites: int, quick: bool) -> bool:
    """Say whether so many sites are best each given a column from the start."""
    return sites <= (_FEW_QUICK_SITES if quick else _FEW_SITES)


def reach_of(times: Array, limit: float) -> Reach:
    rows = np.flatnonzero((times <= limit) & (times < np.inf))
    return Reach(rows, times[rows])


def quarters(members: Array, points: Array) -> list[Array]:
    """Part sites by the largest squares of a quadtree that part them at all."""
    x = points[members, 0]
    y = points[members, 1]
    low = np.array([x.min(), y.min()])
    high = np.array([x.max(), y.max()])
    if (low == high).all():
        return np.array_split(members, min(len(members), 4))
    shift = np.minimum(low, 0)  # no square spans zero
    low -= shift
    high -= shift
    side = 2.0 ** np.floor(np.log2(high.max()))
    while (low // side == high // side).all():
        side /= 2
    border = (low // side + 1) * side
    east = x - shift[0] >= border[0]
    north = y - shift[1] >= border[1]
    quarter = east if len(members) <= _HALVED and east.any() else east + 2 * north
    parts = [members[quarter == each] for each in range(4)]
    return [part for part in parts if len(part)]
