"""A plan's group of layers in the project."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsLayerTree, QgsVectorLayer

from ...processing_provider.text import tr
from ...solver.output.styles import STYLES
from ...solver.spec.algorithms import ALGORITHMS
from ..attached_layers import respelt
from ..styles import style_roads
from .project_layers import OURS
from .stored_plan import StoredPlan

_PLAN = "isocover/plan"
_ROADS = "ROADS"
_ROADS_BELOW = "SERVICE_AREAS"
_LABELS = {output.name: output.label for each in ALGORITHMS.values() for output in each.outputs}


def group_of(project: Any, plan: StoredPlan) -> Any:
    """Return None if the user has removed it."""
    groups = [project.layerTreeRoot()]
    for group in groups:
        groups += [child for child in group.children() if QgsLayerTree.isGroup(child)]
    return next((group for group in groups if group.customProperty(_PLAN) == plan.id), None)


def layers_of(project: Any, plan: StoredPlan) -> dict[str, Any]:
    """Return the nodes of its layers by output name, from the top down."""
    group = group_of(project, plan)
    nodes = [node for node in group.findLayers() if node.layer() is not None] if group is not None else []
    return {name: node for node in nodes if (name := node.layer().customProperty(OURS))}


def show_layers(project: Any, plan: StoredPlan, replacing: StoredPlan | None) -> None:
    """Add a plan's layers, in place of another's. While one plan is worked on, what the user ticked stays so."""
    group = group_of(project, replacing) if replacing else None
    old = layers_of(project, replacing) if replacing else {}
    same = replacing is not None and (plan.best or plan.handout) == (replacing.best or replacing.handout)
    ticked = {**plan.outputs, _ROADS: True} | {name: node.itemVisibilityChecked() for name, node in old.items() if same}
    roads = old.pop(_ROADS).layer() if same and _ROADS in old else None
    project.removeMapLayers([node.layerId() for node in old.values()])
    if group is None:
        group = project.layerTreeRoot().insertGroup(0, "")
    group.setName(plan.name or tr("Isocover plan"))
    group.setCustomProperty(_PLAN, plan.id)
    group.setItemVisibilityChecked(True)
    order = [*STYLES, "CURVE"]
    order.insert(order.index(_ROADS_BELOW) + 1, _ROADS)
    place = 0
    for name in order:
        layer = _load(project, plan, name) if name != _ROADS or roads is None else None
        if layer is not None:
            layer.setCustomProperty(OURS, name)
            node = group.insertLayer(place, project.addMapLayer(layer, False))
            node.setItemVisibilityChecked(ticked[name])
            _unfold(node, name in ("SECOND_SITES", "SITES", "DEMAND_TIMES", "BANDS"))
        place += layer is not None or (name == _ROADS and roads is not None)
    _unfold(group, True)


def remove_layers(project: Any, plan: StoredPlan) -> None:
    project.removeMapLayers([node.layerId() for node in layers_of(project, plan).values()])
    group = group_of(project, plan)
    if group is not None and not group.children():  # the user may have put layers of their own in it
        group.parent().removeChildNode(group)


def _unfold(node: Any, unfolded: bool) -> None:
    node.setExpanded(not unfolded)  # the view follows a new node only once this changes
    node.setExpanded(unfolded)


def _load(project: Any, plan: StoredPlan, name: str) -> Any:
    if name == _ROADS:
        # The bands would hide the user's own layer, wherever it lies, so it is drawn again above them.
        own = project.mapLayer(plan.roads or "")
        layer = own.clone() if own is not None else None
        if layer is not None:
            layer.setName(tr("Roads"))
            style_roads(layer)
        return layer
    if name not in plan.outputs:
        return None
    layer = QgsVectorLayer(respelt(f"{plan.package}|layername={name.lower()}"), tr(_LABELS[name]), "ogr")
    layer.setReadOnly(True)  # an edit would be lost with the next run, and the figures would not follow it
    return layer
