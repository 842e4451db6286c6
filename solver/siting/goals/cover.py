"""The least worst time from a given number of new sites, or the least time for a share of the weight."""

from __future__ import annotations

from ...base.progress import Monitor
from ...model.model import Model
from ...spec.study import Study
from ..claims import worst_time
from ..plan import Plan
from ..rules import Rules
from ..steps import (
    before,
    least_radius,
    radius_scope,
    radius_siter,
)


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    rules = Rules(fixed=model.existing)
    if study.depth > 1:
        rules = Rules(fixed=model.existing, depth=study.depth, avoid=model.existing, separation=study.separation * 60)
    elif study.separation:
        monitor.warn("The least time between sites applies only where every point needs two or more, so it is ignored.")
    siter = radius_siter(model, rules, study, monitor)
    scope, main = radius_scope(siter, least_radius(siter, study.count or 0))
    return Plan(scope, main, [worst_time(main, scope)], before=before(model, study, monitor))
