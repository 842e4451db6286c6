"""The fewest new sites that meet a target time, placed for the least worst time."""

from __future__ import annotations

from ...base.progress import Monitor
from ...base.wording import as_given, counted
from ...model.model import Model
from ...model.scope import siting_scope
from ...spec.study import Study
from ..claims import worst_time
from ..plan import Plan
from ..rules import Rules
from ..siters import siter_for


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    scope, target = siting_scope(model, study.min_piece, monitor), study.target or 0.0
    siter = siter_for(model, scope, Rules(fixed=model.existing), study, monitor)
    main = siter.fewest(target * 60)
    least, verb = siter.count_bound, "meets" if main.new == 1 else "meet"
    proven = "" if not least else "; no fewer can" if least == main.new else f"; it takes at least {least}"
    headline = f"{counted(main.new, 'new site')} {verb} the target of {as_given(target)}{proven}."
    return Plan(scope, main, [headline, worst_time(main, scope)], numbers={"COUNT_BOUND": least})
