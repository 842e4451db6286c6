"""Public data: Andorra, Madagascar and Zion."""

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import Point
from shapely.ops import unary_union

import cases
from isocover.solver import (
    Direction,
    Layer,
    Method,
    Study,
    cover,
    double_cover,
    evaluate,
    most_covered,
    reserve_cover,
)
from support import reproject, warned


@pytest.fixture(scope="module")
def reference(data):
    return cases.reference()


@pytest.fixture(scope="module")
def optima(reference):
    return {n: cover(Study(count=n, time_limit=600, **reference), outputs=["ISOCHRONES"]) for n in (1, 3, 5, 8)}


@pytest.mark.parametrize(("count", "minutes"), [(1, 320.3), (3, 214.5), (5, 158.9), (8, 119.7)])
def test_the_reference_case_matches_an_independent_sketch(optima, count, minutes):
    result = optima[count]
    assert 0.97 * minutes <= result.radius_min <= 1.02 * minutes
    assert result.radius_min <= 1.01 * result.lower_bound_min
    assert all(shape.is_valid for shape in result.layers["ISOCHRONES"].geometries)


def test_the_papers_method_lands_near_its_known_figure_and_well_above_ours(reference, optima):
    paper = cover(Study(count=8, method=Method.WAVE_RESTARTS, restarts=40, time_limit=600, **reference), outputs=[])
    assert paper.radius_min == approx(153.3, rel=0.08)
    assert optima[8].radius_min <= 0.85 * paper.radius_min


def test_raw_srtm_with_lakes(reference):
    lakes = cases.andorra("lakes")
    study = {**reference, "dem": cases.SRTM, "obstacles": lakes, "cell_size": 80}
    result = cover(Study(count=5, time_limit=600, **study), outputs=["SITES", "ISOCHRONES", "UNREACHED"])
    assert result.radius_min == approx(158.9, rel=0.04)
    assert warned(result, "filled")
    water = unary_union([shape.buffer(0) for shape in cases.geometries(lakes)])
    assert not any(water.intersects(site) for site in result.layers["SITES"].geometries)
    drawn = unary_union([*result.layers["ISOCHRONES"].geometries, *result.layers["UNREACHED"].geometries])
    ground = cases.geometries(reference["area"])[0] - water
    assert drawn.symmetric_difference(ground).area < 1e-5 * ground.area
    assert result.numbers["UNREACHED_KM2"] < 0.1


def test_reserve_and_double_cover_hold_when_recomputed_from_their_points(reference):
    study = Study(count=3, second_count=3, separation=45, time_limit=600, **reference)
    reserve, double = (
        algorithm(study, outputs=["SITES", "SECOND_SITES"]) for algorithm in (reserve_cover, double_cover)
    )

    def alone(*sites):
        return Layer(sites, study.area.crs)

    def field(site):
        return evaluate(Study(existing=alone(site), **reference), outputs=["TIME"]).rasters["TIME"].values

    for result in (reserve, double):
        main, second = (result.layers[name].geometries for name in ("SITES", "SECOND_SITES"))
        for site in second:
            for way in (Direction.FROM_SITES, Direction.TO_SITES):
                trip = Study(existing=alone(*main), demand=alone(site), direction=way, **reference)
                assert evaluate(trip, outputs=[]).radius_min >= 45
        near = np.array([field(site) for site in second]) <= result.numbers["SECOND_RADIUS"] * (1 + 1e-6)
        times = np.array([field(site) for site in main])
        ground = np.isfinite(times[0])
        assert ground.sum() > 72_000
        if result is reserve:
            assert near.any(axis=0)[ground].all()
        else:
            assert (near.sum(axis=0) + (times <= result.radius_min * (1 + 1e-6)).sum(axis=0))[ground].min() >= 2
    assert double.numbers["SECOND_RADIUS"] <= 1.01 * reserve.numbers["SECOND_RADIUS"]


def test_andorra_from_raw_files(data):
    study = Study(count=3, time_limit=600, **cases.andorra_rescue())
    result = cover(study, outputs=["SITES", "WORST_ROUTES"])
    assert result.radius_min <= 1.02 * result.lower_bound_min
    sites = result.layers["SITES"]
    assert sites.column("role") == ["existing"] * 4 + ["new"] * 3

    def in_metres(shapes):
        return [reproject(shape, "EPSG:4326", "EPSG:32631") for shape in shapes]

    motor = in_metres([unary_union(cases.geometries(study.candidates))])[0]
    assert all(site.distance(motor) < 2.1 for site in in_metres(sites.geometries[4:]))
    routes = unary_union(in_metres(result.layers["WORST_ROUTES"].geometries))
    ways = in_metres([unary_union(cases.geometries(study.roads))])[0]
    assert (ways & routes.buffer(25)).buffer(25).intersection(routes).length > 0.7 * routes.length


