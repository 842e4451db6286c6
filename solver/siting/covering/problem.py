"""What an optimiser is asked and what it answers. Times are seconds."""

from __future__ import annotations

import time
from dataclasses import dataclass, field

from ...base.arrays import Array, no_nodes
from ...base.progress import Monitor
from ...travel.engine import Engine


@dataclass(frozen=True)
class Problem:
    """Place sites on `allowed` nodes so that each `demand` node has `depth` sites within the least radius.

    The caller sees to it that each piece with demand holds enough allowed or fixed nodes.
    """

    engine: Engine
    demand: Array
    allowed: Array  # best listed row by row across the map, which keeps each witness's reach compact
    neighbours: Array  # (4, nodes): the nodes east, south, west and north, or -1
    fixed: Array = field(default_factory=no_nodes)  # sites that stay
    depth: int = 1
    separation: float = 0.0  # the least time between two new sites


@dataclass(frozen=True)
class Covering:
    sites: Array  # the new sites: nodes, or points where sites are free of the grid
    radius: float
    bound: float | None  # no placement has a smaller radius; None where nothing was proven
    timed_out: bool = False
    floor: float = 0.0  # the radius that a site in every allowed place would still leave


class OutOfTime(Exception):  # noqa: N818
    """Unwinds a search at its time limit. The search then returns the best that it has."""


class Clock:
    """The only way in which wall time enters a search, so a run that ends early repeats exactly."""

    def __init__(self, seconds: float, monitor: Monitor) -> None:
        self.monitor = monitor
        self.seconds = seconds
        self.reserve = 0.0  # seconds kept back for finishing
        self._start = self._shown = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def tick(self) -> None:
        """Move the bar, and raise if the user has cancelled or the time is up."""
        now = time.monotonic()
        if now - self._shown > 0.1:
            self._shown = now
            # Most searches end well before the limit, so the bar moves fastest at first.
            self.monitor.advance(((now - self._start) / self.seconds) ** 0.5)
        if now - self._start + self.reserve >= self.seconds:
            raise OutOfTime
