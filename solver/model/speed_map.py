"""The terrain as a raster of speeds, for users to inspect, edit and give back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.messages import message
from ..base.progress import Monitor
from ..base.units import KMH
from ..geodata.rasters.speeds import WITH_SLOPE
from ..spec.layers import RasterData
from ..spec.options import EngineKind, SlopeMode, SlopeModel
from ..spec.study import Study
from .inputs import read_inputs
from .terrain import Reason, build_terrain


def speed_map(study: Study, monitor: Monitor) -> tuple[RasterData, str]:
    """Return each cell's speed in km/h up its steepest slope, and a sentence on their range."""
    steepest = replace(study, slope_mode=SlopeMode.STEEPEST, engine=EngineKind.GRAPH)
    inputs = read_inputs(steepest, places_sites=False, monitor=monitor)
    monitor.advance(0.2)
    terrain = build_terrain(inputs, monitor, cells_only=True)
    surface = terrain.surface
    speed = np.where(surface.open, 1 / surface.pace / KMH, 0)
    for _, nearer in surface.parted():  # a raster has no walls, so the cell nearest to each one is closed
        speed.flat[surface.cells[nearer]] = 0
    no_data = np.isin(terrain.closed, (Reason.NO_HEIGHT, Reason.NO_SPEED))
    speed[no_data] = np.nan
    includes_slope = study.dem and study.slope_model != SlopeModel.IGNORE
    raster = replace(inputs.grid.raster(speed), unit=WITH_SLOPE if includes_slope else "km/h")
    return raster, _range_of(speed[terrain.ground & (speed > 0)])


def _range_of(kmh: Array) -> str:
    if not len(kmh):
        return "Nothing is passable."
    return message("The speeds are between {least:.3g} and {most:.3g} km/h.", least=kmh.min(), most=kmh.max())
