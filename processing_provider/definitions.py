"""The solver's parameters and outputs as Processing's."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExpression,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ..solver.spec.algorithms import Algorithm, Output
from ..solver.spec.parameters import Kind, Parameter
from .text import file_filter, tr

_SOURCE_TYPES = {
    Kind.POINTS: QgsProcessing.SourceType.TypeVectorPoint,
    Kind.LINES: QgsProcessing.SourceType.TypeVectorLine,
    Kind.POLYGONS: QgsProcessing.SourceType.TypeVectorPolygon,
    Kind.SHAPES: QgsProcessing.SourceType.TypeVectorAnyGeometry,
}
_TABLE_PATTERNS = "*.csv *.xlsx *.txt *.tsv *.CSV *.XLSX"
_DECIMALS = 3  # of a number in a dialog


def define(algorithm: Any, definition: Algorithm) -> None:
    for parameter in definition.parameters:
        made = _parameter(parameter)
        made.setHelp(tr(parameter.help))
        if parameter.advanced:
            made.setFlags(made.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        algorithm.addParameter(made)
    for output in definition.outputs:
        if output.kind == Kind.NUMBER:
            algorithm.addOutput(QgsProcessingOutputNumber(output.name, tr(output.label)))
        else:
            made = _destination(output)
            made.setHelp(tr(output.help))
            algorithm.addParameter(made)


def _parameter(parameter: Parameter) -> Any:
    kind = parameter.kind
    name = parameter.name
    label = tr(parameter.label)
    # QGIS holds a saved model invalid if it lacks a parameter that is not optional, even one with a default.
    optional = not parameter.required
    if kind in _SOURCE_TYPES:
        return QgsProcessingParameterFeatureSource(name, label, [_SOURCE_TYPES[kind]], optional=optional)
    if kind == Kind.RASTER:
        return QgsProcessingParameterRasterLayer(name, label, optional=optional)
    if kind == Kind.TABLE:
        filters = [file_filter(tr("Tables"), _TABLE_PATTERNS), file_filter(tr("All files"), "*.*")]
        return QgsProcessingParameterFile(name, label, optional=optional, fileFilter=";;".join(filters))
    if kind in (Kind.FIELD, Kind.EXPRESSION):
        of_a_layer = QgsProcessingParameterField if kind == Kind.FIELD else QgsProcessingParameterExpression
        return of_a_layer(name, label, parentLayerParameterName=parameter.parent, optional=optional)
    if kind == Kind.CHOICE:
        choices = [tr(each) for each in parameter.choices]
        return QgsProcessingParameterEnum(name, label, choices, defaultValue=int(parameter.default), optional=optional)
    if kind == Kind.SWITCH:
        return QgsProcessingParameterBoolean(name, label, defaultValue=parameter.default, optional=optional)
    return _number(parameter)


def _number(parameter: Parameter) -> Any:
    types = QgsProcessingParameterNumber.Type
    number = QgsProcessingParameterNumber(
        parameter.name,
        tr(parameter.label),
        type=types.Integer if parameter.kind == Kind.INTEGER else types.Double,
        defaultValue=parameter.default,
        optional=not parameter.required,
        minValue=parameter.least,
    )
    if math.isfinite(parameter.most):
        number.setMaximum(parameter.most)
    if parameter.kind == Kind.NUMBER:
        number.setMetadata({"widget_wrapper": {"decimals": _DECIMALS}})
    if parameter.offered is not None:
        number.setGuiDefaultValueOverride(parameter.offered)
    return number


def _destination(output: Output) -> Any:
    # No destination has to be named: the main outputs go to temporary layers if none is.
    name = output.name
    label = tr(output.label)
    usual = output.usual
    if output.kind == Kind.RASTER:
        return QgsProcessingParameterRasterDestination(name, label, optional=output.optional, createByDefault=usual)
    if output.kind == Kind.PAGE:
        pages = file_filter(tr("HTML files"), "*.html")
        return QgsProcessingParameterFileDestination(name, label, pages, optional=True, createByDefault=usual)
    source_type = _SOURCE_TYPES.get(output.kind, QgsProcessing.SourceType.TypeVector)
    return QgsProcessingParameterFeatureSink(name, label, source_type, optional=True, createByDefault=usual)
