"""Isocover without QGIS. The names in ``__all__`` are the public API; every module below is internal.

>>> from shapely.geometry import box
>>> from isocover.solver import Layer, Study, cover
>>> result = cover(Study(area=Layer([box(0, 0, 6000, 8000)]), count=1, base_speed=5))
>>> round(result.radius_min, 3)
60.0
"""

from __future__ import annotations

from .api import (
    TravelModel,
    cover,
    double_cover,
    evaluate,
    fewest_sites,
    least_mean,
    most_covered,
    read_layer,
    reserve_cover,
    speed_raster,
    trade_off,
)
from .base.errors import CancelledError, InfeasibleError, InputError, IsocoverError, MissingPackageError
from .base.progress import Progress
from .geodata.formats.raster_files import write_raster
from .spec.layers import Field, Layer, Raster, RasterData
from .spec.options import (
    Direction,
    Directions,
    EngineKind,
    GoalKind,
    Method,
    OneWay,
    RoadUnit,
    SitesOn,
    SlopeMode,
    SlopeModel,
    SpeedUnit,
    Vehicle,
    ZUnit,
)
from .spec.result import Result
from .spec.study import Study

__all__ = [
    "CancelledError",
    "Direction",
    "Directions",
    "EngineKind",
    "Field",
    "GoalKind",
    "InfeasibleError",
    "InputError",
    "IsocoverError",
    "Layer",
    "Method",
    "MissingPackageError",
    "OneWay",
    "Progress",
    "Raster",
    "RasterData",
    "Result",
    "RoadUnit",
    "SitesOn",
    "SlopeMode",
    "SlopeModel",
    "SpeedUnit",
    "Study",
    "TravelModel",
    "Vehicle",
    "ZUnit",
    "cover",
    "double_cover",
    "evaluate",
    "fewest_sites",
    "least_mean",
    "most_covered",
    "read_layer",
    "reserve_cover",
    "speed_raster",
    "trade_off",
    "write_raster",
]
