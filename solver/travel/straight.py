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
        times = self._distances(sources)
        times *= trips(direction)
        times[times > limit] = np.inf
        return times

    def nearest(self, sites: Array) -> Wave:
        if len(sites) <= _FEW:
            return super().nearest(sites)
        self.monitor.check()
        times, nearest = self._nearest_by_tree(sites)
        return Wave(times * trips(self.direction) + self.call_out, nearest)

    def with_points(self, points: Array) -> Engine:
        """Return an engine with these nodes after the present ones."""
        every = np.concatenate([np.column_stack([self._x, self._y]), points])
        engine = StraightEngine(every, self.direction, self.monitor)
        return engine.calling_out(self.call_out, self.own_call_outs)

    def pieces(self) -> Array:
        return np.zeros(self.size, dtype=np.int32)

    def routes(self, sites: Array, owners: Array, ends: Array) -> list[Array]:
        return [np.array(pair) for pair in zip(sites[owners], ends)]

    def _distances(self, sources: Array) -> Array:
        """Return each node's distance from its nearest source."""
        if len(sources) > _FEW:
            return self._nearest_by_tree(sources)[0]
        least_square = np.full(self.size, np.inf)
        for source in sources:
            x = self._x[source]
            y = self._y[source]
            np.minimum(least_square, (self._x - x) ** 2 + (self._y - y) ** 2, out=least_square)
        return np.sqrt(least_square, out=least_square)

    def _nearest_by_tree(self, sources: Array) -> tuple[Array, Array]:
        """Return each node's distance from its nearest source, and that source's position in the list."""
        points = np.column_stack([self._x, self._y])
        return cKDTree(points[sources]).query(points)


def trips(direction: Direction) -> int:
    """Return how often the way between a site and a point is travelled."""
    return 2 if direction == Direction.THERE_AND_BACK else 1
