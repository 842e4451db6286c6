"""Small inputs for the tests. Coordinates are metres east and north of a point in UTM zone 32."""

import importlib.util

import numpy as np
import shapely.ops
from pyproj import CRS, Transformer
from shapely.affinity import translate
from shapely.geometry import Point, box

from isocover.solver import Field, Layer, Progress, Raster, Study, evaluate

UTM, EAST, NORTH = "EPSG:32632", 500_000.0, 6_650_000.0  # on the central meridian, at 60° N
WALK = 60 / 5000  # minutes a metre at the default speed
HAS_GDAL = importlib.util.find_spec("osgeo") is not None


def reproject(geometry, source, target):
    project = Transformer.from_crs(source, target, always_xy=True).transform
    return transform(lambda x, y: project(list(x), list(y)), geometry)


def transform(function, geometry):
    if hasattr(shapely, "transform"):
        return shapely.transform(geometry, lambda xy: np.column_stack(function(*xy.T)))
    return shapely.ops.transform(function, geometry)


def layer(*shapes, crs=UTM, name="", **columns):
    """Make a layer of shapes in local metres; a pair of numbers is a point."""
    placed = [None if s is None else translate(Point(s) if isinstance(s, tuple) else s, EAST, NORTH) for s in shapes]
    if crs != UTM:
        placed = [reproject(shape, UTM, crs) for shape in placed]
    kinds = {str: "text", int: "integer", float: "real"}
    fields = tuple(
        Field(key.rstrip("_"), kinds[type(next(v for v in values if v is not None))]) for key, values in columns.items()
    )
    return Layer(placed, crs, name, fields, list(zip(*columns.values())))


def rectangle(width, height, **options):
    return layer(box(0, 0, width, height), **options)


def local(geometry):
    return translate(geometry, -EAST, -NORTH)


def shapes(result, name):
    return [local(geometry) for geometry in result.layers[name].geometries]


def points(result, name="SITES"):
    return np.array([shape.coords[0] for shape in shapes(result, name)])


def numbers(result):
    return {name: value for name, value in result.numbers.items() if value is not None}


def write_tiff(path, values, geotransform, crs=UTM, nodata=None, scale=1.0, offset=0.0, unit=""):
    """Write a raster with whichever library is here. A third axis in front holds red, green and blue."""
    bands = values.reshape(-1, *values.shape[-2:])
    wkt = CRS(crs).to_wkt() if crs else None
    if HAS_GDAL:
        from osgeo import gdal, gdal_array

        kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[:-3:-1], len(bands), kind)
        dataset.SetGeoTransform(geotransform)
        dataset.SetProjection(wkt or "")
        for number, content in enumerate(bands, 1):
            band = dataset.GetRasterBand(number)
            band.WriteArray(content)
            band.SetScale(scale), band.SetOffset(offset)
            if unit:
                band.SetUnitType(unit)
            if nodata is not None:
                band.SetNoDataValue(nodata)
        dataset.FlushCache()
    else:
        import rasterio

        place = rasterio.Affine.from_gdal(*geotransform)
        with rasterio.open(
            path, "w", "GTiff", *values.shape[:-3:-1], len(bands), wkt, place, values.dtype, nodata
        ) as out:
            out.write(bands)
            out.scales, out.offsets = [scale] * len(bands), [offset] * len(bands)
            if unit:
                out.units = [unit] * len(bands)
    return Raster(str(path), name=path.stem)


def raster(path, function, bounds, cell, crs=UTM, dtype="float32", axes=None, **options):
    """Sample function(x, y) of local metres over `bounds`, on cells of `cell` units of any CRS.

    `axes` turns or stretches the pixels: the steps of a column and of a row, in cells.
    """
    corners = np.array(reproject(translate(box(*bounds), EAST, NORTH), UTM, crs).exterior.coords)
    steps = np.array(axes or [(1, 0), (0, -1)], dtype=float) * cell
    along = (corners - corners[0]) @ np.linalg.inv(steps)
    origin = corners[0] + along.min(axis=0) @ steps
    width, height = np.ceil(np.ptp(along, axis=0) - 1e-6).astype(int)
    centres = origin + np.stack(np.meshgrid(np.arange(width) + 0.5, np.arange(height) + 0.5), axis=-1) @ steps
    x, y = Transformer.from_crs(crs, UTM, always_xy=True).transform(centres[..., 0], centres[..., 1])
    values = np.asarray(function(x - EAST, y - NORTH) + np.zeros_like(x))
    values = (values.round() if "int" in dtype else values).astype(dtype)
    geotransform = origin[0], steps[0, 0], steps[1, 0], origin[1], steps[0, 1], steps[1, 1]
    return write_tiff(path, values, geotransform, crs, **options)


def trip(start, end, area, **study):
    """Return the minutes between two points."""
    study = Study(area, existing=layer(start), demand=layer(end), **study)
    return evaluate(study, outputs=()).radius_min


def cells(data):
    """Return the local x and y of a computed raster's centres."""
    west, size, _, north, _, _ = data.transform
    rows, columns = np.indices(data.values.shape)
    return west + (columns + 0.5) * size - EAST, north - (rows + 0.5) * size - NORTH


def value_at(data, x, y):
    west, size, _, north, _, _ = data.transform
    return float(data.values[int((north - NORTH - y) / size), int((EAST + x - west) / size)])


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


def tobler(slope):
    """The pace on a slope, relative to the flat, from the published curve."""
    return np.exp(3.5 * abs(slope + 0.05)) / np.exp(3.5 * 0.05)


def hills(x, y):
    return 500 + 90 * np.sin(x / 520) * np.cos(y / 430) + 0.04 * x


class Log(Progress):
    def __init__(self, stop_after=None):
        self.lines, self.fractions, self.asked, self._stop_after = [], [], 0, stop_after

    def info(self, text):
        self.lines.append(text)

    def advance(self, fraction):
        self.fractions.append(fraction)

    def cancelled(self):
        self.asked += 1
        return self._stop_after is not None and self.asked > self._stop_after


PARK, LAKE = Point(2000, 1500).buffer(1450) | box(0, 1200, 1000, 1800), Point(2300, 1700).buffer(333)
ISLANDS = layer(box(0, 0, 1000, 1000), box(2000, 0, 2600, 600), box(3000, 0, 3080, 80), box(3502, 2, 3506, 6))
AREA, WALL, SITE = box(0, 0, 3000, 2000), box(1400, -800, 1500, 1500), Point(700, 600)
ROUND_THE_WALL = (np.hypot(700, 900) + 100 + np.hypot(1500, 1500)) * WALK


def walled(**study):
    """Evaluate SITE in AREA, behind WALL, unless the study says otherwise."""
    return evaluate(
        Study(**{"area": layer(AREA), "obstacles": layer(WALL), "existing": layer(SITE), "cell_size": 20, **study})
    )
