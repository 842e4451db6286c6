"""The area of a study that gives none: where a raster of the ground has data, or else round the roads and demand."""

from __future__ import annotations

import math

import numpy as np
from pyproj import CRS
from scipy import ndimage
from scipy.spatial import cKDTree
from shapely.geometry import MultiPoint, MultiPolygon

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.progress import Monitor
from ..base.segments import no_segments
from ..geodata.crs import projection, working_crs
from ..geodata.formats.speed_table import SpeedTable
from ..geodata.grid.grid import Grid
from ..geodata.grid.outlines import Tracer, pixel_outline
from ..geodata.rasters.source import RasterSource
from ..geodata.roads.ways import read_ways
from ..geodata.vectors.geometry import Geometry, in_box, remap_polygons, segments_of, vertices_of
from ..geodata.vectors.shapes import Shapes, VectorSource
from ..spec.layers import Layer
from ..spec.study import Study

_MOST_PIXELS = 2000  # along a side: a larger raster is outlined from a sample
_MARGIN_M, _MARGIN_SHARE = 500.0, 0.01  # round roads and demand: the larger of this and this share of their extent
_CELLS_A_MARGIN = 4


def default_area(
    study: Study,
    rasters: dict[str, RasterSource],
    vectors: dict[str, VectorSource],
    table: SpeedTable | None,
    monitor: Monitor,
) -> Layer:
    """Return the area in the CRS of the layer that it is taken from."""
    name = next((name for name in ("speed", "landcover", "dem") if name in rasters), "")
    around = [vectors[each] for each in ("roads", "demand") if each in vectors and len(vectors[each].vertices)]
    if name or (not around and "population" in rasters):
        source = rasters[name or "population"]
        # Voids in heights, and pixels with no people, are ground all the same.
        shape = _with_data(source, fill_holes=name not in ("speed", "landcover"))
        crs = source.crs
        where = f"where {_in_sentence(source.label)} has data"
    elif around:
        crs = around[0].crs
        shape, margin = _round_shapes(study, vectors, around, rasters.get("population"), table, monitor.muted())
        where = f"the ground round {' and '.join(_in_sentence(each.label) for each in around)}, to {margin:,.0f} m out"
    else:
        raise InputError(
            'AREA ("Area to cover") is missing, and there is no raster, road or demand to take it from. Choose an area.'
        )
    monitor.note(f"No area was given, so it is {where}.")
    return Layer([shape], crs.to_wkt() if crs else None)


def _in_sentence(label: str) -> str:
    return label[0].lower() + label[1:]


def _sample(source: RasterSource) -> tuple[Array, Array]:
    """Read a raster, or a sample of a large one. Also return how many of its own each is wide and high."""
    size = np.array(source.file.shape[::-1])
    values = source.stored((0, 0, int(size[0]), int(size[1])), math.ceil(size.max() / _MOST_PIXELS))
    return values, size / values.shape[::-1]


def _inhabited(population: RasterSource, crs: CRS | None) -> Array:
    values, step = _sample(population)
    return population.from_pixels((np.argwhere(np.nan_to_num(values) > 0)[:, ::-1] + 0.5) * step, crs)


def _with_data(source: RasterSource, fill_holes: bool) -> Geometry:
    values, step = _sample(source)
    known = np.isfinite(values)
    if not known.any():
        raise InputError(f"{source.label} has no data at all. Choose another raster.")
    faces = pixel_outline(ndimage.binary_fill_holes(known) if fill_holes else known)
    return remap_polygons(MultiPolygon(faces), lambda pixels: source.from_pixels(pixels * step, None))


def _round_shapes(
    study: Study,
    vectors: dict[str, VectorSource],
    around: list[VectorSource],
    population: RasterSource | None,
    table: SpeedTable | None,
    monitor: Monitor,
) -> tuple[Geometry, float]:
    """Also return the margin in metres."""
    own = around[0].crs
    crs: CRS | None = own and working_crs(around[0].vertices, own, [own], monitor)
    roads, demand = (vectors[name].shapes(crs) if name in vectors else Shapes() for name in ("roads", "demand"))
    ways = read_ways(roads, study, table, monitor)
    # A ferry would draw the area out over the sea.
    segments = segments_of(line for line, ferry in zip(ways.lines, ways.ferry) if not ferry) if ways else no_segments()
    places = np.concatenate([demand.points, *demand.lines, vertices_of(demand.polygons)])
    places = places[np.isfinite(places).all(axis=1)]
    every = np.concatenate([segments.reshape(-1, 2), places])
    if not len(every):
        raise InputError(f"{around[0].label} has no road that can be used, so it gives no area. Choose an area.")
    margin = float(f"{max(_MARGIN_M, _MARGIN_SHARE * np.ptp(every, axis=0).max()):.1g}")
    if len(segments):
        if population and not demand.given:
            homes = _inhabited(population, crs)
            places = homes[in_box((*every.min(axis=0), *every.max(axis=0)), homes)]
        places = places[
            np.unique(np.rint(_CELLS_A_MARGIN * places / margin) @ (1, 1j), return_index=True)[1]
        ]  # one a cell
        ways_in = np.stack([places, segments[cKDTree(segments[:, 0]).query(places)[1], 0]], axis=1)
        shape = _near(np.concatenate([segments, ways_in, segments_of(demand.lines)]), demand.polygons, margin)
    else:
        shape = MultiPoint(places).convex_hull.buffer(margin, 4)
    return remap_polygons(shape, projection(crs, own)), margin


def _near(segments: Array, polygons: Geometry, margin: float) -> Geometry:
    """Outline the ground within the margin of these, and all that it encloses."""
    low = segments.min(axis=(0, 1)) - 2 * margin
    high = segments.max(axis=(0, 1)) + 2 * margin
    grid = Grid.over((low[0], low[1], high[0], high[1]), margin / _CELLS_A_MARGIN, (low[0], high[1]), None)
    cells = ndimage.distance_transform_edt(~(grid.touched(segments) | grid.inside(polygons)))
    near = cells <= _CELLS_A_MARGIN
    cells[ndimage.binary_fill_holes(near) & ~near] = 0
    return Tracer(grid, np.ones(grid.shape, dtype=bool), no_segments()).within(cells, _CELLS_A_MARGIN)
