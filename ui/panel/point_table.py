"""A CSV or XLSX table that QGIS loaded with no shapes, read as a layer of points."""

from __future__ import annotations

import csv
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import NULL, QgsVectorLayerFeatureSource
from qgis.PyQt.QtCore import Qt

from ...processing_provider.text import tr
from ...solver import InputError, Layer
from ...solver.geodata.formats.point_lists import read_point_list
from ...solver.geodata.formats.sheets import WORKBOOKS
from .arrangement import point_of


class PointTable:
    """Its rows are those that QGIS shows: of one sheet, with the filter, and with edits that are not saved yet.

    Once this is made, reading touches the layer no more.
    """

    def __init__(self, layer: Any, path: Path, project_crs: str | None) -> None:
        self._path = path
        self._name = layer.name()
        self._project_crs = project_crs
        self._header = layer.fields().names()
        self._source = QgsVectorLayerFeatureSource(layer)  # a copy, which outlives the layer
        self._is_untouched = not layer.subsetString() and not layer.isModified()

    def read(self, cancelled: Callable[[], bool]) -> Layer:
        # The solver's own reading of the file also copes with other encodings, and with decimal commas.
        from_file = read_point_list(self._path) if self._is_untouched else None
        shown = self._read_shown()
        if from_file is not None and self._is_same_table(from_file, shown):
            return self._with_crs(from_file)
        if shown is None:
            text = tr('The table "{name}" has no coordinates. Give it columns named lon and lat, or x and y.')
            raise InputError(text.format(name=self._name))
        if not shown.rows:
            text = tr('The table "{name}" shows no rows. Check its filter, or choose another layer.')
            raise InputError(text.format(name=self._name))
        return self._with_crs(shown)

    def _read_shown(self) -> Layer | None:
        """Hand the rows to the solver as a file, so that coordinates are found and read by the same rules."""
        with tempfile.TemporaryDirectory(prefix="isocover-") as folder:
            copy = Path(folder) / f"{self._path.stem}.csv"
            with copy.open("w", encoding="utf-8", errors="replace", newline="") as file:
                writer = csv.writer(file)
                writer.writerow(self._header)
                for feature in self._source.getFeatures():
                    writer.writerow(["" if value == NULL else _as_text(value) for value in feature.attributes()])
            layer = read_point_list(copy)
        return None if layer is None else replace(layer, source=str(self._path))

    def _is_same_table(self, from_file: Layer, shown: Layer | None) -> bool:
        if shown is None:  # QGIS split the text at the wrong sign, or it shows a sheet with no coordinates
            return self._path.suffix.lower() not in WORKBOOKS
        return list(from_file.geometries) == list(shown.geometries) and len(from_file.fields) == len(shown.fields)

    def _with_crs(self, layer: Layer) -> Layer:
        if layer.crs:
            return layer
        points = [point_of(shape) for shape in layer.geometries if shape]
        if all(abs(x) <= 180 and abs(y) <= 90 for x, y in points):
            note = tr("The columns x and y are read as longitude and latitude.")
            return replace(layer, crs="EPSG:4326", notes=(*layer.notes, note))
        note = tr("The columns x and y are read in the project's CRS.")
        return replace(layer, crs=self._project_crs, notes=(*layer.notes, note))


def _as_text(value: Any) -> str:
    if hasattr(value, "toString"):  # one of Qt's dates or times
        return str(value.toString(Qt.DateFormat.ISODate))
    return str(value)
