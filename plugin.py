"""The object that QGIS loads: it adds the Processing provider and, on the desktop, the menu."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .processing_provider.provider import Provider
from .processing_provider.text import install_translation, remove_translation
from .ui.loading import style_on_load


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._menu: Any = None
        self._translator = install_translation()

    def initProcessing(self) -> None:
        """qgis_process calls this alone, with no iface."""
        if self._provider is None:
            self._provider = Provider(style_on_load)
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .ui.menu import Menu

        self.initProcessing()
        self._menu = Menu(self._iface)

    def unload(self) -> None:
        if self._menu is not None:
            self._menu.remove()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("isocover")
        remove_translation(self._translator)
        self._menu = None
        self._provider = None
        self._translator = None
