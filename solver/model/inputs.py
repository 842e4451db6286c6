"""A study's layers, checked and brought into one working CRS, with the engine and grid chosen for them."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pyproj import CRS

from ..base.arrays import Array, lengths
from ..base.errors import InputError
from ..base.packages import require
from ..base.progress import Monitor
from ..base.wording import counted
from ..geodata.crs import require_all_or_none, working_crs
from ..geodata.geometry import LINE, POINT, POLYGON, Geometry, contains, in_box, polygonal
from ..geodata.grid import Grid, round_up
from ..geodata.rasters import RasterSource
from ..geodata.road_classes import elevated, road_travel
from ..geodata.shapes import Bounds, Exporter, Shapes, VectorSource
from ..geodata.speed_table import SpeedTable, Travel, read_speed_table
from ..spec.options import EngineKind, SlopeMode, SlopeModel
from ..spec.study import Study
from .limits import check_size

SITING_CELLS, EVALUATING_CELLS = 100_000, 1_000_000  # in the area
MOST_AUTOMATIC_CELLS = 4_000_000  # in the whole grid
_ANY = POINT, LINE, POLYGON
_VECTORS = {
    "area": ("The area", (POLYGON,)),
    "obstacles": ("The obstacle layer", (POLYGON,)),
    "barriers": ("The barrier layer", (LINE,)),
    "roads": ("The road layer", (LINE,)),
    "existing": ("The site layer", (POINT,)),
    "no_sites": ("The no-site layer", (POLYGON,)),
    "candidates": ("The candidate layer", _ANY),
    "demand": ("The demand layer", _ANY),
}
_RASTERS = {
    "dem": "The DEM",
    "speed": "The speed raster",
    "landcover": "The land cover",
    "population": "The population raster",
}


@dataclass(frozen=True)
class Roads:
    lines: list[Array]
    travel: list[Travel]
    elevated: Array


@dataclass(frozen=True)
class Inputs:
    """Layers that were not given are empty Shapes with no label."""

    study: Study
    engine: EngineKind
    grid: Grid
    bounds: Bounds  # of the ground that routes may use
    exporter: Exporter
    ground: Geometry  # the area less the obstacles
    area: Shapes
    obstacles: Shapes
    barriers: Shapes
    existing: Shapes
    no_sites: Shapes
    candidates: Shapes
    demand: Shapes
    roads: Roads | None
    wider_roads: Roads | None  # also those well beyond the bounds, unless routes stay inside
    rasters: dict[str, RasterSource]
    table: SpeedTable | None

    @cached_property
    def closed_ground(self) -> Geometry:
        """The ground with its edge, along which lines often run."""
        return self.ground.buffer(1e-3 * self.grid.cell_m, 1)

    def rescaled(self, factor: float) -> Inputs:
        grid = self.grid
        return replace(self, grid=Grid.over(self.bounds, grid.cell_m * factor, (grid.west, grid.north), grid.crs))


def read_inputs(study: Study, siting: bool, monitor: Monitor) -> Inputs:
    _check_options(study, monitor)
    table = read_speed_table(study.speed_table, monitor) if study.speed_table else None
    rasters = {
        name: RasterSource(role, raster, monitor) for name, role in _RASTERS.items() if (raster := getattr(study, name))
    }
    vectors = {
        name: VectorSource(role, layer, kinds, monitor)
        for name, (role, kinds) in _VECTORS.items()
        if (layer := getattr(study, name))
    }
    if not len(vectors["area"].vertices):
        raise InputError(f"{vectors['area'].label} has no polygon. Check its filter and selection, or draw one.")
    sources: list[VectorSource | RasterSource] = [*vectors.values(), *rasters.values()]
    require_all_or_none({each.label: each.crs for each in sources}, monitor)
    terrain_rasters = [raster for name, raster in rasters.items() if name != "population"]
    crs = vectors["area"].crs
    if crs is not None:
        crs = working_crs(vectors["area"].vertices, crs, [*(raster.crs for raster in terrain_rasters), crs], monitor)
    area = vectors["area"].shapes(crs)
    if not area.polygons.area > 0:
        raise InputError(f"{area.label} encloses no ground. Check its polygons and its CRS.")

    def shapes(name: str, bounds: Bounds | None) -> Shapes:
        found = vectors[name].shapes(crs, bounds) if name in vectors else Shapes()
        if name in vectors and found.empty:
            if name in ("candidates", "demand"):
                raise InputError(f"{found.label} has nothing in the area. Check its CRS, filter and selection.")
            monitor.warn(f"{found.label} has nothing in or near the area, so it plays no part.")
        return found

    existing = shapes("existing", None)
    for index in np.flatnonzero(~np.isfinite(existing.points).all(axis=1)).tolist():
        raise InputError(f"{existing.label}: {existing.name_point(index)} is far from the area. Check its coordinates.")
    engine = _choose_engine(study, area.polygons, existing.points)
    far = _far_sites(existing, area.polygons)
    if far:
        monitor.warn(far)
    candidates = shapes("candidates", _widened(area.polygons.bounds, 0.5))
    bounds = _travel_bounds(study, engine, area.polygons.bounds, existing.points, candidates.points)
    grid = _choose_grid(study, crs, area.polygons, bounds, terrain_rasters, siting, monitor)
    share = area.polygons.area / (grid.size * grid.cell_m**2) if study.stay_inside else 1.0
    try:
        check_size(grid, share, study.directions.moves if engine == EngineKind.GRAPH else 0, siting)
    except InputError as error:
        raise InputError(f"{far} {error}".strip()) from None
    obstacles, barriers, no_sites, demand, roads = (
        shapes(name, grid.bounds(0.1)) for name in ("obstacles", "barriers", "no_sites", "demand", "roads")
    )
    ground = polygonal(area.polygons.difference(obstacles.polygons))
    if ground.area <= 1e-6 * area.polygons.area:
        raise InputError(f"{obstacles.label} covers the whole area, so nothing is left to reach. Check that layer.")
    exporter = Exporter(crs, vectors["area"], _centre(area.polygons))
    layers = area, obstacles, barriers, existing, no_sites, candidates, demand
    near = _roads(study, roads, table, monitor)
    wider = None if study.stay_inside else near
    if wider and roads.clipped:
        with contextlib.suppress(InputError):  # a fault in a road that no route uses is no reason to stop
            wider = _roads(study, vectors["roads"].shapes(crs, _widened(bounds, 1)), table, monitor.muted())
    return Inputs(study, engine, grid, bounds, exporter, ground, *layers, near, wider, rasters, table)


def _check_options(study: Study, monitor: Monitor) -> None:
    if study.landcover and not study.speed_table:
        raise InputError("The land cover needs a speed table that gives each class a speed. Choose one.")
    if study.max_slope is not None and not study.dem:
        raise InputError("A steepest passable slope needs heights. Choose a DEM, or clear that limit.")
    if study.speed_table and not study.landcover and not study.roads:
        monitor.warn("The speed table plays no part, because there is no land cover and there are no roads.")


def _choose_engine(study: Study, area: Geometry, existing: Array) -> EngineKind:
    west, south, east, north = area.bounds
    slack, hull = 1e-3 * min(east - west, north - south), area.convex_hull
    convex = not study.stay_inside or area.contains(hull.buffer(-slack))
    within = not study.stay_inside or contains(hull.buffer(slack), existing).all()
    uneven = {
        "a DEM": study.dem,
        "a speed raster": study.speed,
        "land cover": study.landcover,
        "roads": study.roads,
        "obstacles": study.obstacles,
        "barriers": study.barriers,
        "routes that stay inside an area which is not convex": not convex,
        "routes that stay inside the area from a site outside it": not within,
    }
    causes = [name for name, given in uneven.items() if given]
    if study.engine == EngineKind.STRAIGHT_LINE and causes:
        raise InputError(
            f"The straight-line engine cannot model {' or '.join(causes)}. Remove that, or choose the graph engine."
        )
    if study.engine == EngineKind.FAST_MARCHING:
        if study.roads:
            raise InputError("The fast-marching engine cannot model roads. Remove them, or choose the graph engine.")
        if study.dem and study.slope_mode == SlopeMode.ALONG_TRAVEL and study.slope_model != SlopeModel.IGNORE:
            raise InputError(
                "The fast-marching engine cannot model slope along the direction of travel. Set the slope that counts "
                "(SLOPE_MODE) to the steepest slope, or choose the graph engine."
            )
        require("skfmm", purpose="The fast-marching engine")
    return study.engine or (EngineKind.GRAPH if causes else EngineKind.STRAIGHT_LINE)


def _far_sites(existing: Shapes, area: Geometry) -> str:
    """Describe the sites that lie further from the area than twice its own width, if there are any."""
    low, high = np.reshape(area.bounds, (2, 2))
    away = lengths(existing.points - np.clip(existing.points, low, high))
    far = away > 2 * (high - low).max()
    if not far.any():
        return ""
    return (
        f"{existing.label} has {counted(int(far.sum()), 'site')} far from the area, up to {away.max() / 1e3:,.1f} km "
        f"for {existing.name_point(int(away.argmax()))}. Check the coordinates, or leave out sites too far to matter."
    )


def _travel_bounds(study: Study, engine: EngineKind, area: Bounds, existing: Array, candidates: Array) -> Bounds:
    if study.stay_inside or engine == EngineKind.STRAIGHT_LINE:
        return area
    near = candidates[in_box(_widened(area, 0.5), candidates)]
    points = np.concatenate([np.reshape(area, (2, 2)), existing, near])
    return _widened((*points.min(axis=0), *points.max(axis=0)), 0.05)


def _widened(bounds: Bounds, share: float) -> Bounds:
    west, south, east, north = bounds
    extra = share * math.sqrt((east - west) * (north - south))
    return west - extra, south - extra, east + extra, north + extra


def _centre(area: Geometry) -> Array:
    return np.reshape(area.bounds, (2, 2)).mean(axis=0)


def _choose_grid(
    study: Study,
    crs: CRS | None,
    area: Geometry,
    bounds: Bounds,
    rasters: list[RasterSource],
    siting: bool,
    monitor: Monitor,
) -> Grid:
    """Take the finest raster's own cells unless there would be far too many."""
    wanted = SITING_CELLS if siting else EVALUATING_CELLS
    own_box, box = ((east - west) * (north - south) for west, south, east, north in (area.bounds, bounds))
    # A thin area, or sites far from it, put most of the grid outside the area.
    coarse = math.sqrt(max(area.area / wanted, own_box / (4 * wanted), box / min(10 * wanted, MOST_AUTOMATIC_CELLS)))
    own = [cells for raster in rasters if (cells := raster.own_cells(crs))]
    finest = min((raster.cell_m(crs, _centre(area)) for raster in rasters), default=0.0)
    if study.cell_size:
        cell, reason = study.cell_size, "as asked"
    elif finest >= coarse / 1.25:
        cell = next((size for size, _ in own if math.isclose(size, finest, rel_tol=1e-4)), float(f"{finest:.3g}"))
        reason = "the raster's own"
    else:
        cell = round_up(coarse)
        reason = f"chosen to keep the grid small; about {round_up(area.area / cell**2):,.0f} cells lie in the area"
    anchor = min(own, key=lambda cells: abs(cells[0] - cell))[1] if own else (area.bounds[0], area.bounds[3])
    monitor.note(f"Cell size: {cell:.6g} m, {reason}.")
    if area.area < 400 * cell**2:
        few = counted(round(area.area / cell**2), "cell")
        monitor.warn(f"The area holds only about {few}, so times are rough. Try smaller cells.")
    return Grid.over(bounds, cell, anchor, crs)


def _roads(study: Study, roads: Shapes, table: SpeedTable | None, monitor: Monitor) -> Roads | None:
    if not roads.lines:
        return None
    travel, raised = road_travel(roads, study.road_field, table, monitor), elevated(roads, study.road_elevated)
    kept = [(line, feature) for line, feature in zip(roads.lines, roads.line_features) if feature in travel]
    flags = np.array([raised[feature] for _, feature in kept])
    monitor.note(
        f"{roads.label}: {len(kept):,} lines, of which {flags.sum():,} are bridges or tunnels. One-way streets and "
        "turn rules are ignored."
    )
    trail = max((each.speed_kmh for each in travel.values() if not each.motor), default=math.inf)
    if trail <= study.base_speed and not study.speed and not study.landcover:
        monitor.warn(
            f"Open ground ({study.base_speed:g} km/h) is as quick as the trails, so routes have no reason to keep to "
            "them. About 3 km/h suits rough ground."
        )
    return Roads([line for line, _ in kept], [travel[feature] for _, feature in kept], flags)
