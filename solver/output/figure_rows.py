"""The rows of the handout's before-and-after table."""

from __future__ import annotations

import math

import numpy as np

from ..base.messages import message, plural
from ..measure.findings import NOTABLE
from ..model.target import Target
from ..model.weights import Weight, WeightKind
from ..siting.claims import Curve
from ..siting.placement import Placement
from ..siting.plan import Plan
from ..spec.figures import Figure, FigureKey, Measure, System
from ..spec.roles import Role

_CURVE_ROWS = 6


def figure_rows(plan: Plan) -> tuple[Figure, ...]:
    rows = _second_rows(plan, plan.second) if plan.second else []
    if plan.target:
        rows += _share_rows(plan, plan.target)
    rows += [_time_row(plan, Measure.MEAN), _time_row(plan, Measure.RADIUS)]
    if plan.curve:
        rows += _curve_rows(plan, plan.curve)
    unreached_before = plan.before.unreached if plan.before else None
    if max(unreached_before or 0, plan.main.unreached) >= NOTABLE:
        key = _key(plan, Measure.UNREACHED)
        rows.append(Figure(key, message("Not reached at all"), unreached_before, plan.main.unreached))
    rows.append(_count_row(plan))
    return tuple(rows)


def counted_in(weight: Weight) -> str:
    """Name what a total of this weight counts, such as "people" or "km²"."""
    return weight.name if weight.kind == WeightKind.FIELD else weight.unit


def label_of(plan: Plan, measure: Measure) -> str:
    """Name the share, the mean or the radius of the main sites."""
    main = plan.main
    if measure == Measure.SHARE:
        target = plan.target.text if plan.target else ""
        return message("Share of {weight} within {target}", weight=main.model.weight.name, target=target)
    if measure == Measure.MEAN:
        return message("Average time")
    if main.rules.percent < 100:
        return message("Time for {percent:g} %", percent=main.rules.percent)
    if main.model.weight.kind == WeightKind.PEOPLE and main.model.demand.shapes.given:
        return message("Longest time to the places")  # the average counts people anywhere, and may well be longer
    return message("Longest time")


def _key(plan: Plan, measure: Measure, system: System = System.MAIN, new_sites: int | None = None) -> FigureKey:
    return FigureKey.of(
        measure,
        weight=counted_in(plan.main.model.weight),
        target=plan.target.general if plan.target else None,
        percent=plan.main.rules.percent,
        system=system,
        new_sites=new_sites,
    )


def _of_main_sites(plan: Plan, label: str) -> str:
    return message("{figure} (main sites)", figure=label) if plan.second else label


def _share_rows(plan: Plan, target: Target) -> list[Figure]:
    weight = plan.main.model.weight
    share = plan.main.share(target)
    today = plan.before.share(target) if plan.before else None
    share_label = _of_main_sites(plan, label_of(plan, Measure.SHARE))
    total_label = message("Total within {target} ({unit})", target=target.text, unit=counted_in(weight))
    total_today = None if today is None else today / 100 * weight.total
    return [
        Figure(_key(plan, Measure.SHARE), share_label, today, share, plan.bound_on(Measure.SHARE)),
        Figure(_key(plan, Measure.WEIGHT), _of_main_sites(plan, total_label), total_today, share / 100 * weight.total),
    ]


def _time_row(plan: Plan, measure: Measure) -> Figure:
    return Figure(
        key=_key(plan, measure),
        label=_of_main_sites(plan, label_of(plan, measure)),
        before=plan.before.value(measure, plan.target) if plan.before else None,
        after=plan.main.value(measure, plan.target),
        bound=plan.bound_on(measure),
    )


def _count_row(plan: Plan) -> Figure:
    existing = len((plan.today or plan.main.model).existing)
    count = len(plan.main.sites) + (len(plan.second.sites) if plan.second else 0)
    least_new = plan.bound_on(Measure.SITES)
    bound = None if least_new is None else existing + least_new
    return Figure(_key(plan, Measure.SITES), message("Sites"), existing or None, count, bound)


def _second_rows(plan: Plan, second: Placement) -> list[Figure]:
    reserve = second.rules.role == Role.RESERVE
    system = System.RESERVE if reserve else System.DOUBLE
    label = message("Longest time (reserve sites)") if reserve else message("Longest time (second sites)")
    bound = None if plan.by_hand else second.bound
    rows = [Figure(_key(plan, Measure.RADIUS, system), label, None, second.value(Measure.RADIUS, None), bound)]
    target = plan.target
    if target is None or not len(second.sites):
        return rows
    if reserve:
        label = message("Share within {target} (reserve sites)", target=target.text)
        share = second.share(target)
    else:
        label = message("Share within {target} of two sites", target=target.text)
        share = _share_twice(plan.main, second, target)
    return [*rows, Figure(_key(plan, Measure.SHARE, system), label, None, share)]


def _share_twice(main: Placement, second: Placement, target: Target) -> float:
    """Return the per cent of the weight that has two sites in time, of either system."""
    size = len(main.times)  # the second sites may have further nodes of their own
    times = [each[:size] for system in (main, second) for each in (system.times, system.assignment.backup)]
    return target.share(second.model.weight, np.partition(times, 1, axis=0)[1])


def _curve_rows(plan: Plan, curve: Curve) -> list[Figure]:
    """Give the goal's figure for some of the smaller numbers of sites. The report has them all."""
    stride = math.ceil(len(curve.values) / _CURVE_ROWS)
    rows = []
    for count in range(stride, len(curve.values), stride):
        figure = label_of(plan, curve.measure)
        label = plural(count, "{figure} with only 1 new site", "{figure} with only {count} new sites", figure=figure)
        key = _key(plan, curve.measure, new_sites=count)
        rows.append(Figure(key, label, curve.before, curve.values[count - 1], curve.bounds[count - 1]))
    return rows
