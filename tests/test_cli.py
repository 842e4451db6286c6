"""The command line and the pip package, in a plain environment with no QGIS."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString, box

import cases
import headless
from isocover.solver import cli, read_layer
from isocover.solver.base.errors import InputError
from isocover.solver.geodata.formats.vector_files import write_layer
from support import WALK, hills, layer, raster, rectangle

pyogrio = pytest.importorskip("pyogrio", reason="runs in the plain environment")
rasterio = pytest.importorskip("rasterio")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_layer(rectangle(3000, 2000, crs="EPSG:4326"), "in.gpkg", "park")
    write_layer(layer(box(1000, 800, 1400, 1200)), "in.gpkg", "lakes")
    write_layer(layer((100, 100), (2900, 1000), name_=["=1+1", None], beds=[None, 3]), "in.gpkg", "huts")
    write_layer(layer(LineString([(100, 100), (2900, 1900)]), highway=["primary"], level=[-1]), "in.gpkg", "roads")
    raster(tmp_path / "dem.tif", hills, (-500, -500, 3500, 2500), 0.001, "EPSG:4326")
    return tmp_path


AREA = "--area", "in.gpkg|layername=park", "--cell-size", "60"


def numbers(text):
    return {name: float(value) for name, value in (line.split("=") for line in text.split()) if value}


def test_cover_writes_a_geopackage_a_raster_and_a_report(folder, capsys):
    files = "--output", "out é.gpkg", "--time", "time.tif", "--report", "report.html"
    assert (
        cli.main(
            [
                "cover",
                *AREA,
                "--count",
                "1",
                "--existing",
                "in.gpkg|layername=huts",
                "--dem",
                "dem.tif",
                "--stay-inside",
                *files,
            ]
        )
        == 0
    )
    printed = capsys.readouterr()
    assert "On this grid, no plan with 1 new site can do this in less than" in printed.err
    assert set(pyogrio.list_layers("out é.gpkg")[:, 0]) == {
        "sites",
        "isochrones",
        "service_areas",
        "layer_styles",
        "bands",
        "worst_routes",
        "unreached",
    }
    sites = read_layer("out é.gpkg|layername=sites")
    assert (sites.column("name"), sites.column("beds")) == (["=1+1", None, None], [None, 3, None])
    with rasterio.open("time.tif") as time:
        assert time.dtypes == ("float32",)
        assert time.read(1, masked=True).max() == approx(numbers(printed.out)["RADIUS"])
    assert {path.name for path in folder.iterdir()} == {"in.gpkg", "dem.tif", *files[1::2]}


def test_choices_filters_conditions_and_csv_points(folder, capsys):
    x, y = layer((1500, 1000), crs="EPSG:4326").geometries[0].coords[0]
    (folder / "village.csv").write_text(f"name,LATITUDE,LONGITUDE\nMidway,{y},{x}\n")
    (folder / "above.csv").write_text(f"LATITUDE,LONGITUDE\n{y + 0.0001},{x}\n")  # not in the tunnel itself
    trip, village = ["evaluate", *AREA, "--existing", "in.gpkg|layername=huts|subset=beds IS NULL"], "village.csv"
    trip += ["--roads", "in.gpkg|layername=roads", "--output", "out.gpkg", "--quiet"]
    for more, pace in [
        (["--demand", f"{village}|crs=EPSG:4326"], 0.001),
        (["--demand", f"{village}|crs=EPSG:4326", "--direction", "there-and-back-by-the-same-route"], 0.002),
        (["--road-elevated", "level < 0", "--demand", "above.csv|crs=EPSG:4326"], WALK),
    ]:
        assert cli.main([*trip, *more]) == 0
        assert numbers(capsys.readouterr().out)["RADIUS"] == approx(np.hypot(1400, 900) * pace, rel=0.015)


@pytest.mark.parametrize("case", cases.recorded_cases(), ids=lambda row: row["folder"])
def test_inputs_that_once_went_wrong(case, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(cases.CASES / case["folder"], tmp_path / "case"))
    status = cli.main([*case["arguments"].split(), "--output", "out.gpkg", "--quiet"])
    name, _, right = case["right"].partition("=")
    assert (status == 0) == (name != "refused")
    if name == "RADIUS":
        assert numbers(capsys.readouterr().out)[name] == approx(float(right), rel=0.01)
    elif name == "name":
        assert read_layer("out.gpkg|layername=sites").column("name") == [right]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_in_other_encodings(tmp_path, encoding):
    feature = {"type": "Feature", "properties": {"name": "Orà"}, "geometry": {"type": "Point", "coordinates": [1, 2]}}
    (tmp_path / "a.geojson").write_bytes(json.dumps(feature, ensure_ascii=False).encode(encoding))
    found = read_layer(tmp_path / "a.geojson")
    assert (found.name, found.rows) == ("a", [("Orà",)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--area", "in.gpkg"], "has the layers: park, lakes, huts, roads"),
        (["--area", "none.shp"], "cannot be read"),
        (["--obstacles", "in.gpkg|layername=park"], "covers the whole area"),
        (["--dem", "in.gpkg"], "cannot be opened"),
        (["--count", "-2"], "cannot be -2"),
        (["--count", "two"], "invalid int value"),
        (["--output", "in.gpkg"], "would overwrite an input"),
        (["--report", "no/report.html"], "existing folder"),
    ],
)
def test_bad_input_is_one_line_and_leaves_the_old_output(folder, capsys, arguments, message):
    (folder / "out.gpkg").write_text("earlier")
    try:
        status = cli.main(["cover", *AREA, "--count", "1", "--output", "out.gpkg", "--quiet", *arguments])
    except SystemExit as stop:
        status = stop.code
    lines = capsys.readouterr().err.splitlines()
    assert status
    assert len(lines) == 1
    assert message in lines[0]
    assert (folder / "out.gpkg").read_text() == "earlier"


def test_a_failure_while_writing_leaves_nothing(folder, monkeypatch):
    def full_disk(data, path):
        path.write_text("half")
        raise InputError("The disk is full.")

    monkeypatch.setattr(cli, "write_raster", full_disk)
    assert cli.main(["cover", *AREA, "--count", "1", "--output", "out.gpkg", "--time", "time.tif"]) == 1
    assert {path.name for path in folder.iterdir()} == {"in.gpkg", "dem.tif"}


def test_weighted_goals_write_their_own_layers(folder, capsys):
    (folder / "towns.csv").write_text("name,x,y,people\nAston,500500,6650500,900\nBarrow,502500,6651500,100\n")
    given = [
        *AREA,
        "--demand",
        "towns.csv|crs=EPSG:32632",
        "--weight-field",
        "people",
        "--target",
        "5",
        "--output",
        "out.gpkg",
    ]
    assert cli.main(["mostcovered", *given, "--existing", "in.gpkg|layername=huts", "--count", "0", "--move", "1"]) == 0
    assert numbers(capsys.readouterr().out)["COVERED"] == approx(90)
    assert read_layer("out.gpkg|layername=demand_times").column("within") == [1, 0]
    assert len(read_layer("out.gpkg|layername=closed_sites").rows) == 1
    assert cli.main(["tradeoff", *given, "--count", "2"]) == 0
    assert pyogrio.raw.read("out.gpkg", layer="curve")[3][1] == approx([90, 100])


TOOLBOX = """
import json, sys, headless
headless.start_qgis()
import processing
results = processing.run("isocover:doublecover", json.loads(sys.argv[1]))
print(json.dumps({name: value for name, value in results.items() if isinstance(value, (int, float))}))
headless.leave()
"""


def test_the_toolbox_and_the_command_line_agree(folder, capsys):
    if not shutil.which("qgis"):
        pytest.skip("needs QGIS beside this environment")
    given = {
        "AREA": "in.gpkg|layername=park",
        "OBSTACLES": "in.gpkg|layername=lakes",
        "ROADS": "in.gpkg|layername=roads",
    }
    given |= {
        "DEM": "dem.tif",
        "COUNT": 2,
        "SECOND_COUNT": 1,
        "SEPARATION": 3,
        "GAP": 0,
        "DIRECTION": 1,
        "CELL_SIZE": 100,
    }
    flags = [str(part) for name, value in given.items() for part in ("--" + name.lower().replace("_", "-"), value)]
    assert cli.main(["doublecover", *flags, "--output", "out.gpkg"]) == 0
    environment = {"PATH": "/usr/bin:/bin", "PYTHONPATH": str(headless.ROOT / "scripts"), "HOME": str(folder)}
    toolbox = subprocess.run(
        ["/usr/bin/python3", "-c", TOOLBOX, json.dumps(given)], env=environment, capture_output=True, check=True
    )
    assert numbers(capsys.readouterr().out) == approx(json.loads(toolbox.stdout), rel=1e-5)


def test_the_wheel_holds_the_typed_api_and_the_command(folder):
    skip = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "demo-output")
    source = shutil.copytree(headless.ROOT, folder / "a-clone", ignore=skip)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", "wheels", source], check=True)
    (wheel,) = (folder / "wheels").glob("isocover-*.whl")
    assert "isocover/solver/py.typed" in zipfile.ZipFile(wheel).namelist()
    subprocess.run([*pip, "install", "--no-deps", "--target", "site", wheel], check=True)
    command = [folder / "site" / "bin" / "isocover", "cover", *AREA, "--count", "1", "--output", "out.gpkg"]
    done = subprocess.run(command, env={**os.environ, "PYTHONPATH": "site"}, capture_output=True, text=True, check=True)
    assert numbers(done.stdout)["RADIUS"] == approx(np.hypot(1500, 1000) * WALK, rel=1e-3)
