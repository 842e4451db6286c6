"""Never waste a site: once a goal is met, the freedom that it leaves goes to cutting the weighted mean time."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, no_nodes
from ..model.sites import Sites
from ..model.target import Target
from .budget import Budget, Found
from .clock import OutOfTime
from .placement import Placement
from .rules import in_single_cover
from .site_ids import SiteIds, site_ids
from .task import Task
from .weighted.least_mean import good_mean
from .weighted.problem import Problem
from .weighted.slack import Slack, Standard

_RADIUS_HAIR = 1 + 1e-12
_PERCENT_HAIR = 1e-9


@dataclass(frozen=True)
class _Promise:
    """What must stay true: `need` of these nodes' amounts are within the target."""

    nodes: Array
    amounts: Array
    need: float
    target: Target
    exact: bool = False  # the target is a radius, which must also hold between the nodes, and to the last digit
    is_radius: bool = True

    def limits(self, rows: Array) -> Array:
        return self.target.at(rows) if self.is_radius else self.target.limits(rows)


def keeping_radius(task: Task, found: Found, budget: Budget) -> Found:
    """Return sites with no greater radius."""
    placement = found.placement
    weight = placement.model.weight
    radius = Target(placement.radius)
    if placement.rules.percent < 100:
        promise = _Promise(weight.nodes, weight.amounts, placement.rules.percent / 100 * weight.total, radius)
    else:
        demand = placement.demand
        promise = _Promise(demand, np.ones(len(demand)), len(demand), radius, exact=True)
    moved = _Freedom(task, found, budget).use(promise)
    if moved.placement.radius <= placement.radius * _RADIUS_HAIR:
        return moved
    return replace(moved, placement=placement)


def keeping_share(task: Task, found: Found, target: Target, budget: Budget) -> Found:
    """Return sites with no less weight in time."""
    weight = found.placement.model.weight
    share = found.placement.share(target)
    promise = _Promise(weight.nodes, weight.amounts, share / 100 * weight.total, target, is_radius=False)
    moved = _Freedom(task, found, budget).use(promise)
    if moved.placement.share(target) >= share - _PERCENT_HAIR:
        return moved
    return replace(moved, placement=found.placement)


class _Freedom:
    """One use of the freedom in one placement."""

    def __init__(self, task: Task, found: Found, budget: Budget) -> None:
        placement = found.placement
        self._task = task if placement.rules is task.rules else replace(task, rules=placement.rules)
        self._found = found
        self._rng = budget.rng
        self._tick = budget.freedom_clock().tick
        weight = placement.model.weight
        # Only the weight that is reached now has a time to shorten, and a double site answers only for its own ground.
        counts = np.isfinite(placement.times[weight.nodes]) & in_single_cover(task.model, placement.rules, weight.nodes)
        self._nodes = weight.nodes[counts]
        self._amounts = weight.amounts[counts]
        self._best: tuple[SiteIds, list[int]] | None = None
        self._enough: int | None = None

    def use(self, promise: _Promise) -> Found:
        placement = self._found.placement
        # Moves that only follow a search that was cut short would let more time end in a worse answer.
        cut_short = self._found.timed_out and self._found.ids is not None
        if cut_short or not placement.new or not len(self._nodes):
            return self._found
        timed_out = True
        with contextlib.suppress(OutOfTime):
            self._move_sites(promise)
            timed_out = self._found.timed_out
        if self._best is not None:
            ids, sites = self._best
            moved = self._task.placement(*ids.sites(sites), placement.bound)
            # The moves were judged on waves that stop short of the furthest rows, so full waves have the last word.
            if self._cost(moved) <= self._cost(placement):
                placement = moved
        return replace(self._found, placement=replace(placement, enough=self._enough), timed_out=timed_out)

    def _move_sites(self, promise: _Promise) -> None:
        """Keep `_best` and `_enough` up to date, since the time may run out at any moment."""
        new = self._found.placement.new_sites
        ids, problem, standard = self._stated(promise)
        slack = Slack(problem, ids.of(self._found.needed or new), standard)
        needed = slack.needed(self._tick)
        if len(needed) < len(new):
            self._enough = len(needed)
            slack = Slack(problem, self._with_spares(problem, needed, ids.of(new)), standard)
            self._best = ids, list(slack.sites)
        for sites in slack.moves(self._tick):
            self._best = ids, sites

    def _stated(self, promise: _Promise) -> tuple[SiteIds, Problem, Standard]:
        """State the problem of the mean, and the promise, on the nodes that either of them needs."""
        task = self._task
        model = task.model
        rows = np.union1d(promise.nodes, self._nodes)

        def on_rows(nodes: Array, values: Array) -> Array:
            return np.bincount(np.searchsorted(rows, nodes), values, len(rows))

        limits = promise.limits(rows)
        fixed = model.engine.ranked(task.rules.fixed.nodes, task.rules.depth)[:, rows]  # (depth, rows)
        allowed = task.allowed(no_nodes(), None)
        reach = np.maximum(fixed[0], promise.target.limits(rows))
        ids = site_ids(task, rows, allowed, Sites(), reach, self._tick, self._found.ids)
        weights = on_rows(self._nodes, self._amounts)
        problem = Problem(ids.blocks, weights, model.points[rows], model.pieces[rows], fixed[0])
        standard = Standard(
            amounts=on_rows(promise.nodes, promise.amounts),
            need=promise.need,
            limits=limits,
            fixed=(fixed.astype(np.float32) <= limits.astype(np.float32)).sum(axis=0),
            depth=task.rules.depth,
        )
        if promise.exact:
            standard = replace(standard, permits=lambda sites: ids.permit(sites, promise.target.general))
        return ids, problem, standard

    def _with_spares(self, problem: Problem, needed: list[int], present: list[int]) -> list[int]:
        """Place the sites that the goal can do without afresh, for the least mean time."""
        times = problem.times(needed)
        if self._task.rules.depth > 1 or np.isinf(times[problem.weights > 0]).any():
            return present  # they must keep their distance, or they serve a piece of their own
        spares = good_mean(replace(problem, fixed=times), len(present) - len(needed), self._rng, self._tick)
        sites = list(dict.fromkeys([*needed, *spares, *present]))[: len(present)]
        return min(sites, present, key=problem.cost)

    def _cost(self, placement: Placement) -> float:
        return float(self._amounts @ placement.times[self._nodes])
