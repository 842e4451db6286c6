"""The fixture `user` and the helpers of the tests in `ui/desktop/`, which run inside QGIS Desktop.

The ground is flat and walked at 5 km/h, so 10 minutes are 833 m. Today's station stands in the first village.
"""

import json
import sys

import pytest
from pytest import approx
from qgis import core
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtTest import QTest
from toolbox import memory

from desktop import User, wait_for
from support import EAST, NORTH, UTM, raster

VILLAGES = {
    "Ash": (500, 500, 10),
    "<b>Birch</b> [% 1+1 %]": (2500, 500, 20),
    "Cole": (4500, 500, 30),
    "Dale": (4500, 2500, 40),
}


def at(x, y):
    return core.QgsPointXY(EAST + x, NORTH + y)


def saved(layer, folder):
    path = str(folder / f"{layer.name()}.gpkg")
    core.QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, path, layer.transformContext(), core.QgsVectorFileWriter.SaveVectorOptions()
    )
    return core.QgsVectorLayer(path, layer.name())


@pytest.fixture
def user(tmp_path, monkeypatch):
    faults = []
    monkeypatch.setattr(sys, "excepthook", lambda *fault: faults.append(fault))  # what a slot raises ends up here
    user = User()
    user.project.clear()
    user.menu("isocover")
    villages = ((f"POINT({x} {y})", name, people) for name, (x, y, people) in VILLAGES.items())
    layers = [
        memory("Polygon", "POLYGON((0 0, 5000 0, 5000 3000, 0 3000, 0 0))", name="boundary"),
        memory("Point", *villages, fields="&field=name:string&field=people:integer", name="villages", crs="EPSG:4326"),
        memory("Point", ("POINT(500 500)", "Old", 3), fields="&field=name:string&field=crew:integer", name="stations"),
    ]
    dem = raster(tmp_path / "dem.tif", lambda x, y: 100, (-500, -500, 5500, 3500), 50)
    user.project.addMapLayers([core.QgsRasterLayer(dem.source, "dem"), *(saved(each, tmp_path) for each in layers)])
    wait_for(lambda: user.widget("DEM").currentText())
    user.project.setCrs(core.QgsCoordinateReferenceSystem(UTM))
    user.canvas.setExtent(core.QgsRectangle(at(-200, -200), at(5200, 3200)))
    yield user
    assert not faults


def sites(user, layer="Sites"):
    return [
        (each["role"], each.geometry().asPoint().x() - EAST, each.geometry().asPoint().y() - NORTH)
        for each in user.layer(layer).getFeatures()
    ]


def near(role, x, y):
    return role, approx(x, abs=45), approx(y, abs=45)


def groups(user):
    return [(each.name(), each.itemVisibilityChecked()) for each in user.project.layerTreeRoot().findGroups()]


def start_a_long_search(user):
    user.set(DEMAND="")
    user.press("ask_worst")
    user.set(COUNT=60, GAP=0, TIME_LIMIT=1e5)
    said = []
    user.panel.controller.worker.said.connect(said.append)
    user.press("run")
    wait_for(lambda: any(line.startswith("Best so far") for line in said) or not user.busy, 60)
    assert user.busy, (user.complaint, said)


def settle():
    """Let QGIS and the panel finish what they do after a change to the project."""
    QTest.qWait(50)


def stored(user):
    """Return the panel's settings as the project holds them."""
    return json.loads(user.project.readEntry("isocover", "settings")[0])


def attached_packages(user):
    return [path for path in user.project.attachedFiles() if path.endswith(".gpkg")]


def reopen(user, path):
    """Save the project under this path, and open it again."""
    assert user.project.write(str(path))
    open_project(user, path)


def open_project(user, path):
    user.project.clear()
    assert user.project.read(str(path))
    settle()
    user.canvas.setExtent(core.QgsRectangle(at(-200, -200), at(5200, 3200)))


def drag_site(user, start, end):
    if not user.widget("move").isChecked():
        user.press("move")
    user.drag(at(*start), at(*end))
    user.wait()


def show_kept(user, name):
    """Follow a plan's link on the Compare page."""
    (plan,) = [plan for plan in user.panel.controller.plans.kept if plan.name == name]
    user.widget("comparison").anchorClicked.emit(QUrl(f"#{plan.id}"))


def print_layout(user):
    """Press Layout, close the window that opens, and return the layout."""
    user.press("layout")
    designer = user.iface.openLayoutDesigners()[-1]
    layout = designer.layout()
    designer.close()
    return layout
