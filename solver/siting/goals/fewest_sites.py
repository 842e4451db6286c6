"""The fewest new sites that meet a target time, placed for the least radius."""

from __future__ import annotations

from ...base.progress import Monitor
from ...base.wording import as_given, counted
from ...model.model import Model
from ...spec.study import Study
from ..claims import worst_time
from ..dead_ends import require_time_to_travel
from ..plan import Plan
from ..rules import Rules
from ..steps import (
    before,
    fewest,
    radius_scope,
    radius_siter,
)


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    require_time_to_travel(study)
    siter = radius_siter(model, Rules(fixed=model.existing), study, monitor)
    target = study.target or 0.0
    main, least = fewest(siter, target * 60)
    scope, main = radius_scope(siter, main)
    proven = "" if not least else "; no fewer can" if least == main.new else f"; it takes at least {least}"
    share = "" if study.percent == 100 else f" for {study.percent:g} % of {model.weight.name}"
    verb = "meets" if main.new == 1 else "meet"
    headline = [f"{counted(main.new, 'new site')} {verb} the target of {as_given(target)}{share}{proven}."]
    numbers: dict[str, float | None] = {"COUNT_BOUND": least}
    return Plan(
        scope, main, [*headline, worst_time(main, scope)], numbers=numbers, before=before(model, study, monitor)
    )
