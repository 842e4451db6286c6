"""The method of Lempert, Kazakov and Le (2019), steps 1 to 8, for the least worst time from n sites.

It is a local search from random starts, and proves nothing about its answer.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.arrays import Array, least_per_group
from ...base.wording import minutes
from ...travel.engine import Wave
from ..clock import Clock, OutOfTime
from .problem import Problem, Solution


def wave_restarts(problem: Problem, count: int, restarts: int, rng: np.random.Generator, clock: Clock) -> Solution:
    """Start at random, move each site to the deepest point of its segment while that helps, and start again."""
    pieces = problem.engine.pieces()
    unserved = np.setdiff1d(pieces[problem.demand], pieces[problem.fixed])
    choices = [problem.allowed[pieces[problem.allowed] == piece] for piece in unserved]
    best = Solution(np.zeros(0), np.inf, None)
    try:
        for restart in range(restarts):
            # Step 1. Each cut-off piece gets one of the random sites, or the radius would be infinite.
            first = np.array([rng.choice(nodes) for nodes in choices], dtype=np.int64)
            rest = rng.choice(problem.allowed[~np.isin(problem.allowed, first)], count - len(first), replace=False)
            sites = np.concatenate([first, rest])
            previous = np.inf
            while True:
                wave = problem.engine.nearest(np.concatenate([sites, problem.fixed]))  # step 2
                radius = float(wave.times[problem.demand].max())
                if radius >= previous:  # step 7
                    break
                if radius < best.radius:
                    best = Solution(sites, radius, None)
                clock.tick()
                sites = _deepest(problem, sites, wave, radius)
                previous = radius
            if restart % 10 == 9:
                clock.monitor.status(f"best {minutes(best.radius)} min after {restart + 1} restarts")
    except OutOfTime:
        return Solution(best.sites, best.radius, None, timed_out=True)
    return best


def fewest_by_restarts(
    problem: Problem, enough: Array, target: float, restarts: int, rng: np.random.Generator, clock: Clock
) -> Solution:
    """Bisect on the count, starting from `enough`, some sites that meet the target."""
    best = Solution(enough, target, None)
    pieces = problem.engine.pieces()
    low = max(len(np.setdiff1d(pieces[problem.demand], pieces[problem.fixed])), 1)
    while low <= len(best.sites):
        count = (low + len(best.sites)) // 2
        solution = wave_restarts(problem, count, restarts, rng, clock)
        met = solution.radius <= target and (count < len(best.sites) or solution.radius < best.radius)
        best = solution if met else best
        if solution.timed_out:
            return replace(best, timed_out=True)
        if not met or count == low:
            low = count + 1
    return best


def _deepest(problem: Problem, sites: Array, wave: Wave, radius: float) -> Array:
    """Steps 3 to 6: send waves in from every segment's boundary, and take the last allowed point they reach."""
    segment = np.full(problem.engine.size + 1, -1)
    segment[problem.demand] = wave.nearest[problem.demand]
    on_boundary = (segment[problem.neighbours[:, problem.demand]] != segment[problem.demand]).any(axis=0)
    depth = problem.engine.to_points(problem.demand[on_boundary], 2 * radius)[problem.allowed]
    # A cell outside the ground to be covered lies that far outside a segment, not inside one.
    outside = (segment[problem.allowed] < 0) & (problem.neighbours[:, problem.allowed] >= 0).any(axis=0)
    depth = np.where(outside | np.isinf(depth), -depth, depth)
    owner = wave.nearest[problem.allowed]
    deepest = least_per_group(owner, -depth)
    deepest = deepest[(owner[deepest] >= 0) & (owner[deepest] < len(sites)) & np.isfinite(depth[deepest])]
    moved = sites.copy()
    moved[owner[deepest]] = problem.allowed[deepest]
    return moved
