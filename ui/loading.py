"""Styles and orders the outputs as QGIS loads them."""

from __future__ import annotations

import uuid
from typing import Any

from qgis.core import QgsProcessingLayerPostProcessorInterface

from .styles import STYLES

_HEIGHT = "isocover/height"
# A post-processor stops working, silently, once Python drops it; and a batch loads its layers only at its end.
_alive: list[Any] = []


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, output: str, run: str, height: int, sort: bool) -> None:
        super().__init__()
        self._output, self._run, self._height, self._sort = output, run, height, sort

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        STYLES[self._output](layer)
        layer.triggerRepaint()
        if self._sort and context.project() is not None:
            layer.setCustomProperty(_HEIGHT, f"{self._run} {self._height}")
            _sink(context.project().layerTreeRoot().findLayer(layer.id()))


def style_on_load(outputs: dict[str, Any]) -> None:
    """Take the loading details of one run's layers, by output name."""
    run = uuid.uuid4().hex
    for output, details in outputs.items():
        if output not in STYLES:  # a table, or the report
            continue
        height, sorts = len(STYLES) - list(STYLES).index(output), hasattr(details, "layerSortKey")
        if sorts:
            details.layerSortKey = height
        _alive.append(_Styler(output, run, height, not sorts))
        details.setPostProcessor(_alive[-1])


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
