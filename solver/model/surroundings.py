"""The ground round the area that routes may walk, where no raster says what is there. It could well be the sea."""

from __future__ import annotations

import numpy as np
from shapely.geometry import Point

from ..base.arrays import Array, lengths
from ..geodata.geometry import Geometry, contains, merge, parts

NEAR_M = 500.0  # how far beyond the area's outline, drawn tight round each group of its parts
_WALK_IN_M = 2000.0  # a site this close to the area can always walk straight to it


def groups_of(area: Geometry) -> list[Geometry]:
    """Return the ground near each group of the area's parts that lie close together, largest first."""
    groups = merge(part.convex_hull.buffer(NEAR_M, 4) for part in parts(area))
    return sorted(parts(merge(group.convex_hull for group in parts(groups))), key=lambda group: -group.area)


def walkable(groups: list[Geometry], sites: Array, road_vertices: Array) -> Geometry:
    """Return those groups' ground, and a way from each site outside them to the nearest group or road."""
    shapes = list(groups)
    for site in np.unique(sites[~contains(merge(groups), sites)], axis=0):
        group = min(groups, key=Point(site).distance)
        to_road = lengths(road_vertices - site).min(initial=np.inf)
        if group.distance(Point(site)) <= max(to_road, _WALK_IN_M):
            shapes.append(group.union(Point(site).buffer(NEAR_M, 4)).convex_hull)
        else:
            shapes.append(Point(site).buffer(to_road + NEAR_M, 4))
    return merge(shapes)
