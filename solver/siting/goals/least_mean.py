"""The least weighted mean time from a given number of new sites."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...base.progress import Monitor
from ...base.wording import duration
from ...model.model import Model
from ...model.scope import weight_scope
from ...spec.study import Study
from ..claims import change, rivals
from ..for_weight import WeightSiter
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
    return conclude(placer.siter, *placer.least_mean(study.count or 0))


def placer_for(model: Model, study: Study, monitor: Monitor) -> WeightSiter:
    siter = siter_for(model, weight_scope(model, study.min_piece, monitor), Rules(fixed=model.existing), study, monitor)
    return WeightSiter(siter, study.count or 0, study.move)


def conclude(siter: Siter, placement: Placement, least: float) -> Plan:
    """Make the plan of a search's sites and of the mean, in seconds, that it proved none can beat."""
    model = siter.model
    study = siter.study
    weight = siter.model.weight
    scope, main = on_own_pieces(siter, placement) if study.move else (siter.scope, placement)
    today = before(model, study, siter.monitor)
    closed = closed_sites(model, main)
    mean = weight.mean(main.wave.times)
    bound = min(least, mean) if least <= mean * NOISE and (least or not mean) else None  # more would be no proof
    report_shortfall(siter, "The mean", mean / bound - 1 if bound else 0.0)
    serving = int((np.unique(main.wave.nearest[weight.nodes]) >= len(main.rules.fixed)).sum())
    main = replace(main, enough=serving if serving < main.new else None)

    subject, plural = change(main, len(closed))
    headline = f"{subject} {'give' if plural else 'gives'} a mean time of {duration(mean, round)}"
    was = weight.mean(today.wave.times) if today else math.nan
    if main.new and not math.isnan(was):
        headline += f", {'down from' if mean < was else 'against'} {duration(was, round)}"
    if bound and (study.count or study.move):
        headline += f"; {rivals(study.count or 0, study.move)} can do better than {duration(bound, math.floor)}"
    numbers = {"MEAN_BOUND": None if bound is None else bound / 60}
    return Plan(scope, main, [headline + "."], numbers=numbers, before=today, closed=closed)
