"""The solver's layers as QGIS's features and files."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore
from qgis.PyQt.QtXml import QDomDocument

from ..solver import Field, InputError, Layer
from ..solver.geodata.formats.raster_files import gdal_calls
from ..solver.output.styles import STYLE_FIELDS, STYLE_NAME, STYLE_TABLE, Look, style_row, style_table
from ..solver.output.waypoints import as_waypoints
from ..solver.spec.algorithms import Algorithm
from ..solver.spec.layer_types import geometry_type
from ..solver.spec.parameters import Kind
from .text import tr

_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.,]+$)")  # the start of a text that a spreadsheet would run
_DESCRIPTIONS = {".gpx": "desc", ".kml": "description"}  # the field that each format shows beside a name
_META_TYPES_FROM = 33800  # the version of QGIS from which a field's type is a QMetaType


def fit_for(suffix: str, layer: Layer, kind: Kind, warn: Callable[[str], None]) -> Layer:
    """Return a layer as a file with this suffix can hold it."""
    suffix = suffix.lower()
    if suffix in _DESCRIPTIONS and kind == Kind.POINTS:
        if not layer.crs:
            error = tr("A {suffix} file needs positions on Earth, but the layers have no CRS. Give each layer its CRS.")
            raise InputError(error.format(suffix=suffix))
        return as_waypoints(layer, _DESCRIPTIONS[suffix])
    if suffix == ".csv" and any(_is_formula(value) for row in layer.rows for value in row):
        warn(tr("Some text in the CSV looks like a formula. It now begins with ', so that no spreadsheet runs it."))
        rows = [[f"'{value}" if _is_formula(value) else value for value in row] for row in layer.rows]
        return replace(layer, rows=rows)
    return layer


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and _FORMULA.match(value) is not None


def sink_definition(layer: Layer, kind: str | None) -> tuple[Any, Any, Any]:
    """Return the fields, the type of geometry and the CRS that a sink for this layer needs."""
    fields = QgsFields()
    for field in layer.fields:
        fields.append(_field(field))
    crs = QgsCoordinateReferenceSystem.fromWkt(layer.crs) if layer.crs else QgsCoordinateReferenceSystem()
    wkb_type = getattr(QgsWkbTypes.Type, kind or "NoGeometry")
    return fields, wkb_type, crs


def fill(sink: Any, fields: Any, layer: Layer, kind: str | None) -> None:
    for shape, row in zip(layer.geometries, layer.rows):
        feature = QgsFeature(fields)
        geometry = QgsGeometry()
        if shape is not None:
            geometry.fromWkb(shape if isinstance(shape, bytes) else shape.wkb)
            if kind == "MultiPoint":
                geometry.convertToMultiType()
        feature.setGeometry(QgsGeometry() if geometry.isEmpty() else geometry)
        feature.setAttributes(list(row))
        if not sink.addFeature(feature):
            raise OSError(sink.lastError())
    if not sink.flushBuffer():
        raise OSError(sink.lastError())


def write_package(layers: Mapping[str, Layer], algorithm: Algorithm, look: Look, path: Path) -> None:
    """Write a run's layers, and their styles, to a new GeoPackage."""
    for output in algorithm.outputs:
        if output.name in layers:
            layer = layers[output.name]
            _write(layer, geometry_type(output.kind, layer), path, output.name.lower())
    _write(style_table(layers, look), None, path, STYLE_TABLE)


def write_sites(sites: Layer, path: Path, warn: Callable[[str], None]) -> None:
    """Write a CSV, GPX or KML file."""
    _write(fit_for(path.suffix, sites, Kind.POINTS, warn), "Point", path, "sites")


def set_style(layer: Any, style: str) -> None:
    document = QDomDocument()
    document.setContent(style)
    layer.importNamedStyle(document)


def save_style(destination: str, style: str) -> None:
    """Store a style in the GeoPackage that an output went to, which may hold other layers and their styles.

    QGIS's own call for this would keep the file open, and the style in a side file, long after the run.
    """
    path, _, name = destination.partition("|layername=")
    with gdal_calls() as checked:
        package = checked(ogr.Open(path, update=1))
        output = checked(package.GetLayerByName(name) if name else package.GetLayer(0))
        table = package.GetLayerByName(STYLE_TABLE)
        if table is None:
            table = _new_style_table(package, checked)
        _retire_styles(table, output.GetName(), checked)
        feature = ogr.Feature(table.GetLayerDefn())
        row = style_row(output.GetName(), output.GetGeometryColumn(), style)
        for field, value in zip(STYLE_FIELDS, row):
            if value is not None:
                feature[field.name] = value
        checked(table.CreateFeature(feature))


def _new_style_table(package: Any, checked: Callable[[Any], Any]) -> Any:
    table = checked(package.CreateLayer(STYLE_TABLE, geom_type=ogr.wkbNone))
    for field in STYLE_FIELDS:
        field_type = ogr.OFTInteger if field.kind == "integer" else ogr.OFTString
        checked(table.CreateField(ogr.FieldDefn(field.name, field_type)))
    return table


def _retire_styles(table: Any, layer_name: str, checked: Callable[[Any], Any]) -> None:
    """Delete our earlier style of this layer. The user's own styles stay, but none as the default."""
    styles = [each for each in table if each["f_table_name"] == layer_name]
    for style in styles:
        if style["styleName"] == STYLE_NAME:
            checked(table.DeleteFeature(style.GetFID()))
        else:
            style["useAsDefault"] = 0
            checked(table.SetFeature(style))


def _write(layer: Layer, kind: str | None, path: Path, name: str) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = path.suffix[1:].upper()
    options.layerName = name
    options.fileEncoding = "UTF-8"
    if options.driverName == "CSV":
        options.layerOptions = ["WRITE_BOM=YES"]  # or Excel takes the text for the system's own encoding
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    fields, wkb_type, crs = sink_definition(layer, kind)
    writer = QgsVectorFileWriter.create(str(path), fields, wkb_type, crs, QgsCoordinateTransformContext(), options)
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        raise OSError(writer.errorMessage())
    fill(writer, fields, layer, kind)


def _field(field: Field) -> Any:
    native = field.native
    if native is not None:
        # Without its constraints, which the empty values of new sites would break; and of no fixed length,
        # because two layers may share it.
        length = 0 if field.kind != "other" else native.length()
        return QgsField(field.name, native.type(), native.typeName(), length, 0, native.comment(), native.subType())
    if Qgis.QGIS_VERSION_INT >= _META_TYPES_FROM:
        types = QtCore.QMetaType.Type
        text_type = types.QString
    else:
        types = QtCore.QVariant
        text_type = types.String
    number_types = {"integer": types.Int, "real": types.Double}
    return QgsField(field.name, number_types.get(field.kind, text_type))
