"""Processing's parameter values as a study."""

from __future__ import annotations

import os
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
)

from ..solver import InputError, Layer, Study
from ..solver.geodata.formats.point_lists import LIST_SUFFIXES, read_point_list
from ..solver.geodata.formats.sublayers import layers_meant
from ..solver.geodata.vectors.merging import merge_layers
from ..solver.spec.algorithms import Algorithm
from ..solver.spec.parameters import VECTOR_KINDS, Kind, Parameter
from .datums import Datums
from .layers import FRAMING, Condition, Features, origin_of, raster_of
from .text import tr


def read_study(algorithm: Any, definition: Algorithm, parameters: dict[str, Any], context: Any, feedback: Any) -> Study:
    reader = _Reader(algorithm, parameters, context, feedback)
    return Study(**{parameter.attribute: reader.value(parameter) for parameter in definition.parameters})


def is_unset(value: Any) -> bool:
    """Say whether a parameter was left empty, in any of the ways that dialogs, batches and models do that."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        return not value.sink.expressionString() and is_unset(value.sink.staticValue())
    if isinstance(value, str):
        return not value
    return value is None or (type(value) is type(NULL) and value == NULL)


class _Reader:
    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._feedback = feedback

    def value(self, parameter: Parameter) -> Any:
        algorithm = self._algorithm
        kind = parameter.kind
        asked = self._parameters, parameter.name, self._context
        if is_unset(self._parameters.get(parameter.name)):
            return None
        if kind in VECTOR_KINDS:
            return self._vector(parameter)
        if kind == Kind.RASTER:
            return raster_of(algorithm.parameterAsRasterLayer(*asked), parameter, self._datums)
        if kind in (Kind.INTEGER, Kind.NUMBER):
            # Read as a real, so that 2.5 sites are refused and not rounded. A model's empty value is no 0.
            return algorithm.parameterAsDouble(*asked) if algorithm.parameterAsString(*asked) else None
        if kind == Kind.CHOICE:
            return algorithm.parameterAsEnum(*asked)
        if kind == Kind.SWITCH:
            return algorithm.parameterAsBool(*asked)
        return algorithm.parameterAsString(*asked)

    def _vector(self, parameter: Parameter) -> Layer:
        """A layer is read as QGIS shows it. A file that is given whole is read as on the command line."""
        value = self._parameters[parameter.name]
        is_whole_file = isinstance(value, str) and os.path.isfile(value)
        if is_whole_file and value.lower().endswith(LIST_SUFFIXES):
            points = read_point_list(Path(value))
            if points and points.crs:
                return points
        sources = _layers_in(value) if is_whole_file else [value]
        return merge_layers([self._features(parameter, each) for each in sources])

    def _features(self, parameter: Parameter, value: Any) -> Layer:
        source = self._algorithm.parameterAsSource({parameter.name: value}, parameter.name, self._context)
        if source is None:
            error = tr('The layer for "{setting}" cannot be opened. Check its path.')
            raise InputError(error.format(setting=tr(parameter.label)))
        # The solver repairs invalid shapes and says so, whatever QGIS is set to do with them.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        every = partial(source.getFeatures, QgsFeatureRequest(), unchecked)
        condition = self._condition(source) if parameter.name == "ROADS" else None
        features = Features(parameter.name, source, every, self._origin(parameter), self._datums, condition)
        return features.read(self._feedback.isCanceled)

    @cached_property
    def _datums(self) -> Datums:
        name = next((name for name in FRAMING if not is_unset(self._parameters.get(name))), "AREA")
        asked = self._parameters, name, self._context
        if name in ("AREA", "ROADS", "DEMAND"):
            source = self._algorithm.parameterAsSource(*asked)
            if source is None:
                return Datums(self._context)
            return Datums(self._context, source.sourceCrs(), lambda: source.sourceExtent())
        layer = self._algorithm.parameterAsRasterLayer(*asked)
        return Datums(self._context) if layer is None else Datums(self._context, layer.crs(), layer.extent)

    def _condition(self, source: Any) -> Condition | None:
        text = self._algorithm.parameterAsString(self._parameters, "ROAD_ELEVATED", self._context)
        scopes = self._algorithm.createExpressionContext(self._parameters, self._context, source)
        scopes.setFields(source.fields())
        return Condition(text, scopes) if text else None

    def _origin(self, parameter: Parameter) -> str:
        value = self._parameters[parameter.name]
        if not isinstance(value, QgsProcessingFeatureSourceDefinition):
            return self._origin_of_source(value)
        origin = self._origin_of_source(value.source.staticValue())
        return tr("{source} (selected features)").format(source=origin) if value.selectedFeaturesOnly else origin

    def _origin_of_source(self, value: Any) -> str:
        """`value` is a layer, a layer's id or name, or a path."""
        layer = QgsProcessingUtils.mapLayerFromString(value, self._context, False) if isinstance(value, str) else value
        if hasattr(layer, "publicSource"):
            return origin_of(layer)
        return value if isinstance(value, str) else ""


def _layers_in(path: str) -> list[str]:
    """Return the sources of those layers that are meant when a file is given whole."""
    names = [each.name() for each in QgsProviderRegistry.instance().querySublayers(path)]
    meant = layers_meant(path, names) if len(names) > 1 else []
    return [f"{path}|layername={name}" for name in meant] or [path]
