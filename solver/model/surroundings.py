"""The ground around the area that routes may walk, where no raster says what is there. It could well be the sea."""

from __future__ import annotations

import numpy as np
from shapely.geometry import Point, box

from ..base.arrays import Array, lengths
from ..base.messages import message
from ..base.progress import Monitor
from ..geodata.roads.ways import Ways
from ..geodata.vectors.geometry import Geometry, contains, in_box, merge, parts
from ..geodata.vectors.shapes import Bounds
from ..spec.study import Study

NEAR_M = 500.0  # how far beyond the area's outline, drawn tight around each group of its parts
_WALK_IN_M = 2000.0  # a site this close to the area can always walk straight to it


def keeps_near(study: Study) -> bool:
    """Say whether routes keep near the area, because there is no raster of the ground around it."""
    return not (study.dem or study.speed or study.landcover or study.stay_inside)


def groups_of(area: Geometry) -> list[Geometry]:
    """Return the ground near each group of the area's parts that lie close together, largest first."""
    near_parts = merge(part.convex_hull.buffer(NEAR_M, 4) for part in parts(area))
    groups = merge(group.convex_hull for group in parts(near_parts))
    return sorted(parts(groups), key=lambda group: -group.area)


def near_ground(
    groups: list[Geometry], bounds: Bounds, sites: Array, roads: Ways | None, monitor: Monitor
) -> Geometry | None:
    """Return the only ground that routes may walk, or None if they may walk everywhere within `bounds`."""
    if not groups:
        return None
    road_vertices = np.concatenate(roads.lines) if roads else np.zeros((0, 2))
    near = _walkable(groups, sites[in_box(bounds, sites)], road_vertices)
    if near.contains(box(*bounds)):
        return None
    monitor.note(
        message(
            "There is no raster of the ground, so routes off the roads stay within about {metres:g} m of the area's "
            "outline.",
            metres=NEAR_M,
        )
    )
    return near


def _walkable(groups: list[Geometry], sites: Array, road_vertices: Array) -> Geometry:
    """Return those groups' ground, and a way from each site outside them to the nearest group or road."""
    shapes = list(groups)
    outside = sites[~contains(merge(groups), sites)]
    for position in np.unique(outside, axis=0):
        site = Point(position)
        group = min(groups, key=site.distance)
        to_road = lengths(road_vertices - position).min(initial=np.inf)
        if group.distance(site) <= max(to_road, _WALK_IN_M):
            shapes.append(group.union(site.buffer(NEAR_M, 4)).convex_hull)
        else:
            shapes.append(site.buffer(to_road + NEAR_M, 4))
    return merge(shapes)
