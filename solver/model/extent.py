"""How far the grid reaches, and how large its cells are."""

from __future__ import annotations

import math

import numpy as np
from pyproj import CRS
from shapely.geometry import box

from ..base.arrays import Array, lengths
from ..base.messages import message, plural
from ..base.progress import Monitor
from ..geodata.grid.grid import Grid, round_up
from ..geodata.rasters.source import RasterSource
from ..geodata.vectors.geometry import Geometry, contains, in_box, merge, polygonal
from ..geodata.vectors.shapes import Bounds, Shapes
from ..spec.options import EngineKind
from ..spec.study import Study
from .surroundings import groups_of, keeps_near

SITING_CELLS = 100_000  # in the area, where sites are placed
EVALUATING_CELLS = 1_000_000  # in the area, where sites are only evaluated
MOST_AUTOMATIC_CELLS = 4_000_000  # in the whole grid
_AREA_BOX = 4  # times as many cells as in the area may lie in its bounding box
_WHOLE_BOX = 10  # times as many cells as in the area may lie in the whole grid
_NEARLY = 1.25  # a raster's cells are kept if they are no more than this much finer than wanted
_BESIDE_ROADS_M = 50.0  # roads keep their own shape, so finer cells refine only the end of a walk
_FEW_CELLS = 400  # in the area; with fewer, times are rough
_ROUTE_MARGIN = 0.05  # lets a route go around something at the edge of the box
CANDIDATE_MARGIN = 0.5  # candidates further outside the area than this share of its size are left out
_ROADS_BEYOND_M = 30_000  # roads are followed this far beyond the grid, or as far as it is wide
_FAR = 2  # widths of the area: a site that lies further from it may have wrong coordinates


def far_sites(existing: Shapes, area: Geometry) -> str:
    """Return a warning about the sites that lie far from the area, or nothing if there are none."""
    low, high = np.reshape(area.bounds, (2, 2))
    metres = lengths(existing.points - np.clip(existing.points, low, high))
    far = metres > _FAR * (high - low).max()
    if not far.any():
        return ""
    return plural(
        int(far.sum()),
        "{layer} has 1 site far from the area: {site} is {km:,.1f} km away. Check its coordinates, or remove it if it "
        "is too far away to matter.",
        "{layer} has {count} sites far from the area. The furthest is {site}, which is {km:,.1f} km away. Check their "
        "coordinates, or remove the sites that are too far away to matter.",
        layer=existing.label,
        site=existing.name_point(int(metres.argmax())),
        km=metres.max() / 1e3,
    )


def travel_bounds(study: Study, engine: EngineKind, area: Bounds, existing: Array, candidates: Array) -> Bounds:
    """Return the box that routes may use."""
    if study.stay_inside or engine == EngineKind.STRAIGHT_LINE:
        return area
    corners = np.reshape(area, (2, 2))
    near_candidates = candidates[in_box(widened(area, CANDIDATE_MARGIN), candidates)]
    points = np.concatenate([corners, existing, near_candidates])
    return widened((*points.min(axis=0), *points.max(axis=0)), _ROUTE_MARGIN)


def widened(bounds: Bounds, share: float) -> Bounds:
    """Widen a box on each side by a share of the square root of its area."""
    return _padded(bounds, share * math.sqrt(_box_m2(bounds)))


def road_bounds(bounds: Bounds) -> Bounds:
    """Return the box within which a road could matter to routes in this one."""
    west, south, east, north = bounds
    return _padded(bounds, max(east - west, north - south, _ROADS_BEYOND_M))


def centre(area: Geometry) -> Array:
    return np.reshape(area.bounds, (2, 2)).mean(axis=0)


def without_remote_specks(study: Study, area: Geometry, given: Array, places_sites: bool) -> Geometry:
    """Return the area less any small, distant parts that would make the cells coarser.

    They would be isolated pieces with no site anyway. One stays if any of the `given` vertices lies on or near it.
    """
    groups = groups_of(area)
    if len(groups) <= 1:
        return area
    kept = []
    for group in groups:
        share = group.intersection(area).area / area.area
        if 100 * share >= study.min_piece or contains(group, given).any():
            kept.append(group)
    if len(kept) in (0, len(groups)):
        return area
    rest = polygonal(area.intersection(box(*merge(kept).bounds)))
    if study.cell_size:
        specks_cost = _box_m2(area.bounds) / study.cell_size**2 > MOST_AUTOMATIC_CELLS
    else:
        cell_with_specks = _usual_cell(study, area, widened(area.bounds, _ROUTE_MARGIN), places_sites)
        cell_without = _usual_cell(study, rest, widened(rest.bounds, _ROUTE_MARGIN), places_sites)
        specks_cost = cell_with_specks > _NEARLY * cell_without
    return rest if specks_cost else area


