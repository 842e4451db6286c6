"""The algorithms as QGIS runs them."""

import csv
import threading

import pytest
from pytest import approx

import headless
from support import EAST, NORTH, UTM, WALK, hills, raster

core = pytest.importorskip("qgis.core", reason="needs QGIS's Python")
pytestmark = pytest.mark.usefixtures("qgis")

from toolbox import SQUARE, Feedback, memory, refusal, run  # noqa: E402


def test_every_parameter_has_help_and_every_algorithm_an_icon():
    algorithms = core.QgsApplication.processingRegistry().providerById("isocover").algorithms()
    assert {each.name() for each in algorithms} == {
        "cover",
        "evaluate",
        "fewestsites",
        "reservecover",
        "doublecover",
        "speedraster",
        "mostcovered",
        "leastmean",
        "tradeoff",
    }
    for algorithm in algorithms:
        assert len(algorithm.shortHelpString()) > 150
        assert not algorithm.icon().pixmap(24, 24).isNull()
        assert all(each.help() for each in algorithm.parameterDefinitions())


def test_a_dialog_opens_with_few_inputs_and_the_question_first():
    for algorithm in core.QgsApplication.processingRegistry().providerById("isocover").algorithms():
        inputs = [each for each in algorithm.parameterDefinitions() if not each.isDestination()]
        shown = [
            each.name() for each in inputs if not each.flags() & core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
        ]
        assert len(shown) <= 14, algorithm.name()
        if algorithm.name() != "speedraster":
            assert shown[0] in ("COUNT", "TARGET", "EXISTING")
            assert shown.index("DEMAND") < shown.index("POPULATION") < shown.index("AREA")


def test_a_dem_and_a_count_are_enough(tmp_path):
    dem = raster(tmp_path / "flat.tif", lambda x, y: 300, (0, 0, 3000, 2000), 40)
    assert run("cover", COUNT=1, AREA=None, DEM=dem.source)["RADIUS"] == approx(1802.776 * WALK, rel=0.02)


def test_a_parameter_left_unset_takes_its_default():
    unset = dict.fromkeys(["BASE_SPEED", "DIRECTION", "STAY_INSIDE", "GAP", "DIRECTIONS", "SEED"])
    assert run("cover", COUNT=1, **unset)["RADIUS"] == approx(1802.776 * WALK)


def test_an_area_and_a_count_are_enough():
    results = run("cover", COUNT=1, CELL_SIZE=None)
    assert results["RADIUS"] == approx(1802.776 * WALK)
    site = next(results["SITES"].getFeatures())
    assert site.geometry().asPoint().distance(EAST + 1500, NORTH + 1000) < 0.1
    assert (site["site_id"], site["role"], site["area_km2"]) == (1, "new", approx(6))
    assert "BANDS" not in results


@pytest.mark.parametrize(
    "algorithm",
    [
        "cover",
        "evaluate",
        "fewestsites",
        "reservecover",
        "doublecover",
        "speedraster",
        "mostcovered",
        "leastmean",
        "tradeoff",
    ],
)
def test_every_output_is_written_and_styled(tmp_path, algorithm):
    definition = core.QgsApplication.processingRegistry().algorithmById(f"isocover:{algorithm}")
    files = {
        each.name(): str(tmp_path / f"{each.name()} é.{each.defaultFileExtension()}")
        for each in definition.destinationParameterDefinitions()
    }
    dem = raster(tmp_path / "dem.tif", hills, (-500, -500, 3500, 2500), 80)
    area = memory("Polygon", SQUARE, crs="EPSG:4326")
    pocket = memory("LineString", "LINESTRING(90 90, 290 90, 290 290, 90 290, 90 90)")
    question = {
        "COUNT": 2,
        "SECOND_COUNT": 2,
        "SEPARATION": 6,
        "TARGET": 20 if algorithm == "fewestsites" else 10,
        "MOVE": 1,
        "GAP": 10,
        "EXISTING": memory("Point", "POINT(500 1500)", "POINT(900 1700)"),
    }
    results = run(algorithm, AREA=area, DEM=dem.source, BARRIERS=pocket, CELL_SIZE=80, **question, **files)
    assert set(results) == {each.name() for each in definition.outputDefinitions()}
    layers = headless.styled(results)
    assert len(layers) == len(set(files) - {"REPORT", "CURVE"})
    for layer in (each for each in layers if each.name() != "DEMAND_TIMES"):  # which is empty with no demand
        image = headless.render([layer], area, UTM, 300)
        assert len({image.pixel(x, y) for x in range(300) for y in range(image.height())}) > 1, layer.name()
        if isinstance(layer, core.QgsVectorLayer):
            assert layer.crs().authid() == "EPSG:4326"
            assert all(feature.geometry().isGeosValid() for feature in layer.getFeatures())


