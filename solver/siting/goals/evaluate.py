"""No new site: the existing ones as they are."""

from __future__ import annotations

from ...base.progress import Monitor
from ...model.model import Model
from ...model.scope import existing_scope
from ...model.target import target_of
from ...spec.figures import Measure
from ...spec.study import Study
from ..claims import Claim
from ..plan import Plan
from ..rules import Rules
from ..task import Task


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    scope = existing_scope(model, monitor)
    main = Task(model, scope, Rules(fixed=model.existing, percent=study.percent), study).keep()
    target = target_of(study)
    # Whoever gives a target asks who is in time. The longest time may be to a spot where nobody lives.
    claim = Claim(Measure.SHARE, main.share(target)) if target else main.radius_claim()
    return Plan(scope, main, (claim,), target, before=main)
