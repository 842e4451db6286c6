"""The plugin's menu."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser, QVBoxLayout

from ..processing_provider.text import PLUGIN_FOLDER, icon, tr
from ..solver import IsocoverError
from ..solver.spec.algorithms import ALGORITHMS
from .example import load_example


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._help: Any = None
        self._menu = iface.pluginMenu().addMenu(icon("isocover"), "&Isocover")
        for algorithm in ALGORITHMS.values():
            self._add(algorithm.id, tr(algorithm.label) + "…", partial(self._open, algorithm.id, {}))
        self._menu.addSeparator()
        self._add("example", tr("Load example"), self._load_example)
        self._add("help", tr("Help"), self._show_help)

    def remove(self) -> None:
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        self._menu.deleteLater()
        if self._help is not None:
            self._help.deleteLater()

    def _add(self, name: str, text: str, slot: Callable[[], None]) -> None:
        action = self._menu.addAction(icon(name), text)
        action.setObjectName(f"isocover_{name}")
        action.triggered.connect(lambda: slot())

    def _open(self, algorithm: str, parameters: dict[str, Any]) -> None:
        if QgsApplication.processingRegistry().providerById("gdal") is None:
            self._complain(tr("Turn on the Processing plugin first, under Plugins > Manage and Install Plugins."))
            return
        import processing

        processing.execAlgorithmDialog(f"isocover:{algorithm}", parameters)

    def _load_example(self) -> None:
        try:
            parameters = load_example(self._iface.mapCanvas())
        except (IsocoverError, OSError) as error:
            self._complain(str(error))
        else:
            self._open("cover", parameters)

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
