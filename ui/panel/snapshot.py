"""The chosen data, taken from the project at once so that another thread can read them whatever happens next."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsVectorLayerFeatureSource

from ...processing_provider.datums import Datums
from ...processing_provider.layers import FRAMING, Condition, Features, origin_of, raster_of
from ...processing_provider.text import tr
from ...solver import InputError, Layer, Study
from ...solver.spec.parameters import Kind, Parameter
from .crs_texts import saved_wkts
from .data_parameters import DATA, LAYER_KINDS
from .digest import Digest, digest_of, file_stamp
from .point_table import PointTable
from .project_layers import file_of, list_file

Cancelled = Callable[[], bool]
Reader = Callable[[Cancelled], Layer]


class Snapshot:
    """`stamp` is the same as long as nothing can have changed. `edits` counts the changes to each layer, by its id."""

    def __init__(self, data: dict[str, Any], project: Any, edits: dict[str, int]) -> None:
        given = {name: value for name, value in data.items() if value is not None}
        layers = {}
        self._values = {}
        for name, value in given.items():
            parameter = DATA[name]
            if parameter.kind in LAYER_KINDS:
                layers[name] = _layer(project, parameter, value)
            elif parameter.kind == Kind.TABLE:
                self._values[name] = project.readPath(value)
            elif not parameter.parent or parameter.parent in given:  # a field means nothing without its layer
                self._values[name] = value
        self.roads_id: str | None = given.get("ROADS")

        datums = _datums(project, layers)
        self._readers: dict[str, Reader] = {}
        self._raster_files: dict[str, Path | None] = {}
        for name, layer in layers.items():
            if DATA[name].kind == Kind.RASTER:
                self._values[name] = raster_of(layer, DATA[name], datums)
                self._raster_files[name] = file_of(layer)
            else:
                self._readers[name] = self._reader(name, layer, datums, project)
        self._saved_wkts = saved_wkts(layers.values())
        self.stamp = self._stamp(project, layers, edits)

    def read(self, cancelled: Cancelled) -> tuple[Study, Digest]:
        values = dict(self._values)
        for name, read in self._readers.items():
            values[name] = read(cancelled)
        study = Study(**{DATA[name].attribute: value for name, value in values.items()})
        return study, digest_of(values, self._raster_files, self._saved_wkts)

    def _reader(self, name: str, layer: Any, datums: Datums, project: Any) -> Reader:
        if path := list_file(layer):
            return PointTable(layer, path, project.crs().toWkt() or None).read
        condition = None
        if name == "ROADS" and (expression := self._values.get("ROAD_ELEVATED")):
            condition = Condition(expression, layer.createExpressionContext())
        source = QgsVectorLayerFeatureSource(layer)  # a copy, which outlives the layer
        return Features(name, layer, lambda: source.getFeatures(), origin_of(layer), datums, condition).read

    def _stamp(self, project: Any, layers: dict[str, Any], edits: dict[str, int]) -> str:
        parts: list[Any] = [sorted(self._values.items())]
        parts += [project.crs().toWkt(), project.transformContext().coordinateOperations()]
        table = Path(self._values.get("SPEED_TABLE", ""))
        if table.is_file():
            parts.append(file_stamp(table))
        for name, layer in sorted(layers.items()):
            parts += [name, layer.id(), file_stamp(file_of(layer))]
            if name in self._readers:
                parts += [layer.name(), layer.source(), layer.subsetString(), layer.crs().toWkt()]
                parts.append(edits.get(layer.id(), 0))
        return repr(parts)


def _layer(project: Any, parameter: Parameter, layer_id: str) -> Any:
    layer = project.mapLayer(layer_id)
    if layer is None:
        text = tr('The layer for "{setting}" is no longer in the project. Choose another on the Data page, or none.')
        raise InputError(text.format(setting=tr(parameter.label)))
    if not layer.isValid():
        text = tr('"{layer}" cannot be opened. Repair its data source, or choose another layer.')
        raise InputError(text.format(layer=layer.name()))
    return layer


def _datums(project: Any, layers: dict[str, Any]) -> Datums:
    """Return the project's datum transformations, towards the layer that sets the area."""
    context = QgsProcessingContext()
    context.setProject(project)
    for name in FRAMING:
        if name in layers and layers[name].isSpatial():
            return Datums(context, layers[name].crs(), layers[name].extent)
    return Datums(context)
