"""The steps that goals are made of: search, use the freedom that is left, and say where the search fell short."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.progress import Monitor
from ..base.wording import counted
from ..model.model import Model
from ..model.scope import Scope, open_scope, scope_of, siting_scope
from ..model.sites import Sites
from ..spec.options import Method
from ..spec.study import Study
from .for_weight import WeightSiter
from .freedom import Freedom
from .plan import Placement
from .plane_siter import PlaneSiter
from .rules import Rules
from .siter import NOISE, Siter

_SHOWN = 0.05  # per cent: a smaller excess over GAP would not show in one decimal


def siter_for(model: Model, scope: Scope, rules: Rules, study: Study, monitor: Monitor) -> Siter:
    return (PlaneSiter if model.inputs.off_grid else Siter)(model, scope, rules, study, monitor)


def radius_siter(model: Model, rules: Rules, study: Study, monitor: Monitor) -> Siter:
    """Make the siter for the least radius at the study's PERCENT. A share may be made up from any pieces."""
    scope = open_scope(model) if study.percent < 100 else siting_scope(model, study.min_piece, monitor)
    return siter_for(
        model, scope, replace(rules, percent=study.percent, may_lower_percent=rules.depth == 1), study, monitor
    )


def least_radius(siter: Siter, count: int) -> Placement:
    placement = WeightSiter(siter, count).least_time(count) if siter.rules.percent < 100 else siter.place(count)
    return finish_radius(siter, placement)


def fewest(siter: Siter, target: float) -> tuple[Placement, int | None]:
    """Place as few sites as meet a target in seconds. Also return the proven least count."""
    least: int | None
    if siter.rules.percent < 100:
        placement, least = WeightSiter(siter, 0).fewest(target)
    else:
        placement = siter.fewest(target)
        least = siter.count_bound
    short = [f"As few as {counted(least, 'site')} might do."] if least and least < placement.new else []
    if placement.radius > target * NOISE:
        short.append("Between the cell centres, the target is missed. Choose smaller cells.")
    return finish_radius(siter, placement, short), least


def finish_radius(siter: Siter, placement: Placement, short: list[str] | None = None) -> Placement:
    rules = siter.rules
    if siter.study.method != Method.WAVE_RESTARTS:  # the paper's method is kept as it is, for comparison
        placement = Freedom(siter, placement).keeping_radius()
    gap = placement.radius / placement.bound - 1 if placement.bound else 0
    report_shortfall(siter, "The worst time" if rules.percent == 100 else "That time", gap, short)
    if (rules.depth > 1 or len(rules.avoid)) and placement.new and not rules.separation:
        siter.monitor.warn(
            "No least time between sites was asked for, so a site and its backup may stand on the same spot or side "
            "by side, where one event strikes both. Set that time (SEPARATION) to keep them apart."
        )
    return placement


def report_shortfall(siter: Siter, what: str, gap: float, short: list[str] | None = None) -> None:
    """Say where a search ended short of what was asked. `gap` is a share."""
    study = siter.study
    short = list(short or [])
    if siter.timed_out:
        short.insert(0, f"The search reached its time limit of {study.time_limit:g} s; more time may do better.")
    if study.gap + _SHOWN < 100 * gap < np.inf:
        short.append(f"{what} is proven within {100 * gap:.1f} % of the best, not the {study.gap:g} % asked for.")
    if short:
        siter.monitor.warn(" ".join(short))


def on_own_pieces(siter: Siter, placement: Placement) -> tuple[Scope, Placement]:
    """Narrow a placement that was free to choose its pieces of ground to those that it serves."""
    model = placement.model
    scope = scope_of(model, placement.sites.nodes, siter.monitor)
    narrow = siter_for(model, scope, placement.rules, siter.study, siter.monitor)
    return scope, replace(narrow.placement(model, placement.new_sites, placement.bound), enough=placement.enough)


def radius_scope(siter: Siter, placement: Placement) -> tuple[Scope, Placement]:
    """Return the scope of what a `radius_siter` has placed."""
    return on_own_pieces(siter, placement) if siter.rules.percent < 100 else (siter.scope, placement)


def before(model: Model, study: Study, monitor: Monitor) -> Placement | None:
    """Time the existing sites alone, as `evaluate` would; None if they reach no demand."""
    existing = model.existing
    if not np.isin(model.pieces[model.demand.nodes], model.pieces[existing.nodes]).any():
        return None
    scope = scope_of(model, existing.nodes, monitor.muted())
    return siter_for(model, scope, Rules(fixed=existing, percent=study.percent), study, monitor).keep()


def closed_sites(model: Model, placement: Placement) -> Sites:
    """Return the existing sites that a placement does not keep."""
    return model.existing.without(placement.rules.fixed)
