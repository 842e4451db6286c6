"""What a search may spend, and what it hands back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.progress import Monitor
from ..model.model import Model
from ..model.sites import Sites
from ..spec.study import Study
from .clock import Clock
from .placement import Placement
from .site_ids import SiteIds

_FOR_FREEDOM = 0.1  # of the time limit: kept for using the freedom that the goal leaves
_INSTANT = 1e-9  # seconds


@dataclass(frozen=True)
class Budget:
    """The time limit and the random numbers for one set of sites. The time runs from when this is made."""

    seconds: float
    monitor: Monitor
    rng: np.random.Generator
    clock: Clock  # of the search itself

    @classmethod
    def start(cls, study: Study, monitor: Monitor, rng: np.random.Generator | None = None) -> Budget:
        """Give `rng` to go on with the random numbers of an earlier search."""
        clock = Clock(study.time_limit * (1 - _FOR_FREEDOM), monitor.span(0, 1 - _FOR_FREEDOM))
        return cls(study.time_limit, monitor, rng or np.random.default_rng(study.seed), clock)

    def keep_no_time_back(self) -> None:
        """Give the search the whole time limit. Any freedom is then used only if the search ends early."""
        self.clock.seconds = self.seconds

    def show_by(self, model: Model, locate: Callable[[Any], Array]) -> None:
        """Show the best sites as the search goes. `locate` gives map positions for sites as the optimiser has them."""
        exporter = model.exporter
        self.clock.show = lambda sites: self.monitor.show_sites(lambda: exporter.points(locate(sites)), exporter.crs)

    def freedom_clock(self) -> Clock:
        """Start a clock with the rest of the time, and at least the share that was kept back."""
        seconds = max(self.seconds - self.clock.elapsed, self.seconds - self.clock.seconds, _INSTANT)
        return Clock(seconds, self.monitor.span(1 - _FOR_FREEDOM, 1))


@dataclass(frozen=True)
class Found:
    """The answer of a search."""

    placement: Placement
    timed_out: bool = False
    bound: float | None = None  # on the share, the mean or the count that it sought. The radius has the placement's
    needed: Sites | None = None  # fewer new sites that were found to do as well
    ids: SiteIds | None = None  # with the blocks that it has made, which may serve again
