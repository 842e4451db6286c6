"""The witness search for the p-centre problem:

    choose n sites S to minimise the radius, max over demand j of min over s in S of time(s, j).

Demand is far too large to handle whole, so a few hard points, the witnesses, stand for it. Each trial asks
whether n sites can reach all witnesses within a trial radius:

- If they can, one full wave measures those sites, and the points that they miss become witnesses.
- If they provably cannot, no n sites reach all the demand either, and the trial radius is a lower bound.

`least_radius.py` takes turns at both until the best radius is within the gap of the bound. `fewest.py` asks the same
question for falling n at a fixed radius. `trials.py` holds what the two share.

Effort is counted in swaps and branches, never in seconds, so a run that meets no time limit repeats exactly. The
constants in those modules were tuned on the benchmark. They decide how soon a search ends, and none bears on the proof.
"""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array
from ..clock import Clock, OutOfTime
from .fewest import CountSearch
from .least_radius import RadiusSearch
from .problem import Solution
from .space import Space
from .trials import Trials

_FINISHING_WAVES = 10  # the time kept back for finishing, as a multiple of the time that measuring the start took
_MOST_FINISHING = 0.05  # of the time limit: the most that is kept back for finishing
_TIME_FOR_RADIUS = 0.35  # of the time limit: kept back by `fewest`, for the least radius at the final count


class Search:
    """Each method goes on from the best sites and the witnesses that the one before it left."""

    def __init__(self, space: Space, start: Array, gap: float, rng: np.random.Generator, clock: Clock) -> None:
        """`gap` is a share, not per cent."""
        self._clock = clock
        self._floor = space.floor()
        began = clock.elapsed
        measured = space.measure(start, np.inf)
        wave_seconds = clock.elapsed - began
        self._finishing_seconds = min(_FINISHING_WAVES * wave_seconds, _MOST_FINISHING * clock.seconds)
        self._trials = Trials(space, measured, rng, clock)
        self._radius_search = RadiusSearch(self._trials, bound=self._floor, gap=gap)
        self._timed_out = False

    def minimise(self, most_effort: float = math.inf) -> Solution:
        """Find the least radius for as many sites as the best placement has."""
        search = self._radius_search
        self._clock.reserve = self._finishing_seconds
        try:
            search.close_gap(most_effort)
            self._clock.reserve = 0.0
            search.polish()
        except OutOfTime:
            self._timed_out = True
            self._clock.reserve = 0.0
            search.finish_early()
        best = self._trials.best
        bound = min(search.bound, best.radius)
        return Solution(best.sites, best.radius, bound, timed_out=self._timed_out, floor=self._floor)

    def fewer_as_good(self) -> Array | None:
        """Look briefly for fewer sites with no greater radius than the best have."""
        before = self._trials.best
        if len(before.sites) > 1 and before.radius > 0:
            self.fewest(before.radius, patient=False)
        sites = self._trials.best.sites
        return sites if len(sites) < len(before.sites) else None

    def fewest(self, target: float, patient: bool = True) -> int:
        """Take sites out of the best placement while it meets the target; return the proven least count.

        Unless it is `patient`, it gives up at the first stall, and logs nothing.
        """
        search = CountSearch(self._trials, target, patient)
        self._clock.reserve = _TIME_FOR_RADIUS * self._clock.seconds if patient else 0.0
        try:
            search.run()
        except OutOfTime:
            self._timed_out = True
        self._trials.return_to_best()
        return min(search.bound, len(self._trials.best.sites))
