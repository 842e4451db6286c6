"""Each cell's speed on flat ground: from a speed raster, from land cover, or else the study's one speed."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, no_nodes
from ..base.messages import message
from ..base.progress import Monitor
from ..base.segments import no_segments
from ..base.units import KMH
from ..geodata.rasters.resample import Resampled
from ..geodata.rasters.source import RasterSource
from ..geodata.rasters.speeds import read_land_cover, read_speeds
from .inputs import Inputs


def flat_speeds(inputs: Inputs, ground: Array, keep_lines: bool, monitor: Monitor) -> tuple[Resampled, Array | None]:
    """Return the speeds with the walls and lines that the rasters hold, and mark any cells that ignore slope.

    A speed raster wins over land cover, which then only closes its classes of speed 0.
    """
    study = inputs.study
    grid = inputs.grid
    land_cover = inputs.rasters.get("landcover")
    speed_raster = inputs.rasters.get("speed")
    flat = Resampled(np.full(grid.shape, study.base_speed * KMH, dtype=np.float32), no_nodes(), no_segments())
    rigid = None
    if land_cover and inputs.table:
        own_lines = keep_lines and not speed_raster
        flat, motor = read_land_cover(land_cover, inputs.table, grid, ground, own_lines, study.road_factor, monitor)
        check_has_data(land_cover, flat.speed, ground)
        rigid = motor if motor.any() else None
    if speed_raster:
        given = read_speeds(speed_raster, study.speed_unit, grid, keep_lines, monitor)
        check_has_data(speed_raster, given.speed, ground)
        if land_cover:
            monitor.note("The speed raster gives the speeds. The land cover only closes its classes of speed 0.")
        speed = np.where(flat.speed == 0, 0, given.speed)
        walls = np.concatenate([flat.walls, given.walls])
        return given._replace(speed=speed, walls=walls), None
    if not land_cover:
        monitor.note(message("Speed on flat open ground: {kmh:g} km/h.", kmh=study.base_speed))
    return flat, rigid


def check_has_data(source: RasterSource, values: Array, ground: Array) -> None:
    """Refuse a raster whose values on the grid are NaN in all the cells that `ground` marks."""
    if np.isnan(values[ground]).all():
        raise source.misses()