def test_madagascar(data):
    result = evaluate(Study(target=180, **cases.madagascar()), outputs=["SITES", "UNREACHED"])
    assert 62 <= result.numbers["SHARE_POPULATION"] <= 69
    assert len(result.layers["SITES"].rows) == 31
    assert any("has 24,235,389 people" in note for note in result.notes)
    islands = result.layers["UNREACHED"].geometries[result.layers["UNREACHED"].column("reason").index("cut off")]
    assert islands.contains(Point(47.59, -14.55))  # Nosy Lava, which has no clinic
    assert warned(result, "isolated")


def test_ten_more_clinics_go_to_where_the_people_are(data):
    study = Study(count=10, target=120, gap=2, time_limit=600, **cases.madagascar())
    result = most_covered(study, outputs=[])
    covered, before, bound = (result.numbers[f"COVERED{name}"] for name in ("", "_BEFORE", "_BOUND"))
    assert before == approx(51.0, abs=0.5)
    assert 59.1 <= covered <= bound <= 59.49 + 0.3  # an independent sketch's bound, on a grid a little different
    assert bound - covered <= 0.02 * (covered - before)


@pytest.mark.parametrize(("name", "count"), [("manhattan.csv", 50), ("fl1400.csv", 20)])
def test_published_benchmarks(data, name, count):
    (row,) = (
        each
        for each in cases.table(data / "points" / "best_known.csv")
        if (each["file"], int(each["count"])) == (name, count)
    )
    value, bound, best = cases.solve_points(row)
    assert value == approx(best, rel=0.005)
    assert bound == approx(value, rel=0.01)
    assert bound >= best if row["radius_m"] else bound <= best


def test_two_more_fire_stations_both_serve_somebody(data):
    sites = cover(Study(count=2, **cases.andorra_villages()), outputs=["SITES"]).layers["SITES"]
    first, second = (reproject(site, "EPSG:4326", "EPSG:32631") for site in sites.geometries[4:])
    assert min(sites.column("served")[4:]) >= 1
    assert first.distance(second) > 2000


def test_zion_land_cover(data, tmp_path):
    speeds = {
        11: 0,
        21: 5,
        22: 5,
        23: 5,
        31: 3,
        41: 3,
        42: 2.5,
        43: 2.5,
        52: 3.5,
        71: 4.5,
        81: 4.5,
        82: 4,
        90: 1.5,
        95: 1.5,
    }
    (tmp_path / "nlcd.csv").write_text("class,speed\n" + "".join(f"{key},{kmh}\n" for key, kmh in speeds.items()))
    study = {"area": cases.read(data / "zion" / "zion.gpkg"), "count": 3, "cell_size": 150, "gap": 2}
    mixed = cover(
        Study(
            landcover=cases.Raster(str(data / "zion" / "nlcd2011.tif")), speed_table=str(tmp_path / "nlcd.csv"), **study
        )
    )
    assert mixed.radius_min <= 1.02 * mixed.lower_bound_min
    at_5 = cover(Study(**study), outputs=[]).radius_min
    assert at_5 * 5 / 4.5 < mixed.radius_min < at_5 * 5 / 2.5  # the park is nearly all forest and shrub


@pytest.mark.parametrize("place", ["edmonton", "malta"])
def test_driving_times_agree_with_a_router_at_the_same_speeds(data, place):
    seconds, trips = cases.drives(place, streets_only=True)
    ratios = seconds / [float(trip["class_speed_s"]) for trip in trips]
    assert np.mean(abs(ratios - 1) <= 0.03) >= 0.97


def test_gozo_is_reached_by_its_ferry_alone(data):
    given = {**cases.malta(), "cell_size": 100, "existing": Layer([Point(14.3305, 35.9875)], "EPSG:4326")}
    victoria = Layer([Point(14.2397, 36.0444)], "EPSG:4326")
    # The extract gives the ferry no duration, so its 5 to 6 km take 15 to 18 minutes. Victoria is 6 to 7 km further.
    assert 15 + 6 * 60 / 80 < evaluate(Study(demand=victoria, **given), outputs=[]).radius_min < 18 + 7 * 60 / 40
    given["roads"] = cases.read(
        cases.OSM / "malta.osm.pbf", "lines", "other_tags IS NULL OR other_tags NOT LIKE '%ferry%'"
    )
    assert evaluate(Study(**given), outputs=[]).numbers["UNREACHED_KM2"] == approx(67 + 3, rel=0.05)  # Gozo and Comino


def test_madagascars_share_holds_on_coarse_cells(data):
    own, coarse = (
        evaluate(Study(target=180, cell_size=size, **cases.madagascar()), outputs=[]).numbers["COVERED"]
        for size in (None, 5000)
    )
    assert coarse == approx(own, abs=2)
