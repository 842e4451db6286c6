"""What a weighted optimiser is asked and what it answers. Times are seconds, and a site is its block's id."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Array, picked
from ..clock import Tick
from .blocks import Blocks

_SEED_ROWS = 10_000


@dataclass(frozen=True)
class Problem:
    """The arrays have one value for each row of the blocks."""

    blocks: Blocks
    weights: Array
    points: Array  # (rows, 2), in any unit
    pieces: Array
    fixed: Array  # the time from the sites that stay; infinite where none reaches
    existing: tuple[int, ...] = ()  # sites that stand today and may close
    move: int = 0  # how many of those may close and be placed anew
    _latest: dict[tuple[frozenset[int], float], Array] = field(default_factory=dict, init=False, repr=False)

    @property
    def kept(self) -> int:
        return max(len(self.existing) - self.move, 0)

    def times(self, sites: list[int], limit: float = np.inf) -> Array:
        """The latest answer is kept, because one step of a search often ends on the sites that the next starts from."""
        key = frozenset(sites), limit
        if key not in self._latest:
            self._latest.clear()
            self._latest[key] = np.minimum(self.fixed, self.blocks.times(sites, limit))
        return self._latest[key]

    def cost(self, sites: list[int]) -> float:
        """Return the sum of weight times time."""
        live = self.weights > 0
        return float(self.weights[live] @ self.times(sites)[live])

    def sample(self, rows: Array, weights: Array, limits: Array, tick: Tick) -> Problem:
        """Return the problem for a few of the rows, in which no site serves one in more than its limit."""
        blocks = self.blocks.for_rows(rows, self.existing, np.minimum(self.fixed[rows], limits), tick)
        return replace(
            self,
            blocks=blocks,
            weights=weights,
            points=self.points[rows],
            pieces=self.pieces[rows],
            fixed=self.fixed[rows],
        )

    def seeded(self, sites: list[int], count: int, odds: Array, rng: np.random.Generator) -> list[int]:
        """Add sites until there are `count`: near rows drawn by their odds, and far from those drawn before."""
        if len(sites) >= count:
            return list(sites)
        rows = np.arange(len(odds))
        if len(rows) > _SEED_ROWS and odds.any():  # a sample serves as well, at a cost that does not grow with the rows
            rows = picked(odds, rng.random(_SEED_ROWS))
            odds = np.ones(_SEED_ROWS)
        points = self.points[rows]
        squares = np.full(len(rows), np.ptp(points, axis=0).max() ** 2 + 1.0)  # of the distance to the nearest drawn
        sites = list(sites)
        while len(sites) < count:
            pick = int(picked(odds * squares, rng.random(1))[0])
            (site,) = self.blocks.sites_near(rows[[pick]])
            sites.append(self.blocks.nearest(int(rows[pick]), sites) if site in sites else site)
            squares = np.minimum(squares, ((points - points[pick]) ** 2).sum(axis=1))
        return sites

    def in_pieces(self, pieces: Array) -> list[int]:
        """Return a site in each of these pieces, near its heaviest row."""
        sites: list[int] = []
        for piece in pieces:
            heaviest = int(np.where(self.pieces == piece, self.weights, -1).argmax())
            sites.append(self.blocks.nearest(heaviest, sites))
        return sites


@dataclass(frozen=True)
class Solution:
    sites: list[int]  # the new ones, and any existing ones that could have closed but stay
    value: float  # a cost or a time, as the goal has it
    bound: float  # no sites have a lower value
    timed_out: bool = False
