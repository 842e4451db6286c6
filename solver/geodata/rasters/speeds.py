"""Flat-ground speeds on the grid, in metres a second, from a speed raster or from land cover."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.messages import listing
from ...base.progress import Monitor
from ...base.units import KMH
from ...spec.options import SpeedUnit
from ..formats.speed_table import SpeedTable, class_key
from ..grid.grid import Grid
from .resample import Resampled, read_speed_patch, resample_speeds
from .source import RasterSource

PLAUSIBLE_KMH = 0.3, 300.0
_USUAL_KMH = 0.8, 130.0
_POSSIBLE_KMH = 0.07, 1000.0  # a median beyond these is refused if another unit fits
WITH_SLOPE = "km/h, slope included"  # the band unit that marks such rasters; users' files hold it
_UNIT_NAMES = "km/h", "m/s", "minutes per metre", "seconds per metre", "mph"


def read_speeds(source: RasterSource, unit: SpeedUnit, grid: Grid, keep_lines: bool, monitor: Monitor) -> Resampled:
    patch = read_speed_patch(source, grid, monitor)
    values = patch.values()
    values[values > 1e30] = np.nan  # the largest float, as an untagged mark for no data
    usable = values > 0
    speeds = np.where(np.isnan(values), np.nan, 0)
    speeds[usable] = _metres_per_second(values[usable], unit)
    if usable.any():
        median = np.median(values[usable])
        kmh = float(_metres_per_second(median, unit)) / KMH
        fitting = [
            each for each in SpeedUnit if _USUAL_KMH[0] <= _metres_per_second(median, each) / KMH <= _USUAL_KMH[1]
        ]
        if fitting and not _POSSIBLE_KMH[0] <= kmh <= _POSSIBLE_KMH[1]:
            raise InputError(
                f"{source.label} has a median of {median:.3g}, which read as {_UNIT_NAMES[unit]} is an impossible "
                f"{kmh:.3g} km/h. Set the speed unit to one that fits: "
                f"{', '.join(_UNIT_NAMES[each] for each in fitting)}."
            )
        if not PLAUSIBLE_KMH[0] <= kmh <= PLAUSIBLE_KMH[1]:
            monitor.warn(
                f"{source.label} has a median of {median:.3g}, which read as {_UNIT_NAMES[unit]} is an implausible "
                f"{kmh:.3g} km/h. Check the speed unit; friction rasters are mostly in minutes per metre."
            )
    return resample_speeds(patch, speeds, keep_lines)


def read_land_cover(
    source: RasterSource,
    table: SpeedTable,
    grid: Grid,
    area: Array,
    keep_lines: bool,
    motor_factor: float,
    monitor: Monitor,
) -> tuple[Resampled, Array]:
    """Return the speeds, and the cells whose speed ignores slope. `area` marks the cells of the area."""
    patch = read_speed_patch(source, grid, monitor)
    values = patch.values()
    known = np.isfinite(values)
    codes = np.unique(values[known])
    if len(codes) > 2000:
        raise InputError(
            f"{source.label} has {len(codes):,} different values, so they are not classes. Choose a raster of "
            "land-cover classes, or give this one as the speed raster."
        )
    classes = np.where(known, np.searchsorted(codes, values), len(codes)).astype(np.int16)
    entries = [table.entries.get(class_key(code)) for code in codes]
    missing = np.array([entry is None for entry in entries] + [False])
    if missing.any():
        needed = np.unique(classes.ravel()[missing[classes].ravel() & np.append(area, False)[patch.cell_of_pixels()]])
        under = patch.nearest[area.ravel() & (patch.nearest >= 0)]
        needed = np.union1d(needed, np.intersect1d(classes.ravel()[under], np.flatnonzero(missing)))
        if len(needed):
            raise InputError(
                f"{source.label} has classes that t{table.label[1:]} lacks: "
                f"{listing([class_key(code) for code in codes[needed]], 40)}. Add a row for each; speed 0 closes one."
            )
        names = listing([class_key(code) for code in codes[missing[:-1]]])
        monitor.warn(f"{source.label}: no route crosses classes {names}, which lie outside the area and have no speed.")
    speeds = np.array([entry.speed_kmh * KMH if entry else 0.0 for entry in entries] + [np.nan])
    rigid = np.array([bool(entry and entry.motor) for entry in entries] + [False])
    speeds[rigid] *= motor_factor
    cover = resample_speeds(patch, speeds[classes], keep_lines, classes, rigid[classes])
    return cover, np.append(rigid[classes], False)[cover.pixel]


def _metres_per_second(values: Array, unit: SpeedUnit) -> Array:
    if unit == SpeedUnit.MINUTES_PER_METRE:
        return 1 / (60 * values)
    if unit == SpeedUnit.SECONDS_PER_METRE:
        return 1 / values
    return values * {SpeedUnit.KMH: KMH, SpeedUnit.METRES_PER_SECOND: 1.0, SpeedUnit.MPH: 0.44704}[unit]
