"""Keeps QGIS from warning that a plan's layers will be lost, when they are in fact saved inside the project.

QGIS unpacks a project's attachments in the temporary folder, and takes every layer whose path begins so for a
temporary one. So these layers are opened by another spelling of the same path, and saved under their true one.
"""

from __future__ import annotations

from pathlib import PurePath
from typing import Any

from qgis.core import QgsDataProvider

PACKAGE_NAME = "isocover.gpkg"  # QGIS puts a few letters before it


def respelt(source: str) -> str:
    """Put "./" after the root of a layer's path."""
    root = PurePath(source.partition("|")[0]).anchor
    return f"{source[: len(root)]}./{source[len(root) :]}"


class AttachedLayers:
    def __init__(self, project: Any) -> None:
        self._project = project
        project.layersAdded.connect(self._respell)
        project.writeMapLayer.connect(self._write)
        self._respell(list(project.mapLayers().values()))

    def remove(self) -> None:
        """Give the layers their true paths back, so that the project can be saved without the plugin."""
        self._project.layersAdded.disconnect(self._respell)
        self._project.writeMapLayer.disconnect(self._write)
        for layer in self._project.mapLayers().values():
            if source := self._true_source(layer):
                self._reopen(layer, source)

    def _true_source(self, layer: Any) -> str | None:
        """Return None for a layer that is not in a plan's package."""
        path, bar, rest = layer.source().partition("|")
        for attached in self._project.attachedFiles():
            if attached.endswith(PACKAGE_NAME) and PurePath(attached) == PurePath(path):
                return str(attached + bar + rest)
        return None

    def _respell(self, layers: list[Any]) -> None:
        for layer in layers:
            if source := self._true_source(layer):
                self._reopen(layer, respelt(source))

    def _reopen(self, layer: Any, source: str) -> None:
        if layer.source() != source:
            dirty = self._project.isDirty()
            layer.setDataSource(source, layer.name(), "ogr", QgsDataProvider.ProviderOptions())
            self._project.setDirty(dirty)

    def _write(self, layer: Any, element: Any, document: Any) -> None:
        if source := self._true_source(layer):
            path, bar, rest = source.partition("|")
            stored = self._project.pathResolver().writePath(path) + bar + rest
            element.firstChildElement("datasource").firstChild().setNodeValue(stored)
