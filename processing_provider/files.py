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

_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.,]+$)")
_DESCRIPTIONS = {".gpx": "desc", ".kml": "description"}  # the field that each format shows beside a name


def fit_for(suffix: str, layer: Layer, kind: Kind, warn: Callable[[str], None]) -> Layer:
    """Return a layer as a file with this suffix can hold it."""
    suffix = suffix.lower()
    if suffix in _DESCRIPTIONS and kind == Kind.POINTS:
        if not layer.crs:
            raise InputError(f"A {suffix} file needs places on Earth, but the layers have no CRS. Assign them theirs.")
        return as_waypoints(layer, _DESCRIPTIONS[suffix])
    if suffix != ".csv":
        return layer
    rows = [
        [f"'{each}" if isinstance(each, str) and _FORMULA.match(each) else each for each in row] for row in layer.rows
    ]
    if rows != [list(row) for row in layer.rows]:
        warn("In the CSV, text that a spreadsheet would run as a formula begins with an apostrophe.")
    return replace(layer, rows=rows)


def layout_of(layer: Layer, kind: str | None) -> tuple[Any, Any, Any]:
    """Return the fields, the type of geometry and the CRS that a sink for this layer needs."""
    fields = QgsFields()
    for field in layer.fields:
        fields.append(_field(field))
    crs = QgsCoordinateReferenceSystem.fromWkt(layer.crs) if layer.crs else QgsCoordinateReferenceSystem()
    return fields, getattr(QgsWkbTypes.Type, kind or "NoGeometry"), crs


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
            _write(layers[output.name], geometry_type(output.kind, layers[output.name]), path, output.name.lower())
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
            table = checked(package.CreateLayer(STYLE_TABLE, geom_type=ogr.wkbNone))
            for field in STYLE_FIELDS:
                checked(
                    table.CreateField(
                        ogr.FieldDefn(field.name, ogr.OFTInteger if field.kind == "integer" else ogr.OFTString)
                    )
                )
        for earlier in [each for each in table if each["f_table_name"] == output.GetName()]:
            earlier["useAsDefault"] = 0
            checked(
                table.DeleteFeature(earlier.GetFID())
                if earlier["styleName"] == STYLE_NAME
                else table.SetFeature(earlier)
            )
        feature = ogr.Feature(table.GetLayerDefn())
        for field, value in zip(STYLE_FIELDS, style_row(output.GetName(), output.GetGeometryColumn(), style)):
            if value is not None:
                feature[field.name] = value
        checked(table.CreateFeature(feature))


def _write(layer: Layer, kind: str | None, path: Path, name: str) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = path.suffix[1:].upper()
    options.layerName = name
    options.fileEncoding = "UTF-8"
    if options.driverName == "CSV":
        options.layerOptions = ["WRITE_BOM=YES"]  # or Excel takes the text for the system's own encoding
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    fields, *shape = layout_of(layer, kind)
    writer = QgsVectorFileWriter.create(str(path), fields, *shape, QgsCoordinateTransformContext(), options)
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
    types = QtCore.QMetaType.Type if Qgis.QGIS_VERSION_INT >= 33800 else QtCore.QVariant
    text = types.QString if Qgis.QGIS_VERSION_INT >= 33800 else types.String
    return QgsField(field.name, {"integer": types.Int, "real": types.Double}.get(field.kind, text))
