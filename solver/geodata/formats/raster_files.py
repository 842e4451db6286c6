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
from ...base.messages import message
from ...base.packages import installed, require
from ...spec.layers import RasterData

NODATA = -9999.0  # in the rasters that are written
_NO_BAND = "The file has no band."
Window = tuple[int, int, int, int]  # column, row, width, height


@dataclass(frozen=True)
class RasterFile:
    """The first band of an open raster."""

    shape: tuple[int, int]  # rows, columns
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
    options = {"OVERVIEW_LEVEL": "NONE"}
    for extra in extras:
        key, _, value = extra.partition("=")
        options[key.upper()] = value
    open_file = _open_with_gdal if _use_gdal() else _open_with_rasterio
    return open_file(path, options, own_nodata)


def write_raster(data: RasterData, path: str | Path) -> None:
    """Write a computed raster as a Float32 GeoTIFF."""
    values = np.nan_to_num(data.values, nan=NODATA).astype(np.float32)
    write = _write_with_gdal if _use_gdal() else _write_with_rasterio
    try:
        write(values, data, str(path))
    except OSError as error:
        raise InputError(
            message(
                'The raster "{path}" cannot be written. Choose another file or folder. Details: {details}',
                path=path,
                details=error,
            )
        ) from error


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
            raise OSError(_NO_BAND)
        band = dataset.GetRasterBand(1)
        srs = dataset.GetSpatialRef()
        crs = srs.ExportToWkt(["FORMAT=WKT2_2019"]) if srs else None

    def read(window: Window, shape: tuple[int, int]) -> Array:
        band = dataset.GetRasterBand(1)
        rows, columns = shape
        with gdal_calls() as checked:
            values = checked(band.ReadRaster(*window, columns, rows, gdal.GDT_Float64))
            mask = checked(band.GetMaskBand().ReadRaster(*window, columns, rows, gdal.GDT_Byte))
        ignores_mask = not own_nodata and band.GetMaskFlags() == gdal.GMF_NODATA
        has_data = (np.frombuffer(mask, np.uint8) > 0) | ignores_mask
        return np.where(has_data, np.frombuffer(values), np.nan).reshape(shape)

    return RasterFile(
        shape=(dataset.RasterYSize, dataset.RasterXSize),
        transform=dataset.GetGeoTransform(can_return_null=True),
        crs=crs,
        bands=dataset.RasterCount,
        colour=gdal.GetColorInterpretationName(band.GetColorInterpretation()).lower(),
        unit=band.GetUnitType() or "",
        scale=band.GetScale() or 1.0,
        offset=band.GetOffset() or 0.0,
        read=read,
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
            ignores_mask = not own_nodata and dataset.nodata is not None
            has_data = (dataset.read_masks(1, window=part, out_shape=shape) > 0) | ignores_mask
            return np.where(has_data, values, np.nan)

    with opened() as dataset:
        if not dataset.count:
            raise OSError(_NO_BAND)
        return RasterFile(
            shape=dataset.shape,
            transform=None if dataset.transform.is_identity else dataset.transform.to_gdal(),
            crs=dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None,
            bands=dataset.count,
            colour=dataset.colorinterp[0].name,
            unit=dataset.units[0] or "",
            scale=dataset.scales[0] or 1.0,
            offset=dataset.offsets[0] or 0.0,
            read=read,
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
        band = dataset.GetRasterBand(1)
        checked(band.SetUnitType(data.unit))
        checked(band.SetNoDataValue(NODATA))
        checked(band.WriteRaster(0, 0, columns, rows, values.tobytes()))
        checked(dataset.FlushCache() or 0)


def _write_with_rasterio(values: Array, data: RasterData, path: str) -> None:
    import rasterio

    rows, columns = values.shape
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=columns,
        height=rows,
        count=1,
        dtype="float32",
        nodata=NODATA,
        compress="deflate",
        crs=data.crs,
        transform=rasterio.Affine.from_gdal(*data.transform),
    ) as out:
        out.write(values, 1)
        out.set_band_unit(1, data.unit)
