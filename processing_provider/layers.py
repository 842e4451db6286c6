"""QGIS's layers as the solver's, read as QGIS shows them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

from qgis.core import NULL, QgsCoordinateReferenceSystem, QgsExpression, QgsWkbTypes
from qgis.PyQt.QtCore import QVariant

from ..solver import CancelledError, Field, InputError, Layer, Raster
from ..solver.geodata.formats.encodings import with_mended_text
from ..solver.spec.parameters import Parameter
from .datums import Datums, moved
from .text import tr

FRAMING = "AREA", "SPEED", "LANDCOVER", "DEM", "ROADS", "DEMAND", "POPULATION"  # the first that is given sets the area
_WITH_ATTRIBUTES = "ROADS", "EXISTING", "CANDIDATES", "DEMAND"
_PLAIN_TYPES = {
    getattr(QgsWkbTypes.Type, multi + kind) for multi in ("", "Multi") for kind in ("Point", "LineString", "Polygon")
}
# By a field's type, whose numbers are the same in QVariant and QMetaType
_FIELD_KINDS = {2: "integer", 3: "integer", 4: "integer", 5: "integer", 6: "real", 10: "text"}


class Features:
    """A vector layer for the parameter `name`. Once this is made, reading touches `source` no more."""

    def __init__(
        self,
        name: str,
        source: Any,
        features: Callable[[], Iterable[Any]],
        origin: str = "",
        datums: Datums | None = None,
        condition: Condition | None = None,
    ) -> None:
        given = list(source.fields()) if name in _WITH_ATTRIBUTES else []
        self._fields = [Field(field.name(), _kind(field), field) for field in given]
        self._steps = datums.steps(source.sourceCrs()) if datums else []
        self._crs = wkt_of(self._steps[-1].destinationCrs() if self._steps else source.sourceCrs())
        self._name = source.sourceName()
        self._features = features
        self._origin = origin
        self._condition = condition

    def read(self, cancelled: Callable[[], bool]) -> Layer:
        geometries = []
        rows = []
        for feature in self._features():
            if cancelled():
                raise CancelledError
            geometries.append(_plain_wkb(moved(feature.geometry(), self._steps)))
            row = _attributes(feature) if self._fields else []
            if self._condition:
                row.append(self._condition.met_by(feature))
            rows.append(row)
        fields = tuple(self._fields)
        if self._condition:
            fields += (Field(self._condition.text, "integer"),)
        layer = Layer(geometries, self._crs, name=self._name, fields=fields, rows=rows, source=self._origin)
        return with_mended_text(layer) if ".shp" in self._origin.lower() else layer


def origin_of(layer: Any) -> str:
    """Say where a vector layer came from, for the report."""
    return tr("a temporary layer") if layer.providerType() == "memory" else str(layer.publicSource())


def raster_of(layer: Any, parameter: Parameter, datums: Datums) -> Raster:
    setting = tr(parameter.label)
    if layer is None or not layer.isValid():
        raise InputError(tr('The raster for "{setting}" cannot be opened. Check its path.').format(setting=setting))
    if layer.providerType() != "gdal":
        error = tr(
            '"{layer}", given for "{setting}", is a web map or another layer that has no file of values. '
            "Download or export the data as a GeoTIFF, and choose that file."
        )
        raise InputError(error.format(layer=layer.name(), setting=setting))
    provider = layer.dataProvider()
    ranges = tuple(_ends(each) for each in provider.userNoDataValues(1))
    own_nodata = provider.useSourceNoDataValue(1) or not provider.sourceHasNoDataValue(1)
    shift = datums.shift(layer.crs())
    return Raster(layer.source(), wkt_of(layer.crs()), layer.name(), ranges, own_nodata, shift=shift)


class Condition:
    """The user's expression for bridges and tunnels."""

    def __init__(self, text: str, scopes: Any) -> None:
        self.text = text
        self._scopes = scopes
        self._expression = QgsExpression(text)
        self._expression.prepare(scopes)
        self._check()

    def met_by(self, feature: Any) -> Any:
        self._scopes.setFeature(feature)
        value = self._expression.evaluate(self._scopes)
        self._check()
        return None if value == NULL else value

    def _check(self) -> None:
        problem = self._expression.parserErrorString() or self._expression.evalErrorString()
        if problem:
            error = tr("The expression for bridges and tunnels fails on the road layer: {reason}. Correct it.")
            raise InputError(error.format(reason=problem.strip()))


def _attributes(feature: Any) -> list[Any]:
    # Comparing each value with NULL would take longer than all the rest of the reading.
    return [None if type(each) is QVariant and each.isNull() else each for each in feature.attributes()]


def _ends(nodata: Any) -> tuple[float, float]:
    """Return the ends of a range of values. QGIS marks an open end with NaN."""
    low = -math.inf if math.isnan(nodata.min()) else nodata.min()
    high = math.inf if math.isnan(nodata.max()) else nodata.max()
    return low, high


def _kind(field: Any) -> Any:
    number = int(getattr(field.type(), "value", field.type()))  # Qt 6 gives an enum
    return _FIELD_KINDS.get(number, "other")


def _plain_wkb(geometry: Any) -> bytes | None:
    """Return a geometry with straight edges and no Z or M."""
    if geometry.isNull():
        return None
    if geometry.wkbType() in _PLAIN_TYPES:
        return bytes(geometry.asWkb())
    plain = geometry.constGet().segmentize()
    plain.dropZValue()
    plain.dropMValue()
    return bytes(plain.asWkb())


def wkt_of(crs: Any) -> str | None:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)) if crs.isValid() else None
