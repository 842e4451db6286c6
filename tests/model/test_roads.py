"""Roads, trails, bridges and tunnels."""

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString, box

from isocover.solver import InputError, Study, cover, evaluate
from support import WALK, layer, points, raster, rectangle, shapes, tobler, trip, warned

AREA, BOUNDS = rectangle(5000, 2000), (-600, -600, 5600, 2600)


def line(*vertices):
    return LineString(vertices)


@pytest.fixture
def ridge(tmp_path):
    return raster(tmp_path / "ridge.tif", lambda x, y: np.maximum(600 - 0.4 * abs(x - 2500), 0), BOUNDS, 50)


@pytest.mark.parametrize(
    "tags",
    [
        {"tunnel": ["yes", "yes"]},
        {"tunnel": ["T", "T"]},
        {"other_tags": ['"lit"=>"no","tunnel"=>"yes"'] * 2},
        {"deep": [1, 1]},
    ],
)
def test_a_tunnel_is_level_and_entered_only_at_its_ends(ridge, tags):
    halves = line((1000, 1010), (2500, 1010)), line((2500, 1010), (4000, 1010))
    study = {"area": AREA, "dem": ridge, "roads": layer(*halves, highway=["primary"] * 2, **tags)}
    study["road_elevated"] = "deep" if "deep" in tags else None
    assert trip((1000, 1010), (4000, 1010), **study) == approx(3.0, rel=1e-4)
    climb = 590 - 5  # the heights of the crest and of the portal, between this DEM's pixels
    assert trip((1000, 1010), (2500, 1020), **study) == approx(climb * 3.5 * WALK * tobler(1 / 3.5), rel=0.01)


def test_a_road_over_a_tunnel_does_not_join_it(ridge):
    ways = line((1000, 1010), (2500, 1010)), line((2500, 1010), (4000, 1010)), line((2500, 0), (2500, 2000))
    roads = layer(*ways, highway=["primary"] * 3, tunnel=["yes", "yes", "no"])
    assert trip((1000, 1010), (2500, 1500), AREA, dem=ridge, roads=roads) > 60


def test_no_site_stands_in_a_tunnel(ridge):
    ways = line((0, 1010), (1000, 1010)), line((1000, 1010), (4000, 1010)), line((4000, 1010), (5000, 1010))
    roads = layer(*ways, highway=["primary"] * 3, tunnel=[None, "yes", None])
    ends = layer((0, 1010), (5000, 1010))
    result = cover(
        Study(AREA, count=1, dem=ridge, roads=roads, candidates=roads, demand=ends, gap=0), outputs=["SITES"]
    )
    assert abs(points(result)[0, 0] - 2500) == approx(1500)
    assert result.radius_min == approx(4, rel=1e-4)


