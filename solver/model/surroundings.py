"""The ground round the area that routes may walk, where no raster says what is there. It could well be the sea."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from shapely.geometry import Point

from ..base.arrays import Array, least_per_group, lengths
from ..base.segments import SegmentIndex, spans, split
from ..geodata.grid.grid import Grid
from ..geodata.vectors.geometry import Geometry, contains, merge, parts

NEAR_M = 500.0  # how far beyond the area's outline, drawn tight round each group of its parts
_SEA_VOTES = 0.8  # where a gap in the coastline joins land and sea, the votes are split and nothing is closed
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


def sea_cells(coast: Array, grid: Grid) -> Array:
    """Mark the cells in the sea. `coast` is segments of OpenStreetMap's coastline, which has the water on its right.

    The coast cuts the grid into regions, and the cells along each region's shore vote on which side it lies.
    """
    shore = grid.touched(coast)
    regions, count = ndimage.label(~shore)
    cells = np.flatnonzero(ndimage.maximum_filter(shore, 3))
    if not len(cells):
        return shore
    centres = np.column_stack(np.divmod(cells, grid.shape[1])[::-1]).astype(float)
    pieces = grid.to_cells(coast)
    pieces = pieces[
        (pieces.max(axis=1) > -2).all(axis=1) & (pieces.min(axis=1) < np.add(grid.shape[::-1], 2)).all(axis=1)
    ]
    pieces = split(pieces[lengths(spans(pieces)) > 0], 1.0)[0]
    cell, piece, _, distance = SegmentIndex(pieces).within(centres, 2.0)
    nearest = least_per_group(cell, distance)
    cell = cell[nearest]
    pieces = pieces[piece[nearest]]
    along = spans(pieces)
    across = centres[cell] - pieces[:, 0]
    wet = along[:, 0] * across[:, 1] > along[:, 1] * across[:, 0]  # rows run southwards
    region = regions.ravel()[cells[cell]]
    sea = (np.bincount(region, wet, count + 1) > _SEA_VOTES * np.bincount(region, minlength=count + 1))[
        regions
    ] & ~shore
    sea.ravel()[cells[cell][wet & (region == 0)]] = True
    return sea
