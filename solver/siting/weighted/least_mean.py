"""The p-median problem: choose n sites to minimise the sum of weight times the time from the nearest site."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from ...base.arrays import Array, least_per_group, lengths
from ...base.messages import joined, message
from ...base.wording import at_least, minutes
from ..clock import Clock, OutOfTime, Tick
from .blocks import Blocks, Reach
from .costs import FEW_ROWS, Costs
from .groups import gather
from .incumbent import Incumbent
from .problem import Problem, Solution
from .sampling import sampler_for
from .search import Search
from .slack import Slack
from .table import ExtraRows, Table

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
# Each sampling: the share of the cost that its waves may lose by stopping short, and its most rounds
_SAMPLINGS = (0.1, 2), (0.02, math.inf)
_SKETCHED_SAMPLINGS = (0.1, 3), (0.04, 5)  # there, true waves cost so much that time must be left for a first bound
# The rough proof. Its caps, in means: how far above its present time a row is capped, and the least cap
_CAPS = 0.3, 1.7
_SKETCHED_CAPS = 0.1, 1.1
_ROUGH_GAP = 0.03  # at which it ends
_ROUGH_ROUNDS = 60  # after which it ends
_CUT_SHARE = 0.5  # of the gap: what the bound may lose because waves stop short of the furthest rows
_BEYOND = 2  # where waves are few, they run on to this many times the longest time of the start


def least_mean(
    problem: Problem, start: list[int], count: int, gap: float, rng: np.random.Generator, clock: Clock
) -> Solution:
    """Add to `start` until there are `count` sites, and improve them. The value is the sum of weight times time.

    `start` must reach every row.
    """
    run = _Run(problem, _seeded(problem, start, count, rng), rng, clock)
    timed_out = True
    with contextlib.suppress(OutOfTime):
        if not problem.blocks.listed:
            run.find_sites()
            run.prove_roughly(gap)
        run.prove(gap)
        timed_out = False
    return Solution(run.sites, run.cost, run.bound, timed_out)


class _Run:
    """The stages of one search. Each has a table of its own, and starts from the best sites and bound so far."""

    def __init__(self, problem: Problem, sites: list[int], rng: np.random.Generator, clock: Clock) -> None:
        self._problem = problem
        self._rng = rng
        self._clock = clock
        self._start = sites
        self._best: Incumbent | None = None
        self._searches: list[Search] = []
        self._earlier_bound = 0.0
        clock.follow(lambda: self.sites)

    @property
    def sites(self) -> list[int]:
        return self._best.sites if self._best else self._start

    @property
    def cost(self) -> float:
        return self._best.cost if self._best else self._problem.cost(self._start)

    @property
    def bound(self) -> float:
        return min(max([self._earlier_bound, *(search.bound for search in self._searches)]), self.cost)

    def find_sites(self) -> None:
        """Blocks make a mean look too short for a dive to find the best sites, so they are found first."""
        problem = self._problem
        if problem.blocks.quick:
            self._polish()
            return
        first, second = _SKETCHED_SAMPLINGS if problem.blocks.sketch() else _SAMPLINGS
        self._sample(*first)
        if _sample_size(len(self.sites)) > problem.blocks.most_rows:
            self._sample(*second)
            return
        # On a small map, waves from a few rows give rough times from all sites, so no good region is overlooked.
        self._take(_on_a_sample(problem, self.sites, self._rng, self._tick))
        self._polish()

    def prove_roughly(self, gap: float) -> None:
        """Cap each row not far above its present time. The waves are then short, but the gap cannot close fully."""
        problem = self._problem
        if problem.blocks.quick or problem.blocks.infers:
            return
        mean = self.cost / problem.weights.sum()
        margin, least = _SKETCHED_CAPS if problem.blocks.sketch() else _CAPS
        blocks, caps = problem.blocks.near_to(self.sites, margin * mean, least * mean)
        search = self._search(_table(problem, blocks, len(self.sites), caps, mean))
        for _ in range(_ROUGH_ROUNDS):
            if search.run(lambda cost: cost / (1 + max(gap, _ROUGH_GAP)), self._tick, rounds=1) or search.has_branched:
                return

    def prove(self, gap: float) -> None:
        problem = self._problem
        if self.cost <= self.bound * (1 + gap):
            return
        search = self._search(_full_table(problem, self.sites, gap))

        def closing_bound(cost: float) -> float:
            is_closed_already = cost <= self._earlier_bound * (1 + gap)
            return 0.0 if is_closed_already else cost / (1 + gap)

        search.run(closing_bound, self._tick)
        if problem.blocks.quick and problem.blocks.listed:
            search.run(lambda cost: cost / (1 + _ENCORE_GAP * gap), self._tick, rounds=_ENCORE_ROUNDS)
        search.refine(self._tick)

    def _sample(self, loss: float, rounds: float) -> None:
        problem = self._problem
        table = _table(problem, problem.blocks, len(self.sites), *_caps(problem, self.sites, loss))
        best = self._go_on_with(table)
        if sampler := sampler_for(table, self._rng):
            sampler.run(best, self._tick, rounds=rounds)

    def _polish(self) -> None:
        for sites in Slack(self._problem, self.sites, None).moves(self._tick):
            self._take(sites)

    def _take(self, sites: list[int]) -> None:
        self._start = sites
        self._best = None

    def _go_on_with(self, table: Table) -> Incumbent:
        self._best = Incumbent(table, self.sites, self._problem.kept, self._problem.cost, self._rng)
        return self._best

    def _search(self, table: Table) -> Search:
        self._earlier_bound = self.bound
        self._searches = [Search(table, self._go_on_with(table))]
        return self._searches[0]

    def _tick(self) -> None:
        clock = self._clock
        clock.tick()
        if self._best and clock.may_say:
            total = float(self._problem.weights.sum())
            best = message("Best so far: an average of {time} min.", time=minutes(self.cost / total))
            proven = message("No plan can be better than {bound} min.", bound=at_least(self.bound / total))
            clock.say(joined(best, proven) if self.bound else best)


def good_mean(problem: Problem, count: int, rng: np.random.Generator, tick: Tick) -> list[int]:
    """Find good sites with little effort, and prove nothing. The fixed sites must reach every row."""
    sites = _seeded(problem, [], count, rng)
    return _briefly(problem, sites, rng, tick) if problem.blocks.quick else _on_a_sample(problem, sites, rng, tick)


def _seeded(problem: Problem, start: list[int], count: int, rng: np.random.Generator) -> list[int]:
    has_sites = np.isfinite(problem.fixed).any() or problem.existing
    times = problem.times(start) if has_sites else 1.0
    return problem.seeded(start, count, problem.weights * np.where(problem.weights > 0, times, 0), rng)


def _sample_size(count: int) -> int:
    return max(_SAMPLE_PER_SITE * count, _SMALLEST_SAMPLE)


def _on_a_sample(problem: Problem, sites: list[int], rng: np.random.Generator, tick: Tick) -> list[int]:
    """Solve the problem for the middle rows of a few groups, each with its group's weight."""
    size = min(_sample_size(len(sites)), problem.blocks.most_rows)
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
    table = _full_table(problem, sites, 0.0)
    search = Search(table, Incumbent(table, sites, problem.kept, problem.cost, rng))
    search.run(lambda cost: cost / (1 + _SAMPLE_GAP), tick, rounds=_SAMPLE_ROUNDS)
    return search.best.sites


