"""The inputs on the grid: what may be crossed, how fast, and which cells are to be covered."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, no_nodes
from ..base.errors import InputError
from ..base.progress import Monitor
from ..base.segments import no_segments
from ..base.units import KMH
from ..geodata.grid.walls import WallIndex
from ..geodata.rasters.heights import extend, read_heights
from ..geodata.rasters.resample import Resampled
from ..geodata.rasters.speeds import WITH_SLOPE, read_land_cover, read_speeds
from ..geodata.rasters.thin_lines import ThinLines
from ..geodata.vectors.geometry import Geometry, contains, outline, segments_of
from ..spec.options import EngineKind, SlopeMode, SlopeModel
from ..travel.slope import cliff_edges, pace_factor, steepest_slope
from ..travel.surface import Surface
from .coastline import sea_cells
from .inputs import Inputs

_MODEL_NAMES = "Tobler", "Márquez-Pérez", "Irmischer-Clarke", "Naismith-Langmuir"
_ROUGH = 0.05  # a mean change of pace between neighbouring cells from which fast marching is warned of


class Reason(IntEnum):
    """Why a cell is not reached."""

    REACHED = 0
    NO_HEIGHT = 1
    NO_SPEED = 2
    IMPASSABLE = 3
    TOO_STEEP = 4
    TOO_NARROW = 5
    CUT_OFF = 6
    SEA = 7  # or other ground outside the area that is not walked

    @property
    def text(self) -> str:
        return (
            "",
            "no height data",
            "no speed data",
            "impassable",
            "too steep",
            "narrower than a cell",
            "cut off",
            "sea",
        )[self]


@dataclass(frozen=True)
class Terrain:
    surface: Surface
    ground: Array  # the cells that stand for the area less the obstacles
    whole: Array  # those of them whose centre lies in it, and which therefore count towards its size
    closed: Array  # the Reason why a cell cannot be stood on
    fence: Geometry | None  # the polygon that routes stay inside
    lines: ThinLines | None  # what a raster of speeds holds that the cells are too coarse for


def build_terrain(inputs: Inputs, monitor: Monitor, cells_only: bool = False) -> Terrain:
    """With `cells_only`, or an engine that knows nothing else, all must go into the cells' speeds."""
    study = inputs.study
    grid = inputs.grid
    whole = grid.inside(inputs.ground)
    if not whole.any():
        raise InputError(f"No cell of {grid.cell_m:g} m has its centre in the area. Choose a smaller cell size.")
    # Strips and islets that slip between the centres must be reached too, or reported.
    ground = whole | (grid.touched(outline(inputs.ground)) & ~ndimage.maximum_filter(whole, 3))
    closed = np.zeros(grid.shape, dtype=np.uint8)
    flat, rigid = _flat_speed(inputs, ground, inputs.engine == EngineKind.GRAPH and not cells_only, monitor)
    speed = flat.speed
    raster_walls = flat.walls
    closed[speed <= 0] = Reason.IMPASSABLE
    closed[np.isnan(speed)] = Reason.NO_SPEED
    height = None
    if "dem" in inputs.rasters:
        height = read_heights(inputs.rasters["dem"], grid, study.z_unit, monitor)
        if np.isnan(height[ground]).all():
            raise inputs.rasters["dem"].misses()
        if study.max_slope is not None or study.slope_mode == SlopeMode.STEEPEST:
            slope = steepest_slope(height, grid.cell_m)
            if study.max_slope is not None:
                max_slope = math.tan(math.radians(study.max_slope)) * (1 + 1e-4)
                closed[(slope > max_slope) & (closed == 0)] = Reason.TOO_STEEP
                raster_walls = np.concatenate([raster_walls, cliff_edges(height, closed == 0, max_slope * grid.cell_m)])
            if study.slope_mode == SlopeMode.STEEPEST:
                speed = speed / pace_factor(study.slope_model, slope if rigid is None else slope * ~rigid)
        closed[np.isnan(height)] = Reason.NO_HEIGHT
        sea = (height <= 0) & (closed == 0) & ~ground & ~grid.inside(inputs.area.polygons)
        if sea.any() and not study.stay_inside and not cells_only:
            closed[sea] = Reason.SEA
            monitor.note("Outside the area, ground at or below 0 m is taken for the sea, and is crossed only by road.")
        height = extend(height, np.isfinite(height))
    if inputs.near is not None and not cells_only:
        closed[~grid.inside(inputs.near) & ~ground & (closed == 0)] = Reason.SEA
    coast = segments_of(inputs.roads.coast) if inputs.roads else no_segments()
    if len(coast):
        # Not in the area: an island's coastline, being a ring, comes with the polygons and not with the roads.
        closed[sea_cells(coast, grid) & ~ground & (closed == 0)] = Reason.SEA
    monitor.check()
    pace = np.divide(1, speed, out=np.full(grid.shape, np.inf, dtype=np.float32), where=closed == 0)

    walls = [segments_of(inputs.barriers.lines), outline(inputs.obstacles.polygons), coast]
    barred = grid.inside(inputs.obstacles.polygons)
    fence = None
    if study.stay_inside:
        # The margin closes the hairline gaps between neighbouring polygons, which are no borders.
        fence = inputs.area.polygons.buffer(grid.cell_m / 20, 2)
        walls.append(outline(fence))
        barred |= ~grid.inside(fence)
    closed[barred & (closed == 0)] = Reason.TOO_NARROW
    standing = closed == 0
    if inputs.off_grid:
        standing &= ground
    if not standing[ground].any():
        causes = " or ".join(Reason(each).text for each in np.unique(closed[ground]))
        layers = "; ".join(raster.label for name, raster in inputs.rasters.items() if name != "population")
        raise InputError(f"No part of the area can be travelled: {causes}. Check the slope limit and these: {layers}.")
    along = study.slope_mode == SlopeMode.ALONG_TRAVEL
    model = study.slope_model if along and height is not None else SlopeModel.IGNORE
    if height is not None and study.slope_model != SlopeModel.IGNORE:
        which = "along the direction of travel" if along else "that is steepest in each cell"
        monitor.note(f"Walking follows the {_MODEL_NAMES[study.slope_model]} curve for the slope {which}.")
        if "speed" in inputs.rasters and inputs.rasters["speed"].file.unit == WITH_SLOPE:
            monitor.warn(
                f"{inputs.rasters['speed'].label} already allows for slope, so with the DEM slope counts twice and "
                "times are far too long. Leave out the DEM, or choose to ignore slope."
            )
    if inputs.engine == EngineKind.FAST_MARCHING and _roughness(pace, standing & ground) > _ROUGH:
        monitor.warn(
            "The speed changes sharply from cell to cell, where fast marching gives times that are too long, in "
            "mountains by a tenth or more. Choose the graph engine, or cells several times smaller than the raster's."
        )
    drawn = grid.to_cells(np.concatenate(walls))
    lines = _usable_lines(flat.lines, inputs, np.isin(closed, (Reason.NO_HEIGHT, Reason.SEA)), drawn, fence)
    segments = np.concatenate([drawn, raster_walls])
    surface = Surface(grid.cell_m, pace, standing, segments, height, model, rigid)
    return Terrain(surface, ground, whole, closed, fence, lines)


