"""The user's layers in a project: which inputs each suits, and its file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProviderRegistry, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ...solver.geodata.formats.point_lists import LIST_SUFFIXES
from ...solver.spec.parameters import Kind
from .data_parameters import LAYER_KINDS
from .guesses import LayerFacts

OUTPUT = "isocover/output"  # the custom property of a plan's layer, and of any copy of it, that names its output
_GEOMETRY_TYPES = {
    Kind.POINTS: QgsWkbTypes.GeometryType.PointGeometry,
    Kind.LINES: QgsWkbTypes.GeometryType.LineGeometry,
    Kind.POLYGONS: QgsWkbTypes.GeometryType.PolygonGeometry,
}


def input_layers(project: Any) -> list[Any]:
    """Return all layers that did not come from a plan."""
    return [layer for layer in project.mapLayers().values() if not layer.customProperty(OUTPUT)]


def suitable_layers(project: Any, kind: Kind) -> list[Any]:
    layers = [layer for layer in input_layers(project) if _suits(layer, kind)]
    return sorted(layers, key=lambda layer: layer.name().casefold())


def layer_facts(project: Any) -> list[LayerFacts]:
    facts = []
    for layer in input_layers(project):
        kinds = frozenset(kind for kind in LAYER_KINDS if _suits(layer, kind))
        fields = layer.fields().names() if isinstance(layer, QgsVectorLayer) else []
        facts.append(LayerFacts(layer.id(), layer.name(), kinds, tuple(fields)))
    return facts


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
    if kind == Kind.SHAPES:
        return True
    return layer.geometryType() in (_GEOMETRY_TYPES[kind], QgsWkbTypes.GeometryType.UnknownGeometry)
