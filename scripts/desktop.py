"""Drives the panel inside QGIS Desktop by its widgets, for the tests, the benchmark and the manual's pictures."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import headless

_NO_NEWS = """
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
"""
_START = """
import os, sys, traceback
from qgis.PyQt.QtCore import QTimer

def isocover_main():
    status = 1
    try:
        import runpy
        from qgis.utils import loadPlugin, startPlugin
        sys.stdout, sys.stderr, sys.argv = sys.__stdout__, sys.__stderr__, {arguments!r}
        loadPlugin("isocover") and startPlugin("isocover")
        runpy.run_module(sys.argv[0], run_name="__main__")
        status = 0
    except SystemExit as end:
        status = int(end.code or 0)
    except BaseException:
        traceback.print_exc()
    sys.stdout.flush()
    os._exit(status)

QTimer.singleShot(0, isocover_main)
"""


def start_desktop(home: Path, arguments: Sequence[str], seconds: float, **options: Any) -> subprocess.Popen[str]:
    """Install the ZIP in a new profile under `home`, start QGIS, and run a module there as `python -m` would.

    QGIS is ended after `seconds`. The `options` are those of `subprocess.Popen`.
    """
    _install(home)
    start_script = home / "start.py"
    start_script.write_text(_START.format(arguments=list(arguments)))
    # QGIS Desktop crashes at its start with no X server.
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x900x24"]
    qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", str(home), "--code", str(start_script)]
    command = [*screen, "timeout", str(seconds), *qgis]
    return subprocess.Popen(command, env=_environment(home), cwd=headless.ROOT, text=True, **options)


def run_in_desktop(home: Path, arguments: Sequence[str], seconds: float) -> subprocess.CompletedProcess[str]:
    """Do as `start_desktop` does, and wait for the end."""
    process = start_desktop(home, arguments, seconds, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    output, errors = process.communicate()
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def _install(home: Path) -> None:
    archive = home / "isocover.zip"
    profile = home / "profiles" / "default"
    subprocess.run([sys.executable, headless.ROOT / "scripts" / "package", archive], check=True, capture_output=True)
    shutil.unpack_archive(archive, profile / "python" / "plugins")
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text(_NO_NEWS)


def _environment(home: Path) -> dict[str, str]:
    own_paths = [str(headless.ROOT / folder) for folder in ("scripts", "benchmarks")]
    package_paths = [path for path in sys.path if "site-packages" in path]
    environment = {
        **os.environ,
        "QT_QPA_PLATFORM": "xcb",
        "PATH": "/usr/bin:/bin",
        "PYTHONPATH": os.pathsep.join(own_paths + package_paths),
        "HOME": str(home),
        "XDG_RUNTIME_DIR": str(home),
    }
    environment.pop("QGIS_CUSTOM_CONFIG_PATH", None)
    return environment


def wait_for(condition: Callable[[], Any], seconds: float = 120) -> None:
    from qgis.PyQt.QtTest import QTest

    end = time.monotonic() + seconds
    QTest.qWait(1)
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError
        QTest.qWait(5)


class User:
    """Does what a user can, and sees what a user sees."""

    def __init__(self) -> None:
        from qgis.core import QgsProject
        from qgis.utils import iface

        self.iface = iface
        self.project = QgsProject.instance()
        self.canvas = iface.mapCanvas()
        iface.mainWindow().resize(1400, 900)

    def menu(self, name: str) -> None:
        from qgis.PyQt.QtWidgets import QAction

        self.iface.pluginMenu().findChild(QAction, f"isocover_{name}").trigger()
        wait_for(lambda: True)

    @property
    def panel(self) -> Any:
        from qgis.PyQt.QtWidgets import QDockWidget

        return self.iface.mainWindow().findChild(QDockWidget, "isocover_panel")

    def widget(self, name: str) -> Any:
        """Of a question's fields, return the one that is shown."""
        from qgis.PyQt.QtWidgets import QWidget

        for widget in self.panel.findChildren(QWidget, name):
            form = widget.parent()
            is_of_other_question = form.isHidden() and form.objectName().startswith("form_")
            if not is_of_other_question:
                return widget
        raise LookupError(name)

    def press(self, name: str) -> None:
        if not self.widget(name).isEnabled():
            raise RuntimeError(f"{name} is disabled")
        self.widget(name).click()

    def set(self, **values: Any) -> None:
        """Type numbers, and pick texts from lists."""
        for name, value in values.items():
            widget = self.widget(name)
            if isinstance(value, str):
                texts = [widget.itemText(index) for index in range(widget.count())]
                widget.setCurrentIndex(texts.index(value))
                widget.activated.emit(widget.currentIndex())
            else:
                widget.setValue(value)

    def ask(self, question: str, **values: Any) -> None:
        self.press(f"ask_{question}")
        self.set(**values)
        self.press("run")
        self.wait()

    @property
    def busy(self) -> bool:
        return not self.widget("cancel").isHidden()

    def wait(self, seconds: float = 300) -> None:
        wait_for(lambda: not self.busy, seconds)

    @property
    def answer(self) -> str:
        return self.widget("answer").toPlainText().replace("\u00a0", " ")

    @property
    def complaint(self) -> str:
        return self.widget("complaint").text()

    @property
    def notice(self) -> str:
        return self.widget("notice").text()

    @property
    def comparison(self) -> str:
        return self.widget("comparison").toPlainText().replace("\u00a0", " ")

    def layer(self, name: str) -> Any:
        """Return the topmost layer of this name."""
        return next(node.layer() for node in self.project.layerTreeRoot().findLayers() if node.name() == name)

    def pixel(self, point: Any) -> Any:
        """Return where a point of the map is on the canvas."""
        from qgis.PyQt.QtCore import QPoint

        pixel = self.canvas.getCoordinateTransform().transform(point)
        return QPoint(round(pixel.x()), round(pixel.y()))

    def drag(self, start: Any, end: Any = None) -> None:
        """Press the mouse at one point of the map and let it go at another; with no other, click."""
        from qgis.PyQt.QtCore import Qt
        from qgis.PyQt.QtTest import QTest

        first = self.pixel(start)
        last = first if end is None else self.pixel(end)
        QTest.mousePress(self.canvas.viewport(), Qt.MouseButton.LeftButton, pos=first)
        QTest.mouseRelease(self.canvas.viewport(), Qt.MouseButton.LeftButton, pos=last)
