"""The partial set covering problem: the fewest sites that miss no more than some weight.

It starts from enough sites. Sampling first takes out as many as it can. Then each attempt asks the maximal covering
problem for one count: it finds fewer sites, or its duals prove how many are needed.
"""

from __future__ import annotations

import contextlib

from ...base.messages import joined, plural
from ..clock import Clock, OutOfTime
from .most_covered import MaximalCover, Verdict
from .problem import Solution

_FIRST_STRIDE = 0.2  # the share of the sites that one attempt tries to do without; it halves on each failure
_ROUNDS = 6  # that an attempt may spend at first; doubled whenever taking out a single site stalls
_BRISK = 0.015  # of the sites: the proof waits while a round of sampling takes out so many
_SAMPLING_PATIENCE = 6  # rounds in a row that take out no site
_SAMPLES_PER_ROUND = 3  # rounds of sampling between two of the proof. They then take about equally long
_AIM = 0.85  # of the best count: the proof works on this count until its bound comes close


def fewest(cover: MaximalCover, sites: list[int], may_miss: float, clock: Clock) -> tuple[Solution, int]:
    """Return the fewest sites that were found, and the proven least count."""
    if cover.meets([], may_miss):
        return Solution([], cover.missed([]), 0.0), 0
    search = _Search(cover, sites, may_miss, clock)
    timed_out = True
    with contextlib.suppress(OutOfTime):
        if cover.is_sampled:
            search.sample()
        search.prove()
        timed_out = False
    least = max(search.least, cover.least_count(may_miss))
    return Solution(search.sites, cover.missed(search.sites), 0.0, timed_out), min(least, len(search.sites))


def fewer_as_good(cover: MaximalCover, sites: list[int], may_miss: float, clock: Clock) -> list[int]:
    """Take out one site at a time while no more is missed, and give up at the first that resists."""
    if cover.meets([], may_miss):
        return []
    with contextlib.suppress(OutOfTime):
        while len(sites) > max(cover.least_count(may_miss), 1):
            start = cover.without_weakest(sites, len(sites) - 1, clock.tick)
            if cover.attempt(start, may_miss, _ROUNDS, clock.tick) != Verdict.POSSIBLE:
                break
            sites = cover.latest
    return sites


class _Search:
    """`sites` are always enough, and fewer than `least` never are."""

    def __init__(self, cover: MaximalCover, sites: list[int], may_miss: float, clock: Clock) -> None:
        self._cover = cover
        self._may_miss = may_miss
        self._clock = clock
        self.sites = sites
        self.least = 1
        clock.follow(lambda: self.sites)

    def sample(self) -> None:
        """Take out sites by sampling until that stalls. Once it slows down, it takes turns with the proof."""
        while self._thin() >= max(_BRISK * len(self.sites), 1):
            pass
        idle = 0
        while idle < _SAMPLING_PATIENCE and self.least < len(self.sites):
            self._attempt(max(int(_AIM * len(self.sites)), self._halfway), rounds=1)
            for _ in range(_SAMPLES_PER_ROUND):
                idle = 0 if self._thin() else idle + 1

    def prove(self) -> None:
        stride = _FIRST_STRIDE
        rounds = _ROUNDS
        while self.least < len(self.sites):
            have = len(self.sites)
            count = max(have - max(int(have * stride), 1), self.least)
            if self._cover.is_sampled:  # the sites are good already, so the work goes to the bound
                count = max(count, self._halfway)
            verdict = self._attempt(count, rounds)
            if verdict == Verdict.UNKNOWN and count == have - 1:
                rounds *= 2
            elif verdict != Verdict.POSSIBLE:
                stride /= 2

    @property
    def _halfway(self) -> int:
        """The count in the middle of those that are still in doubt."""
        return (self.least + len(self.sites) - 1) // 2

    def _thin(self) -> int:
        """Sample once, and return how many sites that took out."""
        self._say()
        had = len(self.sites)
        self.sites = self._cover.thin(self.sites, self._may_miss, self._clock.tick)
        return had - len(self.sites)

    def _attempt(self, count: int, rounds: int) -> Verdict:
        """Ask whether so many sites are enough, and take note of what is found and proven."""
        self._say()
        cover = self._cover
        start = cover.without_weakest(self.sites, count, self._clock.tick)
        verdict = cover.attempt(start, self._may_miss, rounds, self._clock.tick)
        self.least = max(self.least, cover.least_count(self._may_miss))
        if verdict == Verdict.POSSIBLE:
            self.sites = cover.latest
        elif verdict == Verdict.IMPOSSIBLE:
            self.least = max(self.least, count + 1)
        return verdict

    def _say(self) -> None:
        best = plural(len(self.sites), "Best so far: 1 new site.", "Best so far: {count} new sites.")
        proven = plural(self.least, "At least 1 new site is needed.", "At least {count} new sites are needed.")
        self._clock.say(joined(best, proven))
