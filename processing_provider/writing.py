"""A result as Processing's outputs. Destinations are checked before the run and written only after it."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
)

from ..solver import InputError, Layer, Raster, Result, Study, write_raster
from ..solver.geodata.destinations import Destinations, draft_of, free_name, kept_elsewhere, put_in_place
from ..solver.spec.algorithms import Algorithm, Output
from ..solver.spec.layer_types import geometry_type
from ..solver.spec.parameters import Kind
from .files import fill, fit_for, sink_definition
from .reading import is_unset
from .text import tr

_SHAPEFILE_PARTS = ".shx", ".dbf", ".prj", ".cpg"
_NOT_A_FILE = re.compile(r"\w{2,}:|/vsi")  # such as memory: and postgres:, but not the drive C:


class Writer:
    def __init__(
        self, algorithm: Any, definition: Algorithm, parameters: dict[str, Any], context: Any, study: Study
    ) -> None:
        self._algorithm = algorithm
        self._parameters = dict(parameters)
        self._context = context
        files = [output for output in definition.outputs if output.kind != Kind.NUMBER]
        self._outputs = [output for output in files if not is_unset(parameters.get(output.name))]
        if not self._outputs:
            self._outputs = [output for output in files if not output.optional]
            self._parameters |= {output.name: QgsProcessing.TEMPORARY_OUTPUT for output in self._outputs}
        self.wanted = {output.name for output in self._outputs}
        self._files = {output.name: path for output in self._outputs if (path := self._file(output))}
        self._check_files(study)

    def write(self, result: Result, feedback: Any) -> dict[str, str]:
        """Write every output and return where each went. If one fails, the new files are taken away again."""
        new = [path for path in self._files.values() if not path.exists()]
        written = {}
        try:
            for output in self._outputs:
                if output.kind in (Kind.RASTER, Kind.PAGE):
                    written[output.name] = self._write_file(output, result, feedback)
                else:
                    written[output.name] = self._write_layer_somewhere(output, result.layers[output.name], feedback)
        except (OSError, InputError, QgsProcessingException) as error:
            for path in new:
                _remove(path)
            text = tr('"{output}" cannot be written. Choose another folder or format. {reason}')
            raise InputError(text.format(output=tr(output.label), reason=error)) from error
        return written

    def _write_file(self, output: Output, result: Result, feedback: Any) -> str:
        algorithm = self._algorithm
        raster = output.kind == Kind.RASTER
        read = algorithm.parameterAsOutputLayer if raster else algorithm.parameterAsFileOutput
        path = str(read(self._parameters, output.name, self._context))
        if raster and path.startswith("/vsi"):
            write_raster(result.rasters[output.name], path)
            return path
        with draft_of(Path(path)) as draft:
            if raster:
                write_raster(result.rasters[output.name], draft)
            else:
                draft.write_text(result.report or "", encoding="utf-8")
            placed = put_in_place(draft, Path(path), feedback.pushWarning)
        return path if placed == Path(path) else self._moved(path, str(placed))

    def _write_layer_somewhere(self, output: Output, layer: Layer, feedback: Any) -> str:
        """If an earlier file cannot be replaced, write beside it under another name."""
        path = self._files.get(output.name)
        asked = self._parameters[output.name]
        existed = path is not None and path.exists()
        try:
            return self._write_layer(output, layer, feedback)
        except (OSError, QgsProcessingException):
            if path is None or not existed:
                raise
        other = free_name(path)
        project = asked.destinationProject if isinstance(asked, QgsProcessingOutputLayerDefinition) else None
        self._parameters[output.name] = QgsProcessingOutputLayerDefinition(str(other), project)
        written = self._write_layer(output, layer, feedback)
        feedback.pushWarning(kept_elsewhere(path, other))
        return written

    def _moved(self, path: str, other: str) -> str:
        """Have QGIS load the other file in place of the one that was asked for."""
        loads = self._context.layersToLoadOnCompletion()
        self._context.setLayersToLoadOnCompletion({other if key == path else key: each for key, each in loads.items()})
        return other

    def _file(self, output: Output) -> Path | None:
        """Return the file that an output will replace; None for a temporary layer or a table in a database."""
        value = self._parameters[output.name]
        text = value.sink.staticValue() if isinstance(value, QgsProcessingOutputLayerDefinition) else value
        if not isinstance(text, str) or text == QgsProcessing.TEMPORARY_OUTPUT or _NOT_A_FILE.match(text):
            return None
        return Path(text).resolve()

    def _check_files(self, study: Study) -> None:
        inputs = [each.source for each in vars(study).values() if isinstance(each, (Layer, Raster))]
        destinations = Destinations(inputs)
        for output in self._outputs:
            if output.name in self._files:
                suffixes = (".tif", ".tiff", "") if output.kind == Kind.RASTER else ()
                destinations.claim(self._files[output.name], f'"{output.label}"', suffixes)

    def _write_layer(self, output: Output, layer: Layer, feedback: Any) -> str:
        suffix = self._files[output.name].suffix if output.name in self._files else ""
        layer = fit_for(suffix, layer, output.kind, feedback.pushWarning)
        kind = geometry_type(output.kind, layer)
        fields, wkb_type, crs = sink_definition(layer, kind)
        sink, destination = self._algorithm.parameterAsSink(
            self._parameters, output.name, self._context, fields, wkb_type, crs
        )
        if sink is None:
            raise OSError(self._algorithm.invalidSinkError(self._parameters, output.name))
        fill(sink, fields, layer, kind)
        return str(destination)


def _remove(path: Path) -> None:
    parts = [path]
    if path.suffix.lower() == ".shp":
        parts += [path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS]
    for part in parts:
        with contextlib.suppress(OSError):
            part.unlink()
