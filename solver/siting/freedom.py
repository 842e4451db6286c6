"""Never waste a site: once a goal is met, the freedom that it leaves goes to cutting the weighted mean time."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.units import ROUNDING
from ..model.sites import Sites
from .clock import Clock, OutOfTime
from .plan import Placement
from .rules import allowed_for
from .siter import FOR_FREEDOM, Siter
from .weighted.least_mean import good_mean
from .weighted.problem import Problem
from .weighted.slack import Slack, Standard


class Freedom:
    """One use of the freedom in one placement. It has the rest of the siter's time, and at least a share of it."""

    def __init__(self, siter: Siter, placement: Placement) -> None:
        self._siter = siter
        self._placement = placement
        limit = siter.study.time_limit
        self._clock = Clock(
            max(limit - siter.clock.elapsed, FOR_FREEDOM * limit), siter.monitor.span(1 - FOR_FREEDOM, 1)
        )

    def keeping_radius(self) -> Placement:
        """Return a placement with no greater radius."""
        placement = self._placement
        percent = placement.rules.percent
        weight = placement.model.weight
        if percent < 100:
            found = self._use(weight.nodes, weight.amounts, percent / 100 * weight.total, placement.radius, exact=False)
        else:
            demand = placement.demand
            found = self._use(demand, np.ones(len(demand)), len(demand), placement.radius, exact=True)
        return found if found.radius <= placement.radius * (1 + 1e-12) else placement

    def keeping_share(self, seconds: float) -> Placement:
        """Return a placement with no less weight within this time."""
        placement = self._placement
        weight = self._placement.model.weight
        share = weight.share(placement.wave.times, seconds)
        found = self._use(weight.nodes, weight.amounts, share / 100 * weight.total, seconds * ROUNDING, exact=False)
        return found if weight.share(found.wave.times, seconds) >= share - 1e-9 else placement

    def _use(self, nodes: Array, amounts: Array, need: float, seconds: float, exact: bool) -> Placement:
        """Keep `need` of these nodes' amounts within `seconds`. If `exact`, the siter checks the radius too."""
        siter = self._siter
        placement = self._placement
        tick = self._clock.tick
        rules = placement.rules
        weight = placement.model.weight
        engine = siter.model.engine
        new = placement.new_sites
        # Only the weight that is reached now has a time to shorten, and a double site answers only for its own ground.
        counts = np.isfinite(placement.wave.times[weight.nodes])
        if rules.once_within is not None:
            second = engine.backup(rules.avoid.nodes, engine.nearest(rules.avoid.nodes))
            counts &= second[weight.nodes] > rules.once_within * ROUNDING
        if not len(new) or not counts.any():
            return placement
        rows = np.union1d(nodes, weight.nodes[counts])

        def on_rows(own: Array, values: Array) -> Array:
            return np.bincount(np.searchsorted(rows, own), values, len(rows))

        fixed = engine.ranked(rules.fixed.nodes, rules.depth)[:, rows]
        allowed = allowed_for(siter.model, siter.scope, rules, rows[:0], None)
        best: list[int] | None = None
        enough = len(new)
        timed_out = True
        with contextlib.suppress(OutOfTime):
            blocks = siter.blocks(rows, allowed, Sites(), np.maximum(fixed[0], seconds * ROUNDING), tick)
            weights = on_rows(weight.nodes[counts], weight.amounts[counts])
            problem = Problem(blocks, weights, siter.model.points[rows], siter.model.pieces[rows], fixed[0])
            near = (fixed.astype(np.float32) <= np.float32(seconds)).sum(axis=0)
            standard = Standard(on_rows(nodes, amounts), need, seconds, near, rules.depth)
            if exact:
                standard = replace(standard, permits=lambda sites: siter.permits(blocks, sites, seconds))
            slack = Slack(problem, siter.names(blocks, siter.needed or new), standard)
            needed = slack.needed(tick)
            enough = len(needed)
            if enough < len(new):
                slack = Slack(problem, self._with_spares(problem, needed, siter.names(blocks, new)), standard)
                best = list(slack.sites)
            for sites in slack.moves(tick):
                best = sites
            timed_out = False
        siter.timed_out |= timed_out
        found = placement if best is None else siter.placement(*siter.sites(blocks, best), placement.bound)
        # The moves were judged on waves that stop short of the furthest rows, so the full waves have the last word.
        nodes = weight.nodes[counts]
        amounts = weight.amounts[counts]
        if amounts @ found.wave.times[nodes] > amounts @ placement.wave.times[nodes]:
            found = placement
        return replace(found, enough=enough if enough < len(new) else None)

    def _with_spares(self, problem: Problem, needed: list[int], present: list[int]) -> list[int]:
        """Place the sites that the goal can do without afresh, for the least mean time."""
        times = problem.times(needed)
        spare = len(present) - len(needed)
        if self._placement.rules.depth > 1 or np.isinf(times[problem.weights > 0]).any():
            return present  # they must keep their distance, or they serve a piece of their own
        found = good_mean(replace(problem, fixed=times), spare, self._siter.rng, self._clock.tick)
        sites = list(dict.fromkeys([*needed, *found, *present]))[: len(present)]
        return min(sites, present, key=problem.cost)
