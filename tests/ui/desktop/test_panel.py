"""The panel, driven by its widgets. `tests/panel.py` describes the data."""

import csv
import threading
import time
import zipfile
from pathlib import Path

import pytest
from pytest import approx
from qgis import core, utils
from qgis.PyQt.QtCore import QEvent, QUrl
from toolbox import memory

from desktop import wait_for
from panel import at, groups, near, sites, start_a_long_search
from support import EAST, NORTH, WALK


def test_the_data_are_guessed_and_a_run_answers_with_before_and_after(user):
    chosen = [
        user.widget(name).currentText() for name in ("AREA", "DEMAND", "WEIGHT_FIELD", "EXISTING", "DEM", "ROADS")
    ]
    assert chosen == ["boundary", "villages", "people", "stations", "dem", ""]
    user.ask("most", COUNT=1)
    assert user.answer.startswith("A plan with 1 new site reaches 50 % of people within 10 min. Today it is 10 %.")
    assert "10 %\n50 %\n+40.0 points" in user.answer
    assert sites(user) == [near("existing", 500, 500), near("new", 4500, 2500)]
    assert [each.label() for each in user.layer("Time bands").renderer().categories()][:2] == [
        "0\u20132 min",
        "2\u20134 min",
    ]


@pytest.mark.parametrize(
    ("question", "values", "words"),
    [
        ("move", {}, "A plan with 1 moved site reaches 40 % of people"),
        ("fewest", {"PERCENT": 80}, "2 new"),
        ("mean", {"COUNT": 3}, "3 new sites"),
        ("worst", {"COUNT": 1, "TARGET": 0}, "A plan with 1 new site reaches all places to serve"),
        ("curve", {"COUNT": 2}, "2 new sites reaches 80 %"),
        ("today", {}, "Today's system of 1 site reaches 10 % of people within 10 min"),
        ("reserve", {"SECOND_COUNT": 1}, "1 reserve site reaches"),
        ("double", {"SECOND_COUNT": 1}, "1 second site reaches"),
    ],
)
def test_every_question_is_answered_and_its_plan_can_be_changed(user, question, values, words):
    user.ask(question, **values)
    assert (words in user.answer, user.complaint) == (True, ""), user.answer
    layer = "Second sites" if "SECOND_COUNT" in values else "Sites"
    role, *place = sites(user, layer)[-1]
    user.press("move")
    user.drag(at(*place), at(3500, 1500))
    user.wait()
    assert (sites(user, layer)[-1], user.complaint) == (near(role, 3500, 1500), "")
    user.set(rest=1)
    user.press("place_rest")
    user.wait()
    assert near(role, 3500, 1500) in sites(user, layer)
    assert not user.complaint


def test_a_run_replaces_the_last_unless_that_is_kept_and_the_model_lasts_until_the_data_change(user):
    said = []
    user.panel.controller.worker.said.connect(said.append)
    user.ask("most", COUNT=1)
    count = len(user.project.mapLayers())
    user.ask("most", COUNT=2)
    assert (len(user.project.mapLayers()), groups(user)) == (count, [("Isocover plan", True)])
    user.press("keep")
    user.ask("most", COUNT=1)
    assert groups(user) == [("Isocover plan", True), ("Plan 1", False)]
    assert "Share of people within 10 min\n80 %\n50 %" in user.widget("comparison").toPlainText()
    assert said.count("Building the travel model") == 1

    villages = user.layer("villages")
    villages.startEditing()
    villages.changeAttributeValue(1, villages.fields().indexOf("people"), 110)
    user.ask("most", COUNT=1)
    villages.rollBack()
    assert "reaches 75 % of people within 10 min. Today it is 55 %" in user.answer
    assert said.count("Building the travel model") == 2
    assert "different data" in user.widget("comparison").toPlainText()


