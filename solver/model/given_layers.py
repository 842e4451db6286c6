"""A study's layers and its speed table, opened and checked. Each layer is still in its own CRS."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pyproj import CRS

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.messages import message
from ..base.progress import Monitor
from ..geodata.crs import projection, require_all_or_none, working_crs
from ..geodata.formats.speed_table import read_speed_table
from ..geodata.rasters.source import RasterSource
from ..geodata.vectors.geometry import LINE, POINT, POLYGON
from ..geodata.vectors.shapes import Bounds, Shapes, VectorSource
from ..spec.layers import Layer
from ..spec.study import Study

# For each field of Study that holds a vector layer: how messages name it, and the kinds of shape that it may hold
_VECTORS = {
    "area": ("The area", (POLYGON,)),
    "obstacles": ("The obstacle layer", (POLYGON,)),
    "barriers": ("The barrier layer", (LINE,)),
    "roads": ("The road layer", (LINE,)),
    "existing": ("The layer of existing sites", (POINT,)),
    "no_sites": ("The layer of ground that is closed to new sites", (POLYGON,)),
    "candidates": ("The layer of possible places", (POINT, LINE, POLYGON)),
    "demand": ("The layer of places to serve", (POINT, LINE, POLYGON)),
}
# For each field of Study that holds a raster: how messages name it
_RASTERS = {
    "dem": "The DEM",
    "speed": "The speed raster",
    "landcover": "The land cover",
    "population": "The population raster",
}
# Without these layers the whole area would take their place, so it is an error if one is given but holds nothing.
_NEVER_EMPTY = "candidates", "demand"


class GivenLayers:
    """`vectors` and `rasters` hold only the layers that were given, by the name of their field in Study."""

    def __init__(self, study: Study, monitor: Monitor) -> None:
        self._monitor = monitor
        self.table = read_speed_table(study.speed_table, monitor) if study.speed_table else None
        self.rasters: dict[str, RasterSource] = {}
        for name, role in _RASTERS.items():
            raster = getattr(study, name)
            if raster:
                self.rasters[name] = RasterSource(role, raster, monitor)
        self.vectors: dict[str, VectorSource] = {}
        for name in _VECTORS:
            layer = getattr(study, name)
            if layer:
                self.vectors[name] = open_vector(name, layer, monitor)
        sources: list[VectorSource | RasterSource] = [*self.vectors.values(), *self.rasters.values()]
        if sources:
            require_all_or_none({source.label: source.crs for source in sources}, monitor)

    def working_crs(self) -> CRS | None:
        """Choose the CRS in which all is computed. It is None where the layers have none."""
        area = self.vectors["area"]
        if not len(area.vertices):
            raise InputError(
                message("{layer} has no polygon. Check its filter and selection, or draw a polygon.", layer=area.label)
            )
        if area.crs is None:
            return None
        preferred = [raster.crs for raster in terrain_rasters(self.rasters)]
        return working_crs(area.vertices, area.crs, [*preferred, area.crs], self._monitor)

    def area(self, crs: CRS | None) -> Shapes:
        area = self.vectors["area"].shapes(crs)
        if not area.polygons.area > 0:
            raise InputError(message("{layer} encloses no ground. Check its polygons and its CRS.", layer=area.label))
        return area

    def shapes(self, name: str, crs: CRS | None, bounds: Bounds | None = None) -> Shapes:
        """Return a layer's shapes in `crs`, with its lines and polygons cut to `bounds`. It need not be given."""
        if name not in self.vectors:
            return Shapes()
        shapes = self.vectors[name].shapes(crs, bounds)
        if shapes.empty and name in _NEVER_EMPTY:
            raise InputError(
                message("{layer} has nothing in the area. Check its CRS, filter and selection.", layer=shapes.label)
            )
        if shapes.empty:
            self._monitor.warn(
                message("{layer} has nothing in or near the area, so it is not used.", layer=shapes.label)
            )
        return shapes

    def vertices(self, names: Sequence[str], crs: CRS | None) -> Array:
        """Return all vertices of these layers in `crs`, of shape (vertices, 2)."""
        sources = [self.vectors[name] for name in names if name in self.vectors]
        projected = [projection(source.crs, crs)(source.vertices) for source in sources]
        return np.concatenate([np.zeros((0, 2)), *projected])


def open_vector(name: str, layer: Layer, monitor: Monitor) -> VectorSource:
    """Check and repair a layer for the field of Study that has this name."""
    role, kinds = _VECTORS[name]
    return VectorSource(role, layer, kinds, monitor)


def terrain_rasters(rasters: dict[str, RasterSource]) -> list[RasterSource]:
    """Return the rasters that say how fast one travels: all but the population."""
    return [raster for name, raster in rasters.items() if name != "population"]
