"""Main sites, then second sites that put every point in reach of two."""

from __future__ import annotations

from ...base.progress import Monitor
from ...model.model import Model
from ...spec.roles import Role
from ...spec.study import Study
from ..plan import Plan
from ..second_system import plan_second_system


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    return plan_second_system(model, study, monitor, Role.DOUBLE)