def choose_grid(
    study: Study,
    *,
    crs: CRS | None,
    area: Geometry,
    bounds: Bounds,
    rasters: list[RasterSource],
    places_sites: bool,
    driven: bool,
    monitor: Monitor,
) -> Grid:
    """Take the finest raster's own cells unless there would be far too many. `driven` marks motor roads."""
    wanted_m = _usual_cell(study, area, bounds, places_sites)
    if driven and not study.speed and not study.landcover:
        coarsest_m = _usual_cell(study, area, bounds, places_sites=True)
        wanted_m = float(np.clip(_BESIDE_ROADS_M, wanted_m, coarsest_m))
    # The size and a corner of the cells of each raster that the grid can be aligned with
    aligned = [cells for raster in rasters if (cells := raster.own_cells(crs))]
    finest_m = min((raster.cell_m(crs, centre(area)) for raster in rasters), default=0.0)

    if study.cell_size:
        cell_m = study.cell_size
        monitor.note(message("Cell size: {metres:.6g} m, as you asked.", metres=cell_m))
    elif finest_m >= wanted_m / _NEARLY:
        exact = [size for size, _ in aligned if math.isclose(size, finest_m, rel_tol=1e-4)]
        cell_m = exact[0] if exact else float(f"{finest_m:.3g}")
        monitor.note(message("Cell size: {metres:.6g} m, the same as the raster's.", metres=cell_m))
    else:
        cell_m = round_up(wanted_m)
        monitor.note(
            message(
                "Cell size: {metres:.6g} m, chosen to keep the grid small. About {count:,.0f} cells lie in the area.",
                metres=cell_m,
                count=round_up(area.area / cell_m**2),
            )
        )
    _warn_of_few_cells(area, cell_m, monitor)

    west, _, _, north = area.bounds
    corner = west, north
    if aligned:
        _, corner = min(aligned, key=lambda cells: abs(cells[0] - cell_m))
    return Grid.over(bounds, cell_m, corner, crs)


def _warn_of_few_cells(area: Geometry, cell_m: float, monitor: Monitor) -> None:
    if area.area < _FEW_CELLS * cell_m**2:
        monitor.warn(
            plural(
                round(area.area / cell_m**2),
                "The area holds only about 1 cell, so the times are not precise. Choose a smaller cell size.",
                "The area holds only about {count} cells, so the times are not precise. Choose a smaller cell size.",
            )
        )


def _usual_cell(study: Study, area: Geometry, bounds: Bounds, places_sites: bool) -> float:
    """Return the least cell size in metres that keeps the area, its box and the whole grid within their counts."""
    # Coarser cells would blur a raster of speeds, so sites are placed on the same cells as they are evaluated on.
    has_speeds = study.speed or study.landcover
    in_area = SITING_CELLS if places_sites and not has_speeds else EVALUATING_CELLS
    # A thin area, or sites far from it, put most of the grid outside the area.
    area_box_m2 = _box_m2(area.bounds)
    in_grid = min(_WHOLE_BOX * in_area, MOST_AUTOMATIC_CELLS)
    groups = groups_of(area) if keeps_near(study) or study.stay_inside else []
    if len(groups) > 1:
        # The cells between distant parts are no nodes, and cost little.
        area_box_m2 = sum(_box_m2(group.intersection(area).bounds) for group in groups)
        in_grid = MOST_AUTOMATIC_CELLS
    cell_m2 = max(area.area / in_area, area_box_m2 / (_AREA_BOX * in_area), _box_m2(bounds) / in_grid)
    return math.sqrt(cell_m2)


def _padded(bounds: Bounds, metres: float) -> Bounds:
    west, south, east, north = bounds
    return west - metres, south - metres, east + metres, north + metres


def _box_m2(bounds: Bounds) -> float:
    west, south, east, north = bounds
    return (east - west) * (north - south)
