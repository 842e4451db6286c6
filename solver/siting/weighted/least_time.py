"""Choose n sites to minimise the time within which a given share of the weight is reached.

It asks the maximal covering problem at trial times. Sites that meet the share lower the answer, and a proof that
none can makes the trial time a bound.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import weighted_quantile
from ...base.units import ROUNDING
from ...base.wording import at_least, minutes
from ..clock import Clock, OutOfTime
from .most_covered import MaximalCover
from .problem import Problem, Solution

_FIRST_TRIAL = 0.7  # of the best time, while there is no bound: low enough to be ruled out cheaply
_CLOSE = 0.02  # of the best time: from here, or from twice the gap, the time that closes the gap is tried itself
_ROUNDS = 40  # that an attempt may spend at first; doubled whenever the closing time stalls


def least_time(
    problem: Problem, start: list[int], need: float, gap: float, rng: np.random.Generator, clock: Clock
) -> Solution:
    """`need` is the weight to be reached, and `start` some sites that reach it at all."""

    def time_for(sites: list[int]) -> float:
        return weighted_quantile(problem.times(sites), problem.weights, need)

    sites = start
    best = time_for(start)
    bound = 0.0
    stuck = 0.0
    rounds = _ROUNDS
    timed_out = False
    while best > bound * (1 + gap) and not timed_out:
        clock.say(f"best {minutes(best)} min" + (f", none can beat {at_least(bound)}" if bound else ""))
        closing = min(best / (1 + gap) * ROUNDING, best / ROUNDING)
        low = max(bound, stuck)
        trial = (low + closing) / 2 if low else _FIRST_TRIAL * closing
        if closing - low <= max(2 * gap, _CLOSE) * best:
            trial = closing
        covering = MaximalCover(problem, np.full(len(problem.weights), trial), len(sites), rng)
        possible = None
        try:
            possible = covering.attempt(sites, problem.weights.sum() - need, rounds, clock.tick)[0]
        except OutOfTime:
            timed_out = True
        if possible is False:
            bound = best if trial >= best / ROUNDING else trial
        found = time_for(covering.latest)
        if possible is not False and found >= best:
            stuck, rounds = (0.0, 2 * rounds) if trial == closing else (trial, rounds)
        if found < best:
            sites = covering.latest
            best = found
    return Solution(sites, best, min(bound, best), timed_out)
