"""The inputs of a run, with their defaults."""

from __future__ import annotations

from dataclasses import dataclass

from .layers import Layer, Raster
from .options import (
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


@dataclass(frozen=True)
class Study:
    """Each field is the toolbox parameter of the same name. Times are minutes, speeds km/h and lengths metres.

    Pass everything after `area` by keyword. An algorithm ignores the fields that are not its parameters.
    """

    area: Layer | None = None
    count: int | None = None
    target: float | None = None
    second_count: int | None = None
    depth: int = 1
    separation: float = 0.0

    obstacles: Layer | None = None
    barriers: Layer | None = None
    dem: Raster | None = None
    speed: Raster | None = None
    speed_unit: SpeedUnit = SpeedUnit.KMH
    base_speed: float = 5.0
    direction: Direction = Direction.FROM_SITES
    cell_size: float = 0.0
    roads: Layer | None = None
    road_field: str | None = None
    landcover: Raster | None = None
    speed_table: str | None = None
    road_elevated: str | None = None  # the name of a field of `roads` that is true for bridges and tunnels
    slope_model: SlopeModel = SlopeModel.TOBLER
    slope_mode: SlopeMode = SlopeMode.ALONG_TRAVEL
    max_slope: float | None = None
    z_unit: ZUnit = ZUnit.AUTOMATIC
    stay_inside: bool = False
    engine: EngineKind = EngineKind.AUTOMATIC
    directions: Directions = Directions.MOVES_32

    existing: Layer | None = None
    no_sites: Layer | None = None
    candidates: Layer | None = None
    demand: Layer | None = None
    population: Raster | None = None
    min_piece: float = 1.0
    method: Method = Method.PROVEN_BOUND
    restarts: int = 100
    gap: float = 1.0
    time_limit: float = 60.0
    seed: int = 0
    band_step: float = 0.0

    weight_field: str | None = None
    percent: float = 100.0
    move: int = 0
    sites_on: SitesOn = SitesOn.ANYWHERE
    goal: GoalKind = GoalKind.MOST_COVERED
    start_time: float = 0.0
    start_field: str | None = None
    vehicle: Vehicle = Vehicle.ONE_AT_EACH_SITE
    one_way: OneWay = OneWay.OBEYED
    road_unit: RoadUnit = RoadUnit.AUTOMATIC
    road_factor: float = 1.0
