"""A study's layers, checked and brought into one working CRS, with the engine and grid chosen for them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from shapely.geometry import MultiPolygon

from ..base.arrays import Array, expand
from ..base.errors import InputError
from ..base.messages import message
from ..base.progress import Monitor
from ..geodata.crs import require_all_or_none
from ..geodata.formats.speed_table import SpeedTable
from ..geodata.grid.grid import Grid
from ..geodata.rasters.source import RasterSource
from ..geodata.roads.ways import Ways, read_ways
from ..geodata.vectors.geometry import Geometry, polygonal
from ..geodata.vectors.shapes import Bounds, Exporter, Shapes
from ..spec.layers import Layer
from ..spec.options import EngineKind
from ..spec.study import Study
from .default_area import default_area
from .engine_choice import choose_engine
from .extent import (
    CANDIDATE_MARGIN,
    centre,
    choose_grid,
    far_sites,
    road_bounds,
    travel_bounds,
    widened,
    without_remote_specks,
)
from .given_layers import GivenLayers, open_vector, terrain_rasters
from .limits import check_roads, check_size
from .option_checks import check_options
from .surroundings import groups_of, keeps_near, near_ground

_APART = 3e-4  # cells: just enough for a node of one's own
_APART_DIRECTION = 1, 0.6  # in columns and rows
_EDGE_WIDTH = 1e-3  # cells: a line this close to the ground lies on it
_GRID_MARGIN = 0.1  # of the grid's size: lines and polygons are cut this far beyond it
_NO_GROUND = 1e-6  # of the area: if the obstacles leave less, that is only rounding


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
        return self.ground.buffer(_EDGE_WIDTH * self.grid.cell_m, 1)

    @property
    def off_grid(self) -> bool:
        """Whether times are exact between any two points, so that the cells serve only to draw and to count."""
        return self.engine == EngineKind.STRAIGHT_LINE

    def padded_area(self) -> Geometry:
        """Return the area with a twentieth of a cell around it, which closes hairline gaps between its polygons."""
        return self.area.polygons.buffer(self.grid.cell_m / 20, 2)

    def site_cells(self, sites: Shapes) -> Array:
        """Return existing sites in cell coordinates. With call-out times of their own, no two may share a node."""
        cells = self.grid.to_cells(sites.points)
        if not self.study.start_field:
            return cells
        # Number the sites that stand on one spot, and shift each by its number.
        spot = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        by_spot = np.argsort(spot, kind="stable")
        rank = np.empty(len(spot))
        rank[by_spot] = expand(np.bincount(spot))[1]
        return cells + _APART * (rank[:, None] + 1) * _APART_DIRECTION

    def rescaled(self, factor: float) -> Inputs:
        """Return the same inputs on cells that are `factor` times as wide."""
        grid = self.grid
        corner = grid.west, grid.north
        return replace(self, grid=Grid.over(self.bounds, grid.cell_m * factor, corner, grid.crs))


def read_inputs(study: Study, places_sites: bool, monitor: Monitor) -> Inputs:
    """Read the layers in the order in which they are needed. The later ones are cut to the grid as they are read."""
    check_options(study, monitor)
    layers = GivenLayers(study, monitor)
    if "area" not in layers.vectors:
        layers.vectors["area"] = open_vector("area", default_area(study, layers, monitor), monitor)
    crs = layers.working_crs()
    area = layers.area(crs)

    # The sites decide the engine, and how far routes reach.
    existing = layers.shapes("existing", crs)
    _check_on_the_map(existing)
    needs_existing = not places_sites or study.count == 0
    if needs_existing and existing.given and existing.empty:
        raise no_points(existing)
    engine = choose_engine(study, area.polygons, existing.points)
    far_warning = far_sites(existing, area.polygons)
    if far_warning:
        monitor.warn(far_warning)
    candidates = layers.shapes("candidates", crs, widened(area.polygons.bounds, CANDIDATE_MARGIN))
    kept = area.polygons  # the part of the area that lies on the grid
    if engine != EngineKind.STRAIGHT_LINE:
        given = layers.vertices(("existing", "candidates", "demand"), crs)
        kept = without_remote_specks(study, kept, given, places_sites)
    bounds = travel_bounds(study, engine, kept.bounds, existing.points, candidates.points)

    # The roads and the rasters decide the cells.
    roads = read_ways(layers.shapes("roads", crs, road_bounds(bounds)), study, layers.table, monitor)
    grid = choose_grid(
        study,
        crs=crs,
        area=kept,
        bounds=bounds,
        rasters=terrain_rasters(layers.rasters),
        places_sites=places_sites,
        driven=roads is not None and bool((roads.drive_kmh > 0).any()),
        monitor=monitor,
    )
    groups = groups_of(kept) if keeps_near(study) and engine != EngineKind.STRAIGHT_LINE else []
    check_size(
        grid,
        passable_share=_passable_share(study, kept, groups, grid),
        moves=study.directions.moves if engine == EngineKind.GRAPH else 0,
        places_sites=places_sites,
        for_roads=check_roads(roads.lines, layers.vectors["roads"].label, grid) if roads else 0.0,
        far_warning=far_warning,
    )

    around_grid = grid.bounds(_GRID_MARGIN)
    obstacles = layers.shapes("obstacles", crs, around_grid)
    barriers = layers.shapes("barriers", crs, around_grid)
    no_sites = layers.shapes("no_sites", crs, around_grid)
    demand = layers.shapes("demand", crs, around_grid)
    ground = _without_obstacles(kept, obstacles)
    near = near_ground(groups, bounds, np.concatenate([existing.points, candidates.points]), roads, monitor)
    remote = MultiPolygon() if kept is area.polygons else polygonal(area.polygons.difference(kept))
    return Inputs(
        study=study,
        engine=engine,
        grid=grid,
        bounds=bounds,
        exporter=Exporter(crs, layers.vectors["area"], centre(kept)),
        ground=ground,
        area=area,
        obstacles=obstacles,
        barriers=barriers,
        existing=existing,
        no_sites=no_sites,
        candidates=candidates,
        demand=demand,
        roads=roads,
        near=near,
        remote=remote,
        rasters=layers.rasters,
        table=layers.table,
    )


def read_sites(layer: Layer | None, inputs: Inputs, monitor: Monitor) -> Shapes:
    """Read other existing sites than the study's into its working CRS."""
    if layer is None:
        return Shapes()
    source = open_vector("existing", layer, monitor)
    require_all_or_none({inputs.area.label: inputs.grid.crs, source.label: source.crs}, monitor.muted())
    sites = source.shapes(inputs.grid.crs)
    _check_on_the_map(sites)
    return sites


