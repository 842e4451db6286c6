"""A plan's group of layers in the project.

A layer is the plan's own if the panel made it and it is still in the group. Any other is the user's, and is never
removed. That includes a duplicate, which has the same custom properties as the original but another id.
"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsLayerTree, QgsVectorLayer

from ...processing_provider.text import tr
from ...solver.output.styles import STYLES
from ...solver.spec.algorithms import ALGORITHMS
from ..attached_layers import respelt
from ..styles import style_roads
from .plan_files import reads_file
from .project_layers import OUTPUT
from .stored_plan import StoredPlan

_PLAN = "isocover/plan"  # a custom property of a group and of its layers: the id of their plan
_FIRST_NAME = "isocover/first_name"  # a group's: what the panel called it, in the language of that time
_OWN_ID = "isocover/layer"  # a layer's: the id that it had when the panel made it
_SET_ASIDE = "isocover/set_aside"  # a layer's: it is known to show an earlier plan
_ROADS = "ROADS"  # stands among the outputs for the copy of the user's roads
_ROADS_BELOW = "SERVICE_AREAS"
_UNFOLDED = "SECOND_SITES", "SITES", "DEMAND_TIMES", "BANDS"  # the outputs whose legends are shown
_LABELS = {output.name: output.label for algorithm in ALGORITHMS.values() for output in algorithm.outputs}


def group_of(project: Any, plan_id: str) -> Any:
    """Return None if the user has removed it. If it was copied, return the one with the plan's own layers."""
    groups = [group for group in _groups_in(project.layerTreeRoot()) if group.customProperty(_PLAN) == plan_id]
    return max(groups, key=lambda group: len(_own_nodes(group)), default=None)


def name_given_to(group: Any) -> str:
    """Return a group's name, or nothing if it still has the name of a plan that is not kept."""
    first_name = group.customProperty(_FIRST_NAME, tr("Isocover plan"))
    return "" if group.name() == first_name else str(group.name())


def layers_of(project: Any, plan: StoredPlan) -> dict[str, Any]:
    """Return the nodes of its own layers by output name, from the top down."""
    group = group_of(project, plan.id)
    return {} if group is None else _own_nodes(group)


def adopt_layers(project: Any, plan: StoredPlan) -> None:
    """Mark the layers of a plan that release 2 made as its own. QGIS puts a duplicate below its original."""
    group = group_of(project, plan.id)
    if group is None:
        return
    adopted = set(_own_nodes(group))
    for node in _output_nodes(group):
        layer = node.layer()
        name = layer.customProperty(OUTPUT)
        is_of_plan = name == _ROADS or reads_file(layer, plan.package)
        if is_of_plan and name not in adopted and not layer.customProperty(_OWN_ID):
            _claim(layer, plan)
            adopted.add(name)


def show_layers(project: Any, plan: StoredPlan, replacing: StoredPlan | None) -> None:
    """Add a plan's layers, in place of another's. While one plan is worked on, what the user ticked stays so."""
    group = None
    ticked = {}
    if replacing is not None:
        group = group_of(project, replacing.id)
        old_nodes = layers_of(project, replacing)
        if plan.searched == replacing.searched:
            ticked = {name: node.itemVisibilityChecked() for name, node in old_nodes.items()}
            old_nodes.pop(_ROADS, None)  # they stay, since they can be slow to load
        _remove(project, replacing, list(old_nodes.values()))
    if group is None:
        group = project.layerTreeRoot().insertGroup(0, "")
    _label_group(group, plan)
    _add_missing_layers(project, plan, group, ticked)


def restore_layers(project: Any, plan: StoredPlan) -> None:
    """Add again those of a plan's layers that the user has removed, or has taken out of its group."""
    group = group_of(project, plan.id)
    if group is None:
        group = project.layerTreeRoot().insertGroup(0, "")
        _label_group(group, plan)
    _add_missing_layers(project, plan, group, ticked={})


def remove_layers(project: Any, plan: StoredPlan) -> None:
    group = group_of(project, plan.id)
    _remove(project, plan, list(layers_of(project, plan).values()))
    if group is not None and not group.children():  # the user may have put other layers in it
        group.parent().removeChildNode(group)


def _groups_in(parent: Any) -> list[Any]:
    groups = []
    for child in parent.children():
        if QgsLayerTree.isGroup(child):
            groups += [child, *_groups_in(child)]
    return groups


