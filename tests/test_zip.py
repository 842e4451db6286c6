"""The ZIP, unpacked into a clean profile and run through qgis_process."""

import configparser
import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from pytest import approx
from shapely.geometry import mapping

import cases
import headless
from isocover.solver.version import VERSION
from support import WALK, hills, raster, rectangle

QGIS_PROCESS = shutil.which("qgis_process.bin") or shutil.which("qgis_process")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "isocover.zip"
    subprocess.run([sys.executable, headless.ROOT / "scripts" / "package", path], check=True)
    return path


def test_the_zip_meets_the_plugin_repositorys_rules(archive):
    with zipfile.ZipFile(archive) as files:
        names, metadata = files.namelist(), files.read("isocover/metadata.txt").decode()
    assert {name.split("/")[0] for name in names} == {"isocover"}
    assert {"isocover/LICENSE", "isocover/__init__.py", "isocover/docs/tutorial.md"} <= set(names)
    assert not [name for name in names if name.split("/")[1] in ("tests", "scripts") or name.endswith((".pyc", ".so"))]
    assert archive.stat().st_size < 25e6
    parser = configparser.ConfigParser()
    parser.read_string(metadata)
    general = dict(parser["general"])  # fails on a bare per cent sign
    assert (general["version"], general["qgismaximumversion"]) == (VERSION, "4.99")
    assert "supportsqt6" not in general
    assert "SciPy" in general["about"]
    assert f"isocover/{general['icon']}" in names


@pytest.fixture(scope="module")
def process(archive, tmp_path_factory):
    """Run qgis_process on a profile with the plugin, where the modules in `without` cannot be imported."""
    pytest.importorskip("qgis.core", reason="needs QGIS's Python")
    home = tmp_path_factory.mktemp("home")
    shutil.unpack_archive(archive, home / "profiles" / "default" / "python" / "plugins")
    (home / "sitecustomize.py").write_text(
        "import os, sys\nsys.modules.update(dict.fromkeys(os.environ['WITHOUT'].split()))\n"
    )
    environment = {"PATH": "/usr/bin:/bin", "QT_QPA_PLATFORM": "offscreen", "LANG": "C.UTF-8"}
    environment |= dict.fromkeys(["HOME", "QGIS_CUSTOM_CONFIG_PATH", "PYTHONPATH", "XDG_RUNTIME_DIR"], str(home))

    def call(*arguments, without="skfmm rasterio pyogrio"):
        command = [QGIS_PROCESS, *map(os.fspath, arguments)]
        return subprocess.run(
            command, env={**environment, "WITHOUT": without}, capture_output=True, text=True, check=False
        )

    assert call("plugins", "enable", "isocover").returncode == 0
    return call


@pytest.fixture
def inputs(tmp_path):
    area = {
        "type": "Feature",
        "properties": {},
        "geometry": mapping(rectangle(3000, 2000, crs="EPSG:4326").geometries[0]),
    }
    (tmp_path / "área.geojson").write_text(json.dumps(area))
    return f"AREA={tmp_path}/área.geojson"


def results(call):
    assert call.returncode == 0, call.stderr
    return json.loads(call.stdout)["results"]


def test_cover_runs_with_neither_scikit_fmm_nor_rasterio(process, inputs, tmp_path):
    dem = raster(tmp_path / "flat.tif", lambda x, y: 300, (-500, -500, 3500, 2500), 25)
    arguments = "run", "isocover:cover", "--json", "--", inputs, f"DEM={dem.source}", "COUNT=2"
    found = results(process(*arguments, f"SITES={tmp_path}/sites.gpkg", f"ISOCHRONES={tmp_path}/isochrones.gpkg"))
    assert found["RADIUS"] == approx(1250 * WALK, rel=0.02)
    assert found["LOWER_BOUND"] >= found["RADIUS"] / 1.01
    assert (tmp_path / "isochrones.gpkg").exists()
    marching = process(*arguments, "ENGINE=2", "SLOPE_MODE=1")
    assert marching.returncode != 0
    assert "sudo apt install python3-scikit-fmm" in marching.stdout + marching.stderr


def test_without_scipy_the_plugin_loads_and_says_how_to_get_it(process, inputs):
    call = process("run", "isocover:cover", "--", inputs, "COUNT=2", without="scipy shapely")
    assert "sudo apt install python3-scipy python3-shapely" in call.stderr
    assert "Traceback" not in call.stderr


def test_the_shipped_model_chains_three_algorithms(process, inputs, tmp_path):
    dem = raster(tmp_path / "dem.tif", hills, (-500, -500, 3500, 2500), 50)
    model = headless.ROOT / "docs" / "speed-cover-reserve.model3"
    outputs = {"speed:Speed": "speed.tif", "cover:Main sites": "main.gpkg", "reserve:Reserve sites": "reserve.gpkg"}
    given = [f"{name}={tmp_path / file}" for name, file in outputs.items()]
    results(process("run", model, "--json", "--", inputs, f"DEM={dem.source}", "COUNT=2", *given))

    def worst(file):
        return max(cases.read(tmp_path / file).column("worst_min"))

    # The separation is half the radius of the step before: a number that feeds a later step.
    direct = [inputs, f"SPEED={tmp_path}/speed.tif", f"EXISTING={tmp_path}/main.gpkg", "COUNT=0", "SECOND_COUNT=2"]
    separation = f"SEPARATION={worst('main.gpkg') / 2}"
    again = results(process("run", "isocover:reservecover", "--json", "--", *direct, separation))
    assert worst("main.gpkg") == approx(again["RADIUS"])
    assert worst("main.gpkg") > 1.2 * 1250 * WALK
    assert worst("reserve.gpkg") == approx(again["SECOND_RADIUS"])
    assert again["SECOND_RADIUS"] > 1.1 * again["RADIUS"]
