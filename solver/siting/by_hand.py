"""A plan of sites that the user has arranged, with any further ones placed around them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, lengths
from ..base.errors import InfeasibleError, InputError
from ..base.messages import listing, message
from ..base.progress import Monitor
from ..model.inputs import read_sites
from ..model.joining import BESIDE_ROAD_M
from ..model.model import Model
from ..model.sites import Sites
from ..spec.figures import GOAL_MEASURES, Measure
from ..spec.manual_sites import ManualSites
from ..spec.options import SitesOn
from ..spec.roles import Role
from ..spec.study import Study
from .claims import Claim
from .placement import Placement
from .plan import Goal, Plan

SAME_PLACE_M = 1.0
_NEARLY = 0.9  # of the separation, which is measured to a node beside each main site


def plan_by_hand(
    today: Model, before: Placement | None, manual: ManualSites, goal: Goal, study: Study, monitor: Monitor
) -> Plan:
    """Run the goal with the chosen sites as fixed ones. `before` is what the sites of `today` achieve."""
    model = _with_manual_sites(today, manual, monitor)
    plan = goal.plan(model, study, monitor)
    if not np.isfinite(plan.main.radius):
        raise InfeasibleError(
            message(
                "These sites cannot reach {percent:g} % in any time. Keep a site on each separate piece of ground.",
                percent=study.percent,
            )
        )
    _report_forbidden(plan, monitor)
    if plan.second:
        _report_too_near(plan.main, plan.second, monitor)
    return replace(
        plan,
        claims=(_claim(plan, before, GOAL_MEASURES[manual.judged_by]),),
        before=before,
        closed=_closed(today.existing, model.existing.with_role(Role.EXISTING)),
        today=today,
        drawn_at_target=plan.target is not None and not plan.second,
    )


def _with_manual_sites(today: Model, manual: ManualSites, monitor: Monitor) -> Model:
    shapes = read_sites(manual.sites, today.inputs, monitor)
    shapes = replace(shapes, points=_snapped(today, shapes.points, manual.snap_m))
    try:
        model = today.with_existing(shapes, monitor)
    except InputError as error:
        raise InputError(
            "There is no passable ground there. It is an obstacle, too steep, or outside the data. Try another place."
        ) from error
    sites = Sites(replace(site, role=Role(role)) for site, role in zip(model.existing, manual.roles))
    return replace(model, existing=sites)


def _snapped(model: Model, points: Array, snap_m: tuple[float, ...]) -> Array:
    """Nobody can drop a site on a road exactly, and the walk to its vehicle would spoil the figures."""
    narrowed = model.inputs.candidates.given or model.inputs.study.sites_on != SitesOn.ANYWHERE
    places = model.points[model.allowed.nodes if narrowed else model.network.motor_nodes]
    if not len(places):
        return points
    points = points.copy()
    for site in np.flatnonzero(snap_m):
        metres = lengths(places - points[site])
        if metres.min() <= snap_m[site]:
            points[site] = places[metres.argmin()]
    return points


def _closed(existing: Sites, staying: Sites) -> Sites:
    """Return today's sites that no longer stand where they did."""
    if not len(staying):
        return existing
    metres, _ = cKDTree(staying.points).query(existing.points)
    return existing.take(np.flatnonzero(metres > SAME_PLACE_M))


def _claim(plan: Plan, before: Placement | None, measure: Measure) -> Claim:
    """The goal's own claim counts from the kept sites and not from today, so only its proof is of use."""
    if plan.second or plan.main.value(measure, plan.target) is None:
        measure = Measure.RADIUS
    proof = plan.claims[0].proof if plan.main.new else None
    return Claim(
        measure,
        value=plan.main.value(measure, plan.target) or 0.0,
        before=before.value(measure, plan.target) if before else None,
        proof=replace(proof, count=plan.main.new, around_kept=True) if proof else None,
    )


def _report_forbidden(plan: Plan, monitor: Monitor) -> None:
    """Name the chosen sites that the search could not have placed, and which may therefore beat its bound."""
    model = plan.main.model
    inputs = model.inputs
    if not (inputs.candidates.given or inputs.no_sites.given or inputs.study.sites_on != SitesOn.ANYWHERE):
        return
    sites = plan.main.sites + plan.second.sites if plan.second else plan.main.sites
    new = np.flatnonzero([site.role != Role.EXISTING for site in sites])
    metres = model.metres_to(model.allowed.nodes, sites.take(new))
    far = new[metres > max(model.grid.cell_m, BESIDE_ROAD_M)]
    if len(far):
        numbers = listing((far + 1).tolist())
        monitor.warn(message("These sites stand where your data allow no new site: {numbers}.", numbers=numbers))


def _report_too_near(main: Placement, second: Placement, monitor: Monitor) -> None:
    separation = second.rules.separation
    if not separation:
        return
    model = main.model
    # No wave reaches a site that was set down by hand, so each is timed from itself to the nodes by the main ones.
    stands = np.append(np.arange(len(model.terrain.surface.cells)), model.network.ground_road_nodes)
    beside_main = stands[cKDTree(model.points[stands]).query(main.sites.points)[1]]
    near = []
    for number, site in enumerate(second.rules.fixed, len(main.sites) + 1):
        apart = model.engine.apart(np.array([site.node]), separation)
        if apart[beside_main].min() < _NEARLY * separation:
            near.append(number)
    if near:
        monitor.warn(
            message(
                "These sites are less than {minutes:g} min from a main site: {numbers}.",
                minutes=separation / 60,
                numbers=listing(near),
            )
        )
