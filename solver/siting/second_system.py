"""Main sites and then second ones that keep away from them: what the reserve and double goals share."""

from __future__ import annotations

from ..base.progress import Monitor
from ..model.model import Model
from ..model.scope import siting_scope
from ..model.target import target_of
from ..spec.roles import Role
from ..spec.study import Study
from .plan import Plan
from .rules import Rules
from .steps import before, least_radius
from .task import Task


def plan_second_system(model: Model, study: Study, monitor: Monitor, role: Role) -> Plan:
    scope = siting_scope(model, study.min_piece, monitor)
    given = model.existing  # if they were arranged by hand, they may have any role
    main_rules = Rules(fixed=given.with_role(Role.EXISTING, Role.NEW))
    main = least_radius(Task(model, scope, main_rules, study), study.count or 0, monitor.span(0, 0.5))
    monitor.status("Placing the second sites")
    second_rules = Rules(
        role=role,
        fixed=given.with_role(role),
        avoid=main.sites,
        separation=study.separation * 60,
        once_within=main.radius if role == Role.DOUBLE else None,
    )
    second = least_radius(Task(main.model, scope, second_rules, study), study.second_count or 0, monitor.span(0.5, 1))
    return Plan(scope, main, (main.radius_claim(),), target_of(study), before(model, study, monitor), second=second)
