"""Translations and icons."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator
from qgis.PyQt.QtGui import QIcon

PLUGIN_FOLDER = Path(__file__).parent.parent
CONTEXT = "Isocover"


def tr(text: str) -> str:
    return str(QCoreApplication.translate(CONTEXT, text))


def file_filter(kind: str, patterns: str) -> str:
    """Write a kind of file as Qt's file dialogs need it, in any language."""
    return f"{kind} ({patterns})"


def icon(name: str) -> Any:
    return QIcon(str(PLUGIN_FOLDER / "icons" / f"{name}.svg"))


def install_translation(folder: Path = PLUGIN_FOLDER / "ui" / "i18n") -> Any:
    """Use the translation for QGIS's language, if there is one, and return it."""
    translator = QTranslator()
    if translator.load(QLocale(QgsApplication.locale()), "isocover", "_", str(folder)):
        QCoreApplication.installTranslator(translator)
        return translator
    return None


def remove_translation(translator: Any) -> None:
    if translator is not None:
        QCoreApplication.removeTranslator(translator)