def test_sites_are_dragged_added_and_closed_and_each_step_can_be_undone(user):
    user.ask("most", COUNT=1)
    user.press("move")
    user.drag(at(4500, 2500), at(4500, 600))
    user.wait()
    assert "10 %\n40 %\n\u221210.0 points" in user.answer
    user.drag(at(500, 500), at(2500, 600))
    user.wait()
    assert sites(user) == [near("existing", 2500, 600), near("new", 4500, 600)]
    assert sites(user, "Closed sites") == [near("closed", 500, 500)]
    user.press("add")
    user.drag(at(4500, 2400))
    user.wait()
    assert "reaches 90 % of people within 10 min. Today it is 10 %" in user.answer
    station = next(user.layer("Sites").getFeatures())
    assert (station["name"], station["crew"], station["in_fid"]) == ("Old", 3, 1)
    assert [name for name in station.fields().names() if name.startswith("in_")] == ["in_fid"]
    user.press("close")
    user.drag(at(2500, 600))
    user.wait()
    assert "reaches 70 %" in user.answer
    for share in (90, 50, 40):
        user.press("undo")
        assert f"reaches {share} %" in user.answer
    user.press("redo")
    assert sites(user) == [near("existing", 2500, 600), near("new", 4500, 600)]


def test_the_rest_are_placed_round_the_users_choice(user):
    user.ask("most", COUNT=2)
    user.press("move")
    user.drag(at(4500, 2500), at(2500, 500))
    user.wait()
    user.press("place_rest")
    user.drag(at(500, 500))  # a click while it runs must not pass for a new arrangement
    user.wait()
    assert sites(user) == [near("existing", 500, 500), near("new", 2500, 500), near("new", 4500, 2500)]
    assert "10 %\n70 %\n\u221210.0 points" in user.answer
    assert "<b>Birch</b>" in user.answer


def test_a_site_dropped_where_none_can_stand_goes_back(user):
    user.ask("most", COUNT=1)
    user.canvas.zoomByFactor(3)
    user.press("move")
    user.drag(at(4500, 2500), at(8000, 2500))
    user.wait()
    assert "no passable ground" in user.complaint
    assert sites(user)[1] == near("new", 4500, 2500)
    assert "reaches 50 %" in user.answer


def test_cancel_leaves_the_last_plan_and_a_panel_that_works(user):
    user.ask("most", COUNT=1)
    start_a_long_search(user)
    user.press("cancel")
    assert (user.busy, "reaches 50 %" in user.answer, len(sites(user))) == (False, True, 2)
    user.ask("today")
    assert len(sites(user)) == 1


@pytest.mark.parametrize("suffix", ["qgz", "qgs"])
def test_a_saved_project_opens_with_its_data_question_and_plans(user, tmp_path, suffix):
    user.set(BASE_SPEED=4)
    user.ask("mean", COUNT=1, TARGET=12)
    user.press("keep")
    user.ask("most", COUNT=1)
    answer, comparison, path = user.answer, user.widget("comparison").toPlainText(), str(tmp_path / f"plan.{suffix}")
    assert user.project.write(path)
    user.project.clear()
    assert (user.widget("DEMAND").currentText(), "press Run" in user.answer) == ("", True)
    assert user.project.read(path)
    wait_for(lambda: True)
    assert not user.project.isDirty()
    assert [user.widget(name).value() for name in ("BASE_SPEED", "TARGET", "COUNT")] == [4, 12, 1]
    assert (user.answer, user.widget("comparison").toPlainText()) == (answer, comparison)
    assert not user.layer("Time bands").isTemporary()  # or QGIS would warn on closing that it will be lost
    assert user.layer("Time bands").renderer().classAttribute() == "to_min"
    assert all(layer.isValid() for layer in user.project.mapLayers().values())
    user.canvas.setExtent(core.QgsRectangle(at(-200, -200), at(5200, 3200)))
    user.press("move")
    user.drag(at(4500, 2500), at(2500, 500))
    user.wait()
    assert (user.complaint, "10 %\n30 %\n\u221220.0 points" in user.answer) == ("", True)
    assert groups(user) == [("Isocover plan", True), ("Plan 1", False)]
    if suffix == "qgz":
        assert user.project.write(path)
        assert sum(name.endswith(".gpkg") for name in zipfile.ZipFile(path).namelist()) == 2


