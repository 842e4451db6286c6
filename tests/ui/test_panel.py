"""Starts QGIS Desktop with the ZIP installed, and runs the tests of `in_desktop.py` inside it."""

from pathlib import Path

import pytest

import desktop


def test_the_panel_in_qgis_desktop(tmp_path):
    pytest.importorskip("qgis.core", reason="needs QGIS's Python")
    arguments = ["pytest", "-q", "--tb=short", "-p", "no:cacheprovider", str(Path(__file__).with_name("in_desktop.py"))]
    run = desktop.run_in_desktop(tmp_path, arguments, 400)
    assert run.returncode == 0, run.stdout + run.stderr[-3000:]
    assert " passed" in run.stdout
