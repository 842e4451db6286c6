"""The steps that goals are made of: search, use the freedom that is left, and say where the search fell short."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.errors import InputError
from ..base.messages import joined, message, plural
from ..base.progress import Monitor
from ..model.model import Model
from ..model.scope import Scope, open_scope, scope_of, siting_scope
from ..model.target import Target, target_of
from ..spec import parameters as p
from ..spec.figures import Measure
from ..spec.options import Method
from ..spec.study import Study
from . import for_radius
from .budget import Budget, Found
from .for_weight import WeightedSearch
from .freedom import keeping_radius
from .placement import Placement
from .rules import Rules
from .task import NOISE, Task

_TOO_WIDE = 100  # per cent: a wider gap is not worth its figure
_SHOWN = 0.05  # per cent: a smaller excess over GAP would not show in one decimal


def required_target(study: Study) -> Target:
    """Return the target of a goal that cannot do without one."""
    target = target_of(study)
    if target is None:
        raise InputError(
            message("This goal needs {setting}. Give a value, or choose another goal.", setting=p.TARGET.mention)
        )
    if target.general <= study.start_time * 60:
        raise InputError(
            message(
                "The target time of {target} leaves no time to travel after the call-out time of {call_out:g} min. "
                "Raise the target time, or lower {setting}.",
                target=target.text,
                call_out=study.start_time,
                setting=p.START_TIME.mention,
            )
        )
    return target


def radius_task(model: Model, rules: Rules, study: Study, monitor: Monitor) -> Task:
    """Make the task for the least radius at the study's PERCENT. A share may be made up from any pieces."""
    scope = open_scope(model) if study.percent < 100 else siting_scope(model, study.min_piece, monitor)
    return Task(model, scope, replace(rules, percent=study.percent, may_lower_percent=rules.depth == 1), study)


def least_radius(task: Task, count: int, monitor: Monitor) -> Placement:
    budget = Budget.start(task.study, monitor)
    if task.rules.percent < 100:
        found = WeightedSearch(task, count, 0, budget).least_time(count, budget)
    else:
        found = for_radius.least_radius(task, count, budget)
    return finish_radius(task, found, budget)


def fewest(task: Task, target: Target, monitor: Monitor) -> tuple[Placement, int | None]:
    """Place as few sites as meet a target. Also return the proven least count."""
    budget = Budget.start(task.study, monitor)
    if task.rules.percent < 100:
        found = WeightedSearch(task, 0, 0, budget).fewest(target, budget)
    else:
        found = for_radius.fewest_sites(task, target, budget)
    least = None if found.bound is None else int(found.bound)
    shortfalls: list[str] = []
    if least and least < found.placement.new:
        shortfalls.append(plural(least, "1 new site might be enough.", "As few as {count} new sites might be enough."))
    if found.placement.radius > target.longest * NOISE:
        shortfalls.append("Between the centres of the cells, the target time is missed. Choose smaller cells.")
    return finish_radius(task, found, budget, shortfalls), least


def finish_radius(task: Task, found: Found, budget: Budget, shortfalls: Sequence[str] = ()) -> Placement:
    rules = task.rules
    if task.study.method != Method.WAVE_RESTARTS:  # the paper's method is kept as it is, for comparison
        found = keeping_radius(task, found, budget)
    placement = found.placement
    gap = placement.radius / placement.bound - 1 if placement.bound else 0
    report_shortfall(task.study, found, Measure.RADIUS, gap, budget.monitor, shortfalls)
    if (rules.depth > 1 or len(rules.avoid)) and placement.new and not rules.separation:
        budget.monitor.warn(
            message(
                "No least time between sites was given. So a site and its backup may stand in the same place or side "
                "by side, where one event can stop both. Set {setting} to keep them apart.",
                setting=p.SEPARATION.mention,
            )
        )
    return placement


def report_shortfall(
    study: Study, found: Found, measure: Measure, gap: float, monitor: Monitor, shortfalls: Sequence[str] = ()
) -> None:
    """Say where a search ended short of what was asked. `gap` is a share."""
    sentences = list(shortfalls)
    if found.timed_out and monitor.stopped:
        sentences.insert(0, "You stopped the search. With more time it may find a better plan.")
    elif found.timed_out:
        stopped = message(
            "The search reached its time limit of {seconds:g} s. With more time it may find a better plan.",
            seconds=study.time_limit,
        )
        sentences.insert(0, stopped)
    if study.gap + _SHOWN < 100 * gap < np.inf:
        sentences.append(_gap_sentence(measure, 100 * gap, study.gap))
    if sentences:
        monitor.warn(joined(*sentences))


def on_own_pieces(task: Task, placement: Placement, monitor: Monitor) -> tuple[Scope, Placement]:
    """Narrow a placement that was free to choose its pieces of ground to those that it serves."""
    model = placement.model
    scope = scope_of(model, placement.sites.nodes, monitor)
    narrowed = Task(model, scope, placement.rules, task.study).placement(model, placement.new_sites, placement.bound)
    return scope, replace(narrowed, enough=placement.enough)


def radius_scope(task: Task, placement: Placement, monitor: Monitor) -> tuple[Scope, Placement]:
    """Return the scope of what was placed for a `radius_task`."""
    return on_own_pieces(task, placement, monitor) if task.rules.percent < 100 else (task.scope, placement)


def before(model: Model, study: Study, monitor: Monitor) -> Placement | None:
    """Time the existing sites alone, as `evaluate` would; None if they reach no demand."""
    existing = model.existing
    if not np.isin(model.pieces[model.demand.nodes], model.pieces[existing.nodes]).any():
        return None
    scope = scope_of(model, existing.nodes, monitor.muted())
    return Task(model, scope, Rules(fixed=existing, percent=study.percent), study).keep()


def _gap_sentence(measure: Measure, gap: float, asked: float) -> str:
    if gap > _TOO_WIDE:
        return "The proven limit is still far from this plan, so it says little about how good the plan is."
    if measure == Measure.SHARE:
        return message(
            "The gain is proven to be within {gap:.1f} % of the best. You asked for {asked:g} %.", gap=gap, asked=asked
        )
    return message(
        "The time is proven to be within {gap:.1f} % of the best. You asked for {asked:g} %.", gap=gap, asked=asked
    )
