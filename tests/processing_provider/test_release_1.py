"""What users stored with release 1. The files in tests/release_1 were written by commit 001b708, and never change."""

import shutil

import pytest
from pytest import approx

import headless
from support import EAST, NORTH, UTM, WALK, hills, raster

core = pytest.importorskip("qgis.core", reason="needs QGIS's Python")
pytestmark = pytest.mark.usefixtures("qgis")

LAYERS = (
    "SITES ISOCHRONES SERVICE_AREAS BANDS WORST_ROUTES UNREACHED SECOND_SITES SECOND_ISOCHRONES EXCLUSION SINGLE_COVER"
)


@pytest.fixture
def stored(tmp_path):
    """A copy, because QGIS writes to a GeoPackage that it opens."""
    return shutil.copytree(headless.ROOT / "tests" / "release_1", tmp_path / "stored")


@pytest.fixture
def area():
    import processing

    extent = f"{EAST},{EAST + 3000},{NORTH},{NORTH + 2000} [{UTM}]"
    return processing.run("native:extenttolayer", {"INPUT": extent, "OUTPUT": "memory:"})["OUTPUT"]


def test_only_what_has_no_default_is_required():
    optional = core.QgsProcessingParameterDefinition.Flag.FlagOptional
    for algorithm in core.QgsApplication.processingRegistry().providerById("isocover").algorithms():
        required = {each.name() for each in algorithm.parameterDefinitions() if not each.flags() & optional}
        assert required <= {"AREA", "COUNT", "SECOND_COUNT", "TARGET", "EXISTING", "OUTPUT"}


def test_the_saved_model_is_valid_and_runs(stored, area, tmp_path):
    import processing

    model = core.QgsProcessingModelAlgorithm()
    assert model.fromFile(str(stored / "speed-cover-reserve.model3"))
    assert [model.validateChildAlgorithm(child) for child in model.childAlgorithms()] == [(True, [])] * 3
    flat = raster(tmp_path / "flat.tif", lambda x, y: 300, (-500, -500, 3500, 2500), 50)
    files = {"speed:Speed": "speed.tif", "cover:Main sites": "main.gpkg", "reserve:Reserve sites": "reserve.gpkg"}
    files = {name: str(tmp_path / file) for name, file in files.items()}
    processing.run(model, {"AREA": area, "DEM": flat.source, "COUNT": 2, **files})
    main, reserve = (core.QgsVectorLayer(path) for path in list(files.values())[1:])
    assert max(site["worst_min"] for site in main.getFeatures()) == approx(1250 * WALK, rel=0.03)
    assert reserve.featureCount() == 2


def test_stored_outputs_open_whole_and_serve_as_inputs(stored, area, tmp_path):
    import processing

    places = {name: f"{stored}/outputs.gpkg|layername={name.lower()}" for name in LAYERS.split()}
    old = {layer.name(): layer for layer in headless.styled({**places, "TIME": str(stored / "time.tif")})}
    assert len(old) == len(places) + 1
    for name, layer in old.items():
        image = headless.render([layer], area, UTM, 150)
        assert len({image.pixel(x, y) for x in range(150) for y in range(image.height())}) > 1, name

    dem = raster(tmp_path / "dem.tif", hills, (-500, -500, 3500, 2500), 100)
    given = {"AREA": area, "DEM": dem.source, "EXISTING": places["SITES"], "COUNT": 0, "SECOND_COUNT": 1}
    new = processing.run("isocover:doublecover", given | dict.fromkeys(places, "memory:"))
    assert new["RADIUS"] == approx(old["TIME"].dataProvider().bandStatistics(1).maximumValue, rel=1e-4)
    for name in places:
        fields = [{(each.name(), each.isNumeric()) for each in layer.fields()} for layer in (old[name], new[name])]
        assert fields[0] - {("fid", True)} <= fields[1], name
    assert [site["name"] for site in new["SITES"].getFeatures()] == ["Nord", core.NULL]

    speed = {"AREA": area, "SPEED": str(stored / "speed.tif"), "EXISTING": places["SITES"]}
    assert processing.run("isocover:evaluate", speed)["RADIUS"] > new["RADIUS"]  # it takes the steepest slope
