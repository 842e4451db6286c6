"""Warns of what a planner should look at before acting: a deciding walk outside the area, or a site far from roads."""

from __future__ import annotations

import numpy as np
from shapely.geometry import Point

from ..base.arrays import lengths
from ..base.messages import listing
from ..base.progress import Monitor
from ..base.segments import spans, split
from ..base.units import KMH
from ..geodata.vectors.geometry import contains
from ..spec.roles import Role
from .coverage import Coverage

_FAR_WALK_M = 1000  # outside the area,
_FAR_OUTSIDE_M = 300  # and somewhere at least this far from it
_FAR_FROM_ROAD_M = 500
_NOTABLE_WALK = 0.15  # of the target, from an existing site to its vehicle,
_HUT_M = 1000  # unless it is so far that nobody would expect a drive


def report_far_walk(coverage: Coverage, monitor: Monitor) -> None:
    model = coverage.model
    area = model.inputs.area.polygons
    if model.terrain.fence is not None or not len(coverage.demand):
        return
    steps = split(coverage.hardest_walk(), model.grid.cell_m)[0]
    outside = steps[~contains(area, steps.mean(axis=1))]
    metres = lengths(spans(outside)).sum()
    if metres > _FAR_WALK_M:
        furthest = max(outside.mean(axis=1), key=lambda place: area.distance(Point(place)))
        if area.distance(Point(furthest)) > _FAR_OUTSIDE_M:
            monitor.warn(
                f"The route that decides the worst time runs {metres / 1000:.1f} km off the roads outside the area, by "
                f"({model.exporter.where(furthest)}). If that is water or closed ground, give it as an obstacle, or "
                "make routes stay inside the area."
            )


def report_far_sites(coverage: Coverage, first_id: int, monitor: Monitor) -> None:
    model = coverage.model
    fixed = len(coverage.placement.rules.fixed)
    if not model.inputs.roads or not coverage.placement.new:
        return
    motor = len(model.network.motor_nodes)
    network = model.network
    metres = model.metres_to(network.motor_nodes if motor else network.ground_road_nodes, coverage.placement.new_sites)
    far = np.flatnonzero(np.isfinite(metres) & (metres > _FAR_FROM_ROAD_M)).tolist()
    if far:
        monitor.warn(
            f"New sites stand far from any {'motor road' if motor else 'trail'}: "
            f"{listing([f'site {first_id + fixed + site} ({metres[site] / 1000:.1f} km)' for site in far])}. To "
            "prevent that, keep them to roads (SITES_ON)."
        )


def report_walks_to_vehicles(coverage: Coverage, target_min: float | None, monitor: Monitor) -> None:
    """A station's own drive is often missing from the roads, and the walk then counts against it in every trip."""
    model = coverage.model
    sites = coverage.sites
    if not target_min:
        return
    metres = model.metres_to_vehicle(sites)
    minutes = metres / (model.inputs.study.base_speed * KMH) / 60
    slowed = (
        np.array([site.role == Role.EXISTING for site in sites])
        & (minutes > _NOTABLE_WALK * target_min)
        & (metres < _HUT_M)
    )
    if slowed.any():
        which = listing([f"{site + 1} ({metres[site]:.0f} m)" for site in np.flatnonzero(slowed).tolist()], 5)
        monitor.warn(
            f"Some existing sites lie off the motor roads, so a walk of up to {minutes[slowed].max():.0f} min to the "
            f"vehicle is part of their times. If they have a drive, add it, or move them to the road: site {which}."
        )
