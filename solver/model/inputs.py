"""A study's layers, checked and brought into one working CRS, with the engine and grid chosen for them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from shapely.geometry import MultiPolygon, box

from ..base.arrays import Array, expand
from ..base.errors import InputError
from ..base.progress import Monitor
from ..geodata.crs import projection, require_all_or_none, working_crs
from ..geodata.formats.speed_table import SpeedTable, read_speed_table
from ..geodata.grid.grid import Grid
from ..geodata.rasters.source import RasterSource
from ..geodata.roads.ways import Ways, read_ways
from ..geodata.vectors.geometry import LINE, POINT, POLYGON, Geometry, in_box, polygonal
from ..geodata.vectors.shapes import Bounds, Exporter, Shapes, VectorSource
from ..spec.layers import Layer, describe
from ..spec.options import EngineKind, SitesOn
from ..spec.study import Study
from .default_area import default_area
from .engine_choice import choose_engine
from .extent import (
    CANDIDATE_MARGIN,
    centre,
    choose_grid,
    far_sites,
    keeps_near,
    road_bounds,
    travel_bounds,
    widened,
    without_remote_specks,
)
from .limits import check_roads, check_size
from .surroundings import NEAR_M, groups_of, walkable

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


_APART = 3e-4  # cells: just enough for a node of one's own


@dataclass(frozen=True)
class Inputs:
    study: Study  # the model's own settings; a question may bring another
    engine: EngineKind
    grid: Grid
    bounds: Bounds  # of the ground that routes may use
    exporter: Exporter
    ground: Geometry  # the area less the obstacles and any remote parts
    area: Shapes
    obstacles: Shapes
    barriers: Shapes
    existing: Shapes
    no_sites: Shapes
    candidates: Shapes
    demand: Shapes
    roads: Ways | None
    near: Geometry | None  # the only ground outside the area that is walked; None where that is not limited
    remote: Geometry  # small, distant parts of the area that lie off the grid
    rasters: dict[str, RasterSource]
    table: SpeedTable | None

    @cached_property
    def closed_ground(self) -> Geometry:
        """The ground with its edge, along which lines often run."""
        return self.ground.buffer(1e-3 * self.grid.cell_m, 1)

    @property
    def off_grid(self) -> bool:
        """Whether times are exact between any two points, so that the cells serve only to draw and to count."""
        return self.engine == EngineKind.STRAIGHT_LINE

    def site_cells(self, sites: Shapes) -> Array:
        """Return existing sites in cell coordinates. With call-out times of their own, no two may share a node."""
        cells = self.grid.to_cells(sites.points)
        if not self.study.start_field:
            return cells
        spot = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        rank = np.empty(len(spot))
        rank[np.argsort(spot, kind="stable")] = expand(np.bincount(spot))[1]
        return cells + _APART * (rank[:, None] + 1) * (1, 0.6)

    def rescaled(self, factor: float) -> Inputs:
        grid = self.grid
        return replace(self, grid=Grid.over(self.bounds, grid.cell_m * factor, (grid.west, grid.north), grid.crs))


def read_inputs(study: Study, places_sites: bool, monitor: Monitor) -> Inputs:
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
    sources: list[VectorSource | RasterSource] = [*vectors.values(), *rasters.values()]
    if sources:
        require_all_or_none({each.label: each.crs for each in sources}, monitor)
    if "area" not in vectors:
        role, kinds = _VECTORS["area"]
        vectors["area"] = VectorSource(role, default_area(study, rasters, vectors, table, monitor), kinds, monitor)
    if not len(vectors["area"].vertices):
        raise InputError(f"{vectors['area'].label} has no polygon. Check its filter and selection, or draw one.")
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

    existing = _on_the_map(shapes("existing", None))
    if existing.given and existing.empty and (not places_sites or study.count == 0):
        raise InputError(f"{existing.label} has no point. Check its filter and selection.")
    engine = choose_engine(study, area.polygons, existing.points)
    far = far_sites(existing, area.polygons)
    if far:
        monitor.warn(far)
    candidates = shapes("candidates", widened(area.polygons.bounds, CANDIDATE_MARGIN))
    kept = area.polygons
    if engine != EngineKind.STRAIGHT_LINE:
        given = [
            projection(vectors[name].crs, crs)(vectors[name].vertices)
            for name in ("existing", "candidates", "demand")
            if name in vectors
        ]
        kept = without_remote_specks(study, kept, np.concatenate([np.zeros((0, 2)), *given]), places_sites)
    bounds = travel_bounds(study, engine, kept.bounds, existing.points, candidates.points)
    roads = read_ways(shapes("roads", road_bounds(bounds)), study, table, monitor)
    driven = roads is not None and bool((roads.drive_kmh > 0).any())
    grid = choose_grid(study, crs, kept, bounds, terrain_rasters, places_sites, driven, monitor)
    groups = groups_of(kept) if keeps_near(study) and engine != EngineKind.STRAIGHT_LINE else []
    walked_m2 = kept.area if study.stay_inside else sum(group.area for group in groups) or np.inf
    share = min(walked_m2 / (grid.size * grid.cell_m**2), 1.0)
    for_roads = check_roads(roads.lines, vectors["roads"].label, grid) if roads else 0.0
    try:
        check_size(grid, share, study.directions.moves if engine == EngineKind.GRAPH else 0, places_sites, for_roads)
    except InputError as error:
        raise InputError(f"{far} {error}".strip()) from None
    obstacles, barriers, no_sites, demand = (
        shapes(name, grid.bounds(0.1)) for name in ("obstacles", "barriers", "no_sites", "demand")
    )
    ground = polygonal(kept.difference(obstacles.polygons))
    if ground.area <= 1e-6 * kept.area:
        raise InputError(f"{obstacles.label} covers the whole area, so nothing is left to reach. Check that layer.")
    sites = np.concatenate([existing.points, candidates.points])
    vertices = np.concatenate(roads.lines) if roads else np.zeros((0, 2))
    near = walkable(groups, sites[in_box(bounds, sites)], vertices) if groups else None
    if near is not None and near.contains(box(*bounds)):
        near = None
    if near is not None:
        monitor.note(
            f"With no raster of the ground, routes off the roads keep within about {NEAR_M:g} m of the area's outline."
        )
    remote = MultiPolygon() if kept is area.polygons else polygonal(area.polygons.difference(kept))
    exporter = Exporter(crs, vectors["area"], centre(kept))
    layers = area, obstacles, barriers, existing, no_sites, candidates, demand
    return Inputs(study, engine, grid, bounds, exporter, ground, *layers, roads, near, remote, rasters, table)


def read_sites(layer: Layer | None, inputs: Inputs, monitor: Monitor) -> Shapes:
    """Read other existing sites than the study's into its working CRS."""
    if layer is None:
        return Shapes()
    role, kinds = _VECTORS["existing"]
    source = VectorSource(role, layer, kinds, monitor)
    require_all_or_none({inputs.area.label: inputs.grid.crs, source.label: source.crs}, monitor.muted())
    return _on_the_map(source.shapes(inputs.grid.crs))


