"""The straight-line engine: exact distances at one speed."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.progress import Monitor
from ..spec.options import Direction
from .engine import Engine, Wave

_FEW = 30  # up to this many sources, a pass for each is quicker than a search tree


class StraightEngine(Engine):
    """Nodes are points whose coordinates are seconds of one-way travel."""

    def __init__(self, points: Array, direction: Direction, monitor: Monitor) -> None:
        self.size = len(points)
        self.direction = direction
        self.monitor = monitor
        self._x, self._y = np.ascontiguousarray(points.T)

    def trip_times(self, sources: Array, limit: float, direction: Direction) -> Array:
        self.monitor.check()
        if len(sources) > _FEW:
            times = self._query(sources)[0]
        else:
            times = np.full(self.size, np.inf)
            for source in sources:
                np.minimum(times, (self._x - self._x[source]) ** 2 + (self._y - self._y[source]) ** 2, out=times)
            np.sqrt(times, out=times)
        times *= trips(direction)
        times[times > limit] = np.inf
        return times

    def nearest(self, sites: Array) -> Wave:
        if len(sites) <= _FEW:
            return super().nearest(sites)
        self.monitor.check()
        times, nearest = self._query(sites)
        return Wave(times * trips(self.direction) + self.call_out, nearest)

    def with_points(self, points: Array) -> Engine:
        """Return an engine with these nodes after the present ones."""
        every = np.concatenate([np.column_stack([self._x, self._y]), points])
        return StraightEngine(every, self.direction, self.monitor).calling_out(self.call_out, self.own_call_outs)

    def pieces(self) -> Array:
        return np.zeros(self.size, dtype=np.int32)

    def routes(self, sites: Array, owners: Array, ends: Array) -> list[Array]:
        return [np.array(pair) for pair in zip(sites[owners], ends)]

    def _query(self, sources: Array) -> tuple[Array, Array]:
        points = np.column_stack([self._x, self._y])
        return cKDTree(points[sources]).query(points)


def trips(direction: Direction) -> int:
    """Return how often the way between a site and a point is travelled."""
    return 2 if direction == Direction.THERE_AND_BACK else 1
