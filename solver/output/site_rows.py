"""The rows of the handout's table of sites: what happens to each, and where it is."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array, lengths
from ..base.messages import message
from ..geodata.vectors.geometry import nearest_of
from ..measure.many_sites import MANY_SITES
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
    """Those that change come first. Of many others, a page lists only the first, so those serve the most."""
    today = plan.today or plan.main.model
    rows: list[SiteRow] = []
    moved = []  # the names of today's sites that the user has dragged
    for placement in plan.placements:
        sites = placement.sites
        served = placement.assignment.served(placement.model.weight).tolist()
        stands_today = _stand_today(sites, today.existing)
        for index, (place, position) in enumerate(zip(_places(sites, today), _positions(sites, today))):
            status = _STATUSES[sites[index].role]
            if status == SiteStatus.EXISTING and not stands_today[index]:
                status = SiteStatus.MOVES_TO
                moved.append(sites[index].name)
            rows.append(SiteRow(len(rows) + 1, status, place, position, served[index]))
    for site, place, position in zip(plan.closed, _places(plan.closed, today), _positions(plan.closed, today)):
        status = SiteStatus.CLOSES
        if site.name in moved:
            status = SiteStatus.MOVES_FROM
            moved.remove(site.name)
        rows.append(SiteRow(None, status, place, position, None))
    staying = [row for row in rows if not row.changes]
    if len(staying) > MANY_SITES:
        staying.sort(key=lambda row: row.served or 0, reverse=True)
    return (*(row for row in rows if row.changes), *staying)


def _stand_today(sites: Sites, existing: Sites) -> Array:
    """Mark the sites that stand where one of today's does."""
    if not len(existing):
        return np.zeros(len(sites), dtype=bool)
    nearest = existing.points[nearest_of(existing.points, sites.points)]
    return lengths(nearest - sites.points) <= SAME_PLACE_M


def _places(sites: Sites, today: Model) -> list[str]:
    """Say where each site is by the nearest named place; with none, by its name or the nearest named site of today."""
    if not len(sites):
        return []
    names, points = today.weights.named_places
    has_named_places = bool(names)
    if not has_named_places:
        named = Sites(each for each in today.existing if each.name)
        names = [each.name for each in named]
        points = named.points
    if not names:
        return [site.name for site in sites]
    places = []
    for site, nearest in zip(sites, nearest_of(points, sites.points).tolist()):
        if site.name and not has_named_places:
            places.append(site.name)
        else:
            places.append(_place(site, names[nearest], site.point - points[nearest]))
    return places


def _place(site: Site, name: str, offset: Array) -> str:
    """`offset` is the metres east and north from the place that has this name."""
    where = _seen_from(name, offset)
    if not site.name:
        return where
    if lengths(offset) < _AT_A_PLACE_M and name in site.name:
        return site.name
    return message("{site}, {place}", site=site.name, place=where)


def _seen_from(name: str, offset: Array) -> str:
    east, north = offset
    metres = math.hypot(east, north)
    if metres < _AT_A_PLACE_M:
        return name
    bearing = math.degrees(math.atan2(east, north))
    side = _COMPASS[round(bearing / 45) % len(_COMPASS)]
    decimals = 0 if metres >= _WHOLE_KM_FROM_M else 1
    return message("{km} km {side} of {place}", km=f"{metres / 1000:.{decimals}f}", side=side, place=name)


def _positions(sites: Sites, model: Model) -> list[str]:
    if not len(sites):
        return []
    positions = []
    for point, (longitude, latitude) in zip(sites.points, model.exporter.degrees(sites.points).tolist()):
        positions.append(_in_degrees(longitude, latitude) if math.isfinite(latitude) else model.exporter.where(point))
    return positions


def _in_degrees(longitude: float, latitude: float) -> str:
    north_or_south = "S" if latitude < 0 else "N"
    east_or_west = "W" if longitude < 0 else "E"
    return f"{abs(latitude):.4f} {north_or_south}, {abs(longitude):.4f} {east_or_west}"
