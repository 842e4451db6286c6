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
from .text import tr

_SOURCE_TYPES = {
    Kind.POINTS: QgsProcessing.SourceType.TypeVectorPoint,
    Kind.LINES: QgsProcessing.SourceType.TypeVectorLine,
    Kind.POLYGONS: QgsProcessing.SourceType.TypeVectorPolygon,
    Kind.SHAPES: QgsProcessing.SourceType.TypeVectorAnyGeometry,
}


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
    # QGIS holds a saved model invalid if it lacks a parameter that is not optional, even one with a default.
    kind = parameter.kind
    named = (parameter.name, tr(parameter.label))
    optional = not parameter.required
    if kind in _SOURCE_TYPES:
        return QgsProcessingParameterFeatureSource(*named, [_SOURCE_TYPES[kind]], optional=optional)
    if kind == Kind.RASTER:
        return QgsProcessingParameterRasterLayer(*named, optional=optional)
    if kind == Kind.TABLE:
        files = tr("Tables") + " (*.csv *.xlsx *.txt *.tsv *.CSV *.XLSX);;" + tr("All files") + " (*.*)"
        return QgsProcessingParameterFile(*named, optional=optional, fileFilter=files)
    if kind == Kind.FIELD:
        return QgsProcessingParameterField(*named, parentLayerParameterName=parameter.parent, optional=optional)
    if kind == Kind.EXPRESSION:
        return QgsProcessingParameterExpression(*named, parentLayerParameterName=parameter.parent, optional=optional)
    if kind == Kind.CHOICE:
        return QgsProcessingParameterEnum(
            *named, [tr(each) for each in parameter.choices], False, int(parameter.default), optional
        )
    if kind == Kind.SWITCH:
        return QgsProcessingParameterBoolean(*named, parameter.default, optional)
    types = QgsProcessingParameterNumber.Type
    number = QgsProcessingParameterNumber(
        *named, types.Integer if kind == Kind.INTEGER else types.Double, parameter.default, optional, parameter.least
    )
    if math.isfinite(parameter.most):
        number.setMaximum(parameter.most)
    if kind == Kind.NUMBER:
        number.setMetadata({"widget_wrapper": {"decimals": 3}})
    if parameter.offered is not None:
        number.setGuiDefaultValueOverride(parameter.offered)
    return number


def _destination(output: Output) -> Any:
    # No destination has to be named: the main outputs go to temporary layers if none is.
    named = (output.name, tr(output.label))
    how = {"optional": True, "createByDefault": output.usual}
    if output.kind == Kind.RASTER:
        return QgsProcessingParameterRasterDestination(*named, **{**how, "optional": output.optional})
    if output.kind == Kind.PAGE:
        return QgsProcessingParameterFileDestination(*named, tr("HTML files") + " (*.html)", **how)
    return QgsProcessingParameterFeatureSink(
        *named, _SOURCE_TYPES.get(output.kind, QgsProcessing.SourceType.TypeVector), **how
    )
