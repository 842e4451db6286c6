"""The plugin's menu and toolbar button, and the panel that they open."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser, QVBoxLayout

from ..processing_provider.text import PLUGIN_FOLDER, icon, tr
from ..solver import IsocoverError
from ..solver.spec.algorithms import ALGORITHMS
from .attached_layers import AttachedLayers
from .example import load_example
from .panel.dock import Panel

_PANEL_LETTERS = 60  # its first width


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._help: Any = None
        self._panel: Panel | None = None
        self._attached = AttachedLayers(QgsProject.instance())
        self._menu = iface.pluginMenu().addMenu(icon("isocover"), "&Isocover")
        self._opener = _add(self._menu, "isocover", tr("Plan sites"), self.show_panel)
        iface.addToolBarIcon(self._opener)
        tools = self._menu.addMenu(tr("Toolbox"))
        for algorithm in ALGORITHMS.values():
            _add(tools, algorithm.id, tr(algorithm.label) + "…", partial(self._open, algorithm.id))
        self._menu.addSeparator()
        _add(self._menu, "example", tr("Load example"), self._load_example)
        _add(self._menu, "help", tr("Help"), self._show_help)

    def remove(self) -> None:
        if self._panel is not None:
            self._panel.shut()
            self._iface.removeDockWidget(self._panel)
            self._panel.deleteLater()
        self._attached.remove()
        self._iface.removeToolBarIcon(self._opener)
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        self._menu.deleteLater()
        if self._help is not None:
            self._help.deleteLater()

    def show_panel(self) -> Panel:
        """The panel is made on first use, so that it costs a user who never opens it nothing."""
        if self._panel is None:
            self._panel = Panel(self._iface)
            right = Qt.DockWidgetArea.RightDockWidgetArea
            self._iface.addTabifiedDockWidget(right, self._panel, [], True)
            width = _PANEL_LETTERS * self._panel.fontMetrics().averageCharWidth()
            self._iface.mainWindow().resizeDocks([self._panel], [width], Qt.Orientation.Horizontal)
        self._panel.setUserVisible(True)
        return self._panel

    def _open(self, algorithm: str) -> None:
        if QgsApplication.processingRegistry().providerById("gdal") is None:
            self._complain(tr("Turn on the Processing plugin first, under Plugins > Manage and Install Plugins."))
            return
        import processing

        processing.execAlgorithmDialog(f"isocover:{algorithm}", {})

    def _load_example(self) -> None:
        # It gets a project of its own, or it would replace the choices that were made for the user's data.
        if QgsProject.instance().mapLayers() and not self._iface.newProject(True):
            return
        try:
            data, asked = load_example(self._iface.mapCanvas())
        except (IsocoverError, OSError) as error:
            self._complain(str(error))
        else:
            panel = self.show_panel()
            panel.controller.replace_settings(data, "most", asked)
            panel.show_question()

    def _show_help(self) -> None:
        if self._help is None:
            self._help = QDialog(self._iface.mainWindow())
            self._help.setWindowTitle(tr("Isocover help"))
            self._help.resize(900, 720)
            browser = QTextBrowser()
            browser.setOpenExternalLinks(True)
            browser.setSource(QUrl.fromLocalFile(str(PLUGIN_FOLDER / "docs" / "tutorial.md")))
            QVBoxLayout(self._help).addWidget(browser)
        self._help.show()

    def _complain(self, text: str) -> None:
        self._iface.messageBar().pushCritical("Isocover", text)


def _add(menu: Any, name: str, text: str, slot: Callable[[], Any]) -> Any:
    action = menu.addAction(icon(name), text)
    action.setObjectName(f"isocover_{name}")
    action.triggered.connect(lambda: slot())
    return action