def _roughness(pace: Array, counted: Array) -> float:
    """Return the mean relative change of pace from a cell to its neighbours."""
    level = np.log(np.where(counted, pace, np.nan))
    steps = np.abs(np.concatenate([np.diff(level, axis=axis).ravel() for axis in (0, 1)]))
    return float(np.nansum(steps) / max(np.isfinite(steps).sum(), 1))


def _flat_speed(inputs: Inputs, ground: Array, keep_lines: bool, monitor: Monitor) -> tuple[Resampled, Array | None]:
    """Return the speeds with the walls and lines that the rasters hold, and the cells that ignore slope.

    A speed raster wins over land cover, which then only closes its classes of speed 0.
    """
    study = inputs.study
    grid = inputs.grid
    rasters = inputs.rasters
    flat = Resampled(np.full(grid.shape, study.base_speed * KMH, dtype=np.float32), no_nodes(), no_segments())
    rigid = None
    if "landcover" in rasters and inputs.table:
        source = rasters["landcover"]
        lines = keep_lines and "speed" not in rasters
        flat, motor = read_land_cover(source, inputs.table, grid, ground, lines, study.road_factor, monitor)
        if np.isnan(flat.speed[ground]).all():
            raise source.misses()
        rigid = motor if motor.any() else None
    if "speed" in rasters:
        given = read_speeds(rasters["speed"], study.speed_unit, grid, keep_lines, monitor)
        if np.isnan(given.speed[ground]).all():
            raise rasters["speed"].misses()
        if "landcover" in rasters:
            monitor.note("The speed raster gives the speeds; the land cover only closes its classes of speed 0.")
        return given._replace(
            speed=np.where(flat.speed == 0, 0, given.speed), walls=np.concatenate([flat.walls, given.walls])
        ), None
    if "landcover" not in rasters:
        monitor.note(f"Speed on flat open ground: {study.base_speed:g} km/h.")
    return flat, rigid


def _usable_lines(
    lines: ThinLines | None, inputs: Inputs, shut: Array, walls: Array, fence: Geometry | None
) -> ThinLines | None:
    """Keep a raster's thin lines out of obstacles, barriers and `shut` cells, and inside any fence."""
    if lines is None:
        return None
    places = inputs.grid.to_map(lines.places)
    kept = ~contains(inputs.obstacles.polygons, places) & ~shut.ravel()[inputs.grid.index_of(lines.places)]
    if fence is not None:
        kept &= contains(fence, places)
    lines = lines.take(kept, ~WallIndex(walls).blocked(lines.places[lines.joins.T]))
    return lines if len(lines.places) else None
