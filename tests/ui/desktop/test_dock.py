"""The panel's buttons and messages, used with the mouse."""

import pytest
from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QScrollArea, QTabWidget

from desktop import wait_for
from panel import groups, settle, sites, start_a_long_search


def double_click(user, name, across):
    """Click twice on one spot of the panel, whatever is there by then. `across` is a share of the button's width."""
    settle()
    button = user.widget(name)
    inside = button.rect().center()
    inside.setX(round(across * button.width()))
    spot = button.mapTo(user.panel, inside)
    for _ in range(2):
        widget = user.panel.childAt(spot)
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=widget.mapFrom(user.panel, spot))
        QTest.qWait(20)


def turn_to(user, page):
    user.panel.findChild(QTabWidget).setCurrentIndex(page)


@pytest.mark.parametrize("across", [0.1, 0.9])
def test_a_double_click_on_run_does_not_cancel(user, across):
    turn_to(user, 1)
    user.set(COUNT=1)
    double_click(user, "run", across)
    user.wait()
    assert "reaches 50 %" in user.answer


def test_a_double_click_on_next_or_cancel_does_not_run(user):
    turn_to(user, 0)
    double_click(user, "next", 0.5)
    assert (user.busy, "press Run" in user.answer) == (False, True)
    start_a_long_search(user)
    double_click(user, "cancel", 0.5)
    assert (user.busy, user.widget("status").text()) == (False, "Cancelled. Nothing was changed.")
    user.project.clear()
    assert not user.widget("status").text()


def dots(user):
    bands = [item for item in user.canvas.scene().items() if isinstance(item, QgsRubberBand) and item.size()]
    return [point for band in bands for point in band.asGeometry().asMultiPoint()]


def test_a_search_shows_its_best_sites_and_can_be_stopped_with_them(user):
    user.project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    assert not user.widget("stop").isVisible()
    start_a_long_search(user)
    wait_for(lambda: dots(user))
    area = user.layer("boundary")
    extent = user.canvas.mapSettings().layerExtentToOutputExtent(area, area.extent())
    assert [extent.contains(dot) for dot in dots(user)] == [True] * 60
    assert user.widget("stop").isVisible()
    double_click(user, "stop", 0.5)
    user.wait()
    assert [role for role, _, _ in sites(user)].count("new") == 60
    assert "You stopped the search" in user.answer
    assert (dots(user), user.widget("stop").isVisible()) == ([], False)


def test_cancel_takes_the_dots_away(user):
    start_a_long_search(user)
    wait_for(lambda: dots(user))
    user.press("cancel")
    assert (dots(user), groups(user)) == ([], [])


def test_a_long_complaint_is_whole_and_leaves_room_for_the_pages(user):
    text = " ".join(f"Sentence {number} names a cause." for number in range(200))
    user.panel.controller.complained.emit(text)
    settle()
    label = user.widget("complaint")
    area = next(area for area in user.panel.findChildren(QScrollArea) if area.isAncestorOf(label))
    assert user.complaint == text
    assert label.height() >= label.heightForWidth(label.width())
    assert 0 < area.height() < user.panel.height() / 3
    user.panel.controller.complained.emit("")
    assert not area.isVisible()


def test_an_error_names_a_setting_as_the_panel_does(user):
    user.set(SITES_ON="On motor roads")
    user.ask("most", COUNT=1)
    assert '"New sites stand"' in user.complaint
    assert "SITES_ON" not in user.complaint