def _on_the_map(sites: Shapes) -> Shapes:
    for index in np.flatnonzero(~np.isfinite(sites.points).all(axis=1)).tolist():
        raise InputError(f"{sites.label}: {sites.name_point(index)} is far from the area. Check its coordinates.")
    return sites


def _check_options(study: Study, monitor: Monitor) -> None:
    if study.landcover and not study.speed_table:
        raise InputError("The land cover needs a speed table that gives each class a speed. Choose one.")
    if study.max_slope is not None and not study.dem:
        raise InputError("A steepest passable slope needs heights. Choose a DEM, or clear that limit.")
    if study.population and study.dem and study.population.source == study.dem.source:
        raise InputError(
            f"{describe('The DEM', study.dem)} is also given as the population. Choose a raster of people, or none."
        )
    if study.weight_field and not study.demand:
        raise InputError(
            f'The weight field "{study.weight_field}" needs a demand layer. Choose one, or clear the field.'
        )
    if study.start_field and not study.existing:
        raise InputError(
            f'The call-out field "{study.start_field}" needs existing sites. Choose them, or clear the field.'
        )
    if study.sites_on != SitesOn.ANYWHERE and not study.roads:
        raise InputError("New sites are to stand on roads (SITES_ON), but there are none. Choose a road layer.")
    if study.speed_table and not study.landcover and not study.roads:
        monitor.warn("The speed table plays no part, because there is no land cover and there are no roads.")
