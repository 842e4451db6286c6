"""What each further site adds: another goal, solved for each count in turn. Each count starts from the last."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from ...base.errors import InfeasibleError
from ...base.messages import listing, message, plural
from ...base.progress import Monitor
from ...model.model import Model
from ...model.scope import siting_scope
from ...model.sites import Sites
from ...model.target import target_of
from ...spec.figures import Measure
from ...spec.options import GoalKind
from ...spec.study import Study
from ..budget import Budget, Found
from ..claims import Curve
from ..for_radius import least_radius
from ..for_weight import WeightedSearch
from ..plan import Plan
from ..rules import Rules
from ..steps import before, finish_radius, required_target
from ..task import Task
from . import least_mean, most_covered


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    series = _SERIES[study.goal](model, study, monitor)
    target = target_of(study)
    most = study.count or 0
    rng = np.random.default_rng(study.seed)

    values: list[float | None] = []
    bounds: list[float | None] = []
    timed_out = []
    for count in range(1, most + 1):
        monitor.status(plural(count, "Placing 1 site", "Placing {count} sites"))
        span = monitor.span((count - 1) / most, count / most)
        budget = Budget.start(study, span if count == most else span.without_warnings(), rng)
        try:
            found = series.solve(count, budget)
        except InfeasibleError:  # if the cause is not the count, the largest count meets it too
            if count == most:
                raise
            values.append(None)
            bounds.append(None)
            continue
        if count == most or monitor.stopped:
            break
        values.append(found.placement.value(series.measure, target))
        bounds.append(series.bound(found))
        if found.timed_out:
            timed_out.append(count)
    _report([count for count, value in enumerate(values, 1) if value is None], timed_out, monitor)

    last = series.conclude(found, replace(budget, monitor=span))
    values.append(last.main.value(series.measure, target))
    bounds.append(last.bound_on(series.measure))
    today = last.before.value(series.measure, target) if last.before else None
    return replace(last, curve=Curve(series.measure, values, _carried_down(bounds, values, series.measure), today))


def _carried_down(bounds: list[float | None], values: list[float | None], measure: Measure) -> list[float | None]:
    """What more sites cannot beat, fewer cannot either. So each count takes the tightest bound from there up."""
    tightest = min if measure == Measure.SHARE else max
    carried = []
    for place, value in enumerate(values):
        from_here = [bound for bound in bounds[place:] if bound is not None]
        carried.append(tightest(from_here) if from_here and value is not None else None)
    return carried


def _report(too_few: list[int], timed_out: list[int], monitor: Monitor) -> None:
    if too_few:
        monitor.warn(
            message(
                "There is no value for these numbers of new sites: {counts}. A separate piece of ground would have no "
                "site.",
                counts=listing(too_few),
            )
        )
    if timed_out:
        monitor.warn(
            message(
                "The search reached its time limit for these numbers of new sites: {counts}. The proven limits show "
                "how much better a plan could be.",
                counts=listing(timed_out),
            )
        )


class _Series(ABC):
    """One goal, which is solved for ever larger counts."""

    measure: Measure

    @abstractmethod
    def __init__(self, model: Model, study: Study, monitor: Monitor) -> None: ...

    @abstractmethod
    def solve(self, count: int, budget: Budget) -> Found: ...

    @abstractmethod
    def bound(self, found: Found) -> float | None: ...

    @abstractmethod
    def conclude(self, found: Found, budget: Budget) -> Plan:
        """Make the plan of the largest count."""


class _MostCovered(_Series):
    measure = Measure.SHARE

    def __init__(self, model: Model, study: Study, monitor: Monitor) -> None:
        self._target = required_target(study)
        self._task = most_covered.task_for(model, study)
        self._search = WeightedSearch(self._task, study.count or 0, 0, Budget.start(study, monitor))

    def solve(self, count: int, budget: Budget) -> Found:
        return self._search.most_covered(count, self._target, budget)

    def bound(self, found: Found) -> float | None:
        return most_covered.proven_bound(found, self._target)

    def conclude(self, found: Found, budget: Budget) -> Plan:
        return most_covered.conclude(self._task, found, self._target, budget)


class _LeastMean(_Series):
    measure = Measure.MEAN

    def __init__(self, model: Model, study: Study, monitor: Monitor) -> None:
        self._task = least_mean.task_for(model, study, monitor)
        self._search = WeightedSearch(self._task, study.count or 0, 0, Budget.start(study, monitor))

    def solve(self, count: int, budget: Budget) -> Found:
        return self._search.least_mean(count, budget)

    def bound(self, found: Found) -> float | None:
        return least_mean.proven_bound(found)

    def conclude(self, found: Found, budget: Budget) -> Plan:
        return least_mean.conclude(self._task, found, budget)


class _LeastRadius(_Series):
    measure = Measure.RADIUS

    def __init__(self, model: Model, study: Study, monitor: Monitor) -> None:
        self._task = Task(model, siting_scope(model, study.min_piece, monitor), Rules(fixed=model.existing), study)
        self._last = Sites()

    def solve(self, count: int, budget: Budget) -> Found:
        found = least_radius(self._task, count, budget, start=self._last)
        self._last = found.placement.new_sites
        return found

    def bound(self, found: Found) -> float | None:
        return found.placement.bound

    def conclude(self, found: Found, budget: Budget) -> Plan:
        task = self._task
        main = finish_radius(task, found, budget)
        today = before(task.model, task.study, budget.monitor)
        return Plan(task.scope, main, (main.radius_claim(),), target_of(task.study), today)


_SERIES: dict[GoalKind, type[_Series]] = {
    GoalKind.MOST_COVERED: _MostCovered,
    GoalKind.LEAST_MEAN: _LeastMean,
    GoalKind.LEAST_WORST: _LeastRadius,
}
