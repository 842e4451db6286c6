"""The chosen data, taken from the project at once so that another thread can read them whatever happens next."""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsVectorLayerFeatureSource

from ...processing_provider.datums import Datums
from ...processing_provider.layers import FRAMING, Condition, Features, origin_of, raster_of
from ...processing_provider.text import tr
from ...solver import InputError, Layer, Raster, Study
from ...solver.geodata.formats.point_lists import read_point_list
from ...solver.spec.parameters import Kind, Parameter
from .fields import LAYER_KINDS
from .input_pages import DATA
from .project_layers import file_of, list_file

Cancelled = Callable[[], bool]
_QUICK_BYTES = 100e6


class Snapshot:
    """`stamp` is the same as long as nothing can have changed. `edits` counts the changes to each layer, by its id."""

    def __init__(self, data: dict[str, Any], project: Any, edits: dict[str, int]) -> None:
        given = {name: value for name, value in data.items() if name in DATA and value is not None}
        layers = {
            name: _layer(project, DATA[name], value) for name, value in given.items() if DATA[name].kind in LAYER_KINDS
        }
        # A field means nothing without its layer.
        self._values = {
            name: value for name, value in given.items() if not DATA[name].parent or DATA[name].parent in layers
        }
        if "SPEED_TABLE" in given:
            self._values["SPEED_TABLE"] = project.readPath(given["SPEED_TABLE"])
        context = QgsProcessingContext()
        context.setProject(project)
        frame = next((layers[name] for name in FRAMING if name in layers and layers[name].isSpatial()), None)
        datums = Datums(context, frame.crs(), frame.extent) if frame is not None else Datums(context)
        self._readers: dict[str, Callable[[Cancelled], Layer]] = {}
        for name, layer in layers.items():
            if DATA[name].kind == Kind.RASTER:
                self._values[name] = raster_of(layer, DATA[name], datums)
            else:
                self._readers[name] = self._reader(name, layer, datums, project)
        rasters = (file_of(layer) for name, layer in sorted(layers.items()) if name not in self._readers)
        self._files = [
            Path(each) for each in (self._values.get("SPEED_TABLE"), *rasters) if each and Path(each).is_file()
        ]
        seen = [_layer_stamp(layers[name], edits) for name in self._readers]
        shifts = project.crs().toWkt(), project.transformContext().coordinateOperations()
        self.stamp = repr((sorted(self._values.items()), list(map(_file_stamp, self._files)), seen, shifts))

    def read(self, cancelled: Cancelled) -> tuple[Study, str]:
        """Return the study, and a digest of its content that also holds for the next time the project is opened."""
        values = {**self._values, **{name: read(cancelled) for name, read in self._readers.items()}}
        digest = hashlib.sha256()
        for path in self._files:  # by its content if that is quick, since a copy of the project has other dates
            digest.update(path.read_bytes() if path.stat().st_size < _QUICK_BYTES else repr(_file_stamp(path)).encode())
        for name, value in sorted(values.items()):
            if isinstance(value, Layer):
                digest.update(b"".join(filter(None, value.geometries)))
                value = value.crs, value.rows
            elif isinstance(value, Raster):
                value = replace(value, source="", name="")
            if name != "SPEED_TABLE" and value != DATA[name].default:
                digest.update(repr((name, value)).encode(errors="replace"))
        return Study(**{name.lower(): value for name, value in values.items()}), digest.hexdigest()

    def _reader(self, name: str, layer: Any, datums: Datums, project: Any) -> Callable[[Cancelled], Layer]:
        if path := list_file(layer):
            if layer.subsetString():
                raise InputError(
                    tr(
                        '"{}" is a filtered table with no shapes. Add it as a delimited text layer '
                        "with its coordinates, and filter that."
                    ).format(layer.name())
                )
            return partial(_read_list, path, project.crs().toWkt() or None)
        text = self._values.get("ROAD_ELEVATED") if name == "ROADS" else None
        condition = Condition(text, layer.createExpressionContext()) if text else None
        source = QgsVectorLayerFeatureSource(layer)  # a copy, which outlives the layer
        return Features(name, layer, lambda: source.getFeatures(), origin_of(layer), datums, condition).read


def _layer(project: Any, parameter: Parameter, layer_id: str) -> Any:
    layer = project.mapLayer(layer_id)
    if layer is None:
        raise InputError(
            tr('The layer for "{}" is no longer in the project. Choose another on the Data page, or none.').format(
                tr(parameter.label)
            )
        )
    if not layer.isValid():
        raise InputError(
            tr('"{}" cannot be opened. Repair its data source, or choose another layer.').format(layer.name())
        )
    return layer


def _read_list(path: Path, project_crs: str | None, cancelled: Cancelled) -> Layer:
    layer = read_point_list(path)
    if layer is None:
        raise InputError(
            tr('The table "{}" has no coordinates. Give it columns named lon and lat, or x and y.').format(path.name)
        )
    if layer.crs:
        return layer
    places = [struct.unpack_from("<dd", shape, 5) for shape in layer.geometries if shape]
    if all(abs(x) <= 180 and abs(y) <= 90 for x, y in places):
        return replace(
            layer, crs="EPSG:4326", notes=(*layer.notes, "has x and y that are read as longitude and latitude.")
        )
    return replace(layer, crs=project_crs, notes=(*layer.notes, "has x and y that are read in the project's CRS."))


def _file_stamp(path: Path | None) -> tuple[int, int] | None:
    return None if path is None else (path.stat().st_size, path.stat().st_mtime_ns)


def _layer_stamp(layer: Any, edits: dict[str, int]) -> tuple[Any, ...]:
    changes = edits.get(layer.id(), 0)
    return layer.name(), layer.source(), layer.subsetString(), layer.crs().toWkt(), _file_stamp(file_of(layer)), changes
