"""How far the grid reaches, and how large its cells are."""

from __future__ import annotations

import math

import numpy as np
from pyproj import CRS
from shapely.geometry import box

from ..base.arrays import Array, lengths
from ..base.progress import Monitor
from ..base.wording import counted
from ..geodata.grid.grid import Grid, round_up
from ..geodata.rasters.source import RasterSource
from ..geodata.vectors.geometry import Geometry, contains, in_box, merge, polygonal
from ..geodata.vectors.shapes import Bounds, Shapes
from ..spec.options import EngineKind
from ..spec.study import Study
from .surroundings import groups_of

SITING_CELLS, EVALUATING_CELLS = 100_000, 1_000_000  # in the area
MOST_AUTOMATIC_CELLS = 4_000_000  # in the whole grid
_AREA_BOX, _WHOLE_BOX = 4, 10  # times as many cells may lie in the area's bounding box, and in the whole grid
_NEARLY = 1.25  # a raster's cells are kept if they are no more than this much finer than wanted
_BESIDE_ROADS_M = 50.0  # roads keep their own shape, so finer cells refine only the end of a walk
_FEW_CELLS = 400  # in the area; with fewer, times are rough
_ROUTE_MARGIN = 0.05  # lets a route go round something at the edge of the box
CANDIDATE_MARGIN = 0.5  # candidates further outside the area than this share of its size are left out
_ROADS_BEYOND_M = 30_000  # roads are followed this far beyond the grid, or as far as it is wide
_FAR = 2  # widths of the area


def far_sites(existing: Shapes, area: Geometry) -> str:
    """Describe the sites that lie further from the area than twice its own width, if there are any."""
    low, high = np.reshape(area.bounds, (2, 2))
    away = lengths(existing.points - np.clip(existing.points, low, high))
    far = away > _FAR * (high - low).max()
    if not far.any():
        return ""
    return (
        f"{existing.label} has {counted(int(far.sum()), 'site')} far from the area, up to {away.max() / 1e3:,.1f} km "
        f"for {existing.name_point(int(away.argmax()))}. Check the coordinates, or leave out sites too far to matter."
    )


def travel_bounds(study: Study, engine: EngineKind, area: Bounds, existing: Array, candidates: Array) -> Bounds:
    """Return the box that routes may use."""
    if study.stay_inside or engine == EngineKind.STRAIGHT_LINE:
        return area
    near = candidates[in_box(widened(area, CANDIDATE_MARGIN), candidates)]
    points = np.concatenate([np.reshape(area, (2, 2)), existing, near])
    return widened((*points.min(axis=0), *points.max(axis=0)), _ROUTE_MARGIN)


def widened(bounds: Bounds, share: float) -> Bounds:
    """Widen a box on each side by a share of the square root of its area."""
    west, south, east, north = bounds
    extra = share * math.sqrt((east - west) * (north - south))
    return west - extra, south - extra, east + extra, north + extra


def road_bounds(bounds: Bounds) -> Bounds:
    """Return the box within which a road could matter to routes in this one."""
    west, south, east, north = bounds
    extra = max(east - west, north - south, _ROADS_BEYOND_M)
    return west - extra, south - extra, east + extra, north + extra


def centre(area: Geometry) -> Array:
    return np.reshape(area.bounds, (2, 2)).mean(axis=0)


def without_remote_specks(study: Study, area: Geometry, given: Array, places_sites: bool) -> Geometry:
    """Return the area less any small, distant parts that would make the cells coarser.

    They would be cut-off pieces with no site anyway. One stays if any of the `given` vertices lies on or near it.
    """
    groups = groups_of(area)
    shares = [group.intersection(area).area / area.area for group in groups] if len(groups) > 1 else [1.0]
    kept = [
        group for group, share in zip(groups, shares) if 100 * share >= study.min_piece or contains(group, given).any()
    ]
    if len(kept) in (0, len(groups)):
        return area
    rest = polygonal(area.intersection(box(*merge(kept).bounds)))
    cells = [_usual_cell(study, each, widened(each.bounds, _ROUTE_MARGIN), places_sites) for each in (area, rest)]
    too_large = study.cell_size and _box_m2(area.bounds) / study.cell_size**2 > MOST_AUTOMATIC_CELLS
    return rest if too_large or (not study.cell_size and cells[0] > _NEARLY * cells[1]) else area


def keeps_near(study: Study) -> bool:
    """Say whether routes keep near the area, for want of any raster of the ground round it."""
    return not (study.dem or study.speed or study.landcover or study.stay_inside)


def _usual_cell(study: Study, area: Geometry, bounds: Bounds, places_sites: bool) -> float:
    # Coarser cells would blur a raster of speeds, so sites are placed on the same cells as they are evaluated on.
    wanted = SITING_CELLS if places_sites and not study.speed and not study.landcover else EVALUATING_CELLS
    # A thin area, or sites far from it, put most of the grid outside the area.
    own_box = _box_m2(area.bounds)
    most = min(_WHOLE_BOX * wanted, MOST_AUTOMATIC_CELLS)
    if (keeps_near(study) or study.stay_inside) and len(groups := groups_of(area)) > 1:
        # The cells between distant parts are no nodes, and cost little.
        own_box = sum(_box_m2(group.intersection(area).bounds) for group in groups)
        most = MOST_AUTOMATIC_CELLS
    return math.sqrt(max(area.area / wanted, own_box / (_AREA_BOX * wanted), _box_m2(bounds) / most))


def _box_m2(bounds: Bounds) -> float:
    west, south, east, north = bounds
    return (east - west) * (north - south)


def choose_grid(
    study: Study,
    crs: CRS | None,
    area: Geometry,
    bounds: Bounds,
    rasters: list[RasterSource],
    places_sites: bool,
    driven: bool,
    monitor: Monitor,
) -> Grid:
    """Take the finest raster's own cells unless there would be far too many. `driven` marks motor roads."""
    coarse = _usual_cell(study, area, bounds, places_sites)
    if driven and not study.speed and not study.landcover:
        coarse = float(np.clip(_BESIDE_ROADS_M, coarse, _usual_cell(study, area, bounds, True)))
    own = [cells for raster in rasters if (cells := raster.own_cells(crs))]
    finest = min((raster.cell_m(crs, centre(area)) for raster in rasters), default=0.0)
    if study.cell_size:
        cell = study.cell_size
        reason = "as asked"
    elif finest >= coarse / _NEARLY:
        cell = next((size for size, _ in own if math.isclose(size, finest, rel_tol=1e-4)), float(f"{finest:.3g}"))
        reason = "the raster's own"
    else:
        cell = round_up(coarse)
        reason = f"chosen to keep the grid small; about {round_up(area.area / cell**2):,.0f} cells lie in the area"
    anchor = min(own, key=lambda cells: abs(cells[0] - cell))[1] if own else (area.bounds[0], area.bounds[3])
    monitor.note(f"Cell size: {cell:.6g} m, {reason}.")
    if area.area < _FEW_CELLS * cell**2:
        few = counted(round(area.area / cell**2), "cell")
        monitor.warn(f"The area holds only about {few}, so times are rough. Try smaller cells.")
    return Grid.over(bounds, cell, anchor, crs)
