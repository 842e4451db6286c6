"""A plan's figures and sites, put for a reader who has one page."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array, lengths
from ..base.wording import amount, as_given, counted
from ..measure.figures import NOTABLE
from ..measure.findings import Findings
from ..model.model import Model
from ..siting.by_hand import SAME_PLACE_M
from ..siting.plan import Curve, Placement, Plan
from ..spec.handout import Figure, Handout, SiteRow
from ..spec.parameters import in_plain_words
from .tables import in_minutes

_COMPASS = "N", "NE", "E", "SE", "S", "SW", "W", "NW"
_AT_A_PLACE_M = 500
_CURVE_ROWS = 6
_ROLE_WORDS = {"double": "second"}


def make_handout(title: str, plan: Plan, findings: Findings, target_min: float | None, cautions: list[str]) -> Handout:
    weight = plan.main.model.weight
    served = f"Serves ({weight.unit})" if weight.unit != "in all" else f"Serves ({weight.name})"
    figures = _figures(plan, findings, target_min)
    sites = _site_rows(plan, findings)
    headline = plan.headline[::-1] if plan.second else plan.headline  # the second sites are what was asked about
    return Handout(title, tuple(headline), figures, sites, served, tuple(map(in_plain_words, cautions)), plan.compares)


def _figures(plan: Plan, findings: Findings, target_min: float | None) -> tuple[Figure, ...]:
    main = plan.main
    now = findings.now
    before = findings.before
    weight = plan.main.model.weight
    # What is proven round sites that were chosen by hand says nothing of other plans.
    bounds = {} if plan.today else {**plan.numbers, "LOWER_BOUND": in_minutes(main.bound)}
    rows = []
    if target_min:
        within = f"within {as_given(target_min)}"
        shares = (before.covered, now.covered)
        rows.append(Figure(f"Share of {weight.name} {within}", "%", *shares, bounds.get("COVERED_BOUND"), True))
        what = weight.name if weight.unit == "in all" else weight.unit
        today, planned = (None if share is None else share / 100 * weight.total for share in shares)
        rows.append(
            Figure(f"{what if '²' in what else what[0].upper() + what[1:]} {within}", "", today, planned, None, True)
        )
    rows.append(Figure("Average time", "min", in_minutes(before.mean), in_minutes(now.mean), bounds.get("MEAN_BOUND")))
    radius = "Longest time" if main.rules.percent == 100 else f"Time for {main.rules.percent:g} %"
    counts_raster = weight is main.model.weights.shares.get("SHARE_POPULATION")
    if main.rules.percent == 100 and counts_raster and main.model.demand.shapes.given:
        radius += " to the places"  # and the average, which counts people anywhere, may well be longer
    rows.append(
        Figure(
            radius, "min", in_minutes(before.radius), in_minutes(now.radius), bounds.get("LOWER_BOUND"), is_limit=True
        )
    )
    if plan.second:
        rows = [
            *_second_figures(plan, plan.second, findings, target_min),
            *(row._replace(label=f"Main sites: {row.label.lower()}") for row in rows),
        ]
    if plan.curve:
        rows += _curve_figures(plan.curve)
    if max(before.unreached or 0, now.unreached or 0) >= NOTABLE:
        rows.append(Figure("Not reached at all", "%", before.unreached, now.unreached))
    existing = len((plan.today or main.model).existing)
    least = bounds.get("COUNT_BOUND")
    count = sum(len(each.sites) for each in findings.coverages)
    rows.append(Figure("Sites", "", existing or None, count, None if least is None else existing + least))
    return tuple(rows)


def _second_figures(plan: Plan, second: Placement, findings: Findings, target_min: float | None) -> list[Figure]:
    weight = second.model.weight
    bound = None if plan.today else in_minutes(second.bound)
    name = f"{_ROLE_WORDS.get(second.rules.role.value, second.rules.role.value).capitalize()} sites"
    rows = [Figure(f"{name}: longest time", "min", None, in_minutes(second.radius), bound, is_limit=True)]
    if target_min and len(second.sites):
        times = second.wave.times
        label = f"{name}: share within {as_given(target_min)}"
        if second.rules.once_within is not None:
            waves = [
                wave[: len(plan.main.wave.times)]
                for each in findings.coverages
                for wave in (each.wave.times, each.backup)
            ]
            times = np.partition(waves, 1, axis=0)[1]
            label = f"Share within {as_given(target_min)} of two sites"
        rows.append(Figure(label, "%", None, weight.share(times, target_min * 60), None, True))
    return rows


def _curve_figures(curve: Curve) -> list[Figure]:
    """Give the goal's figure for some of the smaller numbers of sites. The report has them all."""
    share = "%" in curve.title
    step = math.ceil(len(curve.values) / _CURVE_ROWS)
    return [
        Figure(
            f"With only {counted(count, 'new site')}",
            "%" if share else "min",
            curve.before,
            curve.values[count - 1],
            curve.bounds[count - 1],
            share,
        )
        for count in range(step, len(curve.values), step)
    ]


def _site_rows(plan: Plan, findings: Findings) -> tuple[SiteRow, ...]:
    rows: list[SiteRow] = []
    today = plan.today or plan.main.model
    moved = []
    for coverage in findings.coverages:
        model = coverage.model
        sites = coverage.sites
        names = [site.name for site in sites]
        for role, name, point, served in zip([site.role.value for site in sites], names, sites.points, coverage.served):
            if role == "existing" and lengths(today.existing.points - point).min(initial=np.inf) > SAME_PLACE_M:
                role = "moves to"
                moved.append(name)
            place = _place(name, point, model, today)
            rows.append(
                SiteRow(len(rows) + 1, _ROLE_WORDS.get(role, role), place, _position(model, point), amount(served))
            )
    for name, point in zip([site.name for site in plan.closed], plan.closed.points):
        role = "moves from" if name in moved else "closes"
        if name in moved:
            moved.remove(name)
        rows.append(SiteRow(None, role, _place(name, point, today, today), _position(today, point), ""))
    return tuple(sorted(rows, key=lambda row: row.role == "existing"))


def _place(name: str, point: Array, model: Model, today: Model) -> str:
    """Say where a site is by the nearest named place; with none, by the nearest named site of today."""
    names, places = model.weights.named_places
    if not names and not name:
        own = [site.name for site in today.existing]
        names = [each for each in own if each]
        places = today.existing.points[np.array(list(map(bool, own)), dtype=bool)]
    if not names:
        return name
    nearest = int(lengths(places - point).argmin())
    (east, north) = point - places[nearest]
    other = names[nearest]
    metres = math.hypot(east, north)
    side = _COMPASS[round(math.degrees(math.atan2(east, north)) / 45) % 8]
    km = f"{metres / 1000:.{0 if metres >= 10_000 else 1}f}"
    where = other if metres < _AT_A_PLACE_M else f"{km} km {side} of {other}"
    return where if not name else name if where in name else f"{name}, {where}"


def _position(model: Model, point: Array) -> str:
    longitude, latitude = model.exporter.degrees(point[None])[0]
    if not math.isfinite(latitude):
        return model.exporter.where(point)
    return f"{abs(latitude):.4f} {'NS'[int(latitude < 0)]}, {abs(longitude):.4f} {'EW'[int(longitude < 0)]}"
