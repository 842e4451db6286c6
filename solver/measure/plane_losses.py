"""The exact radius in the plane without each site in turn. Coordinates are seconds of travel."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, lengths
from ..base.progress import Monitor
from ..geodata.vectors.geometry import in_box, segments_of
from ..siting.p_centre.region import Region, corners

_SLACK = 1 + 1e-9  # for rounding
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])


def radii_if_lost(sites: Array, demand: Region, own_radii: Array, monitor: Monitor) -> Array:
    """`own_radii` has each site's furthest distance in its service area, or NaN. There must be two sites or more.

    A loss changes nothing outside the site's own service area, so only its neighbours and that area are looked at.
    """
    radius = np.nanmax(own_radii)
    lost = np.full(len(sites), radius)
    tree = cKDTree(sites)
    to_next = tree.query(sites, [2])[0][:, 0]
    most = own_radii + to_next  # the next site reaches all of the area within this
    for site in np.flatnonzero((most > radius) & (to_next > 0)).tolist():
        monitor.check()
        others = tree.query_ball_point(sites[site], (own_radii[site] + most[site]) * _SLACK)
        others.remove(site)
        reach = own_radii[site] * _SLACK
        found = corners(sites[others], _around(demand, sites[site], reach))
        is_its_own = lengths(found.points - sites[site]) <= np.minimum(found.times, reach)
        lost[site] = found.times[is_its_own].max(initial=radius)
    return lost


def _around(region: Region, centre: Array, reach: float) -> Region:
    """Return a region that is the same as this one within reach of the centre."""
    low = centre - reach
    high = centre + reach
    points = region.points[in_box((*low, *high), region.points)]
    if not len(region.edges):
        return Region(points, region.edges)
    starts = region.edges[:, 0]
    ends = region.edges[:, 1]
    is_near = ((np.maximum(starts, ends) >= low) & (np.minimum(starts, ends) <= high)).all(axis=1)
    # `corners` takes a region's size from its edges, and none may be near. So it gets a frame, out of reach.
    frame = segments_of([centre + (2 * reach + 1) * _SQUARE])
    return Region(points, np.concatenate([region.edges[is_near], frame]), region.contains)