def test_invalid_curved_z_and_m_shapes_pass_whatever_qgis_is_set_to():
    context = core.QgsProcessingContext()
    context.setInvalidGeometryCheck(core.QgsFeatureRequest.InvalidGeometryCheck.GeometryAbortOnInvalid)
    disc = "CURVEPOLYGON ZM(CIRCULARSTRING ZM(0 0 1 2, 2000 0 1 2, 0 0 1 2))"
    bow_tie = "CURVEPOLYGON ZM((900 0 1 2, 1100 200 1 2, 1100 0 1 2, 900 200 1 2, 900 0 1 2))"
    feedback = Feedback()
    results = run("cover", feedback, context, AREA=memory("CurvePolygonZM", disc, bow_tie, ""), COUNT=1)
    assert results["RADIUS"] == approx(1000 * WALK, rel=1e-3)
    assert ["1 feature is skipped" in each for each in feedback.warnings] == [True]
    assert "1 invalid shape was repaired" in feedback.textLog()


def test_selections_filters_and_delimited_text_are_honoured(tmp_path):
    area = memory("Polygon", SQUARE, "POLYGON((9000 0, 9900 0, 9900 900, 9000 0))")
    core.QgsProject.instance().addMapLayer(area)
    core.QgsProject.instance().setCrs(core.QgsCoordinateReferenceSystem("EPSG:3857"))
    area.selectByIds([1])
    (tmp_path / "huts.csv").write_text(f"name,x,y\nÅsen,{EAST},{NORTH}\nshut,{EAST + 1500},{NORTH + 1000}\n", "utf-8")
    huts = core.QgsVectorLayer(f"file://{tmp_path}/huts.csv?xField=x&yField=y&crs={UTM}", "huts", "delimitedtext")
    huts.setSubsetString("name <> 'shut'")
    results = run("evaluate", AREA=core.QgsProcessingFeatureSourceDefinition(area.id(), True), EXISTING=huts)
    core.QgsProject.instance().clear()
    assert results["RADIUS"] == approx(3605.551 * WALK)
    assert [site["name"] for site in results["SITES"].getFeatures()] == ["Åsen"]


def test_what_the_user_set_on_a_raster_layer_is_honoured(tmp_path):
    given = raster(tmp_path / "f.tif", lambda x, y: 5 + 94 * (x > 2000), (0, 0, 3000, 2000), 40, crs="EPSG:25832")
    speed = core.QgsRasterLayer(given.source)
    speed.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(99, 99)])
    assert run("cover", COUNT=1, SPEED=speed)["UNREACHED_KM2"] == approx(2, rel=0.01)
    speed.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32633"))
    assert "no data inside the area" in refusal(SPEED=speed)


def test_attributes_of_any_type_come_through_and_formulas_stay_text(tmp_path):
    from qgis.PyQt.QtCore import QDate

    fields = "&field=name:string(4)&field=opened:date&field=fid:integer&field=staffed:boolean"
    huts = memory("MultiPoint", ("MULTIPOINT(1 1, 5 900)", "=1+1", QDate(1999, 5, 6), 3, True), fields=fields)
    saved = core.QgsVectorLayer(run("cover", COUNT=1, EXISTING=huts, SITES=str(tmp_path / "s.gpkg"))["SITES"])
    rows = [[site[name] for name in ("name", "opened", "in_fid", "staffed")] for site in saved.getFeatures()]
    assert rows == [["=1+1", QDate(1999, 5, 6), 3, True]] * 2 + [[core.NULL] * 4]
    run("evaluate", EXISTING=huts, SITES=str(tmp_path / "s.csv"))
    assert next(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))["name"] == "'=1+1"


