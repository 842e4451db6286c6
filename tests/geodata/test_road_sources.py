"""Roads as OSMnx, Overture and a whole OpenStreetMap file give them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString

from isocover.solver import InputError, RoadUnit, Study, evaluate
from support import WALK, layer, rectangle, trip, warned

AREA = rectangle(6000, 2000)
WEST, EAST, MIDWAY = (50, 1050), (5950, 1050), (3050, 1150)
ROAD = LineString([WEST, EAST])


def minutes(roads, start=WEST, end=EAST, **study):
    return trip(start, end, AREA, roads=roads, cell_size=100, **study)


def holding(**names):
    """One road, whose fields hold any kind of value."""
    return replace(layer(ROAD, **{name: [""] for name in names}), rows=[tuple(names.values())])


@pytest.mark.parametrize(
    "classes",
    [
        ["primary", "residential"],
        np.array(["primary", "residential"]),
        "['primary', 'residential']",
        "['primary' 'residential']",
        '["primary","residential"]',
        "(2:primary,residential)",
        "primary; residential",
    ],
)
def test_of_several_classes_the_slowest_counts(classes):
    assert minutes(holding(highway=classes)) == approx(11.8)


@pytest.mark.parametrize("empty", ["nan", "NA", "None", "<NA>", "null", "NULL", " ", float("nan"), "[]", "[nan, None]"])
def test_an_empty_tag_in_any_spelling_says_nothing(empty):
    tags = dict.fromkeys(["bridge", "tunnel", "oneway", "access", "layer", "tracktype", "route"], empty)
    assert minutes(holding(highway="primary", **tags), end=MIDWAY) == approx(3 + 100 * WALK)


def test_a_merged_edge_with_a_bridge_in_it_can_be_left_but_meets_no_road_that_it_crosses():
    assert minutes(holding(highway="primary", bridge="yes", osmid=[2, 3]), end=MIDWAY) == approx(3 + 100 * WALK)
    under = LineString([(3020, 50), (3020, 1950)])
    roads = layer(ROAD, under, highway=["primary"] * 2, bridge=["yes", None], osmid=["[2, 3]", "4"])
    assert minutes(roads, end=(3020, 1950)) == approx(2.97 + 900 * WALK, rel=0.02)


@pytest.mark.parametrize("bridges", [1, 8])
def test_an_implausible_share_of_bridges_is_flagged(bridges):
    lines = [LineString([(50 + 500 * i, 1050), (550 + 500 * i, 1050)]) for i in range(10)]
    roads = layer(*lines, highway=["primary"] * 10, bridge=["yes"] * bridges + ["no"] * (10 - bridges))
    result = evaluate(Study(AREA, existing=layer(WEST), roads=roads, cell_size=100), outputs=[])
    assert warned(result, "of its length is read as bridges") == (bridges == 8)


@pytest.mark.parametrize(
    ("unit", "kmh"), [(RoadUnit.AUTOMATIC, 48.28032), (RoadUnit.KMH, 30), (RoadUnit.MPH, 48.28032)]
)
def test_the_unit_of_a_speed_field(unit, kmh):
    assert minutes(layer(ROAD, SPEED_MPH=[30]), road_field="SPEED_MPH", road_unit=unit) == approx(354 / kmh)


def segment(spelt=json.dumps, subtype="road", **rules):
    return holding(subtype=subtype, class_="primary", **{name: spelt(value) for name, value in rules.items()})


@pytest.mark.parametrize("spelt", [json.dumps, repr, list])
def test_an_overture_bridge_holds_only_between_its_marks(spelt):
    roads = segment(spelt, road_flags=[{"values": ["is_bridge"], "between": [1000 / 5900, 2000 / 5900]}])
    assert minutes(roads, end=MIDWAY) == approx(3 + 100 * WALK)
    assert minutes(roads, end=(1350, 1450)) == approx(1 + 500 * WALK, rel=0.02)


@pytest.mark.parametrize(
    ("rules", "ahead", "back"),
    [
        ([{"access_type": "denied", "when": {"heading": "backward", "mode": None}, "between": None}], True, False),
        ([{"access_type": "denied", "when": {"heading": "forward"}}], False, True),
        ([{"access_type": "denied"}], False, False),
        ([{"access_type": "denied"}, {"access_type": "allowed", "when": {"mode": ["emergency"]}}], True, True),
        ([{"access_type": "denied", "when": {"mode": ["foot", "hgv"]}}], True, True),
        ([{"access_type": "denied", "when": {"during": "Su"}}], True, True),
    ],
)
def test_overtures_access_rules(rules, ahead, back):
    roads = segment(access_restrictions=rules)
    expected = [5.9 if driven else 5900 * WALK for driven in (ahead, back)]
    assert [minutes(roads), minutes(roads, EAST, WEST)] == approx(expected)


def test_overtures_railways_ferries_and_broken_rules():
    assert minutes(segment(subtype="rail")) == approx(5900 * WALK)
    assert minutes(segment(subtype="water")) == approx(5.9 * 3)
    with pytest.raises(InputError, match=r'"road_flags".*GeoPackage'):
        minutes(segment(str, road_flags='[{"values": ["is_br'))


def test_a_whole_extracts_streams_and_railways_are_left_out_quietly():
    tags = {
        "waterway": [None, None, "stream"],
        "barrier": [None, None, "fence"],
        "highway": ["residential", None, None],
    }
    roads = layer(ROAD, ROAD, ROAD, other_tags=[None, '"railway"=>"rail","maxspeed"=>"120"', None], **tags)
    ends = {"existing": layer(WEST), "demand": layer(EAST), "cell_size": 100}
    assert not warned(evaluate(Study(AREA, roads=roads, **ends), outputs=[]), "left out")
    assert minutes(roads, road_field="maxspeed") == approx(11.8)
