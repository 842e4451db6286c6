"""What counts, and who gains."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString, MultiPoint, Point, box

from isocover.solver import EngineKind, InputError, SitesOn, Study, cover, evaluate, least_mean, most_covered
from isocover.solver.base.progress import Monitor
from isocover.solver.model.inputs import read_inputs
from isocover.solver.model.model import build_model
from isocover.solver.model.weights import WeightKind
from support import WALK, layer, points, raster, rectangle, shapes, warned

AREA, SITE = rectangle(4000, 2000), layer((0, 1000))
ENGINES = pytest.mark.parametrize("engine", [EngineKind.GRAPH, EngineKind.FAST_MARCHING, EngineKind.STRAIGHT_LINE])


def run(demand, **more):
    return evaluate(Study(AREA, **{"existing": SITE, "demand": demand, "weight_field": "n", "cell_size": 40, **more}))


@pytest.mark.parametrize(
    ("given", "kind", "total"),
    [
        ({}, WeightKind.AREA, 8),
        ({"demand": layer((10, 10), (900, 900))}, WeightKind.PLACES, 2),
        ({"demand": layer(LineString([(100, 100), (3100, 100)]))}, WeightKind.LINES, 3),
        ({"demand": layer(box(0, 0, 2000, 2000))}, WeightKind.POLYGONS, 4),
        ({"demand": layer((10, 10), n=[7]), "weight_field": "n"}, WeightKind.FIELD, 7),
    ],
)
def test_a_weight_says_what_it_counts(given, kind, total):
    inputs = read_inputs(Study(AREA, existing=SITE, cell_size=100, **given), False, Monitor())
    weight = build_model(inputs, False, Monitor()).weight
    assert weight.kind == kind
    assert weight.total == approx(total, rel=0.01)


@ENGINES
def test_totals_are_kept_whatever_the_shapes(engine):
    tiny, thin = box(3001, 1001, 3004, 1003), LineString([(100, 100), (3900, 300)]).buffer(2)
    demand = [Point(700, 700), MultiPoint([(10, 10), (3000, 50)]), LineString([(0, 1900), (3333, 1500)]), tiny, thin]
    demand += [box(0, 0, 2000, 2000), box(1000, 500, 4000, 1500)]
    weights = [1.5, 20.0, 300.0, 4e3, 5e4, 6e5, 7e6]
    result = run(layer(*demand, n=weights), existing=layer((0, 1000), (3500, 500)), engine=engine)
    assert sum(result.layers["SITES"].column("served")) == approx(sum(weights), rel=1e-12)
    assert result.numbers["MEAN"] == approx(
        np.average(result.layers["DEMAND_TIMES"].column("minutes"), weights=weights)
    )
    assert any('the field "n". The total is 7,654,322.' in note for note in result.notes)


@pytest.mark.parametrize(
    "shape", [LineString([(0, 1000), (4000, 1000)]), box(0, 990, 4000, 1010), box(0, 900, 4000, 1100)]
)
def test_a_weight_is_spread_evenly(shape):
    result = run(layer(shape, (10, 1000), n=[300, 100]), target=1000 * WALK, cell_size=20)
    assert result.numbers["COVERED"] == approx(25 + 75 / 4, abs=0.4)
    assert result.numbers["MEAN"] == approx(0.75 * 2000 * WALK, rel=0.01)


def test_what_lies_outside_is_reported_and_nobody_lives_in_a_lake():
    census = layer(
        box(3000, 0, 9000, 2000),
        box(0, 0, 2000, 2000),
        (9000, 9000),
        n=[600, 1000, 7],
        name_=["Edge", "Shore", "Abroad"],
    )
    result = run(census, obstacles=layer(box(1000, 0, 2000, 1000)))
    assert result.layers["SITES"].column("served") == [approx(1100, rel=0.003)]
    assert warned(result, "sums to 1,607, of which 50", "lies outside", "Edge", "Abroad")


def test_weight_that_cannot_be_reached_counts_against_a_share_but_not_in_a_mean():
    pen = layer(box(2900, 900, 3100, 1100).exterior)
    result = run(layer((1020, 1020), (3000, 1000), n=[3, 1]), barriers=pen, target=600, existing=layer((20, 1020)))
    assert (result.numbers["COVERED"], result.numbers["MEAN"]) == approx((75, 1000 * WALK), rel=1e-3)
    assert "25 % of n cannot be reached at all." in result.summary
    assert result.layers["DEMAND_TIMES"].rows[1][:3] == (None, None, 0)


def test_the_order_in_which_weights_count(tmp_path):
    people = raster(tmp_path / "people.tif", lambda x, y: 1 + 9 * (x > 3000), (0, 0, 4000, 2000), 100)
    east, town = layer(box(2000, 0, 4000, 2000), n=[5]), layer((100, 100), n=[5])

    def total(demand, field, population):
        return run(demand, weight_field=field, population=population).layers["SITES"].column("served")[0]

    assert total(east, "n", people) == approx(5)
    assert total(east, None, people) == approx(200 + 2000)
    assert total(town, None, people) == total(None, None, people) == approx(600 + 2000)
    assert (total(east, None, None), total(town, None, None), total(None, None, None)) == approx((4, 1, 8))


@pytest.mark.parametrize(
    ("values", "total"),
    [
        (["12", " 7.5 ", "1e2"], 119.5),
        (["12,5", "1", "2"], 15.5),
        (["1,234,567", "1,000", "3"], 1_235_570),
        (["1.234,5", "1.000", "3"], 2237.5),
        (["1 234", "12\u00a0000", "1'000"], 14_234),
        (["0.125", "1.250", "3"], 4.375),
    ],
)
def test_numbers_as_people_type_them(values, total):
    assert run(layer((9, 9), (99, 99), (999, 999), n=values)).layers["SITES"].column("served") == [approx(total)]


@pytest.mark.parametrize("empty", [None, "", " ", "NA", "nan", "NULL", "-"])
def test_empty_weights_count_as_0_and_are_reported(empty):
    result = run(layer((1000, 1000), (3000, 1000), n=["4", empty], name_=["Aston", "Barrow"]))
    assert result.numbers["MEAN"] == approx(1000 * WALK)
    assert warned(result, "is empty for 1 feature, which counts as 0", "Barrow")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([5, -2], 'negative for "Barrow" .* correct'),
        (["5", "many"], 'holds "many" for "Barrow" .* not a number. Correct'),
        ([5.0, np.inf], "not a number"),
        (["850", "1,234"], "thousands or decimals. Save"),
        (["850", "1.234"], "thousands or decimals. Save"),
        ([0, 0], "no weight above 0 .* Choose"),
    ],
)
def test_bad_weights_are_refused(values, message):
    with pytest.raises(InputError, match=f'places to serve "towns": the field "n" .*{message}'):
        run(layer((1000, 1000), (3000, 1000), name="towns", n=values, name_=["Aston", "Barrow"]))


def test_a_weight_field_needs_its_layer_and_must_exist():
    with pytest.raises(InputError, match="needs a layer of places to serve"):
        run(None)
    with pytest.raises(InputError, match=r'no field "n". Choose one of its fields: people'):
        run(layer((9, 9), people=[3]))


def test_negative_people_are_refused_unless_they_mark_no_data(tmp_path):
    def with_west(value):
        people = raster(tmp_path / "people.tif", lambda x, y: np.where(x < 2000, value, 1), (0, 0, 4000, 2000), 100)
        return run(None, weight_field=None, population=people)

    assert warned(with_west(-200), "pixels of -200 are taken as empty")
    with pytest.raises(InputError, match=r'"people" has negative values, such as -3'):
        with_west(-3)


def test_who_gains():
    towns = layer(
        (1000, 1000),
        (3000, 1000),
        (3400, 1000),
        crs="EPSG:4326",
        name_=["Aston", "Barrow", "Croft"],
        n=[10, 60, 30],
        minutes=[1, 2, 3],
    )
    result = most_covered(
        Study(AREA, existing=SITE, demand=towns, candidates=layer((3000, 1000)), weight_field="n", count=1, target=13)
    )
    sites, times = result.layers["SITES"], result.layers["DEMAND_TIMES"]
    assert result.summary[0] == "A plan with 1 new site reaches 100 % of n within 13 min. Today it is 10 %."
    before = [result.numbers[f"{name}_BEFORE"] for name in ("COVERED", "MEAN", "RADIUS")]
    assert before == approx([10, 2920 * WALK, 3400 * WALK])
    assert [sites.column(name) for name in ("served", "if_lost_covered", "near")] == [
        [10, 90],
        approx([90, 10]),
        ["Aston", "Barrow"],
    ]
    assert (sites.column("lon")[1], sites.column("lat")[1]) == approx(towns.geometries[1].coords[0], abs=1e-8)
    assert [times.column(name) for name in ("site_id", "within", "name", "in_minutes")] == [
        [1, 2, 2],
        [1, 1, 1],
        towns.column("name"),
        [1, 2, 3],
    ]
    for name, metres in (
        ("minutes", (1000, 0, 400)),
        ("backup_min", (2000, 3000, 3400)),
        ("before_min", (1000, 3000, 3400)),
    ):
        assert times.column(name) == approx(np.array(metres) * WALK, abs=1e-5)
    assert shapes(result, "DEMAND_TIMES")[2].coords[0] == approx((3400, 1000), abs=1e-3)
    assert result.layers["ISOCHRONES"].column("minutes") == [13, 13]
    assert 13 in result.layers["BANDS"].column("to_min")


@pytest.mark.parametrize(("sites_on", "place"), [(0, (2050, 1850)), (1, (2050, 200)), (2, (2050, 1000))])
def test_sites_keep_to_roads_or_trails(sites_on, place):
    ways = (
        LineString([(0, 200), (4000, 200)]),
        LineString([(0, 1000), (4000, 1000)]),
        LineString([(0, 1500), (4000, 1500)]),
    )
    roads = layer(*ways, highway=["primary", "path", "primary"], tunnel=[None, None, "yes"])
    study = Study(AREA, roads=roads, demand=layer((2050, 1850)), count=1, sites_on=sites_on, cell_size=100)
    for algorithm in (cover, least_mean):
        assert points(algorithm(study, outputs=["SITES"]))[0] == approx(place, abs=60)


def test_sites_on_roads_narrows_the_candidates():
    huts = layer((2000, 260), (2000, 900), name_=["Roadside", "Moor"])
    study = Study(AREA, candidates=huts, count=1, sites_on=SitesOn.MOTOR_ROADS, cell_size=100)
    result = cover(replace(study, roads=layer(LineString([(0, 200), (4000, 200)]), highway=["primary"])))
    assert (result.layers["SITES"].column("name"), result.layers["SITES"].column("road_m")) == (
        ["Roadside"],
        [approx(60)],
    )
    assert warned(result, "from a motor road", "Moor")
    with pytest.raises(InputError, match="Choose a road layer"):
        cover(study)