def no_points(sites: Shapes) -> InputError:
    return InputError(message("{layer} has no point. Check its filter and selection.", layer=sites.label))


def _check_on_the_map(sites: Shapes) -> None:
    """Refuse a site that is so far away that the working CRS has no coordinates for it."""
    off_the_map = np.flatnonzero(~np.isfinite(sites.points).all(axis=1))
    if len(off_the_map):
        raise InputError(
            message(
                "{layer}: {site} is far from the area. Check its coordinates.",
                layer=sites.label,
                site=sites.name_point(int(off_the_map[0])),
            )
        )


def _passable_share(study: Study, area: Geometry, groups: list[Geometry], grid: Grid) -> float:
    """Estimate the share of the cells that become nodes. `groups` is the ground near the area, if routes keep to it."""
    if study.stay_inside:
        passable_m2 = area.area
    elif groups:
        passable_m2 = sum(group.area for group in groups)
    else:
        return 1.0
    return min(passable_m2 / (grid.size * grid.cell_m**2), 1.0)


def _without_obstacles(area: Geometry, obstacles: Shapes) -> Geometry:
    ground = polygonal(area.difference(obstacles.polygons))
    if ground.area <= _NO_GROUND * area.area:
        raise InputError(
            message(
                "{layer} covers the whole area, so nothing is left to reach. Check that layer.", layer=obstacles.label
            )
        )
    return ground