@pytest.mark.parametrize(
    ("kind", "shapes"),
    [
        ("Point", ("POINT(1000 0)", "POINT(3000 0)")),
        ("MultiPoint", ("MULTIPOINT(1000 0)", "MULTIPOINT(2999 0, 3000 1)")),
        ("LineString", ("LINESTRING(990 1, 1010 1)", "LINESTRING(2998 1, 2999 2)")),
        ("Polygon", ("POLYGON((999 0, 1001 0, 1000 2, 999 0))", "POLYGON((2998 0, 3000 0, 2999 2, 2998 0))")),
    ],
)
def test_weighted_places_come_back_with_their_times(tmp_path, kind, shapes):
    places = memory(kind, *zip(shapes, (30, 10)), fields="&field=people:integer", crs="EPSG:4326")
    given = {"EXISTING": memory("Point", "POINT(0 0)"), "DEMAND": places, "WEIGHT_FIELD": "people", "TARGET": 20}
    results = run("evaluate", DEMAND_TIMES=str(tmp_path / "times.gpkg"), **given)
    assert (results["COVERED"], results["MEAN"]) == approx((75, 1500 * WALK), rel=0.01)
    times = core.QgsVectorLayer(results["DEMAND_TIMES"])
    assert [(each["people"], each["within"]) for each in times.getFeatures()] == [(30, 1), (10, 0)]
    assert (times.geometryType(), times.crs().authid()) == (places.geometryType(), UTM)
    assert [each.label() for each in times.renderer().categories()] == [
        "Within the target time",
        "Beyond the target time",
    ]


def test_the_trade_off_loads_as_a_table():
    import processing

    given = {"AREA": memory("Polygon", SQUARE), "COUNT": 2, "GOAL": 2, "CELL_SIZE": 100}
    processing.runAndLoadResults("isocover:tradeoff", given | dict.fromkeys(["SITES", "CURVE"], "TEMPORARY_OUTPUT"))
    rows = [row.attributes()[:2] for row in core.QgsProject.instance().mapLayersByName("Trade-off")[0].getFeatures()]
    core.QgsProject.instance().clear()
    assert rows == [[1, approx(1802.776 * WALK)], [2, approx(1250 * WALK, rel=1e-4)]]


def test_an_expression_marks_the_tunnels():
    roads = memory(
        "LineString", ("LINESTRING(0 1000, 3000 1000)", 60, -1), fields="&field=kmh:integer&field=level:integer"
    )
    trip = {
        "EXISTING": memory("Point", "POINT(0 1000)"),
        "DEMAND": memory("Point", "POINT(1000 1000)"),
        "ROADS": roads,
        "ROAD_FIELD": "kmh",
    }
    assert run("evaluate", ROAD_ELEVATED='"level" > 0', **trip)["RADIUS"] == approx(1)
    trip["DEMAND"] = memory("Point", "POINT(1000 1010)")  # above the tunnel, not in it
    assert run("evaluate", ROAD_ELEVATED='"level" < 0', **trip)["RADIUS"] == approx(1000 * WALK, rel=0.01)
    assert "expression for bridges" in refusal("evaluate", ROAD_ELEVATED='"depth" < 0', **trip)


def test_bad_input_gives_one_message_and_writes_nothing(tmp_path):
    out = {
        "SITES": str(tmp_path / "sites.gpkg"),
        "TIME": str(tmp_path / "time.tif"),
        "REPORT": str(tmp_path / "r.html"),
    }
    assert '"sea" covers the whole area' in refusal(OBSTACLES=memory("Polygon", SQUARE, name="sea"), **out)
    tiles = core.QgsRasterLayer(f"type=xyz&url=file://{tmp_path}/{{z}}/{{x}}/{{y}}.png", "Street map", "wms")
    assert '"Street map", given for "Elevation (DEM)", is a web map' in refusal(DEM=tiles, **out)
    assert "in an existing folder" in refusal(BANDS=str(tmp_path / "no" / "bands.gpkg"), **out)
    assert "another output" in refusal(BANDS=out["SITES"], **out)
    assert "cannot be written" in refusal(UNREACHED=f"ogr:dbname='{tmp_path}/no/such.gpkg' table=\"u\" (geom)", **out)
    assert not list(tmp_path.iterdir())


