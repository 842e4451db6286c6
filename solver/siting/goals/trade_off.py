"""What each further site adds: another goal, solved for each count in turn. Each count starts from the last."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Optional

from ...base.errors import InfeasibleError, InputError
from ...base.messages import listing
from ...base.progress import Monitor
from ...base.wording import as_given, counted
from ...model.model import Model
from ...model.scope import siting_scope
from ...model.sites import Sites
from ...spec.options import GoalKind
from ...spec.study import Study
from ..claims import worst_time
from ..plan import Curve, Placement, Plan
from ..rules import Rules
from ..siter import Siter
from ..steps import (
    before,
    finish_radius,
    siter_for,
)
from . import least_mean, most_covered

Row = tuple[Optional[float], Optional[float]]  # a value and its bound


def plan(model: Model, study: Study, monitor: Monitor) -> Plan:
    if study.goal == GoalKind.MOST_COVERED and not study.target:
        raise InputError(
            "The goal of the most within a time needs a target time (TARGET). Give one, or choose another goal."
        )
    solve = {GoalKind.MOST_COVERED: _most_covered, GoalKind.LEAST_MEAN: _least_mean, GoalKind.LEAST_WORST: _least_worst}
    last, curve = solve[study.goal](model, study, monitor)
    return replace(last, curve=curve)


def _most_covered(model: Model, study: Study, monitor: Monitor) -> tuple[Plan, Curve]:
    placer = most_covered.placer_for(model, study, monitor)
    seconds = (study.target or 0) * 60
    weight = model.weight

    def row(count: int) -> Row:
        placement, bound = placer.most_covered(count, seconds)
        share = weight.share(placement.wave.times, seconds)
        return share, max(bound, share)

    rows = _earlier_rows(placer.siter, row, monitor)
    last = most_covered.conclude(placer.siter, *placer.most_covered(study.count or 0, seconds))
    rows.append((weight.share(last.main.wave.times, seconds), last.numbers["COVERED_BOUND"]))
    was = weight.share(last.before.wave.times, seconds) if last.before else None
    return last, _curve(f"Per cent of {weight.name} within {as_given(study.target or 0)}", rows, was)


def _least_mean(model: Model, study: Study, monitor: Monitor) -> tuple[Plan, Curve]:
    placer = least_mean.placer_for(model, study, monitor)
    weight = model.weight

    def row(count: int) -> Row:
        placement, bound = placer.least_mean(count)
        mean = weight.mean(placement.wave.times)
        return mean / 60, min(bound, mean) / 60 or None

    rows = _earlier_rows(placer.siter, row, monitor)
    last = least_mean.conclude(placer.siter, *placer.least_mean(study.count or 0))
    rows.append((weight.mean(last.main.wave.times) / 60, last.numbers["MEAN_BOUND"]))
    return last, _curve("Mean time (min)", rows, weight.mean(last.before.wave.times) / 60 if last.before else None)


def _least_worst(model: Model, study: Study, monitor: Monitor) -> tuple[Plan, Curve]:
    scope = siting_scope(model, study.min_piece, monitor)
    siter = siter_for(model, scope, Rules(fixed=model.existing), study, monitor)
    starts = [Sites()]

    def in_minutes(placement: Placement) -> Row:
        starts.append(placement.new_sites)
        return placement.radius / 60, None if placement.bound is None else placement.bound / 60

    rows = _earlier_rows(siter, lambda count: in_minutes(siter.place(count, starts[-1])), monitor)
    main = finish_radius(siter, siter.place(study.count or 0, starts[-1]))
    today = before(model, study, monitor)
    curve = _curve("Worst time (min)", [*rows, in_minutes(main)], today.radius / 60 if today else None)
    return Plan(scope, main, [worst_time(main, scope)], before=today), curve


def _earlier_rows(siter: Siter, row: Callable[[int], Row], monitor: Monitor) -> list[Row]:
    """Solve all counts but the largest, quietly, and leave the siter ready for that one."""
    most = siter.study.count or 0
    rows = []
    late = []
    too_few = []
    for count in range(1, most):
        monitor.status(f"Placing {counted(count, 'site')}")
        siter.restart(monitor.span((count - 1) / most, count / most).without_warnings())
        try:
            rows.append(row(count))
        except InfeasibleError:  # if the cause is not the count, the largest count meets it too
            rows.append((None, None))
            too_few.append(count)
        late += [count] * siter.timed_out
        siter.timed_out = False
        siter.needed = None
    if too_few:
        monitor.warn(
            f"With {listing(too_few)} new site(s), some separate piece of ground has none, so there is no value."
        )
    if late:
        monitor.warn(
            f"The search for {listing(late)} site(s) reached its time limit; the bounds show what is left open."
        )
    monitor.status(f"Placing {counted(most, 'site')}")
    siter.restart(monitor.span(1 - 1 / most, 1))
    return rows


def _curve(title: str, rows: list[Row], was: float | None) -> Curve:
    return Curve(title, [value for value, _ in rows], [bound for _, bound in rows], was)
