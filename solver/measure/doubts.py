"""Warns of what a planner should look at before acting: a deciding walk outside the area, or a site far from roads."""

from __future__ import annotations

import numpy as np
from shapely.geometry import Point

from ..base.arrays import lengths
from ..base.messages import joined, listing, message
from ..base.progress import Monitor
from ..base.segments import spans, split
from ..base.units import KMH
from ..geodata.vectors.geometry import contains
from ..model.target import Target
from ..spec import parameters as p
from ..spec.roles import Role
from .coverage import Coverage

_FAR_WALK_M = 1000  # a walk outside the area is doubted from this length
_FAR_OUTSIDE_M = 300  # if it also goes this far from the area
_FAR_FROM_ROAD_M = 500  # for a new site
_NOTABLE_WALK = 0.15  # of the target, from an existing site to its vehicle
_HUT_M = 1000  # from a road: so far that nobody would expect a drive
_MOST_NAMED = 5  # sites


def report_far_walk(coverage: Coverage, monitor: Monitor) -> None:
    model = coverage.model
    area = model.inputs.area.polygons
    if model.terrain.fence is not None or not len(coverage.demand):
        return
    steps, _ = split(coverage.longest_walk(), model.grid.cell_m)
    outside = steps[~contains(area, steps.mean(axis=1))]
    metres = lengths(spans(outside)).sum()
    if metres <= _FAR_WALK_M:
        return
    furthest = max(outside.mean(axis=1), key=lambda place: area.distance(Point(place)))
    if area.distance(Point(furthest)) > _FAR_OUTSIDE_M:
        monitor.warn(
            message(
                "The route that decides the longest time runs {km:.1f} km off the roads outside the area, near "
                "({place}). If that is water or closed ground, give it as an obstacle, or turn on {setting}.",
                km=metres / 1000,
                place=model.exporter.where(furthest),
                setting=p.STAY_INSIDE.mention,
            )
        )


def report_far_sites(coverage: Coverage, first_id: int, monitor: Monitor) -> None:
    model = coverage.model
    placement = coverage.placement
    if not model.inputs.roads or not placement.new:
        return
    has_motor_roads = len(model.network.motor_nodes) > 0
    roads = model.network.motor_nodes if has_motor_roads else model.network.ground_road_nodes
    distances = model.metres_to(roads, placement.new_sites).tolist()
    far = []
    for number, metres in enumerate(distances, first_id + len(placement.rules.fixed)):
        if _FAR_FROM_ROAD_M < metres < np.inf:
            far.append(message("site {number} ({km:.1f} km)", number=number, km=metres / 1000))
    if not far:
        return
    if has_motor_roads:
        fact = message("New sites stand far from any motor road: {sites}.", sites=listing(far))
    else:
        fact = message("New sites stand far from any trail: {sites}.", sites=listing(far))
    monitor.warn(joined(fact, message("To keep them on roads, change {setting}.", setting=p.SITES_ON.mention)))


def report_walks_to_vehicles(coverage: Coverage, target: Target, monitor: Monitor) -> None:
    """A station's own drive is often missing from the roads, and the walk then counts against it in every trip."""
    model = coverage.model
    metres = model.metres_to_vehicle(coverage.sites)
    seconds = metres / (model.inputs.study.base_speed * KMH)
    existing = np.array([site.role == Role.EXISTING for site in coverage.sites], dtype=bool)
    slowed = np.flatnonzero(existing & (seconds > _NOTABLE_WALK * target.general) & (metres < _HUT_M))
    if not len(slowed):
        return
    named = [
        message("site {number} ({metres:.0f} m)", number=site + 1, metres=metres[site]) for site in slowed.tolist()
    ]
    monitor.warn(
        message(
            "Some existing sites are not on a motor road: {sites}. Their times include a walk of up to {minutes:.0f} "
            "min to the vehicle. If they have an access road, add it to the roads, or move them to the road.",
            sites=listing(named, _MOST_NAMED),
            minutes=seconds[slowed].max() / 60,
        )
    )
