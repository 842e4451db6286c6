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
        if hasattr(loading.details, "layerSortKey"):
            loading.details.layerSortKey = height
            styler = _Styler(output, loading, height=None)
        else:
            styler = _Styler(output, loading, height=f"{run} {height}")
        _alive.append(styler)
        loading.details.setPostProcessor(styler)


def _untick(node: Any) -> None:
    if node is not None:
        node.setItemVisibilityChecked(False)
        node.setExpanded(False)


def _sink(node: Any) -> None:
    """Move a new layer down below the higher ones of its run. QGIS does this itself from 3.32."""
    if node is None:
        return
    group = node.parent()
    siblings = group.children()
    start = siblings.index(node)
    place = start
    while place + 1 < len(siblings) and _belongs_above(siblings[place + 1], node):
        place += 1
    if place > start:
        moved = node.clone()
        group.insertChildNode(place + 1, moved)
        group.removeChildNode(node)
        node = moved
    node.setExpanded(False)  # the view shows a restyled layer folded until this changes
    node.setExpanded(True)


def _belongs_above(other: Any, node: Any) -> bool:
    """Say whether the other node is a higher layer of the same run."""
    layer = other.layer() if hasattr(other, "layer") else None  # a group has none
    if layer is None:
        return False
    run, _, height = node.layer().customProperty(_HEIGHT).partition(" ")
    other_run, _, other_height = layer.customProperty(_HEIGHT, "").partition(" ")
    return other_run == run and int(other_height) > int(height)
