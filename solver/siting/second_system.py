"""Main sites and then second ones that keep away from them: what the reserve and double goals share."""

from __future__ import annotations

from ..base.progress import Monitor
from ..base.wording import counted, duration
from ..model.model import Model
from ..model.scope import siting_scope
from ..spec.roles import Role
from ..spec.study import Study
from .claims import everything, radius_proof, reach, worst_time
from .plan import Plan
from .rules import Rules
from .steps import before, least_radius, siter_for


def plan_second_system(
    model: Model, study: Study, monitor: Monitor, role: Role, noun: str, only_single_cover: bool
) -> Plan:
    scope, given = siting_scope(model, study.min_piece, monitor), model.existing  # which may have any role, by hand
    main = least_radius(
        siter_for(model, scope, Rules(fixed=given.with_role(Role.EXISTING, Role.NEW)), study, monitor.span(0, 0.5)),
        study.count or 0,
    )
    monitor.status("Placing the second sites")
    once_within = main.radius if only_single_cover else None
    rules = Rules(
        role, given.with_role(role), avoid=main.sites, separation=study.separation * 60, once_within=once_within
    )
    second = least_radius(siter_for(main.model, scope, rules, study, monitor.span(0.5, 1)), study.second_count or 0)
    sentence = "The main sites already cover everything twice, so no second site is placed."
    if len(second.sites) and len(second.demand):
        what = "all that only one main site covers" if only_single_cover else everything(main, scope)
        sentence = (
            f"{counted(len(second.sites), noun)} {reach(len(second.sites))} {what} within {duration(second.radius)}"
            f"{radius_proof(second, True)}."
        )
    return Plan(scope, main, [worst_time(main, scope), sentence], second, before=before(model, study, monitor))