def test_a_geopackage_opens_styled_with_a_change_of_colour_at_the_target(tmp_path):
    given = {"EXISTING": memory("Point", "POINT(0 0)"), "TARGET": 20}
    tables = {name: f"ogr:dbname='{tmp_path}/plan.gpkg' table=\"{name}\" (geom)" for name in ("SITES", "BANDS")}
    run("evaluate", **given | tables | {"TARGET": 5})
    results = run("evaluate", **given | tables)
    sites, bands = (core.QgsVectorLayer(results[name]) for name in tables)
    assert [each.label() for each in sites.renderer().categories()] == ["Existing site"]
    image = headless.render([bands], bands, UTM, 312)  # 10 m a pixel, with a margin of 6 and 4
    colours = [image.pixelColor(6 + metres // 10, 200) for metres in (100, 1600, 1730, 2900)]
    assert [each.blue() > each.red() for each in colours] == [True, True, False, False]  # 20 min is 1,667 m


def test_styled_sites_name_no_font_that_a_computer_may_lack(tmp_path):
    from qgis.PyQt.QtGui import QFont

    hut = memory("Point", ("POINT(0 0)", "Hut"), fields="&field=name:string")
    sites = core.QgsVectorLayer(run("cover", COUNT=1, EXISTING=hut, SITES=str(tmp_path / "sites.gpkg"))["SITES"])
    numbers = [each.symbol().symbolLayer(1).fontFamily() for each in sites.renderer().categories()]
    assert numbers == ["", ""]
    assert sites.labeling().settings().format().font().weight() == QFont.Weight.Normal
    project = core.QgsProject()
    project.addMapLayer(sites)
    assert project.write(str(tmp_path / "plan.qgs"))
    warnings = []
    project.loadingLayerMessageReceived.connect(lambda _, messages: warnings.extend(m.message() for m in messages))
    assert project.read(str(tmp_path / "plan.qgs"))
    assert warnings == []


def test_a_sites_number_is_drawn_as_in_arial(tmp_path):
    """With no font at all, Qt takes the first that it finds, which may be one of mathematical signs."""
    sites = core.QgsVectorLayer(run("cover", COUNT=2, SITES=str(tmp_path / "sites.gpkg"))["SITES"])
    area = memory("Polygon", SQUARE)
    drawn = headless.render([sites], area, UTM, 300)
    [category] = sites.renderer().categories()
    symbol = category.symbol().clone()
    symbol.symbolLayer(1).setFontFamily("Arial")
    symbol.symbolLayer(1).setDataDefinedProperty(core.QgsSymbolLayer.Property.PropertyFontFamily, core.QgsProperty())
    sites.renderer().updateCategorySymbol(0, symbol)
    assert drawn == headless.render([sites], area, UTM, 300)


@pytest.mark.parametrize("suffix", ["csv", "gpx", "kml"])
def test_sites_export_with_default_options(tmp_path, suffix):
    huts = memory("Point", ("POINT(0 0)", "Åsen <1>", 4), fields="&field=name:string&field=beds:integer")
    path = run("cover", COUNT=1, EXISTING=huts, SITES=str(tmp_path / f"sites.{suffix}"))["SITES"]
    saved = core.QgsVectorLayer(f"{path}|layername=waypoints" if suffix == "gpx" else path)
    hut, new = saved.getFeatures()
    assert "Åsen <1>" in hut["name"]
    if suffix == "csv":
        assert (float(hut["lon"]), hut["beds"], new["role"]) == (approx(9), "4", "new")
    else:
        assert hut.geometry().asPoint().x() == approx(9)  # the zone's central meridian
        assert "beds: 4" in hut["desc" if suffix == "gpx" else "description"]
        assert new["name"] == "2 new"


def test_outputs_left_blank_in_a_batch_are_skipped(tmp_path):
    blank, named = (core.QgsProcessingOutputLayerDefinition(path) for path in ("", str(tmp_path / "sites.gpkg")))
    results = run("cover", COUNT=2, SITES=named, ISOCHRONES=blank, TIME=blank, REPORT="", MAX_SLOPE=None, DEM="")
    assert core.QgsVectorLayer(results["SITES"]).featureCount() == 2
    assert not {"ISOCHRONES", "TIME", "REPORT"} & set(results)


def test_an_output_never_replaces_an_input(tmp_path):
    area = run("cover", COUNT=1, ISOCHRONES=str(tmp_path / "park.gpkg"))["ISOCHRONES"]
    before = (tmp_path / "park.gpkg").read_bytes()
    assert "would overwrite an input" in refusal(AREA=f"{area}|layername=park", SITES=area)
    assert (tmp_path / "park.gpkg").read_bytes() == before


def test_cancel_stops_a_long_search(tmp_path):
    feedback = Feedback()
    timer = threading.Timer(0.5, feedback.cancel)
    timer.start()
    assert "Cancelled" in refusal(feedback=feedback, COUNT=60, GAP=0, TIME_LIMIT=1e5, SITES=str(tmp_path / "s.gpkg"))
    assert not list(tmp_path.iterdir())


def test_one_background_task_after_another():
    from qgis.PyQt.QtCore import QEventLoop, QThreadPool

    QThreadPool.globalInstance().setMaxThreadCount(1)
    area = memory("Polygon", SQUARE, crs="EPSG:4326")
    radii = []
    for _ in range(3):
        context = core.QgsProcessingContext()
        feedback = core.QgsProcessingFeedback()
        loop = QEventLoop()
        algorithm = core.QgsApplication.processingRegistry().createAlgorithmById("isocover:cover")
        task = core.QgsProcessingAlgRunnerTask(
            algorithm, {"AREA": area, "COUNT": 1, "CELL_SIZE": 50}, context, feedback
        )
        task.executed.connect(lambda _, results, loop=loop: (radii.append(results.get("RADIUS")), loop.quit()))
        core.QgsApplication.taskManager().addTask(task)
        loop.exec()
    assert radii == approx([1802.776 * WALK] * 3, rel=1e-3)


def test_the_example_loads_styled_and_in_order():
    import processing
    from qgis.gui import QgsMapCanvas

    from isocover.ui.example import load_example

    core.QgsProject.instance().clear()
    data, asked = load_example(QgsMapCanvas())
    parameters = {**data, **asked, "CELL_SIZE": 150}
    processing.runAndLoadResults(
        "isocover:cover",
        parameters | dict.fromkeys(["SITES", "ISOCHRONES", "BANDS", "WORST_ROUTES"], "TEMPORARY_OUTPUT"),
    )
    layers = [node.layer() for node in core.QgsProject.instance().layerTreeRoot().findLayers()]
    found = [(layer.name(), layer.renderer().type()) for layer in layers if layer.providerType() == "memory"]
    legend = [
        each.label() for each in core.QgsProject.instance().mapLayersByName("Time bands")[0].renderer().categories()
    ]
    core.QgsApplication.processEvents()
    nodes = core.QgsProject.instance().layerTreeRoot().findLayers()
    assert [node.name() for node in nodes if not node.itemVisibilityChecked()] == ["Isochrones"]  # a tangle on roads
    core.QgsProject.instance().clear()
    by_class = "categorizedSymbol"
    assert found == [
        ("Sites", by_class),
        ("Longest routes", "singleSymbol"),
        ("Isochrones", by_class),
        ("Time bands", by_class),
    ]
    assert legend[0].startswith("2\u2013")  # the example's call-out time
    assert all(label.endswith(" min") for label in legend)


def test_unloading_removes_the_provider(qgis):
    registry = core.QgsApplication.processingRegistry()
    qgis.unload()
    assert registry.algorithmById("isocover:cover") is None
    qgis.initProcessing()
    assert registry.algorithmById("isocover:cover") is not None
