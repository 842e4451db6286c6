"""The p-median problem: choose n sites to minimise the sum of weight times the time from the nearest site."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...base.arrays import Array, least_per_group, lengths
from ...base.messages import message
from ...base.wording import at_least, minutes
from ..clock import Clock, OutOfTime, Tick
from .blocks import Reach
from .costs import FEW_ROWS, Costs
from .groups import gather
from .incumbent import Incumbent
from .problem import Problem, Solution
from .search import Search
from .slack import Slack
from .table import Table

# The search for a start, on a sample of rows that stand for all
_SAMPLE_PER_SITE = 40
_SMALLEST_SAMPLE = 200
_FEWEST_PER_SITE = 4  # it is skipped if no more rows than this fit
_SAMPLE_ROUNDS = 8
_SAMPLE_GAP = 0.02
_SAMPLE_REACH = 2  # times the first sites' mean: a row's wave runs this far, or to its time from those sites
_REVERSE = 1.05  # fast marching's wave from a row may take this much longer than the one to it
# Among listed sites the bound is nearly exact, and a few more cheap rounds mostly find the best sites outright.
_ENCORE_ROUNDS = 8
_ENCORE_GAP = 0.25  # of the gap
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
    search: Search | None = None

    def tick() -> None:
        clock.tick()
        if search and clock.may_say and search.bound:
            line = message(
                "Best so far: an average of {time} min. No plan can be better than {bound} min.",
                time=minutes(search.best.cost / total),
                bound=at_least(search.bound / total),
            )
            clock.say(line)

    timed_out = True
    with contextlib.suppress(OutOfTime):
        if not problem.blocks.listed:
            for better in _sketches(problem, sites, rng, tick):
                sites = better
        search = _search(problem, sites, gap, rng)
        search.run(lambda cost: cost / (1 + gap), tick)
        if problem.blocks.quick and problem.blocks.listed:
            search.run(lambda cost: cost / (1 + _ENCORE_GAP * gap), tick, rounds=_ENCORE_ROUNDS)
        search.refine(tick)
        timed_out = False
    if search is None:
        return Solution(sites, problem.cost(sites), 0.0, timed_out)
    return Solution(search.best.sites, search.best.cost, search.bound, timed_out)


def good_mean(problem: Problem, count: int, rng: np.random.Generator, tick: Tick) -> list[int]:
    """Find good sites with little effort, and prove nothing. The fixed sites must reach every row."""
    sites = _seeded(problem, [], count, rng)
    return _briefly(problem, sites, rng, tick) if problem.blocks.quick else _on_a_sample(problem, sites, rng, tick)


def _sketches(problem: Problem, sites: list[int], rng: np.random.Generator, tick: Tick) -> Iterator[list[int]]:
    """Yield better and better starts. Blocks make a mean look too short for a dive to find the best sites."""
    if not problem.blocks.quick:
        sites = _on_a_sample(problem, sites, rng, tick)
    yield sites
    yield from Slack(problem, sites, None).moves(tick)


def _seeded(problem: Problem, start: list[int], count: int, rng: np.random.Generator) -> list[int]:
    has_sites = np.isfinite(problem.fixed).any() or problem.existing
    times = problem.times(start) if has_sites else 1.0
    return problem.seeded(start, count, problem.weights * np.where(problem.weights > 0, times, 0), rng)


def _on_a_sample(problem: Problem, sites: list[int], rng: np.random.Generator, tick: Tick) -> list[int]:
    """Solve the problem for the middle rows of a few groups, each with its group's weight."""
    size = min(max(_SAMPLE_PER_SITE * len(sites), _SMALLEST_SAMPLE), problem.blocks.most_rows)
    if size <= _FEWEST_PER_SITE * len(sites) or not problem.cost(sites):
        return sites
    live = np.flatnonzero(problem.weights > 0)
    points = problem.points[live]
    weights = problem.weights[live]
    times = problem.times(sites)
    # Beside fixed sites, the rows that are far from them matter more.
    importance = weights * np.sqrt(times[live]) if np.isfinite(problem.fixed).any() else weights
    groups = gather(points, importance, size)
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
    return search.best.sites


def _search(problem: Problem, start: list[int], gap: float, rng: np.random.Generator) -> Search:
    table = _table(problem, start, gap)
    return Search(table, Incumbent(table, start, problem.kept, problem.cost, rng))


def _table(problem: Problem, start: list[int], gap: float) -> Table:
    """A cap on each row's time can only lower a cost, so the bound holds whatever the caps are."""
    blocks = problem.blocks
    weights = problem.weights
    times = np.where(weights > 0, problem.times(start), 0)
    cost = float(weights @ times)
    if len(weights) <= FEW_ROWS and (blocks.listed or blocks.quick):
        # No better sites leave one row with more than the whole of the present cost, so these caps lose nothing.
        caps = np.minimum(problem.fixed, 2 * cost / np.where(weights > 0, weights, math.inf))
        return Table(blocks, Costs(weights, caps, problem.points, len(start)), problem.existing)
    cut = _BEYOND * times.max() if blocks.listed else _cut_off(times, weights, _CUT_SHARE * gap * cost)
    caps = np.minimum(problem.fixed, cut)
    unserved = np.unique(problem.pieces[np.isinf(problem.fixed) & (weights > 0)])
    if not len(unserved) or len(np.unique(problem.pieces)) == 1:
        return Table(blocks, Costs(weights, caps, problem.points, len(start)), problem.existing)
    # With caps, leaving an island without a site would look cheap. A further row for each makes that expensive.
    first_rows = [int(np.argmax(problem.pieces == piece)) for piece in unserved]
    costs = Costs(
        weights=np.append(weights, np.full(len(unserved), 2 * weights.sum())),
        caps=np.append(caps, np.full(len(unserved), cost / weights.sum())),
        points=np.vstack([problem.points, problem.points[first_rows]]),
        count=len(start),
    )
    return Table(blocks, costs, problem.existing, _piece_rows(problem, unserved))


def _cut_off(times: Array, weights: Array, loss: float) -> float:
    """Return the least time at which capping all times takes no more than `loss` off their weighted sum."""
    order = np.argsort(-times)
    lost = np.cumsum(weights[order] * times[order]) - np.cumsum(weights[order]) * times[order]
    last_within = max(int(np.searchsorted(lost, loss, side="right")) - 1, 0)
    return float(times[order[last_within]])


def _piece_rows(problem: Problem, pieces: Array) -> Callable[[int, Reach], Reach]:
    """Return a function that adds to a block's reach the row for its piece, which comes after the real rows."""
    row_of = {piece: len(problem.weights) + place for place, piece in enumerate(pieces.tolist())}

    def amend(block: int, reach: Reach) -> Reach:
        row = row_of.get(problem.blocks.piece(block))
        return reach if row is None else Reach(np.append(reach.rows, row), np.append(reach.times, 0))

    return amend
