"""A study's layers, checked and brought into one working CRS, with the engine and grid chosen for them."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.progress import Monitor
from ..geodata.crs import require_all_or_none, working_crs
from ..geodata.geometry import LINE, POINT, POLYGON, Geometry, polygonal
from ..geodata.grid import Grid
from ..geodata.rasters import RasterSource
from ..geodata.roads.classes import elevated, road_travel
from ..geodata.shapes import Bounds, Exporter, Shapes, VectorSource
from ..geodata.speed_table import SpeedTable, Travel, read_speed_table
from ..spec.layers import Layer
from ..spec.options import EngineKind, SitesOn
from ..spec.study import Study
from .engine_choice import choose_engine
from .extent import CANDIDATE_MARGIN, centre, choose_grid, far_sites, travel_bounds, widened
from .limits import check_size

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
    study: Study  # the model's own settings; a question may bring another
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

    @property
    def off_grid(self) -> bool:
        """Whether times are exact between any two points, so that the cells serve only to draw and to count."""
        return self.engine == EngineKind.STRAIGHT_LINE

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

    existing = _on_the_map(shapes("existing", None))
    if existing.given and existing.empty and (not places_sites or study.count == 0):
        raise InputError(f"{existing.label} has no point. Check its filter and selection.")
    engine = choose_engine(study, area.polygons, existing.points)
    far = far_sites(existing, area.polygons)
    if far:
        monitor.warn(far)
    candidates = shapes("candidates", widened(area.polygons.bounds, CANDIDATE_MARGIN))
    bounds = travel_bounds(study, engine, area.polygons.bounds, existing.points, candidates.points)
    grid = choose_grid(study, crs, area.polygons, bounds, terrain_rasters, places_sites, monitor)
    share = area.polygons.area / (grid.size * grid.cell_m**2) if study.stay_inside else 1.0
    try:
        check_size(grid, share, study.directions.moves if engine == EngineKind.GRAPH else 0, places_sites)
    except InputError as error:
        raise InputError(f"{far} {error}".strip()) from None
    obstacles, barriers, no_sites, demand, roads = (
        shapes(name, grid.bounds(0.1)) for name in ("obstacles", "barriers", "no_sites", "demand", "roads")
    )
    ground = polygonal(area.polygons.difference(obstacles.polygons))
    if ground.area <= 1e-6 * area.polygons.area:
        raise InputError(f"{obstacles.label} covers the whole area, so nothing is left to reach. Check that layer.")
    exporter = Exporter(crs, vectors["area"], centre(area.polygons))
    layers = area, obstacles, barriers, existing, no_sites, candidates, demand
    near = _roads(study, roads, table, monitor)
    wider = None if study.stay_inside else near
    if wider and roads.clipped:
        with contextlib.suppress(InputError):  # a fault in a road that no route uses is no reason to stop
            wider = _roads(study, vectors["roads"].shapes(crs, widened(bounds, 1)), table, monitor.muted())
    return Inputs(study, engine, grid, bounds, exporter, ground, *layers, near, wider, rasters, table)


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
    if study.weight_field and not study.demand:
        raise InputError(
            f'The weight field "{study.weight_field}" needs a demand layer. Choose one, or clear the field.'
        )
    if study.sites_on != SitesOn.ANYWHERE and not study.roads:
        raise InputError("New sites are to stand on roads (SITES_ON), but there are none. Choose a road layer.")
    if study.speed_table and not study.landcover and not study.roads:
        monitor.warn("The speed table plays no part, because there is no land cover and there are no roads.")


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
