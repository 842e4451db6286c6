"""The most weight within a target time from a given number of new sites."""

from __future__ import annotations

from ...base.progress import Monitor
from ...model.model import Model
from ...model.scope import open_scope
from ...model.target import Target
from ...spec.figures import Measure
from ...spec.study import Study
from ..budget import Budget, Found
from ..claims import Claim, Proof
from ..for_weight import WeightedSearch
from ..freedom import keeping_share
from ..plan import Plan
from ..rules import Rules
from ..steps import before, on_own_pieces, report_shortfall, required_target
from ..task import NOISE, Task


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    target = required_target(study)
    task = task_for(model, study)
    budget = Budget.start(study, monitor)
    count = study.count or 0
    found = WeightedSearch(task, count, study.move, budget).most_covered(count, target, budget)
    return conclude(task, found, target, budget)


def task_for(model: Model, study: Study) -> Task:
    return Task(model, open_scope(model), Rules(fixed=model.existing), study)


def proven_bound(found: Found, target: Target) -> float | None:
    """Return the search's bound. One below the share by more than rounding would be no proof."""
    share = found.placement.share(target)
    if found.bound is None or found.bound * NOISE < share:
        return None
    return max(found.bound, share)


def conclude(task: Task, found: Found, target: Target, budget: Budget) -> Plan:
    """Make the plan of a search's answer."""
    model = task.model
    study = task.study
    found = keeping_share(task, found, target, budget)
    scope, main = on_own_pieces(task, found.placement, budget.monitor)
    today = before(model, study, budget.monitor)
    share = main.share(target)
    share_today = today.share(target) if today else None
    bound = proven_bound(found, target)
    gain = share - (share_today or 0.0)
    gap = (bound - share) / gain if bound and gain > 0 else 0.0
    report_shortfall(study, found, Measure.SHARE, gap, budget.monitor)
    closed = model.existing.without(main.rules.fixed)
    proof = None if bound is None else Proof(Measure.SHARE, bound, main.new - len(closed), study.move)
    claim = Claim(Measure.SHARE, share, share_today, proof)
    return Plan(scope, main, (claim,), target, today, closed=closed, drawn_at_target=True)
