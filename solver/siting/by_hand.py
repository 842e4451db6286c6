"""A plan of sites that the user has arranged, with any further ones placed round them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, lengths
from ..base.errors import InfeasibleError, InputError
from ..base.messages import listing
from ..base.progress import Monitor
from ..base.wording import as_given, counted, duration, percent
from ..model.inputs import read_sites
from ..model.joining import BESIDE_ROAD_M
from ..model.model import Model
from ..model.sites import Sites
from ..spec.manual_sites import ManualSites
from ..spec.options import GoalKind, SitesOn
from ..spec.roles import Role
from ..spec.study import Study
from .plan import Goal, Placement, Plan

SAME_PLACE_M = 1.0
_NEARLY = 0.9  # of the separation, which is measured to a node beside each main site


def plan_by_hand(
    today: Model, before: Placement | None, choices: ManualSites, goal: Goal, study: Study, monitor: Monitor
) -> Plan:
    """Run the goal with the chosen sites as fixed ones. `before` is what the sites of `today` achieve."""
    shapes = read_sites(choices.sites, today.inputs, monitor)
    shapes = replace(shapes, points=_snapped(today, shapes.points, choices.snap_m))
    try:
        model = today.with_existing(shapes, monitor)
    except InputError as error:
        raise InputError(
            "There is no passable ground there: it is an obstacle, too steep, or outside the data. Try elsewhere."
        ) from error
    model = replace(
        model, existing=Sites(replace(site, role=Role(role)) for site, role in zip(model.existing, choices.roles))
    )
    plan = goal.plan(model, study, monitor)
    if not np.isfinite(plan.main.radius):
        raise InfeasibleError(f"These sites cannot reach {study.percent:g} % at all. Keep one on each piece of ground.")
    staying = model.existing.with_role(Role.EXISTING).points
    apart = cKDTree(staying).query(today.existing.points)[0] if len(staying) else np.full(len(today.existing), np.inf)
    closed = today.existing.take(np.flatnonzero(apart > SAME_PLACE_M))
    _report_forbidden(plan, monitor)
    headline = plan.headline if plan.second else [_achieves(plan.main, before, choices.judged_by, study), *_proof(plan)]
    return replace(plan, headline=headline, before=before, closed=closed, today=today, drawn_at=_drawn_at(plan, study))


def _snapped(model: Model, points: Array, snap_m: tuple[float, ...]) -> Array:
    """Nobody can drop a site on a road exactly, and the walk to its vehicle would spoil the figures."""
    narrowed = model.inputs.candidates.given or model.inputs.study.sites_on != SitesOn.ANYWHERE
    places = model.points[model.allowed.nodes if narrowed else model.network.motor_nodes]
    points = points.copy()
    for site in np.flatnonzero(snap_m) if len(places) else ():
        apart = lengths(places - points[site])
        if apart.min() <= snap_m[site]:
            points[site] = places[apart.argmin()]
    return points


def _report_forbidden(plan: Plan, monitor: Monitor) -> None:
    """Name the chosen sites that the search could not have placed, and which may therefore beat its bound."""
    model = plan.main.model
    inputs = plan.main.model.inputs
    sites = plan.main.sites + plan.second.sites if plan.second else plan.main.sites
    new = np.flatnonzero([site.role != Role.EXISTING for site in sites])
    if inputs.candidates.given or inputs.no_sites.given or inputs.study.sites_on != SitesOn.ANYWHERE:
        far = new[model.metres_to(model.allowed.nodes, sites.take(new)) > max(model.grid.cell_m, BESIDE_ROAD_M)]
        if len(far):
            monitor.warn(f"Your data allow no new site where these stand: site {listing((far + 1).tolist())}.")
    if plan.second and (least := plan.second.rules.separation):
        # No wave reaches a site that was set down by hand, so each is timed from itself to the nodes by the main ones.
        stands = np.append(np.arange(len(model.terrain.surface.cells)), model.network.ground_road_nodes)
        beside = stands[cKDTree(model.points[stands]).query(plan.main.sites.points)[1]]
        second = enumerate(plan.second.rules.fixed.nodes[:, None], len(plan.main.sites) + 1)
        near = [site for site, node in second if model.engine.apart(node, least)[beside].min() < _NEARLY * least]
        if near:
            monitor.warn(f"Less than {least / 60:g} min from a main site: site {listing(near)}.")


def _achieves(main: Placement, before: Placement | None, goal: GoalKind, study: Study) -> str:
    weight = main.model.weight
    subject = f"This plan of {counted(len(main.sites), 'site')}"

    def figure(placement: Placement) -> str:
        if goal == GoalKind.MOST_COVERED:
            return percent(weight.share(placement.wave.times, (study.target or 0) * 60))
        mean = goal == GoalKind.LEAST_MEAN
        seconds = weight.mean(placement.wave.times) if mean else placement.radius
        return "not reached" if not np.isfinite(seconds) else duration(seconds, round) if mean else duration(seconds)

    today = f"; today it is {figure(before)}." if before else "."
    if goal == GoalKind.MOST_COVERED:
        return f"{subject} brings {figure(main)} of {weight.name} within {as_given(study.target or 0)}{today}"
    what = (
        "an average time"
        if goal == GoalKind.LEAST_MEAN
        else "a longest time"
        if study.percent == 100
        else f"{study.percent:g} % a time"
    )
    return f"{subject} gives {what} of {figure(main)}{today}"


def _proof(plan: Plan) -> list[str]:
    """The goal's own headline counts from the kept sites and not from today, so only its proof is of use."""
    proof = plan.headline[0].partition("; ")[2]
    if not proof or not plan.main.new:
        return []
    return [f"Round the kept sites, {plan.main.new} more {'was' if plan.main.new == 1 else 'were'} placed; {proof}"]


def _drawn_at(plan: Plan, study: Study) -> float | None:
    return study.target * 60 if study.target and not plan.second else None
