"""Processing's parameter values as a study."""

from __future__ import annotations

import math
import os
from functools import cached_property
from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
)

from ..solver import CancelledError, Field, InputError, Layer, Raster, Study
from ..solver.geodata.encodings import with_mended_text
from ..solver.geodata.merging import merge_layers
from ..solver.geodata.point_lists import LIST_SUFFIXES, read_point_list
from ..solver.geodata.sublayers import layers_meant
from ..solver.spec.algorithms import Algorithm
from ..solver.spec.parameters import VECTOR_KINDS, Kind, Parameter
from .datums import chosen_steps, moved, raster_shift

_WITH_ATTRIBUTES = "ROADS", "EXISTING", "CANDIDATES", "DEMAND"
_INTEGER_TYPES, _REAL_TYPE, _TEXT_TYPE = (2, 3, 4, 5), 6, 10  # the same numbers in QVariant and QMetaType


def read_study(algorithm: Any, definition: Algorithm, parameters: dict[str, Any], context: Any, feedback: Any) -> Study:
    reader = _Reader(algorithm, parameters, context, feedback)
    return Study(**{parameter.attribute: reader.value(parameter) for parameter in definition.parameters})


def is_unset(value: Any) -> bool:
    """Say whether a parameter was left empty, in any of the ways that dialogs, batches and models do that."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        return not value.sink.expressionString() and is_unset(value.sink.staticValue())
    return value is None or (isinstance(value, str) and not value) or (type(value) is type(NULL) and value == NULL)


class _Reader:
    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self._algorithm, self._parameters, self._context, self._feedback = algorithm, parameters, context, feedback

    def value(self, parameter: Parameter) -> Any:
        algorithm, kind = self._algorithm, parameter.kind
        asked = self._parameters, parameter.name, self._context
        if is_unset(self._parameters.get(parameter.name)):
            return None
        if kind in VECTOR_KINDS:
            return self._vector(parameter)
        if kind == Kind.RASTER:
            return self._raster(parameter)
        if kind in (Kind.INTEGER, Kind.NUMBER):
            # Read as a real, so that 2.5 sites are refused and not rounded. A model's empty value is no 0.
            return algorithm.parameterAsDouble(*asked) if algorithm.parameterAsString(*asked) else None
        readers = {Kind.CHOICE: algorithm.parameterAsEnum, Kind.SWITCH: algorithm.parameterAsBool}
        return readers.get(kind, algorithm.parameterAsString)(*asked)

    def _vector(self, parameter: Parameter) -> Layer:
        """A layer is read as QGIS shows it. A file that is given whole is read as on the command line."""
        value = self._parameters[parameter.name]
        path = value if isinstance(value, str) and os.path.isfile(value) else ""
        if path.lower().endswith(LIST_SUFFIXES) and (points := read_point_list(Path(path))) and points.crs:
            return points
        names = [each.name() for each in QgsProviderRegistry.instance().querySublayers(path)] if path else []
        values = [f"{path}|layername={name}" for name in layers_meant(path, names)] if len(names) > 1 else []
        layer = merge_layers([self._features(parameter, each) for each in values or [value]])
        return with_mended_text(layer) if ".shp" in layer.source.lower() else layer

    def _features(self, parameter: Parameter, value: Any) -> Layer:
        source = self._algorithm.parameterAsSource({parameter.name: value}, parameter.name, self._context)
        if source is None:
            raise InputError(f'The layer for "{parameter.label}" cannot be opened. Check its path.')
        given = list(source.fields()) if parameter.name in _WITH_ATTRIBUTES else []
        fields = [Field(field.name(), _kind(field), field) for field in given]
        condition = self._condition(source) if parameter.name == "ROADS" else None
        geometries, rows, steps = [], [], self._to_area(source.sourceCrs())
        # The solver repairs invalid shapes and says so, whatever QGIS is set to do with them.
        for feature in source.getFeatures(
            QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        ):
            if self._feedback.isCanceled():
                raise CancelledError
            geometries.append(_plain_wkb(moved(feature.geometry(), steps)))
            row = [None if each == NULL else each for each in feature.attributes()] if given else []
            rows.append([*row, condition.met_by(feature)] if condition else row)
        if condition:
            fields.append(Field(condition.text, "integer"))
        crs = steps[-1].destinationCrs() if steps else source.sourceCrs()
        return Layer(geometries, _wkt(crs), source.sourceName(), tuple(fields), rows, self._origin(parameter))

    @cached_property
    def _area(self) -> Any:
        return self._algorithm.parameterAsSource(self._parameters, "AREA", self._context)

    def _to_area(self, crs: Any) -> list[Any]:
        return chosen_steps(crs, self._area.sourceCrs(), self._context) if self._area is not None else []

    def _condition(self, source: Any) -> _Condition | None:
        text = self._algorithm.parameterAsString(self._parameters, "ROAD_ELEVATED", self._context)
        scopes = self._algorithm.createExpressionContext(self._parameters, self._context, source)
        scopes.setFields(source.fields())
        return _Condition(text, scopes) if text else None

    def _origin(self, parameter: Parameter) -> str:
        """Say where a vector layer came from, for the report."""
        value, note = self._parameters[parameter.name], ""
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value, note = value.source.staticValue(), " (selected features)" if value.selectedFeaturesOnly else ""
        layer = QgsProcessingUtils.mapLayerFromString(value, self._context, False) if isinstance(value, str) else value
        if hasattr(layer, "publicSource"):
            return ("a temporary layer" if layer.providerType() == "memory" else str(layer.publicSource())) + note
        return value + note if isinstance(value, str) else ""

    def _raster(self, parameter: Parameter) -> Raster:
        layer = self._algorithm.parameterAsRasterLayer(self._parameters, parameter.name, self._context)
        if layer is None or not layer.isValid():
            raise InputError(f'The raster for "{parameter.label}" cannot be opened. Check its path.')
        if layer.providerType() != "gdal":
            raise InputError(
                f'"{layer.name()}", given for "{parameter.label}", is a web map or another layer with no file of '
                "values behind it. Download or export the data as a GeoTIFF, and choose that."
            )
        ranges = (
            (-math.inf if math.isnan(each.min()) else each.min(), math.inf if math.isnan(each.max()) else each.max())
            for each in layer.dataProvider().userNoDataValues(1)
        )
        own_nodata = layer.dataProvider().useSourceNoDataValue(1) or not layer.dataProvider().sourceHasNoDataValue(1)
        steps = self._to_area(layer.crs())
        shift = raster_shift(steps, self._area.sourceExtent().center()) if steps else (0.0, 0.0)
        return Raster(layer.source(), _wkt(layer.crs()), layer.name(), tuple(ranges), own_nodata, shift=shift)


class _Condition:
    """The user's expression for bridges and tunnels."""

    def __init__(self, text: str, scopes: Any) -> None:
        self.text, self._scopes, self._expression = text, scopes, QgsExpression(text)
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
            raise InputError(
                f"The expression for bridges and tunnels fails on the road layer: {problem.strip()}. Correct it."
            )


def _kind(field: Any) -> Any:
    number = int(getattr(field.type(), "value", field.type()))
    return "integer" if number in _INTEGER_TYPES else {_REAL_TYPE: "real", _TEXT_TYPE: "text"}.get(number, "other")


def _plain_wkb(geometry: Any) -> bytes | None:
    """Return a geometry with straight edges and no Z or M."""
    if geometry.isNull():
        return None
    plain = geometry.constGet().segmentize()
    plain.dropZValue()
    plain.dropMValue()
    return bytes(plain.asWkb())


def _wkt(crs: Any) -> str | None:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)) if crs.isValid() else None
