"""Saving and opening projects, those of later versions among them, and reloading the plugin."""

import json
import shutil
from pathlib import Path

from qgis import utils
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication

from panel import attached_packages, drag_site, open_project, reopen, settle, stored


def store(user, settings):
    """Put settings in the project, as another version would."""
    user.project.writeEntry("isocover", "settings", json.dumps(settings))


def bar_messages(user):
    return [item.text() for item in user.iface.messageBar().items() if item.title() == "Isocover"]


def open_with_broken_layers(user, path):
    """QGIS asks what to do with them. The answer is to keep them."""

    def answer():
        if dialog := QApplication.activeModalWidget():
            dialog.reject()

    timer = QTimer(interval=50, timeout=answer)
    timer.start()
    open_project(user, path)
    timer.stop()


def test_what_a_later_version_added_to_the_format_survives_a_run_and_a_save(user, tmp_path):
    user.ask("most", COUNT=1)
    user.press("keep")
    settings = stored(user)
    known = settings["plans"][0]
    known["colour"] = "red"
    known["handout"]["figures"][0]["spread"] = 0.6
    package = Path(user.project.createAttachedFile("isocover.gpkg"))
    package.write_bytes(b"of a later version")
    unknown = {**known, "question": "busy", "id": "2", "package": user.project.attachmentIdentifier(str(package))}
    settings["plans"].insert(0, unknown)
    settings["data"]["SEASON"] = "winter"
    settings["guessed"].append("SEASON")
    settings["asked"]["most"]["JOB_TIME"] = 50
    settings["service"] = "ambulance"
    store(user, settings)

    reopen(user, tmp_path / "later.qgz")
    assert "reaches 50 %" in user.answer
    user.ask("most", COUNT=2)
    assert ("reaches 80 %" in user.answer, user.complaint) == (True, "")
    assert "does not know: JOB_TIME, SEASON, service." in user.notice
    assert "plans that this version cannot open" in user.notice
    reopen(user, tmp_path / "later.qgz")

    after = stored(user)
    assert after["plans"][:2] == [unknown, known]
    assert (after["data"]["SEASON"], after["service"]) == ("winter", "ambulance")
    assert after["asked"]["most"] == {"COUNT": 2, "JOB_TIME": 50}
    assert "SEASON" in after["guessed"]
    assert Path(user.project.resolveAttachmentIdentifier(unknown["package"])).read_bytes() == b"of a later version"


def test_a_plan_with_a_value_of_a_later_version_is_shown_but_not_changed(user, tmp_path):
    user.ask("most", COUNT=1)
    settings = stored(user)
    settings["plans"][0]["values"]["JOB_TIME"] = 50
    store(user, settings)
    reopen(user, tmp_path / "later.qgz")
    drag_site(user, (4500, 2500), (2500, 500))
    assert "A newer Isocover made this plan" in user.complaint
    assert "reaches 50 %" in user.answer


def test_a_later_format_and_its_files_are_left_alone(user, tmp_path):
    user.ask("most", COUNT=1)
    names = {Path(path).name for path in user.panel.controller.plans.shown.files}
    store(user, {"version": 3})
    reopen(user, tmp_path / "later.qgz")
    root = user.project.layerTreeRoot()
    root.removeChildNode(root.findGroup("Isocover plan"))
    settle()
    user.set(BASE_SPEED=7)
    user.ask("most", COUNT=2)
    user.ask("most", COUNT=3)
    assert "A newer Isocover" in user.notice
    assert len(attached_packages(user)) == 2
    reopen(user, tmp_path / "later.qgz")
    assert stored(user) == {"version": 3}
    assert names <= {Path(path).name for path in user.project.attachedFiles()}


def test_a_qgs_project_says_where_its_plans_are_and_a_copy_without_them_says_so_too(user, tmp_path):
    user.ask("most", COUNT=1)
    user.iface.messageBar().clearWidgets()
    assert user.project.write(str(tmp_path / "plan.qgz"))
    assert not bar_messages(user)
    assert user.project.write(str(tmp_path / "plan.qgs"))
    assert user.project.write(str(tmp_path / "plan.qgs"))
    (advice,) = bar_messages(user)
    assert '"plan_attachments.zip"' in advice

    shutil.copyfile(tmp_path / "plan.qgs", tmp_path / "copy.qgs")
    open_with_broken_layers(user, tmp_path / "copy.qgs")
    assert '"copy_attachments.zip", which is missing' in user.notice
    assert user.notice in bar_messages(user)

    user.set(BASE_SPEED=4)  # which writes the settings anew
    assert user.project.write()
    user.project.clear()
    shutil.copyfile(tmp_path / "plan_attachments.zip", tmp_path / "copy_attachments.zip")
    open_project(user, tmp_path / "copy.qgs")
    assert ("reaches 50 %" in user.answer, user.notice) == (True, "")
    assert user.layer("Sites").featureCount() == 2


def test_a_plan_whose_files_are_missing_goes_with_its_group(user, tmp_path):
    user.ask("most", COUNT=1)
    assert user.project.write(str(tmp_path / "plan.qgs"))
    (tmp_path / "plan_attachments.zip").unlink()
    open_with_broken_layers(user, tmp_path / "plan.qgs")
    assert user.notice
    root = user.project.layerTreeRoot()
    root.removeChildNode(root.findGroup("Isocover plan"))
    settle()
    assert (user.notice, stored(user)["plans"]) == ("", [])


def test_the_panel_of_a_reloaded_plugin_no_longer_writes_the_settings(user):
    user.ask("most", COUNT=1)
    user.press("keep")
    old_controller = user.panel.controller  # as a traceback or the Python console may hold it
    utils.unloadPlugin("isocover")
    assert utils.loadPlugin("isocover")
    assert utils.startPlugin("isocover")
    user.menu("isocover")
    assert user.panel.controller is not old_controller
    user.ask("most", COUNT=2)
    assert not user.complaint
    assert "Share of people within 10 min\n10 %\n80 %" in user.answer
    user.press("keep")
    user.project.layerTreeRoot().findGroup("Plan 1").setName("Option A")
    settle()
    villages = user.layer("villages")
    villages.startEditing()
    villages.changeAttributeValue(1, villages.fields().indexOf("people"), 110)
    settle()
    villages.rollBack()
    assert [plan["name"] for plan in stored(user)["plans"]] == ["Option A", "Plan 2"]
    assert len(attached_packages(user)) == 2
