"""Old and missing packages."""

import subprocess
import sys
import types

import pytest
import scipy.optimize
import shapely
from pytest import approx

import headless
from isocover.solver import MissingPackageError, Study, cover
from support import WALK, rectangle

STUDY = Study(rectangle(1000, 1000), count=3, cell_size=50, gap=20)
THREE_CIRCLES = 65**0.5 / 16 * 1000 * WALK


@pytest.mark.parametrize(
    ("platform", "in_qgis", "remedy"),
    [
        ("linux", False, "pip install --upgrade scipy shapely"),
        ("win32", True, "long-term release of QGIS"),
        ("darwin", True, "current QGIS for macOS"),
        ("linux", True, "Debian 12 or Ubuntu 22.04"),
    ],
)
def test_old_packages_are_named_with_the_version_and_the_remedy(monkeypatch, platform, in_qgis, remedy):
    monkeypatch.setattr(scipy, "__version__", "1.5.1")
    monkeypatch.setattr(shapely, "__version__", "1.7.0")
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setitem(sys.modules, "qgis", types.ModuleType("qgis"))
    if not in_qgis:
        monkeypatch.delitem(sys.modules, "qgis")
    with pytest.raises(MissingPackageError, match=rf"scipy 1.8 or later .*1.5.1.* shapely 1.8 or later .*{remedy}"):
        cover(STUDY)


def test_the_scipy_that_can_crash_is_refused(monkeypatch):
    monkeypatch.setattr(scipy, "__version__", "1.10.0")
    with pytest.raises(MissingPackageError, match=r"scipy 1\.10\.1 or later"):
        cover(STUDY)


@pytest.mark.parametrize("version", ["0+unknown", "0+untagged.1.g5a3e9d1", "unknown"])
def test_a_version_that_cannot_be_read_passes(monkeypatch, version):
    monkeypatch.setattr(shapely, "__version__", version)
    assert cover(STUDY, outputs=[]).radius_min == approx(THREE_CIRCLES, rel=1e-5)


def test_sites_are_refined_without_milp(monkeypatch):
    monkeypatch.delattr(scipy.optimize, "milp", raising=False)
    assert cover(STUDY, outputs=[]).radius_min == approx(THREE_CIRCLES, rel=1e-5)


def in_a_new_process(code):
    prelude = f"import sys; sys.path[:0] = {[str(headless.ROOT / name) for name in ('scripts', 'tests')]}\n"
    done = subprocess.run([sys.executable, "-c", prelude + code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_solver_loads_with_neither_scipy_nor_numpys_typing():
    code = """
sys.modules.update(dict.fromkeys(["numpy.typing", "scipy", "shapely", "pyproj"]))
import headless; headless.load_package()
import isocover.solver.cli
"""
    assert in_a_new_process(code) == ""


@pytest.mark.skipif(not hasattr(scipy.optimize, "milp"), reason="needs SciPy 1.9")
def test_highs_that_other_code_started_with_more_threads_still_serves():
    code = """
import scipy.optimize, cases
scipy.optimize.milp([1], options={"threads": 3})
from isocover.solver import Study, cover
from support import rectangle
print(cover(Study(rectangle(1000, 1000), count=3, cell_size=50, gap=20), outputs=[]).radius_min)
"""
    assert float(in_a_new_process(code)) == approx(THREE_CIRCLES, rel=1e-5)