def test_hairpins_closer_than_a_cell_keep_their_length(tmp_path):
    dem = raster(tmp_path / "slope.tif", lambda x, y: 0.5 * y, BOUNDS, 100)
    bends = [(1000 + 300 * ((leg + 1) // 2 % 2), 500 + 40 * (leg // 2)) for leg in range(30)]
    road = line(*bends)
    minutes = trip(bends[0], bends[-1], AREA, dem=dem, roads=layer(road, kmh=[30]), road_field="kmh", cell_size=100)
    assert minutes == approx(road.length / 500, rel=0.02)


def test_trails_follow_the_slope_and_motor_roads_do_not(tmp_path):
    study = {"area": AREA, "dem": raster(tmp_path / "slope.tif", lambda x, y: 0.2 * x, BOUNDS, 50), "base_speed": 1}
    way, ends = line((100, 1003), (3100, 1003)), [(100, 1003), (3100, 1003)]
    assert trip(*ends, roads=layer(way, fclass=["path"]), **study) == approx(36 * tobler(0.2), rel=1e-3)
    assert trip(*ends[::-1], roads=layer(way, fclass=["path"]), **study) == approx(36 * tobler(-0.2), rel=1e-3)
    assert trip(*ends, roads=layer(way, fclass=["path"], bridge=["T"]), **study) == approx(36, rel=1e-3)
    assert trip(
        *ends,
        roads=layer(way, fclass=["secondary"]),
        max_slope=5,
        **{**study, "dem": raster(tmp_path / "step.tif", lambda x, y: np.clip(x - 1000, 0, 900), BOUNDS, 50)},
    ) == approx(3.6, rel=1e-3)


def test_one_gets_on_and_off_anywhere():
    road = layer(line((0, 1000), (5000, 1000)), highway=["primary"])
    walk = 1000 * WALK * np.sqrt(1 - (5 / 60) ** 2)  # Snell's law
    assert trip((730, 400), (4210, 1400), AREA, roads=road, cell_size=40) == approx(3.48 + walk, rel=0.02)


@pytest.mark.parametrize("river", ["barriers", "obstacles", "speed"])
def test_a_road_beside_a_river_is_no_bridge_but_one_across_it_is(tmp_path, river):
    course = line((-900, 1020), (5900, 1020))
    water = {
        "barriers": layer(course),
        "obstacles": layer(course.buffer(4)),
        "speed": raster(tmp_path / "speed.tif", lambda x, y: np.where(abs(y - 1025) < 5, 0, 5), BOUNDS, 10),
    }
    study = {"area": AREA, "cell_size": 100, river: water[river]}
    beside = line((0, 1010), (5000, 1010))
    shut = evaluate(Study(existing=layer((500, 1010)), roads=layer(beside, highway=["primary"]), **study), outputs=[])
    assert shut.numbers["UNREACHED_KM2"] == approx(4.9, rel=0.01)
    roads = layer(beside, line((4000, 800), (4000, 1800)), highway=["primary"] * 2)
    assert trip((500, 1010), (4000, 1800), roads=roads, **study) == approx(4.29, rel=1e-3)


@pytest.mark.parametrize(("start", "joined"), [(500, True), (1000, True), (1001.5, True), (1030, False)])
def test_junctions_need_no_shared_vertex(start, joined):
    roads = layer(line((0, 1000), (5000, 1000)), line((2017, start), (2017, 1900)), highway=["primary"] * 2)
    minutes = trip((17, 1000), (2017, 1900), AREA, roads=roads, cell_size=100)
    assert minutes == approx(2.9, rel=1e-3) if joined else minutes > 2.87 + 30 * WALK * 0.99


def test_a_flyover_does_not_join_the_road_below():
    roads = layer(
        line((0, 1000), (5000, 1000)), line((2000, 0), (2000, 2000)), highway=["primary"] * 2, bridge=["no", "yes"]
    )
    assert trip((0, 1000), (2000, 2000), AREA, roads=roads, cell_size=50) == approx(2 + 1000 * WALK, rel=0.02)


def test_routes_that_stay_inside_do_not_drive_round_outside():
    area = layer(box(0, 0, 5000, 2000) - box(1000, 0, 4000, 1500))
    study = {"area": area, "roads": layer(line((500, 500), (4500, 500)), highway=["primary"]), "cell_size": 50}
    assert trip((500, 500), (4500, 500), **study) == approx(4, rel=1e-4)
    assert trip((500, 500), (4500, 500), stay_inside=True, **study) > 5000 * WALK


@pytest.mark.parametrize(
    ("columns", "field", "kmh"),
    [
        ({"highway": ["motorway"]}, None, 100),
        ({"fclass": ["track_grade3"]}, None, 15),
        ({"v": [45.0]}, "v", 45),
        ({"v": ["25 mph"]}, "v", 40.2336),
        ({"maxspeed": [0], "fclass": ["secondary"]}, "maxspeed", 50),
        ({"kind": ["Trunk_Link"]}, "kind", 70),
        ({"kind": [1001]}, "kind", 70),
    ],
)
def test_speeds_come_from_fields_classes_and_tables(tmp_path, columns, field, kmh):
    (tmp_path / "speeds.csv").write_text("class,label,speed,mode\n1001,trunk link,70,MOTORIZED\n")
    study = {"roads": layer(line((0, 1000), (5000, 1000)), **columns), "road_field": field, "cell_size": 100}
    minutes = trip((0, 1000), (5000, 1000), AREA, speed_table=str(tmp_path / "speeds.csv"), **study)
    assert minutes == approx(300 / kmh, rel=1e-4)


def test_roads_with_no_known_speed_are_reported_or_refused():
    way = line((0, 1000), (5000, 1000))

    def run(roads, field=None):
        return evaluate(Study(AREA, existing=layer((0, 0)), roads=roads, road_field=field, cell_size=100), outputs=[])

    assert warned(run(layer(way, way, highway=["primary", "zipline"])), "left out", "zipline (1)")
    for roads, field, message in [
        (layer(way, name="net", kind=["A"]), None, '"net" has no highway or fclass field. Choose'),
        (layer(way, name="net", kind=["A"]), "kind", r'"net" has no usable speed or class in "kind": A \(1\)'),
        (layer(way, name="net", kind=["A"]), "speed", '"net" has no field "speed". Choose one of its fields: kind'),
        (layer(way, name="net", code=[5113]), "code", "cannot be a speed"),
    ]:
        with pytest.raises(InputError, match=message):
            run(roads, field)


def test_a_village_on_a_road_lies_in_its_isochrone():
    roads, village = layer(line((0, 1000), (5000, 1000)), highway=["primary"]), layer((4321, 1000))
    result = evaluate(Study(AREA, existing=layer((10, 1000)), roads=roads, demand=village, cell_size=100))
    assert shapes(result, "ISOCHRONES")[0].contains(line((4320, 1000), (4322, 1000)))
    assert shapes(result, "WORST_ROUTES")[0].length == approx(4311)


def test_a_misspelt_class_in_the_speed_table_is_reported(tmp_path):
    (tmp_path / "speeds.csv").write_text("class,speed\nsecondry,10\nprimary,30\nLane,20\n41,3\n")
    roads = layer(line((0, 500), (5000, 500)), line((0, 900), (5000, 900)), highway=["secondary", "lane"])
    study = Study(AREA, existing=layer((0, 500)), roads=roads, speed_table=str(tmp_path / "speeds.csv"), cell_size=100)
    assert warned(evaluate(study, outputs=[]), "classes that no road has: secondry.")


@pytest.mark.parametrize(
    ("columns", "kmh", "words"),
    [
        ({"v": ["50"]}, 4, "are walked or closed"),
        ({"v": ["residential"]}, 4, "are walked or closed"),
        ({"v": [50]}, 50, "read as km/h, though the speed table lists 50"),
    ],
)
def test_road_values_that_clash_with_land_cover_rows_are_reported(tmp_path, columns, kmh, words):
    (tmp_path / "speeds.csv").write_text("class,label,speed,mode\n50,Residential,4,WALKING\n")
    given = {"roads": layer(line((0, 1000), (5000, 1000)), **columns), "speed_table": str(tmp_path / "speeds.csv")}
    ends = {"existing": layer((0, 1000)), "demand": layer((5000, 1000))}
    result = evaluate(Study(AREA, road_field="v", base_speed=1, cell_size=100, **given, **ends), outputs=[])
    assert result.radius_min == approx(300 / kmh, rel=1e-4)
    assert warned(result, words)


def test_speed_0_closes_a_road_whatever_its_class():
    roads = layer(line((0, 1000), (5000, 1000)), line((0, 0), (9, 0)), v=[0, 30], fclass=["primary"] * 2)
    assert trip((50, 950), (4950, 950), AREA, roads=roads, road_field="v", cell_size=100) == approx(4900 * WALK)


def test_a_road_just_beyond_the_grid_plays_no_part():
    roads = layer(line((0, 2750), (5000, 2750)), highway=["primary"])
    assert trip((50, 950), (4950, 950), AREA, roads=roads, cell_size=100) == approx(4900 * WALK)
