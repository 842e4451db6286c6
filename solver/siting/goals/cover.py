"""The least radius from a given number of new sites, or the least time for a share of the weight."""

from __future__ import annotations

from dataclasses import replace

from ...base.messages import message
from ...base.progress import Monitor
from ...model.model import Model
from ...model.target import target_of
from ...spec import parameters as p
from ...spec.study import Study
from ..plan import Plan
from ..rules import Rules
from ..steps import before, least_radius, radius_scope, radius_task


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    rules = Rules(fixed=model.existing)
    if study.depth > 1:
        rules = replace(rules, depth=study.depth, avoid=model.existing, separation=study.separation * 60)
    elif study.separation:
        monitor.warn(
            message(
                "{setting} is ignored. It applies only if every point needs two or more sites.",
                setting=p.SEPARATION.mention,
            )
        )
    task = radius_task(model, rules, study, monitor)
    scope, main = radius_scope(task, least_radius(task, study.count or 0, monitor), monitor)
    return Plan(scope, main, (main.radius_claim(),), target_of(study), before(model, study, monitor))
