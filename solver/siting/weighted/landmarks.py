"""Blocks on open ground, where the waves of the blocks around a small one bound its times without a wave of its own.

For any block A and site s, time(A, j) <= time(A, s) + time(s, j). So no site of a block B reaches j sooner than
time(A, j) less A's longest time into B. That is tight where B lies between A and j, and on ground of a fairly even
speed some neighbour does for every j.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array, lengths
from ...travel.engine import Engine
from .blocks import Reach
from .node_blocks import NodeBlocks

_SMALL = 1 / 250  # of the nodes that it reaches: the parts of a block with fewer sites get no waves
_NEIGHBOURS = 20  # two rings of blocks, nearly
_STEPS = 30_000  # times are kept as 16-bit steps up to the limit, rounded down


class LandmarkBlocks(NodeBlocks):
    """Its blocks must all be asked about one limit, or they are timed by waves after all."""

    infers = True

    def __init__(self, engine: Engine, points: Array, pieces: Array, allowed: Array, rows: Array) -> None:
        super().__init__(engine, points, pieces, allowed, rows)
        self._limit = np.nan
        self._steps: dict[int, Array] = {}  # each node's time from a block that has had a wave
        self._middles = np.zeros((0, 2))  # of those blocks
        self._small: dict[int, int] = {}  # for each block whose parts get no waves, the wave that holds it

    def reach(self, blocks: Sequence[int], limit: float) -> list[Reach]:
        if limit != self._limit:
            self._limit = limit
            self._steps = {}
            self._middles = np.zeros((0, 2))
            self._small = {}
        inferred = {block for block in blocks if self._parents.get(block) in self._small and not self.is_site(block)}
        waved = iter(super().reach([block for block in blocks if block not in inferred], limit))
        return [self._infer(block) if block in inferred else next(waved) for block in blocks]

    def _remember(self, block: int, limit: float, nodes: Array, times: Array) -> None:
        if np.isfinite(limit) and not self.is_site(block):
            self._steps[block] = np.full(self._engine.size, _STEPS, dtype=np.int16)
            self._steps[block][nodes] = times * (_STEPS / limit)
            self._middles = np.vstack([self._middles, self._points[self._members[block]].mean(axis=0)])
            if self.size(block) <= _SMALL * len(nodes):
                self._small[block] = block

    def _infer(self, block: int) -> Reach:
        members = self._members[block]
        self._small[block] = holder = self._small[self._parents[block]]
        waves = list(self._steps.values())
        call_out = int(self._engine.call_out * _STEPS / self._limit)
        steps = self._steps[holder].copy()
        for near in np.argsort(lengths(self._middles - self._points[members].mean(axis=0)))[:_NEIGHBOURS]:
            longest = int(waves[near][members].max())
            if longest < _STEPS:  # its wave reached all of this block
                np.maximum(steps, waves[near] - np.int16(max(longest + 1 - call_out, 0)), out=steps)
        steps = steps[self._rows]
        rows = np.flatnonzero(steps < _STEPS)
        return Reach(rows, steps[rows] * (self._limit / _STEPS))
