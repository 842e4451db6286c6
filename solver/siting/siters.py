"""Picks the siter that suits a model's engine."""

from __future__ import annotations

from ..base.progress import Monitor
from ..model.model import Model
from ..model.scope import Scope
from ..spec.study import Study
from .plane_siter import PlaneSiter
from .rules import Rules
from .siter import Siter


def siter_for(model: Model, scope: Scope, rules: Rules, study: Study, monitor: Monitor) -> Siter:
    return (PlaneSiter if model.inputs.off_grid else Siter)(model, scope, rules, study, monitor)
