"""The least weighted mean time from a given number of new sites."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.progress import Monitor
from ...model.model import Model
from ...model.scope import weight_scope
from ...model.target import target_of
from ...spec.figures import Measure
from ...spec.study import Study
from ..budget import Budget, Found
from ..claims import Claim, Proof
from ..for_weight import WeightedSearch
from ..plan import Plan
from ..rules import Rules
from ..steps import before, on_own_pieces, report_shortfall
from ..task import NOISE, Task


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    task = task_for(model, study, monitor)
    budget = Budget.start(study, monitor)
    count = study.count or 0
    return conclude(task, WeightedSearch(task, count, study.move, budget).least_mean(count, budget), budget)


def task_for(model: Model, study: Study, monitor: Monitor) -> Task:
    return Task(model, weight_scope(model, study.min_piece, monitor), Rules(fixed=model.existing), study)


def proven_bound(found: Found) -> float | None:
    """Return the search's bound. One above the mean by more than rounding would be no proof, and 0 proves nothing."""
    mean = found.placement.mean
    if found.bound is None or found.bound > mean * NOISE or found.bound == 0 < mean:
        return None
    return min(found.bound, mean)


def conclude(task: Task, found: Found, budget: Budget) -> Plan:
    """Make the plan of a search's answer."""
    model = task.model
    study = task.study
    scope = task.scope
    main = found.placement
    if study.move:
        scope, main = on_own_pieces(task, main, budget.monitor)
    bound = proven_bound(found)
    report_shortfall(study, found, Measure.MEAN, main.mean / bound - 1 if bound else 0.0, budget.monitor)
    served_by_new = main.assignment.served(model.weight)[len(main.rules.fixed) :]
    serving = int(np.count_nonzero(served_by_new))
    if serving < main.new:
        main = replace(main, enough=serving)
    today = before(model, study, budget.monitor)
    closed = model.existing.without(main.rules.fixed)
    proof = None if bound is None else Proof(Measure.MEAN, bound, main.new - len(closed), study.move)
    claim = Claim(Measure.MEAN, main.mean, today.value(Measure.MEAN, None) if today else None, proof)
    return Plan(scope, main, (claim,), target_of(study), today, closed=closed)
