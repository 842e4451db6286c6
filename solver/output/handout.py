"""A plan's figures and sites, put for a reader who has one page."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array, lengths
from ..base.wording import amount, as_given
from ..measure.figures import NOTABLE
from ..measure.findings import Findings
from ..model.model import Model
from ..model.places import Sites
from ..siting.plan import Plan
from ..spec.handout import Figure, Handout, SiteRow
from .tables import in_minutes

_COMPASS = "N", "NE", "E", "SE", "S", "SW", "W", "NW"
_AT_A_PLACE_M = 500


def make_handout(title: str, plan: Plan, findings: Findings, target_min: float | None, cautions: list[str]) -> Handout:
    weight = plan.main.model.weight
    served = f"Serves ({weight.unit})" if weight.unit != "in all" else f"Serves ({weight.name})"
    figures, sites = _figures(plan, findings, target_min), _site_rows(plan, findings)
    return Handout(title, tuple(plan.headline), figures, sites, served, tuple(cautions), plan.compares)


def _figures(plan: Plan, findings: Findings, target_min: float | None) -> tuple[Figure, ...]:
    main, now, before, weight = plan.main, findings.now, findings.before, plan.main.model.weight
    # What is proven round sites that were chosen by hand says nothing of other plans.
    bounds = {} if plan.today else {**plan.numbers, "LOWER_BOUND": in_minutes(main.bound)}
    rows = []
    if target_min:
        within, shares = f"within {as_given(target_min)}", (before.covered, now.covered)
        rows.append(Figure(f"Share of {weight.name} {within}", "%", *shares, bounds.get("COVERED_BOUND"), True))
        what = weight.name if weight.unit == "in all" else weight.unit
        today, planned = (None if share is None else share / 100 * weight.total for share in shares)
        rows.append(
            Figure(f"{what if '²' in what else what[0].upper() + what[1:]} {within}", "", today, planned, None, True)
        )
    rows.append(Figure("Average time", "min", in_minutes(before.mean), in_minutes(now.mean), bounds.get("MEAN_BOUND")))
    radius = "Longest time" if main.rules.percent == 100 else f"Time for {main.rules.percent:g} %"
    rows.append(
        Figure(
            radius, "min", in_minutes(before.radius), in_minutes(now.radius), bounds.get("LOWER_BOUND"), is_limit=True
        )
    )
    if plan.second:
        if target_min and plan.second.rules.once_within is None:
            share = weight.share(plan.second.wave.times, target_min * 60)
            rows.append(Figure(f"Share {within} of a reserve site", "%", None, share, None, True))
        bound = None if plan.today else in_minutes(plan.second.bound)
        label = f"Longest time from {plan.second.rules.role} sites"
        rows.append(Figure(label, "min", None, in_minutes(plan.second.radius), bound, is_limit=True))
    if max(before.unreached or 0, now.unreached or 0) >= NOTABLE:
        rows.append(Figure("Not reached at all", "%", before.unreached, now.unreached))
    existing, least = len((plan.today or main.model).existing), bounds.get("COUNT_BOUND")
    count = sum(len(each.sites) for each in findings.coverages)
    rows.append(Figure("Sites", "", existing or None, count, None if least is None else existing + least))
    return tuple(rows)


def _site_rows(plan: Plan, findings: Findings) -> tuple[SiteRow, ...]:
    rows: list[SiteRow] = []
    today = plan.today or plan.main.model
    for coverage in findings.coverages:
        model, sites = coverage.model, coverage.sites
        names = _own_names(model, sites, len(coverage.placement.rules.fixed))
        for role, name, point, served in zip(sites.roles, names, sites.points, coverage.served):
            place = _place(name, point, model, today)
            rows.append(SiteRow(len(rows) + 1, role, place, _position(model, point), amount(served)))
    for name, point in zip(_own_names(today, plan.closed, len(plan.closed)), plan.closed.points):
        rows.append(SiteRow(None, "closes", _place(name, point, today, today), _position(today, point), ""))
    return tuple(sorted(rows, key=lambda row: row.role == "existing"))


def _own_names(model: Model, sites: Sites, fixed: int) -> list[str]:
    """The first `fixed` sites stand for points of the existing layer, and the others for candidates, if for any."""
    layers = [model.inputs.existing] * fixed + [model.inputs.candidates] * (len(sites) - fixed)
    return [
        shapes.names[shapes.point_features[given]] if given >= 0 else "" for shapes, given in zip(layers, sites.given)
    ]


def _place(name: str, point: Array, model: Model, today: Model) -> str:
    """Say where a site is by the nearest named place; with none, by the nearest named site of today."""
    names, places = model.weights.named_places
    if not names and not name:
        own = _own_names(today, today.existing, len(today.existing))
        names, places = (
            [each for each in own if each],
            today.existing.points[np.array(list(map(bool, own)), dtype=bool)],
        )
    if not names:
        return name
    nearest = int(lengths(places - point).argmin())
    (east, north), other = point - places[nearest], names[nearest]
    metres, side = math.hypot(east, north), _COMPASS[round(math.degrees(math.atan2(east, north)) / 45) % 8]
    km = f"{metres / 1000:.{0 if metres >= 10_000 else 1}f}"
    where = other if metres < _AT_A_PLACE_M else f"{km} km {side} of {other}"
    return where if not name else name if where in name else f"{name}, {where}"


def _position(model: Model, point: Array) -> str:
    longitude, latitude = model.exporter.degrees(point[None])[0]
    if not math.isfinite(latitude):
        return model.exporter.where(point)
    return f"{abs(latitude):.4f} {'NS'[int(latitude < 0)]}, {abs(longitude):.4f} {'EW'[int(longitude < 0)]}"
