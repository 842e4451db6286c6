"""Listens to a project. All of the panel's connections to it are made here, so that all can be undone."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from .project_layers import input_layers


class ProjectWatcher(QObject):
    replaced = pyqtSignal()  # the project was cleared, or another was opened
    layer_edited = pyqtSignal(str)  # with the layer's id
    changed = pyqtSignal()  # once, after layers or groups were added, removed, renamed or edited

    def __init__(self, project: Any) -> None:
        super().__init__()
        self._project = project
        self._watched_ids: set[str] = set()
        # QGIS signals from the middle of its changes, so the panel looks once they are over.
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.changed)
        root = project.layerTreeRoot()
        self._connections = [
            (project.cleared, self._report_replaced),
            (project.readProject, self._report_replaced),
            (project.layersAdded, self._follow_layers),
            (project.layersRemoved, self._follow_layers),
            (root.removedChildren, self.report_soon),
            (root.nameChanged, self.report_soon),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self._follow_layers()

    def close(self) -> None:
        """Nothing is reported after this."""
        for signal, slot in self._connections:
            signal.disconnect(slot)
        for layer in self._vector_layers():
            if layer.id() in self._watched_ids:
                for signal in _edit_signals(layer):
                    signal.disconnect(self._report_edit)
        self._timer.stop()
        self.blockSignals(True)  # a layer that was taken out of the project may live on

    def report_soon(self, *_: Any) -> None:
        self._timer.start()

    def _vector_layers(self) -> list[Any]:
        return [layer for layer in input_layers(self._project) if isinstance(layer, QgsVectorLayer)]

    def _follow_layers(self, *_: Any) -> None:
        layers = self._vector_layers()
        for layer in layers:
            if layer.id() not in self._watched_ids:
                for signal in _edit_signals(layer):
                    signal.connect(self._report_edit)
        self._watched_ids = {layer.id() for layer in layers}
        self.report_soon()

    def _report_replaced(self, *_: Any) -> None:
        self.replaced.emit()

    def _report_edit(self) -> None:
        self.layer_edited.emit(self.sender().id())
        self.report_soon()


def _edit_signals(layer: Any) -> tuple[Any, ...]:
    return layer.dataChanged, layer.layerModified, layer.subsetStringChanged
