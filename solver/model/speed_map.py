"""The terrain as a raster of speeds, for users to inspect, edit and give back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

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
    inputs = read_inputs(replace(study, slope_mode=SlopeMode.STEEPEST, engine=EngineKind.GRAPH), False, monitor)
    monitor.advance(0.2)
    terrain = build_terrain(inputs, monitor, cells_only=True)
    surface = terrain.surface
    speed = np.where(surface.open, 1 / surface.pace / KMH, 0)
    for _, nearer in surface.parted():
        speed.flat[surface.cells[nearer]] = 0
    speed[np.isin(terrain.closed, (Reason.NO_HEIGHT, Reason.NO_SPEED))] = np.nan
    moving = speed[terrain.ground & (speed > 0)]
    sentence = (
        f"Speeds run from {moving.min():.3g} to {moving.max():.3g} km/h." if len(moving) else "Nothing is passable."
    )
    sloped = study.dem and study.slope_model != SlopeModel.IGNORE
    return replace(inputs.grid.raster(speed), unit=WITH_SLOPE if sloped else "km/h"), sentence