def _output_nodes(group: Any) -> list[Any]:
    """Return the nodes of all layers that came from any plan."""
    return [node for node in group.findLayers() if node.layer() is not None and node.layer().customProperty(OUTPUT)]


def _own_nodes(group: Any) -> dict[str, Any]:
    nodes: dict[str, Any] = {}
    for node in _output_nodes(group):
        layer = node.layer()
        is_original = layer.customProperty(_OWN_ID) == layer.id()
        if is_original and layer.customProperty(_PLAN) == group.customProperty(_PLAN):
            nodes.setdefault(layer.customProperty(OUTPUT), node)
    return nodes


def _claim(layer: Any, plan: StoredPlan) -> None:
    layer.setCustomProperty(_OWN_ID, layer.id())
    layer.setCustomProperty(_PLAN, plan.id)


def _label_group(group: Any, plan: StoredPlan) -> None:
    first_name = tr("Isocover plan")
    roads = _own_nodes(group).get(_ROADS)
    if roads is not None:  # they stayed from the plan that this one replaces
        _claim(roads.layer(), plan)
    group.setCustomProperty(_FIRST_NAME, first_name)
    group.setCustomProperty(_PLAN, plan.id)
    group.setName(plan.name or first_name)
    group.setItemVisibilityChecked(True)


def _remove(project: Any, plan: StoredPlan, nodes: list[Any]) -> None:
    """Remove these layers of a plan that is being replaced. The user's copies must not pass for the next plan's."""
    project.removeMapLayers([node.layerId() for node in nodes])
    group = group_of(project, plan.id)
    ids_in_group = [] if group is None else group.findLayerIds()
    for node in _output_nodes(project.layerTreeRoot()):
        layer = node.layer()
        stays_in_group = layer.id() in ids_in_group and layer.customProperty(OUTPUT) != _ROADS
        if layer.customProperty(_SET_ASIDE) or not (stays_in_group or reads_file(layer, plan.package)):
            continue
        layer.setCustomProperty(_SET_ASIDE, True)
        layer.setName(tr("{layer} (earlier plan)").format(layer=layer.name()))
        node.setItemVisibilityChecked(False)
        if stays_in_group:
            _move_below(node, group)


def _move_below(node: Any, group: Any) -> None:
    parent = group.parent()
    parent.insertChildNode(parent.children().index(group) + 1, node.clone())
    node.parent().removeChildNode(node)


def _add_missing_layers(project: Any, plan: StoredPlan, group: Any, ticked: dict[str, bool]) -> None:
    """`ticked` overrides, by output name, whether a layer starts ticked."""
    ticked = {**plan.outputs, _ROADS: True, **ticked}
    present = _own_nodes(group)
    position = 0
    for name in _from_the_top_down():
        node = present.get(name)
        if node is None:
            layer = _copy_of_roads(project, plan) if name == _ROADS else _output_layer(plan, name)
            if layer is None:
                continue
            layer.setCustomProperty(OUTPUT, name)
            _claim(layer, plan)
            node = group.insertLayer(position, project.addMapLayer(layer, False))
            node.setItemVisibilityChecked(ticked[name])
            _unfold(node, name in _UNFOLDED)
        if node in group.children():  # and not in a group of the user's inside it
            position = group.children().index(node) + 1
    _unfold(group, True)


def _from_the_top_down() -> list[str]:
    names = [*STYLES, "CURVE"]
    names.insert(names.index(_ROADS_BELOW) + 1, _ROADS)
    return names


def _unfold(node: Any, unfolded: bool) -> None:
    node.setExpanded(not unfolded)  # the view follows a new node only once this changes
    node.setExpanded(unfolded)


def _copy_of_roads(project: Any, plan: StoredPlan) -> Any:
    """The time bands would hide the user's own layer, wherever it lies, so it is drawn again above them."""
    roads = project.mapLayer(plan.roads or "")
    if roads is None:
        return None
    layer = roads.clone()
    layer.setName(tr("Roads"))
    style_roads(layer)
    return layer


def _output_layer(plan: StoredPlan, name: str) -> Any:
    if name not in plan.outputs:
        return None
    layer = QgsVectorLayer(respelt(f"{plan.package}|layername={name.lower()}"), tr(_LABELS[name]), "ogr")
    layer.setReadOnly(True)  # an edit would be lost with the next run, and the figures would not follow it
    return layer
