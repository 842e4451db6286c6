"""The area of a study that gives none."""

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString, Point
from shapely.ops import unary_union

from isocover.solver import InputError, Study, cover, evaluate
from support import WALK, layer, raster, reproject, shapes


def ground(result):
    return unary_union(shapes(result, "SERVICE_AREAS"))


def said(result, *words):
    return any(all(word in note for word in words) for note in result.notes)


def test_a_speed_raster_gives_its_pixels_with_data_and_wins_over_a_dem(tmp_path):
    def speed(x, y):
        return np.where((x > 2000) | ((abs(x - 1000) < 200) & (abs(y - 1000) < 200)), np.nan, 5)

    given = raster(tmp_path / "speed.tif", speed, (0, 0, 3000, 2000), 50)
    dem = raster(tmp_path / "dem.tif", lambda x, y: 100, (-500, -500, 3500, 2500), 50)
    result = evaluate(Study(speed=given, dem=dem, existing=layer((25, 25))))
    assert ground(result).area == approx(2000 * 2000 - 400 * 400, rel=1e-6)
    assert result.numbers["UNREACHED_KM2"] == 0
    assert said(result, "No area was given", 'speed raster "speed"')


def test_a_void_in_a_dem_is_no_hole_in_the_area(tmp_path):
    def height(x, y):
        return np.where((y > 1500) | (np.hypot(x - 500, y - 500) < 60), np.nan, 100)

    result = cover(Study(dem=raster(tmp_path / "dem.tif", height, (0, 0, 2000, 2000), 50), count=1))
    assert ground(result).area == approx(2000 * 1500, rel=1e-6)
    assert result.radius_min == approx(np.hypot(975, 725) * WALK, rel=0.04)


def test_roads_give_the_ground_round_them_and_a_way_to_every_place_but_ferries_give_none():
    ring, ferry = LineString([(0, 0), (6000, 0), (6000, 6000), (0, 6000), (0, 0)]), LineString([(0, 0), (-90_000, 0)])
    roads = layer(ring, ferry, crs="EPSG:4326", highway=["primary", None], route=[None, "ferry"])
    study = Study(roads=roads, existing=layer((6000, 3000)), demand=layer((9000, 3000)), cell_size=100)
    result = evaluate(study)
    assert result.radius_min == approx(3000 * WALK, rel=0.02)
    area = reproject(result.layers["SERVICE_AREAS"].geometries[0], "EPSG:4326", "EPSG:32632")
    expected = ring.convex_hull.union(LineString([(6000, 3000), (9000, 3000)])).buffer(500)
    assert area.area == approx(expected.area, rel=0.08)
    assert said(result, "around these layers", "500 m", "The road layer, The layer of places to serve")


def test_places_alone_give_their_hull():
    result = cover(Study(demand=layer((0, 0), (4000, 0), (2000, 100)), count=1))
    assert result.radius_min == approx(2000 * WALK, rel=1e-3)
    assert ground(result).contains(Point(-490, 0))


def test_with_nothing_to_go_by_the_area_is_asked_for():
    with pytest.raises(InputError, match=r"AREA.*Choose an area"):
        evaluate(Study(existing=layer((0, 0))))


def test_people_between_the_roads_are_all_in_the_area(tmp_path):
    roads = layer(LineString([(0, 6000), (0, 0), (6000, 0)]), highway=["primary"])
    people = raster(tmp_path / "people.tif", lambda x, y: 5 * (x > 4000) * (y > 4000), (0, 0, 6000, 6000), 200)
    result = evaluate(Study(roads=roads, population=people, existing=layer((0, 0)), cell_size=100), outputs=["SITES"])
    assert result.layers["SITES"].column("served") == approx([500])
