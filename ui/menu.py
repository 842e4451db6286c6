"""The plugin's menu and toolbar button, and the panel that they open."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser, QVBoxLayout

from ..processing_provider.text import PLUGIN_FOLDER, icon, tr
from ..solver import IsocoverError
from ..solver.spec.algorithms import ALGORITHMS
from .attached_layers import AttachedLayers
from .example import load_example
from .panel.attachment_warnings import AttachmentWarnings
from .panel.dock import Panel

_PANEL_LETTERS = 60  # the panel's first width
_HELP_SIZE = 900, 720  # pixels


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._help: Any = None
        self._panel: Panel | None = None
        self._attached = AttachedLayers(QgsProject.instance())
        self._attachment_warnings = AttachmentWarnings(QgsProject.instance(), iface.messageBar())
        self._menu = iface.pluginMenu().addMenu(icon("isocover"), "&Isocover")
        self._opener = _add(self._menu, "isocover", tr("Plan sites"), self.show_panel)
        iface.addToolBarIcon(self._opener)
        tools = self._menu.addMenu(tr("Toolbox"))
        for algorithm in ALGORITHMS.values():
            _add(
                tools,
                algorithm.id,
                tr("{algorithm}…").format(algorithm=tr(algorithm.label)),
                partial(self._open, algorithm.id),
            )
        self._menu.addSeparator()
        _add(self._menu, "example", tr("Load example"), self._load_example)
        _add(self._menu, "help", tr("Help"), self._show_help)

    def remove(self) -> None:
        if self._panel is not None:
            self._panel.shut()
            self._iface.removeDockWidget(self._panel)
            _discard(self._panel)
        self._attachment_warnings.remove()
        self._attached.remove()
        self._iface.removeToolBarIcon(self._opener)
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        _discard(self._menu)
        if self._help is not None:
            _discard(self._help)

    def show_panel(self) -> Panel:
        """The panel is made on first use, so that it costs a user who never opens it nothing."""
        if self._panel is None:
            self._panel = Panel(self._iface)
            self._iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self._panel, raiseTab=True)
            width = _PANEL_LETTERS * self._panel.fontMetrics().averageCharWidth()
            self._iface.mainWindow().resizeDocks([self._panel], [width], Qt.Orientation.Horizontal)
        self._panel.setUserVisible(True)
        return self._panel

    def _open(self, algorithm: str) -> None:
        if QgsApplication.processingRegistry().providerById("gdal") is None:  # the Processing plugin adds that one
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
        except IsocoverError as error:
            self._complain(error.brief)
        except OSError as error:
            text = tr("The example cannot be written. Free some disk space, and try again. Details: {details}")
            self._complain(text.format(details=error))
        else:
            panel = self.show_panel()
            panel.controller.replace_settings(data, "most", asked)
            panel.show_question()

    def _show_help(self) -> None:
        if self._help is None:
            self._help = QDialog(self._iface.mainWindow())
            self._help.setWindowTitle(tr("Isocover help"))
            self._help.resize(*_HELP_SIZE)
            browser = QTextBrowser()
            browser.setOpenExternalLinks(True)
            browser.setSource(QUrl.fromLocalFile(str(PLUGIN_FOLDER / "docs" / "tutorial.md")))
            QVBoxLayout(self._help).addWidget(browser)
        self._help.show()

    def _complain(self, text: str) -> None:
        self._iface.messageBar().pushCritical("Isocover", escape(text, quote=False))


def _discard(widget: Any) -> None:
    widget.setParent(None)  # or it would stay in the window, beside that of a reloaded plugin, until it is deleted
    widget.deleteLater()


def _add(menu: Any, name: str, text: str, slot: Callable[[], Any]) -> Any:
    action = menu.addAction(icon(name), text)
    action.setObjectName(f"isocover_{name}")
    action.triggered.connect(lambda: slot())
    return action