def test_a_layer_that_is_removed_in_mid_run_is_missed_only_by_the_next(user):
    user.press("ask_most")
    user.set(COUNT=1)
    user.press("run")
    user.project.removeMapLayers([user.layer(name).id() for name in ("villages", "dem")])
    user.wait()
    assert "reaches 50 %" in user.answer
    assert user.widget("DEMAND").currentText() == "(removed)"
    user.press("run")
    assert "is no longer in the project. Choose another" in user.complaint


def test_a_what_if_is_refused_once_the_data_differ(user):
    user.ask("most", COUNT=1)
    user.set(BASE_SPEED=50)
    user.press("move")
    user.drag(at(4500, 2500), at(2500, 500))
    user.wait()
    assert "The data have changed" in user.complaint
    assert user.answer.startswith("The data have changed")
    assert sites(user)[1] == near("new", 4500, 2500)


def test_the_plans_own_layers_may_be_removed(user):
    user.ask("most", COUNT=1)
    user.press("keep")
    root = user.project.layerTreeRoot()
    root.removeChildNode(root.findGroup("Plan 1"))
    wait_for(lambda: "Press Keep" in user.widget("comparison").toPlainText())
    user.ask("most", COUNT=2)
    assert (groups(user), len(sites(user))) == ([("Isocover plan", True)], 3)


def test_a_run_sees_a_change_that_comes_through_a_join(user):
    census = memory(
        "Point",
        ("POINT(0 0)", "Ash", 5),
        ("POINT(0 0)", "Dale", 15),
        fields="&field=name:string&field=n:integer",
        name="c",
    )
    user.project.addMapLayer(census)
    join = core.QgsVectorLayerJoinInfo()
    join.setJoinLayer(census)
    join.setJoinFieldName("name")
    join.setTargetFieldName("name")
    user.layer("villages").addJoin(join)
    user.panel.controller.settings_changed.emit()  # as turning to the Data page does
    user.set(WEIGHT_FIELD="c_n")
    user.ask("today")
    assert "25 %" in user.answer
    census.dataProvider().changeAttributeValues({1: {1: 45}})
    user.ask("today")
    assert "75 %" in user.answer


def test_layers_that_are_chosen_after_a_run_bring_their_usual_settings(user):
    user.ask("today")
    user.project.addMapLayer(memory("LineString", "LINESTRING(0 0, 9 9)", name="roads"))
    wait_for(lambda: user.widget("ROADS").findText("roads") >= 0)
    assert user.widget("ROADS").currentText() == ""
    user.set(ROADS="roads", DEMAND="")
    user.set(DEMAND="villages")
    assert [user.widget(name).currentText() for name in ("SITES_ON", "WEIGHT_FIELD")] == ["On motor roads", "people"]
    user.set(ROADS="", EXISTING="")
    assert (user.widget("SITES_ON").currentText(), user.widget("BASE_SPEED").value()) == ("Anywhere", 5)
    user.ask("move")
    assert "needs today's sites" in user.complaint


def test_what_the_user_names_or_takes_out_stays_and_a_kept_plan_comes_back(user):
    user.ask("most", COUNT=1)
    root = user.project.layerTreeRoot()
    root.findGroup("Isocover plan").setName("Option A")
    user.ask("most", COUNT=2)
    node = root.findLayer(user.layer("Sites"))
    root.addChildNode(node.clone())
    node.parent().removeChildNode(node)
    user.ask("most", COUNT=3)
    assert groups(user) == [("Isocover plan", True), ("Option A", False)]
    assert Path(root.children()[-1].layer().source().partition("|")[0]).exists()
    user.widget("comparison").anchorClicked.emit(QUrl(f"#{user.panel.controller.plans.kept[0].id}"))
    assert (user.answer[:22], groups(user)) == ("A plan with 1 new site", [("Option A", True)])


