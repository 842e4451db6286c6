"""The p-median problem: choose n sites to minimise the sum of weight times the time from the nearest site."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...base.arrays import Array, least_per_group, lengths
from ...base.wording import at_least, minutes
from ..clock import Clock, OutOfTime, Tick
from .blocks import Reach
from .costs import FEW_ROWS, Costs, gather
from .problem import Problem, Solution
from .search import Search
from .slack import Slack
from .table import Table

_SAMPLE_PER_SITE, _SMALLEST_SAMPLE = 40, 200  # rows that stand for all in the search for a start,
_FEWEST_PER_SITE = 4  # which is skipped if no more than this many fit
_SAMPLE_ROUNDS = 8
_SAMPLE_GAP = 0.02
_SAMPLE_REACH = 2  # times the first sites' mean: a row's wave runs this far, or to its time from those sites
_REVERSE = 1.05  # fast marching's wave from a row may take this much longer than the one to it
# Among listed sites the bound is nearly exact, and a few more cheap rounds mostly find the best sites outright.
_ENCORE_ROUNDS, _ENCORE_GAP = 8, 0.25  # the second as a share of the gap
_CUT_SHARE = 0.5  # of the gap: what the bound may lose because waves stop short of the furthest rows
_BEYOND = 2  # where waves are few, they run on to this many times the longest time of the start


def least_mean(
    problem: Problem, start: list[int], count: int, gap: float, rng: np.random.Generator, clock: Clock
) -> Solution:
    """Add to `start` until there are `count` sites, and improve them. The value is the sum of weight times time.

    `start` must reach every row.
    """
    total = float(problem.weights.sum())
    sites = _seeded(problem, start, count, rng)
    search = None

    def tick() -> None:
        clock.tick()
        if search and clock.may_say and search.bound:
            clock.say(f"best mean {minutes(search.cost / total)} min, none can beat {at_least(search.bound / total)}")

    with contextlib.suppress(OutOfTime):
        if not problem.blocks.listed:
            for better in _sketches(problem, sites, rng, tick):
                sites = better
        search = _search(problem, sites, gap, rng)
        search.run(lambda cost: cost / (1 + gap), tick)
        if problem.blocks.quick and problem.blocks.listed:
            search.run(lambda cost: cost / (1 + _ENCORE_GAP * gap), tick, rounds=_ENCORE_ROUNDS)
        search.refine(tick)
        return Solution(search.sites, search.cost, search.bound)
    if search is None:
        return Solution(sites, problem.cost(sites), 0.0, timed_out=True)
    return Solution(search.sites, search.cost, search.bound, timed_out=True)


def good_mean(problem: Problem, count: int, rng: np.random.Generator, tick: Tick) -> list[int]:
    """Find good sites with little effort, and prove nothing. The fixed sites must reach every row."""
    sites = _seeded(problem, [], count, rng)
    return _briefly(problem, sites, rng, tick) if problem.blocks.quick else _on_a_sample(problem, sites, rng, tick)


def _sketches(problem: Problem, sites: list[int], rng: np.random.Generator, tick: Tick) -> Iterator[list[int]]:
    """Yield better and better starts. Blocks flatter the mean too much for a dive to find the best sites."""
    sites = sites if problem.blocks.quick else _on_a_sample(problem, sites, rng, tick)
    yield sites
    slack = Slack(problem, sites, None)
    yield from slack.moves(tick)


def _seeded(problem: Problem, start: list[int], count: int, rng: np.random.Generator) -> list[int]:
    times = problem.times(start) if np.isfinite(problem.fixed).any() or problem.existing else 1.0
    return problem.seeded(start, count, problem.weights * np.where(problem.weights > 0, times, 0), rng)


def _on_a_sample(problem: Problem, sites: list[int], rng: np.random.Generator, tick: Tick) -> list[int]:
    """Solve the problem for the middle rows of a few groups, each with its group's weight."""
    size = min(max(_SAMPLE_PER_SITE * len(sites), _SMALLEST_SAMPLE), problem.blocks.most_rows)
    live = np.flatnonzero(problem.weights > 0)
    if size <= _FEWEST_PER_SITE * len(sites) or not problem.cost(sites):
        return sites
    points = problem.points[live]
    weights = problem.weights[live]
    times = problem.times(sites)
    groups = gather(points, weights * np.sqrt(times[live]) if np.isfinite(problem.fixed).any() else weights, size)
    totals = np.bincount(groups, weights)
    middles = np.column_stack([np.bincount(groups, weights * axis) for axis in points.T]) / totals[:, None]
    rows = live[least_per_group(groups, lengths(points - middles[groups]))]
    limits = np.maximum(times[rows] * _REVERSE, _SAMPLE_REACH * np.average(times[live], weights=weights))
    sample = problem.sample(rows, totals, limits, tick)
    if math.isinf(sample.cost(sites)):
        return sites
    return min(_briefly(sample, sites, rng, tick), sites, key=problem.cost)


