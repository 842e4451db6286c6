"""Planners' files and layer settings, in QGIS."""

import shutil

import numpy as np
import pytest
from pytest import approx

import cases
import headless
from isocover.solver.spec.algorithms import ALL_PARAMETERS
from isocover.solver.spec.parameters import Kind
from support import UTM, WALK, raster

core = pytest.importorskip("qgis.core", reason="needs QGIS's Python")
pytestmark = pytest.mark.usefixtures("qgis")

from toolbox import Feedback, memory, refusal, run  # noqa: E402

BOUNDS = -400, -400, 3400, 2400
CASES = [case for case in cases.recorded_cases() if case["folder"] != "repeated-flag"]


def ends():
    return {"EXISTING": memory("Point", "POINT(500 1020)"), "DEMAND": memory("Point", "POINT(2500 1020)")}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["folder"])
def test_inputs_that_once_went_wrong(case, tmp_path):
    folder = shutil.copytree(cases.CASES / case["folder"], tmp_path / "case")
    algorithm, *flags = case["arguments"].split(" --")
    kinds = {each.name: each.kind for each in ALL_PARAMETERS}
    given = {"CELL_SIZE": 0}
    for flag, _, value in (each.partition(" ") for each in flags):
        name = flag.upper().replace("-", "_")
        given[name] = True if kinds[name] == Kind.SWITCH else str(folder / value) if "." in value else value
    name, _, right = case["right"].partition("=")
    if name == "refused":
        assert refusal(algorithm, **given)
    elif name == "RADIUS":
        assert run(algorithm, SITES="memory:", **given)[name] == approx(float(right), rel=0.01)
    else:
        assert [site["name"] for site in run(algorithm, SITES="memory:", **given)["SITES"].getFeatures()] == [right]


def test_a_whole_extract_gives_its_roads(data, tmp_path):
    feedback = Feedback()
    extract = shutil.copy(headless.DATA / "osm" / "edmonton.osm.pbf", tmp_path)
    trip = cases.table(headless.DATA / "osm" / "edmonton_drives.csv")[0]
    for end in ("from", "to"):
        (tmp_path / f"{end}.csv").write_text(f"lon,lat\n{trip[f'{end}_lon']},{trip[f'{end}_lat']}\n")
    area = core.QgsVectorLayer("Polygon?crs=EPSG:4326", "area", "memory")
    feature = core.QgsFeature()
    feature.setGeometry(core.QgsGeometry.fromRect(core.QgsRectangle(-113.5, 53.44, -113.4, 53.49)))
    area.dataProvider().addFeature(feature)
    given = {"EXISTING": str(tmp_path / "from.csv"), "DEMAND": str(tmp_path / "to.csv"), "BASE_SPEED": 0.1}
    result = run("evaluate", feedback, AREA=area, ROADS=str(extract), CELL_SIZE=100, **given)
    assert result["RADIUS"] * 60 == approx(float(trip["class_speed_s"]), rel=0.03)
    assert not [text for text in feedback.warnings if "no known speed" in text]


def test_a_users_nodata_is_in_the_units_that_qgis_shows(tmp_path):
    def stored(x, y):  # a river that ends 600 m north of the straight way
        return np.where((x == 1500) & (y < 1600), 73, 50)

    speed = core.QgsRasterLayer(raster(tmp_path / "s.tif", stored, BOUNDS, 40, dtype="uint8", scale=0.1).source)
    speed.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(7.3, 7.3)])
    assert run("evaluate", SPEED=speed, **ends())["RADIUS"] == approx(2 * np.hypot(1000, 600) * WALK, rel=0.02)


def test_a_files_nodata_can_be_unticked(tmp_path):
    speed = core.QgsRasterLayer(raster(tmp_path / "s.tif", lambda x, y: 5 + (x < 0), BOUNDS, 40, nodata=5).source)
    speed.dataProvider().setUseSourceNoDataValue(1, False)
    assert run("evaluate", SPEED=speed, **ends())["RADIUS"] == approx(2000 * WALK)


def test_open_options_are_passed_on(tmp_path):
    source = raster(tmp_path / "s.tif", lambda x, y: 10, BOUNDS, 40).source
    speed = core.QgsRasterLayer(f"{source}|option:NUM_THREADS=1")
    assert run("evaluate", SPEED=speed, **ends())["RADIUS"] == approx(1000 * WALK)


def test_the_projects_datum_transformation_is_used(tmp_path):
    """The project says that ED50's coordinates here are simply 400 m west of those on WGS 84."""
    old, new = (core.QgsCoordinateReferenceSystem(code) for code in ("EPSG:23032", UTM))
    chosen = core.QgsCoordinateTransformContext()
    context = core.QgsProcessingContext()
    chosen.addCoordinateOperation(old, new, "+proj=affine +xoff=400")
    context.setTransformContext(chosen)
    station = memory("Point", "POINT(500 1020)")
    station.setCrs(old)
    assert run("evaluate", context=context, **{**ends(), "EXISTING": station})["RADIUS"] == approx(1600 * WALK)
    speed = core.QgsRasterLayer(raster(tmp_path / "s.tif", lambda x, y: np.where(x < 1100, 5, 10), BOUNDS, 20).source)
    speed.setCrs(old)
    assert run("evaluate", context=context, SPEED=speed, **ends())["RADIUS"] == approx(1500 * WALK, rel=0.015)


def test_a_rerun_drops_a_rasters_old_side_files(tmp_path):
    for name in ("time.tif.aux.xml", "time.tif.ovr"):
        (tmp_path / name).write_text("old")
    run("evaluate", TIME=str(tmp_path / "time.tif"), **ends())
    assert [each.name for each in tmp_path.iterdir()] == ["time.tif"]


@pytest.mark.parametrize(("output", "name"), [("TIME", "time.tif"), ("SITES", "sites.gpkg")])
def test_an_output_that_cannot_be_replaced_is_kept_under_another_name(tmp_path, output, name):
    class Blocking(Feedback):
        def pushInfo(self, text):  # noqa: N802
            if "Cell size" in text:  # the outputs have been checked by now
                (tmp_path / name / "in the way").mkdir(parents=True)

    feedback = Blocking()
    written = run("evaluate", feedback, CELL_SIZE=0, **{output: str(tmp_path / name)}, **ends())[output]
    assert written == str(tmp_path / name.replace(".", "-2."))
    assert (tmp_path / written).stat().st_size > 1000
    assert any(f'in "{name.replace(".", "-2.")}", in the same folder' in text for text in feedback.warnings)
