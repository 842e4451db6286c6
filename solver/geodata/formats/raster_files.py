"""The few raster operations that Isocover needs, on GDAL inside QGIS and on rasterio outside it.

Resampling is done elsewhere, on arrays, so that results do not depend on which of the two is present.
"""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.packages import installed, require
from ...spec.layers import RasterData

NODATA = -9999.0
Window = tuple[int, int, int, int]  # column, row, width, height


@dataclass(frozen=True)
class RasterFile:
    """The first band of an open raster."""

    shape: tuple[int, int]
    transform: tuple[float, ...] | None  # GDAL's geotransform
    crs: str | None
    bands: int
    colour: str  # such as gray, palette or red
    unit: str
    scale: float
    offset: float
    read: Callable[[Window, tuple[int, int]], Array]  # nearest stored values at a shape, as float64, NaN for none


def open_raster(source: str, own_nodata: bool = True) -> RasterFile:
    """Open a raster, or raise OSError. So does reading, if the file is damaged."""
    path, *extras = source.split("|option:")
    # Overviews may have averaged classes or voids, so they are not used unless asked for.
    options = {"OVERVIEW_LEVEL": "NONE"} | {
        key.upper(): value for key, _, value in (each.partition("=") for each in extras)
    }
    return (_open_with_gdal if _use_gdal() else _open_with_rasterio)(path, options, own_nodata)


def write_raster(data: RasterData, path: str | Path) -> None:
    """Write a computed raster as a Float32 GeoTIFF."""
    values = np.nan_to_num(data.values, nan=NODATA).astype(np.float32)
    try:
        (_write_with_gdal if _use_gdal() else _write_with_rasterio)(values, data, str(path))
    except OSError as error:
        raise InputError(f'The raster "{path}" cannot be written: {error} Choose another place.') from error


def _use_gdal() -> bool:
    if installed("osgeo"):
        return True
    require("rasterio")
    return False


@contextlib.contextmanager
def gdal_calls() -> Iterator[Callable[[Any], Any]]:
    """Turn GDAL's failures into OSError, whether its exceptions are on or off, and switch neither.

    Pass each call's result through the function that this yields.
    """
    from osgeo import gdal

    def checked(result: Any) -> Any:
        if result is None or (isinstance(result, int) and result != 0):
            raise OSError(gdal.GetLastErrorMsg() or "GDAL gave no reason.")
        return result

    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Neither .*UseExceptions", FutureWarning)
            yield checked
    except RuntimeError as error:
        raise OSError(str(error)) from error
    finally:
        gdal.PopErrorHandler()


def _open_with_gdal(source: str, options: dict[str, str], own_nodata: bool) -> RasterFile:
    from osgeo import gdal

    with gdal_calls() as checked:
        listed = [f"{key}={value}" for key, value in options.items()]
        dataset = checked(gdal.OpenEx(source, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, open_options=listed))
        if not dataset.RasterCount:
            raise OSError("It has no band.")
        band = dataset.GetRasterBand(1)
        srs = dataset.GetSpatialRef()
        crs = srs.ExportToWkt(["FORMAT=WKT2_2019"]) if srs else None

    def read(window: Window, shape: tuple[int, int]) -> Array:
        band = dataset.GetRasterBand(1)
        with gdal_calls() as checked:
            values = checked(band.ReadRaster(*window, shape[1], shape[0], gdal.GDT_Float64))
            mask = checked(band.GetMaskBand().ReadRaster(*window, shape[1], shape[0], gdal.GDT_Byte))
        unmasked = not own_nodata and band.GetMaskFlags() == gdal.GMF_NODATA
        return np.where((np.frombuffer(mask, np.uint8) > 0) | unmasked, np.frombuffer(values), np.nan).reshape(shape)

    return RasterFile(
        (dataset.RasterYSize, dataset.RasterXSize),
        dataset.GetGeoTransform(can_return_null=True),
        crs,
        dataset.RasterCount,
        gdal.GetColorInterpretationName(band.GetColorInterpretation()).lower(),
        band.GetUnitType() or "",
        band.GetScale() or 1.0,
        band.GetOffset() or 0.0,
        read,
    )


def _open_with_rasterio(source: str, options: dict[str, str], own_nodata: bool) -> RasterFile:
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning

    def opened() -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            return rasterio.open(source, **options)

    def read(window: Window, shape: tuple[int, int]) -> Array:
        with opened() as dataset:
            part = rasterio.windows.Window(*window)
            values = dataset.read(1, window=part, out_shape=shape, out_dtype="float64")
            unmasked = not own_nodata and dataset.nodata is not None
            return np.where((dataset.read_masks(1, window=part, out_shape=shape) > 0) | unmasked, values, np.nan)

    with opened() as dataset:
        if not dataset.count:
            raise OSError("It has no band.")
        return RasterFile(
            dataset.shape,
            None if dataset.transform.is_identity else dataset.transform.to_gdal(),
            dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None,
            dataset.count,
            dataset.colorinterp[0].name,
            dataset.units[0] or "",
            dataset.scales[0] or 1.0,
            dataset.offsets[0] or 0.0,
            read,
        )


def _write_with_gdal(values: Array, data: RasterData, path: str) -> None:
    from osgeo import gdal

    rows, columns = values.shape
    with gdal_calls() as checked:
        driver = gdal.GetDriverByName("GTiff")
        dataset = checked(driver.Create(path, columns, rows, 1, gdal.GDT_Float32, ["COMPRESS=DEFLATE"]))
        checked(dataset.SetGeoTransform(data.transform))
        if data.crs:
            checked(dataset.SetProjection(data.crs))
        checked(dataset.GetRasterBand(1).SetUnitType(data.unit))
        checked(dataset.GetRasterBand(1).SetNoDataValue(NODATA))
        checked(dataset.GetRasterBand(1).WriteRaster(0, 0, columns, rows, values.tobytes()))
        checked(dataset.FlushCache() or 0)


def _write_with_rasterio(values: Array, data: RasterData, path: str) -> None:
    import rasterio

    rows, columns = values.shape
    place = {"crs": data.crs, "transform": rasterio.Affine.from_gdal(*data.transform)}
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, dtype="float32", nodata=NODATA, compress="deflate", **place
    ) as out:
        out.write(values, 1)
        out.set_band_unit(1, data.unit)
