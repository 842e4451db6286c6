"""Flat-ground speeds on the grid, in metres a second, from a speed raster or from land cover."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.messages import listing, message
from ...base.progress import Monitor
from ...base.units import KMH
from ...spec import parameters as p
from ...spec.options import SpeedUnit
from ..formats.speed_table import SpeedTable, class_key
from ..grid.grid import Grid
from .resample import Resampled, read_speed_patch, resample_speeds
from .source import Patch, RasterSource

MOST_PLAUSIBLE_KMH = 300.0
_PLAUSIBLE_KMH = 0.3, MOST_PLAUSIBLE_KMH  # a median beyond these gets a warning
_USUAL_KMH = 0.8, 130.0  # a unit fits if it puts the median between these
_POSSIBLE_KMH = 0.07, 1000.0  # a median beyond these is refused if another unit fits
WITH_SLOPE = "km/h, slope included"  # the band unit that marks such rasters; users' files hold it
_HUGE = 1e30  # above this is the largest float, as an untagged mark for no data
_MOST_CLASSES = 2000  # a raster with more different values is no land cover
_MOST_LISTED = 40  # of the classes that the speed table lacks
_UNIT_NAMES = {
    SpeedUnit.KMH: "km/h",
    SpeedUnit.METRES_PER_SECOND: "m/s",
    SpeedUnit.MINUTES_PER_METRE: "minutes per metre",
    SpeedUnit.SECONDS_PER_METRE: "seconds per metre",
    SpeedUnit.MPH: "mph",
}
_METRES_PER_SECOND = {SpeedUnit.KMH: KMH, SpeedUnit.METRES_PER_SECOND: 1.0, SpeedUnit.MPH: 0.44704}


def read_speeds(source: RasterSource, unit: SpeedUnit, grid: Grid, keep_lines: bool, monitor: Monitor) -> Resampled:
    patch = read_speed_patch(source, grid, monitor)
    values = patch.values()
    values[values > _HUGE] = np.nan
    usable = values > 0
    speeds = np.where(np.isnan(values), np.nan, 0)
    speeds[usable] = _metres_per_second(values[usable], unit)
    if usable.any():
        _check_unit(source.label, float(np.median(values[usable])), unit, monitor)
    return resample_speeds(patch, speeds, keep_lines)


def _check_unit(label: str, median: float, unit: SpeedUnit, monitor: Monitor) -> None:
    kmh = _kmh(median, unit)
    fitting = [each for each in SpeedUnit if _within(_kmh(median, each), _USUAL_KMH)]
    if fitting and not _within(kmh, _POSSIBLE_KMH):
        raise InputError(
            message(
                "{layer} has a median of {median:.3g}. Read as {unit}, this is {kmh:.3g} km/h, which is impossible. "
                "Set {setting} to one that fits: {units}.",
                layer=label,
                median=median,
                unit=_UNIT_NAMES[unit],
                kmh=kmh,
                setting=p.SPEED_UNIT.mention,
                units=listing([_UNIT_NAMES[each] for each in fitting]),
            )
        )
    if not _within(kmh, _PLAUSIBLE_KMH):
        monitor.warn(
            message(
                "{layer} has a median of {median:.3g}. Read as {unit}, this is {kmh:.3g} km/h, which is unlikely. "
                "Check {setting}. Most friction rasters are in minutes per metre.",
                layer=label,
                median=median,
                unit=_UNIT_NAMES[unit],
                kmh=kmh,
                setting=p.SPEED_UNIT.mention,
            )
        )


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
    if len(codes) > _MOST_CLASSES:
        raise InputError(
            message(
                "{layer} has {count:,} different values, which is too many for classes. Choose a raster of land-cover "
                "classes, or give this one as {setting}.",
                layer=source.label,
                count=len(codes),
                setting=p.SPEED.mention,
            )
        )
    # Each pixel's class is the position of its value in `codes`. One more class, the last, stands for no data.
    classes = np.where(known, np.searchsorted(codes, values), len(codes)).astype(np.int16)
    keys = [class_key(code) for code in codes]
    _check_classes(patch, classes, keys, table, area)
    speed_of_class = np.zeros(len(keys) + 1)
    speed_of_class[-1] = np.nan
    is_rigid = np.zeros(len(keys) + 1, dtype=bool)
    for index, key in enumerate(keys):
        if key in table.entries:
            speed_of_class[index] = table.entries[key].speed_kmh * KMH
            is_rigid[index] = table.entries[key].motor
    speed_of_class[is_rigid] *= motor_factor
    rigid_pixels = is_rigid[classes]
    cover = resample_speeds(patch, speed_of_class[classes], keep_lines, classes, rigid_pixels)
    rigid_cells = np.append(rigid_pixels, False)[cover.pixel]  # a cell with no pixel takes the added False
    return cover, rigid_cells


def _check_classes(patch: Patch, classes: Array, keys: list[str], table: SpeedTable, area: Array) -> None:
    """Refuse classes with no speed in the area, and warn of those outside it."""
    missing = [index for index, key in enumerate(keys) if key not in table.entries]
    if not missing:
        return
    # A pixel counts if its centre is in a cell of the area, or if such a cell's centre is in it.
    in_area = np.append(area, False)[patch.cell_of_pixels()]
    in_area[patch.nearest[area.ravel() & (patch.nearest >= 0)]] = True
    is_missing = np.isin(np.arange(len(keys) + 1), missing)  # for each class
    needed = np.unique(classes.ravel()[in_area & is_missing[classes].ravel()])
    if len(needed):
        raise InputError(
            message(
                '{layer} has classes that are not in the speed table "{table}": {classes}. Add a row for each class. '
                "A speed of 0 makes a class impassable.",
                layer=patch.source.label,
                table=table.name,
                classes=listing([keys[index] for index in needed], _MOST_LISTED),
            )
        )
    patch.monitor.warn(
        message(
            "{layer} has classes outside the area that have no speed: {classes}. No route crosses them.",
            layer=patch.source.label,
            classes=listing([keys[index] for index in missing]),
        )
    )


def _within(value: float, limits: tuple[float, float]) -> bool:
    least, most = limits
    return least <= value <= most


def _kmh(value: float, unit: SpeedUnit) -> float:
    return float(_metres_per_second(np.array(value), unit)) / KMH


def _metres_per_second(values: Array, unit: SpeedUnit) -> Array:
    if unit == SpeedUnit.MINUTES_PER_METRE:
        return 1 / (60 * values)
    if unit == SpeedUnit.SECONDS_PER_METRE:
        return 1 / values
    return values * _METRES_PER_SECOND[unit]
