"""The area of a study that gives none: where a raster of the ground has data, or else around the roads and demand."""

from __future__ import annotations

import math

import numpy as np
from pyproj import CRS
from scipy import ndimage
from scipy.spatial import cKDTree
from shapely.geometry import MultiPoint, MultiPolygon

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.messages import listing, message, plural
from ..base.progress import Monitor
from ..base.segments import no_segments
from ..geodata.crs import projection, working_crs
from ..geodata.grid.grid import Grid
from ..geodata.grid.outlines import Tracer, pixel_outline
from ..geodata.rasters.source import RasterSource
from ..geodata.roads.ways import Ways, read_ways
from ..geodata.vectors.geometry import Geometry, in_box, remap_polygons, segments_of, vertices_of
from ..geodata.vectors.shapes import Shapes, VectorSource
from ..spec import parameters as p
from ..spec.layers import Layer
from ..spec.study import Study
from .given_layers import GivenLayers

_MOST_PIXELS = 2000  # along a side: a larger raster is outlined from a sample
_LEAST_MARGIN_M = 500.0  # around roads and demand
_MARGIN_SHARE = 0.01  # of their extent, where that gives a wider margin
_CELLS_A_MARGIN = 4  # of the grid on which the margin is drawn


def default_area(study: Study, layers: GivenLayers, monitor: Monitor) -> Layer:
    """Return the area in the CRS of the layer that it is taken from."""
    rasters = layers.rasters
    for name in ("speed", "landcover"):
        if name in rasters:
            return _from_raster(rasters[name], monitor, fill_holes=False)
    # Voids in heights, and pixels with no people, are ground all the same.
    if "dem" in rasters:
        return _from_raster(rasters["dem"], monitor, fill_holes=True)
    given = [layers.vectors[name] for name in ("roads", "demand") if name in layers.vectors]
    around = [source for source in given if len(source.vertices)]
    if around:
        return _from_shapes(study, layers, around, monitor)
    if "population" in rasters:
        return _from_raster(rasters["population"], monitor, fill_holes=True)
    raise InputError(
        message(
            "{setting} is missing. There is no raster, no road and no place to serve from which to take it. "
            "Choose an area.",
            setting=p.AREA.mention,
        )
    )


def _from_raster(source: RasterSource, monitor: Monitor, fill_holes: bool) -> Layer:
    values, step = _sample(source)
    known = np.isfinite(values)
    if not known.any():
        raise InputError(message("{raster} has no data at all. Choose another raster.", raster=source.label))
    if fill_holes:
        known = ndimage.binary_fill_holes(known)
    in_pixels = MultiPolygon(pixel_outline(known))
    shape = remap_polygons(in_pixels, lambda pixels: source.from_pixels(pixels * step, None))
    monitor.note(
        message("No area was given. The area is the ground where this raster has data: {raster}.", raster=source.label)
    )
    return _as_layer(shape, source.crs)


def _from_shapes(study: Study, layers: GivenLayers, around: list[VectorSource], monitor: Monitor) -> Layer:
    shape, margin = _around_shapes(study, layers, around[0], monitor.muted())
    monitor.note(
        plural(
            len(around),
            "No area was given. The area is the ground around this layer, with a margin of {metres:,.0f} m: {layers}.",
            "No area was given. The area is the ground around these layers, with a margin of {metres:,.0f} m: "
            "{layers}.",
            metres=margin,
            layers=listing([source.label for source in around]),
        )
    )
    return _as_layer(shape, around[0].crs)


def _as_layer(shape: Geometry, crs: CRS | None) -> Layer:
    return Layer([shape], crs.to_wkt() if crs else None)


