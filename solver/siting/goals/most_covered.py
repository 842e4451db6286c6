"""The most weight within a target time from a given number of new sites."""

from __future__ import annotations

import math

from ...base.progress import Monitor
from ...base.wording import as_given, percent
from ...model.model import Model
from ...model.scope import open_scope
from ...spec.study import Study
from ..claims import change, rivals
from ..dead_ends import require_time_to_travel
from ..for_weight import WeightSiter
from ..freedom import Freedom
from ..plan import Placement, Plan
from ..rules import Rules
from ..siter import NOISE, Siter
from ..steps import (
    before,
    closed_sites,
    on_own_pieces,
    report_shortfall,
    siter_for,
)


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    placer = placer_for(model, study, monitor)
    return conclude(placer.siter, *placer.most_covered(study.count or 0, (study.target or 0) * 60))


def placer_for(model: Model, study: Study, monitor: Monitor) -> WeightSiter:
    require_time_to_travel(study)
    siter = siter_for(model, open_scope(model), Rules(fixed=model.existing), study, monitor)
    return WeightSiter(siter, study.count or 0, study.move)


def conclude(siter: Siter, placement: Placement, most: float) -> Plan:
    """Make the plan of a search's sites and of the per cent that it proved none can pass."""
    model = siter.model
    study = siter.study
    weight = siter.model.weight
    target = study.target or 0.0
    count = study.count or 0
    scope, main = on_own_pieces(siter, Freedom(siter, placement).keeping_share(target * 60))
    today = before(model, study, siter.monitor)
    closed = closed_sites(model, main)
    share = weight.share(main.wave.times, target * 60)
    was = weight.share(today.wave.times, target * 60) if today else 0.0
    bound = max(most, share) if most * NOISE >= share else None  # less would be no proof
    report_shortfall(siter, "The gain", (bound - share) / (share - was) if bound and share > was else 0.0)

    subject, plural = change(main, len(closed))
    headline = (
        f"{subject} {'bring' if plural else 'brings'} {percent(share)} of {weight.name} within {as_given(target)}"
    )
    if today and main.new:
        headline += f", up from {percent(was)}" if share > was else ", as now"
    if bound is not None and share < 100 and (count or study.move):
        headline += f"; {rivals(count, study.move)} can pass {percent(bound, math.ceil)}"
    numbers = {"COVERED_BOUND": bound}
    return Plan(scope, main, [headline + "."], numbers=numbers, before=today, closed=closed, drawn_at=target * 60)