def _full_table(problem: Problem, sites: list[int], gap: float) -> Table:
    """Make a table on which the gap can close."""
    blocks = problem.blocks
    weights = problem.weights
    if len(weights) <= FEW_ROWS and (blocks.listed or blocks.quick):
        # No better sites leave one row with more than the whole of the present cost, so these caps lose nothing.
        caps = np.minimum(problem.fixed, 2 * problem.cost(sites) / np.where(weights > 0, weights, math.inf))
        return Table(blocks, Costs(weights, caps, problem.points, len(sites)), problem.existing)
    return _table(problem, blocks, len(sites), *_caps(problem, sites, _CUT_SHARE * gap))


def _caps(problem: Problem, sites: list[int], loss: float) -> tuple[Array, float]:
    """Return one cap for all rows, which takes no more than this share off the sites' cost; and their mean."""
    weights = problem.weights
    times = np.where(weights > 0, problem.times(sites), 0)
    cost = float(weights @ times)
    cut = _BEYOND * times.max() if problem.blocks.listed else _cut_off(times, weights, loss * cost)
    return np.full(len(weights), cut), cost / weights.sum()


def _table(problem: Problem, blocks: Blocks, count: int, caps: Array, mean: float) -> Table:
    """A cap on each row's time can only lower a cost, so the bound holds whatever the caps are."""
    weights = problem.weights
    caps = np.minimum(problem.fixed, caps)
    unserved = np.unique(problem.pieces[np.isinf(problem.fixed) & (weights > 0)])
    if not len(unserved) or len(np.unique(problem.pieces)) == 1:
        return Table(blocks, Costs(weights, caps, problem.points, count), problem.existing)
    # With caps, leaving an island without a site would look cheap. A further row for each makes that expensive.
    extra = _piece_rows(problem, unserved)
    costs = Costs(
        weights=np.append(weights, np.full(len(unserved), 2 * weights.sum())),
        caps=np.append(caps, np.full(len(unserved), mean)),
        points=problem.points[extra.real_row],
        count=count,
    )
    return Table(blocks, costs, problem.existing, extra)


def _cut_off(times: Array, weights: Array, loss: float) -> float:
    """Return the least time at which capping all times takes no more than `loss` off their weighted sum."""
    order = np.argsort(-times)
    lost = np.cumsum(weights[order] * times[order]) - np.cumsum(weights[order]) * times[order]
    last_within = max(int(np.searchsorted(lost, loss, side="right")) - 1, 0)
    return float(times[order[last_within]])


def _piece_rows(problem: Problem, pieces: Array) -> ExtraRows:
    """Make a row for each of these pieces, which every site in it reaches at once."""
    rows = len(problem.weights)
    row_of = {piece: rows + place for place, piece in enumerate(pieces.tolist())}

    def added_to(block: int, reach: Reach) -> Reach:
        row = row_of.get(problem.blocks.piece(block))
        return reach if row is None else Reach(np.append(reach.rows, row), np.append(reach.times, 0))

    first_rows = [int(np.argmax(problem.pieces == piece)) for piece in pieces]
    return ExtraRows(added_to, np.append(np.arange(rows), first_rows))
