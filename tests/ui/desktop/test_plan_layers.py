"""What the user does to a plan's layers in the Layers panel."""

from panel import attached_packages, drag_site, groups, near, print_layout, reopen, settle, show_kept, sites


def duplicate(user, name):
    """Use QGIS's own "Duplicate Layer", and tick the copy."""
    user.iface.layerTreeView().setCurrentLayer(user.layer(name))
    user.iface.actionDuplicateLayer().trigger()
    copy = user.layer(f"{name} copy")
    user.project.layerTreeRoot().findLayer(copy).setItemVisibilityChecked(True)
    return copy


def take_out(user, name):
    """Drag a layer out of its group, to the bottom."""
    root = user.project.layerTreeRoot()
    layer = user.layer(name)
    node = root.findLayer(layer)
    root.addChildNode(node.clone())
    node.parent().removeChildNode(node)
    settle()
    return layer


def remove_group(user, name):
    root = user.project.layerTreeRoot()
    root.removeChildNode(root.findGroup(name))
    settle()


def site_counts(layers):
    return [layer.featureCount() for layer in layers if layer.name().startswith("Sites")]


def test_a_duplicate_of_the_sites_does_not_pass_for_the_next_plans(user):
    user.ask("most", COUNT=1)
    copy = duplicate(user, "Sites")
    user.ask("most", COUNT=3)
    root = user.project.layerTreeRoot()
    assert site_counts(root.checkedLayers()) == [4]
    assert site_counts(print_layout(user).referenceMap().layers()) == [4]
    assert (copy.name(), copy.featureCount()) == ("Sites copy (earlier plan)", 2)
    assert root.findLayer(copy).parent() is root


def test_a_duplicate_is_told_from_its_original_in_a_reopened_project(user, tmp_path):
    user.ask("most", COUNT=1)
    copy_id = duplicate(user, "Sites").id()
    original_id = user.layer("Sites").id()
    reopen(user, tmp_path / "plan.qgz")
    user.ask("most", COUNT=3)
    assert user.project.mapLayer(original_id) is None
    assert user.project.mapLayer(copy_id).featureCount() == 2


def test_a_layer_that_was_taken_out_holds_its_file_only_until_it_is_removed(user):
    user.ask("most", COUNT=1)
    layer = take_out(user, "Sites")
    user.ask("most", COUNT=2)
    assert len(attached_packages(user)) == 2
    assert site_counts(user.project.layerTreeRoot().checkedLayers()) == [3]
    user.project.removeMapLayer(layer)
    settle()
    assert len(attached_packages(user)) == 1


def test_the_files_of_a_kept_plan_go_with_its_group_and_its_last_layer(user):
    user.ask("most", COUNT=1)
    user.press("keep")
    layer = take_out(user, "Time bands")
    user.ask("most", COUNT=2)
    remove_group(user, "Plan 1")
    assert len(attached_packages(user)) == 2
    user.project.removeMapLayer(layer)
    settle()
    own_files = [path for path in user.project.attachedFiles() if "isocover" in path]
    assert sorted(own_files) == sorted(user.panel.controller.plans.shown.files)


def test_the_layout_gets_the_layers_that_were_removed_or_taken_out(user):
    user.ask("most", COUNT=1)
    group = user.project.layerTreeRoot().findGroup("Isocover plan")
    names = [node.name() for node in group.children()]
    ticked = [layer.name() for layer in group.checkedLayers()]
    take_out(user, "Sites")
    user.project.removeMapLayers([node.layerId() for node in group.children() if node.name() != "Times of the places"])
    layout = print_layout(user)
    assert [node.name() for node in group.children()] == names
    assert [layer.name() for layer in layout.referenceMap().layers()] == ticked


def test_the_layout_brings_back_a_group_that_was_removed(user):
    user.ask("most", COUNT=1)
    user.press("keep")
    remove_group(user, "Plan 1")
    assert site_counts(print_layout(user).referenceMap().layers()) == [2]
    assert groups(user) == [("Plan 1", True)]


def test_a_kept_plan_whose_group_was_emptied_is_shown_with_its_layers(user):
    user.ask("most", COUNT=1)
    user.press("keep")
    user.project.removeMapLayers(user.project.layerTreeRoot().findGroup("Plan 1").findLayerIds())
    user.ask("most", COUNT=2)
    show_kept(user, "Plan 1")
    assert sites(user) == [near("existing", 500, 500), near("new", 4500, 2500)]


def test_steps_that_are_replaced_leave_no_file(user):
    user.ask("most", COUNT=1)
    drag_site(user, (4500, 2500), (2500, 500))
    user.press("undo")
    assert len(attached_packages(user)) == 1
