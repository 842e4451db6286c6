"""The rows of the handout's table of sites: what happens to each, and where it is."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array, lengths
from ..base.messages import message
from ..model.model import Model
from ..model.sites import Site, Sites
from ..siting.by_hand import SAME_PLACE_M
from ..siting.plan import Plan
from ..spec.handout import SiteRow, SiteStatus
from ..spec.roles import Role

_COMPASS = "N", "NE", "E", "SE", "S", "SW", "W", "NW"
_AT_A_PLACE_M = 500  # a site this near a named place is said to be there
_WHOLE_KM_FROM_M = 10_000
_STATUSES = {
    Role.EXISTING: SiteStatus.EXISTING,
    Role.NEW: SiteStatus.NEW,
    Role.RESERVE: SiteStatus.RESERVE,
    Role.DOUBLE: SiteStatus.DOUBLE,
}


def site_rows(plan: Plan) -> tuple[SiteRow, ...]:
    """Those that change come first."""
    today = plan.today or plan.main.model
    rows: list[SiteRow] = []
    moved = []  # the names of today's sites that the user has dragged
    for placement in plan.placements:
        model = placement.model
        for site, served in zip(placement.sites, placement.assignment.served(model.weight).tolist()):
            status = _STATUSES[site.role]
            if site.role == Role.EXISTING and not _stands_today(site, today.existing):
                status = SiteStatus.MOVES_TO
                moved.append(site.name)
            rows.append(SiteRow(len(rows) + 1, status, _place(site, today), _position(model, site.point), served))
    for site in plan.closed:
        status = SiteStatus.CLOSES
        if site.name in moved:
            status = SiteStatus.MOVES_FROM
            moved.remove(site.name)
        rows.append(SiteRow(None, status, _place(site, today), _position(today, site.point), None))
    return tuple(sorted(rows, key=lambda row: not row.changes))


def _stands_today(site: Site, existing: Sites) -> bool:
    return bool(lengths(existing.points - site.point).min(initial=np.inf) <= SAME_PLACE_M)


def _place(site: Site, today: Model) -> str:
    """Say where a site is by the nearest named place; with none, by the nearest named site of today."""
    names, points = today.weights.named_places
    if not names and not site.name:
        named = Sites(each for each in today.existing if each.name)
        names = [each.name for each in named]
        points = named.points
    if not names:
        return site.name
    nearest = int(lengths(points - site.point).argmin())
    where = _seen_from(names[nearest], site.point - points[nearest])
    if not site.name:
        return where
    at_it = lengths(site.point - points[nearest]) < _AT_A_PLACE_M
    if at_it and names[nearest] in site.name:
        return site.name
    return message("{site}, {place}", site=site.name, place=where)


def _seen_from(name: str, offset: Array) -> str:
    """`offset` is the metres east and north from the named place."""
    east, north = offset
    metres = math.hypot(east, north)
    if metres < _AT_A_PLACE_M:
        return name
    bearing = math.degrees(math.atan2(east, north))
    side = _COMPASS[round(bearing / 45) % len(_COMPASS)]
    decimals = 0 if metres >= _WHOLE_KM_FROM_M else 1
    return message("{km} km {side} of {place}", km=f"{metres / 1000:.{decimals}f}", side=side, place=name)


def _position(model: Model, point: Array) -> str:
    longitude, latitude = model.exporter.degrees(point[None])[0]
    if not math.isfinite(latitude):
        return model.exporter.where(point)
    north_or_south = "S" if latitude < 0 else "N"
    east_or_west = "W" if longitude < 0 else "E"
    return f"{abs(latitude):.4f} {north_or_south}, {abs(longitude):.4f} {east_or_west}"
