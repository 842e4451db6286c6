"""The inputs on the grid: what may be crossed, how fast, and which cells are to be covered."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.messages import listing, message
from ..base.progress import Monitor
from ..base.segments import no_segments
from ..geodata.grid.walls import WallIndex
from ..geodata.rasters.heights import extend, read_heights
from ..geodata.rasters.speeds import WITH_SLOPE
from ..geodata.rasters.thin_lines import ThinLines
from ..geodata.vectors.geometry import Geometry, contains, outline, segments_of
from ..spec import parameters as p
from ..spec.options import EngineKind, SlopeMode, SlopeModel
from ..spec.study import Study
from ..travel.slope import cliff_edges, pace_factor, steepest_slope
from ..travel.surface import Surface
from .coastline import sea_cells
from .flat_speeds import check_has_data, flat_speeds
from .given_layers import terrain_rasters
from .inputs import Inputs

_ROUGH = 0.05  # a mean change of pace between neighbouring cells from which fast marching is warned of
_SLOPE_SLACK = 1 + 1e-4  # keeps ground open that has exactly the steepest passable slope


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
        """The value of the field `reason` in the outputs, which must never change."""
        return _REASON_TEXTS[self]


_REASON_TEXTS = {
    Reason.REACHED: "",
    Reason.NO_HEIGHT: "no height data",
    Reason.NO_SPEED: "no speed data",
    Reason.IMPASSABLE: "impassable",
    Reason.TOO_STEEP: "too steep",
    Reason.TOO_NARROW: "narrower than a cell",
    Reason.CUT_OFF: "cut off",
    Reason.SEA: "sea",
}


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
    whole, ground = _cells_of_area(inputs)
    keep_lines = inputs.engine == EngineKind.GRAPH and not cells_only
    flat, rigid = flat_speeds(inputs, ground, keep_lines, monitor)

    # Each step closes more cells in `closed`, where 0 means open.
    closed = _closed_by_speed(flat.speed)
    speed = flat.speed
    cliffs = no_segments()
    height = None
    if "dem" in inputs.rasters:
        height = read_heights(inputs.rasters["dem"], grid, study.z_unit, monitor)
        check_has_data(inputs.rasters["dem"], height, ground)
        speed, cliffs = _apply_steepest_slope(closed, inputs, height, speed, rigid)
        closed[np.isnan(height)] = Reason.NO_HEIGHT
        if not study.stay_inside and not cells_only:
            _close_low_ground(closed, inputs, height, ground, monitor)
        height = extend(height, np.isfinite(height))
    if inputs.near is not None and not cells_only:
        _close(closed, ~grid.inside(inputs.near) & ~ground, Reason.SEA)
    coast = segments_of(inputs.roads.coast) if inputs.roads else no_segments()
    if len(coast):
        # Not in the area: an island's coastline, being a ring, comes with the polygons and not with the roads.
        _close(closed, sea_cells(coast, grid) & ~ground, Reason.SEA)
    monitor.check()
    pace = np.divide(1, speed, out=np.full(grid.shape, np.inf, dtype=np.float32), where=closed == 0)

    # A cell whose centre lies behind a drawn outline keeps its pace, since a walk may cross the rest of it.
    fence = inputs.padded_area() if study.stay_inside else None
    _close(closed, _behind_outlines(inputs, fence), Reason.TOO_NARROW)
    standing = closed == 0
    if inputs.off_grid:
        standing &= ground
    if not standing[ground].any():
        raise _nothing_passable(inputs, closed[ground])
    _report_slope(inputs, monitor)
    if inputs.engine == EngineKind.FAST_MARCHING:
        _warn_if_rough(pace, standing & ground, monitor)

    drawn_walls = _drawn_walls(inputs, coast, fence)
    lines = _usable_lines(flat.lines, inputs, closed, drawn_walls, fence)
    walls = np.concatenate([drawn_walls, flat.walls, cliffs])
    surface = Surface(grid.cell_m, pace, standing, walls, height, _slope_model_of_moves(study), rigid)
    return Terrain(surface=surface, ground=ground, whole=whole, closed=closed, fence=fence, lines=lines)


def _cells_of_area(inputs: Inputs) -> tuple[Array, Array]:
    """Return the masks `whole` and `ground` of a Terrain."""
    grid = inputs.grid
    whole = grid.inside(inputs.ground)
    if not whole.any():
        raise InputError(
            message(
                "No cell of {metres:g} m has its centre in the area. Choose a smaller cell size.", metres=grid.cell_m
            )
        )
    # Strips and islets that slip between the centres must be reached too, or reported.
    between_centres = grid.touched(outline(inputs.ground)) & ~ndimage.maximum_filter(whole, 3)
    return whole, whole | between_centres


def _closed_by_speed(speed: Array) -> Array:
    closed = np.zeros(speed.shape, dtype=np.uint8)
    closed[speed <= 0] = Reason.IMPASSABLE
    closed[np.isnan(speed)] = Reason.NO_SPEED
    return closed


def _close(closed: Array, cells: Array, reason: Reason) -> None:
    """Close the marked cells. Those that are closed already keep their reason."""
    closed[cells & (closed == 0)] = reason


def _apply_steepest_slope(
    closed: Array, inputs: Inputs, height: Array, speed: Array, rigid: Array | None
) -> tuple[Array, Array]:
    """Close the cells that are too steep. Return the speeds, slowed if this slope counts, and the cliffs as walls."""
    study = inputs.study
    cell_m = inputs.grid.cell_m
    cliffs = no_segments()
    if study.max_slope is None and study.slope_mode != SlopeMode.STEEPEST:
        return speed, cliffs
    slope = steepest_slope(height, cell_m)
    if study.max_slope is not None:
        max_slope = math.tan(math.radians(study.max_slope)) * _SLOPE_SLACK
        _close(closed, slope > max_slope, Reason.TOO_STEEP)
        cliffs = cliff_edges(height, closed == 0, max_slope * cell_m)
    if study.slope_mode == SlopeMode.STEEPEST:
        if rigid is not None:
            slope = slope * ~rigid
        speed = speed / pace_factor(study.slope_model, slope)
    return speed, cliffs


def _close_low_ground(closed: Array, inputs: Inputs, height: Array, ground: Array, monitor: Monitor) -> None:
    outside = ~ground & ~inputs.grid.inside(inputs.area.polygons)
    sea = (height <= 0) & outside & (closed == 0)
    if sea.any():
        closed[sea] = Reason.SEA
        monitor.note("Outside the area, ground at or below 0 m counts as sea. Only a road can cross it.")


def _behind_outlines(inputs: Inputs, fence: Geometry | None) -> Array:
    """Mark the cells whose centre lies in an obstacle, or outside the fence."""
    cells = inputs.grid.inside(inputs.obstacles.polygons)
    if fence is not None:
        cells |= ~inputs.grid.inside(fence)
    return cells


def _drawn_walls(inputs: Inputs, coast: Array, fence: Geometry | None) -> Array:
    """Return the segments of vector layers that nobody walks across, in cell coordinates."""
    walls = [segments_of(inputs.barriers.lines), outline(inputs.obstacles.polygons), coast]
    if fence is not None:
        walls.append(outline(fence))
    return inputs.grid.to_cells(np.concatenate(walls))


def _usable_lines(
    lines: ThinLines | None, inputs: Inputs, closed: Array, walls: Array, fence: Geometry | None
) -> ThinLines | None:
    """Keep a raster's thin lines out of obstacles, barriers, the sea and unknown heights, and inside any fence."""
    if lines is None:
        return None
    places = inputs.grid.to_map(lines.places)
    reasons = closed.ravel()[inputs.grid.index_of(lines.places)]
    kept = ~np.isin(reasons, (Reason.NO_HEIGHT, Reason.SEA))
    kept &= ~contains(inputs.obstacles.polygons, places)
    if fence is not None:
        kept &= contains(fence, places)
    blocked = WallIndex(walls).blocked(lines.places[lines.joins.T])
    lines = lines.take(kept, ~blocked)
    return lines if len(lines.places) else None


