"""The vehicle, motorways, one-way roads, access, ferries and call-out times, against sums done by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString, box

from isocover.solver import (
    Direction,
    EngineKind,
    InputError,
    OneWay,
    Study,
    TravelModel,
    Vehicle,
    cover,
    evaluate,
    fewest_sites,
    least_mean,
    most_covered,
)
from support import WALK, layer, points, rectangle, trip, warned

AREA = rectangle(6000, 2000)
WEST, EAST = (50, 1050), (5950, 1050)


def line(*vertices):
    return LineString(vertices)


def minutes(roads, start=WEST, end=EAST, **study):
    return trip(start, end, AREA, roads=roads, cell_size=100, **study)


def test_a_motorway_is_left_only_at_its_junctions():
    village = 3050, 1550
    roads = layer(line(WEST, EAST), line(EAST, (5950, 1550), village), highway=["motorway", "primary"])
    assert minutes(roads, end=village) == approx(5.9 * 0.6 + 3.4)
    assert minutes(layer(line(WEST, EAST), highway=["trunk"]), end=village) < 3 * 0.75 + 500 * WALK + 1e-6


@pytest.mark.parametrize(
    ("tags", "ahead", "back"),
    [
        ({"oneway": ["yes", "no"]}, 5.9, 7.5),
        ({"oneway": ["F", "B"]}, 5.9, 7.5),
        ({"oneway": ["T", "B"]}, 7.5, 5.9),
        ({"other_tags": ['"oneway"=>"-1"', None]}, 7.5, 5.9),
        ({"junction": ["roundabout", None]}, 5.9, 7.5),
        ({"access": ["no", None]}, 7.5, 7.5),
        ({"access": ["no", None], "motor_vehicle": ["yes", None]}, 5.9, 5.9),
        ({"access": ["no", None], "emergency": ["yes", None]}, 5.9, 5.9),
        ({"access": ["private", None]}, 5.9, 5.9),
    ],
)
def test_one_way_and_access_tags(tags, ahead, back):
    roads = layer(line(WEST, EAST), line(WEST, (50, 1850), (5950, 1850), EAST), highway=["primary"] * 2, **tags)
    assert (minutes(roads), minutes(roads, EAST, WEST)) == approx((ahead, back))
    assert minutes(roads, direction=Direction.TO_SITES) == approx(back)
    assert minutes(roads, one_way=OneWay.IGNORED) == approx(min(ahead, back))


def test_a_team_that_has_left_its_vehicle_finds_no_other():
    roads = layer(line(WEST, (2050, 1050)), line((2550, 1050), EAST), highway=["primary"] * 2)
    assert minutes(roads) == approx(2 + 3900 * WALK)
    assert minutes(roads, vehicle=Vehicle.AT_HAND) == approx(2 + 500 * WALK + 3.4)
    assert minutes(roads, vehicle=Vehicle.NONE) == approx(5900 * WALK)


def test_a_hut_has_its_vehicle_on_the_nearest_road_alone():
    roads = layer(line((50, 1350), (3050, 1350)), line((50, 550), (5950, 550)), highway=["primary"] * 2)
    assert minutes(roads, end=(5950, 550)) == approx(300 * WALK + 3 + np.hypot(2900, 800) * WALK, rel=0.01)


def test_no_vehicle_waits_on_a_scrap_of_road():
    roads = layer(line((50, 1150), (250, 1150)), line((50, 550), (5950, 550)), highway=["service", "primary"])
    assert minutes(roads, end=(5950, 550), base_speed=5) == approx(500 * WALK + 5.9, rel=0.02)


@pytest.mark.parametrize("level", ["0", "1"])
def test_lines_that_cross_in_different_layers_do_not_meet(level):
    roads = layer(line(WEST, EAST), line((3020, 50), (3020, 1950)), highway=["primary"] * 2, layer=[level, None])
    assert (minutes(roads, end=(3020, 1950)) == approx(2.97 + 0.9)) == (level == "0")


def test_a_ramp_joins_a_bridge_at_a_shared_vertex():
    ways = line(WEST, (3020, 1050), EAST), line((3020, 1050), (3020, 1950))
    assert minutes(layer(*ways, highway=["primary"] * 2, bridge=["yes", None]), end=(3020, 1950)) == approx(3.87)


@pytest.mark.parametrize(("tags", "crossing"), [({}, 6), ({"duration": [None, "00:25", None]}, 25)])
def test_a_ferry_carries_the_vehicle(tags, crossing):
    ways = line(WEST, (2000, 1050)), line((2000, 1050), (4000, 1050)), line((4000, 1050), EAST)
    roads = layer(*ways, highway=["primary", None, "primary"], route=[None, "ferry", None], **tags)
    sea = layer(box(2010, -5000, 3990, 7000))
    assert minutes(roads, obstacles=sea) == approx(3.9 + crossing)
    assert minutes(roads, obstacles=sea, road_factor=0.5) == approx(7.8 + crossing)


def test_a_foot_ferry_leaves_the_vehicle_behind():
    ways = line(WEST, (2000, 1050)), line((2000, 1050), (4000, 1050)), line((4000, 1050), EAST)
    tags = {"route": [None, "ferry", None], "motor_vehicle": [None, "no", None]}
    roads = layer(*ways, highway=["primary", None, "primary"], **tags)
    assert minutes(roads, obstacles=layer(box(2010, -5000, 3990, 7000))) == approx(1.95 + 6 + 1950 * WALK)


def test_a_pier_is_no_way_on_to_the_sea():
    ways = line((4000, 9000), (4000, 500), (2000, 500), (2000, 9000)), line((1850, 1550), (2250, 1550))
    roads = layer(*ways, highway=[None, "footway"], natural=["coastline", None])
    land = layer(box(0, 0, 6000, 2000).difference(box(2000, 500, 4000, 3000)))
    round_the_bay = 2 * np.hypot(150, 1050) + 2000
    assert trip((1850, 1550), (4150, 1550), land, roads=roads, cell_size=25) == approx(round_the_bay * WALK, rel=0.03)


@pytest.mark.parametrize("bend", [2100, 4000, 9000])
def test_a_road_that_leaves_the_grid_and_comes_back_is_driven(bend):
    roads = layer(line(WEST, (50, bend), (5950, bend), EAST), highway=["primary"])
    assert minutes(roads) == approx(5.9 + 2 * (bend - 1050) / 1000, rel=1e-4)


@pytest.mark.parametrize(
    ("tags", "field", "kmh"),
    [
        ({"highway": ["track"], "tracktype": ["grade1"]}, None, 20),
        ({"highway": ["track"], "other_tags": ['"tracktype"=>"grade5"']}, None, 10),
        ({"highway": ["cycleway"], "maxspeed": ["30"]}, "maxspeed", 5),
        ({"highway": ["primary"], "SPEED_MPH": [30]}, "SPEED_MPH", 48.28032),
    ],
)
def test_tags_that_change_a_speed(tags, field, kmh):
    assert minutes(layer(line(WEST, EAST), **tags), road_field=field, base_speed=3) == approx(354 / kmh)


def test_a_limit_does_not_open_a_road_under_construction():
    roads = layer(line(WEST, EAST), line((0, 0), (9, 0)), highway=["construction", "primary"], maxspeed=["80", "50"])
    assert minutes(roads, road_field="maxspeed") == approx(5900 * WALK)


@pytest.mark.parametrize("engine", [EngineKind.AUTOMATIC, EngineKind.GRAPH, EngineKind.FAST_MARCHING])
def test_each_site_leaves_after_its_own_call_out_time(engine):
    stations, village = layer(WEST, EAST, delay=[40.0, None]), layer((2050, 1050))
    study = Study(AREA, existing=stations, demand=village, engine=engine, cell_size=100, start_time=2)
    assert evaluate(study, outputs=[]).radius_min == approx(2 + 2000 * WALK, rel=0.01)
    study = Study(**{**vars(study), "start_field": "delay"})
    assert evaluate(study, outputs=[]).radius_min == approx(2 + 3900 * WALK, rel=0.01)


@pytest.mark.parametrize("engine", [EngineKind.AUTOMATIC, EngineKind.GRAPH])
def test_a_call_out_time_is_part_of_every_goal_and_bound(engine):
    given = {"area": rectangle(3000, 1000), "engine": engine, "cell_size": 100, "count": 2, "time_limit": 3}
    at_once, later = (cover(Study(start_time=wait, **given), outputs=[]) for wait in (0, 5))
    assert later.radius_min == approx(at_once.radius_min + 5, rel=0.01)
    assert 0.95 * later.radius_min < later.lower_bound_min <= at_once.radius_min + 5 + 1e-6
    at_once, later = (least_mean(Study(start_time=wait, **given), outputs=[]).numbers for wait in (0, 5))
    assert later["MEAN"] == approx(at_once["MEAN"] + 5, rel=0.01)
    assert later["MEAN_BOUND"] <= at_once["MEAN"] + 5 + 1e-6
    share = most_covered(Study(start_time=5, target=5 + 400 * WALK, **given), outputs=[]).numbers["COVERED"]
    assert share == approx(100 * 2 * np.pi * 0.16 / 3, rel=0.08)
    needed = fewest_sites(Study(start_time=5, target=5 + 950 * WALK, **given), outputs=["SITES"])
    assert len(points(needed)) == 2


def test_a_call_out_time_that_is_no_time_is_refused():
    with pytest.raises(InputError, match="delay"):
        evaluate(Study(AREA, existing=layer(WEST, delay=[-3]), start_field="delay"))


def test_a_site_between_two_stops_of_a_built_model_drives_the_legal_way():
    ring = line(WEST, EAST, (5950, 1850), (50, 1850), WEST)
    study = Study(AREA, roads=layer(ring, highway=["primary"], oneway=["yes"]), demand=layer(WEST), cell_size=100)
    assert TravelModel(study).evaluate(layer((3017, 1050))).radius_min == approx(13.4 - 2.967)


def test_a_new_site_far_from_any_road_is_pointed_out_and_the_rules_are_stated():
    roads = layer(line(WEST, (1050, 1050)), highway=["primary"])
    result = cover(Study(AREA, count=1, roads=roads, demand=layer(EAST), cell_size=100), outputs=["REPORT"])
    assert warned(result, "site 1 (4.9 km)")
    assert "primary 60" in result.report
    assert "one vehicle" in result.report


def test_a_station_whose_walk_to_the_road_eats_into_the_target_is_named():
    # The second station and the stop opposite are on cell centres, so that no other stop is as quick to walk to.
    roads, stations = layer(line((25, 525), (2975, 525)), highway=["primary"]), ((500, 545), (1525, 775), (2500, 1900))
    study = Study(rectangle(3000, 2000), roads=roads, existing=layer(*stations), cell_size=50)
    (caution,) = evaluate(replace(study, target=8), outputs=[]).cautions
    assert "up to 3 min" in caution
    assert "motor road: site 2 (250 m)." in caution
    assert not evaluate(replace(study, target=60), outputs=[]).cautions
