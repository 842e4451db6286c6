"""Choose n sites to minimise the time within which a given share of the weight is reached.

It asks the maximal covering problem at trial times. Sites that meet the share lower the answer, and a proof that
none can makes the trial time a bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...base.arrays import weighted_quantile
from ...base.messages import joined, message
from ...base.units import ROUNDING
from ...base.wording import at_least, minutes
from ..clock import Clock, OutOfTime, Tick
from .most_covered import HAIR, MaximalCover, Verdict
from .problem import Problem, Solution

_ANY_TIME = 1e12  # seconds
_FIRST_TRIAL = 0.7  # of the best time, while there is no bound: low enough to be ruled out cheaply
_CLOSE = 0.02  # of the best time: from here, or from twice the gap, the time that closes the gap is tried itself
_FIRST_STRIDE = 0.3  # of the best time: how far below it the sampling aims. It halves whenever that gains little
_LAST_STRIDE = 0.01
_SAMPLING_ROUNDS = 3  # at each such time
_ROUNDS = 40  # that an attempt may spend at first; doubled whenever the closing time stalls


def least_time(
    problem: Problem, start: list[int], need: float, gap: float, rng: np.random.Generator, clock: Clock
) -> Solution:
    """`need` is the weight to be reached, and `start` some sites that reach it at all.

    On one-way roads they may not. If no others are found that do, the value is infinite.
    """
    may_miss = _may_miss(problem, need)

    def time_for(sites: list[int]) -> float:
        return weighted_quantile(problem.times(sites), problem.weights, need)

    sites = start
    best = time_for(start)
    bound = 0.0
    stuck = 0.0  # the last trial time that was settled neither way
    rounds = _ROUNDS
    timed_out = False
    clock.follow(lambda: sites)
    try:
        if math.isinf(best):
            sites = _reaching(problem, start, may_miss, rng, clock.tick)
            best = time_for(sites)
        for better in _sampled(problem, sites, need, rng, clock.tick):
            sites = better
            best = time_for(sites)
            clock.say(_progress_line(best, bound))
    except OutOfTime:
        timed_out = True
    while bound * (1 + gap) < best < math.inf and not timed_out:
        clock.say(_progress_line(best, bound))
        # A trial must lie below the best time by more than rounding, or the best sites would meet it.
        closing = min(best / (1 + gap) * ROUNDING, best / ROUNDING)
        trial = _trial(max(bound, stuck), closing, max(2 * gap, _CLOSE) * best)
        cover = MaximalCover(problem, np.full(len(problem.weights), trial), len(sites), rng)
        verdict = Verdict.UNKNOWN
        try:
            verdict = cover.attempt(sites, may_miss, rounds, clock.tick)
            clock.tick()
        except OutOfTime:
            timed_out = True
        found = time_for(cover.latest)
        if verdict == Verdict.IMPOSSIBLE:
            bound = best if trial >= best / ROUNDING else trial  # times that are so close count as the same
        elif found >= best and trial == closing:
            stuck = 0.0
            rounds *= 2
        elif found >= best:
            stuck = trial
        if found < best:
            sites = cover.latest
            best = found
    return Solution(sites, best, min(bound, best), timed_out)


def _may_miss(problem: Problem, need: float) -> float:
    """The covering problem adds a hair to this. It then allows for rounding just as `weighted_quantile` does."""
    return (float(problem.weights.sum()) - need) * (1 - HAIR)


def _reaching(problem: Problem, sites: list[int], may_miss: float, rng: np.random.Generator, tick: Tick) -> list[int]:
    """Look for as many sites that miss no more than this, however long they take."""
    cover = MaximalCover(problem, np.full(len(problem.weights), _ANY_TIME), len(sites), rng)
    cover.attempt(sites, may_miss, math.inf, tick)
    return cover.latest


def _sampled(
    problem: Problem, sites: list[int], need: float, rng: np.random.Generator, tick: Tick
) -> Iterator[list[int]]:
    """Yield ever better sites, which are sampled for the most weight within a time somewhat below the best."""
    if problem.blocks.listed or problem.blocks.quick:
        return
    best = weighted_quantile(problem.times(sites), problem.weights, need)
    stride = _FIRST_STRIDE
    while stride > _LAST_STRIDE and 0 < best < math.inf:
        tick()
        cover = MaximalCover(problem, np.full(len(problem.weights), best * (1 - stride)), len(sites), rng)
        cover.sample(sites, _may_miss(problem, need), _SAMPLING_ROUNDS, tick)
        found = weighted_quantile(problem.times(cover.latest), problem.weights, need)
        if found > best * (1 - stride / 2):
            stride /= 2
        if found < best:
            sites = cover.latest
            best = found
            yield sites


def _trial(low: float, closing: float, near: float) -> float:
    """Bisect between a time that is too low and the one that closes the gap, until the two are `near`."""
    if closing - low <= near:
        return closing
    return (low + closing) / 2 if low else _FIRST_TRIAL * closing


def _progress_line(best: float, bound: float) -> str:
    line = message("Best so far: {time} min.", time=minutes(best))
    return joined(line, message("No plan can be better than {bound} min.", bound=at_least(bound))) if bound else line