def _around_shapes(study: Study, layers: GivenLayers, first: VectorSource, monitor: Monitor) -> tuple[Geometry, float]:
    """Return the ground around the roads and the demand in the CRS of `first`, and its margin in metres."""
    crs = working_crs(first.vertices, first.crs, [first.crs], monitor) if first.crs else None
    roads = layers.vectors["roads"].shapes(crs) if "roads" in layers.vectors else Shapes()
    demand = layers.vectors["demand"].shapes(crs) if "demand" in layers.vectors else Shapes()
    segments = _on_land(read_ways(roads, study, layers.table, monitor))
    places = np.concatenate([demand.points, *demand.lines, vertices_of(demand.polygons)])
    places = places[np.isfinite(places).all(axis=1)]
    vertices = np.concatenate([segments.reshape(-1, 2), places])
    if not len(vertices):
        raise InputError(
            message("{layer} has no road that can be used, so it gives no area. Choose an area.", layer=first.label)
        )
    margin = max(_LEAST_MARGIN_M, _MARGIN_SHARE * np.ptp(vertices, axis=0).max())
    margin = float(f"{margin:.1g}")  # one significant digit

    if len(segments):
        if "population" in layers.rasters and not demand.given:
            homes = _inhabited(layers.rasters["population"], crs)
            bounds = (*vertices.min(axis=0), *vertices.max(axis=0))
            places = homes[in_box(bounds, homes)]
        ways_in = _to_nearest_road(places, segments, margin)
        shape = _near(np.concatenate([segments, ways_in, segments_of(demand.lines)]), demand.polygons, margin)
    else:
        shape = MultiPoint(places).convex_hull.buffer(margin, 4)
    return remap_polygons(shape, projection(crs, first.crs)), margin


def _on_land(ways: Ways | None) -> Array:
    """Return the segments of the roads. A ferry would draw the area out over the sea, so it has none."""
    if not ways:
        return no_segments()
    return segments_of(line for line, ferry in zip(ways.lines, ways.ferry) if not ferry)


def _to_nearest_road(places: Array, roads: Array, margin: float) -> Array:
    """Return segments from the places to the roads. Of places that share a cell, one is enough."""
    cells = np.rint(_CELLS_A_MARGIN * places / margin)
    cell_keys = cells @ (1, 1j)  # one complex number for each pair of coordinates
    places = places[np.unique(cell_keys, return_index=True)[1]]
    road_vertices = roads[:, 0]
    nearest = cKDTree(road_vertices).query(places)[1]
    return np.stack([places, road_vertices[nearest]], axis=1)


def _near(segments: Array, polygons: Geometry, margin: float) -> Geometry:
    """Outline the ground within the margin of these, and all that it encloses."""
    west, south = segments.min(axis=(0, 1)) - 2 * margin
    east, north = segments.max(axis=(0, 1)) + 2 * margin
    grid = Grid.over((west, south, east, north), margin / _CELLS_A_MARGIN, (west, north), None)
    on_shapes = grid.touched(segments) | grid.inside(polygons)
    cells_away = ndimage.distance_transform_edt(~on_shapes)
    near = cells_away <= _CELLS_A_MARGIN
    enclosed = ndimage.binary_fill_holes(near) & ~near
    cells_away[enclosed] = 0
    tracer = Tracer(grid, np.ones(grid.shape, dtype=bool), no_segments())
    return tracer.within(cells_away, _CELLS_A_MARGIN)


def _inhabited(population: RasterSource, crs: CRS | None) -> Array:
    """Return the map positions of the pixels that have people."""
    values, step = _sample(population)
    pixels = np.argwhere(np.nan_to_num(values) > 0)[:, ::-1]  # as columns and rows
    return population.from_pixels((pixels + 0.5) * step, crs)


def _sample(source: RasterSource) -> tuple[Array, Array]:
    """Read a raster, or a sample of a large one. Also return how many of its pixels each value is wide and high."""
    rows, columns = source.file.shape
    stride = math.ceil(max(rows, columns) / _MOST_PIXELS)
    values = source.stored((0, 0, int(columns), int(rows)), stride)
    return values, np.array([columns, rows]) / values.shape[::-1]