def _slope_model_of_moves(study: Study) -> SlopeModel:
    """Return the curve for each move's own slope. The steepest slope needs none, being part of the cells' speeds."""
    if study.dem and study.slope_mode == SlopeMode.ALONG_TRAVEL:
        return study.slope_model
    return SlopeModel.IGNORE


def _nothing_passable(inputs: Inputs, reasons: Array) -> InputError:
    return InputError(
        message(
            "No part of the area can be travelled: {reasons}. Check {setting} and these rasters: {rasters}.",
            reasons=listing([Reason(reason).text for reason in np.unique(reasons)]),
            setting=p.MAX_SLOPE.mention,
            rasters=listing([raster.label for raster in terrain_rasters(inputs.rasters)]),
        )
    )


def _report_slope(inputs: Inputs, monitor: Monitor) -> None:
    study = inputs.study
    if not study.dem or study.slope_model == SlopeModel.IGNORE:
        return
    curve = p.SLOPE_MODEL.choices[study.slope_model]
    if study.slope_mode == SlopeMode.ALONG_TRAVEL:
        monitor.note(
            message("Walking follows the {curve} curve for the slope along the direction of travel.", curve=curve)
        )
    else:
        monitor.note(message("Walking follows the {curve} curve for the steepest slope in each cell.", curve=curve))
    speed_raster = inputs.rasters.get("speed")
    if speed_raster and speed_raster.file.unit == WITH_SLOPE:
        monitor.warn(
            message(
                "{raster} already includes the effect of slope. With the DEM, slope counts twice, and the times are "
                'far too long. Remove the DEM, or set {setting} to "{choice}".',
                raster=speed_raster.label,
                setting=p.SLOPE_MODEL.mention,
                choice=p.SLOPE_MODEL.choices[SlopeModel.IGNORE],
            )
        )


def _warn_if_rough(pace: Array, counted: Array, monitor: Monitor) -> None:
    """Warn if the pace changes much from one of the `counted` cells to the next."""
    log_pace = np.log(np.where(counted, pace, np.nan))
    down = np.diff(log_pace, axis=0).ravel()
    across = np.diff(log_pace, axis=1).ravel()
    changes = np.abs(np.concatenate([down, across]))
    mean_change = np.nansum(changes) / max(np.isfinite(changes).sum(), 1)
    if mean_change > _ROUGH:
        monitor.warn(
            "The speed changes sharply from cell to cell. Fast marching then gives times that are too long, in "
            "mountains by 10 % or more. Choose the graph engine, or cells several times smaller than the raster's."
        )
