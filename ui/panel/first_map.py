"""The map of a what-if whose files are still being made.

Its layers stand in for those of the shown plan on the canvas only. They never enter the project, so nothing that is
incomplete can be saved, kept or exported.
"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeatureRequest, QgsVectorLayer

from .controller import Controller
from .plan_layers import layers_of


class FirstMap:
    def __init__(self, iface: Any, controller: Controller) -> None:
        self._iface = iface
        self._controller = controller
        self._layers: list[Any] = []  # the canvas does not keep them alive
        controller.runner.map_known.connect(self._show)
        controller.worker.busy_changed.connect(self._follow_run)

    def _show(self, package: str, outputs: list[str]) -> None:
        self._remove()
        plan = self._controller.plans.shown
        if plan is None:
            return
        nodes = layers_of(self._controller.project, plan)
        output_of = {node.layerId(): name for name, node in nodes.items() if name in plan.outputs}
        canvas = self._iface.mapCanvas()
        shown = []
        for layer in canvas.layers():
            name = output_of.get(layer.id())
            if name is None:
                shown.append(layer)
            elif name in outputs:  # the plan's other layers are out of date, and are left off
                self._layers.append(_load(package, name, layer.name()))
                shown.append(self._layers[-1])
        if self._layers:
            canvas.setLayers(shown)

    def _follow_run(self) -> None:
        """While the user goes on arranging sites, the map stays until the next one is known."""
        if not self._controller.worker.busy or self._controller.arrangement is None:
            self._remove()

    def _remove(self) -> None:
        if self._layers:
            self._iface.mapCanvas().stopRendering()
            self._iface.layerTreeCanvasBridge().setCanvasLayers()
            self._layers = []


def _load(package: str, output: str, label: str) -> Any:
    layer = QgsVectorLayer(f"{package}|layername={output.lower()}", label, "ogr")
    if output == "BANDS":  # these overlap, and a file gives its features in any order
        longest_first = QgsFeatureRequest.OrderByClause("to_min", ascending=False)
        layer.renderer().setOrderBy(QgsFeatureRequest.OrderBy([longest_first]))
        layer.renderer().setOrderByEnabled(True)
    return layer