def _briefly(problem: Problem, sites: list[int], rng: np.random.Generator, tick: Tick) -> list[int]:
    search = _search(problem, sites, 0.0, rng)
    search.run(lambda cost: cost / (1 + _SAMPLE_GAP), tick, rounds=_SAMPLE_ROUNDS)
    return search.sites


def _search(problem: Problem, start: list[int], gap: float, rng: np.random.Generator) -> Search:
    """Set up the search. A cap on each row's time can only lower a cost, so the bound holds whatever the caps are."""
    blocks = problem.blocks
    weights = problem.weights
    points = problem.points
    times = np.where(weights > 0, problem.times(start), 0)
    cost = float(weights @ times)
    amend = None
    if len(weights) <= FEW_ROWS and (blocks.listed or blocks.quick):
        # No better sites leave one row with more than the whole of the present cost, so these caps lose nothing.
        caps = np.minimum(problem.fixed, 2 * cost / np.where(weights > 0, weights, math.inf))
    else:
        cut = _BEYOND * times.max() if blocks.listed else _cut_off(times, weights, _CUT_SHARE * gap * cost)
        caps = np.minimum(problem.fixed, cut)
        lone = np.unique(problem.pieces[np.isinf(problem.fixed) & (weights > 0)])
        if len(lone) and len(np.unique(problem.pieces)) > 1:
            # With caps, leaving an island without a site would look cheap. A further row for each makes it dear.
            amend = _piece_rows(problem, lone)
            heavy = np.full(len(lone), 2 * weights.sum())
            mean = np.full(len(lone), cost / weights.sum())
            places = points[[int(np.argmax(problem.pieces == piece)) for piece in lone]]
            weights = np.append(weights, heavy)
            caps = np.append(caps, mean)
            points = np.vstack([points, places])
    table = Table(blocks, Costs(weights, caps, points, len(start)), problem.existing, amend)
    return Search(table, start, problem.kept, problem.cost, rng)


def _cut_off(times: Array, weights: Array, loss: float) -> float:
    """Return the least time at which capping all times takes no more than `loss` off their weighted sum."""
    order = np.argsort(-times)
    lost = np.cumsum(weights[order] * times[order]) - np.cumsum(weights[order]) * times[order]
    return float(times[order[max(int(np.searchsorted(lost, loss, side="right")) - 1, 0)]])


def _piece_rows(problem: Problem, pieces: Array) -> Callable[[int, Reach], Reach]:
    """Return a function that adds to a block's reach the row for its piece, which comes after the real rows."""
    row_of = {piece: len(problem.weights) + place for place, piece in enumerate(pieces.tolist())}

    def amend(block: int, reach: Reach) -> Reach:
        row = row_of.get(problem.blocks.piece(block))
        return reach if row is None else Reach(np.append(reach.rows, row), np.append(reach.times, 0))

    return amend
