"""The user's layers in a project: which inputs each suits, and its file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProviderRegistry, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ...solver.geodata.formats.point_lists import LIST_SUFFIXES
from ...solver.spec.parameters import Kind

OURS = "isocover/output"  # the custom property that marks the layers of a plan


def suitable_layers(project: Any, kind: Kind) -> list[Any]:
    layers = (each for each in project.mapLayers().values() if not each.customProperty(OURS) and _suits(each, kind))
    return sorted(layers, key=lambda layer: layer.name().casefold())


def list_file(layer: Any) -> Path | None:
    """Return the CSV or XLSX file of a table that QGIS loaded with no shapes, which may well list coordinates."""
    if not isinstance(layer, QgsVectorLayer) or layer.isSpatial():
        return None
    path = file_of(layer)
    return path if path and path.suffix.lower() in LIST_SUFFIXES else None


def file_of(layer: Any) -> Path | None:
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path) if path and Path(path).is_file() else None


def _suits(layer: Any, kind: Kind) -> bool:
    if kind == Kind.RASTER:
        return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
    if not isinstance(layer, QgsVectorLayer):
        return False
    if not layer.isSpatial():
        return kind in (Kind.POINTS, Kind.SHAPES) and list_file(layer) is not None
    types = QgsWkbTypes.GeometryType
    wanted = {Kind.POINTS: types.PointGeometry, Kind.LINES: types.LineGeometry, Kind.POLYGONS: types.PolygonGeometry}
    return kind == Kind.SHAPES or layer.geometryType() in (wanted[kind], types.UnknownGeometry)
