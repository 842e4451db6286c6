"""Takes the manual's pictures of the panel and the handout, on the example. Start it with scripts/screenshots."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import desktop
import headless

IMAGES = headless.ROOT / "docs" / "images"
_JPEG_QUALITY = 85
_SMALLEST_PNG = 0  # for a PNG, Qt's "quality" only sets the compression


def take() -> None:
    from qgis.core import QgsLayoutExporter
    from qgis.PyQt.QtTest import QTest
    from qgis.PyQt.QtWidgets import QDockWidget, QTabWidget

    user = desktop.User()
    window = user.iface.mainWindow()

    def save(widget: object, name: str) -> None:
        QTest.qWait(500)
        desktop.wait_for(lambda: not user.canvas.isDrawing())
        quality = _JPEG_QUALITY if name.endswith(".jpg") else _SMALLEST_PNG
        widget.grab().save(str(IMAGES / name), quality=quality)

    window.findChild(QDockWidget, "Browser").hide()
    user.menu("example")
    user.panel.findChild(QTabWidget).setCurrentIndex(0)
    save(user.panel, "data.png")
    user.press("run")
    user.wait()
    user.canvas.setExtent(user.layer("District").extent().scaled(1.08))
    save(window, "screenshot.jpg")
    user.press("layout")
    layout = user.iface.openLayoutDesigners()[-1].layout()
    page = QgsLayoutExporter(layout).renderPageToImage(0, dpi=80)
    page.save(str(IMAGES / "handout.jpg"), quality=88)


if __name__ == "__main__":
    if sys.argv[1:] == ["inside"]:
        take()
    else:
        with tempfile.TemporaryDirectory(dir=Path.home()) as home:  # QGIS marks layers in the temporary folder
            run = desktop.run_in_desktop(Path(home), ["screenshots", "inside"], 300)
        sys.exit(run.stderr if run.returncode else 0)
