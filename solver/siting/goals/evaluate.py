"""No new site: the existing ones as they are."""

from __future__ import annotations

from ...base.progress import Monitor
from ...model.model import Model
from ...model.scope import existing_scope
from ...spec.study import Study
from ..claims import worst_time
from ..plan import Plan
from ..rules import Rules
from ..steps import siter_for


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    scope = existing_scope(model, monitor)
    main = siter_for(model, scope, Rules(fixed=model.existing, percent=study.percent), study, monitor).keep()
    return Plan(scope, main, [worst_time(main, scope)], before=main)