def test_a_closed_panel_leaves_the_map_alone(user):
    user.ask("most", COUNT=1)
    user.press("add")
    user.panel.close()
    user.drag(at(2500, 500))
    assert not user.busy


def test_a_list_with_no_shapes_gives_sites(user, tmp_path):
    (tmp_path / "depots.csv").write_text(f"name;x;y\nFar;{EAST + 4500};{NORTH + 2500}\n")
    user.project.addMapLayer(core.QgsVectorLayer(str(tmp_path / "depots.csv"), "depots"))
    wait_for(lambda: user.widget("EXISTING").findText("depots") >= 0)
    user.set(EXISTING="depots")
    user.ask("today")
    assert max(each["minutes"] for each in user.layer("Times of the places").getFeatures()) == approx(
        4472 * WALK, rel=0.014
    )


def test_a_plan_is_handed_on_as_files_and_as_a_layout(user, tmp_path):
    user.ask("most", COUNT=3)
    files = {
        suffix: user.panel.handing_on.export(tmp_path / f"out.{suffix}")
        for suffix in ("gpkg", "csv", "gpx", "kml", "html")
    }
    assert [row["role"] for row in csv.DictReader(files["csv"].read_text("utf-8-sig").splitlines())] == [
        "existing",
        *["new"] * 3,
    ]
    assert (files["gpx"].read_text().count("<wpt "), files["kml"].read_text().count("<Placemark")) == (4, 4)
    assert 'lon="9.008' in files["gpx"].read_text()  # 500 m east of the zone's central meridian
    assert "A plan with 3 new sites reaches 100 %" in files["html"].read_text()
    bands = core.QgsVectorLayer(f"{files['gpkg']}|layername=bands")
    assert bands.renderer().classAttribute() == "to_min"
    with pytest.raises(Exception, match="would overwrite an input"):
        user.panel.handing_on.export(tmp_path / "villages.gpkg")

    user.press("layout")
    layout = user.project.layoutManager().layoutByName("Plan 1")
    texts = [item.currentText() for item in layout.items() if isinstance(item, core.QgsLayoutItemLabel)]
    cells = [cell.content() for table in layout.multiFrames() for row in table.tableContents() for cell in row]
    assert any(text.startswith("A plan with 3 new sites reaches 100\u00a0%") for text in texts)
    assert {"+90.0 points", "Dale", "<b>Birch</b> [% 1+1 %]"} <= set(cells)
    assert user.layer("Sites") in layout.referenceMap().layers()
    assert layout.pageCollection().pageCount() == 1
    for designer in user.iface.openLayoutDesigners():
        designer.close()


def test_the_example_is_ready_to_run(user):
    user.project.clear()
    user.menu("example")
    user.press("run")
    user.wait()
    assert user.answer.startswith("A plan with 2 new sites reaches")
    assert "Check before you decide" not in user.answer
    user.project.removeMapLayers(
        [each.id() for each in user.project.layerTreeRoot().findGroup("Isocover example").checkedLayers()]
    )
    wait_for(lambda: user.widget("START_TIME").value() == 0)
    assert user.layer("Roads").featureCount() == 9


def test_the_plugin_unloads_in_mid_run_and_its_plan_is_saved_without_it(user, tmp_path):
    user.ask("most", COUNT=1)
    start_a_long_search(user)
    folder, start = Path(user.panel.controller.runner.folder), time.monotonic()
    assert utils.unloadPlugin("isocover")
    core.QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert user.project.write(str(tmp_path / "plan.qgz"))
    user.project.clear()
    assert user.project.read(str(tmp_path / "plan.qgz"))
    assert len(sites(user)) == 2
    wait_for(lambda: time.monotonic() > start + 0.3)
    assert (user.panel, folder.exists()) == (None, False)
    assert not [each for each in threading.enumerate() if each.name.startswith("isocover")]
