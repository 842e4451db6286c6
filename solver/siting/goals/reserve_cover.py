"""Main sites, then stand-by sites that cover everything on their own."""

from __future__ import annotations

from ...base.progress import Monitor
from ...model.model import Model
from ...spec.roles import Role
from ...spec.study import Study
from ..plan import Plan
from ..second_system import plan_second_system


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    return plan_second_system(model, study, monitor, Role.RESERVE)
