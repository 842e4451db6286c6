"""The fewest new sites that meet a target time, placed for the least radius."""

from __future__ import annotations

from ...base.progress import Monitor
from ...model.model import Model
from ...spec.figures import Measure
from ...spec.study import Study
from ..claims import Claim, Proof
from ..plan import Plan
from ..rules import Rules
from ..steps import before, fewest, radius_scope, radius_task, required_target


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    target = required_target(study)
    task = radius_task(model, Rules(fixed=model.existing), study, monitor)
    placement, least = fewest(task, target, monitor)
    scope, main = radius_scope(task, placement, monitor)
    proof = None if least is None else Proof(Measure.SITES, least)
    claims = Claim(Measure.SITES, main.new, proof=proof), main.radius_claim()
    return Plan(scope, main, claims, target, before(model, study, monitor))
