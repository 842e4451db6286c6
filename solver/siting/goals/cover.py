"""The least worst time from a given number of new sites."""

from __future__ import annotations

from ...base.progress import Monitor
from ...model.model import Model
from ...model.scope import siting_scope
from ...spec.study import Study
from ..claims import worst_time
from ..plan import Plan
from ..rules import Rules
from ..siters import siter_for


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    rules = Rules(fixed=model.existing)
    if study.depth > 1:
        rules = Rules(fixed=model.existing, depth=study.depth, avoid=model.existing, separation=study.separation * 60)
    elif study.separation:
        monitor.warn("The least time between sites applies only where every point needs two or more, so it is ignored.")
    scope = siting_scope(model, study.min_piece, monitor)
    main = siter_for(model, scope, rules, study, monitor).place(study.count or 0)
    return Plan(scope, main, [worst_time(main, scope)])
