"""The interface that the optimisers see: travel times between numbered nodes."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.progress import Monitor
from ..spec.options import Direction

# Takes sites and a limit. For each site it gives the points in reach, by position, and their times; or None.
Sketch = Callable[[Array, float], "list[tuple[Array, Array] | None]"]


class Wave(NamedTuple):
    times: Array  # seconds from the nearest site; infinite where none reaches
    nearest: Array  # that site's position in the list of sites, or -1


class Engine(ABC):
    """Times are those of serving a node from a site, in the engine's direction of travel, with its call-out."""

    size: int
    direction: Direction
    monitor: Monitor
    reversible = True  # a wave and its reverse give the same time between two nodes
    call_out = 0.0  # seconds before anybody leaves a site
    own_call_outs: Mapping[int, float] = MappingProxyType({})  # seconds by node, for sites that have their own

    @property
    def two_way(self) -> bool:
        """Whether every node reaches all others of its piece."""
        return True

    @abstractmethod
    def trip_times(self, sources: Array, limit: float, direction: Direction) -> Array:
        """Return each node's time for a trip with its nearest source, with no call-out; infinite past `limit`."""

    @abstractmethod
    def pieces(self) -> Array:
        """Number the groups of nodes that are joined. Only a one-way road can keep one from reaching another in it."""

    @abstractmethod
    def routes(self, sites: Array, owners: Array, ends: Array) -> list[Array]:
        """Return the nodes on the way to each end from its nearest site, whose position `owners` gives."""

    def watched(self, monitor: Monitor) -> Engine:
        """Return this engine for another run, which has its own Cancel. The two share their arrays."""
        other = copy.copy(self)
        other.monitor = monitor
        return other

    def from_sites(self, sites: Array, limit: float = np.inf) -> Array:
        """Return each node's time from its nearest site; infinite past `limit`."""
        call_outs = self.call_outs(sites)
        # Sites with the same call-out time share one wave.
        waves = (self._after_call_out(seconds, sites[call_outs == seconds], limit) for seconds in np.unique(call_outs))
        return reduce(np.minimum, waves)

    def call_outs(self, sites: Array) -> Array:
        """Return the seconds before anybody leaves each of these sites."""
        seconds = np.full(len(sites), self.call_out)
        if self.own_call_outs:
            own = np.flatnonzero(np.isin(sites, list(self.own_call_outs)))
            seconds[own] = [self.own_call_outs[node] for node in sites[own].tolist()]
        return seconds

    def calling_out(self, seconds: float, own: Mapping[int, float]) -> Engine:
        """Return this engine with these call-out times. The two share their arrays."""
        other = copy.copy(self)
        other.call_out = seconds
        other.own_call_outs = own
        return other

    def vehicle_places(self, sites: Array) -> Array:
        """Return the node at which each site's vehicle waits, or -1."""
        return np.full(len(sites), -1)

    def from_each(self, sites: Array, limit: float = np.inf) -> Array:
        """Return each node's time from its nearest site, exactly as `nearest` would."""
        return self.from_sites(sites, limit)

    def reaches(
        self, groups: Sequence[Array], limit: float, ceilings: Array | None = None
    ) -> Iterable[tuple[Array, Array]]:
        """For each group of sites, give the nodes in reach, in order, and times to them that none of its sites beats.

        For a single site they are its true times. `ceilings` has for each node the time of some rivals, or infinity.
        Whoever is later than the rivals at a node is later on all that lies behind it. So such a node, and what lies
        behind it, may be left out or given too long a time.
        """
        for sites in groups:
            times = self.from_sites(sites, limit)
            nodes = np.flatnonzero(times < np.inf)
            yield nodes, times[nodes]

    def sketch(self, points: Array) -> Sketch | None:
        """Return a much quicker way to time these nodes, if there is one. Its times are never too short."""
        return None

    def to_points(self, points: Array, limit: float = np.inf) -> Array:
        """Return the time in which a site on each node would serve the nearest of these points."""
        shortest_call_out = min([self.call_out, *self.own_call_outs.values()])
        times = self._towards(points, max(limit - shortest_call_out, 0))
        if self.call_out or self.own_call_outs:
            times += self.call_outs(np.arange(self.size))
            times[times > limit] = np.inf
        return times

    def apart(self, sites: Array, limit: float = np.inf) -> Array:
        """Return each node's separation from the sites: the quicker of the two one-way trips."""
        waves = []
        for index in range(len(sites)):
            waves.append(self.trip_times(sites[[index]], limit, Direction.FROM_SITES))
            waves.append(self.trip_times(sites[[index]], limit, Direction.TO_SITES))
        return np.min(waves, axis=0)

    def nearest(self, sites: Array) -> Wave:
        """Run a full wave from the sites."""
        times = np.full(self.size, np.inf)
        nearest = np.full(self.size, -1, dtype=np.int32)
        for index in range(len(sites)):
            own = self.from_sites(sites[[index]], times.max())
            nearer = own < times
            times[nearer] = own[nearer]
            nearest[nearer] = index
        return Wave(times, nearest)

    def backup(self, sites: Array, wave: Wave) -> Array:
        """Return each node's time once its nearest site is lost."""
        return self.ranked(sites, 2)[1]

    def each_alone(self, sites: Array, wave: Wave, limit: float) -> Iterator[Array]:
        """Yield the times from each site alone. `wave` is that of them all."""
        for index in range(len(sites)):
            yield self.from_sites(sites[[index]], limit)

    def ranked(self, sites: Array, depth: int, limit: float = np.inf) -> Array:
        """Return the times from each node's `depth` nearest sites, least first: shape (depth, size)."""
        if depth == 1 and len(sites):
            return self.nearest(sites).times[None]
        table = np.full((depth, self.size), np.inf)
        for index in range(len(sites)):
            useful_limit = min(limit, table[-1].max())
            insert_ranked(table, self.from_sites(sites[[index]], useful_limit))
        return table

    def _towards(self, points: Array, limit: float) -> Array:
        """As `to_points`, with no call-out."""
        return self.trip_times(points, limit, opposite(self.direction))

    def _after_call_out(self, seconds: float, sites: Array, limit: float) -> Array:
        """As `from_sites`, for sites that all have a call-out of so many seconds."""
        if limit < seconds:
            return np.full(self.size, np.inf)
        times = self.trip_times(sites, limit - seconds, self.direction)
        return times + seconds if seconds else times


def opposite(direction: Direction) -> Direction:
    turned = {Direction.FROM_SITES: Direction.TO_SITES, Direction.TO_SITES: Direction.FROM_SITES}
    return turned.get(direction, direction)


def insert_ranked(table: Array, times: Array) -> None:
    """Merge one more site's times into a table whose columns are sorted."""
    for rank in table:
        later = np.maximum(rank, times)
        np.minimum(rank, times, out=rank)
        times = later  # these move on to the next rank
