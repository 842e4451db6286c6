"""Styles and orders the outputs as QGIS loads them."""

from __future__ import annotations

import uuid
from typing import Any

from qgis.core import QgsProcessingLayerPostProcessorInterface
from qgis.PyQt.QtCore import QTimer

from ..processing_provider.algorithm import Loading
from ..processing_provider.files import set_style
from ..solver.output.styles import STYLES
from .styles import RASTER_STYLES

_ORDER = [*STYLES, *RASTER_STYLES]  # from the top of the map down
_HEIGHT = "isocover/height"
# A post-processor stops working, silently, once Python drops it; and a batch loads its layers only at its end.
_alive: list[Any] = []


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, output: str, loading: Loading, height: str | None) -> None:
        """`height` names the run and the layer's place in it, where QGIS does not sort layers itself."""
        super().__init__()
        self._output = output
        self._style = loading.style
        self._hidden = loading.hidden
        self._height = height

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self._style:
            set_style(layer, self._style)
        else:
            RASTER_STYLES[self._output](layer)
        layer.triggerRepaint()
        project = context.project()
        layer_id = layer.id()
        if project is None:
            return
        if self._height:
            layer.setCustomProperty(_HEIGHT, self._height)
            _sink(project.layerTreeRoot().findLayer(layer_id))
        if self._hidden:  # later, because newer versions put the layer in the tree only after this call
            QTimer.singleShot(0, lambda: _untick(project.layerTreeRoot().findLayer(layer_id)))


def style_on_load(outputs: dict[str, Loading]) -> None:
    run = uuid.uuid4().hex
    for output, loading in outputs.items():
        if output not in _ORDER:  # a table, or the report
            continue
        height = len(_ORDER) - _ORDER.index(output)
        sorts = hasattr(loading.details, "layerSortKey")
        if sorts:
            loading.details.layerSortKey = height
        _alive.append(_Styler(output, loading, None if sorts else f"{run} {height}"))
        loading.details.setPostProcessor(_alive[-1])


def _untick(node: Any) -> None:
    if node is not None:
        node.setItemVisibilityChecked(False)
        node.setExpanded(False)


def _sink(node: Any) -> None:
    """Move a new layer down below the higher ones of its run. QGIS does this itself from 3.32."""
    if node is None:
        return
    run, height = node.layer().customProperty(_HEIGHT).split()
    group = node.parent()
    siblings = group.children()
    place = start = siblings.index(node)
    while place + 1 < len(siblings):
        layer = siblings[place + 1].layer() if hasattr(siblings[place + 1], "layer") else None
        other = layer.customProperty(_HEIGHT, "").split() if layer else []
        if other[:1] != [run] or int(other[1]) <= int(height):
            break
        place += 1
    if place > start:
        moved = node.clone()
        group.insertChildNode(place + 1, moved)
        group.removeChildNode(node)
        node = moved
    node.setExpanded(False)  # the view shows a restyled layer folded until this changes
    node.setExpanded(True)
