"""The method of Lempert, Kazakov and Le (2019), steps 1 to 8, for the least radius of n sites.

It is a local search from random starts, and proves nothing about its answer. A segment is the paper's word for the
demand that one site serves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...base.arrays import Array, least_per_group
from ...base.messages import message
from ...base.wording import minutes
from ...travel.engine import Wave
from ..clock import Clock, OutOfTime
from .problem import Problem, Solution

_RESTARTS_PER_LINE = 10  # of the log


def wave_restarts(problem: Problem, count: int, restarts: int, rng: np.random.Generator, clock: Clock) -> Solution:
    """Start at random, move each site to the deepest point of its segment while that helps, and start again."""
    pieces = problem.engine.pieces()
    allowed_by_piece = [problem.allowed[pieces[problem.allowed] == piece] for piece in _unserved(problem, pieces)]
    best = Solution(np.zeros(0, dtype=np.int64), np.inf, bound=None)
    clock.follow(lambda: best.sites)
    try:
        for restart in range(1, restarts + 1):
            start = _random_sites(problem, count, allowed_by_piece, rng)
            for solution in _improvements(problem, start, clock):
                if solution.radius < best.radius:
                    best = solution
            if restart % _RESTARTS_PER_LINE == 0:
                clock.monitor.status(
                    message(
                        "Best so far: {time} min, after {count} restarts.", time=minutes(best.radius), count=restart
                    )
                )
    except OutOfTime:
        return replace(best, timed_out=True)
    return best


def fewest_by_restarts(
    problem: Problem, enough: Array, target: float, restarts: int, rng: np.random.Generator, clock: Clock
) -> Solution:
    """Bisect on the count, starting from `enough`, some sites that meet the target."""
    best = Solution(enough, target, bound=None)
    low = max(len(_unserved(problem, problem.engine.pieces())), 1)  # the least count that is still to be tried
    while low <= len(best.sites):
        count = (low + len(best.sites)) // 2
        solution = wave_restarts(problem, count, restarts, rng, clock)
        is_better = count < len(best.sites) or solution.radius < best.radius
        accepted = solution.radius <= target and is_better
        if accepted:
            best = solution
        if solution.timed_out:
            return replace(best, timed_out=True)
        if not accepted or count == low:
            low = count + 1
    return best


def _unserved(problem: Problem, pieces: Array) -> Array:
    """Return the pieces that have demand and no fixed site."""
    return np.setdiff1d(pieces[problem.demand], pieces[problem.fixed])


def _random_sites(problem: Problem, count: int, allowed_by_piece: list[Array], rng: np.random.Generator) -> Array:
    """Step 1. Each unserved piece gets one of the random sites, or the radius would be infinite."""
    first = np.array([rng.choice(nodes) for nodes in allowed_by_piece], dtype=np.int64)
    free = problem.allowed[~np.isin(problem.allowed, first)]
    rest = rng.choice(free, count - len(first), replace=False)
    return np.concatenate([first, rest])


def _improvements(problem: Problem, sites: Array, clock: Clock) -> Iterator[Solution]:
    """Steps 2 to 7: yield the sites, and move them, for as long as the radius falls."""
    previous_radius = np.inf
    while True:
        wave = problem.engine.nearest(np.concatenate([sites, problem.fixed]))  # step 2
        radius = float(wave.times[problem.demand].max())
        if radius >= previous_radius:  # step 7
            return
        yield Solution(sites, radius, bound=None)
        clock.tick()
        sites = _deepest(problem, sites, wave, radius)
        previous_radius = radius


def _deepest(problem: Problem, sites: Array, wave: Wave, radius: float) -> Array:
    """Steps 3 to 6: send waves in from every segment's boundary, and take the last allowed point they reach."""
    demand = problem.demand
    allowed = problem.allowed
    segment = np.full(problem.engine.size + 1, -1)  # the last entry answers for the node -1
    segment[demand] = wave.nearest[demand]
    on_boundary = (segment[problem.neighbours[:, demand]] != segment[demand]).any(axis=0)
    inside_by = problem.engine.to_points(demand[on_boundary], 2 * radius)[allowed]  # seconds
    # A cell outside the ground to be covered lies that far outside a segment, not inside one.
    is_cell = (problem.neighbours[:, allowed] >= 0).any(axis=0)
    outside = is_cell & (segment[allowed] < 0)
    inside_by = np.where(outside | np.isinf(inside_by), -inside_by, inside_by)
    owner = wave.nearest[allowed]
    deepest = least_per_group(owner, -inside_by)
    of_new_site = (owner[deepest] >= 0) & (owner[deepest] < len(sites))
    deepest = deepest[of_new_site & np.isfinite(inside_by[deepest])]
    moved = sites.copy()
    moved[owner[deepest]] = allowed[deepest]
    return moved
